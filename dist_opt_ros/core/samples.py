"""One agent's measurements, as they were taken."""

from dataclasses import dataclass

import numpy as np

from dist_opt_ros.core.arrays import Array

ROW = ["time", "east", "north", "height", "ppm", "wind_east", "wind_north"]
"""Of a log that is taken in flight."""


@dataclass(frozen=True)
class Samples:
    readings: Array
    positions: Array
    """East, north and height."""
    winds: Array
    """The air's velocity, east and north. NaN where it is unknown."""
    times: Array | None
    """Rising, in seconds. None for samples that are means over the same time."""
    as_mass: float
    """mg/m³ in one unit of the readings."""
    unit: str = "ppm"
    reflector: Array | None = None
    """An open path runs from each position to here."""
    wind_sigma: float | None = None
    """Standard deviation of the wind's direction, in radians, if it was logged as such."""

    @classmethod
    def of_flight(cls, rows: Array, as_mass: float) -> "Samples":
        rows = np.reshape(rows, (-1, len(ROW)))
        rows = rows[(np.abs(rows[:, :5]) < 1e12).all(axis=1)]
        # A clock that jumps back, or stands still, loses no sample.
        steps = np.diff(rows[:, 0], prepend=rows[:1, 0] - 1)
        times = rows[:1, 0] - 1 + np.where(steps > 0, steps, 1).cumsum()
        return cls(rows[:, 4], rows[:, 1:4], rows[:, 5:], times, as_mass)


class OwnLog:
    """Asks the host for the rows of its UAV's flight, once that is over."""


class OwnGain:
    """Asks the host for its sensor's gain, and the relative error of the fleet's common scale."""
