"""Vehicles that are flown over ROS topics: Gazebo's through ros_gz, and an autopilot's MAVROS."""

from collections.abc import Callable
from functools import partial
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped, Vector3
from nav_msgs.msg import Odometry
from rclpy.duration import Duration
from sensor_msgs.msg import BatteryState, NavSatFix, NavSatStatus
from std_msgs.msg import Bool, Float64

from dist_opt_ros.core.site import Site
from dist_opt_ros.flight.frames import Quaternion, from_body, level, to_body
from dist_opt_ros.flight.vehicle import ALOFT, Action, Demand, Fix, LandingDetector, VehicleState
from dist_opt_ros.ros import geometry
from dist_opt_ros.ros.fleet_node import NEWEST, FleetNode


class Gazebo:
    """Its controller takes velocities in the tilted body frame, and keeps the last for good."""

    def __init__(self, node: FleetNode, agent: int) -> None:
        self._node, self._topic = node, node.topic(agent, "gazebo/odom")
        self._fix: Fix | None = None
        self._attitude: Quaternion = (0.0, 0.0, 0.0, 1.0)
        self._touchdown = LandingDetector()
        node.create_subscription(Odometry, self._topic, self._on_odometry, NEWEST)
        self._twist = node.create_publisher(Twist, node.topic(agent, "gazebo/twist"), 1)
        self._enable = node.create_publisher(Bool, node.topic(agent, "gazebo/enable"), 1)

    def report(self, now: float) -> VehicleState:
        trouble = "" if self._fix else f"nothing comes on {self._topic}"
        return VehicleState(self._fix, self._touchdown.is_parked, trouble=trouble)

    def obey(self, demand: Demand, now: float) -> None:
        self._touchdown.update(demand, self._fix)
        if self._fix:
            # A node that was restarted in flight must not stop the motors.
            is_on = demand.action is not Action.NONE or self._fix.height > ALOFT
            self._enable.publish(Bool(data=is_on))
            x, y, z = to_body(self._attitude, demand.velocity, demand.climb)
            self._twist.publish(Twist(linear=Vector3(x=x, y=y, z=z)))

    def release(self) -> None:
        self._twist.publish(Twist())
        self._twist.wait_for_all_acked(Duration(seconds=0.2))

    def _on_odometry(self, message: Odometry) -> None:
        at, turn = message.pose.pose.position, message.pose.pose.orientation
        attitude, body = (turn.x, turn.y, turn.z, turn.w), _parts(message.twist.twist.linear)
        if are_sound(*_parts(at), *attitude, *body) and max(map(abs, attitude)) > 0.1:
            self._attitude, now = attitude, self._node.seconds()
            self._fix = Fix(now, complex(at.x, at.y), at.z, *from_body(attitude, body))


class Mavros:
    """Only streams velocities. A person arms, and selects the mode in which they take effect."""

    def __init__(self, node: FleetNode, namespace: str, site: Site) -> None:
        self._node, self._namespace, self._site = node, namespace, site
        self._parts: dict[str, tuple[Any, float]] = {}
        self._battery: float | None = None
        self._touchdown = LandingDetector()
        self._inputs: dict[str, tuple[type, Callable[[Any], Any]]] = {
            "global_position/global": (NavSatFix, self._position),
            "global_position/rel_alt": (Float64, lambda message: (message.data,)),
            "local_position/velocity_local": (TwistStamped, lambda m: _parts(m.twist.linear)),
        }
        for name, (kind, _) in self._inputs.items():
            node.create_subscription(kind, f"{namespace}/{name}", partial(self._take, name), NEWEST)
        node.create_subscription(BatteryState, f"{namespace}/battery", self._on_battery, NEWEST)
        topic = f"{namespace}/setpoint_velocity/cmd_vel"
        self._setpoint = node.create_publisher(TwistStamped, topic, 1)

    def report(self, now: float) -> VehicleState:
        missing = [name for name in self._inputs if name not in self._parts]
        trouble = f"nothing usable comes on {self._namespace}/{missing[0]}" if missing else ""
        return VehicleState(self._fix(), self._touchdown.is_parked, self._battery, trouble=trouble)

    def obey(self, demand: Demand, now: float) -> None:
        self._touchdown.update(demand, self._fix())
        if demand.action is not Action.NONE:
            self._send(demand)

    def release(self) -> None:
        if not self._touchdown.is_parked:
            self._send(Demand(Action.FLY))

    def _send(self, demand: Demand) -> None:
        """MAVROS takes east-north-up, although its frame is named LOCAL_NED."""
        message = TwistStamped(header=geometry.header(self._node.get_clock().now().nanoseconds))
        velocity = demand.velocity
        message.twist.linear = Vector3(x=velocity.real, y=velocity.imag, z=demand.climb)
        self._setpoint.publish(message)

    def _fix(self) -> Fix | None:
        if len(self._parts) < len(self._inputs):
            return None
        (place, height, velocity), times = zip(*map(self._parts.get, self._inputs), strict=True)
        return Fix(min(times), level(place), height[0], level(velocity), velocity[2])

    def _take(self, name: str, message: Any) -> None:
        values = self._inputs[name][1](message)
        if values is not None and are_sound(*values):
            self._parts[name] = values, self._node.seconds()

    def _position(self, message: NavSatFix) -> Any:
        if message.status.status < NavSatStatus.STATUS_FIX:
            return None
        return self._site.local(message.latitude, message.longitude)

    def _on_battery(self, message: BatteryState) -> None:
        self._battery = message.percentage if 0 <= message.percentage <= 1 else None


def are_sound(*numbers: float) -> bool:
    return all(abs(number) < 1e9 for number in numbers)


def _parts(vector: Any) -> tuple[float, float, float]:
    return vector.x, vector.y, vector.z
