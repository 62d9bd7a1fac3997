"""Where a UAV may be, and the shortest way between two such places.

Points are east + north·i, in metres. Shapely is imported late, as most runs do not fly, and only
what it has had since 1.8 is used, as ROS Humble comes with that.
"""

from functools import cached_property, lru_cache

import numpy as np
from scipy.sparse.csgraph import shortest_path

from dist_opt_ros.core import Array, Grid
from .frames import along, level
from .settings import AUTOPILOTS, FlightSettings

Polygon = tuple[complex, ...]
"""Its corners in order, either way round. It may touch itself."""
AUTOPILOT_HEADROOM = 2.0
"""The most that an autopilot's GPS may ask for above an obstacle, m."""
ROUNDING = 1e-6
"""Metres."""


class Fence:
    """A point is allowed if it is `margin` or more inside the outline and outside every zone."""

    def __init__(self, outline: Polygon, zones: tuple[Polygon, ...], margin: float) -> None:
        from shapely import geometry, prepared

        self.margin, self._geometry = margin, geometry
        self._cells: dict[Grid, Array] = {}
        self._polygons = [np.array(polygon) for polygon in (outline, *zones)]
        rings = [[(p.real, p.imag) for p in (*ring, ring[0])] for ring in (outline, *zones)]
        self._boundary = geometry.MultiLineString(rings)
        # Not one region: Shapely cannot subtract polygons that touch themselves, and its repairs
        # may change what they enclose.
        inside, *closed = map(geometry.Polygon, rings)
        self._outline = prepared.prep(inside)
        self._zones = geometry.MultiPolygon(closed) if closed else None
        self._starts = np.concatenate(self._polygons)
        self._sides = np.concatenate([np.roll(p, -1) - p for p in self._polygons])
        self._directions = self._sides / abs(self._sides)
        edges = self._starts.tolist(), self._directions.tolist(), abs(self._sides).tolist()
        self._edges = list(zip(*edges, strict=True))

    def offsets(self, point: complex) -> list[complex]:
        """From `point` to the nearest point of each edge. Shapely takes 30 times as long."""
        return [
            start + direction * min(max(along(point - start, direction), 0.0), length) - point
            for start, direction, length in self._edges
        ]

    def clearance(self, points: Array | complex) -> Array:
        """Metres from each point to the nearest edge: negative beyond the outline or in a zone."""
        return np.reshape([self._clearance(p) for p in np.ravel(points).tolist()], np.shape(points))

    def allows(self, points: Array | complex) -> Array:
        """Whether a UAV may be at each point."""
        return self.clearance(points) >= self.margin - ROUNDING

    def allows_cells(self, grid: Grid) -> Array:
        """Whether a UAV may be at each cell's centre, in the order of a flattened map."""
        if grid not in self._cells:
            # Clearance changes no faster than place, so one cell in 8 decides for most others.
            centres = grid.centres @ [1, 1j]
            probe = np.arange(len(centres)) // 8
            spare = self.clearance(centres[::8])[probe] - self.margin
            allowed, unsure = spare > 0, abs(spare) <= abs(centres - centres[8 * probe]) + ROUNDING
            allowed[unsure] = self.allows(centres[unsure])
            self._cells[grid] = allowed
        return self._cells[grid]

    def nearest_allowed(self, point: complex) -> complex:
        """Where two polygons' margins meet, it may be a little farther than the nearest."""
        if self._allows(point):
            return point
        shares = ((point - self._starts) * self._sides.conj()).real / abs(self._sides) ** 2
        feet = self._starts + self._sides * np.clip(shares, 0, 1)
        across, outward = 1j * self._directions, np.exp(1j * np.angle(point - feet))
        beside = (feet + self.margin * np.array([across, -across, outward])).ravel()
        options = np.concatenate([beside, self.corners])
        nearest_first = options[abs(options - point).argsort(kind="stable")].tolist()
        return next(filter(self._allows, nearest_first), point)

    def next_stop(self, start: complex, goal: complex) -> complex:
        """The first turn of the way to an allowed `goal`, or `goal` if in sight or cut off."""
        start = self.nearest_allowed(start)
        if not len(self.corners) or self._sees(start, goal):
            return goal
        onward = (self._between_corners + self._legs(goal)).min(axis=1)
        # The discount prefers the next corner to the one that the UAV is on.
        lengths = 0.999 * abs(self.corners - start) + onward
        best_first = self.corners[lengths.argsort(kind="stable")[: np.isfinite(lengths).sum()]]
        return next((corner for corner in best_first.tolist() if self._sees(start, corner)), goal)

    def reaches_all_from(self, start: complex) -> bool:
        """Whether the zones leave a way from `start` to every corner."""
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

    def _clearance(self, point: complex) -> float:
        place = self._geometry.Point(point.real, point.imag)
        distance = self._boundary.distance(place)
        in_zone = self._zones is not None and self._zones.distance(place) == 0
        return distance if not in_zone and self._outline.contains(place) else -distance

    def _allows(self, point: complex) -> bool:
        return self._clearance(point) >= self.margin - ROUNDING

    def _legs(self, point: complex) -> Array:
        in_sight = [self._sees(point, corner) for corner in self.corners.tolist()]
        return np.where(in_sight, abs(self.corners - point), np.inf)

    def _sees(self, here: complex, there: complex) -> bool:
        """Whether the straight way stays nearly the margin from every edge."""
        way = self._geometry.LineString([(here.real, here.imag), (there.real, there.imag)])
        # Shapely 2.0 warns of a way of no length.
        return here == there or self._boundary.distance(way) >= 0.9 * self.margin


def fence_of(flight: FlightSettings, above: float = 0.0) -> Fence:
    """For a UAV that flies over the obstacles that are no higher than `above` m."""
    safety, area = flight.safety, flight.area
    low, east, north = -safety.margin, area.width + safety.margin, area.height + safety.margin
    outline = safety.fence or [[low, low], [east, low], [east, north], [low, north]]
    tall = (own["corners"] for own in flight.site.obstacles or () if own["height"] > above)
    zones = tuple(map(polygon_of, [*(safety.no_fly or ()), *tall]))
    return _fence(polygon_of(outline), zones, safety.margin)


def cruising_fence(flight: FlightSettings) -> Fence:
    """For a UAV at `fleet.altitude`."""
    headroom = max(flight.safety.margin, AUTOPILOT_HEADROOM * (flight.vehicle in AUTOPILOTS))
    return fence_of(flight, flight.fleet.altitude - headroom)


def polygon_of(corners: list[list[float]]) -> Polygon:
    """From [east, north] pairs, without repeats such as a last corner that closes the ring."""
    points = [*map(level, corners)]
    return tuple(p for p, after in zip(points, [*points[1:], points[0]], strict=True) if p != after)


def is_simple(polygon: Polygon) -> bool:
    """It encloses something, and no two of its edges cross. Unlike Shapely's, they may touch."""
    starts = np.array(polygon, complex)
    ends = np.roll(starts, -1)
    has_area = abs((starts.conj() * ends).imag.sum()) > ROUNDING
    sides, offsets = (ends - starts)[:, None], starts - starts[:, None]
    leftward = sides.real * offsets.imag - sides.imag * offsets.real  # by edge and corner
    straddles = leftward * np.roll(leftward, -1, axis=1) < 0
    return bool(has_area and not (straddles & straddles.T).any())


_fence = lru_cache(maxsize=64)(Fence)
