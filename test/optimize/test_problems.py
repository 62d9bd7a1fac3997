"""The shipped problems against CVXPY, and a user's own prox and method."""

from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest
from helpers import worst_error, write_regression

from dist_opt_ros import Cost, Estimate, InputError, Mix, Need, method, run
from dist_opt_ros.core.network.graphs import places
from dist_opt_ros.missions.optimization import sensing


def minimiser(x, cost, inside=()):
    cp.Problem(cp.Minimize(cost), inside).solve(cp.CLARABEL, tol_gap_abs=1e-10, tol_gap_rel=1e-10)
    return x.value


def test_spectrum_sensing_is_the_lasso():
    gains, readings = sensing.spectrum(600, range(20), places(20, 600))
    x = cp.Variable((6, 25))
    expected = minimiser(x, cp.sum_squares(gains @ x.T - readings) + cp.sum(cp.abs(x))).ravel()
    result = run("spectrum_sensing", seed=600)
    assert worst_error(result.x, expected) < 1e-5
    assert ((result.x[0] == 0) == (np.abs(expected) < 1e-6)).all()


def test_source_localization_minimises_the_distances_to_the_discs():
    discs, x = sensing.source_localization(601, range(70), places(70, 601)), cp.Variable(2)
    heard = [(c, r) for c, r in zip(discs._centres, discs._radii, strict=True) if r < np.inf]
    expected = minimiser(x, sum(cp.pos(cp.norm(x - c) - r) ** 2 for c, r in heard))
    result = run("source_localization", seed=601)
    assert worst_error(result.x, expected) < 1e-4
    assert result.x[0] == pytest.approx([0.2, 0.2], abs=0.1)


@pytest.mark.parametrize("name", ["sensor_fusion", "sparse_logistic", "digraph_least_squares"])
def test_the_other_shipped_problems_converge(name):
    result = run(name, seed=602)
    assert result.status == "converged"
    assert result.summary["tasks"]["optimization"]["error"] < 1e-6


def test_l1_logistic_regression_with_private_balls_spares_the_intercept():
    random = np.random.default_rng(603)
    features = random.normal(size=(60, 4))
    labels = np.sign(features @ [2, -1, 0, 0] + 1 + random.normal(size=60))
    x, centres = cp.Variable(5), np.array([[1, 0, 0, 0, 0], [0, -1, 0, 0, 1], [0.0] * 5])
    cost = cp.sum(cp.logistic(-cp.multiply(labels, features @ x[:4] + x[4]))) + 3 * cp.norm1(x[:4])
    expected = minimiser(x, cost, [cp.norm(x - centre) <= 1.1 for centre in centres])
    problem = {"loss": "logistic", "l1": 3, "intercept": True}
    problem["ball"] = [{"centre": centre, "radius": 1.1} for centre in centres]
    result = run(
        {"problem": write_regression(features, labels) | problem}, set={"method.tolerance": 1e-6}
    )
    assert result.status == "converged"
    assert worst_error(result.x, expected) < 1e-4


@pytest.mark.parametrize("name", ["auto", "d_fbbs", "al_bg"])
def test_a_cost_with_kinks_is_solved_exactly_given_its_prox(name):
    def cost(uav):
        at = [1, 2, 7, 20, 50][uav]
        return Cost(
            lambda x: abs(x[0] - at),
            prox=lambda point, step: point - np.clip(point - at, -step, step),
            start=[0],
            smooth=False,
        )

    result = run({"fleet": {"size": 5}, "problem": {"cost": cost}, "method": {"name": name}})
    assert worst_error(result.x, [7]) < 1e-7


@method(needs=[Need.SMOOTH, Need.UNDIRECTED], step=lambda L, network: 40 / L)
def overeager(problem, step, *, fail: bool = False):
    x = problem.start
    y = gradient = problem.gradient(x)
    while True:
        yield Estimate(x)
        x, y = yield Mix(x - step * y, y * (1 // (not fail)))
        gradient, previous = problem.gradient(x), gradient
        y = y + gradient - previous


def test_a_tuned_step_that_diverges_is_cut():
    result = run("optimization", set={"method.name": overeager})
    assert result.status == "converged"
    assert "cut to a quarter" in result.summary["notes"][0]


def test_a_users_method_is_checked_like_any_other():
    with pytest.raises(InputError, match=r"overeager needs an undirected graph\. Use newton"):
        run("optimization", set={"method.name": overeager, "network.graph": "directed_ring"})
    result = run("optimization", set={"method": {"name": overeager, "options": {"fail": True}}})
    assert result.status == "failed"
    assert (
        f"ZeroDivisionError: integer division or modulo by zero ({__file__}"
        in result.summary["reason"]
    )
    Path("mine.py").write_text("def plain(problem): pass")
    with pytest.raises(InputError, match=r"must be a generator under @dist_opt_ros\.method"):
        run("optimization", set={"method.name": "mine.py:plain"})
