from pathlib import Path

import numpy as np
import pytest
from helpers import COST_FILE, cost_file_optimum, worst_error
from scipy.optimize import minimize, rosen, rosen_der

from dist_opt_ros import Cost, InputError, run


def solve(cost, **overrides):
    return run({"fleet": {"size": 5}, "problem": {"cost": cost}}, set=overrides)


@pytest.mark.parametrize("method", ["auto", "aug_dgm", "d_fbbs"])
def test_a_cost_in_a_file_needs_no_gradient(method):
    Path("mine.py").write_text(COST_FILE)
    result = solve("mine.py:cost", method={"name": method})
    assert result.status == "converged"
    assert worst_error(result.x, cost_file_optimum(5)) < 1e-6


def test_a_cost_that_is_not_convex_reaches_scipys_minimum():
    def cost(uav):
        return Cost(
            lambda x: rosen(x - uav / 10),
            gradient=lambda x: rosen_der(x - uav / 10),
            start=[-1.2, 1],
        )

    def total(x):
        return sum(cost(i).value(x) for i in range(5)), sum(cost(i).gradient(x) for i in range(5))

    expected = minimize(total, [-1.2, 1], jac=True, tol=1e-12).x
    assert worst_error(solve(cost).x, expected) < 1e-6


def test_a_cost_with_kinks_goes_to_the_subgradient_method():
    points = [1, 2, 7, 9, 12]

    def cost(uav):
        point = points[uav]
        slope = {"gradient": lambda x: np.sign(x - point)} if uav else {}
        return Cost(lambda x: abs(x[0] - point), start=[0], smooth=False, **slope)

    result = solve(cost, method={"tolerance": 1e-2})
    assert result.summary["tasks"]["optimization"]["method"] == "subgradient"
    assert worst_error(result.x, [np.median(points)]) < 2e-2


def test_a_cost_with_no_minimum_does_not_converge():
    result = solve(lambda uav: Cost(lambda x: x[0] + x[1] ** 2, start=[0, 1]))
    assert result.status == "diverged"
    assert "bounded below" in result.summary["reason"]


def test_an_exception_in_a_cost_fails_the_run_with_its_line():
    def value(x):
        if x[0] > 1:
            raise ValueError("off the map")
        return (x[0] - 5) ** 2

    result = solve(lambda uav: Cost(value, start=[0]))
    assert result.status == "failed"
    assert f"ValueError: off the map ({__file__}, line" in result.summary["reason"]


@pytest.mark.parametrize(
    ("cost", "message"),
    [
        (lambda uav: 3, "must return a dist_opt_ros.Cost"),
        (lambda uav: Cost(lambda x: x, start=[0, 0]), "must have 1 entries, not 2"),
        (lambda uav: Cost(lambda x: np.nan, start=[0]), "NaN"),
        (lambda uav: Cost(lambda x: x @ x, gradient=lambda x: x, start=[1]), "mend the gradient"),
        (lambda uav: Cost(lambda x: x @ x, start=[0] * (uav + 1)), "as long as that of uav0"),
        ("absent.py:cost", "there is no file"),
        ("mine.py:cots", "Did you mean 'cost'"),
    ],
)
def test_a_faulty_cost_is_refused_before_the_run(cost, message):
    Path("mine.py").write_text(COST_FILE)
    with pytest.raises(InputError, match=message):
        solve(cost)
