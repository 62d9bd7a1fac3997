"""The scenario section for recorded survey logs."""

from dataclasses import dataclass

from dist_opt_ros.core.gases import GasSettings
from dist_opt_ros.core.keys import COLUMN, TEXT, either, key, list_of, number, record

ROLES = ["gas", "time", "latitude", "longitude", "east", "north", "height"]
ROLES += ["wind_speed", "wind_from", "wind_east", "wind_north", "wind_sigma"]


@dataclass(frozen=True)
class LogSettings:
    """The section `logs`: what a recorded survey's files do not say themselves."""

    columns: dict[str, str | int] | None = key(None, record([], **dict.fromkeys(ROLES, COLUMN)))
    """The column of each role, by its name or number. Null recognises them."""
    unit: str | None = key(None, TEXT)
    """Of the gas: ppm, ppb, %, mg/m3, ug/m3 or g/m3. Null takes the column's."""
    height: float | None = key(None, number(0, 1e4))
    """Of the sensor above the ground, m. Null takes the log's, or 2."""
    wind: str | list[str] | None = key(None, either(TEXT, list_of(TEXT)), is_path=True)
    """A table of the wind for all logs, or one for each."""
    wind_speed: float | None = key(None, number(0, 60))
    """m/s, in place of any that is logged."""
    wind_from: float | None = key(None, number(-360, 360))
    """Degrees clockwise from north, in place of any that is logged."""
    beams: str | None = key(None, TEXT, is_path=True)
    """Open paths: a table of the instrument's place, and then of each reflector's."""
    start: float | str | None = key(None, either(number(0), TEXT))
    """Skip rows before this: a time of day, or seconds into a log."""
    stop: float | str | None = key(None, either(number(0), TEXT))
    """Skip rows after this."""


@dataclass(frozen=True)
class SurveyFiles:
    """A survey's logs, one for each agent, and how to read them."""

    paths: list[str]
    settings: LogSettings
    decimal: str
    gas: GasSettings
    origin: list[float] | None
    """Latitude and longitude of east 0, north 0."""
