"""Vehicles that the world moves, one scan at a time.

Sensor topics may lose messages, so the world repeats each until it sees the answer. It waits for
every UAV's command before it moves on, which makes a run repeatable however busy the machine is.
With asynchronous links it also keeps a set pace, and moves on without a UAV that has gone silent.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry

from dist_opt_ros.core import uav_name
from dist_opt_ros.ros import geometry
from dist_opt_ros.ros.fleet_node import FleetNode, latched
from dist_opt_ros.world.airspace import Airspace
from .sensor_topics import REPEAT_EVERY, SensorTopics

PATIENCE = 5.0
"""Seconds that an asynchronous flight waits for a UAV, once it has begun."""


class SteppedVehicles:
    """`timeout` is the seconds to wait for a UAV's first command. None waits for every command."""

    def __init__(
        self,
        node: FleetNode,
        airspace: Airspace,
        on_step: Callable[[], None],
        speedup: float | None,
        timeout: float | None,
    ) -> None:
        self._airspace, self._on_step = airspace, on_step
        self._speedup, self._timeout = speedup, timeout
        self._fleet, self._sensors = range(len(airspace.scans)), SensorTopics(node, airspace)
        self._odometry = node.publishers_of_uavs(Odometry, "odom", len(self._fleet))
        for agent in self._fleet:
            topic, on_command = node.topic(agent, "cmd_vel"), partial(self._on_command, agent)
            node.create_subscription(TwistStamped, topic, on_command, latched(10))
        self._shown_step, self._ticks_waited = -1, 0
        self._absent: set[int] = set()
        if self._speedup:
            node.every(self._airspace.period / self._speedup, self._keep_pace)
        node.every(REPEAT_EVERY, self._repeat)
        self._show_new_step()

    @property
    def _stamp(self) -> int:
        return round(self._airspace.step * self._airspace.period * 1e9)

    def _on_command(self, agent: int, message: TwistStamped) -> None:
        self._absent.discard(agent)
        velocity = geometry.velocity_of(message)
        if geometry.stamp_of(message) == self._stamp and np.isfinite(velocity).all():
            moved = self._airspace.command(agent, velocity)
            if moved and not self._speedup:
                self._show_new_step()

    def _keep_pace(self) -> None:
        awaited = set(self._fleet) - set(self._airspace.commands)
        is_last = self._shown_step + 1 == self._airspace.steps  # that scan stays on offer
        if self._shown_step == self._airspace.step and awaited <= self._absent and not is_last:
            for agent in awaited:
                self._airspace.command(agent, None)
        self._show_new_step()

    def _show_new_step(self) -> None:
        if self._shown_step == self._airspace.step:
            return
        self._shown_step, self._ticks_waited = self._airspace.step, 0
        self._publish()
        self._on_step()

    def _repeat(self) -> None:
        self._ticks_waited += 1
        if self._ticks_waited > 1 and self._shown_step == self._airspace.step:
            self._publish()
            patience = PATIENCE if self._shown_step else PATIENCE + (self._timeout or 0)
            if self._timeout and self._ticks_waited * REPEAT_EVERY > patience:
                self._absent = set(self._fleet) - set(self._airspace.commands)

    def _publish(self) -> None:
        airspace, stamp = self._airspace, self._stamp
        for agent in self._fleet:
            if agent not in airspace.commands:
                body, scan = f"{uav_name(agent)}/base_link", airspace.scans[agent]
                at, velocity = scan.position, airspace.velocities[agent]
                odometry = geometry.odometry(body, at, velocity, stamp, scan.height)
                self._odometry[agent].publish(odometry)
                self._sensors.publish(agent, at, stamp)
