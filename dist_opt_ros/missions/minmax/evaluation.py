"""The largest cost against that of a central solver, which hears no lies."""

import numpy as np
from scipy.optimize import minimize

from dist_opt_ros.core import Array, Recording
from dist_opt_ros.core.evaluation import Plots, Run, Score
from dist_opt_ros.missions.optimization.evaluation import ProblemEvaluator
from dist_opt_ros.missions.plotting import legend_beside, new_figure, uav_colour
from .methods import MinMax


class MinMaxEvaluator(ProblemEvaluator):
    facts = {"largest_cost": "largest cost {:.6g}", "central_largest_cost": "central {:.6g}"}

    def central(
        self, score: Score, recording: Recording, problem: MinMax, x: Array
    ) -> Array | None:
        attack, honest = problem.attack, np.ones(len(x), bool)
        if attack and attack.kind != "none" and len(attack.uavs or honest) <= attack.at_once:
            honest[attack.uavs or slice(None)] = False  # their own costs never get out
            x[~honest] = np.nan
            score.notes.append("UAVs that are attacked in every round are left out of the optimum.")

        def costs(point: Array) -> Array:
            return problem.costs.value(np.tile(point, (len(x), 1)))[honest]

        inside, start = problem.inside, problem.inside.project(problem.start).mean(axis=0)
        limits = [{"type": "ineq", "fun": lambda theta: theta[-1] - costs(theta[:-1])}]
        if np.isfinite(radius := inside.radius):
            limits.append(
                {"type": "ineq", "fun": lambda t: radius**2 - np.sum((t[:-1] - inside.centre) ** 2)}
            )
        box = zip(np.asarray(inside.lower), np.asarray(inside.upper), strict=True)
        best = minimize(
            lambda theta: theta[-1],
            np.append(start, costs(start).max()),
            method="SLSQP",
            bounds=[*box, (None, None)],
            constraints=limits,
            options={"ftol": 1e-12, "maxiter": 500},
        )
        score.figures["largest_cost"] = float(np.max([costs(own).max() for own in x[honest][:32]]))
        if not (best.success or best.status == 8):  # 8: only rounding is left
            return None
        score.figures["central_largest_cost"] = float(costs(best.x[:-1]).max())
        return best.x[:-1]

    def plots(self, run: Run) -> Plots:
        if not self.task.problem.cost and "x_central" in run.arrays:
            yield from self._rendezvous(run)
        yield from super().plots(run)

    def _rendezvous(self, run: Run) -> Plots:
        figure, (axes,) = new_figure(1, height=4.5)
        best, figures = run.arrays["x_central"][-1], run.summary["tasks"][self.task.name]
        circle = np.exp(1j * np.linspace(0, 2 * np.pi, 200)) * figures["central_largest_cost"]
        label = "the shortest longest flight"
        axes.plot(best[0] + circle.real, best[1] + circle.imag, ":", color="grey", label=label)
        for agent, (home, end) in enumerate(zip(self.task.launch_points, run.x, strict=True)):
            axes.plot(*np.transpose([home, end]), "o-", markevery=[0], color=uav_colour(agent))
        axes.plot(*best, "k+", ms=14, label="optimum")
        axes.set(xlabel="east (m)", ylabel="north (m)", aspect="equal")
        legend_beside(axes)
        yield "Each UAV's flight from its launch point to where it means to meet.", figure
