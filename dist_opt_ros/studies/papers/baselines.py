"""Methods that the theses compare with and only cite. They are not in the catalogue."""

from collections.abc import Callable, Iterable
from itertools import count

import numpy as np

from dist_opt_ros.core import Mix, Network, Program, random_stream
from dist_opt_ros.optimize.entry import Estimate
from dist_opt_ros.optimize.methods.mixing import mix_repeatedly
from dist_opt_ros.optimize.problems.problem import Optimization


def chen_ozdaglar(
    problem: Optimization, step: float, rounds: Callable[[int], int]
) -> Program[None]:
    """x ← W^τ(k) (y - α g(y)), y ← x⁺ + β (x⁺ - x) (Chen and Ozdaglar 2012)."""
    x = y = problem.start
    for k in count(1):
        yield Estimate(x)
        previous, (x,) = x, (yield from mix_repeatedly(rounds(k), y - step * problem.gradient(y)))
        y = x + (k - 1) / (k + 2) * (x - previous)


def markov_chain_subgradient(
    problem: Optimization, network: Network, first_step: float, decay: float
) -> Program[None]:
    """One x takes a random walk, and a step at each agent (Johansson, Rabi and Johansson 2009)."""
    links, random = network.links, random_stream(network.seed, "walk")
    x, holder, stay = problem.start, 0, links.loop.astype(float)
    for k in count():
        yield Estimate(x)
        step = first_step / (1 + k / links.size) ** decay
        holds = np.arange(links.size)[:, None] == holder
        x = np.where(holds, problem.shrink(x - step * problem.gradient(x, holds), step), x)
        own = slice(links.first[holder], links.first[holder + 1])
        arc = own.start + int(np.searchsorted(network.weights[own].cumsum()[:-1], random.random()))
        if (holder := links.sender[arc]) != links.receiver[arc]:
            weights = np.where(links.receiver == holder, 0, stay)
            weights[links.reverse[arc]] = 1
            x = yield Mix(x, weights=weights, messages=1)


def rand_broadcast(problem: Optimization, network: Network, step: float | None) -> Program[None]:
    """Agents with a link up mix and step (Nedić 2011). No `step` is 1/(own updates so far)."""
    x, updates = problem.start, np.zeros((network.size, 1))
    for graph in network.schedule():
        yield Estimate(x)
        awake = graph.degree[:, None] > 0
        updates += awake
        x = yield Mix(x)
        x = x - awake * (step or 1 / np.maximum(updates, 1)) * problem.gradient(x, awake)


def dgd_with_steps(problem: Optimization, steps: Iterable[float]) -> Program[None]:
    x = problem.start
    for step in steps:
        yield Estimate(x)
        x = (yield Mix(x)) - step * problem.gradient(x)
