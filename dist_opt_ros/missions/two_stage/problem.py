"""Two-stage stochastic programs, and what one agent can work out from its own scenarios."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy
from scipy.sparse import block_diag, bmat, csr_matrix, eye, hstack, kron, vstack

from dist_opt_ros.core import Array
from dist_opt_ros.optimize.application import Application
from dist_opt_ros.optimize.entry import Need
from dist_opt_ros.optimize.problems.linear_program import LinearProgram


def joined(
    scenarios: Sequence[LinearProgram], weights: Sequence[float], first: int
) -> LinearProgram:
    """Scenarios that share their `first` variables, with the weighted sum of their costs."""

    def stack(name: str) -> Array:
        own = [getattr(scenario, name) for scenario in scenarios]
        return np.concatenate([own[0][:first], *(values[first:] for values in own)])

    costs = [weight * s.cost for weight, s in zip(weights, scenarios, strict=True)]
    shared = vstack([s.matrix[:, :first] for s in scenarios])
    return LinearProgram(
        np.concatenate([sum(cost[:first] for cost in costs), *(cost[first:] for cost in costs)]),
        csr_matrix(hstack([shared, block_diag([s.matrix[:, first:] for s in scenarios])])),
        np.concatenate([s.row_lower for s in scenarios]),
        np.concatenate([s.row_upper for s in scenarios]),
        stack("lower"),
        stack("upper"),
        stack("integer"),
        float(np.dot(weights, [s.offset for s in scenarios])),
    )


class Bundle:
    """One agent's scenarios. `program` has their expected cost, given that one comes true."""

    def __init__(self, scenarios: Sequence[LinearProgram], chances: Array, first: int) -> None:
        self.chance, self._first = float(chances.sum()), first
        self._scenarios, self._weights = scenarios, (chances / self.chance).tolist()
        self.program = own = joined(scenarios, self._weights, first)
        self.binary = (own.integer & (own.lower == 0) & (own.upper == 1))[:first]

    def bound(self, price: Array) -> tuple[float, Array]:
        """A lower bound on the cost plus price·x, and the x found. It is NaN if there is none."""
        result = self._priced(price).solve()
        if not result.success:
            return np.inf if result.status == 2 else -np.inf, np.full(self._first, np.nan)
        value = result.mip_dual_bound if self.program.integer.any() else result.fun
        return value + self.program.offset, self._decision(result)

    def prox(self, price: Array, centre: Array, rho: Array, unit: Array) -> Array:
        """The x that minimises the cost plus price·x + Σ ρ (x - centre)²/2.

        HiGHS takes no square with integers. For a binary x it is linear, and for the rest it is
        made of chords whose lengths double, in multiples of `unit`, away from the centre.
        """
        own, first, binary = self.program, self._first, self.binary
        program = self._priced(price + np.where(binary, rho * (0.5 - centre), 0))
        if len(rest := np.flatnonzero(~binary)):
            ends = np.append(0, 2.0 ** np.arange(-6 if own.integer.any() else -26, 3))
            lengths = np.outer(unit[rest], np.append(np.diff(ends)[:-1], np.inf)).ravel()
            slopes = np.outer((rho * unit)[rest], (ends[:-1] + ends[1:]) / 2).ravel()
            chords = kron(eye(len(rest)), np.ones((1, len(ends) - 1)))
            picked = eye(first, len(own.cost), format="csr")[rest]
            program = LinearProgram(
                np.concatenate([program.cost, slopes, slopes]),
                bmat([[own.matrix, None, None], [picked, -chords, chords]], "csr"),
                np.append(own.row_lower, centre[rest]),
                np.append(own.row_upper, centre[rest]),
                np.pad(own.lower, (0, 2 * len(lengths))),
                np.concatenate([own.upper, lengths, lengths]),
                np.pad(own.integer, (0, 2 * len(lengths))),
            )
        result = program.solve()
        return self._decision(result) if result.success else centre

    def cost_of(self, x: Array) -> float:
        """With the best recourse in each scenario. Infinite if one has none."""
        cost = 0.0
        for scenario, weight in zip(self._scenarios, self._weights, strict=True):
            lower, upper = (np.append(x, v[len(x) :]) for v in (scenario.lower, scenario.upper))
            result = replace(scenario, lower=lower, upper=upper).solve(gap=1e-7)
            if not result.success:
                return np.inf
            cost += weight * (result.fun + scenario.offset)
        return cost

    def _priced(self, price: Array) -> LinearProgram:
        extra = np.pad(price, (0, len(self.program.cost) - self._first))
        return replace(self.program, cost=self.program.cost + extra)

    def _decision(self, result: "scipy.optimize.OptimizeResult") -> Array:
        own = self.program
        x = np.clip(result.x[: len(own.cost)], own.lower, own.upper)
        return np.where(own.integer, x.round(), x)[: self._first] + 0.0


@dataclass(frozen=True)
class TwoStage(Application):
    """`start` is (agents, first-stage variables). Each agent has a bundle of scenarios."""

    kind = Need.TWO_STAGE
    bundles: list[Bundle]
