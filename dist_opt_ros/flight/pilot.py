"""Decides what one vehicle does, from orders, the planner's wish and the vehicle's state."""

from enum import Enum
from math import inf

from .beacons import Beacon, Order, Traffic
from .fence import fence_of
from .frames import level, shortened
from .guard import Guard
from .settings import FlightSettings
from .vehicle import ALOFT, GROUND, Action, Demand, Fix, VehicleState

GAIN = 1.0
"""Speed towards a place or a height, m/s per metre."""
ARRIVED = 0.3
"""Metres."""
FLOOR = 1.0
"""A planner cannot descend below this, m."""
LANDING_SPEED = 0.7
TAKEOFF_GRACE = 2.0
"""Seconds of stale odometry after which a take-off is given up."""


class Phase(Enum):
    """Of a flight, as published on `phase`."""

    IDLE = "idle"
    TAKEOFF = "takeoff"
    MISSION = "mission"
    HOLD = "hold"
    RETURN = "return"
    LAND = "land"
    MANUAL = "manual"


_UNDER_WAY = (Phase.TAKEOFF, Phase.MISSION, Phase.HOLD, Phase.RETURN)


class Pilot:
    """`step` is called every `tick` seconds. It alone moves the vehicle, and only `order` arms."""

    def __init__(self, flight: FlightSettings, agent: int, tick: float) -> None:
        self._agent, self._launch_points = agent, flight.launch_points
        self._safety, self._cruise = flight.safety, flight.fleet.altitude
        self._lag = flight.lag
        self._tick, self._fence = tick, fence_of(flight)
        self._guard = Guard(flight, tick)
        self.traffic = Traffic(flight.network)
        self._task, self._cause = Phase.IDLE, ""
        self._fault, self._fault_since = "", 0.0
        self._report = VehicleState(None, is_parked=True)
        self._wish, self._wished_climb, self._wished_at = 0j, 0.0, -inf
        self._home, self._near_home_since = 0j, inf
        self._anchor: complex | None = None
        self._is_mission_over = False
        self._altitude, self._climb, self._now = self._cruise, 0.0, -inf

    @property
    def phase(self) -> Phase:
        return Phase.HOLD if self._fault else self._task

    @property
    def cause(self) -> str:
        """Why it is in this phase, unless all went as ordered."""
        return self._fault or self._cause

    def begin_aloft(self, report: VehicleState) -> None:
        """For a simulation that leaves the take-off out."""
        assert report.fix
        self._report, self._home, self._task = report, report.fix.position, Phase.MISSION
        self._expect_others(report.fix.time)

    def wish(self, velocity: complex, climb: float, now: float) -> None:
        self._wish, self._wished_climb, self._wished_at = velocity, climb, now

    def order(self, order: Order, now: float) -> str:
        """Carry it out, or return why not."""
        task, fix = self._task, self._report.fix
        if task is Phase.MANUAL:
            return "a pilot or the autopilot's failsafe has control"
        if order is Order.START:
            return self._start(now)
        if task is Phase.LAND and order is Order.HOLD:
            return "it is landing"
        if task in _UNDER_WAY:
            is_low = task is Phase.TAKEOFF and (fix is None or fix.height < GROUND)
            self._begin(Phase.LAND if order is Order.LAND or is_low else Phase.HOLD)
        return ""

    def end_mission(self) -> None:
        """It returns and lands as soon as no hold stands in the way."""
        self._is_mission_over = self._task is not Phase.IDLE

    def objection(self, now: float) -> str:
        """Why it would not take off now."""
        report = self._report
        if report.trouble:
            return report.trouble
        if not report.fix or self._is_stale(report.fix, now):
            return "it has no position"
        if self._fence.clearance(at := report.fix.position) <= 0:
            return f"it is outside the fence, at {at.real:.1f} m east and {at.imag:.1f} m north"
        if report.battery is not None and report.battery <= self._safety.low_battery:
            return f"its battery is at {report.battery:.0%}"
        return ""

    def beacon(self, now: float) -> Beacon | None:
        if not (fix := self._report.fix):
            return None
        is_active = self._task is not Phase.IDLE or fix.height > ALOFT
        return Beacon(fix.position, fix.velocity, fix.height, now - fix.time, is_active)

    def observe(self, report: VehicleState) -> None:
        self._report = report

    def step(self, now: float) -> Demand:
        seconds, self._now = min(now - self._now, 4 * self._tick), now
        self._review(now)
        task, fix = self._task, self._report.fix
        if task is Phase.IDLE or task is Phase.MANUAL or fix is None:
            self._guard.setpoint, self._climb = 0j, 0.0
            return Demand(Action.NONE)
        if task is Phase.TAKEOFF and self._report.is_parked and self._is_overflown(fix, now):
            return Demand(Action.NONE)
        if self._is_stale(fix, now):
            velocity, climb, self._anchor = self._guard.brake(seconds), 0.0, None
        else:
            at = fix.position + fix.velocity * (now - fix.time)
            others = self.traffic.sightings(now, parked_too=task is Phase.LAND)
            wish, climb = self._level_wish(at, fix, now), self._vertical_wish(fix, seconds)
            if fix.height < GROUND and task in (Phase.TAKEOFF, Phase.LAND):
                velocity, self._anchor = self._guard.brake(seconds), None  # or it would tip over
            else:
                velocity = self._guard.steer(wish, at, fix.velocity, others, seconds)
        if task is Phase.LAND:
            climb = -min(LANDING_SPEED, self._safety.climb_rate)
        self._climb += _within(climb - self._climb, self._safety.acceleration * seconds)
        if task is Phase.LAND:
            # An autopilot's own landing would not mind the fence while it brakes.
            is_braking = abs(velocity) > 0.5 and not self._report.is_parked
            return Demand(Action.FLY if is_braking else Action.LAND, velocity, self._climb)
        action = Action.TAKE_OFF if task is Phase.TAKEOFF else Action.FLY
        return Demand(action, velocity, self._climb)

    def _start(self, now: float) -> str:
        if self._task in (Phase.RETURN, Phase.LAND):
            return "it is returning or landing"
        if self._task is Phase.HOLD:
            self._begin(Phase.MISSION)
        elif self._task is Phase.IDLE:
            if objection := self.objection(now):
                self._cause = objection
                return objection
            assert self._report.fix
            self._home, self._altitude = self._report.fix.position, self._cruise
            self._is_mission_over = False
            self._begin(Phase.TAKEOFF)
            self._expect_others(now)
        return ""

    def _expect_others(self, now: float) -> None:
        for other, point in enumerate(self._launch_points):
            if other != self._agent:
                self.traffic.expect(other, level(point), now)

    def _begin(self, task: Phase, cause: str = "") -> None:
        self._task, self._cause, self._fault = task, cause, ""
        self._anchor, self._near_home_since = None, inf

    def _review(self, now: float) -> None:
        report, task = self._report, self._task
        if report.is_taken_over:
            self._begin(Phase.MANUAL)
        elif task is Phase.MANUAL or (task is Phase.LAND and report.is_parked):
            self._begin(Phase.IDLE, self._cause)
        elif task is Phase.TAKEOFF:
            self._review_takeoff(now)
        elif task in _UNDER_WAY and report.is_parked:
            self._begin(Phase.IDLE, "its motors have stopped")
        elif task is Phase.MISSION and self._is_mission_over:
            self._begin(Phase.RETURN)
        elif task in _UNDER_WAY:
            self._review_battery()
            self._review_inputs(now)

    def _review_takeoff(self, now: float) -> None:
        fix = self._report.fix
        if self._report.trouble or not fix or self._is_stale(fix, now - TAKEOFF_GRACE):
            self._begin(Phase.LAND, self._report.trouble or "the odometry is stale")
        elif fix.height > self._altitude - min(ARRIVED, self._altitude / 4):
            self._begin(Phase.MISSION)
        else:
            self._review_battery()

    def _review_battery(self) -> None:
        battery, low = self._report.battery, self._safety.low_battery
        if battery is None or battery > low:
            return
        if battery <= low / 2 or self._task is Phase.TAKEOFF:
            self._begin(Phase.LAND, "the battery is nearly empty")
        elif self._task is Phase.MISSION:  # an operator's hold stands until the level above
            self._begin(Phase.RETURN, "the battery is low")

    def _review_inputs(self, now: float) -> None:
        fix, fault = self._report.fix, ""
        if self._task is Phase.LAND:
            return
        if not fix or self._is_stale(fix, now):
            fault = "the odometry is stale"
        elif self._task is Phase.MISSION and now - self._wished_at > self._safety.planner_timeout:
            fault = "the planner is silent"
        if fault and not self._fault:
            self._fault_since, self._anchor = now, None
        self._fault = fault
        if fault and now - self._fault_since >= self._safety.land_after:
            self._begin(Phase.LAND, fault)

    def _level_wish(self, at: complex, fix: Fix, now: float) -> complex:
        if self._task is Phase.MISSION and not self._fault:
            return self._wish
        if self._task is Phase.RETURN:
            return self._way_home(at, now)
        if self._anchor is None:
            if self._guard.setpoint or abs(fix.velocity) > 0.2:
                return 0j
            self._anchor = at + fix.velocity * self._lag
        return self._towards(self._anchor - at)

    def _way_home(self, at: complex, now: float) -> complex:
        home = self._fence.nearest_allowed(self._home)
        if abs(home - at) < 2 * (self._safety.separation + self._safety.margin):
            self._near_home_since = min(self._near_home_since, now)
        # Another UAV may keep it from its very spot.
        if abs(home - at) < ARRIVED or now - self._near_home_since > 20:
            self._begin(Phase.LAND, self._cause)
        return self._towards(self._fence.next_stop(at, home) - at)

    def _towards(self, offset: complex) -> complex:
        gain = min(GAIN, 1 / (self._guard.horizon + self._lag))
        return shortened(gain * offset, (self._safety.acceleration * abs(offset)) ** 0.5)

    def _vertical_wish(self, fix: Fix, seconds: float) -> float:
        safety, before = self._safety, self._altitude
        if self._wished_climb and self.phase is Phase.MISSION:
            wished = before + _within(self._wished_climb, safety.climb_rate) * seconds
            highest = max(safety.ceiling - safety.margin, self._cruise)
            self._altitude = min(max(wished, min(FLOOR, self._cruise)), highest)
        ahead = (self._altitude - before) / seconds if seconds else 0.0
        error = before - fix.height - fix.climb * self._lag
        return _within(ahead + min(GAIN, 1 / self._tick) * error, safety.climb_rate)

    def _is_overflown(self, fix: Fix, now: float) -> bool:
        above = fix.height + GROUND
        return self.traffic.is_overflown(fix.position, above, self._safety.separation, now)

    def _is_stale(self, fix: Fix, now: float) -> bool:
        return now - fix.time > self._safety.odometry_timeout


def _within(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)
