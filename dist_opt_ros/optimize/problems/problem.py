"""What a swarm is asked to work out."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Protocol

import numpy as np

from dist_opt_ros.core import Array, dot
from dist_opt_ros.core.arrays import solve
from dist_opt_ros.optimize.entry import Need
from .costs import LocalCosts
from .regression import Regression, Squared
from .regularizer import Regularizer


class Problem(Protocol):
    """The part of a problem that some agents know, along the leading axis of its arrays."""

    @property
    def start(self) -> Array:
        """(agents, unknowns): the variables, at their first values."""

    def needs_met(self) -> set[Need]:
        """What a method may rely on. One that needs anything else is refused."""


@dataclass(frozen=True)
class Consensus:
    """Agree on a function of the agents' `values`, which change by `rates` each round."""

    values: Array
    rates: Array | None = None
    duration: int | None = None
    """Rounds to follow changing values for."""

    @property
    def start(self) -> Array:
        return self.values

    def needs_met(self) -> set[Need]:
        return {Need.VALUES, Need.STEADY} if self.rates is None else {Need.VALUES}

    def values_at(self, round_: int) -> Array:
        return self.values if self.rates is None else self.values + round_ * self.rates

    def as_optimization(self) -> "Optimization":
        """The least squares whose answer is the mean."""
        shares = [(np.eye(len(own)), own) for own in self.values]
        return Optimization(Regression.from_rows(shares, Squared()), self.values)


@dataclass
class GradientCount:
    """Gradients that each agent has evaluated. A Hessian counts as one per unknown."""

    gradients: Array | float = 0.0


@dataclass(frozen=True)
class Optimization:
    """Minimise Σ f_i + h_i, each agent beginning at its row of `start`.

    Where agents act one at a time, `awake` is a column that says which do. The rest are not charged
    for any work, and what is returned for them has no meaning.
    """

    costs: LocalCosts
    start: Array
    regularizer: Regularizer = field(default_factory=Regularizer)
    work: GradientCount = field(default_factory=GradientCount)

    def needs_met(self) -> set[Need]:
        costs, h = self.costs, self.regularizer
        holds = {
            Need.COST: True,
            Need.SMOOTH: costs.smooth,
            Need.PROX: costs.smooth or (costs.has_prox and h.is_zero),
            Need.UNCONSTRAINED: h.is_zero,
            Need.SHARED_SET: not h.private,
        }
        return {need for need, is_met in holds.items() if is_met}

    def gradient(self, x: Array, awake: Array | bool = True) -> Array:
        """Of f_i."""
        self.work.gradients += awake
        return self.costs.gradient(x)

    def hessian(self, x: Array, awake: Array | bool = True) -> Array:
        self.work.gradients += awake * self.costs.unknowns
        return self.costs.hessian(x)

    def shrink(self, x: Array, step: Array | float) -> Array:
        """The prox of h_i: a projection, after soft thresholding if there is an ℓ1 penalty."""
        return self.regularizer.prox(x, step)

    def project(self, x: Array) -> Array:
        return self.regularizer.project(x)

    def prox(
        self, point: Array, step: Array | float, guess: Array, awake: Array | bool = True
    ) -> Array:
        """Each agent's minimiser of f_i + h_i + |x - point|²/(2 step). `guess` is feasible."""
        busy = np.broadcast_to(awake, (len(point), 1))
        if not busy.any():
            return guess
        steps = np.broadcast_to(step, busy.shape)
        if self.regularizer.is_zero and (exact := self.costs.prox(point, steps)) is not None:
            self.work.gradients += busy
            return exact
        return self._prox_by_newton(point, steps, guess, busy)

    def in_basis(self, basis: Array) -> "Optimization":
        """The same problem in z, where x = basis @ z."""
        return replace(
            self,
            costs=self.costs.in_basis(basis),
            start=np.linalg.solve(basis, self.start.T).T,
            regularizer=self.regularizer.in_basis(basis),
        )

    def _prox_by_newton(self, point: Array, step: Array, x: Array, busy: Array) -> Array:
        h, stiffness = self.regularizer, np.eye(x.shape[1]) / step[:, :, None]

        def slope(x: Array, busy: Array) -> Array:
            return self.gradient(x, busy) + (x - point) / step

        def objective(x: Array) -> Array:
            value = self.costs.value(x) + dot(x - point, x - point) / (2 * step[:, 0])
            return (value + h.value(x) if h.sparsifies else value)[:, None]

        def rise(x: Array, move: Array, busy: Array, t: Array) -> Array:
            x = x + t * move
            return dot(slope(x, busy) + (h.slope(x) if h.sparsifies else 0), move)[:, None]

        def matters(move: Array) -> Array:
            # Newton's error squares, so after a shorter move than this only rounding is left.
            length, rounding = dot(move, move), 1e-16 * (dot(x, x) + dot(point, point))
            return (np.isfinite(length) & (length > rounding))[:, None]

        for _ in range(30):
            gradient, hessian = slope(x, busy), self.hessian(x, busy) + stiffness
            target = np.where(busy, x - solve(hessian, gradient), x)
            move = busy * (h.prox(target, busy * 1.0, hessian, guess=x) - x)
            if self.costs.quadratic or not matters(move).any():
                return x + move
            value = objective(x)
            too_far = matters(move) & (objective(x + move) > value + 1e-12 * abs(value))
            if too_far.any():
                # Going to the very bottom finds Huber's narrow bends, which halving would straddle.
                along = partial(rise, x, move, too_far)
                move = np.where(too_far, move * _turning_point(along, len(x)), move)
            x = x + move
            if not (busy := matters(move)).any():
                break
        return x


def _turning_point(rise: Callable[[Array], Array], agents: int) -> Array:
    """Each agent's t from 0 to 1 at which `rise` turns positive, by bisection."""
    low, high = np.zeros((agents, 1)), np.ones((agents, 1))
    for _ in range(60):
        rises = rise(middle := (low + high) / 2) > 0
        low, high = np.where(rises, low, middle), np.where(rises, middle, high)
        if (high - low < 1e-4 * high).all():
            break
    return (low + high) / 2


SumProblem = Consensus | Optimization
"""What the general catalogue solves."""
