"""What the missions that solve a `problem` with a method of the catalogue share."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import ClassVar

import numpy as np

from dist_opt_ros.core import Agents, Array, Network, Outcome, Program, Trace
from dist_opt_ros.core.keys import check_limit, limit_numbers
from dist_opt_ros.core.settings import AreaSettings
from dist_opt_ros.core.task import Retention, Task, Topic
from dist_opt_ros.errors import SettingError
from dist_opt_ros.files.tables.table import TableSettings
from dist_opt_ros.files.user_code import load_method
from dist_opt_ros.optimize.application import Application, run_application
from dist_opt_ros.optimize.choice import choose
from dist_opt_ros.optimize.entry import Method
from dist_opt_ros.optimize.problems.problem import Problem
from dist_opt_ros.optimize.problems.regularizer import Regularizer
from dist_opt_ros.optimize.settings import MethodSettings, ProblemSettings
from .vectors import regularizer_for

ESTIMATE = Topic("estimate", "x", lambda new, x: new.array(x.values[0], "x"))
MAX_APPLICATION_FLEET = 1000


@dataclass(frozen=True)
class PosedProblem:
    """A problem with the names of its variables, and notes on how its data was read."""

    problem: Problem
    names: list[str]
    notes: list[str] = field(default_factory=list)

    @classmethod
    def numbered(cls, problem: Problem) -> "PosedProblem":
        return cls(problem, [f"x{i}" for i in range(problem.start.shape[1])])


class ProblemTask(Task):
    """Poses each agent's part of the problem, and runs the method that suits it."""

    name, node, started_by = "optimization", "uav_node", "problem"
    bears_faults = True  # each method says for itself
    retention = dict.fromkeys(["x", "work"], Retention(agents=32, is_iterate=True))
    methods: ClassVar[Sequence[Method]] = ()
    """What it adds to the catalogue. `auto` takes the first that is valid."""

    problem: ProblemSettings
    method: MethodSettings
    area: AreaSettings
    tables: TableSettings
    catalogue: list[Method]

    def __post_init__(self) -> None:
        self._posed: dict[tuple[int, ...], PosedProblem] = {}
        self._chosen: Method | None = None

    @abstractmethod
    def pose(self, agents: list[int]) -> PosedProblem:
        """What `agents` know of the problem. No other agent's file or function is touched."""

    def posed(self, agents: list[int]) -> PosedProblem:
        if (key := tuple(agents)) not in self._posed:
            self._posed[key] = self.pose(agents)
        return self._posed[key]

    def chosen(self, agents: Agents) -> Method:
        """It is chosen once, for the first agents that ask."""
        if not self._chosen:
            self._chosen = self.choose(self.posed(agents.ids.tolist()).problem, agents.network)
        return self._chosen

    def choose(self, problem: Problem, network: Network) -> Method:
        own = load_method(self.method.name) if ":" in self.method.name else None
        return choose(self.method, self.catalogue, problem.needs_met(), network, own)

    def preflight(self, agents: Agents) -> None:
        self.chosen(agents)
        if self.asynchronous:  # every UAV holds a copy of what is relayed
            unknowns = len(self.posed(agents.ids.tolist()).names)
            limit_numbers("fleet.size", "UAVs² x unknowns²", (self.fleet.size * unknowns) ** 2)

    def topics(self) -> list[Topic]:
        return [ESTIMATE]

    def progress(self, trace: Trace) -> tuple[int, None] | None:
        return (trace.index, None) if trace.kind == "x" else None

    @property
    def max_rounds(self) -> int:
        return self.method.max_rounds

    @cached_property
    def launch_points(self) -> Array:
        """(UAVs, 2), m."""
        return np.array(self.fleet.launch_points(self.area))

    def regularizer(self, agents: list[int], unknowns: int) -> Regularizer:
        return regularizer_for(self.problem, self.fleet.size, agents, unknowns)


class ApplicationTask(ProblemTask):
    """For a problem that is no plain sum of costs, and so brings its own methods."""

    def program(self, agents: Agents) -> Program[Outcome]:
        problem = self.posed(agents.ids.tolist()).problem
        assert isinstance(problem, Application)
        return run_application(problem, self.method, agents, self.chosen(agents))

    def check(self) -> None:
        size, kind = self.fleet.size, self.problem.kind
        check_limit("fleet.size", size, MAX_APPLICATION_FLEET, f"UAVs for a {kind} problem")
        for name in ("box", "ball"):
            if isinstance(getattr(self.problem, name), list):
                raise SettingError(f"problem.{name}", f"a {kind} problem takes one for all UAVs.")

    @property
    def model_file(self) -> Path:
        if not isinstance(self.problem.data, str):
            fault = f"a {self.problem.kind} problem needs one file. Name it."
            raise SettingError("problem.data", fault)
        return Path(self.problem.data)
