"""The formation against a central controller in CVXPY."""

import cvxpy as cp
import numpy as np
import pytest
from helpers import figures, posed, world_of

from dist_opt_ros import run
from dist_opt_ros.scenario.loading import FleetFile

HOMES = np.random.default_rng(802).uniform(0, 50, (8, 2))


def test_the_formation_costs_what_a_central_controller_with_round_limits_does():
    keys = {
        "fleet.start": HOMES[:4],
        "fleet.size": 4,
        "formation.steps_per_shape": 14,
        "formation.horizon": 6,
    }
    result, problem = run("formation", set=keys, seed=803), posed("formation", keys)
    edges, dt = np.eye(4) - np.roll(np.eye(4), 1, axis=1), 0.5

    def stage(e, v, a, squares):
        return squares(e) + 0.2 * squares(v) + 0.5 * squares(a) + 2 * squares(edges @ e)

    now, a = [cp.Parameter((4, 2)) for _ in range(2)], [cp.Variable((4, 2)) for _ in range(6)]
    (e, v), cost, limits = now, 0, []
    for step in a:
        e, v = e + dt * v + dt**2 / 2 * step, v + dt * step
        cost += stage(e, v, step, cp.sum_squares)
        limits += [cp.norm(step, axis=1) <= 1.5, cp.norm(v, axis=1) <= 4]
    central = cp.Problem(cp.Minimize(cost + 5 * cp.sum_squares(e)), limits)
    plant, spent = world_of(FleetFile("formation", keys | {"seed": 803}).scenario), 0.0
    state = plant.respond(np.zeros((4, 2)))
    for k in range(28):
        now[0].value, now[1].value = state[:, :2] - problem.goals(k), state[:, 2:]
        central.solve(cp.CLARABEL)
        state = plant.respond(a[0].value)
        spent += stage(
            state[:, :2] - problem.goals(k), state[:, 2:], a[0].value, lambda m: np.sum(m**2)
        )
    assert figures(result)["cost"] == pytest.approx(spent, rel=0.01)
    assert figures(result)["cost"] == pytest.approx(figures(result)["central_cost"], rel=1e-3)
    flight = result.arrays["flight"]
    assert 1.4 < np.linalg.norm(flight[..., :2], axis=2).max() <= 1.5
    assert 3.7 < np.linalg.norm(flight[..., 4:], axis=2).max() <= 4
