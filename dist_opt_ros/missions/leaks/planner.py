"""What `source_tracking_node` flies in a survey of leaks. Plans are shared, readings are not."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, count
from typing import Any

import numpy as np

from dist_opt_ros.core import Array, Outcome, Program, Trace, limit, norm
from dist_opt_ros.flight.navigator import Navigator
from dist_opt_ros.flight.scans import PLAN, Fly
from dist_opt_ros.flight.settings import FlightSettings
from dist_opt_ros.missions.tracking.settings import TrackingSettings
from dist_opt_ros.missions.tracking.sharing import Sharing
from dist_opt_ros.missions.tracking.uav import MissionOver, Mode
from .leads import SAME, Leads, VisitLog
from .preparation import CALM

LANE_SPACING = {"ucb": 40.0, "survey": 20.0}
VISIT = [-20, -16, -10, -6, -2, 2, 8, 16, 28, 42, 30, 16, 6, 0, -4, -8]
"""Metres downwind of a lead, of the turning points on alternate sides of its plume."""
HALF_WIDTH, WIDENING = 6.0, 0.15
"""Of a crossing: metres, and metres more for each that it is from the lead."""
SWEEP_WORTH = 2.0
"""Against that of a sure lead."""
TRAVEL = 1.5
"""Seconds spent on a lead that count as much as one on the way to it."""


def survey(uav: "Surveyor") -> Program[Outcome]:
    yield from uav.scan()
    with suppress(MissionOver):
        yield from ucb(uav) if uav.settings.strategy == "ucb" else lawnmower(uav)
    own: dict[str, Any] = {"position": [uav.position.tolist()], "mode": [uav.mode.name.lower()]}
    return Outcome("finished", {"strategy": uav.settings.strategy, "steps": uav.step + 1}, own)


class Surveyor:
    def __init__(
        self,
        agent: int,
        settings: TrackingSettings,
        flight: FlightSettings,
        leads: Leads,
        sharing: Sharing,
    ) -> None:
        self.id, self.settings, self.flight = agent, settings, flight
        self.leads, self.visits, self._sharing = leads, VisitLog(), sharing
        self.stride = flight.fleet.max_speed * settings.period
        self.step, self.mode, self._navigator = -1, Mode.EXPLORE, Navigator(flight, settings.period)
        self.position = self.goal = np.zeros(2)
        self.plans: dict[int, Array] = {}
        self.swept = 0.0
        """Seconds."""

    def scan(self) -> Program[None]:
        update = yield from self._sharing.step(self.mode, None if self.step < 0 else self.goal)
        scan, self.step = update.scan, min(update.step, self.settings.steps - 1)
        self.position, self.plans = scan.position, update.plans
        for plan in [np.array([*self.position, self.mode, *self.goal]), *self.plans.values()]:
            if plan[2] == Mode.HOLD:
                self.visits.book(self.flight.area.grid.clip(plan[3:]), self.settings.period)
        if self.mode is Mode.EXPLORE:
            self.swept += self.settings.period
        self.leads.take(scan)
        wind = np.full(2, np.nan) if scan.wind is None else scan.wind
        row = [scan.time, *scan.position, scan.height, scan.readings[0], *wind]
        yield Trace("sample", self.step, np.array([row]))

    def fly_to(self, point: Array) -> Program[None]:
        """It gives up on a point that the safety layer keeps it from."""
        point = self._navigator.nearest(point)
        for _ in range(int(1.5 * norm(point - self.position) / self.stride) + 4):
            yield Trace(PLAN, self.step, np.array([[*self.position, self.mode, *self.goal]]))
            if self.step + 1 == self.settings.steps:
                yield Fly(np.zeros(2))
                raise MissionOver
            yield Fly(self._navigator.velocity(self.position, point), point)
            yield from self.scan()
            if norm(point - self.position) < max(0.6 * self.stride, 1.0):
                return

    def downwind(self, seconds: float) -> Array:
        """In a calm, any direction will do."""
        wind = self.leads.wind(max(1, round(seconds / self.settings.period)))
        return np.array([wind.real, wind.imag]) / abs(wind) if abs(wind) > CALM else np.eye(2)[0]


def lawnmower(uav: Surveyor) -> Program[None]:
    for waypoint in chain.from_iterable(_sweeps(uav)):
        uav.goal = waypoint
        yield from uav.fly_to(waypoint)


def ucb(uav: Surveyor) -> Program[None]:
    """Sweep once. Then the sweep and the leads are a bandit's arms.

    As in UCB, the next is the one that has had the least time for its worth, so none is dropped.
    """
    sweeps = _sweeps(uav)
    for waypoint in chain(next(sweeps), next(sweeps)):
        uav.goal = waypoint
        yield from uav.fly_to(waypoint)
    lanes = chain.from_iterable(sweeps)
    while True:
        bids = uav.visits.bids(uav.leads.find(), uav.downwind(120))
        waits = [
            (wait + TRAVEL * norm(point - uav.position) / uav.flight.fleet.max_speed, *point)
            for wait, point in bids
            if not _is_taken(uav, point)
        ]
        if waits and min(waits)[0] < uav.swept / SWEEP_WORTH:
            yield from _visit(uav, np.array(min(waits)[1:]))
        else:
            uav.goal = next(lanes)
            yield from uav.fly_to(uav.goal)


def _visit(uav: Surveyor, lead: Array) -> Program[None]:
    """Cross from upwind of the lead to well behind it. It ends early if the lead was wrong."""
    uav.mode, uav.goal = Mode.HOLD, lead
    is_confirmed = uav.visits.is_confirmed(lead)
    for behind in VISIT:
        downwind = uav.downwind(20)
        across = downwind @ [[0, 1], [-1, 0]]
        side = -1 if (uav.position - uav.goal) @ across > 0 else 1
        aside = side * (HALF_WIDTH + WIDENING * abs(behind))
        yield from uav.fly_to(uav.goal + behind * downwind + aside * across)
        points = [new.point for new in uav.leads.find() if norm(new.point - lead) < SAME]
        if not (points or is_confirmed) or _is_taken(uav, uav.goal):
            break
        if not is_confirmed:
            uav.goal = min(points, key=lambda point: norm(point - uav.goal))
    uav.mode = Mode.EXPLORE


def _is_taken(uav: Surveyor, point: Array) -> bool:
    """Of two UAVs that chose a lead at once, the one with the lower number keeps it."""
    return any(
        plan[2] == Mode.HOLD
        and norm(plan[3:] - point) < SAME
        and (uav.mode is Mode.EXPLORE or agent < uav.id)
        for agent, plan in uav.plans.items()
    )


def _sweeps(uav: Surveyor) -> Iterator[list[Array]]:
    """Across the wind, in this UAV's strip of the site. Each sweep lies between those before it."""
    area, size = uav.flight.area, uav.flight.fleet.size
    place = np.argsort(np.array(uav.flight.launch_points)[:, 0], kind="stable").tolist()
    strip = place.index(uav.id) + np.arange(2)
    low, high = np.column_stack([area.width * strip / size, [0, area.height]])
    corners = np.array([low, high, [low[0], high[1]], [high[0], low[1]]])
    spacing = uav.settings.lane_spacing or LANE_SPACING[uav.settings.strategy]
    # A few steps first, to feel the wind.
    yield [uav.position + limit((low + high) / 2 - uav.position, 4 * uav.stride)]
    for sweep in count():
        downwind = uav.downwind(300)
        across = downwind @ [[0, 1], [-1, 0]] + 1e-9
        first, last = np.sort(corners @ downwind)[[0, -1]]
        shift = 0.1 + int(f"{sweep:b}"[::-1], 2) / 2 ** sweep.bit_length()
        step = min(spacing, last - first)
        middles = np.outer(np.arange(last - shift % 1 * step, first, -step), downwind)
        limits = np.sort([(low - middles) / across, (high - middles) / across], axis=0)
        reach = np.column_stack([limits[0].max(axis=1), limits[1].min(axis=1)])
        lanes = list(middles[:, None] + reach[..., None] * across)
        if norm(lanes[-1].mean(axis=0) - uav.position) < norm(lanes[0].mean(axis=0) - uav.position):
            lanes.reverse()
        waypoints = [uav.position]
        for lane in lanes:
            waypoints += sorted(lane, key=lambda end: norm(end - waypoints[-1]))
        yield waypoints[1:]
