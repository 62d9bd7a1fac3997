"""The scenario sections of the simulated truth. No onboard program reads them."""

from dataclasses import dataclass

from dist_opt_ros.core.gases import CLASSES
from dist_opt_ros.core.keys import either, integer, key, list_of, number, one_of, positive, record

_SOURCE = record(
    ["east", "north"],
    east=number(),
    north=number(),
    peak=positive(1e6),
    rate_kg_h=positive(1e6),
    height=number(0, 1e3),
)


@dataclass(frozen=True)
class FieldSettings:
    sources: int | list[dict[str, float]] = key(
        3,
        either(integer(0, 100), list_of(_SOURCE, 0, 100)),
        "A count, placed from the seed, or a list of `{east, north}` with `peak` (default 4-5 "
        "ppm) or, for leaks, `rate_kg_h` (0.5-10) and `height` (0.5-1.5 m).",
    )
    drift: float = key(0.02, number(0, 100), "How fast the sources move, m/s.")
    plume_width: float = key(4.0, positive(1e4), "Standard deviation of each plume, m.")
    spacing: float = key(
        12.0, number(0, 1e5), "Sources are placed this far apart, and turn away when nearer, m."
    )


@dataclass(frozen=True)
class WeatherSettings:
    model: str = key(
        "puffs", one_of("puffs", "plume"), "Broken puffs in a meandering wind, or a steady plume."
    )
    wind_speed: float | None = key(None, number(0.5, 30), "Mean, m/s. Null draws it from 2 to 5.")
    wind_from: float | None = key(
        None, number(-360, 360), "Mean, in degrees clockwise from north. Null draws it."
    )
    stability: str | None = key(None, one_of(*CLASSES), "Pasquill's class. Null draws C, D or E.")
    background: float = key(2.0, number(0, 1e6), "Mean concentration of clean air, ppm.")
    background_drift: float = key(0.1, number(0, 1e6), "Its standard deviation, ppm.")


@dataclass(frozen=True)
class SignalSettings:
    samples: int = key(2500, integer(3, 10**6), "Length of the simulated heartbeat.")
    rate: float = key(250.0, number(1e-3, 1e6), "Samples per second.")
    sensors: list[dict[str, float]] | None = key(
        None,
        list_of(record([], gain=number(), offset=number(), noise=number(0))),
        "One `{gain, offset, noise}` per UAV. Null draws three fair sensors to two useless ones.",
    )


@dataclass(frozen=True)
class WorldSettings:
    speedup: float | None = key(
        None,
        positive(1e6),
        "ROS: simulated seconds per second. Null is as fast as the swarm computes.",
    )
