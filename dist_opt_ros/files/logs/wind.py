"""The wind at each row of a log: from its own columns, from a second table, or from options."""

import numpy as np

from dist_opt_ros.core import Array
from dist_opt_ros.errors import InputError, SettingError
from .columns import ANGLES, SPEEDS, Columns
from .settings import SurveyFiles
from .stamps import DAY, Stamps

GALE = 20.0
"""m/s. A column that is often above this holds a vehicle's own speed, or a fault."""
PAUSE = 120.0
"""Seconds without a row that part two flights, or that a wind reading does not bridge."""
_COMPASS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW".split()  # noqa: SIM905


def winds_for(
    log: Columns, stamps: Stamps | None, files: SurveyFiles, agent: int
) -> tuple[Array, float | None]:
    """As east + i north, NaN where it is unknown; and σθ in radians, if a column has it."""
    settings, rows = files.settings, len(log.table.lines)
    given = settings.wind_speed, settings.wind_from
    if None not in given:
        log.told.append(f"wind {given[0]:g} m/s from {given[1]:g}°, as given")
        return np.full(rows, _velocity(*given)), None
    source = log
    if settings.wind:
        paths = settings.wind if isinstance(settings.wind, list) else [settings.wind]
        own = {role: name for role, name in log.chosen.items() if role.startswith("wind")}
        source = Columns(paths[agent % len(paths)], files.decimal, own)
    winds, sigma = _read(source, *given), source.find("wind_sigma")
    if source is not log:
        if winds is None:
            raise source.lacks("wind", "Name them: --column wind_speed=A --column wind_from=B.")
        winds = _matched(winds, source, stamps, rows)
        log.told.append(f"from {source.table.path.rpartition('/')[2]}: {', '.join(source.told)}")
    if winds is None:
        if given != (None, None):
            missing = "wind_from" if given[1] is None else "wind_speed"
            raise SettingError(f"logs.{missing}", f"is missing too, as {log.table.path} has none.")
        log.told.append("no wind")
        return np.full(rows, np.nan, complex), None
    if sigma is None:
        return winds, None
    log.told.append(f"σθ {source.name(sigma)}")
    degrees = source.numbers(sigma, ANGLES)
    return winds, float(np.radians(np.median(degrees[degrees > 0]))) if any(degrees > 0) else None


def _velocity(speed: Array | float | None, bearing: Array | float | None) -> Array:
    return -1j * np.asarray(speed) * np.exp(-1j * np.radians(np.asarray(bearing)))


def _read(source: Columns, speed: float | None, bearing: float | None) -> Array | None:
    roles = ["wind_speed", "wind_from", "wind_to", "wind_east", "wind_north"]
    speed_at, from_at, to_at, east_at, north_at = map(source.find, roles)
    bearing_at, rows = to_at if from_at is None else from_at, len(source.table.lines)
    speeds: Array | float | None = speed
    bearings: Array | float | None = bearing
    is_polar = None not in (speed_at, bearing_at) and "wind_east" not in source.chosen
    if east_at is not None and north_at is not None and not is_polar:
        used = f"wind {source.name(east_at)} and {source.name(north_at)}"
        vectors = source.numbers(east_at, SPEEDS) + 1j * source.numbers(north_at, SPEEDS)
        speeds = np.abs(vectors) if speed is None else speed
        bearings = 270 - np.degrees(np.angle(vectors)) if bearing is None else bearing
        used += " as blowing to the east and north"
    else:
        used = "wind"
        if speed is None and speed_at is not None:
            speeds, used = source.numbers(speed_at, SPEEDS), f"{used} {source.name(speed_at)}"
        if bearing is None and bearing_at is not None:
            bearings = _bearings(source, bearing_at) + 180 * (from_at is None)
            used += f" {'to' if from_at is None else 'from'} {source.name(bearing_at)}"
    if speeds is None or bearings is None:
        return None
    winds = np.broadcast_to(_velocity(speeds, bearings), rows)
    is_chosen = speed is not None or any(role.startswith("wind") for role in source.chosen)
    if np.mean(np.abs(winds) > GALE) > 0.1 and not is_chosen:
        source.told.append(f"not the {used}, which is often above {GALE:g} m/s")
        return None
    source.told.append(used)
    return winds if np.isfinite(winds).any() else None


def _bearings(source: Columns, column: int) -> Array:
    cells = [cell.upper() for cell in source.table.columns[column]]
    if any(cell in _COMPASS for cell in cells):
        return np.array([22.5 * _COMPASS.index(c) if c in _COMPASS else np.nan for c in cells])
    return source.numbers(column, ANGLES)


def _matched(winds: Array, source: Columns, stamps: Stamps | None, rows: int) -> Array:
    own = source.stamps()
    times = _on_the_logs_clock(own, stamps) if own and stamps and len(winds) > 1 else None
    if times is None or stamps is None:
        source.told.append("as one mean, since the times cannot be matched")
        return np.full(rows, np.nanmean(winds))
    known = np.flatnonzero(np.isfinite(times) & np.isfinite(winds))
    known = known[times[known].argsort(kind="stable")]
    times, winds, wanted = times[known], winds[known], stamps.seconds
    after = np.searchsorted(times, wanted).clip(1, len(times) - 1)
    gaps = np.abs(times[np.array([after - 1, after])] - wanted).min(axis=0)
    near = gaps <= max(PAUSE, np.median(np.diff(times)))
    if not near.any():
        raise InputError(
            f"{source.table.path}: its times are {np.nanmin(gaps) / 3600:.2g} h or more from the "
            "log's. Are both of the same day, and in the same time zone?"
        )
    return np.where(near, np.interp(wanted, times, winds), np.nan)


def _on_the_logs_clock(own: Stamps, log: Stamps) -> Array | None:
    times, start = own.seconds, np.nanmin(log.seconds)
    if "elapsed time" not in (own.kind, log.kind):
        days = np.round((np.nanmedian(log.seconds) - np.nanmedian(times)) / DAY)
        return times if own.kind == log.kind else times + DAY * days
    if own.kind != "elapsed time":
        return None
    flights = np.cumsum(np.diff(times, prepend=times[0]) < 0)
    if log.kind == "elapsed time":
        return None if flights[-1] or (np.diff(log.seconds) < 0).any() else times
    # The wind's clock starts anew with each flight.
    rising = np.sort(log.seconds[np.isfinite(log.seconds)])
    starts = rising[np.diff(rising, prepend=start - 2 * PAUSE) > PAUSE]
    return times + starts[flights] if len(starts) == flights[-1] + 1 else None
