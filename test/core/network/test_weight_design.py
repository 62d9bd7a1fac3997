from itertools import islice, product

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dist_opt_ros.core.network.topology import Network
from dist_opt_ros.core.network.weight_design import RandomLinks, broadcast_rate, broadcast_shares
from dist_opt_ros.core.settings import NetworkSettings
from dist_opt_ros.optimize.methods.mixing import ticks


def network(size, seed=580, graph="geometric", **keys):
    return Network(NetworkSettings(graph=graph, **keys), size, seed)


def dense(net, weights=None):
    return net.links.matrix(net.weights if weights is None else weights).toarray()


@pytest.mark.parametrize("graph", ["geometric", "line", "star"])
def test_the_fastest_weights_are_as_fast_as_those_of_cvxpy(graph):
    net = network(12, graph=graph, weights="fastest")
    w = cp.Variable((12, 12), symmetric=True)
    apart = 1 - np.eye(12) - net.hears.toarray()
    rules = [w >= 0, cp.sum(w, axis=1) == 1, cp.multiply(apart, w) == 0]
    best = cp.Problem(cp.Minimize(cp.sigma_max(w - 1 / 12)), rules).solve(cp.CLARABEL)
    assert dense(net).min() > -1e-12
    assert 1 - np.linalg.norm(dense(net) - 1 / 12, 2) == pytest.approx(1 - best, rel=0.02)


@pytest.mark.parametrize(("uptime", "correlation"), [(0.3, 0.0), (0.7, 0.4)])
def test_on_a_complete_graph_the_weights_are_jakovetics_closed_form(uptime, correlation):
    net = network(
        8, graph="complete", weights="probability", uptime=uptime, correlation=correlation
    )
    expected = 1 / (8 * uptime + (1 - uptime) * (2 + correlation * 6))
    assert net.weights[~net.links.loop] == pytest.approx(expected, rel=1e-3)


def test_the_rate_is_that_of_all_outcomes_and_its_slope_is_right():
    net, random = network(4, graph=[[0, 1], [1, 2], [2, 3], [0, 2]]), np.random.default_rng(581)
    outcomes, chances = np.array(list(product([0.0, 1], repeat=4))), random.dirichlet(np.ones(16))
    model = RandomLinks(net.links, chances @ outcomes, outcomes.T * chances @ outcomes)
    weights = random.uniform(0.1, 0.5, 4)
    matrices = [
        dense(net, net.links.keep_the_rest(net.links.on_arcs(weights * up))) for up in outcomes
    ]
    second = sum(p * w @ w for p, w in zip(chances, matrices, strict=True))
    rate, slope = model.rate(weights)
    assert rate == pytest.approx(np.linalg.eigvalsh(second - 1 / 4)[-1])
    assert [(model.rate(weights + h)[0] - rate) / 1e-7 for h in 1e-7 * np.eye(4)] == pytest.approx(
        slope, abs=1e-5
    )


def test_broadcast_shares_are_balanced_and_near_the_optimum_of_cvxpy():
    net = network(7)
    links, centring = net.links, np.eye(7) - 1 / 7
    c, top = cp.Variable((7, 7)), cp.Variable()
    moves = [
        centring @ (np.eye(7) - cp.diag(c[:, j]) + c[:, [j]] @ np.eye(7)[[j]]) for j in range(7)
    ]
    rules = [cp.multiply(1 - net.hears.toarray(), c) == 0, cp.sum(c, axis=0) == cp.sum(c, axis=1)]
    cp.Problem(cp.Minimize(top), [*rules, cp.sigma_max(cp.vstack(moves)) <= top]).solve(cp.CLARABEL)
    best = top.value**2 / 7
    assert broadcast_rate(links, c.value[links.receiver, links.sender])[0] == pytest.approx(
        best, rel=1e-5
    )
    shares = broadcast_shares(links)
    assert links.into(shares) == pytest.approx(links.out_of(shares))
    assert 1 - broadcast_rate(links, shares)[0] == pytest.approx(1 - best, rel=0.01)


def test_links_are_up_with_their_own_chances_and_correlation():
    net = network(3, graph=[[2, 1], [0, 1]], uptime=[0.3, 0.8], correlation=0.5)
    up = np.array([dense(net, g.up * 1.0)[1, [2, 0]] for g in islice(net.schedule(), 4000)])
    assert up.mean(axis=0) == pytest.approx([0.3, 0.8], abs=0.02)
    assert np.cov(up.T)[0, 1] == pytest.approx(0.5 * 0.3 * 0.2, abs=0.01)


@given(st.integers(0, 999), st.sampled_from(["metropolis", "lazy_metropolis", "laplacian", 0.1]))
def test_every_rounds_weights_are_stochastic_and_use_only_links_that_are_up(seed, rule):
    net = network(8, seed, weights=rule, uptime=0.5)
    for graph, weights in islice(zip(net.schedule(), net.mixing(), strict=True), 5):
        matrix = dense(net, weights)
        assert np.allclose(matrix, matrix.T) and np.allclose(matrix.sum(axis=1), 1)
        assert ((weights > 0) == graph.up | net.links.loop).all()
        assert np.allclose(
            [dense(net, graph.push).sum(axis=0), dense(net, graph.pull).sum(axis=1)], 1
        )


def test_clocks_ring_at_rate_one_and_never_together_on_a_resource():
    clocks, resources = np.array([0, 1, 1, 2, 3]), np.array([0, 0, 1, 1, 2])
    rings = np.array(list(ticks(clocks, resources, np.random.default_rng(582), 2000)))
    assert rings.sum(axis=0) == pytest.approx([2000] * 4, rel=0.07)
    assert not (rings[:, 1] & (rings[:, 0] | rings[:, 2])).any()
    assert len(rings) < 0.7 * rings.sum()
