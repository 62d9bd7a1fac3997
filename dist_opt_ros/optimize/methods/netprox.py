"""Du's networked proximal method."""

from itertools import count
from typing import Literal

import numpy as np

from dist_opt_ros.core.arrays import apply, solve
from dist_opt_ros.core.network.topology import Agents
from dist_opt_ros.core.requests import Mix, Program
from dist_opt_ros.optimize.entry import Share
from dist_opt_ros.optimize.estimate import Estimate
from dist_opt_ros.optimize.problems.problem import Optimization


def netprox(
    problem: Optimization,
    agents: Agents,
    step: float,
    *,
    model: Literal["linear", "quadratic", "exact"] = "linear",
    decay: Share = 0.75,
) -> Program[None]:
    """x_i ← argmin over the set of m_i(x) + Σ_j |x - x_j|²/2α_k (Du 2021, Alg. 3, eq. 3.12).

    m_i is a model of f_i around x_i, and α_k = step/k^decay. The sum must include the agent itself,
    or an even ring swings between two values for ever.
    """
    graph = agents.network.graph
    x = problem.project(problem.start)
    for k in count(1):
        yield Estimate(x)
        centre = yield Mix(x, weights=graph.pull)
        alpha = step / k**decay / agents.own(1 + graph.degree)
        if model == "linear":
            x = problem.shrink(centre - alpha * problem.gradient(x), alpha)
        elif model == "quadratic":
            bend = alpha[:, :, None] * problem.hessian(x)
            metric = np.eye(x.shape[1]) + bend
            target = solve(metric, centre + apply(bend, x) - alpha * problem.gradient(x))
            x = problem.regularizer.prox(target, alpha, metric, guess=x)
        else:
            x = problem.prox(centre, alpha, guess=x)
