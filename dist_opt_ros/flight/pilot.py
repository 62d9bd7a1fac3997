"""Decides what one vehicle does, from orders, the planner's wish and the vehicle's state."""

from enum import Enum
from math import inf

from .beacons import ANY_HEIGHT, Beacon, Order, Traffic
from .fence import fence_of
from .frames import level
from .handling import earshot_delay
from .helm import Helm
from .settings import FlightSettings
from .vehicle import ALOFT, GROUND, Action, Demand, Fix, VehicleState

ARRIVED = 0.3
"""Metres."""
TAKEOFF_GRACE = 2.0
"""Seconds of stale odometry after which a take-off is given up."""
LONGEST_WAIT = 30.0
"""Seconds for which a landing makes no headway before it goes down on whatever is there."""
RESTARTED = "its flight_node was restarted in the air"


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
_ACTIONS = {Phase.TAKEOFF: Action.TAKE_OFF, Phase.LAND: Action.LAND}


class Pilot:
    """`step` is called every `tick` seconds. It alone moves the vehicle, and only `order` arms."""

    def __init__(self, flight: FlightSettings, agent: int, tick: float) -> None:
        self._agent, self._launch_points = agent, flight.launch_points
        self._safety, self._cruise = flight.safety, flight.fleet.altitude
        self._tick, self._fence, self._helm = tick, fence_of(flight), Helm(flight, tick)
        self.traffic = Traffic(flight.network, unlucky=2 * earshot_delay(flight, tick))
        self.handling = self._helm.handling
        self._task, self._cause = Phase.IDLE, ""
        self._fault, self._fault_since = "", 0.0
        self._report = VehicleState(None, is_parked=True)
        self._wish, self._wished_climb, self._wished_at = 0j, 0.0, -inf
        self._home, self._waiting_since = level(flight.launch_points[agent]), inf
        self._must_land = False
        """It was told to before it had found its vehicle, as after a restart."""
        self._is_mission_over = self._reclaims = self._was_found_aloft = False
        self._now = -inf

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
        self._report, self._task = report, Phase.MISSION
        self._expect_others(report.fix.time)

    def wish(self, velocity: complex, climb: float, now: float) -> None:
        self._wish, self._wished_climb, self._wished_at = velocity, climb, now

    def order(self, order: Order, now: float) -> str:
        """Carry it out, or return why not."""
        task, fix = self._task, self._report.fix
        self._must_land = order is Order.LAND and task is Phase.IDLE and fix is None
        if task is Phase.MANUAL:
            if order is not Order.LAND or not self._report.may_reclaim:
                return self._cause
            self._begin(Phase.LAND, self._cause)
            self._reclaims = True
        elif order is Order.START:
            return self._start(now)
        elif task is Phase.LAND and order is Order.HOLD:
            return "it is landing"
        elif task in _UNDER_WAY:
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
            place = f"at {at.real:.1f} m east and {at.imag:.1f} m north"
            return f"it is outside the fence, {place}, or in a zone or an obstacle"
        if report.battery is not None and report.battery <= self._safety.low_battery:
            return f"its battery is at {report.battery:.0%}"
        return ""

    def beacon(self, now: float) -> Beacon | None:
        report, task = self._report, self._task
        if not (fix := report.fix):
            return None
        beacon, is_stale = self._helm.beacon(report, now), self._is_stale(fix, now)
        if task not in (*_UNDER_WAY, Phase.LAND) or is_stale or report.deafness:
            is_active = task is not Phase.IDLE or (fix.height > ALOFT and not is_stale)
            if is_active:  # nothing keeps it to a height
                return beacon._replace(lowest=-ANY_HEIGHT, highest=ANY_HEIGHT)
            return beacon._replace(is_active=False)
        if task is Phase.TAKEOFF:
            return beacon._replace(highest=max(beacon.highest, self._cruise))
        return beacon._replace(lowest=-ANY_HEIGHT) if task is Phase.LAND else beacon

    def observe(self, report: VehicleState) -> None:
        self._report = report
        self.handling.take(report)

    def step(self, now: float) -> Demand:
        seconds = min(gap := now - self._now, 4 * self._tick)
        if seconds < gap < inf:
            self.traffic.excuse(gap - seconds, now)
        self._now = now
        self._review(now)
        if self._must_land and (self._report.fix or self._task is not Phase.IDLE):
            self.order(Order.LAND, now)
        helm, report, reclaims, self._reclaims = self._helm, self._report, self._reclaims, False
        if self._task is Phase.IDLE or self._task is Phase.MANUAL:
            helm.rest()
            return Demand(Action.NONE)
        others = self.traffic.sightings(now, parked_too=self._task is Phase.LAND)
        is_waiting = self._task is Phase.TAKEOFF and report.is_parked and report.fix
        if is_waiting and helm.is_overflown(report, others, now):
            return Demand(Action.NONE)
        action = _ACTIONS.get(self._task, Action.FLY)
        if not report.fix or self._is_stale(report.fix, now) or reclaims:
            helm.brake(self._task is Phase.LAND, seconds)
            # An autopilot's own landing would not mind the fence while it brakes.
            action = Action.FLY if action is Action.LAND and abs(helm.velocity) > 0.5 else action
        else:
            helm.observe(report, others, now, seconds)
            action = self._steer(report.fix, now)
        return Demand(action, helm.velocity, helm.climb)

    def _steer(self, fix: Fix, now: float) -> Action:
        helm, phase = self._helm, self.phase
        if phase is Phase.TAKEOFF:
            helm.rise()
            return Action.TAKE_OFF
        if phase is Phase.LAND:
            is_overdue = now - self._waiting_since > LONGEST_WAIT
            if (fix.climb < -0.1 and not is_overdue) or self._waiting_since == inf:
                self._waiting_since = now
            is_free = helm.sink(at_any_cost=is_overdue)
            return Action.LAND if is_free or self._report.is_parked else Action.FLY
        if phase is Phase.MISSION:
            helm.follow(self._wish, self._wished_climb)
        elif phase is Phase.RETURN:
            self._return(fix, now)
        else:
            helm.stand()
        return Action.FLY

    def _return(self, fix: Fix, now: float) -> None:
        self._helm.head_for(home := self._fence.nearest_allowed(self._home))
        waited = now - self._waiting_since
        distance = abs(home - fix.position) - self.handling.doubt
        if distance < 2 * (self._safety.separation + self._safety.margin):
            self._waiting_since = min(self._waiting_since, now)
        # Another UAV may keep it from its very spot.
        if (distance < ARRIVED and abs(fix.velocity) < 0.5 and waited > 0) or waited > LONGEST_WAIT:
            self._begin(Phase.LAND, self._cause)

    def _start(self, now: float) -> str:
        if self._task in (Phase.RETURN, Phase.LAND):
            return "it is returning or landing"
        if self._task is Phase.HOLD:
            if self._was_found_aloft:
                self._helm.cruise()
            self._begin(Phase.MISSION)
        elif self._task is Phase.IDLE:
            if objection := self.objection(now):
                return objection
            assert self._report.fix
            self._home, self._is_mission_over = self._report.fix.position, False
            self._helm.cruise()
            self._begin(Phase.TAKEOFF)
            self._expect_others(now)
        self._was_found_aloft = False
        return ""

    def _expect_others(self, now: float) -> None:
        for other, point in enumerate(self._launch_points):
            if other != self._agent:
                self.traffic.expect(other, level(point), now)

    def _begin(self, task: Phase, cause: str = "") -> None:
        self._task, self._cause, self._fault, self._waiting_since = task, cause, "", inf
        self._helm.weigh_anchor()

    def _review(self, now: float) -> None:
        report, task = self._report, self._task
        if report.takeover and not self._reclaims:
            self._begin(Phase.MANUAL, report.takeover)
        elif task in (Phase.MANUAL, Phase.LAND) and report.is_parked:
            self._begin(Phase.IDLE, self._cause)
        elif task in (Phase.IDLE, Phase.MANUAL) and not report.is_parked:
            self._adopt()
        elif task is Phase.TAKEOFF:
            self._review_takeoff(now)
        elif task in _UNDER_WAY and report.is_parked:
            self._begin(Phase.IDLE, report.trouble or "its motors have stopped")
        elif task is Phase.MISSION and self._is_mission_over:
            self._begin(Phase.RETURN)
        elif task in _UNDER_WAY:
            self._review_battery()
            self._review_inputs(now)

    def _adopt(self) -> None:
        """It holds, and lands unless an operator says otherwise."""
        self._was_found_aloft = True
        self._helm.level_off()
        self._begin(Phase.HOLD, RESTARTED)

    def _review_takeoff(self, now: float) -> None:
        report, fix = self._report, self._report.fix
        if report.trouble or not fix or self._is_stale(fix, now - TAKEOFF_GRACE):
            self._begin(Phase.LAND, report.trouble or "the odometry is stale")
        elif fix.height > self._cruise - min(ARRIVED, self._cruise / 4) and not report.deafness:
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
        fix, fault = self._report.fix, self._report.deafness
        if self._task is Phase.LAND:
            return
        if not fix or self._is_stale(fix, now):
            fault = fault or "the odometry is stale"
        elif self._task is Phase.MISSION and now - self._wished_at > self._safety.planner_timeout:
            fault = fault or "the planner is silent"
        elif self._cause == RESTARTED:
            fault = fault or RESTARTED
        if fault and not self._fault:
            self._fault_since = now
            self._helm.weigh_anchor()
        self._fault = fault
        if fault and now - self._fault_since >= self._safety.land_after:
            self._begin(Phase.LAND, fault)

    def _is_stale(self, fix: Fix, now: float) -> bool:
        return now - fix.time > self._safety.odometry_timeout
