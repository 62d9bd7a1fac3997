"""The scenarios of a stochastic program are dealt out to the UAVs."""

from pathlib import Path

import numpy as np
import scipy

from dist_opt_ros.core.keys import limit_numbers
from dist_opt_ros.core.task import Retention
from dist_opt_ros.errors import SettingError
from dist_opt_ros.files.models.siplib import STRUCTURE, read_siplib
from dist_opt_ros.files.models.smps import ScenarioSet, read_smps
from dist_opt_ros.missions.optimization.problem_task import ApplicationTask, PosedProblem
from .hedging import METHODS
from .problem import Bundle, TwoStage


class TwoStageTask(ApplicationTask):
    evaluator = "evaluation:TwoStageEvaluator"
    methods = METHODS
    kinds = {"two_stage": ["data"]}
    retention = {**ApplicationTask.retention, "bounds": Retention(agents=1)}

    def pose(self, agents: list[int]) -> PosedProblem:
        scenarios, size = read_scenarios(self.model_file), self.fleet.size
        if size > (count := len(scenarios.chances)):
            fault = f"is {size}, but there are only {count} scenarios. Lower it."
            raise SettingError("fleet.size", fault)
        coefficients = scenarios.build(0).matrix.nnz
        limit_numbers("problem.data", "scenarios x coefficients", count * coefficients)
        if not hasattr(scipy.optimize, "milp"):
            fault = f"two_stage needs SciPy 1.9 or later, and this is {scipy.__version__}."
            raise SettingError("problem.kind", fault)
        first, bundles = len(scenarios.names), []
        for agent in agents:
            own = [scenarios.build(number) for number in range(agent, count, size)]
            bundles.append(Bundle(own, scenarios.chances[agent::size], first))
        problem = TwoStage(np.zeros((len(agents), first)), bundles)
        return PosedProblem(problem, scenarios.names)


def read_scenarios(path: Path) -> ScenarioSet:
    """From SMPS files, or from SIPLIB's folder of `.dat` files."""
    if path.suffix.lower() == ".dat":
        return read_siplib(path.parent)
    return read_siplib(path) if (path / STRUCTURE).is_file() else read_smps(path)
