import networkx as nx
import numpy as np
import pytest
from helpers import ONE_WAY_EDGES, results_of, worst_error

from dist_opt_ros import run
from dist_opt_ros.core.network.topology import Network
from dist_opt_ros.core.settings import NetworkSettings
from dist_opt_ros.optimize.discovery import discover, distances, spectrum_of, steepest_curvature
from dist_opt_ros.optimize.problems.regression import Squared
from dist_opt_ros.studies.papers.setups import regression

NETWORKS = [
    Network(NetworkSettings(graph=graph, directed=isinstance(graph, list)), size, 590)
    for graph, size in [
        ("line", 9),
        ("star", 6),
        ("complete", 4),
        ("geometric", 25),
        ("ring", 1),
        ("ring", 2),
        ("directed_ring", 7),
        (ONE_WAY_EDGES, 5),
    ]
]
each_network = pytest.mark.parametrize("net", NETWORKS, ids=lambda net: str(net.settings.graph))


@each_network
def test_all_find_the_size_and_the_diameter_from_a_loose_bound_alone(net):
    programs = [distances(np.array([2 * i + 1]), at_most=64) for i in range(net.size)]
    graph = nx.from_scipy_sparse_array(net.hears, create_using=nx.DiGraph)
    for agent, (farthest, hops) in enumerate(results_of(programs, net)):
        assert dict(enumerate(farthest)) == nx.eccentricity(graph)
        assert dict(enumerate(hops[0])) == nx.shortest_path_length(graph, agent)


@each_network
def test_all_find_the_tree_that_the_fleet_file_gives(net):
    programs = [discover(net.only(i), with_spectrum=False) for i in range(net.size)]
    for agents in results_of(programs, net):
        found = agents.network.tree
        assert (found.parent.tolist(), found.reach) == (net.tree.parent.tolist(), net.tree.reach)


@each_network
def test_all_find_the_spectral_gap(net):
    programs = [
        spectrum_of(net.weights, np.array([i]), net.size, net.diameter) for i in range(net.size)
    ]
    ((low, high),) = set(results_of(programs, net))
    others = np.sort(np.linalg.eigvals(net.links.matrix(net.weights).toarray()).real)[:-1]
    assert [low, 1 - high] == pytest.approx(
        [others[0], 1 - others[-1]] if net.size > 1 else [0, 1], 1e-3, 1e-9
    )


def test_all_find_the_steepest_curvature():
    net, rows = NETWORKS[0], np.random.default_rng(591).normal(size=(9, 4, 3))
    own = [regression(rows[[i]], np.zeros((1, 4)), Squared()) for i in range(9)]
    found = results_of([steepest_curvature(own[i], net.only(i)) for i in range(9)], net)
    assert found == pytest.approx([np.linalg.norm(rows, 2, axis=(1, 2)).max() ** 2] * 9)


@pytest.mark.parametrize("method", ["extra", "newton"])
def test_a_run_can_rest_on_what_it_has_discovered(monkeypatch, method):
    keys = {"fleet.size": 12, "network.graph": "geometric", "method.name": method}
    known = run("optimization", set=keys)
    monkeypatch.delattr("dist_opt_ros.core.network.topology.diameter_bound")
    monkeypatch.delattr("dist_opt_ros.core.network.topology.hops_to_centre")
    monkeypatch.delattr("dist_opt_ros.core.network.topology._eigenvalue_bounds")
    monkeypatch.setattr(
        "dist_opt_ros.missions.optimization.evaluation.central_answer", lambda problem: None
    )
    discovered = run("optimization", set=keys | {"network.discover": True})
    assert worst_error(discovered.x, known.x[0]) < 1e-7
    assert discovered.summary["rounds"] > known.summary["rounds"]
