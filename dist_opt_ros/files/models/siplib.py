"""SIPLIB's SSLP and SIZES problems, as folders of AMPL data files with a ScenarioStructure.dat.

Such files hold no model, so these two are built in.
"""

import re
from pathlib import Path

import numpy as np
from scipy.sparse import bmat, csr_matrix, diags, eye, hstack, kron

from dist_opt_ros.core import Array
from dist_opt_ros.errors import InputError
from dist_opt_ros.files.text import Line, read_lines
from dist_opt_ros.optimize.problems.linear_program import LinearProgram
from .smps import ScenarioSet, check_chances

STRUCTURE = "ScenarioStructure.dat"
OVERFLOW_COST = 1000.0
_Word = tuple[str, Line]


class _AmplData:
    """The `set` and `param` statements of one file."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.statements: dict[str, list[_Word]] = {}
        words: list[_Word] = []
        for line in read_lines(path):
            for word in re.findall(r":=|[:;]|[^\s:;]+", line.text.partition("#")[0]):
                if word == ";":
                    self._add(words, first_line=words[0][1] if words else line)
                    words = []
                else:
                    words.append((word, line))
        if words:
            raise words[0][1].error("this statement lacks its `;`. Is the file cut short?")

    def _add(self, words: list[_Word], first_line: Line) -> None:
        if len(words) < 3 or words[0][0] not in ("set", "param") or words[2][0] not in (":=", ":"):
            raise first_line.error("`set NAME :=` or `param NAME :=` is due.")
        if stray := next((line for word, line in words[3:] if word in ("set", "param")), None):
            raise stray.error("the statement before this one lacks its `;`.")
        name, line = words[1]
        if name in self.statements:
            raise line.error(f"{name} is given twice.")
        self.statements[name] = words[2:]

    def words(self, name: str) -> list[_Word]:
        if name not in self.statements:
            raise InputError(f"{self.path}: has no {name}.")
        return self.statements[name]

    def mapping(self, name: str) -> dict[str, _Word]:
        (_, line), *rest = self.words(name)
        pairs = {key: value for (key, _), value in zip(rest[::2], rest[1::2], strict=False)}
        if len(rest) != 2 * len(pairs):
            raise line.error(f"{name} must be pairs of a key and a value, with no key twice.")
        return pairs

    def number(self, name: str) -> float:
        (_, line), *rest = self.words(name)
        if len(rest) != 1:
            raise line.error(f"{name} must be one number.")
        return rest[0][1].value(rest[0][0])

    def vector(self, name: str, size: float) -> Array:
        pairs, (_, heading) = self.mapping(name), self.words(name)[0]
        keys = [str(i + 1) for i in range(len(pairs))]
        if len(pairs) != size or set(pairs) != set(keys):
            raise heading.error(f"{name} must have an entry for each of 1 to {size:g}.")
        return np.array([line.value(word) for word, line in (pairs[key] for key in keys)])

    def table(self, name: str, rows: int, columns: int) -> Array:
        words = self.words(name)
        # The heading, with its `:` and `:=`, and each row, with its number.
        due = [":", *range(1, columns + 1), ":="]
        due += [label for row in range(1, rows + 1) for label in [row, *[None] * columns]]
        for (word, line), label in zip(words, due, strict=False):
            if label is not None and word != str(label):
                raise line.error(f"{name} must be a table of {rows} rows by {columns}, in order.")
        if len(words) != len(due):
            raise words[-1][1].error(f"{name} must be a table of {rows} rows by {columns}.")
        values = [line.value(word) for word, line in words[columns + 2 :]]
        return np.reshape(values, (rows, columns + 1))[:, 1:]


def read_siplib(folder: Path) -> ScenarioSet:
    """An SSLP or SIZES problem. A scenario's file is read when that scenario is built."""
    tree = _AmplData(folder / STRUCTURE)
    if len(stages := tree.words("Stages")) != 3:
        raise stages[0][1].error("only two stages are supported.")
    leaves, chance_of = tree.mapping("ScenarioLeafNode"), tree.mapping("ConditionalProbability")
    (_, heading), *listed = tree.words("Scenarios")
    chances = []
    for name, line in listed:
        has_chance = name in leaves and leaves[name][0] in chance_of
        if not (re.fullmatch(r"[\w-]+", name) and has_chance):
            raise line.error(
                f"the scenario {name} needs a plain name, a leaf node and a probability."
            )
        word, line = chance_of[leaves[name][0]]
        chances.append(line.value(word))
    to_blame = tree.words("ConditionalProbability")[0][1] if chances else heading
    check_chances(chances or [0], to_blame)
    files = [folder / f"{name}.dat" for name, _ in listed]
    names, _ = _model(_AmplData(files[0]))

    def build(number: int) -> LinearProgram:
        own_names, program = _model(_AmplData(files[number]))
        if own_names != names:
            raise InputError(f"{files[number]}: has another first stage than {files[0].name}.")
        return program

    return ScenarioSet(names, np.array(chances) / sum(chances), build)


def _model(data: _AmplData) -> tuple[list[str], LinearProgram]:
    if "NumSizes" in data.statements:
        return _sizes(data)
    if "NumServers" not in data.statements:
        raise InputError(
            f"{data.path}: is neither of SSLP nor of SIZES. Write other models as SMPS."
        )
    fixed = data.vector("FixedCost", data.number("NumServers"))
    present = data.vector("ClientPresent", data.number("NumClients"))
    revenue, demand = (data.table(name, len(present), len(fixed)) for name in ("Revenue", "Demand"))
    program = server_location(fixed, data.number("Capacity"), revenue, demand, present)
    return [f"open{j + 1}" for j in range(len(fixed))], program


def server_location(
    fixed: Array, capacity: float, revenue: Array, demand: Array, present: Array
) -> LinearProgram:
    """Open servers, then give each client that is present to one. Overflow has its price.

    `fixed` is (servers,), `revenue` and `demand` (clients, servers), and `present` (clients,).
    """
    clients, servers = revenue.shape
    load = hstack([diags(row) for row in demand])
    served = kron(eye(clients), np.ones((1, servers)))
    integer = np.arange(2 * servers + revenue.size) < servers + revenue.size
    return LinearProgram(
        np.concatenate([fixed, -revenue.ravel(), np.full(servers, OVERFLOW_COST)]),
        bmat([[-capacity * eye(servers), load, -eye(servers)], [None, served, None]], "csr"),
        np.append(np.full(servers, -np.inf), present),
        np.append(np.zeros(servers), present),
        np.zeros(len(integer)),
        np.where(integer, 1, np.inf),
        integer,
    )


def _sizes(data: _AmplData) -> tuple[list[str], LinearProgram]:
    """In each stage: set up and make sizes, and cut larger ones down. Quantities are continuous."""
    vectors = ["SetupCosts", "UnitProductionCosts", "DemandsFirstStage", "DemandsSecondStage"]
    setup, making, *demands = (data.vector(name, data.number("NumSizes")) for name in vectors)
    size, capacity = len(setup), data.number("Capacity")
    source, use = np.tril_indices(size)
    one, zero = np.eye(size), np.zeros((size, size))
    stock = np.hstack([zero, -one, one[:, source]])
    meets_demand = np.hstack([zero, zero, -one[:, use]])
    needs_setup = np.hstack([-capacity * one, one, 0 * one[:, use]])
    total_made = np.concatenate([np.zeros(size), np.ones(size), 0 * use])
    stage = np.vstack([meets_demand, needs_setup, total_made, stock])
    carried = np.vstack([0 * stage[:-size], stock])
    other_limits = np.concatenate([np.zeros(size), [capacity], np.zeros(size)])
    cost = np.concatenate([setup, making, data.number("UnitReductionCost") * (source != use)])
    integer = np.tile(np.arange(len(cost)) < size, 2)
    names = [f"{what}{i + 1}" for what in ("setup", "make") for i in range(size)]
    names += [f"cut{i + 1}_to{j + 1}" for i, j in zip(source, use, strict=True)]
    return names, LinearProgram(
        np.tile(cost, 2),
        csr_matrix(np.block([[stage, 0 * stage], [carried, stage]])),
        np.full(2 * len(stage), -np.inf),
        np.concatenate([np.append(-demand, other_limits) for demand in demands]),
        np.zeros(len(integer)),
        np.where(integer, 1, capacity),
        integer,
    )
