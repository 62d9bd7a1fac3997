"""Augmented Lagrangian methods with one multiplier η per agent. The penalty ρ is 1/step.

They are exact only while Σ η_i = 0, which one lost message would break for good.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import count, repeat

import numpy as np

from dist_opt_ros.core import Agents, Array, Mix, Program, random_stream
from dist_opt_ros.optimize.discovery import steepest_curvature
from dist_opt_ros.optimize.entry import Estimate, Share
from dist_opt_ros.optimize.problems.problem import Optimization
from .mixing import ticks

Descend = Callable[[Array, Array, float, Array], Array]
"""The new x, from x, the slope η + ρ L x of the coupling, ρ, and who is awake."""


def admm(problem: Optimization, agents: Agents, step: float) -> Program[None]:
    """x_i ← argmin f_i(x) + η_i·x + ρ/2 Σ_j |x - (x_i + x_j)/2|², η ← η + ρ/2 L x⁺.

    Decentralised ADMM (Shi, Ling, Yuan, Wu and Yin 2014, Table I). Any step converges.
    """
    graph = agents.network.graph
    degree = agents.own(np.maximum(graph.degree, 1))
    x = problem.project(problem.start)
    eta, disagreement = np.zeros_like(x), (yield Mix(x, weights=graph.laplacian))
    while True:
        yield Estimate(x)
        x = problem.prox(x - (disagreement / 2 + step * eta) / degree, step / degree, guess=x)
        disagreement = yield Mix(x, weights=graph.laplacian)
        eta = eta + disagreement / (2 * step)


def augmented_lagrangian(
    problem: Optimization,
    agents: Agents,
    step: float,
    *,
    inner: int | None = None,
    laziness: Share = 0.55,
    beta: float | None = None,
    exact: bool,
    random: bool,
) -> Program[None]:
    """`inner` primal updates, then η ← η + ρ (I - W) x (Jakovetić 2013, Alg. 7 and 9).

    An exact update is x ← prox_f/ρ (W x - η/ρ) (eq. 7.7). The other is a gradient step of length β,
    by default 1/(ρ + L) (eq. 7.10). Agents update all at once, or if `random` at the ticks of their
    own clocks, for `inner` mean waits. W x includes the agent's own x, which eq. 7.62 leaves out.
    """
    links, rho = agents.network.links, 1 / step
    if not exact and beta is None:
        beta = 1 / (rho + (yield from steepest_curvature(problem, agents)))

    def descend(x: Array, slope: Array, rho: float, awake: Array) -> Array:
        if beta is None or exact:
            return problem.prox(x - slope / rho, 1 / rho, x, awake)
        return x - beta * (slope + problem.gradient(x, awake))

    laplacian = (1 - laziness) * (links.loop - agents.network.weights)
    slots = _slots(agents, inner or (3 if random else 1), random)
    yield from _method_of_multipliers(problem, agents, laplacian, descend, repeat(rho), slots)


def al_bg(
    problem: Optimization,
    agents: Agents,
    step: float,
    *,
    inner: int = 3,
    growth: float | None = None,
) -> Program[None]:
    """At its tick, x_i ← argmin f_i(x) + η_i·x + ρ/2 Σ_j |x - x_j|² over its own set, and is
    broadcast. After `inner` ticks per agent, η ← η + ρ L x (Jakovetić 2013, eq. 6.31-6.32).

    With `growth`, the penalty of slot t is ρ + t^growth.
    """
    graph = agents.network.graph
    degree = agents.own(np.maximum(graph.degree, 1))

    def descend(x: Array, slope: Array, rho: float, awake: Array) -> Array:
        return problem.prox(x - slope / (rho * degree), 1 / (rho * degree), x, awake)

    rhos, slots = penalties(step, growth), _slots(agents, inner, random=True)
    return _method_of_multipliers(problem, agents, graph.laplacian, descend, rhos, slots)


def penalties(step: float, growth: float | None) -> Iterator[float]:
    return (1 / step + (float(np.float_power(t, growth)) if growth else 0) for t in count())


def _method_of_multipliers(
    problem: Optimization,
    agents: Agents,
    laplacian: Array,
    descend: Descend,
    rhos: Iterable[float],
    slots: Iterable[Iterable[Array]],
) -> Program[None]:
    x = problem.project(problem.start)
    eta, disagreement = np.zeros_like(x), (yield Mix(x, weights=laplacian))
    for rho, slot in zip(rhos, slots, strict=False):
        yield Estimate(x)
        for ringing in slot:
            awake = agents.own(ringing)
            x = np.where(awake, descend(x, eta + rho * disagreement, rho, awake), x)
            disagreement = yield Mix(x, weights=laplacian, messages=np.count_nonzero(ringing))
        eta = eta + rho * disagreement


def _slots(agents: Agents, length: int, random: bool) -> Iterator[Iterable[Array]]:
    """For each slot, who updates in each of its rounds. Neighbours' ticks never coincide."""
    links, stream = agents.network.links, random_stream(agents.network.seed, "clocks")
    arcs = np.arange(len(links.sender))
    while True:
        if random:
            yield ticks(links.receiver, np.minimum(arcs, links.reverse), stream, length)
        else:
            yield repeat(np.ones(links.size, bool), length)
