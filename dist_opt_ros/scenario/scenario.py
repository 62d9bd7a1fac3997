"""A fleet file: the shared sections, those that the missions add, and the tasks that it runs."""

import dataclasses
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from pkgutil import resolve_name
from typing import Any, ClassVar, TypeVar

from dist_opt_ros.core import Input, Network
from dist_opt_ros.core import settings as shared
from dist_opt_ros.core.evaluation import Evaluator
from dist_opt_ros.core.keys import BOOLEAN, TEXT, integer, key, list_of, one_of, section
from dist_opt_ros.core.task import Task
from dist_opt_ros.errors import SettingError
from dist_opt_ros.files.tables.table import TableSettings
from dist_opt_ros.flight.settings import (
    DRIVERS,
    VEHICLES,
    FlightSettings,
    SafetySettings,
    SensorSettings,
)
from dist_opt_ros.missions.registry import ALL_METHODS, TASKS
from dist_opt_ros.optimize.settings import MethodSettings, ProblemSettings

FORMAT = 1
_fields: Callable[[Any], Any] = dataclasses.fields
_Part = TypeVar("_Part")
_Input = TypeVar("_Input", bound=Input)


@dataclass(frozen=True)
class RecordSettings:
    bag: bool = key(False, BOOLEAN)
    """Also save the run as a rosbag2 MCAP, in the folder `bag`."""


@dataclass(frozen=True)
class Scenario:
    """The sections that no one mission owns. A task's fields are filled from its attributes."""

    format: int = key(FORMAT, integer(FORMAT, FORMAT))
    """Version of the scenario format."""
    name: str = key("scenario", TEXT)
    """Title of the run. Defaults to the file's name."""
    description: str = key("", TEXT)
    """A line for the report."""
    seed: int = key(0, integer(0, 2**63 - 1))
    """Fixes everything that is random."""
    vehicle: str = key("kinematic", one_of(*VEHICLES))
    """What the UAVs are."""
    autopilots: list[str] | None = key(None, list_of(TEXT))
    """One per UAV: a MAVLink address, or its MAVROS namespace (null is `/uavN/mavros`)."""
    drivers: dict[str, Any] | None = key(None, DRIVERS, is_added=True)
    """For [your own drivers](drivers.md): `frames`, a list of `{name, fixed_to, yaw, uav}`, and
    `cmd_vel_frame`.
    """
    fleet: shared.FleetSettings = section(shared.FleetSettings)
    safety: SafetySettings = section(SafetySettings)
    network: shared.NetworkSettings = section(shared.NetworkSettings)
    problem: ProblemSettings | None = section(ProblemSettings, optional=True)
    method: MethodSettings = section(MethodSettings)
    area: shared.AreaSettings = section(shared.AreaSettings)
    site: shared.SiteSettings = section(shared.SiteSettings)
    sensor: SensorSettings = section(SensorSettings)
    tables: TableSettings = section(TableSettings)
    field: shared.FieldSettings = section(shared.FieldSettings)
    weather: shared.WeatherSettings = section(shared.WeatherSettings)
    signal: shared.SignalSettings = section(shared.SignalSettings)
    world: shared.WorldSettings = section(shared.WorldSettings)
    record: RecordSettings = section(RecordSettings)

    catalogue: ClassVar = ALL_METHODS

    @cached_property
    def tasks(self) -> dict[str, Task]:
        """By name, the main one first. Each is one node on every UAV."""
        kind = self.problem.kind if self.problem else None
        started = [task for task in TASKS if getattr(self, task.started_by)]
        selected = [self._fill(task) for task in started if not task.kinds or kind in task.kinds]
        wanted = {task.name: task for task in selected if task.is_wanted()}
        return {task.name: wanted[task.name] for task in TASKS if task.name in wanted}

    @cached_property
    def evaluators(self) -> dict[str, Evaluator]:
        """By the name of their task. They load the simulated truth, so no drone asks for them."""
        evaluators = {}
        for name, task in self.tasks.items():
            folder = type(task).__module__.rpartition(".")[0]
            evaluators[name] = self._fill(resolve_name(f"{folder}.{task.evaluator}"), task=task)
        return evaluators

    @cached_property
    def topology(self) -> Network:
        return Network(self.network, self.fleet.size, self.seed)

    @cached_property
    def flight(self) -> FlightSettings:
        return self._fill(FlightSettings)

    @cached_property
    def scans(self) -> shared.ScanSettings | None:
        """Of the flight, if a mission's section asks for one."""
        sections = (getattr(self, own.name) for own in dataclasses.fields(self))
        return next((own for own in sections if isinstance(own, shared.ScanSettings)), None)

    @property
    def asynchronous(self) -> bool:
        return self.network.asynchronous and not self.method.despite_loss

    @property
    def sample_period(self) -> float:
        """Seconds between live readings: the scans, or without a flight the signal's samples."""
        return self.scans.period if self.scans else 1 / self.signal.rate

    @property
    def duration(self) -> float:
        """Seconds that those readings last."""
        return (self.scans.steps if self.scans else self.signal.samples) * self.sample_period

    def check_simulation(self) -> None:
        """Raise `SettingError` if a task works on real input only."""
        for task in self.tasks.values():
            task.check_simulation()

    def task_of_node(self, node: str) -> Task:
        for task in self.tasks.values():
            if task.node == node:
                return task
        missing = next(task.started_by for task in TASKS if task.node == node)
        raise SettingError(missing, f"is missing, and {node} needs it.")

    def input(self, kind: type[_Input]) -> _Input | None:
        """The first of that kind that any task has."""
        inputs = (own for task in self.tasks.values() for own in task.inputs())
        return next((own for own in inputs if isinstance(own, kind)), None)

    def _fill(self, part: type[_Part], **given: Any) -> _Part:
        names = [own.name for own in _fields(part) if own.name not in given]
        return part(**{name: getattr(self, name) for name in names}, **given)


def _with_missions() -> type[Scenario]:
    declared = {f.name: f for task in TASKS for f in _fields(task) if f.metadata}
    sections = [(name, own.type, copy(own)) for name, own in declared.items()]
    return dataclasses.make_dataclass("Scenario", sections, bases=(Scenario,), frozen=True)


FullScenario = _with_missions()
"""`Scenario` with every mission's sections. Each loaded scenario is one."""
