"""The simulated fleet, the gas and the sensors, one scan at a time."""

from functools import cached_property

import numpy as np

from dist_opt_ros.core.arrays import Array, limit
from dist_opt_ros.core.network.faults import is_down
from dist_opt_ros.core.reports import Trace
from dist_opt_ros.scenario.scenario import Scenario
from dist_opt_ros.world.field import Field
from dist_opt_ros.world.fleet import Fleet
from dist_opt_ros.world.sensors import sensors_for


class Airspace:
    """`positions` are the true ones. `scans` hold what each UAV measures, its position too."""

    def __init__(self, scenario: Scenario) -> None:
        assert scenario.tracking
        self._scenario, self._period = scenario, scenario.tracking.period
        self.field = Field(scenario)
        self.sensors = sensors_for(scenario, self.field)
        self.offsets = scenario.grid.disc(scenario.sensor.radius)
        self.positions = np.array(scenario.launch_points, dtype=float)
        self.velocities = np.zeros_like(self.positions)
        self.step, self._steps = 0, scenario.tracking.steps
        self.commands: dict[int, Array | None] = {}
        """None is a silent planner."""
        self.flight: list[Array] = []
        """The positions at each step."""
        self._readings: list[Array] = []
        self._scan()

    def command(self, agent: int, velocity: Array | None) -> bool:
        """Take a UAV's first command of this step. True if it was the last due, and all moved."""
        if velocity is None or is_down(self._scenario.network, agent, self.step * self._period):
            self.commands.setdefault(agent, None)
        else:
            self.commands.setdefault(agent, limit(velocity, self._scenario.fleet.max_speed))
        if len(self.commands) < len(self.positions) or self.step + 1 == self._steps:
            return False
        self._fleet.fly([self.commands.pop(i) for i in range(len(self.positions))])
        self.velocities = self._fleet.velocities
        self.arrive(self._fleet.positions)
        return True

    def arrive(self, positions: Array) -> None:
        """End a step there. Vehicles that fly by themselves need no `command`."""
        self.positions = positions
        self.field.drift(self._period)
        self.step += 1
        self._scan()

    def readings(self, start: int, stop: int) -> Array:
        """What each UAV has read right below itself, for fusion."""
        return np.column_stack(self._readings[start:stop])

    def truth(self) -> Trace:
        sources = np.column_stack([self.field.sources, self.field.strengths])
        return Trace("true_sources", self.step, sources[None])

    @cached_property
    def _fleet(self) -> Fleet:
        return Fleet(self._scenario, self._period)

    def _scan(self) -> None:
        self.scans = self.sensors.scan(self.positions, self.step * self._period)
        self.flight.append(self.positions)
        self._readings.append(np.array([scan.readings[0] for scan in self.scans]))
