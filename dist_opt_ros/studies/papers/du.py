"""Du (2021): DGDx, the fusion of a heartbeat, and the search for methane."""

from itertools import accumulate, repeat
from typing import Any

import numpy as np

from dist_opt_ros.core import Array, Network, norm, random_stream
from dist_opt_ros.core.evaluation import Run
from dist_opt_ros.core.settings import AreaSettings, NetworkSettings
from dist_opt_ros.optimize.problems.problem import Optimization
from dist_opt_ros.optimize.problems.regression import Squared
from dist_opt_ros.runner import run
from dist_opt_ros.world.field import concentration
from .baselines import dgd_with_steps
from .lab import Claim, Claims, Curves, Lab, listed, ranked
from .setups import DISTANCE, Geometric, regression, squared_distance


def dgdx_least_squares(lab: Lab) -> Claims:
    """DGDx with two schedules for ε against NEAR-DGD+ and DGD (Figs. 2.2 and 2.3)."""
    curves = Curves()
    for seed in lab.seeds(5):
        problem, network = _least_squares(seed), Geometric.draw(20, 60, seed).network()
        measure = squared_distance(problem)
        race = lab.runner(problem, network, measure, step=0.1, until=1e-14, iterations=400)
        curves["geometric DGDx"].append(race("dgdx", options={"epsilon": 1.0}))
        harmonic = {"epsilon": 0.1, "schedule": "harmonic"}
        curves["harmonic DGDx"].append(race("dgdx", options=harmonic))
        curves["NEAR-DGD+"].append(race("near_dgd_plus"))
        steps = accumulate(repeat(0.0), lambda step, _: step * (1 - 0.2 * step), initial=0.6)
        curves["DGD"].append(race(dgd_with_steps(problem, steps)))
    left, right = lab.panels(2)
    curves.draw(left, "iterations", DISTANCE, scale="linear")
    curves.draw(right, "rounds", DISTANCE)
    final, slope = curves.final()["geometric DGDx"], curves.slopes(last=4)["harmonic DGDx"]
    yield Claim(
        "Both DGDx runs are exact",
        f"geometric ends at {final:.0e}; harmonic falls as k^{slope:.1f}",
        final < 1e-13 and slope < -1,
    )
    yield ranked(
        "The geometric schedule is the faster (final error)",
        curves.final(),
        "geometric DGDx",
        "harmonic DGDx",
    )
    others = ["harmonic DGDx", "DGD"]
    yield ranked(
        "NEAR-DGD+ takes the fewest gradient steps (to 1e-12)",
        curves.to_reach(1e-12, "iterations"),
        "NEAR-DGD+",
        ["geometric DGDx", *others],
    )
    yield ranked(
        "Geometric DGDx takes the fewest rounds",
        curves.to_reach(1e-12, "rounds"),
        "geometric DGDx",
        ["NEAR-DGD+", *others],
    )


def dgdx_tree(lab: Lab) -> Claims:
    """DGDx with finite-time averaging against NEAR-DGD+, on a tree of diameter 4 (Fig. 2.4)."""
    curves = Curves()
    for seed in lab.seeds(3):
        parents = [0] * 4 + [1, 2, *random_stream(seed, "tree").integers(1, 5, 13).tolist()]
        tree = NetworkSettings(graph=[[parent, child] for child, parent in enumerate(parents, 1)])
        problem, network = _least_squares(seed), Network(tree, 20)
        race = lab.runner(problem, network, squared_distance(problem), until=1e-12, iterations=1000)
        curves["DGDx"].append(race("dgdx_tree", step=0.1))
        curves["NEAR-DGD+"].append(race("near_dgd_plus", step=0.1))
    curves.draw(lab.panels(1)[0], "rounds", DISTANCE)
    per_step = curves.median("DGDx", lambda curve: curve.rounds[-1] / curve.iterations[-1])
    yield Claim("A step takes 4 rounds", f"{per_step:g}", per_step == 4)
    rounds = curves.to_reach(1e-12, "rounds")
    yield Claim(
        "It needs far fewer rounds (a fifth, to 1e-12)",
        listed(rounds),
        5 * rounds["DGDx"] < rounds["NEAR-DGD+"],
    )


def ecg_fusion(lab: Lab) -> Claims:
    """Max-SNR fusion of a heartbeat by 5 and by 100 UAVs (Figs. 6.4-6.7)."""
    graphs = {5: "directed_ring", 100: "geometric"}
    for axes, (size, graph) in zip(lab.panels(2), graphs.items(), strict=True):
        keys = {"fleet.size": size, "network.graph": graph, "fusion.iteration": "power"}
        keys["signal.samples"] = 2500 if size == 5 else lab.scaled(1000, least=100)
        runs = [run("data_fusion", set=keys, seed=seed) for seed in lab.seeds(3)]
        for name, style in {"plain_mean": "silver", "fused": "C0", "signal": "k--"}.items():
            values = np.atleast_2d(runs[0].arrays[name])[0, :500]
            seconds = np.arange(len(values)) / 250
            axes.plot(seconds, values - values.mean(), style, lw=0.9, label=name.replace("_", " "))
        axes.set(xlabel="time (s)", ylabel="mV", title=f"{size} UAVs")
        snr = {
            name: float(np.median([r.summary["tasks"]["fusion"]["snr_db"][name] for r in runs]))
            for name in ("plain_mean", "fused")
        }
        yield ranked(
            f"{size} UAVs: fusion has a higher SNR (dB) than the plain mean",
            snr,
            "plain_mean",
            "fused",
        )
        if size == 5:
            weights = np.median([r.summary["weights"] for r in runs], axis=0)
            yield Claim(
                "The weights are 0.30, 0.30, 0.30, 0.10, 0.005: the fair sensors count the most",
                ", ".join(f"{w:.3f}" for w in weights),
                weights[:3].min() > 2 * weights[3:].max(),
            )
            error = max(_power_iteration_error(r, 23) for r in runs)
            yield Claim(
                "The result is good after 23 iterations (within 1%)",
                f"off by at most {error:.0e}",
                error < 0.01,
            )


def methane_moving(lab: Lab) -> Claims:
    """DoSS on three drifting sources, with UAVs that teleport as published (Figs. 6.8 and 6.9)."""
    runs = _fly(lab, 8, "doss", drift=0.02)
    regret = np.mean([_regret(result) for result in runs], axis=0)
    steps, (left, middle, right) = runs[0].arrays["belief_steps"], lab.panels(3)
    cells, sources = AreaSettings().grid.centres, runs[0].arrays["true_sources"][-1]
    field = concentration(cells, sources[:, :2], sources[:, 2], 4)
    left.imshow(field.reshape(50, 50), "YlOrRd", origin="lower", extent=(0, 50, 0, 50))
    left.plot(*runs[0].arrays["positions"][-1].T, "o", color="C0", mec="white", label="UAVs")
    left.set(xlabel="east (m)", ylabel="north (m)", title="The field at the end")
    middle.plot(steps, regret)
    middle.set(xlabel="step", ylabel="regret (ppm)", title="Mean over the seeds", ylim=(0, None))
    summed = np.cumsum(regret * np.gradient(steps))
    right.plot(steps, summed)
    right.set(xlabel="step", ylabel="summed regret (ppm)")
    held = np.mean([result.summary["tasks"]["tracking"]["held"] for result in runs])
    yield Claim(
        "All three sources have a UAV by step 600", f"{held:.1f} have, on average", held > 2.5
    )
    half, late = len(steps) // 2, regret[-6:].mean()
    yield Claim(
        "Regret tends to 0 (below a tenth of its start)",
        f"from {regret[0]:.1f} to {late:.2f}",
        late < regret[0] / 10,
    )
    growth = summed[-1] / summed[half]
    yield Claim(
        "Its sum is sublinear (the later half adds less)",
        f"it grows by {growth - 1:.0%} in the later half",
        growth < 2,
    )


def methane_static(lab: Lab) -> Claims:
    """DoSS against AdaSearch and repeated full scans, on a field at rest (Fig. 6.10)."""
    (axes,), summed = lab.panels(1), {}
    # With endless caution AdaSearch rules nothing out, and is the naive scan.
    for name, strategy, beta in [
        ("DoSS", "doss", 2),
        ("AdaSearch", "adasearch", 2),
        ("naive scan", "adasearch", 1e9),
    ]:
        runs = _fly(lab, 5, strategy, drift=0, beta=beta, memory=1e6)
        steps, regret = runs[0].arrays["belief_steps"], np.mean([_regret(r) for r in runs], axis=0)
        axes.plot(steps, regret, label=name)
        summed[name] = float(regret @ np.gradient(steps))
    axes.set(xlabel="step", ylabel="regret (ppm), mean over the seeds", ylim=(0, None))
    yield ranked(
        "DoSS's regret falls the fastest (its sum is the least)",
        summed,
        "DoSS",
        ["AdaSearch", "naive scan"],
    )


def _least_squares(seed: int) -> Optimization:
    """|A_i x - b_i|², with the 20 x 5 blocks divided by √20 so that the step 0.1 is stable."""
    random = random_stream(seed, "rows")
    rows, targets = random.normal(size=(20, 20, 5)), random.normal(size=(20, 20))
    return regression(rows / np.sqrt(10), targets / np.sqrt(10), Squared())


def _power_iteration_error(result: Run, iterations: int) -> float:
    """How far that many of Du's iterations, with exact sums, are from what the swarm ended with."""
    centred = result.arrays["readings"] - result.arrays["readings"].mean(axis=1, keepdims=True)
    u = centred / np.linalg.norm(centred, axis=1, keepdims=True)
    s, fused = u[-1], result.arrays["fused"][0]  # from a useless sensor
    for _ in range(iterations):
        s = u @ s @ u
    return norm(np.sign(s @ fused) * s / norm(s) - fused / norm(fused))


def _fly(lab: Lab, seeds: int, strategy: str, drift: float, **tracking: Any) -> list[Run]:
    tracking |= {"strategy": strategy, "steps": lab.scaled(600, least=20)}
    scenario = {"fleet": {"max_speed": 100}, "field": {"drift": drift}, "tracking": tracking}
    return [run(scenario, seed=seed) for seed in lab.seeds(seeds)]


def _regret(result: Run) -> Array:
    """Du's, at each recorded map: the three best cells' true values, less those believed best."""
    cells, regrets = AreaSettings().grid.centres, []
    for step, belief in zip(result.arrays["belief_steps"], result.arrays["belief"], strict=True):
        sources = result.arrays["true_sources"][step]
        field = concentration(cells, sources[:, :2], sources[:, 2], 4)
        regrets.append(np.sort(field)[-3:].sum() - field[np.argsort(belief.ravel())[-3:]].sum())
    return np.array(regrets)
