"""Numbers as they are spelt in tables: with a decimal point or comma, and maybe in groups."""

import re
from math import nan

MISSING = {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "?"}

_LOOKALIKES = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'"}
)
_PATTERNS = {
    style: re.compile(
        rf"[-+]?(?=[{mark}]?\d)(\d*|[1-9]\d{{0,2}}([{group} ']\d{{3}})+)"
        rf"([{mark}]\d*)?([eE][-+]?\d+)?",
        re.ASCII,
    )
    for style, mark, group in [("point", ".", ","), ("comma", ",", ".")]
}
_TO_PYTHON = {"point": str.maketrans("", "", ", '"), "comma": str.maketrans(",", ".", ". '")}


def is_missing(cell: str) -> bool:
    """Whether the cell is empty, or stands for no value as NaN, n/a or - do."""
    return cell.casefold() in MISSING


def is_number(cell: str) -> bool:
    return bool(readings(cell)) and not is_missing(cell)


def readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark that fits it. A missing value is NaN under both."""
    if is_missing(cell):
        return dict.fromkeys(_PATTERNS, nan)
    # Spreadsheets guard a cell against reformatting as '1.5 or ="1.5".
    cell = cell.translate(_LOOKALIKES).lstrip("='").strip('"')
    return {
        style: float(cell.translate(_TO_PYTHON[style]))
        for style, pattern in _PATTERNS.items()
        if pattern.fullmatch(cell)
    }


def marks_in(cells: list[str]) -> set[str]:
    """The decimal marks that some cell can only be read with."""
    spelt = (readings(cell) for cell in set(cells) if "," in cell or "." in cell)
    return {style for values in spelt if len(values) == 1 for style in values}
