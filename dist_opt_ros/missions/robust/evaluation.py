"""The answer against the central one, and against cases that no UAV has seen."""

import numpy as np

from dist_opt_ros.core import Array, Recording, random_stream
from dist_opt_ros.core.evaluation import Plots, Run, Score
from dist_opt_ros.missions.optimization.evaluation import ProblemEvaluator
from dist_opt_ros.missions.plotting import new_figure
from .problem import SampledProblem

FRESH_SAMPLES = 100_000


class RobustEvaluator(ProblemEvaluator):
    facts = {
        "samples": "{:,} samples",
        "objective": "objective {:.6g}",
        "central_objective": "central {:.6g}",
        "violation_rate": "{:.3%} of fresh cases violated",
    }

    def central(
        self, score: Score, recording: Recording, problem: SampledProblem, x: Array
    ) -> Array | None:
        cases = problem.samples.reshape(-1, problem.samples.shape[2])
        slack = 1e-9 * (np.abs(problem.value(problem.first_theta[:1], cases[None])).max() or 1.0)
        theta, _, is_feasible = problem.solve(cases, problem.first_theta[0], slack)
        level = (
            problem.constraints.value(x[:1], cases[None]).max() if problem.objective is None else 0
        )
        count = min(FRESH_SAMPLES, 10**7 // cases.shape[1])
        fresh = problem.constraints.draw(random_stream(self.task.seed, "fresh cases"), count)
        values = problem.constraints.value(x[:1], fresh[None])[0]
        if np.isfinite(values).all():
            score.figures["violation_rate"] = float(np.mean(values > level + slack))
            score.arrays["fresh_quantiles"] = np.quantile(values - level, np.linspace(0, 1, 2001))
        score.figures["central_objective"] = float(problem.cost @ theta) if is_feasible else None
        return problem.x_of(theta) if is_feasible else None

    def plots(self, run: Run) -> Plots:
        if (values := run.arrays.get("fresh_quantiles")) is not None:
            figure, (axes,) = new_figure(1)
            axes.semilogy(values[:-1], np.linspace(1, 0, len(values))[:-1])
            axes.axvline(0, color="grey", ls=":")
            axes.set(xlabel="excess over the limit", ylabel="share of fresh cases above it")
            caption = "How the answer fares on cases that no UAV has seen."
            yield f"{caption} Right of the line is a violation.", figure
        yield from super().plots(run)
