"""The altitude of the launch point, from which a `NavSatFix` gives the height."""

import os
import time
from collections.abc import Callable
from contextlib import suppress
from math import isfinite
from pathlib import Path

LONGEST_FLIGHT = 2 * 3600.0
"""Seconds."""


class GroundAltitude:
    """Where the vehicle last stood. A file keeps it for a node that is restarted in flight."""

    def __init__(self, name: str, tell: Callable[[str], None]) -> None:
        home = os.environ.get("ROS_HOME") or os.path.expanduser("~/.ros")
        self._file, self._tell = Path(home, "dist_opt_ros", f"{name}.ground"), tell
        self._altitude: float | None = None
        self._is_held = False

    def height(self, altitude: float) -> float:
        if self._altitude is None:
            self._recall()
        if self._altitude is None or not self._is_held:
            self._altitude = altitude
        return altitude - self._altitude

    def hold(self) -> None:
        """The vehicle takes off."""
        if self._is_held or self._altitude is None:
            return
        self._is_held = True
        try:
            self._file.parent.mkdir(parents=True, exist_ok=True)
            self._file.write_text(repr(self._altitude), "utf-8")
        except OSError as error:
            self._tell(f"A flight_node that is restarted in flight will lack its height: {error}")

    def release(self) -> None:
        """It has landed."""
        if self._is_held:
            self._is_held = False
            with suppress(OSError):
                self._file.unlink()

    def _recall(self) -> None:
        with suppress(OSError, ValueError):
            altitude = float(self._file.read_text("utf-8"))
            if isfinite(altitude) and time.time() - self._file.stat().st_mtime < LONGEST_FLIGHT:
                self._altitude, self._is_held = altitude, True
                self._tell(
                    f"The last flight did not end, so its ground is kept, at {altitude:.1f} m. "
                    f"If the vehicle stands elsewhere now, delete {self._file} and restart."
                )
