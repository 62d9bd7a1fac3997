"""The drivers agree. Agents that are run one by one have only their own data, so none can cheat."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import ONE_WAY_EDGES, results_of, world_of

from dist_opt_ros.core.drivers.stacked import run_stacked
from dist_opt_ros.core.hosting import Compute
from dist_opt_ros.core.streams import Read
from dist_opt_ros.missions.registry import ALL_METHODS
from dist_opt_ros.optimize.catalogue import METHODS
from dist_opt_ros.optimize.entry import Need
from dist_opt_ros.scenario.loading import FleetFile

PRIVATE_BOXES = [{"upper": 0.3}, {}, {"lower": -0.2}, {}, {}]


def scenario_for(needs, **sections):
    """The hardest network that `needs` allow."""
    two_way = not {Need.SYMMETRIC, Need.UNDIRECTED, Need.TREE}.isdisjoint(needs)
    network = {"graph": ONE_WAY_EDGES[: 4 if Need.TREE in needs else None], "directed": not two_way}
    if Need.STATIC not in needs:
        network["uptime"] = 0.7
        network["directed"] &= Need.DOUBLY_STOCHASTIC not in needs
    return FleetFile({"network": network | {"discover": True}, **sections}).scenario


def both_ways(scenario, task, serve=lambda agents, request: None):
    network = scenario.topology
    everyone = scenario.tasks[task].program(network.everyone())
    stacked = run_stacked(everyone, network, lambda request: serve(slice(None), request))
    # Each has a copy of the scenario, and so nothing that another has read.
    programs = [replace(scenario).tasks[task].program(network.only(i)) for i in range(network.size)]
    delay = np.random.default_rng(0).exponential  # so messages overtake each other
    return stacked, results_of(
        programs, network, lambda agent, request: serve([agent], request), delay
    )


def assert_alike(stacked, peers, key):
    assert {(peer.status, peer.common["rounds"]) for peer in peers} == {
        (stacked.status, stacked.common["rounds"])
    }
    assert np.abs(stacked.own[key]).max() > 0
    one_by_one = [peer.own[key][0] for peer in peers]
    np.testing.assert_allclose(one_by_one, stacked.own[key], rtol=1e-9, atol=1e-12, equal_nan=False)


@pytest.mark.parametrize("method", METHODS, ids=lambda method: method.name)
def test_every_method(method):
    problem = {"loss": "logistic"}
    if Need.VALUES in method.needs:
        problem = {
            "kind": "consensus",
            "rates": None if Need.STEADY in method.needs else [*range(5)],
        }
    elif Need.UNCONSTRAINED not in method.needs:
        problem["l1"] = 2
        problem["box"] = {"upper": 0.3} if Need.SHARED_SET in method.needs else PRIVATE_BOXES
    settings = {"name": method.name, "max_rounds": 700 if method.stops_itself else 200}
    scenario = scenario_for(method.needs, problem=problem, method=settings)
    assert_alike(*both_ways(scenario, "optimization"), "x")


@pytest.mark.parametrize("method", ["max_snr", "average", "dynamic_average"])
def test_every_fusion(method):
    scenario = scenario_for(
        [Need.STATIC], fusion={"method": method, "window": 100}, signal={"samples": 200}
    )
    heartbeat = world_of(scenario)

    def serve(agents, request):
        if isinstance(request, Read):
            return heartbeat.readings(request.start, request.stop)[agents]
        return None

    assert_alike(*both_ways(scenario, "fusion", serve), "weight")


APPLICATIONS = {
    Need.SAMPLED: ("robust_identification", {"robust.samples": 200}),
    Need.MINMAX: ("attacked_rendezvous", {"attack.kind": "random", "network.graph": "complete"}),
    Need.ATTACKED: (
        "attacked_rendezvous",
        {"problem": {"kind": "consensus", "unknowns": 2}, "network.graph": "complete"},
    ),
    Need.TWO_STAGE: ("two_stage", {"network.graph": "star"}),
    Need.DISPATCH: ("dispatch", {}),
}
"""Those with a plant are compared on ROS."""


@pytest.mark.parametrize(
    "method", [m for m in ALL_METHODS if m.kind in APPLICATIONS], ids=lambda m: m.name
)
def test_every_application(method):
    name, keys = APPLICATIONS[method.kind]
    options = {"iterations": 8} if "iterations" in method.options else None
    scenario = FleetFile(
        name, keys | {"method": {"name": method.name, "options": options}}
    ).scenario

    def serve(agents, request):
        return request.function() if isinstance(request, Compute) else None

    assert_alike(*both_ways(scenario, "optimization", serve), "x")
