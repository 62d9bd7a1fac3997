"""The simulated fleet, the gas and the sensors, one scan at a time."""

from functools import cached_property

import numpy as np

from dist_opt_ros.core import Array, Trace, limit
from dist_opt_ros.core.network.faults import is_down
from dist_opt_ros.core.settings import ScanSettings
from dist_opt_ros.flight.scans import TRUE_SOURCES
from dist_opt_ros.flight.settings import FlightSettings
from .fleet import Fleet
from .sensors import StillAirSensors, WindSensors
from .weather import Weather


class Airspace:
    """`positions` are the true ones. `scans` hold what each UAV measures, its position too."""

    def __init__(
        self,
        flight: FlightSettings,
        scans: ScanSettings,
        sensors: StillAirSensors | WindSensors,
        weather: Weather,
    ) -> None:
        self._settings, self.period, self._weather = flight, scans.period, weather
        self.sensors, self.field = sensors, sensors.field
        self.positions = np.array(flight.launch_points, dtype=float)
        self.velocities = np.zeros_like(self.positions)
        self.step, self.steps = 0, scans.steps
        self.commands: dict[int, Array | None] = {}
        """None is a silent planner."""
        self.track: list[Array] = []
        """The positions at each step."""
        self._readings: list[Array] = []
        self._scan()

    def command(self, agent: int, velocity: Array | None) -> bool:
        """Take a UAV's first command of this step. True if it was the last due, and all moved."""
        if velocity is None or is_down(self._settings.network, agent, self.step * self.period):
            self.commands.setdefault(agent, None)
        else:
            self.commands.setdefault(agent, limit(velocity, self._settings.fleet.max_speed))
        if len(self.commands) < len(self.positions) or self.step + 1 == self.steps:
            return False
        self._fleet.fly([self.commands.pop(i) for i in range(len(self.positions))])
        self.velocities = self._fleet.velocities
        self.arrive(self._fleet.positions)
        return True

    def arrive(self, positions: Array) -> None:
        """End a step there. Vehicles that fly by themselves need no `command`."""
        self.positions = positions
        self.field.drift(self.period)
        self.step += 1
        self._scan()

    def readings(self, start: int, stop: int) -> Array:
        """What each UAV has read right below itself, for fusion."""
        return np.column_stack(self._readings[start:stop])

    def truth(self) -> Trace:
        sources = np.column_stack([self.field.sources, self.field.strengths])
        return Trace(TRUE_SOURCES, self.step, sources[None])

    @cached_property
    def _fleet(self) -> Fleet:
        return Fleet(self._settings, self.period, self._weather)

    def _scan(self) -> None:
        self.scans = self.sensors.scan(self.positions, self.step * self.period)
        self.track.append(self.positions)
        self._readings.append(np.array([scan.readings[0] for scan in self.scans]))
