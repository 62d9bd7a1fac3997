"""Robust convex problems by the scenario approach (You, Tempo and Xie 2018).

Minimise c·θ subject to f(θ, q) ≤ 0 for all q. Each agent draws samples of q, and keeps them.
"""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from math import ceil, e, log
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from dist_opt_ros.core import Array
from dist_opt_ros.errors import InputError, RunError
from dist_opt_ros.optimize.application import Application
from dist_opt_ros.optimize.entry import Need
from dist_opt_ros.optimize.problems.custom import describe_exception

FAR = 1e5
"""Times the start's size: where a problem with no box counts as unbounded."""


def sample_size(unknowns: int, epsilon: float, delta: float) -> int:
    """Samples after which, with confidence 1 - δ, at most a share ε of all cases is violated.

    You, Tempo and Xie (2018, eq. 15). For a worst case, its level counts as one more unknown.
    """
    if not (unknowns >= 1 and 0 < epsilon < 1 and 0 < delta < 1):
        raise InputError("sample_size needs an unknown or more, and ε and δ between 0 and 1.")
    return ceil(e / (e - 1) / epsilon * (unknowns - 1 - log(delta)))


@dataclass(frozen=True)
class RobustProblem:
    """Minimise `objective @ x` such that `constraint(x, q) <= 0` for every q.

    Attributes:
        constraint: convex in x. It gets a row of q per case, and returns a value for each.
        sample: given a NumPy generator and a count, draws that many rows of q.
        start: where to begin. Its length is the number of unknowns.
        objective: without one, the worst case of `constraint` is minimised.
        gradient: a row of slopes in x per case. Without one, finite differences stand in.
    """

    constraint: Callable[[Array, Array], ArrayLike]
    sample: Callable[[np.random.Generator, int], ArrayLike]
    _: KW_ONLY
    start: ArrayLike
    objective: ArrayLike | None = None
    gradient: Callable[[Array, Array], ArrayLike] | None = None


class Constraints:
    """f and its slope. x is by agent and unknown, and q by agent, case and entry."""

    def value(self, x: Array, q: Array) -> Array:
        raise NotImplementedError

    def slope(self, x: Array, q: Array) -> Array:
        steps = 1e-6 * np.maximum(1, np.abs(x))
        shifts = (steps * axis for axis in np.eye(x.shape[1]))
        rises = np.stack([self.value(x + h, q) - self.value(x - h, q) for h in shifts], axis=-1)
        return rises / (2 * steps[:, None])

    def draw(self, random: np.random.Generator, count: int) -> Array:
        raise NotImplementedError


class UsersConstraints(Constraints):
    def __init__(self, problem: RobustProblem) -> None:
        self._problem = problem

    def value(self, x: Array, q: Array) -> Array:
        return self._each(self._problem.constraint, x, q, q.shape[1:2])

    def slope(self, x: Array, q: Array) -> Array:
        if not self._problem.gradient:
            return super().slope(x, q)
        return self._each(self._problem.gradient, x, q, (q.shape[1], x.shape[1]))

    def draw(self, random: np.random.Generator, count: int) -> Array:
        q = np.asarray(self._problem.sample(random, count), dtype=float)
        if q.ndim not in (1, 2) or len(q) != count or not np.isfinite(q).all():
            raise RunError(f"sample must return {count} rows of finite numbers")
        return q.reshape(count, -1)

    @staticmethod
    def _each(function: Callable[..., Any], x: Array, q: Array, shape: Sequence[int]) -> Array:
        try:
            rows = zip(x.copy(), q, strict=True)
            return np.array([np.reshape(function(*own), shape) for own in rows], dtype=float)
        except Exception as error:
            raise RunError(f"The constraint raised {describe_exception(error)}") from error


class Identification(Constraints):
    """|y + δy - (U + δU) x|, where U is the Toeplitz matrix of the input u (eq. 49)."""

    INPUT_AND_OUTPUT = np.arange(1.0, 7.0)

    def __init__(self, uncertainty: float) -> None:
        self._uncertainty = uncertainty

    def value(self, x: Array, q: Array) -> Array:
        return np.sqrt(sum(r**2 for r in self._residuals(x, q)))

    def slope(self, x: Array, q: Array) -> Array:
        r = self._residuals(x, q)
        length = np.maximum(np.sqrt(sum(own**2 for own in r)), 1e-300)
        slopes = [sum(r[i] * q[..., i - k] for i in range(k, 3)) / length for k in range(3)]
        return np.stack(slopes, axis=-1)

    def draw(self, random: np.random.Generator, count: int) -> Array:
        return self.INPUT_AND_OUTPUT + self._uncertainty * random.uniform(-1, 1, (count, 6))

    @staticmethod
    def _residuals(x: Array, q: Array) -> list[Array]:
        """An array for each of the three, as NumPy is slow along so short an axis."""
        return [
            sum((x[:, k, None] * q[..., i - k] for k in range(i + 1)), -q[..., 3 + i])
            for i in range(3)
        ]


@dataclass(frozen=True)
class SampledProblem(Application):
    """θ is x. With no `objective` it is (x, t), for the epigraph form: min t with f - t ≤ 0."""

    kind = Need.SAMPLED
    constraints: Constraints
    samples: Array
    objective: Array | None
    lower: Array
    upper: Array

    @property
    def cost(self) -> Array:
        return np.eye(self.start.shape[1] + 1)[-1] if self.objective is None else self.objective

    @property
    def first_theta(self) -> Array:
        extra = len(self.cost) - self.start.shape[1]
        return self.project(np.pad(self.start, [(0, 0), (0, extra)]))

    def x_of(self, theta: Array) -> Array:
        return theta[..., : self.start.shape[1]]

    def value(self, theta: Array, q: Array) -> Array:
        values = self.constraints.value(self.x_of(theta), q)
        return values - theta[:, -1:] if self.objective is None else values

    def slope(self, theta: Array, q: Array) -> Array:
        slopes = np.full((*q.shape[:2], theta.shape[1]), -1.0)
        self.x_of(slopes)[:] = self.constraints.slope(self.x_of(theta), q)
        return slopes

    def project(self, theta: Array) -> Array:
        theta = theta.copy()
        self.x_of(theta)[:] = np.clip(self.x_of(theta), self.lower, self.upper)
        return theta

    def solve(self, q: Array, theta: Array, slack: float) -> tuple[Array, Array, bool]:
        """The optimum for the cases `q`, its tightest cases, and whether it is feasible.

        A few cases decide it, so SLSQP gets the most violated ones, until none is left.
        """
        q = np.unique(q, axis=0)  # copies of one case would crowd out the other tight ones
        far, kept = FAR * (1 + np.abs(self.start).max()), len(theta) + 1
        bounds = [*zip(np.maximum(self.lower, -far), np.minimum(self.upper, far), strict=True)]
        if self.objective is None:
            bounds.append((None, None))
        working, values = np.zeros(0, int), self.value(theta[None], q[None])[0]
        for _ in range(200):
            working, before = np.union1d(working, np.argsort(values)[-kept:]), working
            limit = {
                "type": "ineq",
                "fun": lambda theta, cases: -self.value(theta[None], cases)[0],
                "jac": lambda theta, cases: -self.slope(theta[None], cases)[0],
                "args": (q[None, working],),
            }
            theta = scipy.optimize.minimize(
                lambda theta: (self.cost @ theta, self.cost),
                theta,
                jac=True,
                method="SLSQP",
                bounds=bounds,
                constraints=limit,
                options={"ftol": 1e-13, "maxiter": 300},
            ).x
            values = self.value(theta[None], q[None])[0]
            if values.max() <= slack or len(working) == len(before):
                break
        return theta, q[np.resize(np.argsort(-values), kept)], bool(values.max() <= 10 * slack)
