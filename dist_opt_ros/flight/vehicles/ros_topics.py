"""What the vehicles that are flown over ROS topics share."""

from typing import Any

from rclpy.qos import QoSProfile, ReliabilityPolicy

NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
"""For inputs of which a backlog would pass for news."""


def are_sound(*numbers: float) -> bool:
    """Whether none is NaN, or larger than any place or speed."""
    return all(abs(number) < 1e9 for number in numbers)


def parts_of(vector: Any) -> tuple[float, float, float]:
    return vector.x, vector.y, vector.z
