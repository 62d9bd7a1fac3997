"""Each UAV sets its acceleration, and reads its position and velocity."""

from typing import Any

import numpy as np

from dist_opt_ros.core import Actuator, Input
from dist_opt_ros.core.keys import section
from dist_opt_ros.missions.optimization.problem_task import ApplicationTask, PosedProblem
from .methods import METHODS, Formation, FormationSettings, places_of


class FormationTask(ApplicationTask):
    evaluator = "evaluation:FormationEvaluator"
    methods = METHODS
    kinds = {"formation": []}

    formation: FormationSettings = section(FormationSettings)

    def per_uav(self) -> dict[str, Any]:
        shapes = self.formation.shapes or ()
        return {f"formation.shapes[{number}]": shape for number, shape in enumerate(shapes)}

    def inputs(self) -> list[Input]:
        return [Actuator(setpoint_size=2, measurement_size=4)]

    def pose(self, agents: list[int]) -> PosedProblem:
        settings, shapes = self.formation, self.formation.shapes or ["circle", "wedge"]
        offsets = np.array([places_of(s, self.fleet.size, settings.spacing) for s in shapes])
        places = offsets[:, agents] + self.area.grid.extent / 2
        problem = Formation(self.launch_points[agents], settings, self.fleet.max_speed, places)
        return PosedProblem(problem, ["east", "north"])
