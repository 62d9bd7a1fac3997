"""A node that runs one UAV's program with the same node of its neighbours."""

from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.duration import Duration
from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
from rclpy.qos import QoSProfile
from std_msgs.msg import Float64MultiArray, String

from dist_opt_ros.core.drivers.endpoint import Packet
from dist_opt_ros.core.reports import RUNNING, Outcome, Trace
from dist_opt_ros.core.settings import uav_name
from dist_opt_ros.errors import SettingError
from dist_opt_ros.flight.pilot import Phase
from dist_opt_ros.ros.codec import BadMessage, PacketCodec, encode_outcome
from dist_opt_ros.ros.fleet_node import RADIO, SENSOR, FleetNode, latched
from dist_opt_ros.ros.onboard.health import Health
from dist_opt_ros.ros.onboard.pacing import AsyncPacing, LockstepPacing
from dist_opt_ros.ros.processes.plan import NODE_OF_TASK
from dist_opt_ros.scenario.inputs import Inputs


class ProgramNode(FleetNode):
    task: str

    def __init__(self, **options: Any) -> None:
        super().__init__(NODE_OF_TASK[self.task], **options)
        fleet_file = self.fleet_file()
        self.scenario = fleet_file.scenario
        self.agent = self.own_number(self.scenario.fleet.size)
        self.health = Health(self)
        self.awaits_start = self.scenario.flies_live
        """Its vehicle has yet to take off, which is up to the operator."""
        if self.awaits_start:
            topic = self.topic(self.agent, "phase")
            self.create_subscription(String, topic, self._on_phase, latched())
        with fleet_file.blame():
            if self.task not in self.scenario.tasks:
                section = "problem" if self.task == "optimization" else self.task
                raise SettingError(section, f"is missing, and {self.get_name()} needs it.")
            self.inputs = Inputs(self.scenario, self.agent)
            self.fleet = self.inputs.digest
            self.prepare()
            self.pace: LockstepPacing | AsyncPacing = (
                AsyncPacing(self) if self.scenario.asynchronous else LockstepPacing(self)
            )

        self._wire = PacketCodec()
        self._state = self.output(Float64MultiArray, f"{self.task}/state", self.pace.qos)
        self._result = self.output(String, f"{self.task}/result")
        self._trace = self.tracer(self.topic(self.agent, f"{self.task}/trace"), self.agent)
        self._links = [
            self._subscribe(
                Float64MultiArray,
                self.topic(sender, f"{self.task}/state"),
                partial(self._hear, sender, PacketCodec()),
                self.pace.qos,
                raw=True,
            )
            for sender in self.pace.peer.neighbours
        ]
        self.every(1.0, self._show_health)

    def prepare(self) -> None:
        """Set up the task's own topics."""
        raise NotImplementedError

    def serve(self, request: Any) -> Any:
        """Answer what the program asks of its host. In lockstep, that may be NOT_YET."""
        raise NotImplementedError

    def on_trace(self, trace: Trace) -> bool:
        """Publish what the task's own topics show of a trace. False keeps it from the monitor."""
        return True

    def awaited_input(self) -> str:
        return "an input"

    def input_patience(self) -> float:
        """Seconds after which an input counts as silent."""
        return 3 * self.scenario.live_period

    def is_busy(self) -> bool:
        """Whether a local solve is under way."""
        return False

    def is_ready(self) -> bool:
        """Whether an asynchronous round has the inputs that it needs."""
        return True

    def simulated_round(self) -> int | None:
        """The swarm's clock, if a simulated world tells it."""
        return None

    def while_down(self) -> None:
        """Called in place of a round during a simulated crash."""

    def output(self, kind: type, name: str, qos: QoSProfile | None = None) -> Any:
        topic = self.topic(self.agent, name)
        events = PublisherEventCallbacks(
            incompatible_qos=self.health.on_mismatch(topic), use_default_callbacks=False
        )
        return self.create_publisher(kind, topic, qos or latched(), event_callbacks=events)

    def take_input(
        self, kind: type, name: str, take: Callable[[Any], None], qos: QoSProfile = SENSOR
    ) -> None:
        """Subscribe to one of the vehicle's topics. `take` may raise `BadMessage`."""
        topic = self.topic(self.agent, name)
        resolved = self.resolve_topic_name(topic)

        def on_message(message: Any) -> None:
            try:
                take(message)
            except BadMessage as bad:
                self.pace.peer.traffic.dropped[bad.reason] += 1
                self.get_logger().warning(f"{resolved}: {bad}", throttle_duration_sec=10.0)
            else:
                self.health.heard(resolved)

        self.health.expect(resolved)
        self._subscribe(kind, topic, on_message, qos)

    def send(self, packet: Packet) -> None:
        self._state.publish(self._wire.write(packet))

    def answer(self, request: Any) -> Any:
        if isinstance(request, Outcome):
            return self._announce(request)
        if not isinstance(request, Trace):
            return self.serve(request)
        if self.on_trace(request) and not request.passing:
            self._trace(request)
        return None

    def finish(self, outcome: Outcome) -> None:
        """The node stays up, because slower neighbours still need its last messages."""
        self._announce(outcome)
        self._trace(None)

    def sees_fleet(self) -> bool:
        topics = (self.topic(i, f"{self.task}/state") for i in range(self.scenario.fleet.size))
        matched = all(link.get_publisher_count() for link in self._links)
        return matched and all(map(self.count_publishers, topics))

    def close(self, failure: str | None) -> None:
        if failure and not self.pace.peer.done:
            self._result.publish(encode_outcome(Outcome("failed", {}, {}, [failure])))
            self._result.wait_for_all_acked(Duration(seconds=0.5))

    def _subscribe(
        self,
        kind: type,
        topic: str,
        take: Callable[[Any], None],
        qos: QoSProfile,
        raw: bool = False,
    ) -> Any:
        events = SubscriptionEventCallbacks(
            incompatible_qos=self.health.on_mismatch(topic), use_default_callbacks=False
        )
        return self.create_subscription(kind, topic, take, qos, event_callbacks=events, raw=raw)

    def _on_phase(self, message: String) -> None:
        self.awaits_start &= message.data != Phase.MISSION.value

    def _hear(self, sender: int, wire: PacketCodec, message: bytes) -> None:
        peer = self.pace.peer
        if peer.done:
            return
        try:
            packet = wire.read(message)
        except BadMessage as bad:
            peer.traffic.dropped[bad.reason] += 1
            return
        peer.receive(sender, packet)
        self.pace.on_message()

    def _announce(self, outcome: Outcome) -> None:
        self._result.publish(encode_outcome(outcome))
        self._trace_radio()
        if outcome.status != RUNNING:
            among = f" with {', '.join(map(uav_name, outcome.members))}" if outcome.members else ""
            self.get_logger().info(" ".join([f"{outcome.status}{among}.", *outcome.notes]))

    def _show_health(self) -> None:
        self.health.publish()
        if self.scenario.asynchronous:  # for the monitor, this is a sign of life
            self._trace_radio()

    def _trace_radio(self) -> None:
        peer = self.pace.peer
        self._trace(Trace(RADIO, peer.clock, peer.traffic.as_row()))
