"""A survey of leaks: one task flies and logs, one calibrates the sensors, and one fits the list.

Recorded logs need only the last.
"""

from collections.abc import Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from dist_opt_ros.core import Agents, Array, Input, Messages, Outcome, Program, Samples, Trace
from dist_opt_ros.core.gases import molar_mass, ppm_as_mass
from dist_opt_ros.core.hosting import OwnLog, OwnResult
from dist_opt_ros.core.keys import check_limit, section
from dist_opt_ros.core.samples import FLIGHT_COLUMNS
from dist_opt_ros.core.settings import SiteSettings
from dist_opt_ros.core.task import Task, Topic
from dist_opt_ros.core.totals import on_totals
from dist_opt_ros.errors import SettingError
from dist_opt_ros.files.logs.reader import first_fix, read_log
from dist_opt_ros.files.logs.settings import LogSettings, SurveyFiles
from dist_opt_ros.files.tables.table import TableSettings
from dist_opt_ros.flight.scans import Scanner
from dist_opt_ros.flight.settings import SensorSettings
from dist_opt_ros.missions.fusion.settings import FusionSettings
from dist_opt_ros.missions.fusion.task import FUSION_TOPICS
from dist_opt_ros.missions.optimization.problem_task import ESTIMATE
from dist_opt_ros.missions.tracking.search_task import SearchTask
from dist_opt_ros.optimize.settings import MethodSettings, ProblemSettings
from .calibration import calibrate, in_mission_time
from .estimator import estimate
from .leads import Leads
from .planner import Surveyor, survey
from .settings import LeakSettings

MAX_LOGS = 100
MAX_STEPS = 4000
"""A UAV's log is kept on a topic, for nodes that start late."""
KIND = {"leaks": ["data"]}
OWN_LOG = OwnLog("sample", "samples", FLIGHT_COLUMNS)


class SurveyTask(SearchTask):
    evaluator, kinds = "evaluation:SurveyEvaluator", KIND

    leaks: LeakSettings

    @property
    def shared_readings(self) -> int:
        return 0

    def check(self) -> None:
        super().check()
        if (strategy := self.tracking.strategy) not in ("ucb", "survey"):
            fault = f"{strategy} seeks the highest reading, which in wind is not the leak."
            raise SettingError("tracking.strategy", f"{fault} Use ucb or survey.")
        check_limit("tracking.steps", self.tracking.steps, MAX_STEPS, "for leaks")
        if self.sensor.radius:
            fault = "leaks are sought with a point sensor. Set it to 0."
            raise SettingError("sensor.radius", fault)
        if (self.leaks.reference or 0) >= self.fleet.size:
            raise SettingError("leaks.reference", f"must be from 0 to {self.fleet.size - 1}.")
        molar_mass(self.leaks)

    def inputs(self) -> list[Input]:
        return [Scanner(has_wind=True)]

    def program(self, agents: Agents) -> Program[Outcome]:
        leads, agent = Leads(self.flight, self.sensor, self.leaks), int(agents.ids[0])
        return survey(Surveyor(agent, self.tracking, self.flight, leads, self.sharing(agents)))

    def topics(self) -> list[Topic]:
        def row(new: Messages, trace: Trace) -> Any:
            return new.array(np.append(trace.index, trace.values[0]), "sample")

        log = Topic(OWN_LOG.topic, OWN_LOG.kind, row, depth=self.tracking.steps)
        return [*super().topics(), log]


class _FittingTask(Task):
    """Fits a model to the log of each UAV, which stays there."""

    kinds, stacks, bears_faults = KIND, False, True

    leaks: LeakSettings = section(LeakSettings)
    sensor: SensorSettings
    method: MethodSettings
    fusion: FusionSettings | None


class CalibrationTask(_FittingTask):
    name, node, started_by = "fusion", "data_fusion_node", "fusion"
    evaluator, after = "evaluation:CalibrationEvaluator", ["tracking"]

    fusion: FusionSettings

    def check(self) -> None:
        if self.fusion.method != "calibration" or self.fusion.data:
            raise SettingError("fusion.method", "must be calibration, without data, to seek leaks.")

    def inputs(self) -> list[Input]:
        return [OWN_LOG]

    def program(self, agents: Agents) -> Program[Any]:
        def start(rows: Array) -> Program[Outcome]:
            assert self.scans
            log = Samples.of_flight(rows, ppm_as_mass(self.leaks))
            seconds = self.scans.steps * self.scans.period
            log = in_mission_time(log, seconds - self.scans.period)
            return calibrate(log, self.sensor, self.leaks.reference, seconds, agents)

        return on_totals(agents, self.inputs(), start, self.method.max_rounds)

    def topics(self) -> list[Topic]:
        gain = Topic("gain", "gain", lambda new, t: new.array(t.values[0], "gain_error"))
        return [*FUSION_TOPICS, gain]

    @property
    def max_rounds(self) -> int:
        return self.fusion.max_rounds


class LocationTask(_FittingTask):
    name, node, started_by = "optimization", "uav_node", "problem"
    evaluator, after = "evaluation:LocationEvaluator", ["tracking", "fusion"]
    files = ("leaks.csv", "leaks.geojson")

    logs: LogSettings = section(LogSettings)
    problem: ProblemSettings
    site: SiteSettings
    tables: TableSettings

    def __post_init__(self) -> None:
        self.read_log = cache(lambda agent: read_log(self._files, agent))
        """An agent's recorded samples, and notes on how they were read."""

    @property
    def _files(self) -> SurveyFiles:
        data = self.problem.data or []
        paths = [data] if isinstance(data, str) else data
        return SurveyFiles(paths, self.logs, self.tables.decimal, self.leaks, self.site.origin)

    def implied_keys(self) -> dict[str, Any]:
        """With the origin in the scenario, no agent needs another's log."""
        if not (files := self._files).paths:
            return {}
        return {"problem.data": files.paths, "site.origin": files.origin or first_fix(files)}

    def check(self) -> None:
        size, wind = self.fleet.size, self.logs.wind
        if self.method.name != "auto" or self.method.despite_loss:
            raise SettingError("method", "leaks have a method of their own. Leave this out.")
        if not self.problem.data:
            if not self.scans:
                raise SettingError("problem.data", "is missing. Give logs, or add tracking to fly.")
            if self.logs != LogSettings():
                fault = "is for recorded data. Give problem.data, or leave this out."
                raise SettingError("logs", fault)
        elif self.scans or self.fusion:
            raise SettingError("problem.data", "logs are fitted alone. Drop tracking and fusion.")
        elif size > MAX_LOGS:
            raise SettingError("problem.data", f"{size} logs are past the limit of {MAX_LOGS}.")
        elif isinstance(wind, list) and len(wind) not in (1, size):
            raise SettingError("logs.wind", f"give one table, or one for each of the {size} logs.")

    def preflight(self, agents: Agents) -> None:
        for agent in agents.ids.tolist() if self.problem.data else ():
            self.read_log(agent)

    def inputs(self) -> list[Input]:
        if self.fusion:
            return [OWN_LOG, OwnResult("gain", "gain", self._uncalibrated, limits=(0, 100))]
        return [OWN_LOG] if self.scans else []

    def program(self, agents: Agents) -> Program[Any]:
        if not self.scans:
            log, _ = self.read_log(int(agents.ids[0]))
            fit = partial(estimate, log, self.leaks, self.sensor, agents)
            return on_totals(agents, [], fit, self.method.max_rounds)

        def start(rows: Array, calibration: Sequence[float] = self._uncalibrated) -> Any:
            gain, scale_error = calibration
            log = Samples.of_flight(rows, ppm_as_mass(self.leaks) / max(gain, 0.01))
            return estimate(log, self.leaks, self.sensor, agents, scale_error)

        return on_totals(agents, self.inputs(), start, self.method.max_rounds)

    def topics(self) -> list[Topic]:
        def listed(new: Messages, trace: Trace) -> Any:
            return new.array(trace.values.ravel(), "east_north_rate_low_high")

        return [ESTIMATE, Topic("leaks", "leaks", listed)]

    @property
    def rate(self) -> float:
        """It works after the flight, so need not keep to the scans."""
        return self.network.rate or 20.0

    @property
    def max_rounds(self) -> int:
        return self.method.max_rounds

    @property
    def _uncalibrated(self) -> tuple[float, float]:
        """A sensor's gain, and the relative error of the fleet's common scale."""
        return 1.0, self.sensor.gain_spread
