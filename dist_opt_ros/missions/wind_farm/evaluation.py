"""The farm's power, between that of greedy turbines and the best that the wakes allow."""

from typing import Any, ClassVar

from dist_opt_ros.core.arrays import Array
from dist_opt_ros.core.evaluation import Figures, Run, Score
from dist_opt_ros.core.recording import Recording
from dist_opt_ros.missions.optimization.evaluation import ControlEvaluator
from dist_opt_ros.missions.plotting import as_map, new_figure
from dist_opt_ros.missions.wind_farm.methods import GREEDY
from dist_opt_ros.missions.wind_farm.task import WindFarmTask
from dist_opt_ros.missions.wind_farm.wakes import ParkWakeModel


class WindFarmEvaluator(ControlEvaluator):
    facts: ClassVar = {
        "power_mw": "{:.5g} MW",
        "greedy_mw": "greedy {:.5g} MW",
        "optimal_mw": "optimal {:.5g} MW",
    }
    task: WindFarmTask

    def world(self) -> ParkWakeModel:
        return ParkWakeModel(self.task.farm, self.task.turbines)

    def central(self, score: Score, recording: Recording, problem: Any, x: Array) -> None:
        farm, (_, plant) = self.world(), recording.series("plant")
        best = farm.best_factors()
        score.figures |= {"greedy_mw": farm.power(GREEDY), "optimal_mw": farm.power(best)}
        score.figures["power_mw"] = farm.power(x[:, 0])
        score.own["optimal_induction"] = best.tolist()
        if plant.size:
            score.arrays["farm_mw"] = plant[:, 0, :, 1].sum(axis=1)

    def plots(self, run: Run) -> Figures:
        if "farm_mw" not in run.arrays:
            return
        figure, (left, right) = new_figure(2, height=3.8)
        figures = run.summary["tasks"][self.task.name]
        left.plot(run.arrays["farm_mw"], lw=0.8, label="D-SPA")
        for name, style in (("optimal", "--"), ("greedy", ":")):
            left.axhline(figures[f"{name}_mw"], color="grey", ls=style, label=name)
        left.set(xlabel="reading", ylabel="power of the farm (MW)")
        left.legend()
        turbines = right.scatter(*self.task.turbines.T, c=run.x[:, 0], s=90, edgecolors="k")
        figure.colorbar(turbines, ax=right, label="axial induction factor")
        right.set_title(f"Wind from {self.task.farm.wind_from:g}°")
        as_map(right)
        yield "Upwind turbines hold back, which leaves more wind to those behind them.", figure
