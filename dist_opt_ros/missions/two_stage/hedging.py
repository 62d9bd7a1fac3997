"""Progressive hedging, with a true cost and a lower bound (Du 2021, ch. 5)."""

from collections.abc import Callable
from functools import partial
from itertools import chain, islice, product
from typing import Any

import numpy as np

from dist_opt_ros.core import Agents, Array, Mix, Outcome, Program, Trace
from dist_opt_ros.core.agreement import bracket, largest, swarm_sum
from dist_opt_ros.core.hosting import Compute
from dist_opt_ros.optimize.entry import Estimate, Method, Need, Rate, Verdict
from .problem import Bundle, TwoStage

AGREED = 1e-4
"""Du's stop: the residual Σ p_i |x_i - x̄|, here in each variable's own unit."""
REVIEW_EVERY = 5
MAX_MOVES = 200


def hedging(
    problem: TwoStage,
    agents: Agents,
    tolerance: float,
    *,
    iterations: int | None = None,
    penalty: float = 1.0,
    local: bool,
) -> Program[Outcome]:
    """x_i ← argmin f_i(x) + w_i·x + ρ_i/2 |x - z_i|², z ← J x, w_i ← w_i + ρ_i (x_i - z_i).

    In PH, J gives the expected x, found by consensus (eq. 5.5-5.7). In DistPH it gives the mean of
    an agent's own x and its neighbours' mean (eq. 5.18-5.20). As printed, that minimises Σ d_i p_i
    f_i. Here ρ_i is in proportion to d_i/p_i, which keeps Σ p_i w_i = 0, as the bound needs too.
    Exact averages take the place of Du's tracked sums (Alg. 7), so that every bound is a certain
    one.
    """
    graph, chance = agents.network.graph, np.array([[own.chance] for own in problem.bundles])
    incumbent = _Incumbent(problem, agents, chance)
    w = np.zeros_like(problem.start)
    x = yield from incumbent.raise_bound(w)
    if incumbent.bound == np.inf:
        reason = "A scenario has no feasible decision, or two that one UAV holds conflict."
        raise Verdict("diverged", reason)
    if incumbent.bound == -np.inf:
        raise Verdict("diverged", "A scenario's cost falls without end. Bound its variables.")
    unit, rho, has_integers = yield from _tune(problem, agents, x)
    degree = agents.own(np.maximum(graph.degree, 1))
    share = degree / (chance * max(graph.degree.sum(), 1)) if local else np.ones_like(chance)
    rho = penalty * share * rho

    limit = iterations or (20 if has_integers else 1000)
    for k in range(limit + 1):
        yield Estimate(x)
        (mean,) = yield from swarm_sum(agents, chance * x)
        off = np.linalg.norm((x - mean) / unit, axis=1)
        (residual,) = yield from swarm_sum(agents, chance[:, 0] * off)
        is_last = k == limit or (has_integers and residual <= AGREED)
        if is_last or k % REVIEW_EVERY == 0:
            yield from incumbent.lower_cost(x, off, unit, rho)
            if k:
                yield from incumbent.raise_bound(w)
            yield from incumbent.show(k)
        if is_last or incumbent.gap <= tolerance:
            break
        if local:
            z = x - (yield Mix(x, weights=graph.laplacian)) / (2 * degree)
        else:
            z = agents.each(mean)
        w = w + rho * (x - z)
        x = np.array((yield from incumbent.each(Bundle.prox, w, z, rho, agents.each(unit))))
    if incumbent.gap > tolerance:
        yield from incumbent.polish()
        yield from incumbent.show(k)
    return (yield from incumbent.conclude(k, tolerance, has_integers))


def _tune(problem: TwoStage, agents: Agents, x: Array) -> Program[tuple[Array, Array, bool]]:
    """A unit for each variable, and a ρ in proportion to its cost (Watson and Woodruff 2011)."""
    first, programs = x.shape[1], [own.program for own in problem.bundles]
    middle, spread = yield from bracket(agents, x)
    cost, integer, has_integers = yield from largest(
        agents,
        np.abs([program.cost[:first] for program in programs]),
        np.array([program.integer[:first] for program in programs]),
        np.array([program.integer.any() for program in programs]),
    )
    unit = np.maximum(np.maximum(spread, 0.1 * np.abs(middle)), integer)
    moves = (unit > 1e-9 * unit.max()) & (integer == 0)
    unit = np.where(moves | (integer > 0), unit, np.median(unit[moves]) if moves.any() else 1.0)
    stake = cost * unit
    stake = np.where(stake > 0, stake, np.median(stake[stake > 0]) if stake.any() else 1.0)
    return unit, stake / unit**2, bool(has_integers)


class _Incumbent:
    """The best decision and the best bound so far. All agents hold the same."""

    def __init__(self, problem: TwoStage, agents: Agents, chance: Array) -> None:
        self._bundles, self._agents, self._chance = problem.bundles, agents, chance[:, 0]
        self.bound, self.cost = -np.inf, np.inf
        self.best: Array | None = None
        self._tried: set[bytes] = set()

    @property
    def gap(self) -> float:
        if not self.cost < np.inf:
            return np.inf
        return max(0, self.cost - self.bound) / max(abs(self.cost), 1e-9)

    def each(self, function: Callable[..., Any], *arrays: Array) -> Program[list[Any]]:
        results = []
        for own in zip(self._bundles, *arrays, strict=True):
            results.append((yield Compute(partial(function, *own))))
        return results

    def raise_bound(self, w: Array) -> Program[Array]:
        """Σ p_i min (f_i + w_i·x) is below the optimum whenever Σ p_i w_i = 0 (eq. 5.34-5.35)."""
        values, x = zip(*(yield from self.each(Bundle.bound, w)), strict=True)
        self.bound = max(self.bound, (yield from self._expected(np.array(values))))
        return np.array(x)

    def lower_cost(self, x: Array, off: Array, unit: Array, rho: Array) -> Program[None]:
        """Try the untried x nearest the mean. An agent for which it is infeasible mends it."""
        agents = self._agents
        for _ in range(4):
            untried = np.array([own.tobytes() not in self._tried for own in x])
            candidate = yield from self._elect(x, np.where(untried, -off, -np.inf))
            if candidate is None:
                return
            cost, costs = yield from self._try(candidate)
            if cost < np.inf:
                return
            centre = agents.each(candidate)
            mended = self.each(Bundle.prox, 0 * x, centre, 1e4 * rho, agents.each(unit))
            x, off = np.array((yield from mended)), np.where(costs == np.inf, off, np.inf)

    def polish(self) -> Program[None]:
        """With integers, hedging may agree too soon. So flip and swap binary decisions."""
        binary = np.array([own.binary.all() for own in self._bundles])
        (is_mixed,) = yield from largest(self._agents, ~binary)
        before = np.inf
        while not is_mixed and self.best is not None and self.cost < before:
            before, centre = self.cost, self.best
            swaps = product(np.flatnonzero(centre), np.flatnonzero(centre == 0))
            for move in islice(chain(zip(range(len(centre))), swaps), MAX_MOVES):
                flipped = np.isin(range(len(centre)), np.array(move))
                neighbour = np.where(flipped, 1 - centre, centre)
                if neighbour.tobytes() not in self._tried:
                    yield from self._try(neighbour)

    def show(self, iteration: int) -> Program[None]:
        yield Trace("bounds", iteration, self._agents.each(np.array([self.bound, self.cost])))

    def conclude(self, iterations: int, tolerance: float, has_integers: bool) -> Program[Outcome]:
        bound = min(self.bound, self.cost)
        figures = {"iterations": iterations, "cost": self.cost, "bound": bound, "gap": self.gap}
        more = "Raise method.options.iterations, or change its penalty."
        if self.best is None:
            note = f"No decision was feasible in every scenario. {more}"
            return Outcome("not_converged", figures, {}, [note])
        yield Estimate(self._agents.each(self.best))
        if self.gap <= tolerance:
            return Outcome("converged", figures, {})
        note = f"The decision is feasible, and within {self.gap:.2%} of the optimum."
        if has_integers:  # the bound need not close
            return Outcome("finished", figures, {}, [note])
        return Outcome("not_converged", figures, {}, [f"{note} {more}"])

    def _try(self, x: Array) -> Program[tuple[float, Array]]:
        """Its expected cost, and that of each agent."""
        self._tried.add(x.tobytes())
        costs = np.array((yield from self.each(Bundle.cost_of, self._agents.each(x))))
        if (cost := (yield from self._expected(costs))) < self.cost:
            self.cost, self.best = cost, x
        return cost, costs

    def _expected(self, values: Array) -> Program[float]:
        above, below = yield from largest(self._agents, values == np.inf, values == -np.inf)
        if above or below:
            return np.inf if above else -np.inf
        (expected,) = yield from swarm_sum(self._agents, self._chance * values)
        return float(expected)

    def _elect(self, x: Array, score: Array) -> Program[Array | None]:
        """The x with the highest score. In a tie, that of the highest number."""
        agents, score = self._agents, score.round(9)
        (highest,) = yield from largest(agents, score)
        if highest == -np.inf:
            return None
        (winner,) = yield from largest(agents, np.where(score == highest, agents.ids, -1))
        (elected,) = yield from largest(agents, np.where(agents.ids[:, None] == winner, x, -np.inf))
        return elected


METHODS = [
    Method(
        "progressive_hedging",
        hedging,
        "Progressive hedging, with consensus for its mean",
        (Need.TWO_STAGE, Need.STATIC),
        Rate.GAP,
        fixed={"local": False},
    ),
    Method(
        "dist_ph",
        hedging,
        "Du's DistPH, corrected for unequal degrees",
        (Need.TWO_STAGE, Need.UNDIRECTED, Need.STATIC),
        Rate.GAP,
        fixed={"local": True},
    ),
]
