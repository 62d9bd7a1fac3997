"""What a mission asks of its vehicle."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from dist_opt_ros.core import Array, Input

PLAN, FOUND, TRUE_SOURCES = "plan", "found", "true_sources"
"""Kinds of trace that views show. Each row of theirs begins with east and north, m."""


@dataclass(frozen=True)
class Scanner(Input):
    """The UAV with its gas sensor, and maybe an anemometer. It answers `Sense` and `Fly`."""

    has_wind: bool = False


class Sense:
    """Asks the host for the next `Scan`."""


@dataclass(frozen=True)
class Scan:
    """`readings` were taken at `position` plus the sensor's offsets. A missing one is NaN."""

    position: Array
    """East and north, m."""
    readings: Array
    """(offsets,), ppm."""
    time: float = 0.0
    height: float = 0.0
    wind: Array | None = None
    """The air's velocity, east and north, m/s."""

    @classmethod
    def of(
        cls, position: Array, points: Array, values: Array, offsets: Array, cell: float
    ) -> "Scan":
        """From readings at any points. Each offset gets the mean of those nearest to it."""
        distances = cdist(points, position + offsets)
        usable = (distances.min(axis=1) <= 2 * cell) & np.isfinite(values)
        nearest = distances[usable].argmin(axis=1)
        counts = np.bincount(nearest, minlength=len(offsets))
        sums = np.bincount(nearest, values[usable], minlength=len(offsets))
        return cls(position, sums / np.where(counts > 0, counts, np.nan))


@dataclass(frozen=True)
class Fly:
    """Tells the host the velocity (east, north) in m/s to keep until the next scan."""

    velocity: Array
    target: Array | None = None
    """Where that leads, for a host whose vehicle has moved on since the scan."""
