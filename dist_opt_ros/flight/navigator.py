"""How a planner gets to a point, so that the safety layer has little to refuse."""

from math import inf, sqrt

import numpy as np

from dist_opt_ros.core import Array, limit, norm
from .fence import cruising_fence
from .frames import level
from .handling import WIDEST_MARGIN, expected_limits
from .settings import AUTOPILOTS, FlightSettings

PATIENCE = 15.0
"""Seconds."""


class Navigator:
    """Points are (east, north) in metres. A velocity holds for `period` seconds."""

    def __init__(self, flight: FlightSettings, period: float) -> None:
        self._flight, self._safety = flight, flight.safety
        is_fenced = self._safety.fence or self._safety.no_fly or flight.site.obstacles
        self._fence = cruising_fence(flight) if self._safety.enabled and is_fenced else None
        (self._limits, _), self._near_since = expected_limits(flight), inf
        # A vehicle that trails its setpoint would swing about a point that it aims at any sooner.
        self._seconds = max(period, 2 * flight.lag)

    @property
    def open_cells(self) -> Array | bool:
        return self._fence.allows_cells(self._flight.area.grid) if self._fence else True

    def nearest(self, point: Array) -> Array:
        """The nearest point at which a UAV may be."""
        point = self._flight.area.grid.clip(point)
        return _as_array(self._fence.nearest_allowed(level(point))) if self._fence else point

    def is_held_off(self, position: Array, point: Array, time: float) -> bool:
        """Whether it has long been as near to `point` as a GPS's wider margin may let it come."""
        if self._flight.vehicle not in AUTOPILOTS:
            return False
        is_at_edge = cruising_fence(self._flight).clearance(level(point)) < WIDEST_MARGIN
        is_near = is_at_edge and norm(point - position) < 1.5 * WIDEST_MARGIN
        self._near_since = min(self._near_since, time) if is_near else inf
        return time - self._near_since > PATIENCE

    def stops(self, start: Array, end: Array) -> Array:
        """The ends of each part of a lane that may be flown."""
        if not self._fence:
            return np.array([start, end])
        points = np.linspace(start, end, 2 + int(norm(end - start) / self._flight.area.grid.cell))
        is_open = np.pad(self._fence.allows(points @ [1, 1j]), 1)
        return points[is_open[1:-1] & ~(is_open[:-2] & is_open[2:])]

    def velocity(self, position: Array, target: Array) -> Array:
        """Around no-fly zones and obstacles, and no faster than it can brake."""
        stop, speed = self.nearest(target), self._flight.fleet.max_speed
        if self._fence:
            stop = _as_array(self._fence.next_stop(level(position), level(stop)))
        if self._safety.enabled and (distance := norm(stop - position)):
            speed = min(speed, sqrt(2 * self._limits.acceleration * distance))
        return limit((stop - position) / self._seconds, speed)


def _as_array(point: complex) -> Array:
    return np.array([point.real, point.imag])
