"""The vehicle of a task that steers: odometry and gas readings in, a velocity out."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped, TwistStamped, Vector3Stamped
from rclpy.duration import Duration
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Float32, Float64

from dist_opt_ros.core import NOT_YET, AsyncPeer
from dist_opt_ros.flight.drivers.naming import UnusableInput
from dist_opt_ros.flight.drivers.poses import DriverPose
from dist_opt_ros.flight.drivers.scanning import ScanAssembler
from dist_opt_ros.flight.frames import level
from dist_opt_ros.flight.navigator import Navigator
from dist_opt_ros.flight.scans import Fly, Scanner, Sense
from dist_opt_ros.ros import geometry
from dist_opt_ros.ros.codec import BadMessage
from dist_opt_ros.ros.fleet_node import ERROR, WARN, latched
from dist_opt_ros.ros.onboard.node import Device, TaskNode
from dist_opt_ros.ros.onboard.poses import frames_of, take_poses

STALE_PERIODS = 2
"""A velocity that has stood for this long without a new one is replaced by zero."""
HEARTBEAT = 0.05
"""Seconds between repeats of the velocity, by which a `flight_node` knows that this one lives."""
UNGUARDED = (
    "NO FENCE AND NO SEPARATION ARE ENFORCED. With vehicle: {}, {} goes to the driver unchecked, "
    "and nothing stops the vehicle if this node is killed. To fly your own drivers behind the "
    "safety layer, set vehicle: topics in the fleet file."
)


class ScannerDevice(Device):
    def __init__(self, node: TaskNode, scanner: Scanner) -> None:
        super().__init__(node)
        scenario = node.scenario
        assert scenario.scans
        self.handlers = {Sense: self._sense, Fly: self._fly}
        self._period, self._flight = scenario.scans.period, scenario.flight
        self._flies_live = scenario.flight.flies_live
        self._is_simulated = is_simulated = node.parameter("simulated", False)
        self._has_simulated_wind = is_simulated and scanner.has_wind
        self._scans = ScanAssembler(
            self._flight, scenario.sensor.radius, self._period, is_simulated
        )
        self._early: dict[Callable[[Any], None], Any] = {}
        self._last_pose: DriverPose | None = None
        self._stamp = 0
        self._moving_since: float | None = None
        self._order, self._navigator = Fly(np.zeros(2)), Navigator(scenario.flight, self._period)

        self._frames = frames_of(node)
        take_poses(node, self._on_pose)
        self._sensor = "gas" if is_simulated else scenario.sensor.topic
        if self._sensor == "ppm":
            node.take_input([Float64, Float32], "ppm", self._on_ppm)
        else:
            node.take_input([PointCloud2], "gas", self._on_gas)
        if scanner.has_wind:
            node.take_input([Vector3Stamped], "wind", self._on_wind)
        self._command = node.output(TwistStamped, self._flight.cmd_vel_topic, latched(10))
        self._pose = node.output(PoseStamped, "pose")
        node.every(0.25, self._halt_if_stale)
        if self._flies_live:
            node.every(HEARTBEAT, self._repeat)
        elif not is_simulated:
            node.every(1.0, self._warn_if_unguarded)

    def awaited(self) -> str:
        has_gas = self._scans.due is not None or self._on_gas in self._early
        return self._flight.odom_topic if has_gas else self._sensor

    def _sense(self, request: Sense) -> Any:
        if not self.is_ready():
            return NOT_YET
        self._stamp, scan = self._scans.due or 0, self._scans.scan()
        self.node.messages = self.node.messages.at(self._stamp)
        self._pose.publish(self.node.messages.pose(scan.position))
        self.node.health.note("wind", WARN, self._scans.doubts["wind"])
        return scan

    def is_ready(self) -> bool:
        return self._scans.is_ready(self._has_simulated_wind)

    def simulated_round(self) -> int | None:
        return None if self._flies_live else round((self._scans.due or 0) / 1e9 / self._period)

    def while_down(self) -> None:
        self._stamp = self._scans.due or 0
        self._scans.skip()
        self._halt()

    def close(self) -> None:
        self._halt()
        self._command.wait_for_all_acked(Duration(seconds=0.2))

    def _fly(self, order: Fly) -> None:
        self._order = order
        self._moving_since = self.node.seconds() if order.velocity.any() else None
        if self._flies_live:
            self._repeat()
            return
        message = geometry.command(order.velocity, self._stamp)
        if self._last_pose and (frame := self._last_pose.frame).turn != 1:
            turned, linear = level(order.velocity) / frame.turn, message.twist.linear
            message.header.frame_id, linear.x, linear.y = frame.name, turned.real, turned.imag
        self._command.publish(message)

    def _repeat(self) -> None:
        peer, velocity, target = self.node.pace.peer, self._order.velocity, self._order.target
        if peer.done or (isinstance(peer, AsyncPeer) and peer.is_down):
            return
        # A wait for the neighbours ages the scan, and steering by that would circle the target.
        if target is not None and (position := self._scans.position) is not None:
            velocity = self._navigator.velocity(position, target)
        now = self.node.get_clock().now().nanoseconds
        self._command.publish(geometry.command(velocity, now))

    def _halt(self) -> None:
        self._fly(Fly(np.zeros(2)))

    def _halt_if_stale(self) -> None:
        since, stale = self._moving_since, STALE_PERIODS * self._period
        if since is not None and abs(self.node.seconds() - since) > stale:
            self._halt()

    def _warn_if_unguarded(self) -> None:
        """A `world_node` carries the safety layer of the vehicles that it plays."""
        is_played = self.node.count_publishers(self.node.topic("world", "trace"))
        text = UNGUARDED.format(self._flight.vehicle, self._command.topic_name)
        self.node.health.note("safety", WARN, "" if is_played else text)

    def _on_pose(self, pose: DriverPose, stamp: int) -> None:
        self._last_pose = pose
        self._scans.take_pose(pose, stamp, self.node.seconds())
        while self._early:
            take, message = self._early.popitem()
            with suppress(BadMessage, UnusableInput):  # its next message is refused by name
                take(message)
        self._resume_if_ready()

    def _on_wind(self, message: Vector3Stamped) -> None:
        wind, frame = geometry.wind_of(message), self._frames.of_sensor(message.header.frame_id)
        if not self._last_pose:
            self._early[self._on_wind] = message
            return
        self._scans.take_wind(wind, frame, geometry.stamp_of(message), self.node.seconds())
        self._resume_if_ready()

    def _on_ppm(self, message: Float64 | Float32) -> None:
        if self._last_pose and abs(message.data) < 1e12 and not self.node.awaits_start:
            self._scans.take_ppm(message.data)
            self._resume_if_ready()

    def _on_gas(self, message: PointCloud2) -> None:
        cloud, frame = geometry.gas_of(message), self._frames.of_sensor(message.header.frame_id)
        if not self._last_pose:
            self._early[self._on_gas] = message
            return
        if not self._is_simulated:
            self._scans.check_cloud(*cloud, frame)
            self.node.health.note("gas", ERROR, self._scans.doubts["gas"])
        if not self.node.awaits_start:
            self._scans.take_cloud(*cloud, frame, geometry.stamp_of(message), self.node.seconds())
            self._resume_if_ready()

    def _resume_if_ready(self) -> None:
        if self.is_ready():
            self.node.pace.on_input()
