"""Turns a driver's poses into the fixes that a pilot may fly by, and withholds all others.

A pilot without fixes stops, and lands after `safety.land_after`.
"""

from cmath import phase
from collections import deque
from math import degrees, inf

import numpy as np

from dist_opt_ros.core import Array
from dist_opt_ros.flight.frames import level
from dist_opt_ros.flight.settings import FlightSettings
from dist_opt_ros.flight.vehicle import GROUND, Action, Demand, Fix
from .poses import DriverPose, Motion
from .stamps import DriverClock

MOVING = 0.3
"""m/s."""
LEAST_JUMP = 1.0
"""Metres, or `safety.margin` if that is more."""
ASTRAY_DEGREES, ASTRAY_SECONDS = 45.0, 1.0
"""A vehicle that flies this far off every recent command for this long is misreading them."""

RISES_WITHIN = 10.0
"""Seconds for a driver to arm its vehicle and leave the ground."""


class OdometryTracker:
    def __init__(self, flight: FlightSettings) -> None:
        safety, speed = flight.safety, flight.fleet.max_speed
        self._lag, self._acceleration = safety.lag, safety.acceleration
        self._slack, self._top_speed = max(LEAST_JUMP, safety.margin), max(speed, safety.climb_rate)
        self._stopping = safety.odometry_timeout + safety.lag + speed / safety.acceleration
        self._clock, self._motion = DriverClock(), Motion()
        self._last: tuple[Array, int] | None = None
        self._jumped = np.zeros(3)
        self._commands: deque[tuple[float, complex]] = deque()
        self._driven_since, self._lifted_since, self._astray_for = inf, inf, 0.0
        self._stalled_since, self._is_stalled, self._misreading = inf, False, ""
        self._has_flown = False
        self.fix: Fix | None = None
        """The last that can be trusted."""
        self.continued: Fix | None = None
        """The last of all, with any jump taken out. It is good for seeing a touchdown."""

    @property
    def fault(self) -> str:
        """Why fixes are withheld."""
        if self._jumped.any():
            return (
                f"it jumped by {np.linalg.norm(self._jumped):.1f} m. Put the vehicle on its "
                "launch point, and restart its driver and then flight_node"
            )
        return "it repeats an old position" if self._is_stalled else self._misreading

    @property
    def warning(self) -> str:
        return self._motion.warning

    def stuck(self, now: float) -> str:
        """Why a take-off must be given up. With a z that stays 0, it would climb for good."""
        if now - self._lifted_since <= RISES_WITHIN:
            return ""
        return (
            f"it has not risen in {RISES_WITHIN:g} s. The driver must arm the vehicle, and give "
            "its height as z"
        )

    def take(self, pose: DriverPose, stamp: int, now: float) -> None:
        if self._is_repeat(pose, stamp, now):
            return
        time, before = self._clock.time_of(stamp, now), self.continued
        if before and self._last and self._is_jump(pose, self._last[0], before, time):
            self._note_jump(pose.place - self._last[0], before, time)
        self._last, place = (pose.place, stamp), pose.place - self._jumped
        velocity = self._motion.velocity(time, place, pose.twist)
        height, climb = float(place[2]), float(velocity[2])
        self.continued = Fix(time, level(place), height, level(velocity), climb, pose.attitude)
        if before:
            self._check_course(time - before.time)
        if not self.fault:
            self.fix = self.continued

    def commanded(self, demand: Demand, now: float) -> None:
        self._has_flown |= demand.action is not Action.NONE
        self._commands.append((now, demand.velocity))
        while not 0 <= now - self._commands[0][0] <= self._lag + 0.5:
            self._commands.popleft()
        is_free = self.continued and self.continued.height > GROUND
        is_lifted = demand.action is Action.TAKE_OFF and demand.climb > 0 and not is_free
        self._lifted_since = min(self._lifted_since, now) if is_lifted else inf
        is_free = is_free and demand.action is not Action.LAND
        is_driven = is_free and max(abs(demand.velocity), abs(demand.climb)) > MOVING
        self._driven_since = min(self._driven_since, now) if is_driven else inf

    def _is_repeat(self, pose: DriverPose, stamp: int, now: float) -> bool:
        """A stalled driver may stamp its old pose anew, so the same place is doubted too."""
        if not self._last or (pose.place != self._last[0]).any():
            self._stalled_since, self._is_stalled = inf, False
            return False
        is_moving = pose.twist is not None and np.abs(pose.twist).max() > MOVING
        # This holds until it moves. Once the pilot has stopped, the same place would pass again.
        if is_moving or now - self._driven_since > self._lag:
            self._stalled_since = min(self._stalled_since, now)
        self._is_stalled = now - self._stalled_since > 0.5
        return self._stalled_since < inf or 0 != stamp == self._last[1]

    def _is_jump(self, pose: DriverPose, last: Array, before: Fix, time: float) -> bool:
        """Farther than it can have flown, as it is stopped when its odometry is silent."""
        step = float(np.linalg.norm(pose.place - last))
        seconds = min(max(time - before.time, 0.0), self._stopping) + 0.1
        speed = float(np.hypot(abs(before.velocity), before.climb))
        speed = max(speed, min(speed + self._acceleration * seconds, self._top_speed))
        is_reset = abs(level(pose.place) - pose.frame.origin) + abs(pose.place[2]) < 0.2
        return step > self._slack + (0 if is_reset else 1.25 * speed * seconds)

    def _note_jump(self, step: Array, before: Fix, time: float) -> None:
        if not self._has_flown:  # a receiver is settling, or a driver was restarted
            self._motion = Motion()
            return
        seconds = min(max(time - before.time, 0.0), self._stopping)
        flown = np.array([before.velocity.real, before.velocity.imag, before.climb]) * seconds
        was_off, self._jumped = self._jumped.any(), self._jumped + step - flown
        if was_off and np.linalg.norm(self._jumped) < self._slack:  # it has jumped back
            self._jumped = np.zeros(3)

    def _check_course(self, seconds: float) -> None:
        course = level(self._motion.derived)
        commands = [command for _, command in self._commands]
        if not commands or min(map(abs, [course, *commands])) < MOVING:
            self._astray_for = max(self._astray_for - seconds / 2, 0.0)
            return
        off = min(abs(degrees(phase(course / command))) for command in commands)
        self._astray_for += min(seconds, 0.25) if off > ASTRAY_DEGREES else -seconds / 2
        self._astray_for = max(self._astray_for, 0.0)
        if self._astray_for > ASTRAY_SECONDS:
            self._misreading = (
                f"it shows the vehicle flying {off:.0f} degrees off its commands. "
                "Check drivers.cmd_vel_frame, and restart flight_node"
            )
