"""One UAV as a strategy sees it: where it is, what it believes, and what the others intend."""

from dataclasses import dataclass
from enum import IntEnum
from math import ceil

import numpy as np

from dist_opt_ros.core import Array, Program, Trace, norm
from dist_opt_ros.flight.navigator import Navigator
from dist_opt_ros.flight.scans import FOUND, PLAN, Fly
from dist_opt_ros.flight.settings import FlightSettings, SensorSettings
from .belief import Belief, Peak, keep_apart
from .sharing import Sharing

BELIEF_FRAMES = 60


class Mode(IntEnum):
    """What a UAV is doing, as plans and `history.csv` give it."""

    EXPLORE = 0
    APPROACH = 1
    HOLD = 2
    LOST = 3
    """In results only."""


@dataclass(frozen=True)
class Plan:
    """What a UAV is doing. To approach or hold `goal` is to claim the source there."""

    agent: int
    position: Array
    mode: Mode
    goal: Array


class MissionOver(Exception):
    """The last scan is in."""


class Uav:
    def __init__(
        self,
        agent: int,
        flight: FlightSettings,
        sensor: SensorSettings,
        belief: Belief,
        sharing: Sharing,
    ) -> None:
        self.id, self.flight, self.sensor = agent, flight, sensor
        self.settings, self.grid = belief.settings, belief.grid
        self.belief, self._sharing = belief, sharing
        self.offsets = self.grid.disc(sensor.radius)
        self.stride = flight.fleet.max_speed * self.settings.period
        self.navigator, self.step = Navigator(flight, self.settings.period), -1
        self.position = self.goal = np.zeros(2)
        self.readings = np.full(len(self.offsets), np.nan)
        self.mode = Mode.EXPLORE
        self.others: list[Plan] = []
        self._held_at: dict[int, Array] = {}
        self._free: list[Peak] | None = None

    def intend(self, mode: Mode, goal: Array) -> None:
        self.mode, self.goal = mode, goal

    def fly(self, target: Array) -> Program[None]:
        """Fly towards `target` for one period, then scan."""
        yield Trace(PLAN, self.step, np.array([[*self.position, self.mode, *self.goal]]))
        last = self.steps_left <= 0
        if last or self.step % ceil(self.settings.steps / BELIEF_FRAMES) == 0:
            picture = self.belief.picture(self.sources())
            yield Trace("belief", self.step, picture.reshape(1, *self.grid.shape))
            found = [[*source.point, source.height] for source in self.sources()]
            yield Trace(FOUND, self.step, np.reshape(found, (1, len(found), 3)))
        if last:
            yield Fly(np.zeros(2))
            raise MissionOver
        yield Fly(self.navigator.velocity(self.position, target), target)
        yield from self.scan()

    def scan(self) -> Program[None]:
        """Take a scan, and learn what the others have found and intend."""
        is_first = self.step < 0
        update = yield from self._sharing.step(self.mode, None if is_first else self.goal)
        self.step = min(update.step, self.settings.steps - 1)
        self.position, self.readings = update.scan.position, update.scan.readings
        if is_first:
            self.goal = self.position
        points, readings = update.news[:, None, :2] + self.offsets, update.news[:, 2:]
        usable = self.grid.contains(points) & (np.abs(readings) < 1e12)
        ages = np.broadcast_to(np.reshape(update.ages, (-1, 1)), usable.shape)
        self.belief.update(points[usable], readings[usable], ages[usable])
        self.others = [
            Plan(agent, plan[:2], Mode(int(plan[2])), plan[3:])
            for agent, plan in update.plans.items()
            if plan[2] in (Mode.EXPLORE, Mode.APPROACH, Mode.HOLD) and np.abs(plan).max() < 1e9
        ]
        self._forget_wakes()
        self._free = None

    def _forget_wakes(self) -> None:
        """Old readings behind a source that has moved on would pass for a second source."""
        held = {p.agent: p.goal for p in [self.plan, *self.others] if p.mode is Mode.HOLD}
        self._held_at = {agent: self._held_at.get(agent, goal) for agent, goal in held.items()}
        reach = self.settings.separation
        for agent, goal in held.items():
            if norm(goal - self._held_at[agent]) > reach / 4:
                before, now = self.grid.distance(self._held_at[agent]), self.grid.distance(goal)
                self.belief.forget((before < 1.5 * reach) & (now > np.maximum(before, 0.8 * reach)))
                self._held_at[agent] = goal

    @property
    def plan(self) -> Plan:
        return Plan(self.id, self.position, self.mode, self.goal)

    @property
    def steps_left(self) -> int:
        return self.settings.steps - 1 - self.step

    def steps_to(self, point: Array) -> float:
        return norm(point - self.position) / self.stride

    def has_reached(self, point: Array, within: float) -> bool:
        """Or is as near as the fence and the other UAVs let it come."""
        point, safety = self.navigator.nearest(point), self.flight.safety
        apart = safety.separation + safety.margin if safety.enabled else 0.0
        if any(p.mode is Mode.HOLD and norm(p.position - point) < apart for p in self.others):
            within += 2 * apart
        is_held_off = self.navigator.is_held_off(
            self.position, point, self.step * self.settings.period
        )
        return is_held_off or norm(point - self.position) <= within

    def held_sources(self) -> list[Peak]:
        """A UAV that holds a source locates it better than the map does."""
        held = [plan.goal for plan in [self.plan, *self.others] if plan.mode is Mode.HOLD]
        peaks = [Peak(point, self.belief.height(point)) for point in held]
        strong = [peak for peak in peaks if peak.height >= self.settings.threshold]
        return keep_apart(strong, self.settings.separation)

    def free_sources(self) -> list[Peak]:
        if self._free is None:
            self._free = self.belief.peaks(beside=self.held_sources())
        return self._free

    def sources(self) -> list[Peak]:
        return sorted(self.held_sources() + self.free_sources(), key=lambda peak: -peak.height)
