"""Min-max problems, and consensus under attack."""

from typing import Any

import numpy as np

from dist_opt_ros.core import Network, norm
from dist_opt_ros.core.keys import section
from dist_opt_ros.errors import SettingError
from dist_opt_ros.files.user_code import load_costs
from dist_opt_ros.missions.optimization.problem_task import ApplicationTask, PosedProblem
from dist_opt_ros.missions.optimization.vectors import consensus_of
from dist_opt_ros.optimize.entry import Method
from .methods import METHODS, AttackedConsensus, DistanceCosts, MinMax
from .resilience import AttackSettings, check_degrees


class MinMaxTask(ApplicationTask):
    evaluator = "evaluation:MinMaxEvaluator"
    methods = METHODS
    kinds = {"minmax": ["cost", "box", "ball"]}

    attack: AttackSettings | None = section(
        AttackSettings, optional=True, only_for="a minmax problem, or consensus on fixed values"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.attack and self.method.name == "auto":  # it must not trust every message
            self.catalogue = [m for m in self.catalogue if m.fixed.get("defence") != "none"]

    def check(self) -> None:
        if self.problem.kind == "minmax":  # consensus has no limit on the fleet
            super().check()
        if not (attack := self.attack):
            return
        uavs, size = attack.uavs, self.fleet.size
        if uavs and (max(uavs) >= size or len(set(uavs)) < len(uavs)):
            raise SettingError("attack.uavs", f"must be different UAVs from 0 to {size - 1}.")
        if attack.at_once >= size:
            fault = f"leaves none of the {size} UAVs honest. Lower it."
            raise SettingError("attack.at_once", fault)

    def pose(self, agents: list[int]) -> PosedProblem:
        attack, size = self.attack, self.fleet.size
        if self.problem.cost:
            own = load_costs(self.problem.cost, agents)
            inside = self.regularizer(agents, own.unknowns)
            return PosedProblem.numbered(MinMax(own.start, attack, size, own, inside, 10.0))
        homes, scale = self.launch_points[agents], norm(np.ptp(self.launch_points, axis=0)) or 1.0
        costs, inside = DistanceCosts(homes), self.regularizer(agents, 2)
        return PosedProblem(MinMax(homes, attack, size, costs, inside, scale), ["east", "north"])

    def choose(self, problem: Any, network: Network) -> Method:
        method = super().choose(problem, network)
        if self.attack:
            if np.size(self.attack.target) not in (1, unknowns := problem.start.shape[1]):
                raise SettingError("attack.target", f"must be one number, or {unknowns}.")
            if method.fixed["defence"] == "hull":
                check_degrees(network, problem.state_size, self.attack.at_once)
        return method


class AttackedConsensusTask(MinMaxTask):
    evaluator = "evaluation:ProblemEvaluator"
    methods = []
    kinds = {"consensus": ["values", "rates"]}

    def is_wanted(self) -> bool:
        return self.attack is not None and not self.problem.rates

    def pose(self, agents: list[int]) -> PosedProblem:
        values = consensus_of(self.problem, self.seed, agents).values
        return PosedProblem.numbered(AttackedConsensus(values, self.attack, self.fleet.size))
