"""An autopilot, through the topics of its MAVROS."""

from collections.abc import Callable
from functools import partial
from typing import Any

from geometry_msgs.msg import TwistStamped, Vector3
from rclpy.node import Node
from sensor_msgs.msg import BatteryState, Imu, NavSatFix, NavSatStatus
from std_msgs.msg import Float64, Header

from dist_opt_ros.core import Site
from dist_opt_ros.core.messages import FRAME
from dist_opt_ros.flight.frames import Quaternion, level
from dist_opt_ros.flight.vehicle import Action, Demand, Fix, LandingDetector, VehicleState
from .mavros_state import MavrosState
from .ros_topics import NEWEST, are_sound, parts_of


class Mavros:
    """Only streams velocities. A person arms, and selects the mode in which they take effect."""

    def __init__(self, node: Node, namespace: str, clock: Callable[[], float], site: Site) -> None:
        self._node, self._namespace, self._clock, self._site = node, namespace, clock, site
        self._parts: dict[str, tuple[Any, float]] = {}
        self._battery: float | None = None
        self._touchdown, self._state = LandingDetector(), MavrosState(node, namespace, clock)
        self._attitude: Quaternion | None = None
        self._elevation: float | None = None
        self._accuracy = 0.0, 0.0
        self._inputs: dict[str, tuple[type, Callable[[Any], Any]]] = {
            "global_position/global": (NavSatFix, self._position),
            "global_position/rel_alt": (Float64, lambda message: (message.data,)),
            "local_position/velocity_local": (TwistStamped, lambda m: parts_of(m.twist.linear)),
        }
        for name, (kind, _) in self._inputs.items():
            node.create_subscription(kind, f"{namespace}/{name}", partial(self._take, name), NEWEST)
        node.create_subscription(BatteryState, f"{namespace}/battery", self._on_battery, NEWEST)
        node.create_subscription(Imu, f"{namespace}/imu/data", self._on_imu, NEWEST)
        topic = f"{namespace}/setpoint_velocity/cmd_vel"
        self._setpoint = node.create_publisher(TwistStamped, topic, 1)

    def report(self, now: float) -> VehicleState:
        missing = [name for name in self._inputs if name not in self._parts]
        trouble = f"nothing usable comes on {self._namespace}/{missing[0]}" if missing else ""
        own = VehicleState(self._fix(), self._touchdown.is_parked, self._battery, trouble=trouble)
        return self._state.complete(
            own._replace(elevation=self._elevation, accuracy=self._accuracy), now
        )

    def obey(self, demand: Demand, now: float) -> None:
        self._touchdown.update(demand, self._fix())
        self._state.note(demand)
        if demand.action is not Action.NONE:
            self._send(demand)

    def release(self) -> None:
        if self._state.is_commanding:
            self._send(Demand(Action.FLY))

    def _send(self, demand: Demand) -> None:
        """MAVROS takes east-north-up, although its frame is named LOCAL_NED."""
        stamp, velocity = self._node.get_clock().now().to_msg(), demand.velocity
        message = TwistStamped(header=Header(stamp=stamp, frame_id=FRAME))
        message.twist.linear = Vector3(x=velocity.real, y=velocity.imag, z=demand.climb)
        self._setpoint.publish(message)

    def _fix(self) -> Fix | None:
        if len(self._parts) < len(self._inputs):
            return None
        (place, height, velocity), times = zip(*map(self._parts.get, self._inputs), strict=True)
        motion = level(place), height[0], level(velocity), velocity[2]
        return Fix(min(times), *motion, self._attitude)

    def _take(self, name: str, message: Any) -> None:
        values = self._inputs[name][1](message)
        if values is not None and are_sound(*values):
            self._parts[name] = values, self._clock()

    def _position(self, message: NavSatFix) -> Any:
        if message.status.status < NavSatStatus.STATUS_FIX:
            return None
        across, up = (max(0.0, float(message.position_covariance[i])) ** 0.5 for i in (0, 8))
        self._accuracy = across, up
        if (height := self._parts.get("global_position/rel_alt")) and are_sound(message.altitude):
            self._elevation = message.altitude - height[0][0]
        return self._site.local(message.latitude, message.longitude)

    def _on_imu(self, message: Imu) -> None:
        turn = message.orientation
        parts = turn.x, turn.y, turn.z, turn.w
        self._attitude = parts if are_sound(*parts) and max(map(abs, parts)) > 0.1 else None

    def _on_battery(self, message: BatteryState) -> None:
        self._battery = message.percentage if 0 <= message.percentage <= 1 else None
