"""Plays the methane field, the vehicles and their sensors.

Sensor topics may lose messages, so the world repeats each until it sees the answer. It waits for
every UAV's command before it moves on, which makes a run repeatable however busy the machine is.
With asynchronous links it also keeps a set pace, and moves on without a UAV that has gone silent.
"""

import time
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from geometry_msgs.msg import TwistStamped, Vector3Stamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Float64MultiArray

from dist_opt_ros.core.arrays import Array
from dist_opt_ros.core.settings import uav_name
from dist_opt_ros.errors import SettingError
from dist_opt_ros.missions.fusion.program import windows
from dist_opt_ros.ros import geometry
from dist_opt_ros.ros.codec import BadMessage, decode_samples, encode_samples
from dist_opt_ros.ros.fleet_node import FleetNode, latched
from dist_opt_ros.ros.processes.plan import needs_world, speedup
from dist_opt_ros.ros.world.live_sensors import LiveSensors
from dist_opt_ros.ros.world.plant import PlantTopics
from dist_opt_ros.scenario.inputs import Inputs
from dist_opt_ros.world.airspace import Airspace
from dist_opt_ros.world.ecg import EcgSignal

REPEAT_EVERY = 0.1
"""Seconds."""
PATIENCE = 5.0
"""Seconds that an asynchronous flight waits for a UAV, once it has begun."""


class WorldNode(FleetNode):
    def __init__(self, **options: Any) -> None:
        super().__init__("world_node", **options)
        fleet_file = self.fleet_file()
        self.scenario = scenario = fleet_file.scenario
        self.trace = self.tracer(self.topic("world", "trace"))
        self.readings: _Feed | None = None
        with fleet_file.blame():
            if not needs_world(scenario):
                raise SettingError(
                    "tracking", "is missing, and so is live fusion: no world is needed."
                )
            airspace = Airspace(scenario) if scenario.tracking else None
            self.fleet = Inputs(scenario).digest

        self.speedup = speedup(scenario) if scenario.asynchronous else scenario.world.speedup
        feed = Stream if scenario.asynchronous else Readings
        if scenario.has_plant:
            self.plant = PlantTopics(self, scenario, self.trace)
        elif airspace:
            if scenario.fuses_live:
                self.readings = feed(self, airspace.readings, lambda: airspace.step + 1)
            offer = self.readings.offer if self.readings else lambda: None
            self.vehicles = (
                LiveSensors(self, airspace, offer)
                if scenario.flies_live
                else SteppedVehicles(self, airspace)
            )
        else:
            heartbeat, start = EcgSignal(scenario), cache(self.seconds)
            rate = scenario.signal.rate * (self.speedup or np.inf)
            self.readings = feed(
                self, heartbeat.readings, lambda: rate * (1e-6 - start() + self.seconds())
            )
            for read in self.readings.windows:
                self.trace(heartbeat.truth(read.start, read.stop))
            self.trace(None)


class SteppedVehicles:
    def __init__(self, node: WorldNode, airspace: Airspace) -> None:
        assert node.scenario.tracking
        self._node, self._airspace = node, airspace
        self._settings = node.scenario.tracking
        self._fleet = range(node.scenario.fleet.size)
        self._odometry = [
            node.create_publisher(Odometry, node.topic(i, "odom"), 10) for i in self._fleet
        ]
        self._gas = [
            node.create_publisher(PointCloud2, node.topic(i, "gas"), 10) for i in self._fleet
        ]
        self._wind = [
            node.create_publisher(Vector3Stamped, node.topic(i, "wind"), 10)
            for i in self._fleet
            if node.scenario.seeks_leaks
        ]
        for agent in self._fleet:
            topic, on_command = node.topic(agent, "cmd_vel"), partial(self._on_command, agent)
            node.create_subscription(TwistStamped, topic, on_command, latched(10))
        self._shown_step, self._ticks_waited = -1, 0
        self._speedup = node.speedup
        self._absent: set[int] = set()
        if self._speedup:
            node.every(self._settings.period / self._speedup, self._keep_pace)
        node.every(REPEAT_EVERY, self._repeat)
        self._show_new_step()

    @property
    def _stamp(self) -> int:
        return round(self._airspace.step * self._settings.period * 1e9)

    def _on_command(self, agent: int, message: TwistStamped) -> None:
        self._absent.discard(agent)
        velocity = geometry.velocity_of(message)
        if geometry.stamp_of(message) == self._stamp and np.isfinite(velocity).all():
            moved = self._airspace.command(agent, velocity)
            if moved and not self._speedup:
                self._show_new_step()

    def _keep_pace(self) -> None:
        awaited = set(self._fleet) - set(self._airspace.commands)
        is_last = self._shown_step + 1 == self._settings.steps  # that scan stays on offer
        if self._shown_step == self._airspace.step and awaited <= self._absent and not is_last:
            for agent in awaited:
                self._airspace.command(agent, None)
        self._show_new_step()

    def _show_new_step(self) -> None:
        if self._shown_step == self._airspace.step:
            return
        self._shown_step, self._ticks_waited = self._airspace.step, 0
        self._publish()
        self._node.trace(self._airspace.truth())
        if self._shown_step + 1 == self._settings.steps:
            self._node.trace(None)
        if self._node.readings:
            self._node.readings.offer()

    def _repeat(self) -> None:
        self._ticks_waited += 1
        if self._ticks_waited > 1 and self._shown_step == self._airspace.step:
            self._publish()
            scenario = self._node.scenario
            patience = PATIENCE if self._shown_step else scenario.network.timeout + PATIENCE
            if scenario.asynchronous and self._ticks_waited * REPEAT_EVERY > patience:
                self._absent = set(self._fleet) - set(self._airspace.commands)

    def _publish(self) -> None:
        airspace, stamp = self._airspace, self._stamp
        for agent in self._fleet:
            if agent not in airspace.commands:
                body, scan = f"{uav_name(agent)}/base_link", airspace.scans[agent]
                at, velocity = scan.position, airspace.velocities[agent]
                if scan.wind is not None:
                    self._wind[agent].publish(geometry.wind(scan.wind, stamp))
                self._odometry[agent].publish(
                    geometry.odometry(body, at, velocity, stamp, scan.height)
                )
                self._gas[agent].publish(
                    geometry.gas_cloud(at + airspace.offsets, scan.readings, stamp)
                )


class _Feed:
    def __init__(
        self, node: WorldNode, source: Callable[[int, int], Array], sensed: Callable[[], float]
    ) -> None:
        scenario, fleet = node.scenario, range(node.scenario.fleet.size)
        self.windows = windows(scenario.live_samples, scenario.live_window)
        self._source, self._sensed, self._period = source, sensed, scenario.live_period
        self._publishers = [
            node.create_publisher(Float64MultiArray, node.topic(i, "reading"), 10) for i in fleet
        ]
        self._begin(node)
        node.every(REPEAT_EVERY, partial(self.offer, again=True))

    def offer(self, again: bool = False) -> None:
        raise NotImplementedError

    def _begin(self, node: WorldNode) -> None:
        raise NotImplementedError

    def _publish(self, agent: int, start: int, stop: int) -> None:
        times, values = self._period * np.arange(start, stop), self._source(start, stop)[agent]
        self._publishers[agent].publish(encode_samples(times, values))


class Stream(_Feed):
    """Gives all UAVs each window as soon as it is whole, and waits for no answer."""

    def _begin(self, node: WorldNode) -> None:
        self._next, self._begin_by = 0, time.monotonic() + node.scenario.network.timeout

    def offer(self, again: bool = False) -> None:
        """`again` repeats the newest, for a UAV that has restarted."""
        heard_by_all = all(publisher.get_subscription_count() for publisher in self._publishers)
        if not (heard_by_all or self._next or time.monotonic() > self._begin_by):
            return
        sensed, ahead = self._sensed(), self.windows[self._next : self._next + 20]
        due = [read for read in ahead if read.stop <= sensed]
        self._next += len(due)
        for read in due or self.windows[self._next - 1 : self._next] * again:
            for agent in range(len(self._publishers)):
                self._publish(agent, read.start, read.stop)


class Readings(_Feed):
    """Gives each UAV the window that it fuses next, as far as that has been sensed."""

    def _begin(self, node: WorldNode) -> None:
        fleet = range(node.scenario.fleet.size)
        self._due, self._sent = dict.fromkeys(fleet, 0), dict.fromkeys(fleet, -1)
        for agent in fleet:
            topic, on_fused = node.topic(agent, "fused"), partial(self._on_fused, agent)
            node.create_subscription(Float64MultiArray, topic, on_fused, latched(10))

    def offer(self, again: bool = False) -> None:
        """Send each whole window once. `again` repeats them, and sends unfinished ones too."""
        for agent, due in self._due.items():
            if due == len(self.windows):
                continue
            read = self.windows[due]
            stop = int(min(read.stop, self._sensed()))
            if stop > read.start and (again or (stop == read.stop and self._sent[agent] < due)):
                self._publish(agent, read.start, stop)
                self._sent[agent] = due if stop == read.stop else due - 1

    def _on_fused(self, agent: int, message: Float64MultiArray) -> None:
        try:
            fused_up_to = round(decode_samples(message)[-1, 0] / self._period) + 1
        except (BadMessage, IndexError):
            return
        while self._due[agent] < len(self.windows):
            if self.windows[self._due[agent]].stop > fused_up_to:
                break
            self._due[agent] += 1
        self.offer()
