"""What all nodes share: the fleet file, the names of topics, and their quality of service."""

import re
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from std_msgs.msg import Float64MultiArray

from dist_opt_ros.core import Packet, Trace, uav_name
from dist_opt_ros.errors import InputError
from dist_opt_ros.scenario.loading import FleetFile
from .codec import PacketCodec
from .geometry import header

SENSOR = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
"""For inputs, because it matches a publisher of any reliability."""
TRACE_DEPTH = 4000
END = "end"
"""The kind of the last trace on a topic."""
RADIO = "radio"
"""The kind of the trace that counts a node's messages."""


OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR
Finding = tuple[str, bytes, str, dict[str, str]]
"""On a node's health: the subject, the level, the text, and figures by name."""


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
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self._timers_clock = self.get_clock() if is_simulated else steady
        root, _, last = self.get_namespace().rpartition("/")
        numbered = re.fullmatch(r"uav(\d+)", last)
        self.uav_of_namespace = int(numbered[1]) if numbered else None
        self.root = root if numbered else self.get_namespace().rstrip("/")
        """The namespace that the fleet shares."""

    def fleet_file(self) -> FleetFile:
        if not (source := self.parameter("scenario", "")):
            raise InputError("scenario: give the fleet file, with --ros-args -p scenario:=FILE.")
        return FleetFile(source)

    def parameter(self, name: str, default: Any) -> Any:
        if not self.has_parameter(name):
            self.declare_parameter(name, default, ParameterDescriptor(dynamic_typing=True))
        if type(value := self.get_parameter(name).value) is not type(default):
            raise InputError(f"{name}: must be of type {type(default).__name__}, not {value!r}.")
        return value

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
        return f"{self.root}/{owner if isinstance(owner, str) else uav_name(owner)}/{name}"

    def publishers_of_uavs(self, kind: type, name: str, size: int, qos: Any = 10) -> list[Any]:
        return [self.create_publisher(kind, self.topic(i, name), qos) for i in range(size)]

    def tracer(self, topic: str, sender: int = 0) -> Callable[[Trace | None], None]:
        """A function that publishes traces. None marks the end."""
        publisher = self.create_publisher(Float64MultiArray, topic, latched(TRACE_DEPTH))
        wire = PacketCodec()

        def publish(trace: Trace | None) -> None:
            trace = trace or Trace(END, 0, np.zeros(1))
            arrays = {trace.kind: np.asarray(trace.values[0])}
            publisher.publish(wire.write(Packet(self.fleet, sender, 0, trace.index, arrays)))

        return publish

    def diagnose(self, agent: int, findings: Iterable[Finding]) -> DiagnosticArray:
        """The message for `/diagnostics`."""
        uav, statuses = uav_name(agent), []
        for subject, level, text, values in findings:
            name = f"{uav}/{self.get_name()}: {subject}"
            status = DiagnosticStatus(level=level, name=name, message=text, hardware_id=uav)
            status.values = [KeyValue(key=key, value=value) for key, value in values.items()]
            statuses.append(status)
        return DiagnosticArray(header=header(self.get_clock().now().nanoseconds), status=statuses)

    def seconds(self) -> float:
        return self._timers_clock.now().nanoseconds / 1e9

    def every(self, seconds: float, callback: Callable[[], None]) -> None:
        self.create_timer(seconds, callback, clock=self._timers_clock)

    def close(self, failure: str | None) -> None:
        """Called once before the process ends, with the reason if that is a failure."""
