"""Carries the messages of `CommonStart`, on a topic that an earlier release does not read."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

from std_msgs.msg import Float64MultiArray

from dist_opt_ros.core import AsyncPeer, Packet
from dist_opt_ros.core.clocks.common_start import RATE, CommonStart
from dist_opt_ros.core.hosting import Notice
from dist_opt_ros.core.streams import Stream
from dist_opt_ros.ros.codec import BadMessage, decode, encode
from dist_opt_ros.ros.fleet_node import SENSOR
from dist_opt_ros.ros.onboard.node import TaskNode
from .notices import clocks_of

DISCOVERY = 3.0
"""Seconds by which one topic of a node may be found later than another."""


class StartLink:
    """Calls `decide` once, with the number of samples to pass over."""

    def __init__(self, node: TaskNode, stream: Stream, decide: Callable[[int], None]) -> None:
        self._node, self._decide, self._name = node, decide, f"{node.task.name}/time"
        self.start = CommonStart(clocks_of(node), stream.period, node.agent, stream.is_clock_shared)
        self.is_decided = self.is_needless = False
        """It is needless once all UAVs have decided."""
        self._began = self._last_alike = node.seconds()
        self._publisher = node.output(Float64MultiArray, self._name, SENSOR)
        host = node.agent, self._send, node.serve, node.fleet
        program = partial(self.start.run, self._finish)
        self._peer = AsyncPeer(program, node.agents.network, *host, rate=RATE, simulated=False)
        for sender in self._peer.neighbours:
            topic = node.topic(sender, self._name)
            node.create_subscription(Float64MultiArray, topic, partial(self._hear, sender), SENSOR)
        node.every(1 / RATE, self._tick)

    def _send(self, packet: Packet) -> None:
        self._publisher.publish(encode(packet))

    def _hear(self, sender: int, message: Float64MultiArray) -> None:
        with suppress(BadMessage):
            self._peer.receive(sender, decode(message))

    def _tick(self) -> None:
        if not self.is_needless:
            self._peer.tick()
            if not self.is_decided and self._is_in_vain():
                text = (
                    "The UAVs agreed on no first sample. Readings are paired from each one's own."
                )
                self._node.serve(Notice("start", text, is_fault=True))
                self._finish(0)

    def _is_in_vain(self) -> bool:
        """If a UAV is missing, the rounds that follow will say which."""
        node, now = self._node, self._node.seconds()
        if node.awaits_start:
            self._began = now
        if not any(
            node.count_publishers(node.topic(uav, f"{node.task.name}/state"))
            > node.count_publishers(node.topic(uav, self._name))
            for uav in range(node.scenario.fleet.size)
        ):
            self._last_alike = now
        waited = now - self._began > 0.9 * node.scenario.network.timeout
        return waited or now - self._last_alike > DISCOVERY

    def _finish(self, early: int) -> None:
        if not self.is_decided:
            self.is_decided = True
            self._decide(early)
