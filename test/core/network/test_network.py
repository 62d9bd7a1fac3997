import networkx as nx
import numpy as np
import pytest
from helpers import ONE_WAY_EDGES, results_of
from hypothesis import given
from hypothesis import strategies as st

from dist_opt_ros.core.agreement import average, largest
from dist_opt_ros.core.drivers.events import run_peers
from dist_opt_ros.core.drivers.stacked import run_stacked
from dist_opt_ros.core.network.topology import Network
from dist_opt_ros.core.requests import Budget, Max, Mix
from dist_opt_ros.core.settings import NetworkSettings
from dist_opt_ros.errors import InputError, RunError


def network(graph, size, seed=0, **settings):
    return Network(NetworkSettings(graph=graph, **settings), size, seed)


def as_networkx(net):
    return nx.from_scipy_sparse_array(net.hears.T, create_using=nx.DiGraph)


@st.composite
def connected(draw, directed):
    size = draw(st.integers(2, 12))
    order = draw(st.permutations(range(size)))
    ring = [[order[i - 1], order[i]] for i in range(0 if directed else 1, size)]
    extra = draw(st.lists(st.lists(st.integers(0, size - 1), min_size=2, max_size=2), max_size=15))
    return {"graph": ring + extra, "size": size, "directed": directed}


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("ring", nx.cycle_graph(12)),
        ("line", nx.path_graph(12)),
        ("star", nx.star_graph(11)),
        ("grid", nx.grid_2d_graph(3, 4)),
        ("complete", nx.complete_graph(12)),
        ("directed_ring", nx.cycle_graph(12, nx.DiGraph)),
    ],
)
def test_named_graphs_are_those_of_networkx(name, expected):
    net = network(name, 12)
    assert nx.is_isomorphic(as_networkx(net), expected.to_directed())
    assert net.diameter == nx.diameter(expected)


def test_an_edge_runs_from_its_first_uav_to_its_second():
    assert network(ONE_WAY_EDGES, 5, directed=True).neighbours(0) == [3, 4]


def test_a_geometric_graph_is_connected_and_follows_the_seed():
    first, again, other = (network("geometric", 40, seed) for seed in (1, 1, 2))
    assert nx.is_strongly_connected(as_networkx(first))
    assert (first.hears != again.hears).nnz == 0
    assert (first.hears != other.hears).nnz > 0


def test_large_graphs_get_safe_bounds_without_dense_matrices():
    net = network("ring", 2000)
    assert 1000 <= net.diameter <= 2000
    assert net.gap == pytest.approx(2 / 3 * (1 - np.cos(2 * np.pi / 2000)), rel=1e-4)


@given(connected(False), st.sampled_from(["metropolis", "lazy_metropolis", "laplacian"]))
def test_two_way_weights_are_symmetric_and_stochastic(graph, rule):
    net = network(**graph, weights=rule)
    weights = net.links.matrix(net.weights).toarray()
    assert np.allclose(weights, weights.T)
    assert np.allclose(weights.sum(axis=1), 1)
    assert ((weights > 0) == (net.hears.toarray() + np.eye(net.size) > 0)).all()


@given(connected(True))
def test_balanced_weights_are_doubly_stochastic_on_any_digraph(graph):
    net = network(**graph, weights="balanced")
    weights = net.links.matrix(net.weights).toarray()
    assert np.allclose([weights.sum(axis=0), weights.sum(axis=1)], 1)
    assert ((weights > 0) == (net.hears.toarray() + np.eye(net.size) > 0)).all()


@given(st.booleans().flatmap(connected), st.integers(0, 99))
def test_agents_agree_on_the_mean_and_the_maximum(graph, seed):
    net = network(**graph)
    values = np.random.default_rng(seed).normal(size=(net.size, 3)) * [1e-9, 1, 1e9]
    (mean,) = run_stacked(average(net.everyone(), values), net)
    (top,) = run_stacked(largest(net.everyone(), values), net)
    assert (np.abs(mean - values.mean(axis=0)) <= 1e-14 * np.abs(values).max(axis=0)).all()
    assert (top == values.max(axis=0)).all()


@pytest.mark.parametrize("agree", [average, largest])
@given(st.booleans().flatmap(connected), st.integers(0, 99))
def test_a_sweep_that_is_skipped_gives_the_bits_and_the_rounds_of_one_that_is_sent(
    agree, graph, seed
):
    net, budget = network(**graph), Budget(10**6)
    values = np.random.default_rng(seed).normal(size=(net.size, 3)) * [1e-9, 1, 1e9]
    (skipped,) = run_stacked(budget.spend(agree(net.everyone(), values)), net)
    for peer in run_peers([agree(net.only(i), values[[i]]) for i in range(net.size)], net):
        assert (peer.result[0].tolist(), peer.traffic.sent) == (skipped.tolist(), budget.rounds)
    assert net.diameter <= budget.rounds <= 2 * net.diameter


@pytest.mark.parametrize("request_kind", [Mix, Max])
def test_news_travels_one_link_a_round(request_kind):
    def flood(x):
        for _ in range(2):
            x = yield request_kind(x)
        return x.item()

    net = network("line", 6)
    results = results_of([flood(np.array([[float(i == 0)]])) for i in range(6)], net)
    assert [value > 0 for value in results] == [True] * 3 + [False] * 3


def test_a_wait_that_cannot_end_is_an_error():
    def talk(rounds):
        for _ in range(rounds):
            yield Mix(np.zeros((1, 1)))

    with pytest.raises(RunError, match="uav1 wait"):
        results_of([talk(1), talk(2)], network("line", 2))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"graph": [[0, 1], [2, 3]]}, "disconnected.*uav0 and uav2"),
        ({"graph": [[0, 1], [1, 2], [2, 3]], "directed": True}, "disconnected"),
        ({"graph": "geometric", "radius": 0.01}, "Raise network.radius"),
        ({"graph": [[0, 4]]}, "names UAV 4"),
        ({"graph": "directed_ring", "weights": "metropolis"}, "needs two-way links"),
    ],
)
def test_unusable_graphs_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        network(size=4, **settings)
