"""What passes between a pilot and any vehicle."""

from enum import Enum, auto
from typing import NamedTuple, Protocol

GROUND = 0.3
"""A vehicle lower than this may be standing, m."""
ALOFT = 1.5
"""One higher than this is not, however far its barometer has drifted."""
SETTLING = 1.0
"""Seconds."""


class Fix(NamedTuple):
    """In the site's frame, m and m/s. `time` is when it came, by the pilot's clock."""

    time: float
    position: complex
    height: float
    velocity: complex
    climb: float


class VehicleState(NamedTuple):
    """What a vehicle tells its pilot. `fix` is None until it has a position."""

    fix: Fix | None
    is_parked: bool
    battery: float | None = None
    """The share of charge that is left."""
    is_taken_over: bool = False
    """A person or the autopilot's own failsafe flies it."""
    trouble: str = ""
    """Why it cannot take off."""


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
    """For a vehicle that does not tell: it has landed once it stops sinking, near the ground."""

    def __init__(self) -> None:
        self.is_parked = True
        self._sinking_at = 0.0

    def update(self, demand: Demand, fix: Fix | None) -> None:
        if demand.action in (Action.TAKE_OFF, Action.FLY):
            self.is_parked = False
        if fix is None:
            return
        if demand.action is not Action.LAND or fix.climb < -0.1 or fix.height > ALOFT:
            self._sinking_at = fix.time
        elif fix.time - self._sinking_at > SETTLING:
            self.is_parked = True
