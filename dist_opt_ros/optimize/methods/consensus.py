"""Consensus in rounds that all agents share."""

from itertools import count
from typing import Literal

import numpy as np

from dist_opt_ros.core import Agents, Array, Exchange, Max, Mix, Program, Together, norm
from dist_opt_ros.optimize.entry import Estimate
from dist_opt_ros.optimize.problems.problem import Consensus


def average_consensus(values: Array) -> Program[None]:
    """x ← W x. With doubly stochastic W, all tend to the mean (Nedić and Liu 2018, 2.1)."""
    x = values
    while True:
        yield Estimate(x)
        x = yield Mix(x)


def chebyshev_consensus(values: Array, agents: Agents) -> Program[None]:
    """x(k) = P_k(W) x(0), for the Chebyshev polynomial that is the least on W's spectrum.

    It takes about the square root of the rounds of x ← W x (Scaman et al. 2017, sect. 4.2).
    """
    low, high = agents.network.spectrum
    centre, radius = (high + low) / 2, (high - low) / (2 - high - low)
    x, previous, boost = values, values, 1.0
    for k in count():
        yield Estimate(x)
        shifted = ((yield Mix(x)) - centre * x) / (1 - centre)
        x, previous = previous + boost * (shifted - previous), x
        boost = 1 / (1 - radius**2 * boost / (2 if k == 0 else 4))


def dynamic_average_consensus(problem: Consensus) -> Program[None]:
    """y ← W y + z(k+1) - z(k), from y = z(0) (Xu 2016, eq. 3.3).

    Σy stays equal to Σz, so every y_i follows the mean of the moving inputs z.
    """
    y = z = problem.values
    for k in count(1):
        yield Estimate(y)
        z, previous = problem.values_at(k), z
        y = (yield Mix(y)) + z - previous


def extreme_consensus(values: Array, agents: Agents, *, sign: Literal[1, -1]) -> Program[None]:
    """x_i ← the largest, or the least, x_j that i hears: exact after D rounds (Du 2021, 2.5)."""
    x = values
    for _ in range(agents.network.diameter):
        yield Estimate(x)
        x = sign * (yield Max(sign * x))
    yield Estimate(x)


def push_sum(values: Array, agents: Agents) -> Program[None]:
    """s ← C s and w ← C w from w = 1, with x = s/w (Kempe, Dobra and Gehrke 2003).

    C splits what an agent has among those who hear it, so it keeps both sums on any digraph.
    """
    mass, weight = values, np.ones((len(values), 1))
    for graph in agents.network.schedule():
        yield Estimate(mass / weight)
        mass, weight = yield Mix(mass, weight, weights=graph.push)


def row_stochastic_consensus(values: Array, agents: Agents, *, total: bool) -> Program[None]:
    """φ ← W φ from φ_i = e_i, then ξ ← W ξ from ξ_i = x_i/φ_ii (Du 2021, eq. 2.29 and 6.13).

    W needs in-degrees only. φ_ii tends to agent i's weight in the limit, so ξ tends to the sum.
    Du runs both at once. But on its way φ_ii falls to 1e-30 on a directed ring of 100, and dividing
    by that loses every digit. Here φ converges first.
    """
    size, weights = agents.network.size, agents.network.graph.pull
    yield Estimate(values)
    phi = (agents.ids[:, None] == np.arange(size)).astype(float)
    widest = np.inf
    while True:
        for _ in range(20 + 20 * agents.network.diameter):
            phi = yield Mix(phi, weights=weights)
        phi, high, low = yield from _mix_and_bracket(phi, agents, weights)
        widest, before = float(np.max((high - low) / high)), widest
        if widest < 1e-12 or before <= widest < 1e-9:  # the latter: only rounding is left
            break
    xi = values / agents.own(high + low) * 2
    while True:
        yield Estimate(xi if total else xi / size)
        xi = yield Mix(xi, weights=weights)


def inexact_consensus(values: Array, agents: Agents, tolerance: float) -> Program[None]:
    """x ← W x until max and min consensus show that all are within ε (Du 2021, Alg. 2)."""
    yield Estimate(values)
    yield Estimate((yield from average_within(values, agents, relative=tolerance)))


def tree_consensus(values: Array, agents: Agents) -> Program[None]:
    """m_ij ← x_i + Σ m_ki over i's other neighbours k (Mou and Morse 2014; Du 2021, 2.6).

    On a tree that is the sum of all on i's side of the link, and exact after D rounds.
    """
    yield Estimate(values)
    yield Estimate((yield from average_on_tree(values, agents)))


def average_within(
    x: Array, agents: Agents, epsilon: float = 0.0, relative: float = 0.0
) -> Program[Array]:
    """Du's ε-inexact average: each agent within `epsilon` of the mean, and all stop in one round.

    As printed, the loop can end before it starts, or never end once ε is below rounding.
    """
    rounding = None
    while True:
        x, high, low = yield from _mix_and_bracket(x, agents, agents.network.weights)
        rounding = 1e-14 * (norm(high) + norm(low)) if rounding is None else rounding
        if not norm(high - low) > max(epsilon, relative * norm(high + low) / 2, rounding):
            return x


def average_on_tree(x: Array, agents: Agents) -> Program[Array]:
    own = np.column_stack([x, np.ones(len(x))])
    known, heard = own, np.zeros((len(agents.arcs), own.shape[1]))
    for _ in range(agents.network.diameter):
        heard = yield Exchange(known[agents.holder] - heard)
        known = own + agents.total(heard)
    return known[:, :-1] / known[:, -1:]


def _mix_and_bracket(
    x: Array, agents: Agents, weights: Array
) -> Program[tuple[Array, Array, Array]]:
    """Mix for D rounds, while the bounds that x had at the start go round."""
    high, minus_low = x, -x
    for _ in range(agents.network.diameter):
        x, (high, minus_low) = yield Together(Mix(x, weights=weights), Max(high, minus_low))
    return x, high[0], -minus_low[0]
