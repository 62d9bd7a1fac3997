"""The room above and below a UAV, and what it may therefore fly over or under.

A hazard is kept away either levelly or by height. It is left out of the level guard only while the
heights are apart, and it limits the climb unless both could stop apart on the level.
"""

from bisect import bisect_right
from dataclasses import dataclass, field
from math import copysign, inf

from .beacons import Beacon, Sighting
from .fence import Fence, fence_of, polygon_of
from .settings import FlightSettings


@dataclass
class Surroundings:
    """Of one UAV, at one tick. Rooms are in metres, and negative only in a roof's margin."""

    fence: Fence
    """With the obstacles that it does not clear."""
    beside: list[Sighting] = field(default_factory=list)
    """The UAVs from which it must keep a level distance."""
    above: float = inf
    below: float = inf
    lift: float = 0.0
    """The way up, or down, out of other UAVs' margins."""
    from_above: complex = 0j
    from_below: complex = 0j
    """The ways out from under, and from over, other UAVs."""


class Headroom:
    def __init__(self, flight: FlightSettings) -> None:
        from shapely import geometry  # late, as most runs do not fly

        self._flight, self._safety, self._geometry = flight, flight.safety, geometry
        obstacles = sorted(flight.site.obstacles or (), key=lambda own: own["height"])
        self._tops = [obstacle["height"] for obstacle in obstacles]
        self._fences = {0: fence_of(flight)}
        """By the number of obstacles that are flown over."""
        self._footprints = [
            geometry.Polygon([(p.real, p.imag) for p in polygon_of(obstacle["corners"])])
            for obstacle in obstacles
        ]

    def around(
        self, own: Beacon, sweep: complex, others: list[Sighting], height_doubt: float
    ) -> Surroundings:
        """`sweep` is the way that it might yet fly before it stands."""
        found = self._over_obstacles(own, sweep) if self._tops else Surroundings(self._fences[0])
        found.below -= height_doubt
        for sighting in others if self._safety.separation else ():
            self._mind(sighting, own, height_doubt, found)
        return found

    def is_overflown(self, own: Beacon, height: float, others: list[Sighting]) -> bool:
        """Whether a UAV that is higher than that is in the way of a take-off."""
        return any(
            other.height > height and not self._stop_apart(own, other, age)
            for other, age, _ in (others if self._safety.separation else ())
        )

    def _over_obstacles(self, own: Beacon, sweep: complex) -> Surroundings:
        margin, at, end = self._safety.margin, own.position, own.position + sweep
        here = self._geometry.Point(at.real, at.imag)
        way = self._geometry.LineString([(at.real, at.imag), (end.real, end.imag)])
        # Half of the margin, so that an error of height does not turn a roof into a wall.
        cleared, roof = own.lowest - margin / 2, -inf
        for number in reversed(range(bisect_right(self._tops, own.height))):
            top, footprint = self._tops[number], self._footprints[number]
            if footprint.distance(way if abs(sweep) > 1e-6 else here) >= 0.9 * (margin + own.doubt):
                continue
            if top <= cleared or not footprint.distance(here):
                cleared, roof = max(cleared, top), top
                break
        return Surroundings(self._fence_below(cleared), below=own.height - roof - margin)

    def _fence_below(self, height: float) -> Fence:
        """With the obstacles that are higher than that."""
        if (count := bisect_right(self._tops, height)) not in self._fences:
            self._fences[count] = fence_of(self._flight, height)
        return self._fences[count]

    def _mind(self, sighting: Sighting, own: Beacon, doubt: float, found: Surroundings) -> None:
        (other, age, _), safety = sighting, self._safety
        rise, offset = other.height - own.height, other.position - own.position
        is_stacked = abs(rise) >= safety.separation
        if not is_stacked and (not rise or abs(offset) >= safety.separation):
            found.beside.append(sighting)
            return
        low, high = self._heights(other, age, own)
        gap = max(low - own.highest, own.lowest - high)
        if not other.is_active or gap < safety.separation + safety.margin / 2:
            found.beside.append(sighting)
        if self._stop_apart(own, other, age):
            return
        apart, away = safety.separation + safety.margin, -offset / abs(offset) if offset else 1
        room = max(0.0, (low - own.height if rise > 0 else own.height - high) - apart - doubt) / 2
        if is_stacked and abs(offset) < apart:
            found.lift -= copysign(max(0.0, apart - abs(rise)), rise)
        if rise > 0:
            found.above, found.from_above = min(found.above, room), found.from_above + away
        else:
            found.below, found.from_below = min(found.below, room), found.from_below + away

    def _heights(self, other: Beacon, age: float, own: Beacon) -> tuple[float, float]:
        """Where it may be. The ground may slope, or GPS may only say so, so both are allowed."""
        slope = 0.0
        if other.elevation is not None and own.elevation is not None:
            slope = other.elevation - own.elevation
        climbed = self._safety.climb_rate * age
        return other.lowest - climbed + min(0.0, slope), other.highest + climbed + max(0.0, slope)

    def _stop_apart(self, own: Beacon, other: Beacon, age: float) -> bool:
        """Whether both can stop with a level distance between them."""
        safety = self._safety
        # Each may speed up until it hears of the other, and then needs that much longer to brake.
        own_way = own.velocity * (own.stopping + age)
        other_way = other.velocity * (other.stopping + 2 * age)
        unseen = min(safety.acceleration * age / 2, self._flight.fleet.max_speed) * age
        between = abs(other.position + other_way / 2 - own.position - own_way / 2)
        spare = between - (abs(own_way) + abs(other_way)) / 2 - unseen - own.doubt - other.doubt
        return spare >= safety.separation + safety.margin / 2
