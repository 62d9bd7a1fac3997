"""The applications in Du (2021, ch. 4 and 5), Xu (2016, 4.5), and Nedić and Liu (2018, 5)."""

from itertools import pairwise
from typing import Any

import numpy as np

from dist_opt_ros.core import Array, Network, random_stream, run_stacked
from dist_opt_ros.core.hosting import Compute
from dist_opt_ros.core.settings import NetworkSettings
from dist_opt_ros.files.models.siplib import server_location
from dist_opt_ros.missions.registry import ALL_METHODS
from dist_opt_ros.missions.two_stage.problem import Bundle, TwoStage, joined
from dist_opt_ros.optimize.application import run_application
from dist_opt_ros.optimize.problems.linear_program import LinearProgram
from dist_opt_ros.optimize.settings import MethodSettings
from dist_opt_ros.runner import run
from .lab import Claim, Claims, Lab, below, figures_of, listed, ranked


def minmax_under_attack(lab: Lab) -> Claims:
    """A rendezvous of eight UAVs, of which one after another is made to lie (ch. 4)."""
    (axes,), off = lab.panels(1), {}
    cases = {
        "no attack": ("epigraph", "none"),
        "plain": ("epigraph", "constant"),
        "resilient": ("resilient_epigraph", "constant"),
        "resilient, no attack": ("resilient_epigraph", "none"),
        "voting": ("voting_epigraph", "constant"),
    }
    for number, (name, (method, kind)) in enumerate(cases.items()):
        ends: list[float] = []
        for seed in lab.seeds(2):
            keys = _homes(seed, 8) | {"attack.kind": kind, "network.graph": "complete"}
            keys |= _method(method, iterations=lab.scaled(250 if "resilient" in name else 2000))
            arrays = run("attacked_rendezvous", set=keys, seed=seed).arrays
            metres = np.linalg.norm(arrays["x"] - arrays["x_central"][-1], axis=2).max(axis=1)
            axes.semilogy(arrays["x_gradients"], metres, f"C{number}", label=None if ends else name)
            ends.append(metres[-1])
        off[name] = float(max(ends))
    axes.set(xlabel="iterations", ylabel="distance from the optimum (m)")
    yield below("With no attack, the epigraph method is exact (1e-2 m)", off, 1e-2, "no attack")
    yield ranked(
        "An attack leads it astray, and the resilient combination stops that",
        off,
        "resilient",
        "plain",
    )
    yield Claim(
        "The two together are exact",
        listed(off, ["resilient", "resilient, no attack"]),
        off["resilient"] < 1e-2,
    )
    yield below("Ours, not Du's: a vote over repeated messages is exact", off, 1e-2, "voting")


def distributed_hedging(lab: Lab) -> Claims:
    """PH and DistPH on drawn server location problems of 8 scenarios (Tables 5.5 and 5.6)."""
    cases = {"PH": ("progressive_hedging", "complete")}
    cases |= {f"DistPH, {graph}": ("dist_ph", graph) for graph in ("complete", "ring", "star")}
    excess: dict[str, list[float]] = {name: [] for name in cases}
    iterations: dict[str, list[float]] = {name: [] for name in cases}
    above = -np.inf
    for seed in lab.seeds(4):
        scenarios = _server_location(seed)
        optimum = joined(scenarios, [1 / 8] * 8, 4).solve(1e-9).fun
        for name, (method, graph) in cases.items():
            end = _hedge(scenarios, method, graph, lab.scaled(40, least=1))
            excess[name].append((end["cost"] - optimum) / abs(optimum))
            iterations[name].append(end["iterations"])
            above = max(above, end["bound"] - optimum)
    (axes,) = lab.panels(1)
    axes.plot(list(cases), list(iterations.values()), "o-", alpha=0.6)
    axes.set(xlabel="method and graph", ylabel="iterations until the agents agree, per seed")
    worst = {name: max(0.0, *values) for name, values in excess.items()}
    yield below("DistPH ends as near the optimum as PH (within 1.2%)", worst, 0.012)
    mean = {name: float(np.mean(values)) for name, values in iterations.items()}
    yield ranked("A sparser graph needs more iterations", mean, "DistPH, complete", "DistPH, ring")
    yield Claim("No bound is above the optimum", f"at most {above:.1e} above", above < 1e-6)
    star = figures_of(run("two_stage", set={"method.name": "dist_ph", "network.graph": "star"}))
    yield Claim(
        "Once corrected, it is exact for convex costs on a star",
        f"gap {star['gap']:.0e}",
        star["gap"] <= 1e-6,
    )


def wind_farm_power(lab: Lab) -> Claims:
    """D-SPA on 4 x 3 turbines, by consensus speed, wind and form (Figs. 4.7-4.10)."""
    left, right = lab.panels(2)

    def share(axes: Any, label: str, form: str = "high_order", **farm: float) -> float:
        keys = {"farm": {"wind_from": 180} | farm} | _method("d_spa", form=form)
        result = run("wind_farm", set=keys)
        figures = figures_of(result)
        axes.plot(result.arrays["farm_mw"] / figures["optimal_mw"], lw=0.8, label=label)
        return figures["power_mw"] / figures["optimal_mw"]

    by_speed = {f"β = {beta}:": share(left, f"β = {beta}", beta=beta) for beta in (0, 0.2, 1, 5)}
    winds = {"west": 270, "south": 180, "north-east": 45}
    by_wind = {name: share(right, name, wind_from=angle) for name, angle in winds.items()}
    discrete = {
        f"n = {n}:": share(right, f"discrete, n = {n}", "discrete", beta=n) for n in (2, 4, 16)
    }
    for axes in (left, right):
        axes.set(xlabel="reading", ylabel="share of the optimal power")
    alone = by_speed["β = 0:"]
    yield Claim(
        "With no consensus the turbines stay greedy, at 0.895",
        f"{alone:.3f}",
        abs(alone - 0.895) < 0.005,
    )
    yield Claim("Power rises with the consensus speed", listed(by_speed), _rises(by_speed))
    yield Claim(
        "One tuning serves all three winds (99%)", listed(by_wind), min(by_wind.values()) > 0.99
    )
    yield Claim(
        "In the discrete form it rises with the rounds n", listed(discrete), _rises(discrete)
    )


def economic_dispatch(lab: Lab) -> Claims:
    """Subgradient-push on the price, on a directed ring whose links fail (5.1)."""
    exact, (axes,), errors = run("dispatch"), lab.panels(1), []
    keys = {"network.uptime": 0.6, "network.weights": "uniform"}
    method, best = _method("price_push", iterations=lab.scaled(4000)), figures_of(exact)
    for seed in lab.seeds(5):
        result = run("dispatch", set=keys | method, seed=seed)
        price_error = np.abs(result.arrays["x"] - exact.x).max(axis=(1, 2))
        axes.loglog(result.arrays["x_rounds"][1:], price_error[1:], lw=0.8)
        errors.append([abs(figures_of(result)[k] / best[k] - 1) for k in ("cost", "output_mw")])
    axes.set(xlabel="rounds", ylabel="largest error of the price ($/MWh)")
    cost, output = np.max(errors, axis=0)
    yield Claim("The dual leads to the least cost (within 0.1%)", f"off by {cost:.3%}", cost < 1e-3)
    yield Claim("The outputs meet the demand (within 0.1%)", f"off by {output:.3%}", output < 1e-3)


def formation_control(lab: Lab) -> Claims:
    """Distributed against central model predictive control, by ADMM iterations per step (5.3)."""
    counts, (axes,), excess, use = [1, 2, 4, 8], lab.panels(1), [], 0.0
    for seed in lab.seeds(3):
        keys = _homes(seed, 5) | {"formation.steps_per_shape": lab.scaled(30, least=2)}
        methods = [_method("formation_admm", iterations=n) for n in counts]
        ends = [figures_of(run("formation", set=keys | method, seed=seed)) for method in methods]
        excess.append([abs(end["cost"] / end["central_cost"] - 1) for end in ends])
        use = max(use, *(max(end["top_speed"] / 4, end["top_acceleration"] / 1.5) for end in ends))
    axes.semilogy(counts, np.transpose(excess), "o-")
    axes.set(xlabel="ADMM iterations per step", ylabel="relative difference from the central cost")
    worst = np.max(excess, axis=0)[-1]
    yield Claim(
        "ADMM between neighbours matches the central controller (1%)",
        f"off by {worst:.4%}",
        worst < 0.01,
    )
    yield Claim("Every iterate keeps the limits", f"{use:.6f} of a limit at most", use <= 1)


def _homes(seed: int, size: int) -> dict[str, Any]:
    return {"fleet.start": random_stream(seed, "homes").uniform(0, 50, (size, 2))}


def _method(name: str, **options: Any) -> dict[str, Any]:
    return {"method": {"name": name, "options": options}}


def _rises(figures: dict[str, float]) -> bool:
    return all(low < high for low, high in pairwise(figures.values()))


def _server_location(seed: int) -> list[LinearProgram]:
    random = random_stream(seed, "servers")
    fixed, demand = random.integers(10, 30, 4), random.integers(0, 26, (10, 4)).astype(float)
    present: Array = (random.random((8, 10)) < 0.5).astype(float)
    return [server_location(fixed, 70, demand, demand, own) for own in present]


def _hedge(
    scenarios: list[LinearProgram], name: str, graph: str, iterations: int
) -> dict[str, Any]:
    bundles = [Bundle([scenario], np.array([1 / 8]), 4) for scenario in scenarios]
    network = Network(NetworkSettings(graph=graph), 8)
    method = next(m for m in ALL_METHODS if m.name == name)
    settings = MethodSettings(options={"iterations": iterations})
    program = run_application(
        TwoStage(np.zeros((8, 4)), bundles), settings, network.everyone(), method
    )
    return run_stacked(
        program, network, lambda r: r.function() if isinstance(r, Compute) else None
    ).common
