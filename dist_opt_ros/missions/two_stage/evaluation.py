"""The method proves its own gap, so no central solver is run."""

from typing import Any

import numpy as np

from dist_opt_ros.core import Array, Recording
from dist_opt_ros.core.evaluation import Plots, Run, Score
from dist_opt_ros.missions.optimization.evaluation import ProblemEvaluator
from dist_opt_ros.missions.plotting import new_figure


class TwoStageEvaluator(ProblemEvaluator):
    facts = {"cost": "cost {:,.8g}", "bound": "lower bound {:,.8g}", "gap": "gap {:.3%}"}

    def central(self, score: Score, recording: Recording, problem: Any, x: Array) -> None:
        iterations, bounds = recording.series("bounds")
        if len(iterations):
            score.arrays |= {"bound_iterations": iterations, "bounds": bounds[:, 0]}

    def plots(self, run: Run) -> Plots:
        if "bounds" in run.arrays:
            figure, (axes,) = new_figure(1)
            bounds, labels = run.arrays["bounds"], ["lower bound", "cost of the best decision"]
            finite = np.where(np.isfinite(bounds), bounds, np.nan)
            axes.plot(run.arrays["bound_iterations"], finite, "o-", ms=3, label=labels)
            axes.set(xlabel="iteration", ylabel="expected cost")
            axes.legend()
            yield "The optimum lies between the two.", figure
        yield from super().plots(run)
