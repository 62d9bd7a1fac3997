"""The one reader of users' tables."""

import csv
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from dist_opt_ros.core import Array
from dist_opt_ros.core.keys import key, one_of
from dist_opt_ros.errors import InputError, suggestion
from dist_opt_ros.files.text import read_text
from . import numerals
from .layout import SAMPLE_ROWS, Layout, find_layout

MAX_MEGABYTES = 100
LARGEST = 1e100
"""Squares and sums of larger numbers could overflow."""
_UNIT_IN_CELL = re.compile(
    r"""((?:^|[,;\t|])[ \xa0"]*[-+]?[\d.,]*\d)[ \xa0]?"""
    r"(°|º|deg|m/s|km/h|mph|kts?|kn|pp[mb]|[mµu]g/m[3³]|m|ft)"
    r"""(?=[ \xa0"]*(?:[,;\t|]|$))""",
    re.MULTILINE,
)


@dataclass(frozen=True)
class TableSettings:
    """The section `tables`."""

    decimal: str = key("auto", one_of("auto", "point", "comma"))
    """The decimal mark, for a table in which every number could be read both ways."""


class Table:
    """Named columns of text. Only those asked for become numbers; the rest may hold anything."""

    def __init__(self, path: str, decimal: str = "auto", units_in_cells: bool = False) -> None:
        self.path, self._decimal = path, decimal
        text = read_text(Path(path), MAX_MEGABYTES)
        bare = _UNIT_IN_CELL.sub(r"\1", text) if units_in_cells else text
        layout = find_layout(bare, path)
        units = layout.units if bare == text else _units_in_cells(text, layout)
        self.notes, self._delimiter = layout.notes, layout.delimiter
        self.lines = [row.line for row in layout.rows]
        names = layout.names or [str(i + 1) for i in range(len(layout.rows[0].cells))]
        for row in layout.rows:
            if len(row.cells) > len(names):
                raise InputError(
                    f"{path}, line {row.line}: has {len(row.cells)} cells, but there are "
                    f"{len(names)} columns. Name every column, and quote cells that hold a "
                    f"'{layout.delimiter}'."
                )
        padded = (row.cells + [""] * (len(names) - len(row.cells)) for row in layout.rows)
        self.names: list[str] = []
        self.columns: list[list[str]] = []
        self.units: list[str] = []
        """From a row of units, or from the cells. One in a column's name stays there."""
        for number, (name, cells) in enumerate(zip(names, zip(*padded, strict=True), strict=True)):
            unnamed = not name or re.fullmatch(r"Unnamed: \d+", name)
            if unnamed and not self.columns and _counts_rows(cells):
                self.notes.append(f"{path}: the unnamed first column was left out as row numbers.")
            elif any(cells) or not unnamed:
                self.names.append(" ".join(name.split()) or str(number + 1))
                self.columns.append(list(cells))
                self.units.append(units[number] if number < len(units) else "")

    def find(self, wanted: str | int) -> int:
        """A column by its name in any letter case, with or without its unit, or by its number."""
        name = str(wanted)
        for spelling in (str, _folded, plain_name):
            found = [i for i, own in enumerate(self.names) if spelling(own) == spelling(name)]
            if (count := len(found)) > 1:
                raise InputError(f"{self.path}: {count} columns are named '{name}'. Rename one.")
            if found:
                return found[0]
        if re.fullmatch(r"-?[0-9]{1,9}", name) and 0 < abs(int(name)) <= len(self.names):
            return int(name) - 1 if int(name) > 0 else len(self.names) + int(name)
        hint = suggestion(name, self.names)
        raise InputError(f"{self.path}: there is no column '{name}'. {hint}")

    def others(self, left_out: Iterable[str | int]) -> list[int]:
        """The indices of all columns but those named."""
        return sorted(set(range(len(self.names))) - set(map(self.find, left_out)))

    def is_empty(self, column: int) -> bool:
        return all(map(numerals.is_missing, self.columns[column]))

    def is_text(self, column: int) -> bool:
        return not any(map(numerals.is_number, self.columns[column][:SAMPLE_ROWS]))

    def numbers(self, column: int, ignore_key: str = "", gaps: bool = False) -> Array:
        """The column's values (rows,): finite, or with `gaps` NaN where one is missing.

        `ignore_key` is how a user could leave the column out.
        """
        cells = self.columns[column]
        values = self._plain_numbers(column)
        if values is None:
            mark = self._decimal_mark(column)
            values = np.array([self._number(column, row, mark) for row in range(len(cells))])
        bad = ~(np.abs(values) <= LARGEST)
        if gaps:
            bad[bad] = [not numerals.is_missing(cells[row]) for row in np.flatnonzero(bad)]
        if bad.any():
            row = int(bad.argmax())
            fault = f"'{cells[row][:40]}' is not a finite number" if cells[row] else "is empty"
            if np.isfinite(values[row]):
                fault = f"{cells[row]} is past the limit of {LARGEST:g}"
            fix = "Mend the cell or delete the row."
            if ignore_key and self.is_text(column):
                setting = f"{ignore_key}=['{self.names[column]}']"
                fix = f'To leave the column out, use --set "{setting}".'
            raise self.error(column, row, f"{fault}. {fix}")
        return values

    def error(self, column: int, row: int, fault: str) -> InputError:
        place = f"line {self.lines[row]} (row {row + 1}), column '{self.names[column]}'"
        return InputError(f"{self.path}, {place}: {fault}")

    def _plain_numbers(self, column: int) -> Array | None:
        """The fast way, for a column that Python reads right."""
        text = "".join(self.columns[column])
        if "_" not in text and ("." not in text or self._decimal_mark(column) == "point"):
            with suppress(ValueError):
                return np.array(self.columns[column], dtype=float)
        return None

    def _decimal_mark(self, column: int) -> str | None:
        if self._decimal != "auto":
            return self._decimal
        cells = self.columns[column]
        marks = numerals.marks_in(cells[:SAMPLE_ROWS]) or self._marks
        if not marks and self._delimiter != ";" and "," not in "".join(cells):
            return "point"
        marks = marks or numerals.marks_in(cells)
        return next(iter(marks)) if len(marks) == 1 else None

    @cached_property
    def _marks(self) -> set[str]:
        return numerals.marks_in([cell for cells in self.columns for cell in cells[:SAMPLE_ROWS]])

    def _number(self, column: int, row: int, mark: str | None) -> float:
        cell = self.columns[column][row]
        values = numerals.readings(cell)
        if mark in values:
            return values[mark]
        if not values or numerals.is_missing(cell) or self._decimal != "auto":
            return np.nan
        if len(set(values.values())) > 1:
            fault = f"'{cell}' could be {values['point']:g} or {values['comma']:g}"
            fix = "Say which with --set tables.decimal=point or --set tables.decimal=comma."
            raise self.error(column, row, f"{fault}. {fix}")
        return next(iter(values.values()))


def plain_name(name: str) -> str:
    """A column's name without its letter case, spacing, or a unit in brackets."""
    return re.sub(r"[\s_-]+", "_", re.sub(r"\s*[(\[].*[)\]]$", "", _folded(name)))


def _units_in_cells(text: str, layout: Layout) -> list[str]:
    """A column with several gets them all, joined by ' and '."""
    lines, found = text.split("\n"), [set[str]() for _ in layout.names or ()]
    data_lines = (lines[row.line - 1] for row in layout.rows)
    for cells in csv.reader(data_lines, delimiter=layout.delimiter):
        for units, cell in zip(found, cells, strict=False):
            units.update(match[2] for match in _UNIT_IN_CELL.finditer(cell))
    return [" and ".join(sorted(units)) for units in found]


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _counts_rows(cells: tuple[str, ...]) -> bool:
    return all(cell.isdigit() for cell in cells) and len(set(cells)) == len(cells)
