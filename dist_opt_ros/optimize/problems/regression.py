"""Least-squares, Huber and logistic regression on rows that stay with their agent."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy.special import expit

from dist_opt_ros.core import Array, apply, dot
from .costs import LocalCosts

BATCH = 1000
"""Agents at a time, where all at once would need a second copy of the rows."""


class Loss(Protocol):
    """The loss of each row, and its first two derivatives in the prediction: (agents, rows)."""

    @property
    def steepest_bend(self) -> float: ...
    def value(self, prediction: Array, target: Array) -> Array: ...
    def slope(self, prediction: Array, target: Array) -> Array: ...
    def bend(self, prediction: Array, target: Array) -> Array: ...


class Squared:
    """r²/2 for the residual r."""

    steepest_bend = 1.0

    def value(self, prediction: Array, target: Array) -> Array:
        return (prediction - target) ** 2 / 2

    def slope(self, prediction: Array, target: Array) -> Array:
        return prediction - target

    def bend(self, prediction: Array, target: Array) -> Array:
        return np.ones_like(prediction)


@dataclass(frozen=True)
class Huber:
    """r²/2 up to |r| = δ, and δ(|r| - δ/2) beyond."""

    delta: float
    steepest_bend = 1.0

    def value(self, prediction: Array, target: Array) -> Array:
        slope = self.slope(prediction, target)
        return slope * (prediction - target - slope / 2)

    def slope(self, prediction: Array, target: Array) -> Array:
        return np.clip(prediction - target, -self.delta, self.delta)

    def bend(self, prediction: Array, target: Array) -> Array:
        return (np.abs(prediction - target) <= self.delta).astype(float)


class Logistic:
    """log(1 + exp(-y p)) for the label y = ±1."""

    steepest_bend = 0.25

    def value(self, prediction: Array, target: Array) -> Array:
        return np.logaddexp(0, -target * prediction)

    def slope(self, prediction: Array, target: Array) -> Array:
        return -target * expit(-target * prediction)

    def bend(self, prediction: Array, target: Array) -> Array:
        return expit(prediction) * expit(-prediction)


class Regression(LocalCosts):
    """f_i(x) = Σ loss(a·x, b) over agent i's rows (a, b), plus |penalty @ x|²/2."""

    bounded_below = True

    def __init__(self, features: Array, target: Array, used: Array, loss: Loss, penalty: Array):
        self._features, self._target, self._used = features, target, used
        self._loss, self._penalty = loss, penalty
        self._penalty_hessian = penalty.T @ penalty
        self.unknowns = features.shape[2]
        self.quadratic = isinstance(loss, Squared)
        self.may_lack_minimum = isinstance(loss, Logistic) and not penalty.any()

    @classmethod
    def from_rows(
        cls, shares: Sequence[tuple[Array, Array]], loss: Loss, l2: Array | float = 0.0
    ) -> "Regression":
        """Each agent's features (rows, unknowns) and target (rows,). Short ones are padded."""
        rows, unknowns = max(len(target) for _, target in shares), shares[0][0].shape[1]
        features = np.zeros((len(shares), rows, unknowns))
        target, used = np.zeros((2, len(shares), rows))
        for agent, (a, b) in enumerate(shares):
            features[agent, : len(b)], target[agent, : len(b)], used[agent, : len(b)] = a, b, 1
        return cls(features, target, used, loss, np.sqrt(l2) * np.eye(unknowns))

    def value(self, x: Array) -> Array:
        losses = self._loss.value(apply(self._features, x), self._target)
        return dot(losses, self._used) + dot(x, x @ self._penalty_hessian) / 2

    def gradient(self, x: Array) -> Array:
        if self._normal_equations:
            hessian, offset = self._normal_equations
            return apply(hessian, x) - offset
        slopes = self._loss.slope(apply(self._features, x), self._target)
        return apply(self._features.swapaxes(1, 2), slopes) + x @ self._penalty_hessian

    def hessian(self, x: Array) -> Array:
        if self._normal_equations:
            return self._normal_equations[0]
        return self._gram(self._loss.bend(apply(self._features, x), self._target)[..., None])

    def curvature(self, x: Array) -> Array:
        return self._gram(self._loss.steepest_bend)

    def in_basis(self, basis: Array) -> "Regression":
        # Transforming the rows once rounds far less than transforming every gradient.
        features, penalty = self._features @ basis, self._penalty @ basis
        return Regression(features, self._target, self._used, self._loss, penalty)

    @cached_property
    def _normal_equations(self) -> tuple[Array, Array] | None:
        """H and c of the gradient H x - c, if it has that form and they are less than the rows."""
        if not self.quadratic or self._features.shape[1] < self.unknowns:
            return None
        hessian = self._gram(1.0)
        hessian.flags.writeable = False
        return hessian, apply(self._features.swapaxes(1, 2), self._target)

    def _gram(self, bends: Array | float) -> Array:
        rows, bends = self._features, np.broadcast_to(bends, (*self._target.shape, 1))
        gram = np.empty((len(rows), self.unknowns, self.unknowns))
        for first in range(0, len(rows), BATCH):
            some = slice(first, first + BATCH)
            weighted = bends[some] * rows[some]
            gram[some] = rows[some].swapaxes(1, 2) @ weighted + self._penalty_hessian
        return gram
