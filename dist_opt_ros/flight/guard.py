"""Turns a wished level velocity into one from which the UAV can always stop in time.

Each near fence edge and each near UAV is a wall: a direction, and the room left in it. Two UAVs
each take half of the room to wherever the other may have flown since it was heard, and can stop.
"""

from cmath import rect
from math import inf, pi, sqrt

from .fence import fence_of
from .frames import along, shortened
from .settings import FlightSettings

Wall = tuple[complex, float]
Sighting = tuple[complex, complex, float]
"""Where another UAV was, its velocity, and how many seconds ago."""

RIGHT = -1
PUSH = 2.0
"""Speed at which an intrusion into a margin is undone, m/s per metre."""
STALLED = 0.1
"""Of the wished speed."""


class Guard:
    def __init__(self, flight: FlightSettings, tick: float) -> None:
        safety = self._safety = flight.safety
        self._fence, self._speed, self._lag = fence_of(flight), flight.fleet.max_speed, flight.lag
        self._tick, self._apart = tick, safety.separation + safety.margin
        self.horizon = tick + self._speed / (2 * safety.acceleration)
        """A velocity times this many seconds is at least its braking distance."""
        self._reach = self._speed * (self.horizon + flight.lag)
        network = flight.network
        self._radio_range = network.range if network.graph == "range" else inf
        self._checked_at, self._clearance = 0j, 0.0
        self._hand, self._unblocked_for = RIGHT, 0.0
        self.setpoint = 0j

    def steer(
        self, wish: complex, at: complex, velocity: complex, others: list[Sighting], seconds: float
    ) -> complex:
        """The next setpoint, `seconds` after the last, for a UAV that moves at `velocity`."""
        wish = shortened(wish, self._speed)
        fences, push = self._fence_walls(at)
        if fences is None:
            fences, wish = [], 0j
        uavs, nudge = self._uav_walls(at, others)
        if not (fences or uavs or push):
            return self._ramp(wish, seconds)
        walls = [
            (direction, max(0.0, room - self._lag * max(0.0, along(velocity, direction))))
            for direction, room in fences + uavs
        ]
        wish = shortened(wish + shortened(push + nudge, self._speed), self._speed)
        target = self._pass(wish, walls, len(fences), seconds)
        step = self._safety.acceleration * seconds
        turning = self.setpoint + shortened(target - self.setpoint, step)
        braking = self.setpoint - shortened(self.setpoint, step)
        is_safe = self._overrun(turning, walls) <= max(1e-12, self._overrun(braking, walls))
        self.setpoint = turning if is_safe else braking
        return self.setpoint

    def brake(self, seconds: float) -> complex:
        return self._ramp(0j, seconds)

    def _ramp(self, target: complex, seconds: float) -> complex:
        self.setpoint += shortened(target - self.setpoint, self._safety.acceleration * seconds)
        return self.setpoint

    def _fence_walls(self, at: complex) -> tuple[list[Wall] | None, complex]:
        """With the push out of their margins. Beyond the fence there is only a push back."""
        fence, margin = self._fence, self._fence.margin
        least_clearance = self._clearance - abs(at - self._checked_at)
        if least_clearance > margin + self._reach:
            return [], 0j
        if least_clearance <= 0 and fence.clearance(at) <= 0:
            self._clearance = 0.0
            return None, PUSH * (fence.nearest_allowed(at) - at)
        walls, push, self._checked_at, self._clearance = [], 0j, at, inf
        for offset in fence.offsets(at):
            self._clearance = min(self._clearance, distance := abs(offset))
            if 0 < distance < margin + self._reach:
                walls.append((offset / distance, distance - margin))
                push -= offset / distance * PUSH * max(0.0, margin - distance)
        return walls, push

    def _uav_walls(self, at: complex, others: list[Sighting]) -> tuple[list[Wall], complex]:
        walls: list[Wall] = []
        push, safety, near = 0j, self._safety, self._apart + 2 * self._reach
        for position, velocity, age in others if safety.separation else ():
            offset, flown = position - at, self._speed * age
            distance = abs(offset)
            if distance > near + self._reach + flown or distance + flown > self._radio_range:
                continue  # the second is silent because it is out of range
            if 0 < distance < self._apart:
                push -= offset / distance * PUSH * (self._apart - distance)
            if 0 < distance < safety.separation:  # launched too close: any way out will do
                walls.append((offset / distance, 0.0))
            elif distance:
                braking = velocity * (self._lag + abs(velocity) / (2 * safety.acceleration))
                walls += self._walls_before(offset + braking / 2, abs(braking) / 2 + flown)
        return [wall for wall in walls if wall[1] < self._reach], push

    def _walls_before(self, centre: complex, radius: float) -> list[Wall]:
        """Of a UAV that is, and can stop, somewhere in this disc: its nearest point and edges."""
        distance = abs(centre)
        if distance <= radius:
            return [(direction, 0.0) for direction in (1, 1j, -1, -1j)]
        ahead, tangent = centre / distance, sqrt(distance**2 - radius**2)
        edge, beside = complex(tangent, radius) / distance, (tangent - self._apart) / 2
        front = (distance - radius - self._apart) / 2
        return [(ahead, front), (ahead * edge, beside), (ahead / edge, beside)]

    def _pass(self, wish: complex, walls: list[Wall], fences: int, seconds: float) -> complex:
        """The more another UAV is in the way, the farther this one turns, by rule to its right."""
        limits = [(direction, room / self.horizon) for direction, room in walls]
        wish = _nearest(wish, limits[:fences])
        straight = _nearest(wish, limits)
        if abs(straight - wish) < 1e-9:
            self._unblocked_for += seconds
            if self._unblocked_for > 2:
                self._hand = RIGHT
            return straight
        self._unblocked_for, blocked = 0.0, 1 - along(straight, wish) / abs(wish) ** 2
        turned = _nearest(wish * rect(1, self._hand * blocked * pi / 2), limits)
        if abs(turned) < STALLED * abs(wish):  # a fence or a third UAV closes that side
            self._hand = -self._hand
        return turned

    def _overrun(self, velocity: complex, walls: list[Wall]) -> float:
        """By how much the UAV would pass a wall, if it braked from the next tick on."""
        stop = velocity * (self._tick + abs(velocity) / (2 * self._safety.acceleration))
        return max((along(stop, direction) - room for direction, room in walls), default=0.0)


def _nearest(wish: complex, limits: list[Wall]) -> complex:
    """The velocity nearest to `wish` that keeps each limit on speed in a direction. Zero does."""
    best = wish
    for number, (direction, limit) in enumerate(limits):
        if along(best, direction) <= limit:
            continue
        base, side, low, high = direction * limit, direction * 1j, -inf, inf
        for other, other_limit in limits[:number]:
            slope, slack = along(side, other), other_limit - along(base, other)
            if slope > 1e-9:
                high = min(high, slack / slope)
            elif slope < -1e-9:
                low = max(low, slack / slope)
        best = base + side * min(max(along(wish, side), low), high)
    return best
