"""A sum of private costs, or consensus on the UAVs' values."""

from typing import Any

import numpy as np

from dist_opt_ros.core import Agents, Array, Program
from dist_opt_ros.core.keys import MAX_UNKNOWNS, check_limit, limit_numbers
from dist_opt_ros.core.network.graphs import places
from dist_opt_ros.errors import SettingError
from dist_opt_ros.files.user_code import load_costs
from dist_opt_ros.optimize.async_solver import solve_asynchronously
from dist_opt_ros.optimize.catalogue import METHODS
from dist_opt_ros.optimize.problems.costs import LocalCosts
from dist_opt_ros.optimize.problems.problem import Consensus, Optimization
from dist_opt_ros.optimize.problems.regression import Regression, Squared
from dist_opt_ros.optimize.solver import solve
from . import sensing
from .problem_task import PosedProblem, ProblemTask
from .rows import TrainingRows, regression_of, training_rows
from .vectors import consensus_of

_SETS = ["l1", "box", "ball"]


class OptimizationTask(ProblemTask):
    evaluator = "evaluation:OptimizationEvaluator"
    methods = METHODS
    kinds = {
        "regression": ["data", "target", "ignore", "loss", "l2", "intercept", *_SETS],
        "python": ["cost", *_SETS],
        "rendezvous": _SETS,
        "consensus": ["values", "rates"],
        "sensor_fusion": ["l2", *_SETS],
        "source_localization": _SETS,
        "spectrum_sensing": _SETS,
    }

    def __post_init__(self) -> None:
        super().__post_init__()
        self._fleets_rows: TrainingRows | None = None

    def check(self) -> None:
        problem = self.problem
        if problem.kind == "python" and not problem.cost:
            raise SettingError("problem.cost", "is missing. Give it as FILE.py:FUNCTION.")
        if problem.kind == "regression" and problem.data and problem.target is None:
            raise SettingError("problem.target", "is missing. Name the column to predict.")
        if problem.kind == "regression" and not problem.data:
            drawn = self.fleet.size * problem.rows * problem.unknowns
            limit_numbers("problem.rows", "UAVs x rows x unknowns", drawn)

    def program(self, agents: Agents) -> Program[Any]:
        problem = self.posed(agents.ids.tolist()).problem
        assert isinstance(problem, Consensus | Optimization)
        solver = solve_asynchronously if self.asynchronous else solve
        return solver(problem, self.method, agents, self.chosen(agents))

    def pose(self, agents: list[int]) -> PosedProblem:
        settings, size, seed = self.problem, self.fleet.size, self.seed
        if settings.kind == "consensus":
            return PosedProblem.numbered(consensus_of(settings, seed, agents))
        if settings.cost:
            own = load_costs(settings.cost, agents)
            check_limit("problem.cost", own.unknowns, MAX_UNKNOWNS, "entries in its start")
            return PosedProblem.numbered(self._minimise(own, agents, own.start))
        if settings.kind == "rendezvous":
            homes = self.launch_points[agents]
            costs = Regression.from_rows([(np.eye(2), home) for home in homes], Squared())
            return PosedProblem(self._minimise(costs, agents, homes), ["east", "north"])
        if settings.kind == "sensor_fusion":
            costs = sensing.sensor_fusion(seed, agents, settings.unknowns, settings.l2 / size)
            return PosedProblem.numbered(self._minimise(costs, agents))
        if settings.kind == "source_localization":
            discs = sensing.source_localization(seed, agents, places(size, seed)[agents])
            return PosedProblem(self._minimise(discs, agents), ["east", "north"])
        if settings.kind == "spectrum_sensing":
            names = [f"band{b}_site{s}" for b in range(sensing.BANDS) for s in range(sensing.SITES)]
            limit_numbers("fleet.size", "UAVs x unknowns²", size * len(names) ** 2)
            heard = sensing.spectrum(seed, agents, places(size, seed)[agents])
            return PosedProblem(self._minimise(sensing.spectrum_sensing(*heard), agents), names)
        rows = self._rows(agents)
        names = [*rows.names, "intercept"] if settings.intercept else rows.names
        costs = regression_of(settings, rows.shares, size)
        return PosedProblem(self._minimise(costs, agents), names, rows.notes)

    def _minimise(
        self, costs: LocalCosts, agents: list[int], start: Array | None = None
    ) -> Optimization:
        limit_numbers("fleet.size", "UAVs x unknowns²", self.fleet.size * costs.unknowns**2)
        start = np.zeros((len(agents), costs.unknowns)) if start is None else start
        return Optimization(costs, start, self.regularizer(agents, costs.unknowns))

    def _rows(self, agents: list[int]) -> TrainingRows:
        """A simulation reads its tables once. Drawing again is cheaper than keeping."""
        if whole := self._fleets_rows:
            return TrainingRows(whole.names, [whole.shares[agent] for agent in agents], whole.notes)
        rows = training_rows(self.problem, self.tables.decimal, self.seed, self.fleet.size, agents)
        if self.problem.data and len(agents) == self.fleet.size:
            self._fleets_rows = rows
        return rows
