"""Economic dispatch through its dual (Nedić and Liu 2018, 5.1): x is the price of power.

At a price, each unit produces up to where its marginal cost meets it. The right price balances
demand.
"""

from dataclasses import dataclass

import numpy as np

from dist_opt_ros.core import Agents, Array, Mix, Outcome, Program
from dist_opt_ros.core.agreement import largest, swarm_sum
from dist_opt_ros.files.models.matpower import PowerUnit
from dist_opt_ros.optimize.application import Application
from dist_opt_ros.optimize.entry import Estimate, Method, Need, Rate, Share, Verdict


@dataclass(frozen=True)
class Dispatch(Application):
    kind = Need.DISPATCH
    units: list[list[PowerUnit]]
    """Of each agent."""
    demand: Array
    """Each agent's own, MW."""

    def surplus(self, prices: Array) -> Array:
        """By agent and price."""
        surplus = np.zeros(prices.shape) - self.demand[:, None]
        for agent, own in enumerate(self.units):
            for unit in own:
                surplus[agent] += unit.least + unit.fill(prices[agent]).sum(axis=-1)
        return surplus


def price_search(problem: Dispatch, agents: Agents, tolerance: float) -> Program[Outcome]:
    """The agents sum their surplus at 16 prices, and narrow down on where it turns positive.

    With a linear cost, no price balances the demand. So the outputs are interpolated between those
    at the last two prices, which meets it exactly.
    """
    low, high, _ = yield from _price_range(problem, agents)
    floor = 1e-6 * (high - low)
    while True:
        prices = np.linspace(low, high, 16)
        (surplus,) = yield from swarm_sum(agents, problem.surplus(agents.each(prices)))
        turn = int(np.clip(np.count_nonzero(surplus < 0), 1, len(prices) - 1))
        (low, high), (short, over) = prices[turn - 1 : turn + 1], surplus[turn - 1 : turn + 1]
        share = float(np.clip(-short / (over - short), 0, 1)) if over > short else 0.0
        yield Estimate(agents.each(np.array([low + share * (high - low)])))
        if high - low <= tolerance * max(abs(high), floor):
            break
    ends = np.array([low, high])
    fills = [[[1 - share, share] @ unit.fill(ends) for unit in own] for own in problem.units]
    return (yield from _conclude(problem, agents, fills, "converged"))


def price_push(
    problem: Dispatch,
    agents: Agents,
    step: float | None,
    *,
    iterations: int = 4000,
    decay: Share = 1.0,
) -> Program[Outcome]:
    """Subgradient-push on the dual, for any digraph that may change: each lowers its price by its
    own surplus. The outputs are the mean over the later half, so demand is met only in the limit.
    """
    low, high, capacity = yield from _price_range(problem, agents)
    step = step or 4 * (high - low) / capacity
    u, weight = np.full_like(problem.start, (low + high) / 2), np.ones_like(problem.start)
    fills = [[np.zeros(len(unit.segments)) for unit in own] for own in problem.units]
    later = iterations - iterations // 2
    for k, graph in zip(range(1, iterations + 1), agents.network.schedule(), strict=False):
        u, weight = yield Mix(u, weight, weights=graph.push)
        yield Estimate(price := u / weight)
        u = u - step / k**decay * problem.surplus(price)
        for own, sums, (own_price,) in zip(problem.units, fills, price, strict=True):
            for unit, fill in zip(own, sums, strict=True):
                fill += (k > iterations // 2) * unit.fill(own_price) / later
    return (yield from _conclude(problem, agents, fills, "finished"))


def _price_range(problem: Dispatch, agents: Agents) -> Program[tuple[float, float, float]]:
    """Prices at which all units are at their least and at their most, and an agent's mean range."""
    costs = [
        np.concatenate([[], *(u.segments[:, 1:].ravel() for u in own)]) for own in problem.units
    ]
    ends = np.array([[own.max(initial=-np.inf), -own.min(initial=np.inf)] for own in costs])
    ((high, minus_low),) = yield from largest(agents, ends)
    low, high = (-minus_low, high) if np.isfinite(high) else (0.0, 0.0)
    margin = 1e-3 * (abs(low) + abs(high)) or 1.0
    prices = np.array([low - margin, high + margin])
    ((short, over),) = yield from swarm_sum(agents, problem.surplus(agents.each(prices)))
    if short > 1e-6 or over < -1e-6:
        raise Verdict("diverged", "The units cannot meet the demand within their limits.")
    return prices[0], prices[1], (over - short) / agents.network.size or 1.0


def _conclude(
    problem: Dispatch, agents: Agents, fills: list[list[Array]], status: str
) -> Program[Outcome]:
    def entry(unit: PowerUnit, fill: Array) -> dict[str, float]:
        output = unit.least + float(fill.sum())
        return {"unit": unit.number, "bus": unit.bus, "mw": output, "cost": unit.cost(fill)}

    units = [[*map(entry, *own)] for own in zip(problem.units, fills, strict=True)]
    own = np.array([[sum(u[key] for u in listed) for key in ("cost", "mw")] for listed in units])
    (cost, output), demand = yield from swarm_sum(agents, own, problem.demand)
    figures = {"cost": float(cost), "demand_mw": float(demand), "output_mw": float(output)}
    return Outcome(status, figures, {"units": units})


METHODS = [
    Method(
        "price_search",
        price_search,
        "The exact dispatch, by narrowing down on the price",
        (Need.DISPATCH, Need.STATIC),
    ),
    Method(
        "price_push",
        price_push,
        "Subgradient-push on the price, on any digraph",
        (Need.DISPATCH,),
        Rate.HARMONIC,
    ),
]
