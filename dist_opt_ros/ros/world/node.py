"""Plays the simulated truth of a scenario's tasks: the vehicles, their sensors, or a plant."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from rclpy.clock import Clock, ClockType

from dist_opt_ros.core import Actuator
from dist_opt_ros.core.streams import Stream
from dist_opt_ros.errors import InputError, RunError
from dist_opt_ros.ros.fleet_node import FleetNode
from dist_opt_ros.ros.plan import needs_world, speedup
from dist_opt_ros.ros.processes.isolation import simulated_uavs
from dist_opt_ros.scenario.loading import wire_digest
from dist_opt_ros.world.airspace import Airspace
from dist_opt_ros.world.ecg import EcgSignal
from .bystanders import Bystanders
from .gazebo_failsafe import GazeboFailsafe
from .live_sensors import LiveSensors
from .plant import PlantTopics
from .sensor_topics import AsyncFeed, Feed, LockstepFeed
from .stepped_vehicles import SteppedVehicles

GAZEBO_PATIENCE = 120.0
"""Seconds."""


class WorldNode(FleetNode):
    def __init__(self, **options: Any) -> None:
        super().__init__("world_node", **options)
        fleet_file = self.fleet_file()
        self.scenario = scenario = fleet_file.scenario
        if not needs_world(scenario):
            raise InputError("No task of the scenario takes live input, so no world is needed.")
        with fleet_file.blame():
            worlds = [evaluator.world() for evaluator in scenario.evaluators.values()]
            self.fleet = wire_digest(scenario)
        self.trace = self.tracer(self.topic("world", "trace"))
        self._speedup = speedup(scenario) if scenario.asynchronous else scenario.world.speedup
        self._feed: Feed | None = None
        for world in worlds:
            if isinstance(world, Airspace):
                self._play_flight(world)
            elif isinstance(world, EcgSignal):
                self._play_signal(world)
            elif actuator := scenario.input(Actuator):
                PlantTopics(self, world, actuator, scenario.fleet.size, self.trace)
        self._bystanders = Bystanders(self, scenario.fleet.size) if simulated_uavs() else None

    def close(self, failure: str | None) -> None:
        if self._bystanders:
            self._bystanders.close()

    def _show_step(self, airspace: Airspace) -> None:
        """Called once for each scan of the flight."""
        self.trace(airspace.truth())
        if airspace.step + 1 == airspace.steps:
            self.trace(None)
        if self._feed:
            self._feed.offer()

    def _play_flight(self, airspace: Airspace) -> None:
        if stream := self.scenario.input(Stream):
            self._start_feed(stream, airspace.readings, lambda: airspace.step + 1)
        on_step, network = partial(self._show_step, airspace), self.scenario.network
        if self.scenario.flight.flies_live:
            LiveSensors(self, airspace, on_step)
            if self.scenario.vehicle == "gazebo":
                self._play_in_gazebo(airspace)
        else:
            timeout = network.timeout if self.scenario.asynchronous else None
            SteppedVehicles(self, airspace, on_step, self._speedup, timeout)

    def _play_in_gazebo(self, airspace: Airspace) -> None:
        from .gazebo_gas import show_drift  # late, as it loads the templates' engine

        for agent in range(self.scenario.fleet.size):
            GazeboFailsafe(self, agent)
        if airspace.field.settings.drift:
            show_drift(self, airspace.field)
        if simulated_uavs():
            steady = Clock(clock_type=ClockType.STEADY_TIME)
            self.create_timer(GAZEBO_PATIENCE, self._check_clock, clock=steady)

    def _check_clock(self) -> None:
        if not self.seconds():
            raise RunError(
                f"Gazebo's clock has not come in {GAZEBO_PATIENCE:g} s. Its programs find each "
                "other by multicast on the loopback device: does a firewall stop that?"
            )

    def _play_signal(self, signal: EcgSignal) -> None:
        stream, start = self.scenario.input(Stream), cache(self.seconds)
        assert stream
        rate = (self._speedup or np.inf) / stream.period
        self._start_feed(stream, signal.readings, lambda: rate * (1e-6 - start() + self.seconds()))
        for read in stream.reads:
            self.trace(signal.truth(read.start, read.stop))
        self.trace(None)

    def _start_feed(self, stream: Stream, *source: Callable[..., Any]) -> None:
        size, timeout = self.scenario.fleet.size, self.scenario.network.timeout
        if self.scenario.asynchronous:
            self._feed = AsyncFeed(self, stream, size, *source, timeout=timeout)
        else:
            self._feed = LockstepFeed(self, stream, size, *source)
