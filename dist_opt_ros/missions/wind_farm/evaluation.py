"""The simulated farm, and its power between that of greedy turbines and the best there is."""

from typing import Any

import numpy as np
import scipy

from dist_opt_ros.core import Array, Recording
from dist_opt_ros.core.evaluation import Plots, Run, Score
from dist_opt_ros.missions.optimization.evaluation import ControlEvaluator
from dist_opt_ros.missions.plotting import as_map, new_figure
from dist_opt_ros.world.plant import Plant
from .methods import GREEDY, LEAST, MOST
from .task import FarmSettings, WindFarmTask

AIR_DENSITY = 1.225


class ParkWakeModel(Plant):
    """The Park wake model: δV_j = 2 √Σ_i (a_i (D/(D + 2k x_ij))² A_overlap/A)² over upwind i.

    Xu (2016, 4.5.1) prints it without the squares, and with upwind and downwind swapped.
    """

    def __init__(self, farm: FarmSettings, turbines: Array) -> None:
        angle, radius = np.radians(farm.wind_from), farm.diameter / 2
        apart = turbines[:, None] - turbines
        behind = apart @ [-np.sin(angle), -np.cos(angle)]
        aside = np.abs(apart @ [np.cos(angle), -np.sin(angle)])
        wake = radius + farm.expansion * np.maximum(behind, 0)
        self._shadow = (behind > 1e-6) * (radius / wake) ** 2 * _overlap(aside, wake, radius)
        self._free_megawatts = AIR_DENSITY / 2 * np.pi * radius**2 * farm.wind_speed**3 / 1e6

    def respond(self, setpoints: Array) -> Array:
        """Each turbine's MW."""
        deficit = 2 * np.sqrt(self._shadow**2 @ setpoints**2)
        undisturbed = self._free_megawatts * 4 * setpoints * (1 - setpoints) ** 2
        return undisturbed * np.maximum(1 - deficit, 0) ** 3

    def power(self, factors: Array | float) -> float:
        return float(self.respond(np.broadcast_to(factors, len(self._shadow))[:, None]).sum())

    def best_factors(self) -> Array:
        start = np.full(len(self._shadow), GREEDY)
        greedy, bounds = self.power(GREEDY) / len(start), [(LEAST, MOST)] * len(start)
        return scipy.optimize.minimize(
            lambda a: -self.power(a) / greedy, start, bounds=bounds, tol=1e-13
        ).x


def _overlap(distance: Array, wake: Array, rotor: float) -> Array:
    """The share of a rotor's disc that lies in a wake, which is the wider."""
    d = np.clip(distance, np.maximum(wake - rotor, 1e-9), wake + rotor)

    def segment(own: Array | float, other: Array | float) -> Array:
        half = np.arccos(np.clip((d**2 + own**2 - other**2) / (2 * d * own), -1, 1))
        return own**2 * (half - np.sin(2 * half) / 2)

    return (segment(rotor, wake) + segment(wake, rotor)) / (np.pi * rotor**2)


class WindFarmEvaluator(ControlEvaluator):
    facts = {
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

    def plots(self, run: Run) -> Plots:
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
