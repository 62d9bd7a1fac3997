"""A vehicle behind its user's own drivers: a position and maybe a battery in, a velocity out."""

from collections.abc import Callable
from math import inf
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped, Vector3
from nav_msgs.msg import Odometry
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import BatteryState, NavSatFix
from std_msgs.msg import Header

from dist_opt_ros.flight.drivers.ground import GroundAltitude
from dist_opt_ros.flight.drivers.launch import doubt_at_launch, fault_at_launch
from dist_opt_ros.flight.drivers.naming import FrameBook, UnusableInput
from dist_opt_ros.flight.drivers.poses import DriverPose, PoseReader
from dist_opt_ros.flight.drivers.tracker import OdometryTracker
from dist_opt_ros.flight.frames import Vector, heading, level, to_body
from dist_opt_ros.flight.handling import COASTING
from dist_opt_ros.flight.settings import FlightSettings
from dist_opt_ros.flight.vehicle import Action, Demand, LandingDetector, VehicleState
from .ros_topics import NEWEST, REVIEW_PERIOD, AnyTypeSubscription, are_sound, types_among

_COMMANDS = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
"""It matches any subscription, as the planner's own did."""


class OwnDrivers:
    """Streams velocities from the start, zero on the ground. Arming is up to the driver."""

    def __init__(
        self,
        node: Node,
        namespace: str,
        clock: Callable[[], float],
        flight: FlightSettings,
        agent: int,
    ) -> None:
        self._node, self._clock, self._flight = node, clock, flight
        self._launch, tell = level(flight.launch_points[agent]), self._tell
        self._reader = PoseReader(flight, FrameBook(flight, agent, tell))
        self._tracker, self._touchdown = OdometryTracker(flight), LandingDetector()
        name = f"domain{node.context.get_domain_id()}{namespace.replace('/', '_')}"
        self._ground = GroundAltitude(name, tell)
        self._pose: DriverPose | None = None
        self._body, self._refusal, self._reviewed_at = "base_link", "", -inf
        self._battery: float | None = None
        self._full_charge, self._has_taken_off = 1.0, False

        odom, self._cmd_vel = f"{namespace}/odom", f"{namespace}/cmd_vel"
        self._input, self._output = map(node.resolve_topic_name, (odom, self._cmd_vel))
        self._odometry = AnyTypeSubscription(
            node,
            odom,
            [Odometry, NavSatFix],
            lambda kind: node.create_subscription(kind, odom, self._on_position, NEWEST),
        )
        node.create_subscription(BatteryState, f"{namespace}/battery", self._on_battery, NEWEST)
        self._publisher: Any = None
        self._unheard, self._bypass = "", ""
        tell(
            "If this node is killed, nothing here can stop the vehicle. Its driver must stop it "
            f"by itself when {self._output} has been silent for {COASTING:g} s."
        )

    def report(self, now: float) -> VehicleState:
        if abs(now - self._reviewed_at) > REVIEW_PERIOD:
            self._reviewed_at = now
            self._odometry.review()
            self._review_output()
        tracker, is_parked = self._tracker, self._touchdown.is_parked
        # In flight, a bad message among good ones is no reason to stop.
        refusal = self._odometry.fault or self._refusal if is_parked or not self._is_fresh() else ""
        fault = self._of_input(refusal or tracker.fault) or self._unheard or self._lacking()
        misplacement = doubt = ""
        if self._pose and is_parked and not self._has_taken_off:
            misplacement = fault_at_launch(self._pose, self._flight, self._launch)
            doubt = doubt_at_launch(self._pose)
        return VehicleState(
            tracker.fix,
            is_parked,
            self._battery,
            trouble=fault or self._of_input(misplacement or tracker.stuck(now)),
            warning=self._bypass or self._of_input(tracker.warning or doubt),
            deafness="" if is_parked else fault,
        )

    def obey(self, demand: Demand, now: float) -> None:
        was_parked = self._touchdown.is_parked
        self._touchdown.update(demand, self._tracker.continued)
        self._tracker.commanded(demand, now)
        self._has_taken_off |= demand.action is Action.TAKE_OFF
        if not self._touchdown.is_parked:
            self._ground.hold()
        elif not was_parked:
            self._ground.release()
        self._send(demand)

    def release(self) -> None:
        self._send(Demand(Action.NONE))
        if self._publisher:
            self._publisher.wait_for_all_acked(Duration(seconds=0.2))

    @property
    def _axes(self) -> str:
        """Of the commands. By custom a bare `Twist` is in the body's."""
        is_bare = self._publisher and self._publisher.msg_type is Twist
        return self._flight.cmd_vel_frame or ("body" if is_bare else "odom")

    def _send(self, demand: Demand) -> None:
        if not self._publisher:
            return
        frame, (x, y, z) = self._in_axes(demand.velocity, demand.climb)
        message = Twist(linear=Vector3(x=float(x), y=float(y), z=float(z)))
        if self._publisher.msg_type is TwistStamped:
            header = Header(stamp=self._node.get_clock().now().to_msg(), frame_id=frame)
            message = TwistStamped(header=header, twist=message)
        self._publisher.publish(message)

    def _in_axes(self, velocity: complex, climb: float) -> tuple[str, Vector]:
        pose = self._pose
        if self._axes == "odom":
            velocity /= pose.frame.turn if pose else 1
            return pose.frame.name if pose else "", (velocity.real, velocity.imag, climb)
        if not (pose and pose.attitude):
            return self._body, (0.0, 0.0, climb)
        # The last attitude is a tilt that the vehicle no longer has, if its odometry has failed.
        if self._axes == "body" and self._is_fresh():
            return self._body, to_body(pose.attitude, velocity, climb)
        velocity /= heading(pose.attitude)
        return self._body, (velocity.real, velocity.imag, climb)

    def _of_input(self, fault: str) -> str:
        return fault and f"{self._input}: {fault.rstrip('.')}"

    def _is_fresh(self) -> bool:
        fix = self._tracker.fix
        return bool(fix and self._clock() - fix.time <= self._flight.safety.odometry_timeout)

    def _review_output(self) -> None:
        """The command takes the type that the driver subscribes to."""
        node, topic = self._node, self._cmd_vel
        listeners = node.get_subscriptions_info_by_topic(topic)
        kinds, fault = types_among(listeners, [TwistStamped, Twist])
        self._unheard = "" if kinds else f"{self._output}: {fault[:-1] or 'nothing subscribes'}"
        if self._publisher and kinds and self._publisher.msg_type not in kinds:
            node.destroy_publisher(self._publisher)
            self._publisher = None
        elif not (self._publisher or fault):
            self._publisher = node.create_publisher([*kinds, TwistStamped][0], topic, _COMMANDS)
        senders = {end.node_name for end in node.get_publishers_info_by_topic(topic)}
        others = ", ".join(sorted(senders - {node.get_name(), "_NODE_NAME_UNKNOWN_"}))
        self._bypass = others and f"{others} also publishes {self._output}, past the safety layer"

    def _lacking(self) -> str:
        if not self._pose:
            return f"nothing comes on {self._input}"
        if self._axes != "odom" and not self._pose.attitude:
            return (
                f"{self._output} is in the vehicle's axes, but {self._input} gives no attitude. "
                "If the driver takes east, north and up, set drivers.cmd_vel_frame: odom"
            )
        return ""

    def _on_position(self, message: Any) -> None:
        try:
            pose = self._reader.read(message)
            if not are_sound(pose.place[2]):
                raise UnusableInput("the height is not a number of metres.")
        except UnusableInput as refusal:
            self._refusal = str(refusal)
            return
        if pose.is_global:
            pose.place[2] = self._ground.height(float(pose.place[2]))
        else:
            self._body = message.child_frame_id or self._body
        self._pose, self._refusal, stamp = pose, "", message.header.stamp
        self._tracker.take(pose, stamp.sec * 10**9 + stamp.nanosec, self._clock())

    def _on_battery(self, message: BatteryState) -> None:
        """The field is a share, whatever its name, but many drivers fill in per cent."""
        if 2 < message.percentage <= 100:
            self._full_charge = 100.0
        share = message.percentage / self._full_charge
        self._battery = min(share, 1.0) if 0 <= share <= 2 else None

    def _tell(self, text: str) -> None:
        self._node.get_logger().warning(text)
