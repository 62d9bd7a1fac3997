"""The swarm's count of rounds, on peers that no host tells the time."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from dist_opt_ros.core import AsyncPeer, Outcome
from dist_opt_ros.core.hosting import Notice
from dist_opt_ros.flight.scans import Scan, Sense
from dist_opt_ros.scenario.loading import FleetFile

TASKS = pytest.mark.parametrize("task", ["tracking", "optimization"])


class Line:
    """uav0, uav1 and uav2 in a row. `tamper` may change what uav1 sends."""

    def __init__(self, task, up=range(3)):
        sections = {"problem": {"values": [1, 2, 6]}, "tracking": {"steps": 1000}}
        sections |= {
            "area": {"width": 8, "height": 8},
            "network": {"mode": "async", "graph": "line"},
        }
        scenario = FleetFile(sections).scenario
        self.task, self.network = scenario.tasks[task], scenario.topology
        self.peers, self.notices, self.outcomes = {}, [], {}
        self.tamper, self.is_cut = lambda packet: [packet], lambda sender, agent: False
        for agent in up:
            self.start(agent)

    def start(self, agent):
        program = partial(self.task.program, self.network.only(agent))
        host = agent, self._send, partial(self._serve, agent)
        self.peers[agent] = AsyncPeer(program, self.network, *host, rate=5, simulated=False)

    def run(self, rounds, agents=range(3)):
        for _ in range(rounds):
            for agent in self.peers.keys() & set(agents):
                self.peers[agent].tick()
        return [self.peers[agent].clock for agent in sorted(self.peers)]

    def _send(self, packet):
        for sent in self.tamper(packet) if packet.sender == 1 else [packet]:
            for agent, peer in self.peers.items():
                if packet.sender in peer.neighbours and not self.is_cut(packet.sender, agent):
                    peer.receive(packet.sender, sent)

    def _serve(self, agent, request):
        if isinstance(request, Notice):
            self.notices.append(request)
        elif isinstance(request, Outcome):
            self.outcomes[agent] = request
        return Scan(np.full(2, 3.0 * agent), np.ones(29)) if isinstance(request, Sense) else None


def claiming(packet, clock, **fields):
    return replace(packet, arrays=packet.arrays | {"clock": np.array(float(clock))}, **fields)


@TASKS
@pytest.mark.parametrize("after", [0, 20])
@pytest.mark.parametrize(
    "wild",
    [
        lambda p: [claiming(p, 1.8e9)],
        lambda p: [claiming(p, 999)],
        lambda p: [claiming(p, 50)] * 3,
        lambda p: [claiming(p, 0)],
        lambda p: [claiming(p, 900, start_id=5, round=900)],
        lambda p: [replace(p, round=10**12)],
    ],
)
def test_one_wild_message_neither_skips_rounds_nor_cuts_its_sender_off(task, after, wild):
    line = Line(task)
    line.run(after)
    line.tamper = wild
    line.run(1)
    line.tamper, received = lambda packet: [packet], line.peers[0].traffic.received[1]
    assert line.run(10) == [after + 10] * 3
    assert line.peers[0].traffic.received[1] >= received + 9


@TASKS
def test_a_neighbour_whose_count_stays_wild_is_heard_but_not_followed(task):
    line = Line(task)
    line.run(20)
    line.tamper = lambda packet: [claiming(packet, packet.arrays["clock"] + 40)]
    assert line.run(100) == [119] * 3
    assert all(peer.roster.is_whole for peer in line.peers.values())
    assert line.notices[0].is_fault and "uav1 has leapt" in line.notices[0].text


def test_no_newcomer_follows_a_count_that_is_past_the_end_of_the_mission():
    line = Line("tracking")
    line.tamper = lambda packet: [claiming(packet, packet.arrays["clock"] + 1.8e9)]
    assert line.run(10) == [9] * 3


@TASKS
def test_late_joiners_and_a_restarted_uav_catch_up(task):
    line = Line(task, up=[0])
    line.run(60)
    line.start(1), line.start(2)
    line.is_cut = lambda sender, agent: 0 in (sender, agent)
    assert line.run(15) == [74, 14, 14]
    line.is_cut = lambda sender, agent: False
    assert line.run(5) == [79] * 3
    line.start(0)
    assert line.run(4) == pytest.approx([83] * 3, abs=1)
    assert "Caught up with uav1" in line.notices[-1].text


@TASKS
def test_a_uav_that_was_stalled_catches_up(task):
    line = Line(task)
    line.run(10)
    line.run(50, agents=[1, 2])
    assert line.run(2) == pytest.approx([61] * 3, abs=1)


def test_nodes_of_very_different_rates_keep_one_count_and_agree():
    line = Line("optimization")
    for _ in range(150):
        line.run(7, agents=[0])
        clocks = line.run(1)
    assert min(clocks) >= 1199 - 16 and not any(notice.is_fault for notice in line.notices)
    assert line.outcomes[2].own["x"][0] == pytest.approx([3])
