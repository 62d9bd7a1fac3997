"""You, Tempo and Xie (2018): robust identification by the scenario approach."""

from functools import lru_cache
from typing import Any

import numpy as np

from dist_opt_ros.core import Array, random_stream
from dist_opt_ros.missions.robust.problem import Identification, SampledProblem, sample_size
from dist_opt_ros.missions.robust.task import RobustTask
from dist_opt_ros.runner import run
from dist_opt_ros.scenario.loading import FleetFile
from .lab import Claim, Claims, Lab, below, figures_of, ranked

LEAST_SQUARES = np.array([[4.0, -3.0, 0.0]])


def robust_identification(lab: Lab) -> Claims:
    """The scenario solution against least squares, as the data's error grows (Fig. 3a)."""
    sizes = sample_size(3, 0.002, 1e-4), sample_size(32, 1e-3, 1e-6)
    yield Claim(
        "The bound asks for 8,868 and 70,898 samples",
        f"{sizes[0]:,} and {sizes[1]:,}",
        sizes == (8868, 70898),
    )
    errors, (axes,) = [0.1, 0.2, 0.4, 0.7, 1.0], lab.panels(1)
    runs = [
        [run("robust_identification", set={"robust.uncertainty": e}, seed=s) for s in lab.seeds(5)]
        for e in errors
    ]
    scenario = np.median([[figures_of(r)["objective"] for r in row] for row in runs], axis=1)
    plain = [
        np.median([_worst_residual(LEAST_SQUARES, e, seed, 5)[0] for seed in lab.seeds(5)])
        for e in errors
    ]
    axes.plot(errors, plain, "o-", label="least squares")
    axes.plot(errors, scenario, "o-", label="scenario solution")
    axes.set(xlabel="size of the error ρ", ylabel="worst residual")
    ratios = {f"ρ = {e}:": float(r) for e, r in zip(errors, scenario / plain, strict=True)}
    yield below("Its worst residual is the lower (ratio)", ratios, 1)
    rate = max(figures_of(r)["violation_rate"] for row in runs for r in row)
    yield Claim("At most 0.2% of fresh cases are violated", f"at most {rate:.3%}", rate <= 0.002)


def scenario_methods(lab: Lab) -> Claims:
    """Primal-dual against random projection with 100 agents, and on a cycle (Figs. 3b and 4b)."""
    (axes,), excess, late = lab.panels(1), {}, {}
    iterations = lab.scaled(3000, least=20)
    cases = [("primal-dual", "primal_dual", 0.2), ("random projection", "random_projection", 0.2)]
    for name, method, chords in [*cases, ("primal-dual, cycle", "primal_dual", 0.0)]:
        curves, ends, is_projection = [], [], method == "random_projection"
        options = {"iterations": iterations} | ({"draws": 1} if is_projection else {})
        for seed in lab.seeds(2):
            keys = {"network": _cycle(chords, is_projection, seed), "fleet.size": 100}
            keys["method"] = {"name": method, "step": 2, "options": options}
            result = run("robust_identification", set=keys, seed=seed)
            best, x = figures_of(result)["central_objective"], result.arrays["x"][1:-1:4, :8]
            curves.append([_worst_residual(own, 0.2, seed, 100).mean() / best - 1 for own in x])
            ends.append(figures_of(result)["objective"] / best - 1)
        steps, curve = result.arrays["x_gradients"][1:-1:4], np.mean(curves, axis=0)
        axes.loglog(steps, np.maximum(curve, 1e-4), label=name)
        excess[name], late[name] = float(max(ends)), float(curve[steps >= iterations / 10].mean())
    axes.set(xlabel="iterations", ylabel="excess of an agent's worst residual")
    names = list(excess)
    yield below("Both reach the scenario optimum (within 2%)", excess, 0.02, *names[:2])
    yield ranked(
        "Primal-dual is much the faster (mean excess after a tenth of the run)", late, *names[:2]
    )
    yield ranked("A denser graph needs fewer iterations", late, names[0], names[2])


def _worst_residual(x: Array, error: float, seed: int, agents: int) -> Array:
    """For each x, on the very samples that the agents draw."""
    cases = _cases(error, seed, agents)
    for_each_x = np.broadcast_to(cases, (len(x), *cases.shape))
    return Identification(error).value(x, for_each_x).max(axis=1)


@lru_cache(maxsize=2)
def _cases(error: float, seed: int, agents: int) -> Array:
    keys = {"robust.uncertainty": error, "fleet.size": agents, "seed": seed}
    task = FleetFile("robust_identification", keys).scenario.tasks["optimization"]
    assert isinstance(task, RobustTask)
    problem = task.pose([*range(agents)]).problem
    assert isinstance(problem, SampledProblem)
    return problem.samples.reshape(-1, 6)


def _cycle(chords: float, directed: bool, seed: int) -> dict[str, Any]:
    random, pairs = random_stream(seed, "chords"), np.column_stack(np.triu_indices(100, 2))
    extra = random.permuted(pairs[random.random(len(pairs)) < chords], axis=1)
    return {
        "graph": [[i, (i + 1) % 100] for i in range(100)] + extra.tolist(),
        "directed": directed,
    }
