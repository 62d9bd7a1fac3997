"""Costs that users write: plain functions of one agent's x."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from traceback import extract_tb
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dist_opt_ros.core import Array, norm
from dist_opt_ros.errors import RunError
from .costs import LocalCosts


@dataclass(frozen=True)
class Cost:
    """One UAV's private cost. The swarm minimises the sum of them.

    Attributes:
        value: the cost at `x`, a one-dimensional array.
        start: where to begin. Its length is the number of unknowns.
        gradient: the gradient, or a subgradient. Without one, finite differences stand in.
        hessian: the matrix of second derivatives, likewise optional.
        smooth: False for a cost with kinks, such as an absolute value or a maximum.
        prox: for a cost with kinks, the minimiser of value(x) + |x - point|²/(2 step), given
            `point` and `step`. It opens the way to exact methods.
    """

    value: Callable[[Array], Any]
    _: KW_ONLY
    start: ArrayLike
    gradient: Callable[[Array], ArrayLike] | None = None
    hessian: Callable[[Array], ArrayLike] | None = None
    smooth: bool = True
    prox: Callable[[Array, float], ArrayLike] | None = None


class CustomCosts(LocalCosts):
    """Each agent's `Cost`, and their `start` (agents, unknowns). One that raises ends the run."""

    def __init__(self, costs: Sequence[Cost]) -> None:
        self._costs = costs
        self.start = np.array([np.atleast_1d(cost.start) for cost in costs], dtype=float)
        self.unknowns = self.start.shape[1]
        self.smooth = all(cost.smooth for cost in costs)
        self.has_prox = all(cost.prox for cost in costs)

    def value(self, x: Array) -> Array:
        return self._each(_value, x)

    def gradient(self, x: Array) -> Array:
        return self._each(_gradient, x)

    def hessian(self, x: Array) -> Array:
        return self._each(_hessian, x)

    def prox(self, point: Array, step: Array) -> Array | None:
        return self._each(_prox, point, step) if self.has_prox else None

    def _each(self, function: Callable[..., Array], *arrays: Array) -> Array:
        try:
            return np.array([function(*own) for own in zip(self._costs, *arrays, strict=True)])
        except Exception as error:
            raise RunError(f"The cost raised {describe_exception(error)}") from error


def describe_exception(error: BaseException) -> str:
    """An exception from a user's code, with the last of the user's lines that it passed."""
    package = str(Path(__file__).parents[2])
    frames = [
        frame
        for frame in extract_tb(error.__traceback__)
        if not frame.filename.startswith((package, "<")) and "-packages" not in frame.filename
    ]
    place = f" ({frames[-1].filename}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {error}{place}"


def fault_in(cost: Cost) -> str | None:
    """What is wrong with a cost at its start, if anything."""
    x = np.atleast_1d(np.asarray(cost.start, dtype=float))
    if x.ndim != 1 or not x.size or not np.isfinite(x).all():
        return "start must be a list of finite numbers"
    for name, size in [("value", 1), ("gradient", x.size), ("hessian", x.size**2)]:
        if function := getattr(cost, name):
            result = np.asarray(function(x.copy()), dtype=float)
            if result.size != size:
                return f"{name}(start) must have {size} entries, not {result.size}"
            if not np.isfinite(result).all():
                return f"{name}(start) is NaN or infinite; choose another start"
    if cost.gradient and cost.smooth:
        # A start at 0 hides too many slips, so look a little to the side of it.
        x = x + 1e-3 * np.cos(np.arange(x.size)) * np.where(x == 0, 1, x)
        given, measured = _gradient(cost, x), _differences(lambda y: _value(cost, y), x)
        rounding = 1e-8 * (1 + abs(float(_value(cost, x))))
        if norm(given - measured) > 1e-2 * norm(measured) + rounding:
            return (
                f"gradient gives {given} at x = {x}, but value has the slope {measured} there; "
                "mend the gradient or leave it out"
            )
    return None


def _value(cost: Cost, x: Array) -> Array:
    return np.asarray(cost.value(x.copy()), dtype=float).reshape(())


def _gradient(cost: Cost, x: Array) -> Array:
    if cost.gradient:
        return np.asarray(cost.gradient(x.copy()), dtype=float).reshape(x.shape)
    return _differences(lambda y: _value(cost, y), x)


def _prox(cost: Cost, point: Array, step: Array) -> Array:
    assert cost.prox
    return np.asarray(cost.prox(point.copy(), step.item()), dtype=float).reshape(point.shape)


def _hessian(cost: Cost, x: Array) -> Array:
    if cost.hessian:
        return np.asarray(cost.hessian(x.copy()), dtype=float).reshape(x.size, x.size)
    hessian = _differences(lambda y: _gradient(cost, y), x)
    return (hessian + hessian.T) / 2


def _differences(function: Callable[[Array], Array], x: Array) -> Array:
    """Central differences, with the step that balances truncation against rounding."""
    steps = np.diag(1e-5 * np.maximum(1, np.abs(x)))
    return np.array([(function(x + h) - function(x - h)) / (2 * h.sum()) for h in steps])
