"""The scenario sections that no one mission owns.

`field`, `weather` and `world` describe the simulated truth, which no onboard program reads.
"""

from dataclasses import dataclass
from functools import cached_property
from math import ceil, log
from typing import Any

import numpy as np

from dist_opt_ros.errors import SettingError
from . import keys
from .gases import CLASSES
from .grid import Grid
from .keys import either, integer, key, list_of, number, one_of, positive, record

GRAPHS = ["ring", "line", "star", "grid", "complete", "geometric", "directed_ring", "range"]

WEIGHTS = ["auto", "metropolis", "lazy_metropolis", "laplacian", "uniform", "balanced"]

WEIGHTS += ["fastest", "probability"]
_MAX_EDGES, _TIME = 10 * keys.MAX_FLEET, number(0, 1e5)
_EDGES = list_of(list_of(keys.UAV, 2, 2), 0, _MAX_EDGES)
_PARTITION = record(["uavs", "at"], uavs=list_of(keys.UAV), at=_TIME, until=_TIME)
_CRASH = record(["uav", "at"], uav=keys.UAV, at=_TIME, restart=_TIME)
_OBSTACLE = record(
    ["name", "corners", "height"], name=keys.TEXT, corners=keys.POLYGON, height=positive(1e4)
)
_SOURCE = record(
    ["east", "north"],
    east=number(),
    north=number(),
    peak=positive(1e6),
    rate_kg_h=positive(1e6),
    height=number(0, 1e3),
)


@dataclass(frozen=True)
class FleetSettings:
    """The section `fleet`."""

    size: int = key(3, integer(1, keys.MAX_FLEET))
    """Number of UAVs, named `uav0`, `uav1`, ..."""
    max_speed: float = key(1.0, positive(1e4))
    """Speed limit, m/s."""
    altitude: float = key(2.0, positive(1e4))
    """Height above the ground to fly at, m."""
    start: list[list[float]] | None = key(None, keys.POINTS)
    """Launch points, one `[east, north]` per UAV. Null spreads them along the south edge."""

    def launch_points(self, area: "AreaSettings") -> list[list[float]]:
        """East and north of each UAV, m."""
        return self.start or [[area.width * (i + 0.5) / self.size, 0.0] for i in range(self.size)]


@dataclass(frozen=True)
class NetworkSettings:
    """The section `network`: the graph, its weights and its faults."""

    graph: str | list[list[int]] = key("ring", either(one_of(*GRAPHS), _EDGES))
    """Who hears whom: a name, or a list of `[from, to]` edges between UAV numbers."""
    directed: bool = key(False, keys.BOOLEAN)
    """Whether listed edges are one-way."""
    radius: float | None = key(None, positive())
    """Reach of a `geometric` graph on the unit square. Null takes one that connects it."""
    weights: str | float = key("auto", either(one_of(*WEIGHTS), positive(1)))
    """A rule, or one weight for every link. `auto` is `metropolis`, or `balanced` if directed."""
    uptime: float | list[float] = key(
        1.0, either(positive(1), list_of(positive(1), most=_MAX_EDGES))
    )
    """Chance that a link is up in a round, known to both ends: one number, or one per edge."""
    correlation: float = key(0.0, number(0, 1))
    """Share of the rounds in which all links have the same luck."""
    discover: bool = key(False, keys.BOOLEAN)
    """Measure the diameter and the spectrum by messages, not from this file."""
    range: float = key(30.0, positive())
    """Reach of a `range` graph, m."""
    mode: str = key("auto", one_of("auto", "lockstep", "async"))
    """`async` waits for no one. `auto` is that with any fault or a `range` graph."""
    timeout: float = key(60.0, positive(1e6))
    """Seconds to wait: in lockstep before a node fails, else before a run ends without a UAV."""
    rate: float | None = key(None, number(1e-2, 1e4))
    """Async: a node's rounds per second. Null is 20, or in flight 4 a scan."""
    patience: float | None = key(None, positive(1e6))
    """Async: seconds of silence after which a neighbour is lost. Null fits it to the faults."""
    backlog: int = key(512, integer(1, 10**6))
    """Async: numbers of relayed scans or samples in one message."""
    loss: float = key(0.0, number(0, 1))
    """Chance that a message is lost, each direction on its own."""
    burst: float | None = key(None, number(1, 1e4))
    """Mean length of a run of lost messages. Null loses each on its own."""
    delay: float = key(0.0, number(0, 600))
    """Seconds that every message takes."""
    jitter: float = key(0.0, number(0, 600))
    """Up to this many seconds more, which reorders them."""
    duplicates: float = key(0.0, number(0, 1))
    """Chance that a message arrives twice."""
    partitions: list[dict[str, Any]] | None = key(None, list_of(_PARTITION, 0, 1000))
    """Each `{uavs, at, until}` cuts those UAVs off from the rest. Times are in seconds."""
    crashes: list[dict[str, Any]] | None = key(None, list_of(_CRASH, 0, 1000))
    """Each `{uav, at, restart}` wipes a UAV's state. `at: 0` with a `restart` is a late start."""

    @property
    def faults(self) -> list[str]:
        """The keys that ask for one."""
        names = ["loss", "delay", "jitter", "duplicates", "partitions", "crashes"]
        return [name for name in names if getattr(self, name)]

    @property
    def asynchronous(self) -> bool:
        return self.mode == "async" or bool(self.faults) or self.graph == "range"

    def patience_in_rounds(self, rate: float) -> int:
        """By default, a silence that the scenario's faults cause once in a billion rounds."""
        if self.patience:
            return max(2, ceil(self.patience * rate))
        again = min(0.99, max(0.5, self.loss, 1 - 1 / (self.burst or 1)))
        return ceil(max(log(1e-9) / log(again), 2 * rate) + 2 * (self.delay + self.jitter) * rate)


@dataclass(frozen=True)
class AreaSettings:
    """The section `area`: the rectangle that is searched."""

    width: float = key(50.0, positive(1e5))
    """Extent to the east of the origin, m."""
    height: float = key(50.0, positive(1e5))
    """Extent to the north of the origin, m."""
    cell: float = key(1.0, number(1e-3, 1e4))
    """Side of a map cell, m."""

    @cached_property
    def grid(self) -> Grid:
        return Grid(self.width, self.height, self.cell)


@dataclass(frozen=True)
class SiteSettings:
    """The section `site`: where on the globe the area lies, and what stands on it."""

    origin: list[float] | None = key(None, list_of(number(-180, 180), 2, 2))
    """`[latitude, longitude]` of east 0, north 0. Null for logs takes their first fix."""
    obstacles: list[dict[str, Any]] | None = key(
        None, list_of(_OBSTACLE, 0, keys.MAX_CORNERS), is_added=True
    )
    """Each `{name, corners, height}` stands on the ground, and is flown around or over. Metres."""


@dataclass(frozen=True)
class ScanSettings:
    """A mission's section that derives from this makes the fleet fly, and scan as it goes."""

    steps: int = key(600, integer(1, 100_000))
    """Length of the mission, in scans."""
    period: float = key(1.0, number(1e-3, 1e3))
    """Seconds between scans."""


def uav_name(agent: int) -> str:
    """In topics and results."""
    return f"uav{agent}"


def check_inside(grid: Grid, key: str, point: list[float]) -> None:
    """Refuse `key` if its `point`, east and north in m, is outside the area."""
    if not grid.contains(np.array(point)):
        raise SettingError(
            key,
            f"{point} is outside the area, which runs from 0 to {grid.width:g} m east and "
            f"{grid.height:g} m north. Move it or enlarge the area.",
        )


@dataclass(frozen=True)
class FieldSettings:
    """The section `field`: the simulated sources."""

    sources: int | list[dict[str, float]] = key(
        3, either(integer(0, 100), list_of(_SOURCE, 0, 100))
    )
    """A count, placed from the seed, or a list of `{east, north}` with `peak` (default 4-5 ppm) or,
    for leaks, `rate_kg_h` (0.5-10) and `height` (0.5-1.5 m).
    """
    drift: float = key(0.02, number(0, 100))
    """How fast the sources move, m/s."""
    plume_width: float = key(4.0, positive(1e4))
    """Standard deviation of each plume, m."""
    spacing: float = key(12.0, number(0, 1e5))
    """Sources are placed this far apart, and turn away when nearer, m."""


@dataclass(frozen=True)
class WeatherSettings:
    """The section `weather`: the simulated air around leaks."""

    model: str = key("puffs", one_of("puffs", "plume"))
    """Broken puffs in a meandering wind, or a steady plume."""
    wind_speed: float | None = key(None, number(0.5, 30))
    """Mean, m/s. Null draws it from 2 to 5."""
    wind_from: float | None = key(None, number(-360, 360))
    """Mean, in degrees clockwise from north. Null draws it."""
    stability: str | None = key(None, one_of(*CLASSES))
    """Pasquill's class. Null draws C, D or E."""
    background: float = key(2.0, number(0, 1e6))
    """Mean concentration of clean air, ppm."""
    background_drift: float = key(0.1, number(0, 1e6))
    """Its standard deviation, ppm."""


@dataclass(frozen=True)
class SignalSettings:
    """The section `signal`: what simulated sensors read where nothing flies."""

    samples: int = key(2500, integer(3, 10**6))
    """Length of the simulated heartbeat."""
    rate: float = key(250.0, number(1e-3, 1e6))
    """Samples per second."""
    sensors: list[dict[str, float]] | None = key(
        None, list_of(record([], gain=number(), offset=number(), noise=number(0)))
    )
    """One `{gain, offset, noise}` per UAV. Null draws three fair sensors to two useless ones."""


@dataclass(frozen=True)
class WorldSettings:
    """The section `world`: the pace of a simulation."""

    speedup: float | None = key(None, positive(1e6))
    """ROS: simulated seconds per second. Null is as fast as the swarm computes."""
