"""A node's links, inputs and dropped messages, once a second on `/diagnostics`."""

from collections import Counter
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.qos import qos_policy_name_from_kind

from dist_opt_ros.core.drivers.endpoint import DropReason
from dist_opt_ros.core.settings import uav_name

if TYPE_CHECKING:
    from dist_opt_ros.ros.onboard.task_node import ProgramNode

OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR


class _RateMeter:
    """How often something comes, from its running count."""

    def __init__(self) -> None:
        self.count, self.rate = 0, 0.0
        self.age: float | None = None
        """Seconds since the last report in which it had come."""

    def measure(self, count: int, seconds: float) -> None:
        self.rate, self.count = (count - self.count) / seconds, count
        self.age = 0.0 if self.rate else None if self.age is None else self.age + seconds


class Health:
    def __init__(self, node: "ProgramNode") -> None:
        self._node, self._last = node, node.seconds()
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._streams: dict[int | str, _RateMeter] = {}
        self._inputs: Counter[str] = Counter()
        self._mismatches: dict[str, str] = {}
        self._dropped: Counter[DropReason] = Counter()
        self._bytes = 0

    @property
    def mismatches(self) -> list[str]:
        return [
            f"{topic} has a peer with an incompatible {policy} QoS."
            for topic, policy in self._mismatches.items()
        ]

    def expect(self, topic: str) -> None:
        self._inputs[topic] += 0

    def heard(self, topic: str) -> None:
        self._inputs[topic] += 1

    def on_mismatch(self, topic: str) -> Callable[[Any], None]:
        def note(event: Any) -> None:
            self._mismatches[topic] = qos_policy_name_from_kind(event.last_policy_kind)
            self._node.get_logger().warning(self.mismatches[-1])

        return note

    def publish(self) -> None:
        node, peer = self._node, self._node.pace.peer
        now = node.seconds()
        seconds, self._last = now - self._last if now > self._last else 1.0, now  # it may jump back
        statuses = [self._radio(seconds)]
        for sender in peer.neighbours:
            self._stream(sender).measure(peer.traffic.received[sender], seconds)
            if not node.awaits_start:  # until then, neighbours may have nothing to say
                link = f"link from {uav_name(sender)}"
                statuses.append(self._flow(link, sender, node.pace.patience))
        for topic, count in self._inputs.items():
            self._stream(topic).measure(count, seconds)
            statuses.append(self._flow(f"input {topic}", topic, node.input_patience()))
        statuses += [self._status("QoS", ERROR, text, {}) for text in self.mismatches]
        message = DiagnosticArray(status=statuses)
        message.header.stamp = node.get_clock().now().to_msg()
        self._publisher.publish(message)

    def _radio(self, seconds: float) -> DiagnosticStatus:
        traffic = self._node.pace.peer.traffic
        fresh = traffic.dropped - self._dropped
        # Repeats and overtaken messages are a radio's daily life.
        bad = ", ".join(reason.value for reason in fresh if reason is not DropReason.STALE)
        if any(reason not in self._dropped and reason is not DropReason.STALE for reason in fresh):
            self._node.get_logger().warning(f"Dropping messages: {bad}. See /diagnostics.")
        values = {"sent bytes/s": f"{(traffic.sent_bytes - self._bytes) / seconds:.0f}"}
        values |= {
            f"dropped, {reason.value}": str(traffic.dropped[reason]) for reason in DropReason
        }
        self._dropped, self._bytes = traffic.dropped.copy(), traffic.sent_bytes
        return self._status(
            "radio", WARN if bad else OK, f"dropping: {bad}" if bad else "ok", values
        )

    def _flow(self, name: str, source: int | str, patience: float) -> DiagnosticStatus:
        stream = self._stream(source)
        age = "never" if stream.age is None else f"{stream.age:.0f}"
        values = {"rate (Hz)": f"{stream.rate:.1f}", "age (s)": age}
        if self._node.pace.peer.done or (stream.age is not None and stream.age <= max(patience, 1)):
            return self._status(name, OK, "ok", values)
        text = "never heard" if stream.age is None else f"silent for {stream.age:.0f} s"
        if isinstance(source, str) and not self._node.count_publishers(source):
            text += ", and nothing publishes it"
        return self._status(name, ERROR if isinstance(source, str) else WARN, text, values)

    def _status(
        self, name: str, level: bytes, text: str, values: dict[str, str]
    ) -> DiagnosticStatus:
        uav = uav_name(self._node.agent)
        return DiagnosticStatus(
            level=level,
            name=f"{uav}/{self._node.get_name()}: {name}",
            message=text,
            hardware_id=uav,
            values=[KeyValue(key=key, value=value) for key, value in values.items()],
        )

    def _stream(self, source: int | str) -> _RateMeter:
        return self._streams.setdefault(source, _RateMeter())
