"""What passes between a pilot and any vehicle."""

from enum import Enum, auto
from math import inf
from typing import NamedTuple, Protocol

from .frames import Quaternion

GROUND = 0.3
"""A vehicle lower than this may be standing, m."""
ALOFT = 1.5
"""One higher than this is not, however far its barometer has drifted."""
SETTLING = 2.0
"""Seconds."""


class Fix(NamedTuple):
    """In the site's frame, m and m/s. `time` is when it came, by the pilot's clock."""

    time: float
    position: complex
    height: float
    velocity: complex
    climb: float
    attitude: Quaternion | None = None


class Limits(NamedTuple):
    """What a vehicle can deliver along one axis, level or vertical: m/s, m/s² and seconds."""

    speed: float = inf
    acceleration: float = inf
    lag: float = 0.0
    """By which it trails its setpoint."""
    coasting: float = 0.0
    """For which it keeps its last setpoint, if no other comes."""

    def stopping(self, speed: float) -> float:
        """Seconds that, times `speed`, are the way that it takes to stop."""
        return self.lag + abs(speed) / (2 * self.acceleration)


class VehicleState(NamedTuple):
    """What a vehicle tells its pilot. `fix` is None until it has a position."""

    fix: Fix | None
    is_parked: bool
    battery: float | None = None
    """The share of charge that is left."""
    takeover: str = ""
    """Who flies it instead: a person, or the autopilot's own failsafe."""
    trouble: str = ""
    """Why it cannot take off."""
    warning: str = ""
    """What its operator should mend. It flies all the same."""
    may_reclaim: bool = False
    """No person is behind the takeover, so an operator's order to land may end it."""
    deafness: str = ""
    """Why setpoints have no effect just now."""
    limits: tuple[Limits, Limits] | None = None
    """Level and vertical, by its own parameters."""
    elevation: float | None = None
    """Of the ground from which its height counts, above the sea, m."""
    accuracy: tuple[float, float] = (0.0, 0.0)
    """Of its GPS, by that one's own account: a standard deviation, level and vertical, m."""


class Action(Enum):
    """With `NONE`, the motors stay off."""

    NONE = auto()
    TAKE_OFF = auto()
    FLY = auto()
    LAND = auto()


class Demand(NamedTuple):
    """A vehicle that has no take-off or landing of its own follows the m/s throughout."""

    action: Action
    velocity: complex = 0j
    climb: float = 0.0


class Vehicle(Protocol):
    """What a pilot flies, simulated or real. Both methods are called once a tick, `now` in s."""

    def report(self, now: float) -> VehicleState: ...

    def obey(self, demand: Demand, now: float) -> None: ...

    def release(self) -> None:
        """Leave it safe, as no more demands will come."""


class LandingDetector:
    """For a vehicle that does not tell: it has landed once it stops sinking, near the ground.

    One whose first fix is above the ground was left there by a node that has since ended.
    """

    def __init__(self, ground: float = GROUND, aloft: float = ALOFT) -> None:
        self.is_parked = True
        self._ground, self._aloft = ground, aloft
        self._sinking_at: float | None = None

    def update(self, demand: Demand, fix: Fix | None) -> None:
        if demand.action in (Action.TAKE_OFF, Action.FLY):
            self.is_parked = False
        if fix is None:
            return
        if self._sinking_at is None:
            self.is_parked &= fix.height <= self._ground
            self._sinking_at = fix.time
        elif demand.action is not Action.LAND or fix.climb < -0.1 or fix.height > self._aloft:
            self._sinking_at = fix.time
        elif fix.time - self._sinking_at > SETTLING:
            self.is_parked = True
