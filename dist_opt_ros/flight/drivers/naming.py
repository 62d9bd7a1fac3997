"""What a driver's `frame_id` means. There is no tf here: names and `drivers.frames` decide."""

import re
from cmath import rect
from collections.abc import Callable
from dataclasses import dataclass
from math import radians

from dist_opt_ros.core.messages import FRAME
from dist_opt_ros.flight.frames import level
from dist_opt_ros.flight.settings import BODY, LAUNCH, SITE, FlightSettings

_OTHER_AXES = {"ned", "frd", "optical"}
_ODOMETRY = {"odom", "odometry"}
_GROUND = {"map", "world", "earth", "ecef", "utm", "enu", "global", "local", "origin", "site"}
_GROUND |= {"ground", "station"}


class UnusableInput(Exception):
    """A driver's message cannot be read. The text says why, and what to do about it."""


@dataclass(frozen=True)
class DriverFrame:
    """Its x axis points along `turn`, from the site's east or the body's nose."""

    name: str
    fixed_to: str
    turn: complex = 1 + 0j
    origin: complex = 0j
    is_guessed: bool = False
    """Only its name says so."""


class FrameBook:
    """The frames of one UAV. `tell` hears once of each that is understood by its name alone."""

    def __init__(self, flight: FlightSettings, agent: int, tell: Callable[[str], None]) -> None:
        self._launch, self._tell = level(flight.launch_points[agent]), tell
        self._known = {name: DriverFrame(FRAME, SITE) for name in ("", FRAME)}
        own = [entry for entry in flight.driver_frames if entry.get("uav", agent) == agent]
        for entry in sorted(own, key=lambda entry: "uav" in entry):
            self._add(entry["name"], entry["fixed_to"], entry.get("yaw", 0.0), is_guessed=False)

    def of_position(self, name: str) -> DriverFrame:
        if (frame := self._find(name)) and frame.fixed_to != BODY:
            return frame
        raise _unknown(name, f"{SITE} or {LAUNCH}")

    def of_sensor(self, name: str) -> DriverFrame:
        """One whose name says nothing else is the sensor's own."""
        if frame := self._find(name):
            return frame
        if _words(name) & _GROUND:
            raise _unknown(name, f"{SITE}, {LAUNCH} or {BODY}")
        self._tell(
            f"The frame '{name}' is taken as fixed to the vehicle, with x forward and y to the "
            "left. If it is not, say so in drivers.frames."
        )
        return self._add(name, BODY)

    def declared(self, name: str) -> DriverFrame | None:
        return self._known.get(name.lstrip("/"))

    def _find(self, name: str) -> DriverFrame | None:
        if has_other_axes(name):
            raise UnusableInput(
                f"the frame '{name}' has north-east-down or optical axes, which are not "
                "converted. Publish in east-north-up or forward-left-up axes (REP 103)."
            )
        if (frame := self.declared(name)) or not _words(name) & _ODOMETRY:
            return frame
        self._tell(
            f"The frame '{name}' is taken to have its zero at the launch point, "
            f"{self._launch.real:g} m east and {self._launch.imag:g} m north (fleet.start), with "
            "x pointing east. If it has not, say so in drivers.frames."
        )
        return self._add(name, LAUNCH)

    def _add(
        self, name: str, fixed_to: str, yaw: float = 0.0, is_guessed: bool = True
    ) -> DriverFrame:
        name, origin = name.lstrip("/"), self._launch if fixed_to == LAUNCH else 0j
        frame = DriverFrame(name or FRAME, fixed_to, rect(1, radians(yaw)), origin, is_guessed)
        self._known[name] = frame
        return frame


def has_other_axes(name: str) -> bool:
    """By the suffixes of REP 103, and PX4's name for a body whose z points down."""
    return bool(_words(name) & _OTHER_AXES)


def _words(name: str) -> set[str]:
    return set(re.findall("[a-z]+", name.rpartition("/")[2].lower()))


def _unknown(name: str, choices: str) -> UnusableInput:
    return UnusableInput(
        f"the frame '{name}' is unknown. Add it to drivers.frames, with fixed_to: {choices}."
    )
