"""Dispatch against CVXPY and published costs."""

import cvxpy as cp
import numpy as np
import pytest
from helpers import figures, posed, public_data

from dist_opt_ros import InputError, run


@pytest.mark.parametrize(
    ("case", "cost", "price"),
    [("30_as", 767.60, 3.3905), ("24_ieee_rts", 61001.24, 49.674), ("118_ieee", 93026.73, 25.7584)],
)
def test_dispatch_has_the_published_costs_on_a_directed_ring(case, cost, price):
    keys = {"problem.data": public_data(f"pglib_dispatch/pglib_opf_case{case}.m"), "fleet.size": 7}
    result = run("dispatch", set=keys)
    assert figures(result)["cost"] == pytest.approx(cost, rel=1e-5)
    assert result.x == pytest.approx(np.full((7, 1), price), rel=1e-4)
    problem, outputs = (
        posed("dispatch", keys),
        [agent["units"] for agent in result.summary["agents"]],
    )
    assert sum(unit["mw"] for own in outputs for unit in own) == pytest.approx(
        problem.demand.sum(), abs=1e-6
    )
    for units, own in zip(problem.units, outputs, strict=True):
        for unit, output in zip(units, own, strict=True):
            assert unit.least <= output["mw"] <= unit.least + unit.segments[:, 0].sum() + 1e-9


@pytest.mark.parametrize("demand", [70, 130, 400, 560])
def test_dispatch_with_mixed_costs_is_cvxpys(demand):
    p = cp.Variable(5)
    cost = 0.04 * p[0] ** 2 + 18 * p[0] + 200 + 0.08 * p[1] ** 2 + 15 * p[1] + 120 + 12 * p[2]
    cost += cp.maximum(22 * p[3] + 30, 35 * p[3] - 620) + 0.1 * p[4] ** 2 + 26 * p[4] + 50
    limits = [cp.sum(p) == demand, p >= [40, 20, 0, 10, 0], p <= [200, 120, 80, 100, 60]]
    best = cp.Problem(cp.Minimize(cost), limits).solve(cp.CLARABEL)
    assert figures(run("dispatch", set={"dispatch.demand": demand}))["cost"] == pytest.approx(
        best, rel=1e-6
    )


def test_a_demand_that_cannot_be_met_is_refused():
    with pytest.raises(InputError, match=r"561 MW cannot be met.* from 70 to 560 MW"):
        run("dispatch", set={"dispatch.demand": 561})
