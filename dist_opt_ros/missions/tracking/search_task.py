"""What the missions that fly in search of gas share."""

from abc import abstractmethod
from math import ceil, prod
from typing import Any

from dist_opt_ros.core import Agents, Messages, Trace
from dist_opt_ros.core.keys import check_limit, limit_numbers, section
from dist_opt_ros.core.settings import check_inside
from dist_opt_ros.core.task import Retention, Task, Topic
from dist_opt_ros.errors import SettingError
from dist_opt_ros.flight.scans import FOUND, PLAN
from dist_opt_ros.flight.settings import FlightSettings, SensorSettings
from .settings import TrackingSettings
from .sharing import AsyncSharing, LockstepSharing, Sharing

MAX_SEARCH_FLEET = 100
MAX_CELLS = 250_000
MAX_SCAN_RADIUS = 20
"""In cells."""


class SearchTask(Task):
    """UAVs branch differently, so each runs a program of its own."""

    name, node, started_by = "tracking", "source_tracking_node", "tracking"
    stacks, unit = False, "steps"
    steers = bears_faults = True
    retention = {"belief": Retention(of_witness=True, side=100), FOUND: Retention(of_witness=True)}

    tracking: TrackingSettings = section(TrackingSettings, optional=True)
    sensor: SensorSettings
    flight: FlightSettings

    @property
    @abstractmethod
    def shared_readings(self) -> int:
        """How many readings of each scan the neighbours get."""

    @property
    def rate(self) -> float:
        return 1 / self.tracking.period

    def sharing(self, agents: Agents, hops: int = 1) -> Sharing:
        if self.asynchronous:
            return AsyncSharing(agents, self.shared_readings, self._kept_scans, self.tracking.steps)
        return LockstepSharing(agents, self.shared_readings, hops)

    def check(self) -> None:
        grid, size = self.flight.area.grid, self.fleet.size
        check_limit("fleet.size", size, MAX_SEARCH_FLEET, "UAVs for tracking")
        if (cells := prod(grid.shape)) > MAX_CELLS:
            fault = f"{cells:,} cells are past the limit of {MAX_CELLS:,}. Use larger cells."
            raise SettingError("area.cell", fault)
        if self.sensor.radius > MAX_SCAN_RADIUS * grid.cell:
            fault = f"is past the limit of {MAX_SCAN_RADIUS} cells. Use larger cells."
            raise SettingError("sensor.radius", fault)
        for agent, point in enumerate(self.fleet.start or ()):
            check_inside(grid, f"fleet.start[{agent}]", point)
        if self.asynchronous:
            each = self._kept_scans * (2 + self.shared_readings)
            limit_numbers("fleet.size", "UAVs² x kept scans x readings", size**2 * each)

    def topics(self) -> list[Topic]:
        def belief(new: Messages, trace: Trace) -> Any:
            top = max(trace.values.max(), 2 * self.tracking.threshold)
            return new.occupancy(trace.values[0] / top, self.flight.area.cell)

        def sources(new: Messages, trace: Trace) -> Any:
            return new.poses(trace.values[0])

        return [
            Topic("belief", "belief", belief, "nav_msgs/OccupancyGrid"),
            Topic("sources", FOUND, sources, "geometry_msgs/PoseArray"),
        ]

    def progress(self, trace: Trace) -> tuple[int, int] | None:
        return (trace.index + 1, self.tracking.steps) if trace.kind == PLAN else None

    @property
    def _kept_scans(self) -> int:
        """Of each UAV, on asynchronous links. Older ones have faded from the map."""
        settings = self.tracking
        return min(settings.steps + 1, max(8, ceil(4 * settings.memory / settings.period)), 480)
