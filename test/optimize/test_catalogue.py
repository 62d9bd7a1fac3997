"""Every method, on every class of graph and of problem that it claims, against CVXPY."""

from functools import cache

import cvxpy as cp
import numpy as np
import pytest
from helpers import worst_error, write_regression

from dist_opt_ros import InputError, run
from dist_opt_ros.optimize.catalogue import METHODS
from dist_opt_ros.optimize.entry import Need, Rate

TWO_WAY = [[0, 1], [1, 2], [2, 3], [3, 0], [0, 2]]
ONE_WAY = [[0, 1], [1, 2], [2, 3], [3, 0], [0, 2], [2, 0], [1, 3]]
NEEDS_TWO_WAY = {Need.UNDIRECTED, Need.SYMMETRIC, Need.TREE}
# Each class of graph or problem, with the needs that it does not meet.
GRAPHS = {
    "tree": ({"graph": "star"}, set()),
    "cyclic": ({"graph": TWO_WAY}, {Need.TREE}),
    "directed": ({"graph": ONE_WAY, "directed": True}, NEEDS_TWO_WAY),
    "varying": ({"graph": TWO_WAY, "uptime": 0.7, "correlation": 0.3}, {Need.TREE, Need.STATIC}),
    "varying_directed": (
        {"graph": ONE_WAY, "directed": True, "uptime": 0.7},
        NEEDS_TWO_WAY | {Need.STATIC, Need.DOUBLY_STOCHASTIC},
    ),
}
PROBLEMS = {
    "smooth": ({"loss": "huber"}, set()),
    "l1_in_a_box": ({"l1": 30, "box": {"upper": 0.8}}, {Need.UNCONSTRAINED}),
    "private_sets": (
        {"box": [{"upper": 0.8}, {}, {"lower": -0.5}, {}], "l1": 1},
        {Need.UNCONSTRAINED, Need.SHARED_SET},
    ),
}
ASKED = {Rate.ACCELERATED: 1e-4, Rate.HARMONIC: 5e-3, Rate.ROOT: 5e-2}

_random = np.random.default_rng(560)
FEATURES = _random.normal(size=(80, 3))
TARGET = FEATURES @ [1.5, -1, 0.1] + 0.5 * _random.standard_t(3, 80)
VALUES = _random.normal(2, 1, size=(4, 3))


@cache
def central(problem):
    x = cp.Variable(3)
    residual = FEATURES @ x - TARGET
    cost, inside = {
        "smooth": (cp.sum(cp.huber(residual)), []),
        "l1_in_a_box": (cp.sum_squares(residual) / 2 + 30 * cp.norm1(x), [x <= 0.8]),
        "private_sets": (cp.sum_squares(residual) / 2 + cp.norm1(x), [x <= 0.8, x >= -0.5]),
    }[problem]
    cp.Problem(cp.Minimize(cost), inside).solve(cp.OSQP, eps_abs=1e-11, eps_rel=1e-11)
    return x.value


def solve(method, graph, problem, **settings):
    keys = write_regression(FEATURES, TARGET) | PROBLEMS[problem][0]
    scenario = {"fleet": {"size": 4}, "network": GRAPHS[graph][0], "problem": keys}
    return run(scenario, set={"method": {"name": method, **settings}})


def cases(claimed):
    pairs = [(graph, "smooth") for graph in GRAPHS] + [("cyclic", p) for p in [*PROBLEMS][1:]]
    return [
        pytest.param(method, graph, problem, id=f"{method.name}-{graph}-{problem}")
        for method in METHODS
        for graph, problem in pairs
        if Need.COST in method.needs
        and claimed == (GRAPHS[graph][1] | PROBLEMS[problem][1]).isdisjoint(method.needs)
    ]


@pytest.mark.parametrize(("method", "graph", "problem"), cases(claimed=True))
def test_it_reaches_the_central_answer(method, graph, problem):
    if method.rate is Rate.BIASED:  # its error is in proportion to its step
        coarse, fine = (
            worst_error(
                solve(method.name, graph, problem, step=s, max_rounds=700).x, central(problem)
            )
            for s in (1e-2, 2e-3)
        )
        assert fine < min(coarse / 2, 0.03)
        return
    tolerance = ASKED.get(method.rate, 1e-7)
    result = solve(method.name, graph, problem, tolerance=tolerance)
    assert result.status == "converged"
    assert result.summary["notes"] == []
    assert worst_error(result.x, central(problem)) < 3 * tolerance


def test_whatever_is_not_claimed_is_refused_with_a_method_that_works():
    suggested = set()
    for method, graph, problem in (case.values for case in cases(claimed=False)):
        with pytest.raises(InputError, match=f"{method.name} needs .* Use ") as refusal:
            solve(method.name, graph, problem)
        suggested.add((str(refusal.value).split()[-1][:-1], graph, problem))
    for name, graph, problem in suggested:
        result = solve("auto", graph, problem)
        assert result.summary["tasks"]["optimization"]["method"] == name
        assert worst_error(result.x, central(problem)) < 1e-6


@pytest.mark.parametrize(
    ("method", "graph"),
    [
        pytest.param(method, graph, id=f"{method.name}-{graph}")
        for method in METHODS
        for graph, (_, unmet) in GRAPHS.items()
        if Need.VALUES in method.needs and unmet.isdisjoint(method.needs)
    ],
)
def test_consensus_finds_what_it_promises(method, graph):
    scenario = {"problem": {"values": VALUES}, "network": GRAPHS[graph][0]}
    result = run(scenario, set={"method.name": method.name})
    if method.finds == "agreement":
        assert result.status == "finished"
        assert worst_error(result.x, result.x[0]) < 1e-7
        assert (VALUES.min(axis=0) < result.x).all() and (VALUES.max(axis=0) > result.x).all()
    else:
        assert result.status == "converged"
        assert worst_error(result.x, getattr(np, method.finds)(VALUES, axis=0)) < 1e-7


@pytest.mark.parametrize(
    ("method", "options", "tolerance"),
    [
        ("aug_dgm", {"spread": 0.8}, 1e-7),
        ("next", {"decay": 0.3}, 1e-7),
        ("al_jacobi", {"inner": 4}, 1e-7),
        ("al_bg", {"growth": 0.1}, 1e-7),
        ("al_g", {"adaptive": True}, 1e-5),
        ("dgdx", {"schedule": "harmonic"}, 1e-3),
        ("dgd", {"decay": 0.6}, 1e-2),
        ("netprox", {"model": "quadratic"}, 5e-3),
        ("netprox", {"model": "exact"}, 5e-3),
        ("d_nc", {"decay": 0.5}, 1e-4),
        ("md_nc", {"decay": 0.5, "rounds": "linear"}, 1e-4),
    ],
    ids=str,
)
def test_every_variant_reaches_it_too(method, options, tolerance):
    result = solve(method, "cyclic", "smooth", options=options, tolerance=tolerance)
    assert result.status == "converged"
    assert worst_error(result.x, central("smooth")) < 3 * tolerance
    assert (result.x != solve(method, "cyclic", "smooth", tolerance=tolerance).x).any()


@pytest.mark.parametrize(("method", "options"), [("dgd", {}), ("d_ng", {"decay": 0})])
def test_a_constant_step_that_leaves_an_error_is_not_called_converged(method, options):
    result = solve(method, "cyclic", "l1_in_a_box", options=options)
    assert result.status == "not_converged"
    assert "come to rest" in result.summary["reason"]
    assert 1e-4 < worst_error(result.x, central("l1_in_a_box")) < 0.3


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        (
            "d_ng",
            {"decai": 1},
            "method.options.decai: d_ng has no such option. Did you mean 'decay'",
        ),
        ("d_ng", {"decay": 2}, "a number from 0 to 1"),
        ("d_ng", {"decay": float("nan")}, "a number from 0 to 1"),
        ("al_bg", {"inner": 0.5}, "a whole number"),
        ("netprox", {"model": "cubic"}, "one of linear, quadratic, exact"),
        ("aug_dgm", {"idle": True}, "no such option"),
        ("auto", {"decay": 1}, "Give its method.name"),
    ],
)
def test_a_bad_option_is_refused(method, options, message):
    with pytest.raises(InputError, match=message):
        solve(method, "cyclic", "smooth", options=options)
