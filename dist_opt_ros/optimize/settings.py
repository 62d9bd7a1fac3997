"""The scenario sections that pose a problem and choose its method."""

from dataclasses import dataclass
from typing import Any

from dist_opt_ros.core import keys
from dist_opt_ros.core.keys import either, integer, key, list_of, number, one_of, positive, record

_BOX = record([], lower=keys.VECTOR, upper=keys.VECTOR)
_BALL = record([], centre=keys.VECTOR, radius=positive())


@dataclass(frozen=True)
class ProblemSettings:
    """The section `problem`. The missions supply the names that `kind` may have."""

    kind: str = key("regression", one_of())
    """What `uav_node` solves."""
    data: str | list[str] | None = key(None, either(keys.TEXT, list_of(keys.TEXT)), is_path=True)
    """A table whose rows are dealt out, or one per UAV; null draws rows. Or a model, or logs."""
    target: str | int | None = key(None, keys.COLUMN)
    """Regression: the column to predict."""
    ignore: list[str | int] | None = key(None, list_of(keys.COLUMN, 0))
    """Regression: columns to leave out."""
    loss: str = key("squared", one_of("squared", "huber", "logistic"))
    """Regression: the loss."""
    huber_delta: float = key(1.0, positive())
    """Residual at which the Huber loss turns linear."""
    l2: float = key(0.0, number(0))
    """Adds `l2/2 * |x|^2` to the summed loss, intercept excepted."""
    l1: float = key(0.0, number(0))
    """Adds `l1 * sum(abs(x))` to the cost, intercept excepted."""
    intercept: bool = key(False, keys.BOOLEAN)
    """Adds a constant term, as the last entry of `x`."""
    unknowns: int = key(4, integer(1, keys.MAX_UNKNOWNS))
    """Size of `x` when the data is drawn."""
    rows: int = key(20, integer(1, 100_000))
    """Rows drawn per UAV."""
    cost: str | None = key(None, keys.TEXT, is_path=True)
    """`FILE.py:FUNCTION`, called with a UAV's number to get its `Cost` or `RobustProblem`."""
    values: list[Any] | None = key(None, list_of(keys.VECTOR))
    """Consensus: each UAV's number or vector. Null draws them."""
    rates: list[Any] | None = key(None, list_of(keys.VECTOR))
    """Consensus: how much each UAV's value changes per round."""
    duration: int = key(200, integer(1, 10**7))
    """Consensus: rounds to follow changing values for."""
    box: dict[str, Any] | list[dict[str, Any]] | None = key(None, either(_BOX, list_of(_BOX)))
    """Keeps `x` within `{lower, upper}`; either may be left out. A list is one box per UAV."""
    ball: dict[str, Any] | list[dict[str, Any]] | None = key(None, either(_BALL, list_of(_BALL)))
    """Keeps `x` within `{centre, radius}`; the centre defaults to 0. A list is one per UAV."""


@dataclass(frozen=True)
class MethodSettings:
    """The section `method`."""

    name: str = key("auto", keys.TEXT)
    """A name from `dist-opt list`, `auto`, or `FILE.py:FUNCTION`."""
    step: float | None = key(None, positive())
    """Step size. With one, the method runs as published; null tunes it."""
    options: dict[str, Any] | None = key(None, {"type": "object", "properties": {}})
    """The named method's own parameters."""
    tolerance: float | None = key(None, number(1e-13, 1))
    """Relative error to stop at. Null is 1e-8, or more for a method that is slow by nature."""
    max_rounds: int = key(200_000, integer(1, 10**9))
    """Communication rounds before giving up."""
    despite_loss: bool = key(False, keys.BOOLEAN)
    """To study a method that cannot bear `network.loss`: run it even so."""
