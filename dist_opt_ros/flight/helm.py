"""Turns what a pilot wants into a velocity in 3-D that is safe, and that its vehicle can follow."""

from math import inf

from .beacons import Beacon, Sighting
from .fence import Fence, cruising_fence, fence_of
from .frames import shortened
from .guard import Guard, horizon_of
from .handling import Handling
from .headroom import Headroom, Surroundings
from .settings import FlightSettings
from .vehicle import GROUND, Fix, VehicleState

GAIN = 1.0
"""Speed towards a place or a height, m/s per metre."""
FLOOR = 1.0
"""Metres, unless `safety.floor` says."""
LANDING_SPEED = 0.7
SIDESTEP = 1.0
"""Speed at which a take-off or a landing gets out of another UAV's way, m/s."""


class Helm:
    """After `observe`, one of the methods that follow it sets the tick's `velocity` and `climb`."""

    def __init__(self, flight: FlightSettings, tick: float) -> None:
        safety, cruise = flight.safety, flight.fleet.altitude
        self.handling, self._headroom = Handling(flight, tick), Headroom(flight)
        self._guard, self._tick = Guard(flight, self.handling, tick), tick
        self._margin, self._lag = safety.margin, flight.lag
        self._safety = safety
        self._cruise = self._altitude = cruise
        self._takes_height = False
        self._routes = cruising_fence(flight), fence_of(flight)
        """For the way home, at the cruising height and below it."""
        if flight.flies_live:  # their shortest ways take too long to find within a tick
            for fence in self._routes:
                fence.reaches_all_from(complex(*flight.launch_points[0]))
        self.climb, self._seconds = 0.0, 0.0
        self._anchor: complex | None = None

    @property
    def velocity(self) -> complex:
        return self._guard.setpoint

    def beacon(self, report: VehicleState, now: float) -> Beacon:
        """Of a UAV that this helm steers."""
        fix = report.fix
        assert fix
        vertical, (sink, rise) = self.handling.vertical, sorted([fix.climb, self.climb])
        doubt = self.handling.height_doubt
        return Beacon(
            fix.position,
            fix.velocity,
            fix.height,
            now - fix.time,
            True,
            self.handling.level.stopping(abs(fix.velocity)),
            fix.height - doubt + min(0.0, sink * (vertical.stopping(sink) + vertical.coasting)),
            fix.height + doubt + max(0.0, rise * (vertical.stopping(rise) + vertical.coasting)),
            self.handling.doubt,
            report.elevation,
        )

    def rest(self) -> None:
        self._guard.setpoint, self.climb = 0j, 0.0
        self.handling.pause()

    def weigh_anchor(self) -> None:
        """It stands wherever it next comes to a stop."""
        self._anchor = None

    def cruise(self) -> None:
        """It keeps `fleet.altitude` from now on, unless a planner climbs."""
        self._altitude, self._takes_height = self._cruise, False

    def level_off(self) -> None:
        """It keeps the height at which it is next observed."""
        self._takes_height = True

    def brake(self, sinks: bool, seconds: float) -> None:
        """For a vehicle that does not know where it is."""
        self.handling.pause()
        self._guard.brake(seconds)
        self._seconds, self._anchor = seconds, None
        self._ramp_climb(-self._landing_speed if sinks else 0.0)

    def observe(
        self, report: VehicleState, others: list[Sighting], now: float, seconds: float
    ) -> None:
        fix = report.fix
        assert fix
        if self._takes_height:
            self._altitude, self._takes_height = fix.height, False
        if fix.height > GROUND and not report.deafness:
            self.handling.watch(self.velocity, self.climb, fix, seconds)
        else:
            self.handling.pause()
        self._fix: Fix = fix._replace(position=fix.position + fix.velocity * (now - fix.time))
        self._seconds, level = seconds, self.handling.level
        fastest = max(fix.velocity, self.velocity, key=abs)
        sweep = fastest * (level.stopping(abs(fastest)) + level.coasting + 2 * self._tick)
        own, doubt = self.beacon(report, now), self.handling.height_doubt
        self._around: Surroundings = self._headroom.around(own, sweep, others, doubt)

    def is_overflown(self, report: VehicleState, others: list[Sighting], now: float) -> bool:
        own = self.beacon(report, now)
        return self._headroom.is_overflown(own, own.height + GROUND, others)

    def follow(self, velocity: complex, climb: float) -> None:
        """A planner's wish, m/s."""
        self._steer(velocity)
        vertical, before = self.handling.vertical, self._altitude
        # What a roof or another UAV has held back must not be made up for later.
        if (before - self._fix.height) * climb < abs(climb) * vertical.speed * (vertical.lag + 1):
            wished = before + _within(climb, vertical.speed) * self._seconds
            self._altitude = min(max(wished, self._lowest), self._highest) if climb else before
        ahead = (self._altitude - before) / self._seconds if self._seconds else 0.0
        self._limit_climb(ahead + self._to_height(before), self._fix.height - self._lowest)

    def stand(self) -> None:
        self._steer(self._to_anchor(self._around.fence))
        self._keep_altitude()

    def head_for(self, point: complex) -> None:
        route = self._routes[self._fix.height < self._cruise - self._margin / 2]
        self._steer(self._to(route.next_stop(self._fix.position, point)))
        self._keep_altitude()

    def rise(self) -> None:
        around = self._around
        is_held = around.above < min(self._altitude - self._fix.height, self._margin)
        self._step_aside(around.from_above if is_held else 0j, around.fence)
        self._keep_altitude()

    def sink(self, at_any_cost: bool) -> bool:
        """Returns whether it stands above free ground, so that an autopilot may do the rest."""
        around = self._around
        self._step_aside(around.from_below, self._routes[-1])
        if at_any_cost:
            around.below, around.lift = inf, 0.0
        self._limit_climb(-self._landing_speed)
        is_still = max(abs(self.velocity), abs(self._fix.velocity)) <= 0.5
        return at_any_cost or (is_still and around.below == inf)

    @property
    def _lowest(self) -> float:
        floor, margin = self._safety.floor, self._margin + self.handling.height_doubt
        return min(FLOOR if floor is None else floor + margin, self._cruise)

    @property
    def _highest(self) -> float:
        return max(self._safety.ceiling - self._margin - self.handling.height_doubt, self._cruise)

    @property
    def _landing_speed(self) -> float:
        return min(LANDING_SPEED, self.handling.vertical.speed)

    def _step_aside(self, away: complex, fence: Fence) -> None:
        if self._fix.height < GROUND:  # it would tip over
            self._guard.brake(self._seconds)
            self._anchor = None
        elif away:
            self._steer(SIDESTEP * away / abs(away))
            self._anchor = None
        else:
            self._steer(self._to_anchor(fence))

    def _steer(self, wish: complex) -> None:
        fix, around = self._fix, self._around
        place = fix.position, fix.velocity, around.fence, around.beside
        self._guard.steer(wish, *place, self._seconds)

    def _to_anchor(self, fence: Fence) -> complex:
        if self._anchor is None:
            if abs(self.velocity) > 0.2:
                return 0j
            stop = self._fix.position + self._fix.velocity * self._lag
            self._anchor = fence.nearest_allowed(stop)
        return self._to(self._anchor)

    def _to(self, point: complex) -> complex:
        level, offset = self.handling.level, point - self._fix.position
        gain = min(GAIN, 1 / horizon_of(level, self._tick))
        ahead = offset - self._fix.velocity * level.lag
        return shortened(gain * ahead, (level.acceleration * abs(offset)) ** 0.5)

    def _keep_altitude(self) -> None:
        above_floor = max(0.0, self._fix.height - min(self._lowest, self._altitude))
        self._limit_climb(self._to_height(self._altitude), above_floor)

    def _to_height(self, height: float) -> float:
        vertical, fix = self.handling.vertical, self._fix
        error = height - fix.height - fix.climb * vertical.lag
        return min(GAIN, 1 / horizon_of(vertical, self._tick)) * error

    def _limit_climb(self, climb: float, above_floor: float = inf) -> None:
        vertical, fix, around = self.handling.vertical, self._fix, self._around
        seconds = horizon_of(vertical, self._tick) + vertical.coasting
        trailing = fix.climb * vertical.lag
        up = min(around.above, self._highest - fix.height) - max(0.0, trailing)
        down = min(around.below, above_floor) + min(0.0, trailing)
        if around.lift:  # no wish may cancel it
            climb = climb * (climb * around.lift > 0) + around.lift / seconds
        # Where both press, the floor and the roofs have the last word.
        self._ramp_climb(_within(max(min(climb, up / seconds), -down / seconds), vertical.speed))

    def _ramp_climb(self, climb: float) -> None:
        step = self.handling.vertical.acceleration * self._seconds
        self.climb += _within(climb - self.climb, step)


def _within(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)
