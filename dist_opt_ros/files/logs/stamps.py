"""Time stamps, as loggers write them."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date

import numpy as np

from dist_opt_ros.core import Array
from dist_opt_ros.files.tables import numerals
from dist_opt_ros.files.tables.table import Table

DAY = 86400.0
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_CLOCK = re.compile(
    r"(?<![\d:])(\d{1,3}):(\d\d)(?::(\d\d))?([.,]\d+)? ?([ap]m)? ?(?:z|utc|([-+]\d\d):?(\d\d)?)?"
)
_COMPACT = re.compile(r"(?<!\d)(\d\d|\d{4})(\d\d)(\d\d)[ t_-]?(\d\d)(\d\d)(\d\d(?:\.\d+)?)(?!\d)")
_SPAN = re.compile(r"(?:(\d+) ?h)? ?(?:(\d+) ?m(?:in)?)? ?(?:(\d+(?:\.\d+)?) ?s)?")
_UNITS = {"ms": 1e-3, "msec": 1e-3, "millis": 1e-3, "us": 1e-6, "usec": 1e-6, "ns": 1e-9}
_UNITS |= {"millisecond": 1e-3, "milliseconds": 1e-3, "min": 60, "minutes": 60, "h": 3600}
_UNITS |= {"hours": 3600, "hrs": 3600, "days": DAY}
_EPOCH = date(1970, 1, 1).toordinal()
_SPREADSHEET_EPOCH = 25569


@dataclass(frozen=True)
class Stamps:
    seconds: Array
    """NaN where one is missing."""
    kind: str
    """`dates` count from 1970, a `time of day` from midnight, and `elapsed time` from anywhen."""


def read_stamps(table: Table, column: int, words: list[str], dates: int | None) -> Stamps:
    """`words` are those of the column's name. `dates` is a column that has the day."""
    cells = table.columns[column]
    first = next((cell for cell in cells if not numerals.is_missing(cell)), "")
    if numerals.is_number(first) and not re.fullmatch(r"20\d\d[01]\d[0-3]\d{7}(\.\d+)?", first):
        return _counted(table.numbers(column, gaps=True), words)
    days = [""] * len(cells) if dates is None else table.columns[dates]
    options = []
    for day_first in (True, False):
        seconds, kinds = np.full(len(cells), np.nan), set()
        for row, (day, cell) in enumerate(zip(days, cells, strict=True)):
            if numerals.is_missing(cell):
                continue
            text = (cell if day in cell else f"{day} {cell}").casefold().strip("='\" ")
            if not (stamp := _parse(text, day_first)):
                fault = table.error(column, row, f"'{text[:40]}' is no time. Mend or delete it.")
                break
            seconds[row] = stamp[0]
            kinds.add(stamp[1])
        else:
            options.append(Stamps(seconds, min(kinds)))
            if not re.search(r"(?<!\d)\d\d?[-/.]\d\d?[-/.]\d\d", f"{days[0]} {first}"):
                break
    if not options:
        raise fault
    # Of 03/04 and 04/03, the wrong reading makes a night last a month.
    stamps = min(options, key=lambda option: np.nanmax(option.seconds) - np.nanmin(option.seconds))
    if stamps.kind == "time of day":
        known = np.isfinite(stamps.seconds)
        stamps.seconds[known] = np.unwrap(stamps.seconds[known], period=DAY)
    elif stamps.kind == "elapsed time" and ":" in first and len(set(cells)) < len(cells) / 10:
        return Stamps(60 * stamps.seconds, "time of day")  # hours and minutes, as they repeat
    return stamps


def _counted(values: Array, words: list[str]) -> Stamps:
    middle = float(np.nanmedian(values))
    for scale in (1, 1e-3, 1e-6, 1e-9):
        if 6e8 < middle * scale < 4e9 and "boot" not in words:
            return Stamps(values * scale, "dates")
    if 33_000 < middle < 70_000 and np.nanmax(values) - np.nanmin(values) < 2:
        return Stamps(((values - _SPREADSHEET_EPOCH) * DAY).round(3), "dates")
    return Stamps(values * next((_UNITS[w] for w in words if w in _UNITS), 1), "elapsed time")


def _parse(text: str, day_first: bool) -> tuple[float, str] | None:
    if clock := _CLOCK.search(text):
        first, second, third, fraction, half, zone, zone_minutes = clock.groups()
        part, rest = float((fraction or "0").replace(",", ".")), text.replace(clock[0], " ")
        has_date = bool(re.search(r"\d", rest))
        if not (third or half or has_date):
            return 60 * int(first) + int(second) + part, "elapsed time"
        hour = int(first) % 12 + {"am": 0, "pm": 12}[half] if half else int(first)
        seconds = 3600 * hour + 60 * int(second) + int(third or 0) + part
        if zone:
            seconds -= 3600 * int(zone) + 60 * int(zone[0] + (zone_minutes or "0"))
        midnight = _midnight(rest, day_first) if has_date else 0.0
        kind = "dates" if has_date else "time of day"
        return None if midnight is None else (midnight + seconds, kind)
    if compact := _COMPACT.search(text):
        year, month, day, hours, minutes, rest = compact.groups()
        year = f"20{year}" if len(year) == 2 else year
        midnight = _midnight(f"{year}-{month}-{day}", day_first)
        seconds = 3600 * int(hours) + 60 * int(minutes) + float(rest)
        return None if midnight is None else (midnight + seconds, "dates")
    if span := _SPAN.fullmatch(text):
        return float(np.dot([float(n or 0) for n in span.groups()], [3600, 60, 1])), "elapsed time"
    return None


def _midnight(text: str, day_first: bool) -> float | None:
    parts = re.findall(r"\d+", re.sub(r"(?<!\d)(\d{4})(\d\d)(\d\d)(?!\d)", r"\1-\2-\3", text))
    numbers, named = [*map(int, parts)], [i for i, name in enumerate(_MONTHS, 1) if name in text]
    with suppress(ValueError, OverflowError):
        if named:
            (first, last), month = numbers, named[0]
            year, day = (first, last) if first > 31 else (last, first)
        elif len(parts[0]) == 4:
            year, month, day = numbers
        else:
            first, second, year = numbers
            day, month = (first, second) if day_first else (second, first)
        return DAY * (date(2000 + year if year < 100 else year, month, day).toordinal() - _EPOCH)
    return None
