"""A multicopter in Gazebo, through the topics of ros_gz."""

from collections.abc import Callable

from geometry_msgs.msg import Twist, Vector3
from nav_msgs.msg import Odometry
from rclpy.duration import Duration
from rclpy.node import Node
from std_msgs.msg import Bool

from dist_opt_ros.flight.frames import Quaternion, from_body, to_body
from dist_opt_ros.flight.vehicle import Demand, Fix, LandingDetector, VehicleState
from .ros_topics import NEWEST, are_sound, parts_of

STANDING = 0.15
"""Its heights are exact, and above this it is in the air, m."""


class Gazebo:
    """Its controller takes velocities in the tilted body frame, and keeps the last for good."""

    def __init__(self, node: Node, namespace: str, clock: Callable[[], float]) -> None:
        self._clock, self._topic = clock, f"{namespace}/odom"
        self._fix: Fix | None = None
        self._attitude: Quaternion = (0.0, 0.0, 0.0, 1.0)
        self._touchdown = LandingDetector(STANDING, aloft=STANDING)
        node.create_subscription(Odometry, self._topic, self._on_odometry, NEWEST)
        self._twist = node.create_publisher(Twist, f"{namespace}/twist", 1)
        self._enable = node.create_publisher(Bool, f"{namespace}/enable", 1)

    def report(self, now: float) -> VehicleState:
        trouble = "" if self._fix else f"nothing comes on {self._topic}"
        return VehicleState(self._fix, self._touchdown.is_parked, trouble=trouble)

    def obey(self, demand: Demand, now: float) -> None:
        self._touchdown.update(demand, self._fix)
        if self._fix:
            self._enable.publish(Bool(data=not self._touchdown.is_parked))
            x, y, z = to_body(self._attitude, demand.velocity, demand.climb)
            self._twist.publish(Twist(linear=Vector3(x=x, y=y, z=z)))

    def release(self) -> None:
        self._twist.publish(Twist())
        self._twist.wait_for_all_acked(Duration(seconds=0.2))

    def _on_odometry(self, message: Odometry) -> None:
        at, turn = message.pose.pose.position, message.pose.pose.orientation
        attitude, body = (turn.x, turn.y, turn.z, turn.w), parts_of(message.twist.twist.linear)
        if are_sound(*parts_of(at), *attitude, *body) and max(map(abs, attitude)) > 0.1:
            self._attitude, now = attitude, self._clock()
            self._fix = Fix(now, complex(at.x, at.y), at.z, *from_body(attitude, body), attitude)
