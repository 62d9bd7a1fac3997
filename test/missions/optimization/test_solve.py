"""Every agent's answer against NumPy, SciPy or CVXPY, through the public API."""

import cvxpy as cp
import numpy as np
import pytest
from helpers import ONE_WAY_EDGES, worst_error, write_regression
from scipy.optimize import lsq_linear, root
from scipy.special import expit

from dist_opt_ros import InputError, run

EXACT_METHODS = ["auto", "d_fbbs", "aug_dgm"]


def rows(seed, loss="squared", count=120, unknowns=4):
    random = np.random.default_rng(seed)
    features = random.normal(size=(count, unknowns)) + 0.3
    target = features @ random.normal(size=unknowns)
    if loss == "logistic":
        return features, (random.random(count) < expit(target)).astype(float)
    return features, target + random.standard_t(2, count)


def central(features, target, loss):
    """The root of the gradient, found by SciPy."""
    slope = {
        "squared": lambda p: p - target,
        "huber": lambda p: np.clip(p - target, -1, 1),
        "logistic": lambda p: expit(p) - target,
    }[loss]
    start = np.linalg.lstsq(features, target, rcond=None)[0]
    x = root(lambda x: features.T @ slope(features @ x), start, tol=1e-13).x
    assert np.abs(features.T @ slope(features @ x)).max() < 1e-9
    return x


def solve(features, target, overrides=None, **problem):
    scenario = {"fleet": {"size": 5}, "problem": write_regression(features, target) | problem}
    return run(scenario, set=overrides)


@pytest.mark.parametrize("method", EXACT_METHODS)
@pytest.mark.parametrize("loss", ["squared", "huber", "logistic"])
@pytest.mark.parametrize("scales", [[1, 1, 1, 1], [1e-6, 1, 1e3, 1e8]], ids=["even", "uneven"])
def test_every_entry_is_right_whatever_the_units_of_the_columns(method, loss, scales):
    features, target = rows(501, loss)
    result = solve(features * scales, target, {"method.name": method}, loss=loss)
    assert result.status == "converged"
    assert worst_error(result.x, central(features, target, loss) / scales) < 1e-6
    assert worst_error(result.x * scales, central(features, target, loss)) < 1e-6


@pytest.mark.parametrize("method", ["auto", "aug_dgm"])
@pytest.mark.parametrize(
    "network",
    [
        *({"graph": g} for g in ["line", "star", "grid", "complete", "geometric", "directed_ring"]),
        {"graph": ONE_WAY_EDGES, "directed": True},
        {"weights": "laplacian"},
    ],
    ids=str,
)
def test_every_graph_reaches_the_central_answer(method, network):
    features, target = rows(502)
    result = solve(features, target, {"network": network, "method.name": method})
    assert worst_error(result.x, central(features, target, "squared")) < 1e-6


@pytest.mark.parametrize("size", [1, 2, 50, 150])
def test_any_number_of_uavs_even_more_than_rows(size):
    features, target = rows(503)
    result = solve(features, target, {"fleet.size": size})
    assert result.x.shape == (size, 4)
    assert worst_error(result.x, central(features, target, "squared")) < 1e-6


@pytest.mark.parametrize("method", ["auto", "d_fbbs"])
def test_a_box_gives_scipys_bounded_least_squares(method):
    features, target = rows(504)
    features = features * [1e-2, 1, 10, 1e3]
    expected = lsq_linear(features, target, (-0.05, 0.3), method="bvls", tol=1e-14)
    assert expected.active_mask.any()
    result = solve(features, target, {"method.name": method}, box={"lower": -0.05, "upper": 0.3})
    assert worst_error(result.x, expected.x) < 1e-6


@pytest.mark.parametrize(("method", "size"), [("auto", 1), ("d_fbbs", 1), ("auto", 1e4)])
def test_huber_in_a_ball_gives_the_answer_of_cvxpy(method, size):
    features, target = rows(505)
    x = cp.Variable(4)
    residual = features @ x - target
    cost = cp.Minimize(size * cp.sum(cp.huber(residual, 1 / size)))
    cp.Problem(cost, [cp.norm(x - 0.1) <= 0.5]).solve(cp.CLARABEL, tol_gap_rel=1e-10)
    assert np.linalg.norm(x.value - 0.1) == pytest.approx(0.5)
    ball = {"centre": 0.1 * size, "radius": 0.5 * size}
    result = solve(features, size * target, {"method.name": method}, loss="huber", ball=ball)
    assert result.status == "converged"
    assert worst_error(result.x, size * x.value) < 1e-4  # CVXPY's own accuracy


def test_the_penalty_spares_the_intercept():
    features, target = rows(506)
    design = np.column_stack([features, np.ones(len(target))])
    expected = np.linalg.solve(design.T @ design + np.diag([7, 7, 7, 7, 0]), design.T @ target)
    result = solve(features, target, l2=7, intercept=True)
    assert result.summary["unknowns"][-1] == "intercept"
    assert worst_error(result.x, expected) < 1e-6


def test_a_polynomial_in_years_survives_its_condition_number():
    year = np.linspace(1990, 2020, 200)
    target = np.sin(year / 9)
    expected = np.polynomial.Polynomial.fit(year, target, 2).convert().coef
    assert worst_error(solve(np.vander(year, 3, True), target).x, expected) < 1e-6


def test_collinear_columns_get_the_shortest_answer_and_a_note():
    features, target = rows(507)
    features[:, 3] = 2 * features[:, 0] - features[:, 1]
    result = solve(features, target)
    assert worst_error(result.x, np.linalg.pinv(features) @ target) < 1e-6
    assert "collinear" in result.summary["notes"][0]


def test_each_uav_may_bring_its_own_table():
    features, target = rows(508)
    parts = [slice(0, 2), slice(2, 90), slice(90, None)]
    files = [write_regression(features[p], target[p], f"{p.start}.csv")["data"] for p in parts]
    result = run({"problem": {"data": files, "target": "y"}})
    assert worst_error(result.x, central(features, target, "squared")) < 1e-6


def test_the_projected_subgradient_nears_the_answer_and_stays_in_the_box():
    features, target = rows(509)
    expected = lsq_linear(features, target, (0, 0.5), method="bvls").x
    method = {"method": {"name": "subgradient", "tolerance": 1e-2}}
    result = solve(features, target, method, box={"lower": 0, "upper": 0.5})
    assert result.status == "converged"
    assert worst_error(result.x, expected) < 2e-2
    assert result.x.min() > -1e-12 and result.x.max() < 0.5 + 1e-12


def test_a_step_that_is_too_long_is_named_as_the_cause():
    result = solve(*rows(511), {"method": {"name": "aug_dgm", "step": 1}})
    assert result.status == "diverged"
    assert "method.step = 1 is probably too large" in result.summary["reason"]


def test_separable_classes_are_named_as_the_cause():
    features, _ = rows(512)
    result = solve(features, features[:, 0] > 0, loss="logistic")
    assert result.status == "diverged"
    assert "separated" in result.summary["reason"]
    assert solve(features, features[:, 0] > 0, loss="logistic", l2=1).status == "converged"


def test_running_out_of_rounds_is_not_called_convergence():
    result = solve(*rows(513), {"method": {"name": "aug_dgm", "max_rounds": 40}})
    assert (result.status, result.ok, result.summary["rounds"]) == ("not_converged", False, 40)


def test_a_method_that_crawls_is_not_taken_for_one_that_has_arrived():
    method = {"name": "aug_dgm", "step": 1e-13, "max_rounds": 3000}
    assert solve(*rows(514), {"method": method}).status == "not_converged"


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"method.name": "d_fbbs", "network.graph": "directed_ring"}, "undirected.*Use newton"),
        ({"method.name": "aug_dgm", "problem.box.lower": 0}, "no constraints or l1. Use newton"),
        ({"method.name": "augdgm"}, "Did you mean 'aug_dgm'"),
        ({"method.name": "max_consensus"}, "needs a consensus problem. newton works here"),
        ({"method.name": "newton", "method.step": 1}, "takes no step"),
    ],
)
def test_an_invalid_method_is_refused_with_one_that_works(overrides, message):
    with pytest.raises(InputError, match=message):
        run("optimization", set=overrides)
