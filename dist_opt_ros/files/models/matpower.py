"""The loads and generators of a MATPOWER case file. It is read as data, and never run."""

import re
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from dist_opt_ros.core import Array
from dist_opt_ros.errors import InputError
from dist_opt_ros.files.text import Line, read_lines

_COLUMNS = {"bus": 3, "gen": 10, "gencost": 5}
"""The tables that are used, and the least width of each."""
_ISOLATED = 4
_NO_TABLE = re.compile(r"function\b.*|(end|return)\b[;\s]*|\w+\.([\w.]+)\s*=[^;]*[;\s]*")
_SAVECASE = "MATPOWER's savecase"
_Row = tuple[Line, list[float]]


@dataclass(frozen=True)
class PowerUnit:
    """A generator. Above `least` MW, it fills segments in which its marginal cost is linear."""

    number: int
    bus: int
    least: float
    least_cost: float
    segments: Array
    """(segments, 3): a width in MW, and the marginal cost at the start and at the end."""

    def fill(self, price: Array) -> Array:
        """MW (..., segments) in each segment, for each price (...) per MWh."""
        width, first, last = self.segments.T
        above = price[..., None] - first
        return width * np.clip(above / np.maximum(last - first, 1e-300), 0, 1)

    def cost(self, fill: Array) -> float:
        """Per hour, with `fill` (segments,) MW above the least output."""
        width, first, last = self.segments.T
        return self.least_cost + float(fill @ (first + (last - first) * fill / (2 * width)))


@dataclass(frozen=True)
class GridCase:
    loads: list[float]
    units: list[PowerUnit]
    """Those in service."""


def read_case(path: Path) -> GridCase:
    """The loads and the generators that are in service, in MW, with costs in money per hour."""
    tables = _tables(read_lines(path))
    if missing := [f"mpc.{name}" for name in _COLUMNS if not tables.get(name)]:
        names = " and no ".join(missing)
        raise InputError(f"{path}: has no {names}. Give a MATPOWER case with costs.")
    generators, costs = tables["gen"], tables["gencost"]
    count = len(generators)
    if len(costs) not in (count, 2 * count):  # the latter has reactive costs too
        raise costs[-1][0].error(f"mpc.gencost has {len(costs)} rows for {count} generators.")
    live = {row[0]: row[1] != _ISOLATED for _, row in tables["bus"]}
    units = []
    for number, ((line, row), cost) in enumerate(zip(generators, costs, strict=False), 1):
        bus, status, most, least = row[0], *row[7:10]
        if bus not in live:
            raise line.error(f"the generator is at bus {bus:g}, which mpc.bus does not list.")
        if status > 0 and live[bus]:
            if not -1e9 < least <= most < 1e9:
                limits = f"Pmin {least:g} and Pmax {most:g}"
                raise line.error(f"{limits} must be finite, and in that order.")
            units.append(PowerUnit(number, int(bus), least, *_cost(cost, least, most)))
    for line, row in tables["bus"]:
        line.value(str(row[2]))
    return GridCase([row[2] for _, row in tables["bus"] if live[row[0]]], units)


def _tables(lines: list[Line]) -> dict[str, list[_Row]]:
    tables: dict[str, list[_Row]] = {}
    name, opened, pending, in_comment = "", None, "", False
    for line in lines:
        if line.text.strip() in ("%{", "%}") or in_comment:
            in_comment = line.text.strip() != "%}"
            continue
        text = re.sub(r"'[^']*'|\"[^\"]*\"|([%#].*)", lambda m: "" if m[1] else "0", line.text)
        if "..." in text:
            pending += text.partition("...")[0] + " "
            continue
        text, pending = (pending + text).strip(), ""
        while text:
            if opened:
                body, *closed = re.split(r"[\]}]", text, maxsplit=1)
                if re.search(r"\w\s*=", body):
                    raise opened.error(f"mpc.{name} is not closed before line {line.number}.")
                if name in _COLUMNS:
                    rows = (row.replace(",", " ").split() for row in body.split(";"))
                    tables[name] += [_row(line, name, row, tables[name]) for row in rows if row]
                text, opened = ("".join(closed).lstrip(" \t;"), None) if closed else ("", opened)
            elif start := re.match(r"\w+\.([\w.]+)\s*=\s*[\[{]", text):
                name, opened, text = start[1], line, text[start.end() :]
                tables[name] = []
            elif plain := _NO_TABLE.match(text):
                if (key := plain[2]) in _COLUMNS:
                    raise line.error(f"mpc.{key} is computed. Write it out with {_SAVECASE}.")
                text = text[plain.end() :]
            else:
                fault = f"'{text[:40]}' is no table, and code is not run."
                raise line.error(f"{fault} Write the case with {_SAVECASE}.")
    if opened:
        raise opened.error(f"mpc.{name} is never closed. Is the file cut short?")
    return tables


def _row(line: Line, table: str, words: list[str], before: list[_Row]) -> _Row:
    due = len(before[0][1]) if before else max(len(words), _COLUMNS[table])
    if len(words) != due and (table != "gencost" or len(words) < _COLUMNS[table]):
        raise line.error(f"this row of mpc.{table} has {len(words)} numbers, where {due} are due.")
    return line, [line.value(word, infinite=table != "gencost") for word in words]


def _cost(cost: _Row, least: float, most: float) -> tuple[float, Array]:
    """The cost at `least` MW, and the segments above it."""
    line, (model, _, _, count, *values) = cost
    due = count * (2 if model == 1 else 1)
    if model not in (1, 2) or count != int(count) or not 1 <= due <= len(values):
        raise line.error("a cost is model 1 with n points, or model 2 with n coefficients.")
    values = values[: int(due)]
    if model == 2:
        if any(values[:-3]):
            raise line.error("only costs up to quadratic are supported.")
        marginal = np.polyval(np.polyder([0, *values]), [least, most])
        at_least, segments = np.polyval(values, least), [[most - least, *marginal]]
    else:
        power, dollars = np.array(values[::2]), np.array(values[1::2])
        if len(power) < 2 or (np.diff(power) <= 0).any():
            raise line.error("a piecewise cost needs two or more points, in rising order of MW.")
        slopes = np.diff(dollars) / np.diff(power)
        ends = np.clip([least, *power[1:-1], most], least, most)  # the outer pieces are extended
        at_least = np.max(dollars[:-1] + slopes * (least - power[:-1]))
        segments = [[b - a, s, s] for (a, b), s in zip(pairwise(ends), slopes, strict=True)]
    rows = np.array(segments)
    if (np.diff(rows[:, 1:].ravel()) < -1e-9 * np.abs(rows[:, 1:]).max()).any():
        raise line.error("the marginal cost falls, so the cost is not convex.")
    return float(at_least), rows[rows[:, 0] > 0]
