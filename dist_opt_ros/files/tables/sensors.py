"""A table with one column per sensor, and maybe one of times."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from os import stat

import numpy as np

from dist_opt_ros.core import Array
from dist_opt_ros.core.arrays import varies
from dist_opt_ros.errors import InputError
from .table import Table, plain_name

_TIME = re.compile(
    r"(.*[_./%])?(time|timestamp|time_?stamp|stamp|date|datetime|epoch|elapsed|zeit|temps|utc)"
    r"([_./]?(s|sec|secs|seconds|ms|us|ns|min|h|utc|local|unix|boot_ms|usec))?"
)
# These could also name a sensor, so their values must rise as well.
_MAYBE_TIME = re.compile(r"(t|s|sec|secs|seconds|ms|millis|sample|index|idx|step|frame)([_./].*)?")
_CLOCK = re.compile(r"\d{1,2}:\d\d|\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}")


@dataclass(frozen=True)
class SensorTable:
    """`readings` is (sensors, samples), in the table's own units. A dead sensor's row is NaN."""

    names: list[str]
    readings: Array
    times: list[str] | None
    notes: list[str]


def read_sensors(path: str, ignore: Sequence[str | int], decimal: str) -> SensorTable:
    """All columns but those to `ignore`, of times, or of words."""
    try:
        version = stat(path)[:], stat(path).st_mtime_ns
    except OSError:
        version = None  # the reader says what is wrong
    return _read(path, tuple(ignore), decimal, version)


@lru_cache(maxsize=1)  # a run asks twice: for the size of the fleet, and for the readings
def _read(path: str, ignore: tuple[str | int, ...], decimal: str, version: object) -> SensorTable:
    table = Table(path, decimal)
    columns = table.others(ignore)
    clocks = [column for column in columns if _is_time(table, column)]
    remarks = [column for column in columns if column not in clocks and _is_words(table, column)]
    sensors = [column for column in columns if column not in clocks + remarks]
    if not sensors or len(table.lines) < 3:
        raise InputError(f"{path}: fusion needs a column of readings, and 3 rows or more.")
    dead = np.full(len(table.lines), np.nan)
    readings = np.array(
        [dead if table.is_empty(c) else table.numbers(c, "fusion.ignore") for c in sensors]
    )
    if not varies(readings).any():
        raise InputError(f"{path}: every sensor is constant or empty, so there is nothing to fuse.")
    notes = [f"{path}: '{table.names[c]}' is taken as time, not as a sensor." for c in clocks]
    notes += [f"{path}: '{table.names[c]}' holds no numbers, and was left out." for c in remarks]
    times = [" ".join(cells) for cells in zip(*(table.columns[c] for c in clocks), strict=True)]
    return SensorTable(
        [table.names[c] for c in sensors], readings, times or None, table.notes + notes
    )


def _is_words(table: Table, column: int) -> bool:
    return not table.is_empty(column) and not re.search(r"[\d#]", "".join(table.columns[column]))


def _is_time(table: Table, column: int) -> bool:
    name = plain_name(table.names[column])
    if _TIME.fullmatch(name):
        return True
    if table.is_text(column):
        return bool(_CLOCK.search(table.columns[column][0]))
    if column and not _MAYBE_TIME.fullmatch(name):
        return False
    steps = np.diff(table.numbers(column))
    if not steps.size or steps.min() < 0 or not steps.any():
        return False
    evenly = steps.size >= 5 and np.ptp(steps) <= 0.05 * steps.mean()
    return bool(_MAYBE_TIME.fullmatch(name) or evenly)
