"""The scenario section of a wind farm."""

from dataclasses import dataclass

from dist_opt_ros.core.keys import POINTS, integer, key, number, positive


@dataclass(frozen=True)
class FarmSettings:
    layout: list[list[float]] | None = key(
        None,
        POINTS,
        "Each turbine's `[east, north]`. Null reads `problem.data`, or else is a grid.",
    )
    wind_from: float = key(
        270.0, number(-360, 360), "Where the wind comes from, degrees clockwise from north."
    )
    wind_speed: float = key(8.0, positive(100), "In the free stream, m/s.")
    diameter: float = key(80.0, positive(1000), "Of the rotors, m. The grid's pitch is 7 of these.")
    expansion: float = key(0.04, positive(1), "Metres that a wake's radius gains per metre.")
    steps: int | None = key(None, integer(2, 100_000), "Power readings. Null is 40 per turbine.")
    beta: float | None = key(
        None,
        number(0, 1000),
        "Consensus rounds per reading. Null fits it to the graph; 0 is greedy.",
    )
