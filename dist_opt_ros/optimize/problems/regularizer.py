"""The part h of a cost that methods handle by its prox: constraints, and an ℓ1 penalty."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dist_opt_ros.core import Array, apply, dot
from dist_opt_ros.core.arrays import solve


@dataclass(frozen=True)
class Regularizer:
    """h_i(x) = Σ l1 |x| within a box and a ball, and infinite outside. x is (agents, unknowns).

    Each field is shared, or has a leading agent axis. The ball bounds the entries in `axes`.
    """

    l1: Array | float = 0.0
    lower: Array | float = -np.inf
    upper: Array | float = np.inf
    centre: Array | float = 0.0
    radius: Array | float = np.inf
    axes: Array | float = 1.0
    private: bool = False
    """Whether each agent knows its own set only."""
    basis: Array | None = None
    """With one, arguments and results are z, where x = basis @ z."""

    @cached_property
    def sparsifies(self) -> bool:
        return bool(np.any(self.l1))

    @cached_property
    def is_zero(self) -> bool:
        return not (self.private or self._has_ball or self._has_corners)

    def value(self, x: Array) -> Array:
        """The penalty alone, (agents,)."""
        return (self.l1 * np.abs(x if self.basis is None else x @ self.basis.T)).sum(axis=-1)

    def slope(self, x: Array) -> Array:
        """A subgradient of the penalty."""
        if self.basis is None:
            return self.l1 * np.sign(x)
        return self.l1 * np.sign(x @ self.basis.T) @ self.basis

    def project(self, x: Array) -> Array:
        return self.prox(x, 0.0)

    def prox(
        self, x: Array, step: Array | float, metric: Array | None = None, guess: Array | None = None
    ) -> Array:
        """Each agent's minimiser of step h(y) + (y - x)ᵀ metric (y - x)/2.

        The metric (agents, unknowns, unknowns) is positive definite, and by default the identity.
        """
        if self.is_zero:
            return x
        if self.basis is None:
            return self._prox(x, step * self.l1, metric, guess)
        inverse, before = self._inverse, x @ self.basis.T
        metric = inverse.T @ (_identities(x) if metric is None else metric) @ inverse
        guess = None if guess is None else guess @ self.basis.T
        return x + (self._prox(before, step * self.l1, metric, guess) - before) @ inverse.T

    def in_basis(self, basis: Array) -> "Regularizer":
        """The same h as a function of z, where x = basis @ z."""
        units = np.diag(basis)
        if self._has_ball or (basis != np.diag(units)).any() or units.min() <= 0:
            return replace(self, basis=basis)
        return replace(self, l1=self.l1 * units, lower=self.lower / units, upper=self.upper / units)

    @cached_property
    def _inverse(self) -> Array:
        assert self.basis is not None
        return np.linalg.inv(self.basis)

    @cached_property
    def _has_ball(self) -> bool:
        return bool(np.isfinite(self.radius).any())

    @cached_property
    def _has_corners(self) -> bool:
        return self.sparsifies or any(np.isfinite(side).any() for side in (self.lower, self.upper))

    @cached_property
    def _scales_onto_ball(self) -> bool:
        """Whether the prox is the one without the ball, drawn towards its centre."""
        boxed = (np.isfinite(self.lower) | np.isfinite(self.upper)) * self.axes
        return not (np.any(boxed) or (self.sparsifies and np.any(self.centre)))

    def _prox(
        self, x: Array, l1: Array | float, metric: Array | None, guess: Array | None
    ) -> Array:
        y, held = self._ignoring_ball(x, l1, metric, guess)
        if not self._has_ball or not (self._excess(y) > 0).any():
            return y
        if metric is not None or not self._scales_onto_ball:
            y = self._onto_sphere(x, l1, _identities(x) if metric is None else metric, y, held)
        excess = np.maximum(self._excess(y), 0)[:, None]
        return y - self.axes * (y - self.centre) * excess / (1 + excess)

    def _excess(self, y: Array) -> Array:
        offset = self.axes * (y - self.centre)
        return np.sqrt(dot(offset, offset)) / self.radius - 1

    def _onto_sphere(
        self, x: Array, l1: Array | float, metric: Array, y: Array, held: Array
    ) -> Array:
        """Moré and Sorensen's Newton iteration for the ball's multiplier, kept within a bracket."""
        outside, pull = self._excess(y) > 0, apply(metric, x)
        ball = self.axes * np.eye(x.shape[1])
        multiplier, low, high = np.zeros(len(x)), np.zeros(len(x)), np.full(len(x), np.inf)
        shifted = metric
        for _ in range(100):
            excess = np.where(outside, self._excess(y), 0)
            if (np.abs(excess) < 1e-13).all():
                break
            low = np.where(excess > 0, multiplier, low)
            high = np.where(excess < 0, multiplier, high)
            offset = self.axes * (y - self.centre)
            rate = dot(offset, solve(_free_block(shifted, held), np.where(held, 0, offset)))
            newton = multiplier + excess * dot(offset, offset) / np.where(rate > 0, rate, np.nan)
            halfway = np.where(high < np.inf, (low + high) / 2, 4 * low + metric.max(axis=(1, 2)))
            ahead = np.where((low < newton) & (newton < high), newton, halfway)
            multiplier = np.where(np.abs(excess) < 1e-13, multiplier, ahead)
            shifted = metric + multiplier[:, None, None] * ball
            target = solve(shifted, pull + multiplier[:, None] * self.axes * self.centre)
            y, held = self._ignoring_ball(target, l1, shifted, y)
        return y

    def _ignoring_ball(
        self, x: Array, l1: Array | float, metric: Array | None, guess: Array | None
    ) -> tuple[Array, Array]:
        """The prox, and which of its entries are held at a bound or at 0."""
        if not self._has_corners:
            return x, np.zeros(x.shape, bool)
        if metric is None or guess is None:
            reach = l1 if metric is None else l1 / np.einsum("nii->ni", metric)
            guess = x - np.clip(x, -reach, reach)
        y = np.clip(guess, self.lower, self.upper)
        held = (y == self.lower) | (y == self.upper) | ((y == 0) & (l1 > 0))
        return (y, held) if metric is None else self._active_set(x, l1, metric, y, held)

    def _active_set(
        self, x: Array, l1: Array | float, metric: Array, y: Array, held: Array
    ) -> tuple[Array, Array]:
        """The primal active-set method, for all agents. A free entry keeps its `side` of 0."""
        side, kinked = np.sign(y), np.greater(l1, 0)
        scale = np.sqrt(np.einsum("nii->ni", metric))
        slope = apply(metric, y - x)
        for _ in range(10 * x.shape[1] + 10):
            move = -solve(_free_block(metric, held), np.where(held, 0, slope + l1 * side))
            bound = np.where(move > 0, self.upper, self.lower)
            bound = np.where(kinked & (move * side < 0) & (np.sign(bound) != side), 0, bound)
            room = np.divide(bound - y, move, out=np.full_like(y, np.inf), where=move != 0)
            length = np.minimum(1, room.min(axis=1, keepdims=True))
            blocked = room <= length
            y = np.where(blocked, bound, y + length * move)
            held = held | blocked

            slope = apply(metric, y - x)
            up = (-slope - np.where(y >= 0, l1, -l1)) * (y < self.upper)
            down = (slope + np.where(y > 0, l1, -l1)) * (y > self.lower)
            rounding = 1e-13 * np.abs((y - x) * scale).max(axis=1, keepdims=True)
            release = held & (np.maximum(up, down) > rounding * scale)
            release &= ~blocked.any(axis=1, keepdims=True)
            if not (release.any() or blocked.any()):
                break
            side = np.where(release, np.where(y == 0, np.sign(up - down), np.sign(y)), side)
            held &= ~release
        return y, held


def _free_block(metric: Array, held: Array) -> Array:
    return np.where(held[:, :, None] | held[:, None, :], np.eye(held.shape[1]), metric)


def _identities(x: Array) -> Array:
    return np.broadcast_to(np.eye(x.shape[1]), (*x.shape, x.shape[1]))
