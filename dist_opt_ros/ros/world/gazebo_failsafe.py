"""What an autopilot does when its setpoints stop. Gazebo's controller would keep the last one."""

from geometry_msgs.msg import Twist, Vector3
from nav_msgs.msg import Odometry
from std_msgs.msg import Bool

from dist_opt_ros.core import uav_name
from dist_opt_ros.flight.frames import from_body, to_body
from dist_opt_ros.flight.vehicles.ros_topics import NEWEST, are_sound
from dist_opt_ros.ros.fleet_node import SENSOR, FleetNode

TIMEOUT = 0.5
"""Simulated seconds without a twist."""
DESCENT = 0.7
"""m/s."""
STANDING, MOST_BRAKING, SETTLING = 0.3, 6.0, 1.5
"""It descends once it is slower than these m/s, or after these seconds. It has landed once it has
not sunk for these seconds.
"""
OWN = 1e-9
"""A roll rate, which the controller ignores. It tells the failsafe's twists from a pilot's."""


class GazeboFailsafe:
    """Stops a multicopter, lands it and cuts its motors. Any twist from a pilot ends that.

    It acts on each odometry message, and so has no clock but Gazebo's.
    """

    def __init__(self, node: FleetNode, agent: int) -> None:
        self._node, self._name, space = node, uav_name(agent), node.topic(agent, "gazebo")
        self._is_commanded = False
        self._commanded_at: float | None = None
        """None while there is no flight to end."""
        self._sinking_at: float | None = None
        self._twist = node.create_publisher(Twist, f"{space}/twist", 1)
        self._enable = node.create_publisher(Bool, f"{space}/enable", 1)
        node.create_subscription(Twist, f"{space}/twist", self._on_twist, SENSOR)
        node.create_subscription(Odometry, f"{space}/odom", self._on_odometry, NEWEST)

    def _on_twist(self, message: Twist) -> None:
        self._is_commanded |= message.angular.x != OWN

    def _on_odometry(self, message: Odometry) -> None:
        now = message.header.stamp.sec + message.header.stamp.nanosec / 1e9
        if self._is_commanded:
            self._is_commanded, self._commanded_at, self._sinking_at = False, now, None
        if self._commanded_at is None or now - self._commanded_at < TIMEOUT:
            return
        turn, body = message.pose.pose.orientation, message.twist.twist.linear
        attitude, moving = (turn.x, turn.y, turn.z, turn.w), (body.x, body.y, body.z)
        if not (are_sound(*attitude, *moving) and any(attitude)):
            return
        velocity, climb = from_body(attitude, moving)
        if self._sinking_at is None:
            if abs(velocity) < STANDING or now - self._commanded_at > MOST_BRAKING:
                self._sinking_at = now
        elif climb < -0.1:
            self._sinking_at = now
        elif now - self._sinking_at > SETTLING:
            self._commanded_at = None
            self._enable.publish(Bool(data=False))
            self._node.get_logger().warning(f"{self._name} lost its setpoints, and has landed.")
        is_sinking = self._sinking_at is not None and self._commanded_at is not None
        x, y, z = to_body(attitude, 0j, -DESCENT * is_sinking)
        self._twist.publish(Twist(linear=Vector3(x=x, y=y, z=z), angular=Vector3(x=OWN)))
