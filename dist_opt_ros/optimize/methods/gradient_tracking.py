"""Methods in which a second variable y tracks the swarm's mean gradient, from y = g(x)."""

from itertools import count

import numpy as np

from dist_opt_ros.core import Agents, Mix, Program, Together
from dist_opt_ros.optimize.entry import Estimate, Share
from dist_opt_ros.optimize.problems.problem import Optimization


def aug_dgm(
    problem: Optimization, agents: Agents, step: float, *, spread: Share = 0.0, idle: bool
) -> Program[None]:
    """x ← W(x - γ y), y ← W y + g(x⁺) - g(x) (Xu 2016, eq. 5.40 and 5.38; AsynDGM is eq. 6.17).

    The agents' steps γ run evenly from (1 - spread) to (1 + spread) times `step`. With `idle`, an
    agent that has no link up does nothing. Xu's Algorithm 2 mixes y after adding the change of
    gradient; the form (5.38) converges alike and lets x and y share one message.
    """
    network = agents.network
    steps = step * (1 + spread * agents.own(np.linspace(-1, 1, network.size))) if spread else step
    x = problem.start
    y = gradient = problem.gradient(x)
    for graph in network.schedule():
        yield Estimate(x)
        awake = agents.own(graph.degree > 0) if idle and network.varying else True
        x, y = yield Mix(x - awake * steps * y, y)
        gradient, previous = problem.gradient(x, awake), gradient
        y = y + gradient - previous


def diging(problem: Optimization, step: float) -> Program[None]:
    """x ← W x - α y, y ← W y + g(x⁺) - g(x) (Nedić, Olshevsky and Shi 2017, Alg. 1)."""
    x = problem.start
    y = gradient = problem.gradient(x)
    while True:
        yield Estimate(x)
        mixed_x, mixed_y = yield Mix(x, y)
        x = mixed_x - step * y
        gradient, previous = problem.gradient(x), gradient
        y = mixed_y + gradient - previous


def push_diging(problem: Optimization, agents: Agents, step: float) -> Program[None]:
    """u ← C(u - α y), v ← C v, x = u/v, y ← C y + g(x⁺) - g(x), from v = 1.

    Nedić, Olshevsky and Shi (2017, Alg. 2). C is column stochastic, and needs out-degrees only.
    """
    x = u = problem.start
    v = np.ones((len(x), 1))
    y = gradient = problem.gradient(x)
    for graph in agents.network.schedule():
        yield Estimate(x)
        u, v, y = yield Mix(u - step * y, v, y, weights=graph.push)
        x = u / v
        gradient, previous = problem.gradient(x), gradient
        y = y + gradient - previous


def push_pull(problem: Optimization, agents: Agents, step: float) -> Program[None]:
    """x ← R(x - α y), y ← C y + g(x⁺) - g(x) (Pu, Shi, Xu and Nedić 2021, Alg. 1).

    R is row stochastic and C column stochastic, so no division is needed.
    """
    x = problem.start
    y = gradient = problem.gradient(x)
    for graph in agents.network.schedule():
        yield Estimate(x)
        x, y = yield Together(Mix(x - step * y, weights=graph.pull), Mix(y, weights=graph.push))
        gradient, previous = problem.gradient(x), gradient
        y = y + gradient - previous


def next_(problem: Optimization, step: float, *, decay: Share = 0.0) -> Program[None]:
    """x̃ = prox(x - γ y), x ← W(x + α_k (x̃ - x)), y ← W y + g(x⁺) - g(x), with α_k = 1/k^decay.

    NEXT (Di Lorenzo and Scutari 2016, Alg. 1) with the linearised surrogate. The cost need not be
    convex. Their proof has α_k shrink; by default it does not, which converges linearly.
    """
    x = problem.project(problem.start)
    y = gradient = problem.gradient(x)
    for k in count(1):
        yield Estimate(x)
        best = problem.shrink(x - step * y, step)
        x, y = yield Mix(x + (best - x) / k**decay, y)
        gradient, previous = problem.gradient(x), gradient
        y = y + gradient - previous
