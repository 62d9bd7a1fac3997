"""A peer drops and counts what is wrong with a message, and goes on as if it had never come."""

from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np
import pytest

from dist_opt_ros.core.drivers.endpoint import DropReason, Packet
from dist_opt_ros.core.drivers.events import async_peers, turns
from dist_opt_ros.core.drivers.peer import Peer
from dist_opt_ros.core.hosting import Outcome
from dist_opt_ros.core.requests import Mix
from dist_opt_ros.core.streams import LiveWindows, NextWindow, Stream
from dist_opt_ros.flight.scans import Scan, Sense
from dist_opt_ros.scenario.loading import FleetFile, digest


class Swarm:
    """Three asynchronous peers on a line, with what uav1 last sent to uav0."""

    def __init__(self, task):
        with open("sensors.csv", "w") as file:
            file.write("a,b,c\n" + "".join(f"{k % 3},{k % 5},{k % 7}\n" for k in range(200)))
        sections = {"problem": {"values": [1, 2, 6]}, "tracking": {"steps": 5000}}
        sections |= {"fusion": {"data": "sensors.csv"}, "area": {"width": 12, "height": 12}}
        network = {"mode": "async", "graph": "line"}
        scenario = FleetFile(sections | {"network": network}).scenario
        self.task, self.network = scenario.tasks[task], scenario.topology
        starts = [partial(self.task.program, self.network.only(agent)) for agent in range(3)]
        self.peers = async_peers(starts, self.network, self._serve, 20)
        self.outcomes, self._turns = {}, turns(self.network, 20)
        self.receive = partial(self.peers[0].receive, 1)
        self.peers[0].receive = self._overhear
        self.run(20)

    def run(self, rounds):
        for _, agent in islice(self._turns, 3 * rounds):
            self.peers[agent].tick()

    def _overhear(self, sender, packet):
        self.last = packet
        self.receive(packet)

    def _serve(self, agent, request):
        if isinstance(request, Outcome):
            self.outcomes[agent] = request
        elif isinstance(request, NextWindow):
            return self.task.handlers(self.network.only(agent))[NextWindow](request)
        return Scan(np.full(2, 3.0 * agent), np.ones(29)) if isinstance(request, Sense) else None


def with_array(packet, name, array):
    return replace(packet, round=packet.round + 1, arrays=packet.arrays | {name: array})


@pytest.mark.parametrize("task", ["optimization", "tracking", "fusion"])
def test_each_kind_of_bad_message_is_counted(task):
    swarm = Swarm(task)
    last, traffic = swarm.last, swarm.peers[0].traffic
    received = traffic.received.total()
    swarm.receive(last)
    swarm.receive(replace(last, round=last.round - 3))
    swarm.receive(replace(last, fleet=9))
    swarm.receive(replace(last, sender=2))
    swarm.receive(replace(last, arrays={}))
    for name, array in last.arrays.items():
        swarm.receive(with_array(last, name, np.ones((*array.shape, 2))))
        swarm.receive(
            with_array(
                last,
                name,
                np.full((max(1, len(array)), *array.shape[1:]) if array.ndim else (), np.nan),
            )
        )
    arrays = len(last.arrays)
    assert traffic.received.total() == received
    assert traffic.dropped == {
        DropReason.STALE: 2,
        DropReason.FLEET: 1,
        DropReason.SENDER: 1,
        DropReason.SIZE: 1 + arrays,
        DropReason.VALUE: arrays,
    }


@pytest.mark.parametrize("task", ["optimization", "tracking", "fusion"])
def test_nonsense_that_is_well_formed_crashes_no_one_and_gives_no_wrong_verdict(task):
    swarm, random = Swarm(task), np.random.default_rng(710)
    for _ in range(150):
        name = random.choice([name for name in swarm.last.arrays if name != "clock"])
        array = swarm.last.arrays[name]
        shape = (3, array.shape[1]) if name == "entries" else array.shape
        noise = random.choice([0, -1, 2.5, 7, 1e9, -1e18, 1e200], shape)
        kept = np.resize(array, shape) if array.size else np.ones(shape)
        swarm.receive(
            with_array(swarm.last, name, np.where(random.random(shape) < 0.3, noise, kept))
        )
        swarm.run(1)
    received = swarm.peers[0].traffic.received[1]
    swarm.run(300)
    assert swarm.peers[0].traffic.received[1] > received + 200
    assert all(peer.roster.is_whole for peer in swarm.peers)
    if task == "optimization":
        for outcome in swarm.outcomes.values():
            assert outcome.status != "converged" or outcome.own["x"][0] == pytest.approx([3])


def test_a_restarted_sender_is_heard_at_once_and_its_former_self_no_more():
    swarm = Swarm("optimization")
    old, traffic = swarm.last, swarm.peers[0].traffic
    swarm.receive(replace(old, start_id=5, round=1))
    assert not traffic.dropped
    swarm.receive(replace(old, round=old.round + 1))
    assert traffic.dropped == {DropReason.STALE: 1}


def test_in_lockstep_bad_messages_leave_the_round_open():
    def mix():
        return (yield Mix(np.array([[2.0]])))

    network = FleetFile({"problem": {"values": [1, 2]}}).scenario.topology
    peer = Peer(mix(), network, 0, lambda packet: None, lambda request: None)
    good = Packet(0, 1, 77, 0, {"array0": np.array([[6.0]])})
    peer.receive(1, replace(good, arrays={"array0": np.ones((1, 2))}))
    peer.advance()
    for bad in (replace(good, round=10**6), replace(good, fleet=3), replace(good, arrays={})):
        peer.receive(1, bad)
    assert not peer.advance()
    peer.receive(1, good)
    assert peer.advance() and peer.result == [[4]]
    assert peer.traffic.dropped == {DropReason.SIZE: 2, DropReason.STALE: 1, DropReason.FLEET: 1}


def test_the_digest_covers_what_uavs_must_share_and_not_their_paths():
    def of(**keys):
        return digest(FleetFile({"problem": {"data": "a.csv", "target": "y"}}, keys).scenario)

    assert of() == of(**{"problem.data": "/other/b.csv", "network.rate": 5, "name": "mine"})
    assert len({of(), of(seed=1), of(**{"problem.l2": 1}), of(**{"network.graph": "line"})}) == 4


def test_live_windows_follow_their_stamps_through_gaps_and_a_clock_that_jumps_back():
    live, epoch = LiveWindows(Stream(40, 0.5, 4, output="fused")), 1_800_000_000
    for start, values in [(1, [1, 2, 3, 4]), (3, [3, 4]), (7, [7]), (-4000, [8, 9, 10, 11])]:
        live.add(epoch + 0.5 * (start + np.arange(len(values))), np.array(values, dtype=float))
    whole = list(iter(live.pop, None))
    assert [window.number - epoch // 2 for window in whole] == [0, 1, -1000]
    assert [window.read.start for window in whole] == [0, 4, 8]
    expected = [[np.nan, 1, 2, 3], [4, np.nan, np.nan, 7], [8, 9, 10, 11]]
    np.testing.assert_equal([window.readings for window in whole], np.array(expected))
