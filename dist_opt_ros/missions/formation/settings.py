"""The scenario section of a formation."""

from dataclasses import dataclass
from typing import Any

from dist_opt_ros.core.keys import POINTS, either, integer, key, list_of, number, one_of, positive


@dataclass(frozen=True)
class FormationSettings:
    shapes: list[Any] | None = key(
        None, list_of(either(one_of("line", "column", "circle", "wedge"), POINTS), most=1000)
    )
    """Flown in turn: `line`, `column`, `circle`, `wedge` or offsets. Null: circle, wedge."""
    spacing: float = key(8.0, positive(1e4))
    """Between neighbours in a named shape, m."""
    steps_per_shape: int = key(30, integer(1, 10_000))
    """How long each shape is flown."""
    period: float = key(0.5, number(1e-2, 10))
    """Seconds per step."""
    horizon: int = key(10, integer(1, 50))
    """Steps that each plan looks ahead."""
    max_acceleration: float = key(1.5, positive(1e3))
    """m/s²."""
    cohesion: float = key(2.0, number(0, 1e3))
    """Weight of keeping the shape with a neighbour."""
    gusts: float = key(0.1, number(0, 100))
    """Standard deviation of the wind's push, m/s."""
