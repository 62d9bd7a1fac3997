"""Which column of a log is what, and in which unit."""

import re
import unicodedata
from collections.abc import Mapping

import numpy as np

from dist_opt_ros.core import Array
from dist_opt_ros.errors import InputError
from dist_opt_ros.files.tables.table import Table
from .stamps import Stamps, read_stamps

LENGTHS = {"ft": 0.3048, "feet": 0.3048, "km": 1e3, "cm": 1e-2, "mm": 1e-3}
LENGTHS |= dict.fromkeys(["m", "meter", "meters", "metre", "metres"], 1.0)
SPEEDS = dict.fromkeys(["km h", "kmh", "kph", "kmph"], 1 / 3.6) | {"mph": 0.44704, "cm s": 0.01}
SPEEDS |= dict.fromkeys(["kt", "kts", "kn", "knot", "knots"], 1852 / 3600)
SPEEDS |= dict.fromkeys(["m s 1", "m s", "ms 1", "ms", "mps"], 1.0)
ANGLES = dict.fromkeys(["deg", "degree", "degrees"], 1.0) | {"rad": 180 / np.pi}
_UNIT = "|".join([*SPEEDS, *LENGTHS, *ANGLES, "e7", "dd"])

_WHERE = r"(?:(?:gps|gnss|abs|pos|position|local|utm|uav|drone|enu|pose|field|osd|global) )*"
_WIND = r"(?:(?:true|avg|mean) )?wind ?"
# Each role's names, the most telling first.
_NAMES = {
    "latitude": [_WHERE + r"lat(?:itude)?"],
    "longitude": [_WHERE + r"(?:lon|long|lng|longitude)"],
    "east": [_WHERE + r"(?:x )?east(?:ing)?", _WHERE + r"[xe](?: pos| position)?"],
    "north": [_WHERE + r"(?:y )?north(?:ing)?", _WHERE + r"[yn](?: pos| position)?"],
    "height": [r".*\b(?:agl|above ground|above takeoff)\b.*|rel(?:ative)? alt.*|alt\w* rel\w*"],
    "altitude": [_WHERE + r"(?:alt|altitude)(?: \w+)?"],
    "wind_speed": [_WIND + r"(?:speed|spd|velocity|vel)(?: avg)?|ws|wspd", _WIND.strip(" ?")],
    "wind_from": [_WIND + r"(?:from|dir|direction|bearing)(?: from| avg)?|wd|wdir"],
    "wind_to": [_WIND + r"(?:dir |direction )?(?:to|towards?)"],
    "wind_east": [_WIND + r"(?:e|east|eastward|u|x)|(?:u|eastward) wind", "u"],
    "wind_north": [_WIND + r"(?:n|north|northward|v|y)|(?:v|northward) wind", "v"],
    "wind_sigma": [r"(?:wind|wd) ?(?:dir |direction )?(?:sigma|std|sd|sdev)|sigma (?:theta|a)"],
    "time": [
        r"(?:unix |epoch |gps |utc )?(?:date ?)?time ?(?:stamp)?(?: \w+){0,2}|epoch|utc|stamp",
        r".*(?:time|stamp|elapsed|zeit).*|(?:t|secs?|seconds|millis)(?: \w+)?",
    ],
    "date": [r"(?:gps |utc )?(?:date|datum|day)(?: \w+){0,3}"],
}
_NAMES["height"].append(_WHERE + r"(?:sensor |inlet )?(?:height|z|up)")
_MISSING = [-9999.0, -999.0, -999.9, -99.99]
"""What loggers write for no value."""


def words(text: str) -> str:
    """In lower case, with single spaces for all that is no letter or digit."""
    text = unicodedata.normalize("NFKC", text).replace("%", " percent ").replace("°", " deg ")
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).replace("μ", "u")
    return " ".join(re.findall(r"[a-z0-9]+", text.casefold()))


class Columns:
    """`chosen` are the user's own choices by role. `told` collects how the table was read."""

    def __init__(self, path: str, decimal: str, chosen: Mapping[str, str | int]) -> None:
        self.table, self.chosen = Table(path, decimal, units_in_cells=True), chosen
        self.table.names = [name.strip("\"' ") for name in self.table.names]
        self.words = [words(name) for name in self.table.names]
        self.told: list[str] = []

    def find(self, role: str, guesses: int = 9) -> int | None:
        if role in self.chosen:
            return self.table.find(self.chosen[role])
        bare = [re.sub(rf"( in)? (?:{_UNIT})$", "", name) for name in self.words]
        for pattern in _NAMES[role][:guesses]:
            for column, name in enumerate(bare):
                if re.fullmatch(pattern, name) and not self.table.is_empty(column):
                    return column
        return None

    def name(self, column: int) -> str:
        return f"'{self.table.names[column]}'"

    def unit(self, column: int, known: Mapping[str, float]) -> str | None:
        if " and " in (own := self.table.units[column]):
            raise InputError(f"{self.table.path}: {self.name(column)} mixes {own}. Use one unit.")
        label = f" {self.words[column]} {words(own)} "
        return next((unit for unit in known if f" {unit} " in label), None)

    def numbers(self, column: int, known: Mapping[str, float] | None = None) -> Array:
        """In metres, m/s or degrees. NaN where one is missing."""
        values = self.table.numbers(column, gaps=True)
        values = np.where(np.isin(values, _MISSING), np.nan, values)
        unit = self.unit(column, known) if known else None
        if known and unit and known[unit] != 1:
            self.told.append(f"{self.name(column)} in {unit.replace(' ', '/')}")
            values = values * known[unit]
        return values

    def stamps(self) -> Stamps | None:
        column, dates = self.find("time"), self.find("date")
        if column is None and dates is not None and ":" in self.table.columns[dates][0]:
            column = dates
        if column is None:
            return None
        label = f"{self.words[column]} {words(self.table.units[column])}".split()
        stamps = read_stamps(self.table, column, label, dates)
        self.told.append(f"{self.name(column)} as {stamps.kind}")
        return stamps

    def lacks(self, what: str, fix: str) -> InputError:
        names = ", ".join(self.table.names[:30])[:500]
        return InputError(f"{self.table.path}: no column looks like {what}. {fix} It has: {names}.")
