"""What all nodes share: the fleet file, the names of topics, and their quality of service."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from std_msgs.msg import Float64MultiArray

from dist_opt_ros.core.drivers.endpoint import Packet
from dist_opt_ros.core.reports import Trace
from dist_opt_ros.core.settings import uav_name
from dist_opt_ros.errors import InputError
from dist_opt_ros.ros.codec import PacketCodec
from dist_opt_ros.scenario.loading import FleetFile

SENSOR = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
"""For inputs, because it matches a publisher of any reliability."""
NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
"""For inputs of which a backlog would pass for news."""
TRACE_DEPTH = 4000
END = "end"
"""The kind of the last trace on a topic."""
RADIO = "radio"
"""The kind of the trace that counts a node's messages."""


def latched(depth: int = 1) -> QoSProfile:
    """Reliable, and kept for those who join late."""
    return QoSProfile(depth=depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class FleetNode(Node):
    def __init__(self, name: str, **options: Any) -> None:
        # Parameters are read once, and their services would triple what discovery has to match.
        super().__init__(name, start_parameter_services=False, **options)
        self.fleet = 0
        """The digest that marks the messages of this fleet."""
        # The system's clock can be set back, which would stall every timer.
        is_simulated = self.get_parameter("use_sim_time").value
        self._timers_clock = (
            self.get_clock() if is_simulated else Clock(clock_type=ClockType.STEADY_TIME)
        )
        root, _, last = self.get_namespace().rpartition("/")
        numbered = re.fullmatch(r"uav(\d+)", last)
        self.uav_of_namespace = int(numbered[1]) if numbered else None
        self._root = root if numbered else self.get_namespace().rstrip("/")

    def fleet_file(self) -> FleetFile:
        if not (source := self.parameter("scenario", "")):
            raise InputError("scenario: give the fleet file, with --ros-args -p scenario:=FILE.")
        return FleetFile(source)

    def parameter(self, name: str, default: Any) -> Any:
        given: Parameter | None = self._parameter_overrides.get(name)
        if given and not isinstance(given.value, type(default)):
            raise InputError(
                f"{name}: must be of type {type(default).__name__}, not {given.value!r}."
            )
        return self.declare_parameter(name, default).value

    def own_number(self, size: int) -> int:
        named = self.uav_of_namespace
        agent: int = self.parameter("uav", -1 if named is None else named)
        if not 0 <= agent < size:
            raise InputError(
                f"uav: must be from 0 to {size - 1}. Give it with "
                "--ros-args -p uav:=N, or start the node in the namespace /uavN."
            )
        return agent

    def topic(self, owner: int | str, name: str) -> str:
        """A topic of a UAV, the `world` or the `swarm`, in the namespace that the fleet shares."""
        return f"{self._root}/{owner if isinstance(owner, str) else uav_name(owner)}/{name}"

    def tracer(self, topic: str, sender: int = 0) -> Callable[[Trace | None], None]:
        """A function that publishes traces. None marks the end."""
        publisher = self.create_publisher(Float64MultiArray, topic, latched(TRACE_DEPTH))
        wire = PacketCodec()

        def publish(trace: Trace | None) -> None:
            trace = trace or Trace(END, 0, np.zeros(1))
            arrays = {trace.kind: np.asarray(trace.values[0])}
            publisher.publish(wire.write(Packet(self.fleet, sender, 0, trace.index, arrays)))

        return publish

    def seconds(self) -> float:
        return self._timers_clock.now().nanoseconds / 1e9

    def every(self, seconds: float, callback: Callable[[], None]) -> None:
        self.create_timer(seconds, callback, clock=self._timers_clock)

    def close(self, failure: str | None) -> None:
        """Called once before the process ends, with the reason if that is a failure."""
