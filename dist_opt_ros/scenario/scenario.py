"""Every scenario key, once: its type, default, limits and meaning.

The validator and the table in docs/scenarios.md are both derived from these classes.
"""

from dataclasses import dataclass
from functools import cached_property
from math import isqrt

import numpy as np

from dist_opt_ros.application_settings import PLANTS
from dist_opt_ros.core.arrays import Array
from dist_opt_ros.core.grid import Grid
from dist_opt_ros.core.keys import (
    BOOLEAN,
    TEXT,
    integer,
    key,
    list_of,
    one_of,
    section,
)
from dist_opt_ros.core.settings import AreaSettings, FleetSettings, NetworkSettings, SiteSettings
from dist_opt_ros.files.logs.settings import LogSettings
from dist_opt_ros.files.tables.settings import TableSettings
from dist_opt_ros.flight.settings import STEPPED, VEHICLES, SafetySettings, SensorSettings
from dist_opt_ros.missions.dispatch.settings import DispatchSettings
from dist_opt_ros.missions.formation.settings import FormationSettings
from dist_opt_ros.missions.fusion.settings import FusionSettings
from dist_opt_ros.missions.leaks.settings import LeakSettings
from dist_opt_ros.missions.minmax.settings import AttackSettings
from dist_opt_ros.missions.robust.settings import RobustSettings
from dist_opt_ros.missions.tracking.settings import TrackingSettings
from dist_opt_ros.missions.wind_farm.settings import FarmSettings
from dist_opt_ros.optimize.settings import MethodSettings, ProblemSettings
from dist_opt_ros.world.settings import (
    FieldSettings,
    SignalSettings,
    WeatherSettings,
    WorldSettings,
)

FORMAT = 1


@dataclass(frozen=True)
class RecordSettings:
    bag: bool = key(False, BOOLEAN, "Also save the run as a rosbag2 MCAP, in the folder `bag`.")


@dataclass(frozen=True)
class Scenario:
    """A fleet file. `problem`, `tracking` and `fusion` each start one node on every UAV."""

    format: int = key(FORMAT, integer(FORMAT, FORMAT), "Version of the scenario format.")
    name: str = key("scenario", TEXT, "Title of the run. Defaults to the file's name.")
    description: str = key("", TEXT, "A line for the report.")
    seed: int = key(0, integer(0, 2**63 - 1), "Fixes everything that is random.")
    vehicle: str = key("kinematic", one_of(*VEHICLES), "What the UAVs are.")
    autopilots: list[str] | None = key(
        None,
        list_of(TEXT),
        "One per UAV: a MAVLink address, or its MAVROS namespace (null is `/uavN/mavros`).",
    )
    fleet: FleetSettings = section(FleetSettings)
    safety: SafetySettings = section(SafetySettings)
    network: NetworkSettings = section(NetworkSettings)
    problem: ProblemSettings | None = section(ProblemSettings, optional=True)
    method: MethodSettings = section(MethodSettings)
    robust: RobustSettings = section(RobustSettings)
    attack: AttackSettings | None = section(AttackSettings, optional=True)
    dispatch: DispatchSettings = section(DispatchSettings)
    farm: FarmSettings = section(FarmSettings)
    formation: FormationSettings = section(FormationSettings)
    leaks: LeakSettings = section(LeakSettings)
    logs: LogSettings = section(LogSettings)
    tracking: TrackingSettings | None = section(TrackingSettings, optional=True)
    area: AreaSettings = section(AreaSettings)
    site: SiteSettings = section(SiteSettings)
    sensor: SensorSettings = section(SensorSettings)
    fusion: FusionSettings | None = section(FusionSettings, optional=True)
    tables: TableSettings = section(TableSettings)
    field: FieldSettings = section(FieldSettings)
    weather: WeatherSettings = section(WeatherSettings)
    signal: SignalSettings = section(SignalSettings)
    world: WorldSettings = section(WorldSettings)
    record: RecordSettings = section(RecordSettings)

    @property
    def tasks(self) -> list[str]:
        sections = {"optimization": self.problem, "tracking": self.tracking, "fusion": self.fusion}
        return [task for task, settings in sections.items() if settings]

    @property
    def asynchronous(self) -> bool:
        return self.network.asynchronous and not self.method.despite_loss

    def rate(self, task: str) -> float:
        """Asynchronous rounds per second. Tracking has one a scan."""
        if self.tracking and task == "tracking":
            return 1 / self.tracking.period
        if self.seeks_leaks and task == "optimization":
            return self.network.rate or 20.0
        return self.network.rate or (4 / self.tracking.period if self.tracking else 20.0)

    @cached_property
    def grid(self) -> Grid:
        return Grid(self.area.width, self.area.height, self.area.cell)

    @cached_property
    def launch_points(self) -> list[list[float]]:
        size = self.fleet.size
        return self.fleet.start or [[self.area.width * (i + 0.5) / size, 0.0] for i in range(size)]

    @property
    def flies_live(self) -> bool:
        """The vehicles wait for no one, and each has a `flight_node`."""
        return self.vehicle not in STEPPED

    @property
    def lag(self) -> float:
        """Seconds by which a vehicle trails its setpoint."""
        return 0.0 if self.vehicle == "kinematic" else self.safety.lag

    @property
    def has_plant(self) -> bool:
        return self.problem is not None and self.problem.kind in PLANTS

    @cached_property
    def turbines(self) -> Array:
        """The default is in the order of a `grid` graph."""
        north, east = np.divmod(np.arange(self.fleet.size), isqrt(self.fleet.size - 1) + 1)
        return np.array(self.farm.layout or 7 * self.farm.diameter * np.column_stack([east, north]))

    @property
    def seeks_leaks(self) -> bool:
        """In wind: from logs, or with `tracking` from a flight."""
        return self.problem is not None and self.problem.kind == "leaks"

    @property
    def fuses_live(self) -> bool:
        return self.fusion is not None and self.fusion.data is None and not self.seeks_leaks

    @property
    def live_period(self) -> float:
        return self.tracking.period if self.tracking else 1 / self.signal.rate

    @property
    def live_samples(self) -> int:
        """How many live readings each UAV fuses: one a scan in flight, else the whole signal."""
        return self.tracking.steps if self.tracking else self.signal.samples

    @property
    def live_window(self) -> int:
        assert self.fusion
        in_flight = 50 if self.fusion.method == "max_snr" else 1
        default = in_flight if self.tracking else 2500
        return min(self.fusion.window or default, self.live_samples)
