"""What the vehicles that are flown over ROS topics share."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
"""For inputs of which a backlog would pass for news."""
REVIEW_PERIOD = 0.25
"""Seconds between looks at the graph."""


def are_sound(*numbers: float) -> bool:
    """Whether none is NaN, or larger than any place or speed."""
    return all(abs(number) < 1e9 for number in numbers)


def parts_of(vector: Any) -> tuple[float, float, float]:
    return vector.x, vector.y, vector.z


def types_among(ends: list[Any], kinds: Sequence[type]) -> tuple[list[type], str]:
    """Which of `kinds` the ends of a topic have, and if they have only others, a complaint."""
    names = {f"{kind.__module__.partition('.')[0]}/msg/{kind.__name__}": kind for kind in kinds}
    found = sorted({end.topic_type for end in ends})
    usable = [kind for name, kind in names.items() if name in found]
    fault = f"its type is {' and '.join(found)}, but must be {' or '.join(names)}."
    return usable, fault if found and not usable else ""


class AnyTypeSubscription:
    """Has the first of `kinds`, until the graph shows that the topic is published as another.

    `review` is to be called every `REVIEW_PERIOD`. `fault` names a type that is none of them.
    """

    def __init__(
        self, node: Node, topic: str, kinds: Sequence[type], subscribe: Callable[[type], Any]
    ) -> None:
        self._node, self._topic, self._kinds, self._subscribe = node, topic, kinds, subscribe
        self._kind, self._subscription = kinds[0], None
        self.fault = ""
        self._open()

    def review(self) -> None:
        if not self._subscription:
            self._open()
        ends = self._node.get_publishers_info_by_topic(self._topic)
        usable, self.fault = types_among(ends, self._kinds)
        if usable and self._kind not in usable:
            if self._subscription:
                self._node.destroy_subscription(self._subscription)
            self._kind, self._subscription = usable[0], None

    def _open(self) -> None:
        # DDS gives a topic one type in a process, whose other nodes may have yet to let go of it.
        with suppress(RuntimeError):
            self._subscription = self._subscribe(self._kind)
