"""Each agent is a turbine, which sets its induction factor and reads its power."""

from dataclasses import dataclass
from functools import cached_property
from math import isqrt
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from dist_opt_ros.core import Actuator, Array, Input
from dist_opt_ros.core.keys import POINTS, integer, key, number, positive, section
from dist_opt_ros.errors import SettingError
from dist_opt_ros.files.tables.table import Table, plain_name
from dist_opt_ros.missions.optimization.problem_task import ApplicationTask, PosedProblem
from .methods import GREEDY, METHODS, WindFarm

_COLUMNS = [("east", "north"), ("easting", "northing"), ("x", "y")]


@dataclass(frozen=True)
class FarmSettings:
    layout: list[list[float]] | None = key(None, POINTS)
    """Each turbine's `[east, north]`. Null reads `problem.data`, or else is a grid."""
    wind_from: float = key(270.0, number(-360, 360))
    """Where the wind comes from, degrees clockwise from north."""
    wind_speed: float = key(8.0, positive(100))
    """In the free stream, m/s."""
    diameter: float = key(80.0, positive(1000))
    """Of the rotors, m. The grid's pitch is 7 of these."""
    expansion: float = key(0.04, positive(1))
    """Metres that a wake's radius gains per metre."""
    steps: int | None = key(None, integer(2, 100_000))
    """Power readings. Null is 40 per turbine."""
    beta: float | None = key(None, number(0, 1000))
    """Consensus rounds per reading. Null fits it to the graph; 0 is greedy."""


class WindFarmTask(ApplicationTask):
    evaluator = "evaluation:WindFarmEvaluator"
    methods, default_size = METHODS, 12
    kinds = {"wind_farm": ["data"]}

    farm: FarmSettings = section(FarmSettings)

    @cached_property
    def turbines(self) -> Array:
        """(turbines, 2), m. The default is in the order of a `grid` graph."""
        north, east = np.divmod(np.arange(self.fleet.size), isqrt(self.fleet.size - 1) + 1)
        return np.array(self.farm.layout or 7 * self.farm.diameter * np.column_stack([east, north]))

    def implied_keys(self) -> dict[str, Any]:
        """From here on the scenario holds the layout itself."""
        if not self.problem.data:
            return {}
        if not isinstance(self.problem.data, str) or self.farm.layout:
            raise SettingError("problem.data", "a farm takes one table, or else farm.layout.")
        table = Table(self.problem.data, self.tables.decimal)
        names = {plain_name(name) for name in table.names}
        columns = next((pair for pair in _COLUMNS if set(pair) <= names), _COLUMNS[0])
        layout = np.column_stack([table.numbers(table.find(name)) for name in columns])
        return {"farm.layout": layout.tolist(), "problem.data": None}

    def per_uav(self) -> dict[str, Any]:
        return {"farm.layout": self.farm.layout}

    def check(self) -> None:
        super().check()
        for one, other in KDTree(self.turbines).query_pairs(0.999 * self.farm.diameter):
            fault = f"the rotors of turbines {one} and {other} overlap."
            raise SettingError("farm.layout", f"{fault} Give their places in metres.")

    def inputs(self) -> list[Input]:
        return [Actuator(setpoint_size=1, measurement_size=1)]

    def pose(self, agents: list[int]) -> PosedProblem:
        steps = self.farm.steps or max(200, 40 * self.fleet.size)
        problem = WindFarm(np.full((len(agents), 1), GREEDY), steps, self.farm.beta)
        return PosedProblem(problem, ["induction"])
