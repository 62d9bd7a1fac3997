"""A node that runs one UAV's program with the same node of its neighbours."""

from collections.abc import Callable
from functools import partial
from typing import Any, Protocol

from rclpy.duration import Duration
from rclpy.qos import QoSProfile
from std_msgs.msg import Float64MultiArray, String

from dist_opt_ros.core import DropReason, Handlers, Outcome, Packet, Trace, uav_name
from dist_opt_ros.core.hosting import RUNNING, answer
from dist_opt_ros.core.network.faults import witness
from dist_opt_ros.flight.drivers.naming import UnusableInput
from dist_opt_ros.flight.pilot import Phase
from dist_opt_ros.flight.vehicles.ros_topics import REVIEW_PERIOD, AnyTypeSubscription
from dist_opt_ros.ros.codec import BadMessage, PacketCodec, encode_outcome
from dist_opt_ros.ros.fleet_node import RADIO, SENSOR, FleetNode, latched
from dist_opt_ros.ros.geometry import MESSAGES, message_type
from dist_opt_ros.scenario.loading import wire_digest
from .health import Health

try:
    from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import PublisherEventCallbacks, SubscriptionEventCallbacks


class Device:
    """Subscribes to an input's topics and answers its requests, in lockstep maybe by NOT_YET."""

    periods = 1
    """Sample periods between two of its messages."""

    def __init__(self, node: "TaskNode") -> None:
        self.node = node
        self.handlers: Handlers = {}

    def awaited(self) -> str:
        """The topic to blame if the program waits in vain."""
        return ""

    def is_busy(self) -> bool:
        """Whether a wait for it may rightly be long."""
        return False

    def is_ready(self) -> bool:
        """Whether an asynchronous round can begin."""
        return True

    def simulated_round(self) -> int | None:
        """The swarm's clock, if a simulated world tells it."""
        return None

    def while_down(self) -> None:
        """Called in place of a round during a simulated crash."""

    def finish(self) -> None:
        """Called when the program has ended."""

    def close(self) -> None:
        """Called before the process ends."""


class Pacing(Protocol):
    """Makes the program take its next round."""

    peer: Any
    qos: QoSProfile
    """Of the neighbours' messages."""
    patience: float
    """Seconds after which a neighbour counts as silent."""

    def on_input(self) -> None: ...

    def on_message(self) -> None: ...


class TaskNode(FleetNode):
    """Runs the scenario's task whose node has this `name`."""

    def __init__(
        self,
        name: str,
        devices: Callable[["TaskNode"], list[Device]],
        pacing: Callable[["TaskNode"], Pacing],
        **options: Any,
    ) -> None:
        super().__init__(name, **options)
        fleet_file = self.fleet_file()
        self.scenario = scenario = fleet_file.scenario
        self.agent = self.own_number(scenario.fleet.size)
        self.health, self.messages = Health(self, self.agent), MESSAGES
        self.awaits_start = scenario.flight.flies_live
        """Its vehicle has yet to take off, which is up to the operator."""
        if self.awaits_start:
            topic = self.topic(self.agent, "phase")
            self.create_subscription(String, topic, self._on_phase, latched(10))
        with fleet_file.blame():
            self.task = task = scenario.task_of_node(name)
            self.agents, self.fleet = scenario.topology.only(self.agent), wire_digest(scenario)
            self._result = self.output(String, f"{task.name}/result")
            self._trace = self.tracer(self.topic(self.agent, f"{task.name}/trace"), self.agent)
            self._topics = [
                (topic, self.output(message_type(topic.type), topic.name, latched(topic.depth)))
                for topic in task.topics()
            ]
            is_witness = self.agent == witness(scenario.network, scenario.fleet.size)
            self._unkept = {k for k, r in task.retention.items() if r.of_witness and not is_witness}
            self.devices = devices(self)
            self._handlers: Handlers = {Trace: self._show, Outcome: self._announce}
            for handlers in [*(own.handlers for own in self.devices), task.handlers(self.agents)]:
                self._handlers |= handlers
            self.pace = pacing(self)
        self.input_patience = 3 * scenario.sample_period * max(d.periods for d in self.devices)
        """Seconds after which an input counts as silent."""

        self._codec = PacketCodec()
        self._state = self.output(Float64MultiArray, f"{task.name}/state", self.pace.qos)
        for sender in self.pace.peer.neighbours:
            topic = self.topic(sender, f"{task.name}/state")
            hear = partial(self._hear, sender, PacketCodec())
            self._subscribe(Float64MultiArray, topic, hear, self.pace.qos, raw=True)
        self.every(1.0, self._show_health)

    def output(self, kind: type, name: str, qos: QoSProfile | None = None) -> Any:
        topic = self.topic(self.agent, name)
        events = PublisherEventCallbacks(**self.health.qos_events(topic))
        return self.create_publisher(kind, topic, qos or latched(), event_callbacks=events)

    def take_input(
        self,
        kind: type | list[type],
        name: str,
        take: Callable[[Any], None],
        qos: QoSProfile = SENSOR,
    ) -> None:
        """Subscribe to one of the vehicle's topics, in whichever `kind` it is published.

        `take` may raise `BadMessage` or `UnusableInput`.
        """
        topic = self.topic(self.agent, name)
        resolved = self.resolve_topic_name(topic)

        def on_message(message: Any) -> None:
            try:
                take(message)
            except (BadMessage, UnusableInput) as bad:
                reason = bad.reason if isinstance(bad, BadMessage) else DropReason.VALUE
                self.pace.peer.traffic.dropped[reason] += 1
                self.health.refused(resolved, str(bad))
            else:
                self.health.heard(resolved)

        def review() -> None:
            if not self.health.is_flowing(resolved):
                subscription.review()
                if subscription.fault:
                    self.health.refused(resolved, subscription.fault)

        self.health.expect(resolved)
        subscribe = partial(self._subscribe, topic=topic, take=on_message, qos=qos)
        if isinstance(kind, list) and not self.parameter("simulated", False):
            subscription = AnyTypeSubscription(self, topic, kind, subscribe)
            self.every(REVIEW_PERIOD, review)
        else:
            subscribe(kind[0] if isinstance(kind, list) else kind)

    def send(self, packet: Packet) -> None:
        self._state.publish(self._codec.write(packet))

    def serve(self, request: Any) -> Any:
        return answer(self._handlers, request)

    def awaited_input(self) -> str:
        names = [name for device in self.devices if (name := device.awaited())]
        return self.resolve_topic_name(self.topic(self.agent, names[-1])) if names else "an input"

    def finish(self, outcome: Outcome) -> None:
        """The node stays up, because slower neighbours still need its last messages."""
        for device in self.devices:
            device.finish()
        self._announce(outcome)
        self._trace(None)

    def sees_fleet(self) -> bool:
        """Whether all UAVs have started, and those who listen to this one have found it."""
        network = self.agents.network
        topics = (self.topic(i, f"{self.task.name}/state") for i in range(network.size))
        is_heard = self._state.get_subscription_count() >= network.hears[:, self.agent].nnz
        return is_heard and all(map(self.count_publishers, topics))

    def close(self, failure: str | None) -> None:
        for device in self.devices:
            device.close()
        if failure and not self.pace.peer.done:
            self._result.publish(encode_outcome(Outcome("failed", {}, {}, [failure])))
            self._result.wait_for_all_acked(Duration(seconds=0.5))

    def _subscribe(self, kind: type, topic: str, take: Any, qos: Any, raw: bool = False) -> Any:
        events = SubscriptionEventCallbacks(**self.health.qos_events(topic))
        return self.create_subscription(kind, topic, take, qos, event_callbacks=events, raw=raw)

    def _show(self, trace: Trace) -> None:
        for topic, publisher in self._topics:
            if topic.kind == trace.kind:
                publisher.publish(topic.build(self.messages, trace))
        if not (trace.passing or trace.kind in self._unkept):
            self._trace(trace)

    def _on_phase(self, message: String) -> None:
        self.awaits_start &= message.data != Phase.MISSION.value

    def _hear(self, sender: int, codec: PacketCodec, message: bytes) -> None:
        peer = self.pace.peer
        if peer.done:
            return
        try:
            packet = codec.read(message)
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
        # Before take-off, neighbours may have nothing to say.
        link_patience = None if self.awaits_start else self.pace.patience
        self.health.publish(self.pace.peer, link_patience, self.input_patience)
        if self.scenario.asynchronous:  # for the monitor, this is a sign of life
            self._trace_radio()

    def _trace_radio(self) -> None:
        peer = self.pace.peer
        self._trace(Trace(RADIO, peer.clock, peer.traffic.as_row()))
