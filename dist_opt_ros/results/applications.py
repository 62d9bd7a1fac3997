"""Each application's results, measured against what one solver with all the data would get."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import minimize

from dist_opt_ros.core.arrays import Array, random_stream
from dist_opt_ros.core.network.topology import Network
from dist_opt_ros.missions.formation.methods import (
    EFFORT,
    SPEED,
    Formation,
    Horizon,
    QuadraticProgram,
)
from dist_opt_ros.missions.minmax.methods import MinMax
from dist_opt_ros.missions.robust.problem import SampledProblem
from dist_opt_ros.missions.wind_farm.methods import GREEDY
from dist_opt_ros.report.recorder import Recorder
from dist_opt_ros.results.findings import Score
from dist_opt_ros.scenario.scenario import Scenario
from dist_opt_ros.world.plants import DoubleIntegrators, ParkWakeModel

FRESH_SAMPLES = 100_000
MAX_CENTRAL_PLAN = 250
"""Unknowns of the central controller. Past this, it is not run."""


def score(found: Score, recorder: Recorder, x: Array) -> Array | None:
    """Add the application's own figures. Returns the x that all should have, if there is one."""
    assert recorder.scenario.problem
    scorer = _SCORERS.get(recorder.scenario.problem.kind)
    return scorer(found, recorder, recorder.inputs.posed.problem, x) if scorer else None


def _robust(found: Score, recorder: Recorder, problem: SampledProblem, x: Array) -> Array | None:
    cases = problem.samples.reshape(-1, problem.samples.shape[2])
    slack = 1e-9 * (np.abs(problem.value(problem.first_theta[:1], cases[None])).max() or 1.0)
    theta, _, is_feasible = problem.solve(cases, problem.first_theta[0], slack)
    level = problem.constraints.value(x[:1], cases[None]).max() if problem.objective is None else 0
    count = min(FRESH_SAMPLES, 10**7 // cases.shape[1])
    fresh = problem.constraints.draw(random_stream(recorder.scenario.seed, "fresh cases"), count)
    values = problem.constraints.value(x[:1], fresh[None])[0]
    if np.isfinite(values).all():
        found.figures["violation_rate"] = float(np.mean(values > level + slack))
        found.arrays["fresh_quantiles"] = np.quantile(values - level, np.linspace(0, 1, 2001))
    found.figures["central_objective"] = float(problem.cost @ theta) if is_feasible else None
    return problem.x_of(theta) if is_feasible else None


def _minmax(found: Score, recorder: Recorder, problem: MinMax, x: Array) -> Array | None:
    attack, honest = problem.attack, np.ones(len(x), bool)
    if attack and attack.kind != "none" and len(attack.uavs or honest) <= attack.at_once:
        honest[attack.uavs or slice(None)] = False  # their own costs never get out
        x[~honest] = np.nan
        found.notes.append("UAVs that are attacked in every round are left out of the optimum.")

    def costs(point: Array) -> Array:
        return problem.costs.value(np.tile(point, (len(x), 1)))[honest]

    inside, start = problem.inside, problem.inside.project(problem.start).mean(axis=0)
    limits = [{"type": "ineq", "fun": lambda theta: theta[-1] - costs(theta[:-1])}]
    if np.isfinite(radius := inside.radius):
        limits.append(
            {"type": "ineq", "fun": lambda t: radius**2 - np.sum((t[:-1] - inside.centre) ** 2)}
        )
    best = minimize(
        lambda theta: theta[-1],
        np.append(start, costs(start).max()),
        method="SLSQP",
        bounds=[
            *zip(np.asarray(inside.lower), np.asarray(inside.upper), strict=True),
            (None, None),
        ],
        constraints=limits,
        options={"ftol": 1e-12, "maxiter": 500},
    )
    found.figures["largest_cost"] = float(np.max([costs(own).max() for own in x[honest][:32]]))
    if not (best.success or best.status == 8):  # 8: only rounding is left
        return None
    found.figures["central_largest_cost"] = float(costs(best.x[:-1]).max())
    return best.x[:-1]


def _two_stage(found: Score, recorder: Recorder, problem: Any, x: Array) -> None:
    iterations, bounds = recorder.series("bounds")
    if len(iterations):
        found.arrays |= {"bound_iterations": iterations, "bounds": bounds[:, 0]}


def _wind_farm(found: Score, recorder: Recorder, problem: Any, x: Array) -> None:
    farm, (_, plant) = (
        ParkWakeModel(recorder.scenario.farm, recorder.scenario.turbines),
        recorder.series("plant"),
    )
    best = farm.best_factors()
    found.figures |= {"greedy_mw": farm.power(GREEDY), "optimal_mw": farm.power(best)}
    found.figures["power_mw"] = farm.power(x[:, 0])
    found.own["optimal_induction"] = best.tolist()
    if plant.size:
        found.arrays["farm_mw"] = plant[:, 0, :, 1].sum(axis=1)


def _formation(found: Score, recorder: Recorder, problem: Formation, x: Array) -> None:
    if not (plant := recorder.series("plant")[1]).size:
        return
    flight, network = plant[:, 0], recorder.inputs.network
    found.arrays |= {"flight": flight, "places": problem.places}
    found.figures["top_speed"] = float(np.linalg.norm(flight[..., 4:], axis=2).max())
    found.figures["top_acceleration"] = float(np.linalg.norm(flight[..., :2], axis=2).max())
    if len(flight) == problem.steps + 1:
        found.figures["cost"] = flight_cost(problem, network, flight)
        if 2 * network.size * problem.settings.horizon <= MAX_CENTRAL_PLAN:
            central = central_flight(recorder.scenario, problem, network)
            found.figures["central_cost"] = flight_cost(problem, network, central)


def flight_cost(problem: Formation, network: Network, flight: Array) -> float:
    """`flight` has each step's acceleration, and then the position and velocity that it led to."""
    accelerations, positions, velocities = np.split(flight[1:], 3, axis=2)
    errors = positions - [problem.goals(step) for step in range(problem.steps)]
    links = network.links
    apart = errors[:, links.receiver[links.edges]] - errors[:, links.sender[links.edges]]
    own = np.sum(errors**2) + SPEED * np.sum(velocities**2) + EFFORT * np.sum(accelerations**2)
    return float(own + problem.settings.cohesion * np.sum(apart**2))


def central_flight(scenario: Scenario, problem: Formation, network: Network) -> Array:
    """The same mission in the same gusts, with one controller that plans for all."""
    horizon, size, plant = (
        Horizon(problem.settings, problem.max_speed),
        network.size,
        DoubleIntegrators(scenario),
    )
    coupling = (
        2 * problem.settings.cohesion * network.links.matrix(network.graph.laplacian).toarray()
    )
    hessian = np.kron(np.eye(size), horizon.hessian) + np.kron(
        coupling, horizon.to_error.T @ horizon.to_error
    )
    program = QuadraticProgram(hessian, block_diag(*[horizon.rows] * size))
    flight = [plant.step(np.zeros((size, 2)))[1].values[0]]
    for step in range(problem.steps):
        own = list(zip(flight[-1][:, 2:4] - problem.goals(step), flight[-1][:, 4:], strict=True))
        coasting, slopes = (
            np.array([f(*row) for row in own]) for f in (horizon.coasting, horizon.slope)
        )
        limits = np.concatenate([horizon.limits(velocity) for _, velocity in own])
        plan = program.solve((slopes + coupling @ coasting @ horizon.to_error).ravel(), limits)
        flight.append(plant.step(plan.reshape(size, -1)[:, :2])[1].values[0])
    return np.array(flight)


_SCORERS: dict[str, Callable[..., Array | None]] = {
    "robust": _robust,
    "minmax": _minmax,
    "two_stage": _two_stage,
    "wind_farm": _wind_farm,
    "formation": _formation,
}
