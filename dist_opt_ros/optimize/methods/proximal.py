"""Methods that take a local proximal step towards the neighbours' x."""

from itertools import count
from typing import Literal

import numpy as np

from dist_opt_ros.core import Agents, Mix, Program, apply
from dist_opt_ros.core.arrays import solve
from dist_opt_ros.optimize.entry import Estimate, Share
from dist_opt_ros.optimize.problems.problem import Optimization
from .mixing import lazy_mix


def d_fbbs(
    problem: Optimization,
    agents: Agents,
    step: float,
    *,
    laziness: Share | None = None,
    exact: bool,
) -> Program[None]:
    """Distributed forward-backward Bregman splitting.

    x ← prox_γf(W x + γ y), y ← y - (I - W) x⁺/γ, from y = 0 (Xu 2016, eq. 5.9 and 5.11b).
    The inexact form has x ← W x + γ (y - g(x)) (eq. 5.17). Random links give the stochastic form
    (eq. 6.1), whose halves need the same W and so take a round each. W must be positive definite.
    The usual weights are not, so by default (I + W)/2 then takes its place.
    """
    network = agents.network
    if laziness is None:
        laziness = 0.5 if network.varying or network.spectrum[0] < 1e-9 or not exact else 0.0
    x = problem.project(problem.start)
    mixed, y = x, np.zeros_like(x)
    for weights in network.mixing():
        yield Estimate(x)
        if network.varying:
            mixed = yield from lazy_mix(x, laziness, weights)
        if exact:
            x = problem.prox(mixed + step * y, step, guess=x)
        else:
            x = problem.shrink(mixed + step * (y - problem.gradient(x)), step)
        mixed = yield from lazy_mix(x, laziness, weights)
        y = y - (x - mixed) / step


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
