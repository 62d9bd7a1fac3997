"""A node's own position, and the frames of its vehicle's drivers."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from nav_msgs.msg import Odometry
from sensor_msgs.msg import NavSatFix

from dist_opt_ros.flight.drivers.naming import FrameBook, UnusableInput
from dist_opt_ros.flight.drivers.poses import DriverPose, PoseReader
from dist_opt_ros.flight.settings import FULL_ODOMETRY
from dist_opt_ros.ros.fleet_node import SENSOR
from dist_opt_ros.ros.geometry import stamp_of
from .node import TaskNode


def frames_of(node: TaskNode, of_drivers: bool = True) -> FrameBook:
    """`drivers.frames` holds for drivers only, and not for a world or a `flight_node`."""
    flight = node.scenario.flight
    if node.parameter("simulated", False) or not of_drivers:
        flight = replace(flight, drivers=None)
    return FrameBook(flight, node.agent, lambda text: node.get_logger().warning(text))


def take_poses(node: TaskNode, take: Callable[[DriverPose, int], None]) -> None:
    """Subscribe to the position, in the site's frame, with its driver's stamp."""
    flight = node.scenario.flight
    reader = PoseReader(flight, frames_of(node, of_drivers=not flight.flies_live))
    has_attitude = False

    def take_plain(message: Odometry | NavSatFix) -> None:
        if not has_attitude:
            take(reader.read(message), stamp_of(message))

    def take_full(message: Odometry) -> None:
        nonlocal has_attitude
        with suppress(UnusableInput):
            take(reader.read(message), stamp_of(message))
            has_attitude = True

    node.take_input([Odometry, NavSatFix], flight.odom_topic, take_plain)
    if flight.flies_live and flight.odom_topic != FULL_ODOMETRY:
        node.create_subscription(Odometry, node.topic(node.agent, FULL_ODOMETRY), take_full, SENSOR)
