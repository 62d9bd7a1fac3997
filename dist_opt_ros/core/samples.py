"""`Samples`: what a flight and a recorded log both hand to an estimator."""

from dataclasses import dataclass

import numpy as np

from .arrays import Array

FLIGHT_COLUMNS = ["time", "east", "north", "height", "ppm", "wind_east", "wind_north"]
"""Of the rows that a UAV logs in flight: s, m, m, m, ppm, m/s and m/s."""


@dataclass(frozen=True)
class Samples:
    """One sensor's measurements, as they were taken."""

    readings: Array
    """(samples,), in `unit`."""
    positions: Array
    """(samples, 3): east, north and height above the ground, m."""
    winds: Array
    """(samples, 2): the air's true velocity to the east and north, m/s. NaN where it is unknown."""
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
        """From `rows` of `FLIGHT_COLUMNS`, less those that lack a time, a place or a reading."""
        rows = np.reshape(rows, (-1, len(FLIGHT_COLUMNS)))
        rows = rows[(np.abs(rows[:, :5]) < 1e12).all(axis=1)]
        # A clock that jumps back, or stands still, loses no sample.
        steps = np.diff(rows[:, 0], prepend=rows[:1, 0] - 1)
        times = rows[:1, 0] - 1 + np.where(steps > 0, steps, 1).cumsum()
        return cls(rows[:, 4], rows[:, 1:4], rows[:, 5:], times, as_mass)
