"""The vehicle of a task that steers: odometry and gas readings in, a velocity out."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from geometry_msgs.msg import PoseStamped, TwistStamped, Vector3Stamped
from nav_msgs.msg import Odometry
from rclpy.duration import Duration
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Float64

from dist_opt_ros.core import NOT_YET, AsyncPeer
from dist_opt_ros.flight.navigator import Navigator
from dist_opt_ros.flight.scans import Fly, Scan, Scanner, Sense
from dist_opt_ros.ros import geometry
from dist_opt_ros.ros.fleet_node import latched
from dist_opt_ros.ros.onboard.node import Device, TaskNode

STALE_PERIODS = 2
"""A velocity that has stood for this long without a new one is replaced by zero."""
JUMP_PERIODS = 3
"""A stamp that is older than the last by this much is from a clock that has jumped back."""
WIND_PERIODS = 5
"""A wind that is older than this is unknown."""
HEARTBEAT = 0.05
"""Seconds between repeats of the velocity, by which a `flight_node` knows that this one lives."""


class _Reading(NamedTuple):
    stamp: int
    value: Any


class ScannerDevice(Device):
    def __init__(self, node: TaskNode, scanner: Scanner) -> None:
        super().__init__(node)
        scenario = node.scenario
        assert scenario.scans
        self.handlers = {Sense: self._sense, Fly: self._fly}
        self._period, self._flies_live = scenario.scans.period, scenario.flight.flies_live
        self._offsets = scenario.area.grid.disc(scenario.sensor.radius)
        self._cell = scenario.area.cell
        is_simulated = node.parameter("simulated", False)
        self._has_simulated_wind = is_simulated and scanner.has_wind
        self._odometry: _Reading | None = None
        self._gas: _Reading | None = None
        self._wind: _Reading | None = None
        self._ppm: list[float] = []
        self._height = 0.0
        self._stamp: int | None = None
        self._moving_since: float | None = None
        self._order, self._navigator = Fly(np.zeros(2)), Navigator(scenario.flight, self._period)

        node.take_input(Odometry, "odom", self._on_odometry)
        self._sensor = "gas" if is_simulated else scenario.sensor.topic
        if self._sensor == "ppm":
            node.take_input(Float64, "ppm", self._on_ppm)
        else:
            node.take_input(PointCloud2, "gas", self._on_gas)
        if scanner.has_wind:
            node.take_input(Vector3Stamped, "wind", self._on_wind)
        self._command = node.output(TwistStamped, "cmd_vel", latched(10))
        self._pose = node.output(PoseStamped, "pose")
        node.every(0.25, self._halt_if_stale)
        if self._flies_live:
            node.every(HEARTBEAT, self._repeat)

    def awaited(self) -> str:
        return "odom" if self._gas else self._sensor

    def _sense(self, request: Sense) -> Any:
        if not self.is_ready():
            return NOT_YET
        assert self._gas and self._odometry
        (self._stamp, cloud), position, self._gas = self._gas, self._odometry.value, None
        self.node.messages = self.node.messages.at(self._stamp)
        self._pose.publish(self.node.messages.pose(position))
        points, readings = cloud
        scan = Scan.of(position, points, readings, self._offsets, self._cell)
        oldest = self._stamp - WIND_PERIODS * 1e9 * self._period
        wind = self._wind.value if self._wind and self._wind.stamp >= oldest else None
        return replace(scan, time=self._stamp / 1e9, height=self._height, wind=wind)

    def is_ready(self) -> bool:
        """There is a cloud, and odometry that is no older than it."""
        if not (self._gas and self._odometry and self._odometry.stamp >= self._gas.stamp):
            return False
        # A simulated world waits, and repeats its messages until the scan is whole.
        if self._has_simulated_wind and self._odometry.stamp == self._gas.stamp:
            return self._wind is not None and self._wind.stamp >= self._gas.stamp
        return True

    def simulated_round(self) -> int | None:
        assert self._gas
        return None if self._flies_live else round(self._gas.stamp / 1e9 / self._period)

    def while_down(self) -> None:
        assert self._gas
        self._stamp, self._gas = self._gas.stamp, None
        self._halt()

    def close(self) -> None:
        self._halt()
        self._command.wait_for_all_acked(Duration(seconds=0.2))

    def _fly(self, order: Fly) -> None:
        self._order = order
        self._moving_since = self.node.seconds() if order.velocity.any() else None
        if self._flies_live:
            self._repeat()
        else:
            self._command.publish(geometry.command(order.velocity, self._stamp or 0))

    def _repeat(self) -> None:
        peer, velocity, target = self.node.pace.peer, self._order.velocity, self._order.target
        if peer.done or (isinstance(peer, AsyncPeer) and peer.is_down):
            return
        # A wait for the neighbours ages the scan, and steering by that would circle the target.
        if target is not None and self._odometry:
            velocity = self._navigator.velocity(self._odometry.value, target)
        now = self.node.get_clock().now().nanoseconds
        self._command.publish(geometry.command(velocity, now))

    def _halt(self) -> None:
        self._fly(Fly(np.zeros(2)))

    def _halt_if_stale(self) -> None:
        since, stale = self._moving_since, STALE_PERIODS * self._period
        if since is not None and abs(self.node.seconds() - since) > stale:
            self._halt()

    def _on_odometry(self, message: Odometry) -> None:
        self._odometry = _Reading(geometry.stamp_of(message), geometry.position_of(message))
        self._height = message.pose.pose.position.z
        self._resume_if_ready()

    def _on_wind(self, message: Vector3Stamped) -> None:
        self._wind = _Reading(geometry.stamp_of(message), geometry.wind_of(message))
        self._resume_if_ready()

    def _resume_if_ready(self) -> None:
        if self.is_ready():
            self.node.pace.on_input()

    def _on_ppm(self, message: Float64) -> None:
        """A bare number is taken where the UAV last was. Those of one period are averaged."""
        if self._odometry and abs(message.data) < 1e12:
            self._ppm = [*self._ppm[-999:], message.data]
            stamp, position = self._odometry
            if self._offer(_Reading(stamp, (position[None], np.array([np.mean(self._ppm)])))):
                self._ppm = []

    def _on_gas(self, message: PointCloud2) -> None:
        self._offer(_Reading(geometry.stamp_of(message), geometry.gas_of(message)))

    def _offer(self, gas: _Reading) -> bool:
        """Repeats are refused, and so are the extra clouds of a sensor faster than the period."""
        if self.node.awaits_start:
            return False
        period, newest = 1e9 * self._period, self._gas.stamp if self._gas else self._stamp
        if newest is not None and gas.stamp < newest - JUMP_PERIODS * period:
            self._stamp = self._gas = None
        if self._stamp is not None and gas.stamp < self._stamp + 0.95 * period:
            return False
        if self._gas is None or self.is_ready():  # else lagging odometry would never catch up
            self._gas = gas
            self._resume_if_ready()
        return True
