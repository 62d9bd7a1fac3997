"""Distributed forward-backward Bregman splitting."""

import numpy as np

from dist_opt_ros.core.network.topology import Agents
from dist_opt_ros.core.requests import Program
from dist_opt_ros.optimize.entry import Share
from dist_opt_ros.optimize.estimate import Estimate
from dist_opt_ros.optimize.methods.mixing import lazy_mix
from dist_opt_ros.optimize.problems.problem import Optimization


def d_fbbs(
    problem: Optimization,
    agents: Agents,
    step: float,
    *,
    laziness: Share | None = None,
    exact: bool,
) -> Program[None]:
    """x ← prox_γf(W x + γ y), y ← y - (I - W) x⁺/γ, from y = 0 (Xu 2016, eq. 5.9 and 5.11b).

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
