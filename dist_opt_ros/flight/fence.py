"""Where a UAV may be, and the shortest way between two such places."""

from functools import cached_property, lru_cache

import numpy as np
from scipy.sparse.csgraph import shortest_path

from dist_opt_ros.core.arrays import Array
from dist_opt_ros.core.grid import Grid
from dist_opt_ros.flight.frames import along, level
from dist_opt_ros.flight.settings import FlightSettings

Polygon = tuple[complex, ...]
ROUNDING = 1e-6
"""Metres."""


class Fence:
    """A point is allowed if it is `margin` or more inside the outline and outside every zone."""

    def __init__(self, outline: Polygon, zones: tuple[Polygon, ...], margin: float) -> None:
        self.margin = margin
        self._cells: dict[Grid, Array] = {}
        self._polygons = [np.array(polygon) for polygon in (outline, *zones)]
        self._starts = np.concatenate(self._polygons)
        self._ends = np.concatenate([np.roll(polygon, -1) for polygon in self._polygons])
        self._first_edges = np.cumsum([0, *map(len, self._polygons[:-1])])
        sides = self._ends - self._starts
        self._edges = list(
            zip(
                self._starts.tolist(),
                (sides / abs(sides)).tolist(),
                abs(sides).tolist(),
                strict=True,
            )
        )

    def offsets(self, point: complex) -> list[complex]:
        """From `point` to the nearest point of each edge."""
        return [
            start + direction * min(max(along(point - start, direction), 0.0), length) - point
            for start, direction, length in self._edges
        ]

    def clearance(self, points: Array | complex) -> Array:
        """The distance to the nearest edge: negative beyond the outline, or within a zone."""
        at, starts, ends = np.asarray(points)[..., None], self._starts, self._ends
        straddles = (starts.imag > at.imag) != (ends.imag > at.imag)
        crossed = straddles & ((_side(starts, ends, at) > 0) == (ends.imag > starts.imag))
        within = np.logical_xor.reduceat(crossed, self._first_edges, axis=-1)
        distance = abs(_foot(starts, ends, at) - at).min(axis=-1)
        return np.where(within[..., 0] & ~within[..., 1:].any(axis=-1), distance, -distance)

    def allows(self, points: Array | complex) -> Array:
        return self.clearance(points) >= self.margin - ROUNDING

    def allows_cells(self, grid: Grid) -> Array:
        if grid not in self._cells:
            rows = (grid.centres @ [1, 1j]).reshape(grid.shape)
            self._cells[grid] = np.concatenate([self.allows(row) for row in rows])
        return self._cells[grid]

    def nearest_allowed(self, point: complex) -> complex:
        """Where two polygons' margins meet, it may be a little farther than the nearest."""
        if self.allows(point):
            return point
        feet, sides = _foot(self._starts, self._ends, np.array(point)), self._ends - self._starts
        across, outward = 1j * sides / abs(sides), np.exp(1j * np.angle(point - feet))
        beside = (feet + self.margin * np.array([across, -across, outward])).ravel()
        options = np.concatenate([beside[self.allows(beside)], self.corners])
        return complex(options[abs(options - point).argmin()]) if len(options) else point

    def next_stop(self, start: complex, goal: complex) -> complex:
        """`goal` if the way there is clear or there is none, else the first turn of the way."""
        start = self.nearest_allowed(start)
        if not len(self.corners) or self._sees(start, np.array([goal]))[0]:
            return goal
        onward = (self._between_corners + self._legs(goal)).min(axis=1)
        # The discount prefers the next corner to the one that the UAV is on.
        lengths = 0.999 * self._legs(start) + onward
        return complex(self.corners[lengths.argmin()]) if np.isfinite(lengths.min()) else goal

    def reaches_all_from(self, start: complex) -> bool:
        legs = self._legs(self.nearest_allowed(start))
        return bool(np.isfinite((self._between_corners + legs).min(axis=1, initial=np.inf)).all())

    @cached_property
    def corners(self) -> Array:
        """Allowed points around the polygons' corners, at which ways turn."""
        found, wide = [], 1.5 * self.margin + 0.25  # a UAV sees past one before it is quite there
        for polygon in self._polygons:
            out = np.exp(1j * np.angle(np.roll(polygon, -1) - polygon))
            into = np.roll(out, 1)
            for side in (1j, -1j):
                mitre = side * (into + out) / np.maximum(1 + (into / out).real, 1e-9)
                is_around = (out / into / side).real < -1e-9
                found.append((polygon + self.margin * mitre)[~is_around])
                found.append((polygon + wide * into * (side + 1))[is_around])
                found.append((polygon + wide * out * (side - 1))[is_around])
        points = np.unique(np.concatenate(found).round(8))
        return points[self.allows(points)]

    @cached_property
    def _between_corners(self) -> Array:
        legs = np.reshape([self._legs(corner) for corner in self.corners], (len(self.corners),) * 2)
        return shortest_path(legs) if len(legs) else legs

    def _legs(self, point: complex) -> Array:
        return np.where(self._sees(point, self.corners), abs(self.corners - point), np.inf)

    def _sees(self, point: complex, others: Array) -> Array:
        here, there, starts, ends = np.array(point), others[:, None], self._starts, self._ends
        near = abs(_foot(here, there, starts) - starts) < 0.9 * self.margin
        return ~(near | _cross(here, there, starts, ends)).any(axis=1)


def fence_of(flight: FlightSettings) -> Fence:
    safety, area = flight.safety, flight.area
    low, east, north = -safety.margin, area.width + safety.margin, area.height + safety.margin
    outline = safety.fence or [[low, low], [east, low], [east, north], [low, north]]
    return _fence(polygon_of(outline), tuple(map(polygon_of, safety.no_fly or ())), safety.margin)


def polygon_of(corners: list[list[float]]) -> Polygon:
    """Without repeats, such as a last corner that closes the ring."""
    points = [*map(level, corners)]
    return tuple(p for p, after in zip(points, [*points[1:], points[0]], strict=True) if p != after)


def is_simple(polygon: Polygon) -> bool:
    """It encloses something, and no two of its edges cross."""
    starts = np.array(polygon, complex)
    ends = np.roll(starts, -1)
    has_area = abs((starts.conj() * ends).imag.sum()) > ROUNDING
    return bool(has_area and not _cross(starts[:, None], ends[:, None], starts, ends).any())


_fence = lru_cache(maxsize=4)(Fence)


def _foot(start: Array, end: Array, point: Array) -> Array:
    side = end - start
    share = ((point - start) * side.conj()).real / np.maximum(abs(side) ** 2, 1e-300)
    return start + side * np.clip(share, 0, 1)


def _side(start: Array, end: Array, point: Array) -> Array:
    """Positive to the left."""
    side, offset = end - start, point - start
    return side.real * offset.imag - side.imag * offset.real


def _cross(a: Array, b: Array, c: Array, d: Array) -> Array:
    return (_side(a, b, c) * _side(a, b, d) < 0) & (_side(c, d, a) * _side(c, d, b) < 0)
