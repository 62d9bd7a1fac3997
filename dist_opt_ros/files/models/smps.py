"""Two-stage programs in SMPS: a core, a time and a stoch file with one stem."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from math import prod
from pathlib import Path

import numpy as np

from dist_opt_ros.core import Array
from dist_opt_ros.errors import InputError
from dist_opt_ros.files.text import Line
from dist_opt_ros.optimize.problems.linear_program import LinearProgram
from .mps import OBJECTIVE, RHS, Core, Entries, read_core, records

MAX_SCENARIOS = 10_000
SUFFIXES = [(".cor", ".core", ".mps"), (".tim", ".time"), (".sto", ".stoch")]
_Choice = tuple[float, Entries, Line]


@dataclass(frozen=True)
class ScenarioSet:
    """A two-stage program. `chances` (scenarios,) sum to 1, and `build(k)` is scenario k's."""

    names: list[str]
    """Of the first-stage variables."""
    chances: Array
    build: Callable[[int], LinearProgram]


def read_smps(path: Path) -> ScenarioSet:
    """`path` is one of the files, or their folder."""
    core_file, time_file, stoch_file = _three_files(path)
    core = read_core(core_file)
    if not (core.columns and core.senses and OBJECTIVE in core.rows.values()):
        raise InputError(f"{core_file}: needs an objective row, other rows and columns.")
    first_columns, first_rows = _first_stage(time_file, core)
    groups = _read_stoch(stoch_file, core, first_rows)
    outcomes = list(product(*groups))

    def build(number: int) -> LinearProgram:
        changes = {at: value for _, entries, _ in outcomes[number] for at, value in entries.items()}
        return core.program(changes)

    chances = np.array([prod(chance for chance, _, _ in outcome) for outcome in outcomes])
    return ScenarioSet([*core.columns][:first_columns], chances / chances.sum(), build)


def check_chances(chances: list[float], line: Line) -> None:
    total = sum(chances)
    if min(chances) <= 0 or abs(total - 1) > 1e-3:
        raise line.error(f"probabilities must be above 0 and sum to 1. These sum to {total:g}.")


def _three_files(path: Path) -> list[Path]:
    folder, stem = (path, None) if path.is_dir() else (path.parent, path.stem)
    beside = [file for file in sorted(folder.glob("*")) if stem in (None, file.stem)]
    files = []
    for suffixes in SUFFIXES:
        kinds = ([file for file in beside if file.suffix.lower() == suffix] for suffix in suffixes)
        if len(found := next(filter(None, kinds), [])) != 1:
            fault = "several" if found else "no"
            raise InputError(
                f"{path}: has {fault} {suffixes[0]} files. Name one of the three files of an SMPS "
                "problem, or a folder with a ScenarioStructure.dat."
            )
        files += found
    return files


def _first_stage(path: Path, core: Core) -> tuple[int, int]:
    """Its numbers of columns and of rows."""
    starts = []
    for heading, line, words in records(path, ["TIME", "NAME", "PERIODS"]):
        if "EXPLICIT" in heading[1:]:
            raise line.error(
                "explicit periods are not supported. Give each one's first column and row."
            )
        if not words:
            continue
        if heading[0] != "PERIODS" or len(words) != 3:
            raise line.error("a period is its first column, its first row and its name.")
        ((row, _),) = core.pairs(line, [words[1], "0"])
        starts.append((core.column(line, words[0]), row, line))
        if len(starts) > 2:
            raise line.error("only two stages are supported.")
    if len(starts) < 2:
        raise InputError(f"{path}: has fewer than two periods.")
    columns, rows, line = starts[1]
    if not columns or rows == OBJECTIVE:
        raise line.error("the second stage must begin after the first.")
    with_later_column = (row for row, column in core.entries if column >= columns)
    if any(0 <= row < rows and core.senses[row] != "N" for row in with_later_column):
        raise line.error("a row of the first stage has a column of the second.")
    return columns, rows


def _read_stoch(path: Path, core: Core, first_rows: int) -> list[list[_Choice]]:
    """Independent groups of choices."""
    groups: dict[object, list[_Choice]] = {}
    named: dict[str, Entries] = {"ROOT": {}}
    current: Entries | None = None

    def changes(line: Line, words: list[str]) -> Entries:
        rhs_names = "RHS", core.sets.get("RHS", "").upper()
        is_side = words[0] not in core.columns and words[0].upper() in rhs_names
        column = RHS if is_side else core.column(line, words[0])
        entries = {(row, column): value for row, value in core.pairs(line, words[1:])}
        if any(0 <= row < first_rows for row, _ in entries):
            raise line.error("a row of the first stage cannot be random.")
        return entries

    sections = ["STOCH", "NAME", "SCENARIOS", "INDEP", "BLOCKS"]
    for (section, *kind), line, words in records(path, sections):
        if not words:
            current = None
            if section not in ("STOCH", "NAME") and not set(kind) <= {"DISCRETE", "REPLACE"}:
                given = " ".join(kind)
                raise line.error(f"{given} is not supported: only DISCRETE values that replace.")
        elif section == "INDEP":
            if len(words) not in (4, 5):
                raise line.error("a column, a row, a value, a period and a probability are due.")
            entries = changes(line, words[:3])
            groups.setdefault(tuple(entries), []).append((line.value(words[-1]), entries, line))
        elif section == "SCENARIOS" and words[0].upper() == "SC":
            if len(words) not in (4, 5) or (parent := words[2].strip("'")) not in named:
                raise line.error(
                    "a scenario is SC, its name, ROOT or an earlier one, a probability and a "
                    "period. Names have no spaces."
                )
            if words[1] in named:
                raise line.error(f"the scenario {words[1]} is given twice.")
            current = named[words[1]] = dict(named[parent])
            groups.setdefault(section, []).append((line.value(words[3]), current, line))
        elif section == "BLOCKS" and words[0].upper() == "BL":
            if len(words) not in (3, 4):
                raise line.error("a block is BL, its name, a period and a probability.")
            choices = groups.setdefault((section, words[1]), [])
            current = dict(choices[0][1]) if choices else {}  # later ones list only what differs
            choices.append((line.value(words[-1]), current, line))
        elif current is None:
            raise line.error("a value comes before any scenario or block.")
        else:
            current |= changes(line, words)
    for choices in groups.values():
        check_chances([chance for chance, _, _ in choices], choices[-1][2])
    if (count := prod(map(len, groups.values()))) > MAX_SCENARIOS:
        raise InputError(
            f"{path}: has {count:,} scenarios, past the limit of {MAX_SCENARIOS:,}. Sample them."
        )
    return list(groups.values())
