"""The sections of MPS-like files, and the core file of SMPS. Names may hold no spaces."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from math import inf
from pathlib import Path

import numpy as np
from scipy.sparse import csr_matrix

from dist_opt_ros.files.text import Line, read_lines
from dist_opt_ros.optimize.problems.linear_program import LinearProgram

OBJECTIVE, RHS = -1, -1
"""The row of the costs, and the column of the right-hand sides."""
Entries = dict[tuple[int, int], float]


def records(path: Path, sections: list[str]) -> Iterator[tuple[list[str], Line, list[str]]]:
    """Each data line's words, after those of its section's heading. A heading has none."""
    heading: list[str] = []
    for line in (lines := read_lines(path)):
        words = line.text.split()
        if not words or line.text.lstrip().startswith("*"):
            continue
        if words[0].upper() == "ENDATA":
            if rest := [r for r in lines[line.number :] if r.text.strip()[:1] not in ("", "*")]:
                raise rest[0].error("there is more after ENDATA.")
            return
        if not line.text[0].isspace():
            if (heading := [word.upper() for word in words])[0] not in sections:
                name, known = words[0][:30], ", ".join(sections)
                raise line.error(f"the section {name} is not supported. These are: {known}.")
            words = []
        elif not heading:
            raise line.error("data comes before any section.")
        yield heading, line, words
    raise lines[-1].error("the file ends without ENDATA. Is it cut short?")


@dataclass
class Core:
    rows: dict[str, int] = field(default_factory=dict)
    senses: list[str] = field(default_factory=list)
    columns: dict[str, int] = field(default_factory=dict)
    entries: Entries = field(default_factory=dict)
    ranges: dict[int, float] = field(default_factory=dict)
    variables: list[list[float]] = field(default_factory=list)
    """Each one's lower and upper bound, and whether it is an integer."""
    sets: dict[str, str] = field(default_factory=dict)
    """The name of the one set of each of RHS, RANGES and BOUNDS."""

    def pairs(self, line: Line, words: list[str]) -> Iterator[tuple[int, float]]:
        """Rows with their values."""
        if len(words) not in (2, 4):
            raise line.error("a name and one or two pairs of a row and a value are due.")
        for name, word in zip(words[::2], words[1::2], strict=True):
            if name not in self.rows:
                raise line.error(f"there is no row {name} in the core file.")
            yield self.rows[name], line.value(word)

    def column(self, line: Line, name: str) -> int:
        if name not in self.columns:
            raise line.error(f"there is no column {name} in the core file.")
        return self.columns[name]

    def program(self, changes: Entries) -> LinearProgram:
        entries = self.entries | changes
        # The index -1 wraps round, which puts the costs and the right-hand sides last.
        shape = np.array([len(self.senses) + 1, len(self.columns) + 1])
        whole = csr_matrix((list(entries.values()), (np.array(list(entries)) % shape).T), shape)
        cost, side = whole[-1].toarray()[0], whole[:, -1].toarray()[:, 0]
        low, high = np.array([self._limits(row, value) for row, value in enumerate(side[:-1])]).T
        lower, upper, integer = np.array(self.variables).T
        matrix, offset = whole[:-1, :-1], -side[-1]
        return LinearProgram(cost[:-1], matrix, low, high, lower, upper, integer > 0, offset)

    def _limits(self, row: int, side: float) -> tuple[float, float]:
        sense, reach = self.senses[row], self.ranges.get(row, 0 if self.senses[row] == "E" else inf)
        if sense == "N":
            return -inf, inf
        is_floor = sense == "G" or (sense == "E" and reach > 0)
        return (side, side + abs(reach)) if is_floor else (side - abs(reach), side)


def read_core(path: Path) -> Core:
    core, integer = Core(), False
    sections = ["NAME", "OBJSENSE", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS"]
    for (section, *rest), line, words in records(path, sections):
        if section == "OBJSENSE":
            if not "".join(words or rest or ["MIN"]).upper().startswith("MIN"):
                raise line.error("only minimisation is supported. Negate the costs.")
        elif not words:
            continue
        elif section == "ROWS":
            _add_row(core, line, words)
        elif section == "COLUMNS" and "'MARKER'" in words[1:2]:
            if words[2:] not in (["'INTORG'"], ["'INTEND'"]):
                raise line.error("a marker must be 'INTORG' or 'INTEND'.")
            integer = words[2] == "'INTORG'"
        elif section == "COLUMNS":
            if words[0] not in core.columns:
                core.columns[words[0]] = len(core.variables)
                core.variables.append([0, inf, integer])
            _add_entries(core, line, words[1:], core.columns[words[0]])
        elif section in ("RHS", "RANGES"):
            words = _after_set(core, section, line, words, is_named=len(words) % 2 == 1)
            if section == "RHS":
                _add_entries(core, line, words, RHS)
            else:
                core.ranges.update(core.pairs(line, words))
        elif section == "BOUNDS":
            _add_bound(core, line, words)
        else:
            raise line.error("data comes before ROWS.")
    return core


def _add_row(core: Core, line: Line, words: list[str]) -> None:
    if len(words) != 2 or (sense := words[0].upper()) not in ("N", "E", "L", "G"):
        raise line.error("a row is N, E, L or G, and then its name.")
    if words[1] in core.rows:
        raise line.error(f"the row {words[1]} is given twice.")
    if sense == "N" and OBJECTIVE not in core.rows.values():
        core.rows[words[1]] = OBJECTIVE
    else:
        core.rows[words[1]] = len(core.senses)
        core.senses.append(sense)


def _add_entries(core: Core, line: Line, words: list[str], column: int) -> None:
    for row, value in core.pairs(line, words):
        if (row, column) in core.entries:
            raise line.error("this entry is given twice.")
        core.entries[row, column] = value


def _after_set(core: Core, section: str, line: Line, words: list[str], is_named: bool) -> list[str]:
    if is_named and (first := core.sets.setdefault(section, words[0])) != words[0]:
        raise line.error(f"only one set of {section} is supported, and {first} came first.")
    return words[1:] if is_named else words


def _add_bound(core: Core, line: Line, words: list[str]) -> None:
    kind, *words = words
    has_value = (kind := kind.upper()) in ("UP", "LO", "FX", "UI", "LI")
    if not has_value and kind not in ("FR", "MI", "PL", "BV"):
        raise line.error(f"the bound {kind} is not supported.")
    due = 2 if has_value else 1
    words = _after_set(core, "BOUNDS", line, words, is_named=len(words) > due)
    if not due <= len(words) <= 2:
        raise line.error("a bound is its kind, its set, a column and a value.")
    variable = core.variables[core.column(line, words[0])]
    value = line.value(words[1], infinite=True) if has_value else 0.0
    value = value * inf if abs(value) >= 1e30 else value
    if kind in ("UP", "UI") and value < 0 and variable[0] == 0:
        raise line.error(
            "solvers differ on a negative upper bound. Give the lower bound before it."
        )
    lower = {"LO": value, "LI": value, "FX": value, "FR": -inf, "MI": -inf, "BV": 0}
    upper = {"UP": value, "UI": value, "FX": value, "FR": inf, "PL": inf, "BV": 1}
    integer = variable[2] or kind in ("UI", "LI", "BV")
    variable[:] = lower.get(kind, variable[0]), upper.get(kind, variable[1]), integer
