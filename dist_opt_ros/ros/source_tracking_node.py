"""Flies one UAV to a methane source: odometry and gas readings in, a velocity out."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from geometry_msgs.msg import Pose, PoseArray, PoseStamped, TwistStamped, Vector3Stamped
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.duration import Duration
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Float64, Float64MultiArray

from dist_opt_ros.core.drivers.async_peer import AsyncPeer
from dist_opt_ros.core.drivers.peer import NOT_YET
from dist_opt_ros.core.network.faults import witness
from dist_opt_ros.core.reports import Trace
from dist_opt_ros.flight.navigator import Navigator
from dist_opt_ros.flight.scans import Fly, Scan, Sense
from dist_opt_ros.ros import geometry
from dist_opt_ros.ros.codec import encode_vector
from dist_opt_ros.ros.fleet_node import latched
from dist_opt_ros.ros.onboard.task_node import ProgramNode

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


class SourceTrackingNode(ProgramNode):
    task = "tracking"

    def prepare(self) -> None:
        assert self.scenario.tracking
        self._settings = self.scenario.tracking
        self._offsets = self.scenario.grid.disc(self.scenario.sensor.radius)
        given = self._parameter_overrides.get("simulated")
        self._is_simulated = bool(given and given.value)
        self._witness = witness(self.scenario.network, self.scenario.fleet.size)
        self._odometry: _Reading | None = None
        self._gas: _Reading | None = None
        self._wind: _Reading | None = None
        self._ppm: list[float] = []
        self._height = 0.0
        self._stamp: int | None = None
        self._moving_since: float | None = None
        self._order, self._navigator = Fly(np.zeros(2)), Navigator(self.scenario)

        self.take_input(Odometry, "odom", self._on_odometry)
        self._sensor = "gas" if self._is_simulated else self.scenario.sensor.topic
        if self._sensor == "ppm":
            self.take_input(Float64, "ppm", self._on_ppm)
        else:
            self.take_input(PointCloud2, "gas", self._on_gas)
        if self.scenario.seeks_leaks:
            self.take_input(Vector3Stamped, "wind", self._on_wind)
            self._log = self.output(Float64MultiArray, "samples", latched(self._settings.steps))
        self._command = self.output(TwistStamped, "cmd_vel", latched(10))
        self._pose = self.output(PoseStamped, "pose")
        self._belief = self.output(OccupancyGrid, "belief")
        self._sources = self.output(PoseArray, "sources")
        self.every(0.25, self._halt_if_stale)
        if self.scenario.flies_live:
            self.every(HEARTBEAT, self._repeat)

    def serve(self, request: Sense | Fly) -> Any:
        if isinstance(request, Fly):
            self._fly(request)
            return None
        if not self.is_ready():
            return NOT_YET
        assert self._gas and self._odometry
        (self._stamp, cloud), position, self._gas = self._gas, self._odometry.value, None
        self._pose.publish(geometry.pose(position, self._stamp))
        points, readings = cloud
        scan = Scan.of(position, points, readings, self._offsets, self.scenario.area.cell)
        oldest = self._stamp - WIND_PERIODS * 1e9 * self._settings.period
        wind = self._wind.value if self._wind and self._wind.stamp >= oldest else None
        return replace(scan, time=self._stamp / 1e9, height=self._height, wind=wind)

    def on_trace(self, trace: Trace) -> bool:
        stamp, values = self._stamp or 0, trace.values[0]
        if trace.kind == "belief":
            shares = values / max(values.max(), 2 * self._settings.threshold)
            self._belief.publish(geometry.occupancy(shares, self.scenario.area.cell, stamp))
        elif trace.kind == "found":
            poses = [Pose(position=geometry.point(source)) for source in values]
            self._sources.publish(PoseArray(header=geometry.header(stamp), poses=poses))
        elif trace.kind == "sample":
            self._log.publish(encode_vector(np.append(trace.index, values), "sample"))
        return trace.kind in ("plan", "sample") or self.agent == self._witness

    def is_ready(self) -> bool:
        """There is a cloud, and odometry that is no older than it."""
        if not (self._gas and self._odometry and self._odometry.stamp >= self._gas.stamp):
            return False
        # A simulated world waits, and repeats its messages until the scan is whole.
        awaits_wind = self.scenario.seeks_leaks and self._odometry.stamp == self._gas.stamp
        return not (awaits_wind and self._is_simulated) or (
            self._wind is not None and self._wind.stamp >= self._gas.stamp
        )

    def simulated_round(self) -> int | None:
        assert self._gas
        is_stepped = not self.scenario.flies_live
        return round(self._gas.stamp / 1e9 / self._settings.period) if is_stepped else None

    def while_down(self) -> None:
        assert self._gas
        self._stamp, self._gas = self._gas.stamp, None
        self._halt()

    def awaited_input(self) -> str:
        name = "odom" if self._gas else self._sensor
        return self.resolve_topic_name(self.topic(self.agent, name))

    def close(self, failure: str | None) -> None:
        self._halt()
        self._command.wait_for_all_acked(Duration(seconds=0.2))
        super().close(failure)

    def _fly(self, order: Fly) -> None:
        self._order, self._moving_since = order, self.seconds() if order.velocity.any() else None
        if self.scenario.flies_live:
            self._repeat()
        else:
            self._command.publish(geometry.command(order.velocity, self._stamp or 0))

    def _repeat(self) -> None:
        peer, velocity, target = self.pace.peer, self._order.velocity, self._order.target
        if peer.done or (isinstance(peer, AsyncPeer) and peer.is_down):
            return
        # A wait for the neighbours ages the scan, and steering by that would circle the target.
        if target is not None and self._odometry:
            velocity = self._navigator.velocity(self._odometry.value, target)
        self._command.publish(geometry.command(velocity, self.get_clock().now().nanoseconds))

    def _halt(self) -> None:
        self._fly(Fly(np.zeros(2)))

    def _halt_if_stale(self) -> None:
        stale = STALE_PERIODS * self._settings.period
        if self._moving_since is not None and abs(self.seconds() - self._moving_since) > stale:
            self._halt()

    def _on_odometry(self, message: Odometry) -> None:
        self._odometry = _Reading(geometry.stamp_of(message), geometry.position_of(message))
        self._height = message.pose.pose.position.z
        if self.is_ready():
            self.pace.on_input()

    def _on_wind(self, message: Vector3Stamped) -> None:
        self._wind = _Reading(geometry.stamp_of(message), geometry.wind_of(message))
        if self.is_ready():
            self.pace.on_input()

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
        if self.awaits_start:
            return False
        period, newest = 1e9 * self._settings.period, self._gas.stamp if self._gas else self._stamp
        if newest is not None and gas.stamp < newest - JUMP_PERIODS * period:
            self._stamp = self._gas = None
        if self._stamp is not None and gas.stamp < self._stamp + 0.95 * period:
            return False
        if self._gas is None or self.is_ready():  # else lagging odometry would never catch up
            self._gas = gas
            if self.is_ready():
                self.pace.on_input()
        return True
