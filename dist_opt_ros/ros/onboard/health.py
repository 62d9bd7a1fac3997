"""A node's links, inputs and dropped messages, once a second on `/diagnostics`."""

import time
from collections import Counter, defaultdict
from math import inf
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.qos import qos_policy_name_from_kind

from dist_opt_ros.core import DropReason, Endpoint, uav_name
from dist_opt_ros.core.drivers.endpoint import MessageCounts
from dist_opt_ros.ros.fleet_node import ERROR, OK, WARN, Finding, FleetNode

REMINDER = 15.0
"""Seconds after which a fault that lasts is logged again."""


class _RateMeter:
    """How often something comes, from its running count."""

    def __init__(self) -> None:
        self.count, self.rate = 0, 0.0
        self.age: float | None = None
        """Seconds since the last report in which it had come."""

    def measure(self, count: int, seconds: float) -> None:
        self.rate, self.count = (count - self.count) / seconds, count
        if self.rate:
            self.age = 0.0
        elif self.age is not None:
            self.age += seconds


class Health:
    def __init__(self, node: FleetNode, agent: int) -> None:
        self._node, self._agent, self._last = node, agent, node.seconds()
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._meters: dict[int | str, _RateMeter] = defaultdict(_RateMeter)
        self._inputs: Counter[str] = Counter()
        self._mismatches: dict[str, str] = {}
        self._dropped: Counter[DropReason] = Counter()
        self._bytes = 0
        self._refusals: dict[str, str] = {}
        self._notes: dict[str, Finding] = {}
        self._logged: dict[str, float] = {}

    @property
    def mismatches(self) -> list[str]:
        return [
            f"{topic} has a peer with an incompatible {policy} QoS."
            for topic, policy in self._mismatches.items()
        ]

    @property
    def refusals(self) -> list[str]:
        return [f"{topic}: {text}" for topic, text in self._refusals.items()]

    def expect(self, topic: str) -> None:
        self._inputs[topic] += 0

    def heard(self, topic: str) -> None:
        self._inputs[topic] += 1
        self._refusals.pop(topic, None)

    def refused(self, topic: str, text: str) -> None:
        """It stands until a message of that input is taken."""
        self._refusals[topic] = text
        self._log(topic, f"{topic}: {text}")

    def is_flowing(self, topic: str) -> bool:
        return self._meters[topic].rate > 0

    def note(self, subject: str, level: bytes, text: str) -> None:
        """A fault that stands until it is noted with no text."""
        if text:
            self._notes[subject] = subject, level, text, {}
            self._log(subject, f"{subject}: {text}", is_fault=level != OK)
        elif subject in self._notes:
            self._notes[subject] = subject, OK, "ok", {}

    def qos_events(self, topic: str) -> dict[str, Any]:
        """The arguments of a publisher's or a subscription's event callbacks."""

        def note(event: Any) -> None:
            self._mismatches[topic] = qos_policy_name_from_kind(event.last_policy_kind)
            self._node.get_logger().warning(self.mismatches[-1])

        return {"incompatible_qos": note, "use_default_callbacks": False}

    def publish(self, peer: Endpoint, link_patience: float | None, input_patience: float) -> None:
        """A patience is the seconds of silence that are no fault. None leaves the links out."""
        now = self._node.seconds()
        seconds, self._last = now - self._last if now > self._last else 1.0, now  # it may jump back
        findings = [self._radio(peer.traffic, seconds)]
        for sender in peer.neighbours:
            self._meters[sender].measure(peer.traffic.received[sender], seconds)
            if link_patience is not None:
                link = f"link from {uav_name(sender)}"
                findings.append(self._flow(link, sender, link_patience, peer.done))
        for topic, count in self._inputs.items():
            self._meters[topic].measure(count, seconds)
            findings.append(self._flow(f"input {topic}", topic, input_patience, peer.done))
        findings += [("QoS", ERROR, text, {}) for text in self.mismatches]
        findings += self._notes.values()
        self._publisher.publish(self._node.diagnose(self._agent, findings))

    def _log(self, subject: str, text: str, is_fault: bool = True) -> None:
        if time.monotonic() - self._logged.get(subject, -inf) > REMINDER:
            self._logged[subject] = time.monotonic()
            if is_fault:
                self._node.get_logger().warning(text)
            else:
                self._node.get_logger().info(text)

    def _radio(self, traffic: MessageCounts, seconds: float) -> Finding:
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
        return "radio", WARN if bad else OK, f"dropping: {bad}" if bad else "ok", values

    def _flow(self, name: str, source: int | str, patience: float, is_done: bool) -> Finding:
        stream = self._meters[source]
        age = "never" if stream.age is None else f"{stream.age:.0f}"
        values = {"rate (Hz)": f"{stream.rate:.1f}", "age (s)": age}
        if source in self._refusals and not is_done:
            return name, ERROR, f"refused: {self._refusals[str(source)]}", values
        if is_done or (stream.age is not None and stream.age <= max(patience, 1)):
            return name, OK, "ok", values
        text = "never heard" if stream.age is None else f"silent for {stream.age:.0f} s"
        if isinstance(source, str) and not self._node.count_publishers(source):
            text += ", and nothing publishes it"
        return name, ERROR if isinstance(source, str) else WARN, text, values
