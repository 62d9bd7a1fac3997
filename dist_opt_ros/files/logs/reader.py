"""Survey logs: a table of places and gas readings, read as its logger wrote it."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from dist_opt_ros.core import Array, Samples, Site, norm
from dist_opt_ros.core.gases import GASES, ppm_as_mass, spellings
from dist_opt_ros.errors import InputError, SettingError
from .columns import LENGTHS, Columns, words
from .settings import SurveyFiles
from .stamps import Stamps
from .wind import winds_for
from .window import in_window

FEWEST_ROWS = 5
FARTHEST = 200e3
"""Metres from the origin."""
DEFAULT_HEIGHT = 2.0
_MASSES = {
    spelling.format(prefix): milligrams
    for prefix, milligrams in {"mg": 1, "ug": 1e-3, "ng": 1e-6, "kg": 1e6, "g": 1e3}.items()
    for spelling in ("{} m3", "{}m3", "{} m 3", "{} per m3")
}
_SHARES = {"ppm m": 1, "ppmm": 1, "ppm": 1, "ppmv": 1, "ppb": 1e-3, "ppbv": 1e-3, "percent": 1e4}
_SHARES |= {"umol mol": 1, "nmol mol": 1e-3}
_NOT_A_READING = re.compile(r"\b(sd|std|se|sigma|flag|status|delta|temp|background|bg)\b|err|unc")


def first_fix(files: SurveyFiles) -> list[float] | None:
    """The first log's first latitude and longitude, if it has any."""
    if files.settings.beams:
        columns = Columns(files.settings.beams, files.decimal, {})
    else:
        columns = _open(files, 0)
    if (fixes := _fixes(columns)) is None or not np.isfinite(fixes).all(axis=1).any():
        return None
    return fixes[np.isfinite(fixes).all(axis=1)][0].tolist()


def read_log(files: SurveyFiles, agent: int) -> tuple[Samples, list[str]]:
    """One agent's samples, and notes on how they were read."""
    columns, reflector = _open(files, agent), None
    path = columns.table.path
    if files.settings.beams:
        instrument, reflector = _beam(files, agent, columns)
        positions = np.tile(instrument, (len(columns.table.lines), 1))
    else:
        positions = _positions(columns, files)
    length = None if reflector is None else norm(reflector - positions[0])
    readings, as_mass, unit = _gas(columns, files, length)
    stamps = columns.stamps()
    winds, sigma = winds_for(columns, stamps, files, agent)

    wanted = in_window(columns, stamps, files.settings)
    if files.settings.beams:  # a path may show its background only while the leak is shut
        winds, wanted = np.where(wanted, winds, np.nan), np.ones_like(wanted)
    readings = np.where(wanted, readings, np.nan)
    rows, times = np.flatnonzero(np.isfinite(readings)), None
    if stamps and np.nanmax(stamps.seconds) > np.nanmin(stamps.seconds):
        order, seconds = _in_order(stamps)
        positions[order] = _bridged(positions[order], seconds)
        times = np.full(len(readings), np.nan)
        times[order], rows = seconds, order[np.isfinite(readings[order])]
    rows = rows[np.isfinite(positions[rows]).all(axis=1)]
    if len(rows) < FEWEST_ROWS:
        within = "" if wanted.all() else " between the start and the stop"
        fault = f"{len(rows)} rows{within} have a reading and a place, and it takes {FEWEST_ROWS}."
        raise InputError(f"{path}: {fault}")
    if missing := wanted.sum() - len(rows):
        columns.told.append(f"{missing:,} more rows lack a reading, a place or a time")
    vectors = np.column_stack([winds.real, winds.imag])[rows]
    times = None if times is None else times[rows]
    log = Samples(readings[rows], positions[rows], vectors, times, as_mass, unit, reflector, sigma)
    told = f"{Path(path).name}: {len(rows):,} rows; {'; '.join(columns.told)}."
    return log, [*columns.table.notes, told]


def _open(files: SurveyFiles, agent: int) -> Columns:
    chosen = files.settings.columns or {}
    return Columns(files.paths[agent], files.decimal, chosen)


def _gas(columns: Columns, files: SurveyFiles, beam: float | None) -> tuple[Array, float, str]:
    """The readings, the mg/m³ in one unit of them, and that unit."""
    column, gas = _gas_column(columns, files.gas.gas)
    readings, known = columns.numbers(column), _MASSES | _SHARES
    unit = words(files.settings.unit) if files.settings.unit else columns.unit(column, known)
    if unit is not None and unit not in known:
        raise SettingError("logs.unit", "must be ppm, ppb, %, ppm m, mg/m3, ug/m3 or g/m3.")
    guess = "" if unit else " (assumed; see --unit)"
    if unit is None:  # clean air has 2 ppm of methane
        unit = "ppb" if gas == "ch4" and 1500 < np.nanquantile(readings, 0.1) < 3000 else "ppm"
    if unit in ("ppm m", "ppmm"):
        if beam is None:
            raise InputError(
                f"{columns.table.path}: ppm·m is a sum along a path. Give its ends with --beams."
            )
        readings, unit = readings / beam, "ppm"
    as_mass = _MASSES.get(unit) or _SHARES[unit] * ppm_as_mass(replace(files.gas, gas=gas))
    of_gas = f" of {gas.upper()}" if unit in _SHARES else ""
    unit = unit.replace(" ", "/")
    columns.told.append(f"{columns.name(column)} in {unit}{of_gas}{guess}")
    return readings, as_mass, unit


def _gas_column(columns: Columns, wanted: str | None) -> tuple[int, str]:
    """The column, and the formula of its gas."""

    def named(*names: str) -> list[int]:
        pattern = rf"\b({'|'.join(re.escape(words(name)) for name in names)})(\b|vmr|ppm|ppb|dry)"
        return [
            column
            for column, name in enumerate(columns.words)
            if re.search(pattern, name)
            and not _NOT_A_READING.search(name)
            and not columns.table.is_empty(column)
        ]

    present = {formula: found for formula in GASES if (found := named(*spellings(formula)))}
    gas = spellings(wanted or "ch4")[0]
    if "gas" in columns.chosen:
        column = columns.table.find(columns.chosen["gas"])
        own = [formula for formula, found in present.items() if column in found]
        return column, own[0] if own and not wanted else gas
    if not wanted and len(present) == 1:
        (gas,) = present
    unnamed = named("concentration", "conc", "gas", "reading", "value") or named("ppm", "ppb", "c")
    unnamed = [c for c in unnamed if not any(c in found for found in present.values())]
    unnamed = [c for c in unnamed if not re.search("humid|h2o|voc", columns.words[c])]
    found = named(*spellings(gas)) or ([] if present else unnamed)
    if not found:
        fix = f"Choose one with --gas: {', '.join(present)}." if present else ""
        raise columns.lacks(wanted or "methane", fix or "Name it with --column gas=NAME.")
    # An analyser leaves the columns that it does not use at 0.
    varying = [column for column in found if len(set(columns.table.columns[column])) > 1]
    return (varying or found)[0], gas


def _fixes(columns: Columns) -> Array | None:
    """Latitudes and longitudes, unless the log has east and north by name."""
    latitude, longitude = columns.find("latitude"), columns.find("longitude")
    is_local = columns.find("east", guesses=1) is not None and "latitude" not in columns.chosen
    if latitude is None or longitude is None or is_local:
        return None
    fixes = np.column_stack([columns.numbers(latitude), columns.numbers(longitude)])
    fixes[~fixes.any(axis=1)] = np.nan  # a receiver without a fix
    if (np.abs(fixes) > 1e5).any():
        fixes /= 1e7  # as MAVLink has them
    for column, values, most in zip((latitude, longitude), fixes.T, (90, 360), strict=True):
        if (beyond := np.abs(values) > most).any():
            raise columns.table.error(column, int(beyond.argmax()), "is not in decimal degrees.")
    columns.told.append(f"place {columns.name(latitude)} and {columns.name(longitude)}")
    return fixes


def _positions(columns: Columns, files: SurveyFiles) -> Array:
    east, north, origin = columns.find("east"), columns.find("north"), files.origin
    if (fixes := _fixes(columns)) is not None:
        if not origin:
            raise InputError(
                f"{columns.table.path}: has latitudes, but the first log has no fix to tie them "
                "to. Give the place of east 0, north 0 with --origin LAT,LON."
            )
        places = Site(*origin).local(*fixes.T)
        places[np.isnan(fixes).any(axis=1)] = np.nan
        if (far := np.hypot(*places.T) > FARTHEST).any():
            raise InputError(
                f"{columns.table.path}, line {columns.table.lines[far.argmax()]}: is more than "
                f"{FARTHEST / 1e3:g} km from the origin, {origin}. Logs must be of one site."
            )
    elif east is not None and north is not None:
        places = np.column_stack([columns.numbers(column, LENGTHS) for column in (east, north)])
        columns.told.append(f"east {columns.name(east)} and north {columns.name(north)}")
    else:
        raise columns.lacks(
            "a place",
            "Name them with --column latitude=A --column longitude=B, or east and north; "
            "for an open path, give --beams.",
        )
    heights = np.broadcast_to(_heights(columns, files.settings.height), len(places))
    return np.column_stack([places, np.maximum(heights, 0)])


def _heights(columns: Columns, given: float | None) -> Array | float:
    if given is not None:
        columns.told.append(f"height {given:g} m, as given")
        return given
    if (column := columns.find("height")) is not None:
        columns.told.append(f"height {columns.name(column)}")
        return columns.numbers(column, LENGTHS)
    if (column := columns.find("altitude")) is not None:
        values = columns.numbers(column, LENGTHS)
        lowest, is_from_sea = np.nanmin(values), "sl" in columns.words[column]
        if lowest < 30 and not is_from_sea:
            columns.told.append(f"height {columns.name(column)}, taken as above the ground")
            return values
        if np.nanmedian(values) - lowest > 3:
            columns.told.append(f"height {columns.name(column)}, less its lowest value")
            return values - lowest
    columns.told.append(f"height {DEFAULT_HEIGHT:g} m (assumed; see --height)")
    return DEFAULT_HEIGHT


def _beam(files: SurveyFiles, agent: int, log: Columns) -> tuple[Array, Array]:
    """Logs go with reflectors by the number in their names, or else by their order."""
    assert files.settings.beams
    table = Columns(files.settings.beams, files.decimal, {})
    ends, paths = _positions(table, files), files.paths
    numbers = [int([*re.findall(r"\d{1,9}", Path(path).stem), 0][0]) for path in paths]
    if len(set(numbers)) < len(paths) or not all(0 < number < len(ends) for number in numbers):
        numbers = list(range(1, len(paths) + 1))
        if len(ends) != len(paths) + 1:
            raise InputError(
                f"{files.settings.beams}: has {len(ends)} rows, but {len(paths)} logs need one for "
                "the instrument and one for each reflector."
            )
    instrument, reflector = ends[[0, numbers[agent]]]
    if not (length := norm(reflector - instrument)) > 0:
        raise InputError(
            f"{files.settings.beams}: the instrument and reflector {numbers[agent]} each need a "
            "whole place, and not the same one."
        )
    log.told.append(f"an open path of {length:.1f} m to reflector {numbers[agent]}")
    return instrument, reflector


def _in_order(stamps: Stamps) -> tuple[Array, Array]:
    """The rows that have a time, and times that rise. A count that starts anew is a new flight."""
    rows = np.flatnonzero(np.isfinite(stamps.seconds))
    steps = np.diff(stamps.seconds[rows])
    if stamps.kind == "dates" or np.mean(steps < 0) > 0.1:
        rows = rows[stamps.seconds[rows].argsort(kind="stable")]
        steps = np.diff(stamps.seconds[rows])
    times = np.append(0, np.where(steps < -5, 600, np.maximum(steps, 0)).cumsum())
    # Rows with one stamp are spread over the time until the next.
    unique, first, counts = np.unique(times, return_index=True, return_counts=True)
    tick = float(np.median(np.diff(unique))) if len(unique) > 1 else 1.0
    room = np.minimum(np.diff(unique, append=np.inf), tick) / counts
    return rows, times + room.repeat(counts) * (np.arange(len(times)) - first.repeat(counts))


def _bridged(positions: Array, times: Array) -> Array:
    """A receiver may be slower than the gas sensor. Gaps of up to 3 s are filled in."""
    for values in positions.T:
        if (known := np.isfinite(values)).any():
            own = times[known]
            after = np.searchsorted(own, times).clip(max=len(own) - 1)
            short = (own[after] - own[np.maximum(after - 1, 0)] <= 3) & (times <= own[-1])
            fill = short & ~known & (times >= own[0])
            values[fill] = np.interp(times[fill], own, values[known])
    return positions
