"""Robust problems against CVXPY and closed forms."""

import cvxpy as cp
import numpy as np
import pytest
from helpers import ONE_WAY_EDGES, figures, posed
from scipy.linalg import toeplitz
from scipy.stats import norm

from dist_opt_ros import RobustProblem, run, sample_size


def test_the_published_sample_sizes():
    assert (sample_size(3, 0.002, 1e-4), sample_size(32, 1e-3, 1e-6)) == (8868, 70898)


@pytest.mark.parametrize(
    ("method", "network", "tolerance"),
    [
        ("auto", {"graph": "geometric"}, 1e-5),
        ("primal_dual", {"graph": "geometric", "uptime": 0.8}, 0.02),
        ("random_projection", {"graph": "directed_ring"}, 0.02),
    ],
)
def test_a_hundred_agents_reach_the_scenario_optimum(method, network, tolerance):
    keys = {"fleet.size": 100, "network": network, "method.name": method, "seed": 800}
    cases = posed("robust_identification", keys).samples.reshape(-1, 6)
    inputs = np.array([toeplitz(case[:3], np.zeros(3)) for case in cases])
    x = cp.Variable(3)
    residuals = cp.vstack([inputs[:, row] @ x - cases[:, 3 + row] for row in range(3)])
    best = cp.Problem(cp.Minimize(cp.max(cp.norm(residuals, axis=0)))).solve(cp.CLARABEL)
    result = run("robust_identification", set=keys)
    worst = np.linalg.norm(inputs @ result.x[0] - cases[:, 3:], axis=1).max()
    assert result.ok and worst == pytest.approx(best, rel=tolerance)
    assert figures(result)["objective"] == pytest.approx(worst)
    assert figures(result)["violation_rate"] < 0.002


def test_a_users_constraint_gets_its_true_violation_rate():
    def problem(uav):
        return RobustProblem(
            lambda x, q: q[:, 0] - x[0],
            lambda random, n: random.normal(size=n),
            start=[0],
            objective=[1],
        )

    scenario = {"problem": {"kind": "robust", "cost": problem}, "robust": {"samples": 60}}
    result = run(scenario, set={"network": {"graph": ONE_WAY_EDGES, "directed": True}}, seed=801)
    assert result.x == pytest.approx(
        np.full((5, 1), posed(scenario, {"seed": 801, "fleet.size": 5}).samples.max())
    )
    assert figures(result)["violation_rate"] == pytest.approx(norm.sf(result.x[0, 0]), abs=0.002)


@pytest.mark.parametrize(
    ("constraint", "reason"),
    [
        (lambda x, q: x[0] - q[:, 0], "falls without end"),
        (lambda x, q: abs(x[0] - q[:, 0]) - 0.1, "No x meets"),
    ],
)
def test_a_robust_problem_with_no_optimum_says_so(constraint, reason):
    problem = RobustProblem(
        constraint, lambda random, n: random.random(n), start=[0], objective=[1]
    )
    result = run(
        {"problem": {"kind": "robust", "cost": lambda uav: problem}, "robust": {"samples": 30}}
    )
    assert not result.ok and reason in result.summary["reason"]
