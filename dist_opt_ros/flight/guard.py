"""Turns a wished level velocity into one from which the UAV can always stop in time.

Each near fence edge and each near UAV is a wall: a direction, and the room left in it. Two UAVs
each take half of the room to wherever the other may have flown since it was heard, and can stop.
"""

from cmath import rect
from math import inf, pi, sqrt

from .beacons import Sighting
from .fence import Fence
from .frames import along, shortened
from .handling import Handling, earshot_delay, speed_in_earshot
from .settings import FlightSettings
from .vehicle import Limits

Wall = tuple[complex, float]

RIGHT = -1
PUSH = 2.0
"""Speed at which an intrusion into a margin is undone, m/s per metre."""
STALLED = 0.1
"""Of the wished speed."""


def horizon_of(limits: Limits, tick: float) -> float:
    """Seconds that a speed may take to use up its room. It then has the time to brake."""
    # Less than the lag would answer each change of speed with a larger one.
    return max(tick + limits.speed / (2 * limits.acceleration), limits.lag)


class Guard:
    def __init__(self, flight: FlightSettings, handling: Handling, tick: float) -> None:
        safety = self._safety = flight.safety
        self._handling, self._tick = handling, tick
        self._apart = safety.separation + safety.margin
        network, nimblest = flight.network, Limits(inf, safety.acceleration, flight.lag)
        self._their_speed = min(flight.fleet.max_speed, speed_in_earshot(flight, nimblest, tick))
        self._radio_range = network.range if network.graph == "range" else inf
        self._earshot_delay = earshot_delay(flight, tick)
        self._checked: tuple[Fence | None, complex, float] = None, 0j, 0.0
        """The fence and the place for which the clearance was last found."""
        self._hand, self._unblocked_for = RIGHT, 0.0
        self.setpoint = 0j

    def steer(
        self,
        wish: complex,
        at: complex,
        velocity: complex,
        fence: Fence,
        others: list[Sighting],
        seconds: float,
    ) -> complex:
        """The next setpoint, `seconds` after the last, for a UAV that moves at `velocity`."""
        limits = self._handling.level
        wish, horizon = shortened(wish, limits.speed), horizon_of(limits, self._tick)
        # Should this node die, the vehicle flies on for a while before it brakes.
        time_left = horizon + limits.coasting
        reach = max(limits.speed, abs(velocity)) * (time_left + limits.lag)
        fences, push = self._fence_walls(fence, at, reach)
        if fences is None:
            fences, wish = [], 0j
        uavs, nudge = self._uav_walls(at, others, reach)
        if not (fences or uavs or push):
            return self._ramp(wish, seconds)
        walls, push = [], push + nudge
        for direction, room in fences + uavs:
            trailing = limits.lag * max(0.0, along(velocity, direction))
            walls.append((direction, max(0.0, room - trailing)))
            push -= direction * max(0.0, trailing - max(0.0, room)) / horizon
        if push:  # no wish may cancel it
            wish -= push * min(0.0, along(wish, push)) / abs(push) ** 2
            wish = shortened(wish + shortened(push, limits.speed), limits.speed)
        speeds = [(direction, room / time_left) for direction, room in walls]
        target, step = self._pass(wish, speeds, len(fences), seconds), limits.acceleration * seconds
        turning = self.setpoint + shortened(target - self.setpoint, step)
        braking = self.setpoint - shortened(self.setpoint, step)
        is_safe = self._overrun(turning, walls) <= max(1e-12, self._overrun(braking, walls))
        self.setpoint = turning if is_safe else braking
        return self.setpoint

    def brake(self, seconds: float) -> complex:
        return self._ramp(0j, seconds)

    def _ramp(self, target: complex, seconds: float) -> complex:
        step = self._handling.level.acceleration * seconds
        self.setpoint += shortened(target - self.setpoint, step)
        return self.setpoint

    def _fence_walls(
        self, fence: Fence, at: complex, reach: float
    ) -> tuple[list[Wall] | None, complex]:
        """With the push out of their margins. Beyond the fence there is only a push back."""
        margin = fence.margin + self._handling.doubt
        checked, checked_at, clearance = self._checked
        least_clearance = clearance - abs(at - checked_at) if fence is checked else 0.0
        if least_clearance > margin + reach:
            return [], 0j
        if least_clearance <= 0 and fence.clearance(at) <= 0:
            self._checked = fence, at, 0.0
            return None, PUSH * (fence.nearest_allowed(at) - at)
        walls, push, clearance = [], 0j, inf
        for offset in fence.offsets(at):
            clearance = min(clearance, distance := abs(offset))
            if 0 < distance < margin + reach:
                walls.append((offset / distance, distance - margin))
                push -= offset / distance * PUSH * max(0.0, margin - distance)
        self._checked = fence, at, clearance
        return walls, push

    def _uav_walls(
        self, at: complex, others: list[Sighting], reach: float
    ) -> tuple[list[Wall], complex]:
        walls: list[Wall] = []
        push, least = 0j, self._handling.expected[0]
        for other, age, silence in others:
            offset, flown, speed = other.position - at, self._their_speed * age, abs(other.velocity)
            distance = abs(offset)
            if silence > self._earshot_delay and distance + flown > self._radio_range:
                continue  # it is out of range, and will be heard in time if it returns
            braking = other.velocity * (other.stopping or least.stopping(speed))
            apart = self._apart + self._handling.doubt + other.doubt
            if distance > apart + 2 * reach + abs(braking) + flown:
                continue
            if 0 < distance < apart:
                push -= offset / distance * PUSH * (apart - distance)
            if 0 < distance < self._safety.separation:  # launched too close: any way out will do
                walls.append((offset / distance, 0.0))
            elif distance:
                walls += _walls_before(offset + braking / 2, abs(braking) / 2 + flown, apart)
        return [wall for wall in walls if wall[1] < reach], push

    def _pass(self, wish: complex, limits: list[Wall], fences: int, seconds: float) -> complex:
        """The more another UAV is in the way, the farther this one turns, by rule to its right."""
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
        limits = self._handling.level
        stop = velocity * (self._tick + limits.coasting + abs(velocity) / (2 * limits.acceleration))
        return max((along(stop, direction) - room for direction, room in walls), default=0.0)


def _walls_before(centre: complex, radius: float, apart: float) -> list[Wall]:
    """Of a UAV that is, and can stop, somewhere in this disc: its nearest point and edges."""
    distance = abs(centre)
    if distance <= radius:
        return [(direction, 0.0) for direction in (1, 1j, -1, -1j)]
    ahead, tangent = centre / distance, sqrt(distance**2 - radius**2)
    edge, beside = complex(tangent, radius) / distance, (tangent - apart) / 2
    front = (distance - radius - apart) / 2
    return [(ahead, front), (ahead * edge, beside), (ahead / edge, beside)]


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
