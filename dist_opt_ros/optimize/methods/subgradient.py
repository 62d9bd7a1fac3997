"""Methods that send x alone, and need a shrinking step α_k = step/k^decay to be exact."""

from itertools import count

import numpy as np

from dist_opt_ros.core import Agents, Mix, Program
from dist_opt_ros.core.agreement import bracket
from dist_opt_ros.optimize.entry import Estimate, Share
from dist_opt_ros.optimize.problems.problem import Optimization


def subgradient(problem: Optimization, step: float, *, decay: Share = 0.75) -> Program[None]:
    """v = W x, then x ← Π_i[v - α_k g(v)] (Nedić and Liu 2018, eq. 9-10 and sect. 4.1).

    W may vary, and each agent may have a set of its own. An ℓ1 penalty is taken by its prox.
    """
    x = problem.project(problem.start)
    for k in count(1):
        yield Estimate(x)
        v, alpha = (yield Mix(x)), step / k**decay
        x = problem.shrink(v - alpha * problem.gradient(v), alpha)


def dgd(problem: Optimization, step: float, *, decay: Share = 0.0) -> Program[None]:
    """x ← Π[W x - α_k g(x)] (Nedić and Liu 2018, eq. 28). A constant step leaves an error O(α)."""
    x = problem.project(problem.start)
    for k in count(1):
        yield Estimate(x)
        alpha = step / k**decay
        x = problem.shrink((yield Mix(x)) - alpha * problem.gradient(x), alpha)


def subgradient_push(
    problem: Optimization, agents: Agents, step: float, *, decay: Share = 0.75
) -> Program[None]:
    """w = C u, y ← C y, x = w/y, u ← w - α_k g(x), from y = 1 (Nedić and Olshevsky 2015, eq. 1)."""
    x = u = problem.start
    y = np.ones((len(x), 1))
    for k, graph in enumerate(agents.network.schedule(), 1):
        yield Estimate(x)
        w, y = yield Mix(u, y, weights=graph.push)
        x = w / y
        u = w - step / k**decay * problem.gradient(x)


def dual_averaging(
    problem: Optimization, agents: Agents, step: float, *, decay: Share = 0.5
) -> Program[None]:
    """z ← W z + g(x), x ← Π[x_0 - α_k z] (Duchi, Agarwal and Wainwright 2012, eq. 5).

    The answer is the running mean of x, as in their Theorem 1. The agents first agree on x_0.
    """
    middle, _ = yield from bracket(agents, problem.start)
    x = mean = problem.project(agents.each(middle))
    z = np.zeros(x.shape)
    for k in count(1):
        yield Estimate(mean)
        z, alpha = (yield Mix(z)) + problem.gradient(x), step / k**decay
        x = problem.shrink(middle - alpha * z, k * alpha)
        mean = mean + (x - mean) / k
