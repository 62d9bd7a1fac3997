"""The solids that everything in the world is drawn with. Lengths are m, and angles rad."""

from collections.abc import Sequence
from typing import NamedTuple

from dist_opt_ros.flight.frames import Vector

Colour = tuple[float, float, float]


class Solid(NamedTuple):
    """`kind` is `box`, `plane`, `ellipsoid`, `cylinder` or `prism`.

    `size` is that of the box around it. A prism rises from its `corners`.
    """

    kind: str
    size: Vector
    at: Vector
    colour: Colour = (0.5, 0.5, 0.5)
    turn: Vector = (0, 0, 0)
    opacity: float = 1.0
    corners: Sequence[complex] = ()


class Prop(NamedTuple):
    """A model that does not fly. The places of its solids count from `place` and `heading`."""

    name: str
    place: complex
    looks: list[Solid]
    heading: float = 0.0
    collision: Solid | None = None
    drifts: bool = False
    """It follows the topics of `drift_topics`."""


def block(
    length: float, width: float, low: float, high: float, colour: Colour, at: complex = 0j
) -> Solid:
    return Solid("box", (length, width, high - low), (at.real, at.imag, (low + high) / 2), colour)


def drum(radius: float, low: float, high: float, colour: Colour, at: complex = 0j) -> Solid:
    size = 2 * radius, 2 * radius, high - low
    return Solid("cylinder", size, (at.real, at.imag, (low + high) / 2), colour)


def drift_topics(name: str) -> list[str]:
    """For the metres east and north by which a prop has drifted, in Gazebo and in ROS."""
    return [f"/world/gazebo/{name}/{axis}" for axis in ("east", "north")]
