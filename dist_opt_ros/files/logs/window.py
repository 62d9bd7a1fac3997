"""The part of a log between `logs.start` and `logs.stop`."""

import re
from pathlib import Path

import numpy as np

from dist_opt_ros.core import Array
from dist_opt_ros.errors import SettingError
from dist_opt_ros.files.tables.table import MAX_MEGABYTES
from dist_opt_ros.files.text import read_text
from .columns import Columns
from .settings import LogSettings
from .stamps import DAY, Stamps

_CLOCK = r"([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d))?"


def in_window(log: Columns, stamps: Stamps | None, settings: LogSettings) -> Array:
    """For each row, whether it is wanted."""
    wanted = np.ones(len(log.table.lines), bool)
    for key, side, given in (("logs.start", 1, settings.start), ("logs.stop", -1, settings.stop)):
        if given is None:
            continue
        if stamps is None:
            raise SettingError(key, f"needs times, and {log.table.path} has none.")
        elapsed = stamps.seconds - np.nanmin(stamps.seconds)
        wanted &= ~(side * (elapsed - _as_elapsed(key, given, log, stamps)) < 0)
    if not wanted.all():
        log.told.append(f"{(~wanted).sum():,} rows are before the start or after the stop")
    return wanted


def _as_elapsed(key: str, given: float | str, log: Columns, stamps: Stamps) -> float:
    if not isinstance(given, str) or re.fullmatch(r"\d+(\.\d*)?", given):
        return float(given)
    if not (clock := re.fullmatch(_CLOCK, given.strip())):
        raise SettingError(key, "must be seconds from the first row, or a time such as 13:05:00.")
    first, last = np.nanmin(stamps.seconds), np.nanmax(stamps.seconds)
    midnight = 0.0
    if stamps.kind == "elapsed time":
        lines = read_text(Path(log.table.path), MAX_MEGABYTES).splitlines()
        titles = "\n".join(lines[: log.table.lines[0] - 1])
        if not (start := re.search(rf"(?is)start.{{0,60}}?(?<![\d:]){_CLOCK}", titles)):
            raise SettingError(key, f"must be in seconds, as {log.table.path} has no time of day.")
        midnight = -_seconds(start)
    moment = midnight + _seconds(clock)
    return float(moment + DAY * np.round(((first + last) / 2 - moment) / DAY) - first)


def _seconds(clock: re.Match[str]) -> float:
    return float(np.dot([int(part or 0) for part in clock.groups()], [3600, 60, 1]))
