"""The units and loads of a MATPOWER case are dealt out to the agents."""

from dataclasses import dataclass

import numpy as np

from dist_opt_ros.core.keys import key, number, section
from dist_opt_ros.errors import SettingError
from dist_opt_ros.files.models.matpower import read_case
from dist_opt_ros.missions.optimization.problem_task import ApplicationTask, PosedProblem
from .methods import METHODS, Dispatch


@dataclass(frozen=True)
class DispatchSettings:
    demand: float | None = key(None, number(-1e9, 1e9))
    """Total MW, in place of the case's loads."""


class DispatchTask(ApplicationTask):
    evaluator = "evaluation:DispatchEvaluator"
    methods = METHODS
    kinds = {"dispatch": ["data"]}

    dispatch: DispatchSettings = section(DispatchSettings)

    def pose(self, agents: list[int]) -> PosedProblem:
        case, size, given = read_case(self.model_file), self.fleet.size, self.dispatch.demand
        loads = case.loads if given is None else [given / size] * size
        least = sum(unit.least for unit in case.units)
        most = least + sum(unit.segments[:, 0].sum() for unit in case.units)
        if not least - 1e-7 <= sum(loads) <= most + 1e-7:
            raise SettingError(
                "problem.data" if given is None else "dispatch.demand",
                f"a demand of {sum(loads):,.10g} MW cannot be met: the units in service give from "
                f"{least:,.10g} to {most:,.10g} MW.",
            )
        units = [case.units[agent::size] for agent in agents]
        demand = np.array([sum(loads[agent::size]) for agent in agents], dtype=float)
        return PosedProblem(Dispatch(np.zeros((len(agents), 1)), units, demand), ["price"])
