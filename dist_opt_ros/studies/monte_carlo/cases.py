"""The grid of a study: a checked scenario for each combination of the varied keys."""

import json
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from hashlib import sha256
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

from dist_opt_ros.errors import InputError
from dist_opt_ros.files import yaml_text
from dist_opt_ros.runner import Job
from dist_opt_ros.scenario.loading import FleetFile, Source, dump

MAX_CASES = 1000


@dataclass(frozen=True)
class Case:
    values: dict[str, Any]
    """Of the varied keys."""
    scenario: dict[str, Any]
    """Every key, so that a file that is edited meanwhile does not change the study."""
    digest: str
    """Of all that its runs depend on, but for the seed."""

    @property
    def label(self) -> str:
        return ", ".join(f"{key} {as_text(value)}" for key, value in self.values.items())


def as_text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)


def parse_grid(assignments: Iterable[str]) -> dict[str, list[Any]]:
    """`KEY=A,B,...` texts, whose values are YAML. Brackets around them all are optional."""
    grid: dict[str, list[Any]] = {}
    for assignment in assignments:
        key, _, text = (part.strip() for part in assignment.partition("="))
        values = yaml_text.parse(f"[{text}]", f"--vary {key}")
        if isinstance(values, list) and len(values) == 1 and isinstance(values[0], list):
            values = values[0]
        if not (key and isinstance(values, list) and values):
            raise InputError(f"--vary {assignment}: write KEY=A,B,..., such as fleet.size=3,5,8.")
        if key == "seed":
            raise InputError("--vary seed: give their number with --seeds, the first with --seed.")
        if key in grid:
            raise InputError(f"--vary {key}: is given twice. List all its values in one.")
        grid[key] = values
    return grid


def cases_of(
    source: Source, grid: Mapping[str, list[Any]], overrides: Mapping[str, Any]
) -> list[Case]:
    """A checked case for each combination of the `grid`'s values, with `overrides` in all."""
    if (count := prod(map(len, grid.values()))) > MAX_CASES:
        raise InputError(f"--vary: {count:,} combinations are past the limit of {MAX_CASES:,}.")
    fixed = {key: value for key, value in overrides.items() if key not in grid}
    cases: dict[str, Case] = {}
    for combination in product(*grid.values()):
        values = dict(zip(grid, combination, strict=True))
        try:
            checked = Job(FleetFile(source, fixed | values), "sim").scenario
        except InputError as error:
            label = Case(values, {}, "").label
            raise InputError(f"With {label}: {error}" if label else str(error)) from None
        scenario = yaml_text.parse(dump(checked), checked.name)
        case = Case(values, scenario, _digest(scenario))
        if same := cases.get(case.digest):
            raise InputError(f"--vary: '{same.label}' and '{case.label}' are the same. Keep one.")
        cases[case.digest] = case
    return list(cases.values())


def _digest(scenario: dict[str, Any]) -> str:
    """Files count by their contents: one that was moved is the same, one that grew is not."""

    def contents(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: contents(item) for key, item in value.items()}
        if isinstance(value, list):
            return [contents(item) for item in value]
        if isinstance(value, str) and os.path.isabs(value):
            for file, _, function in ((value, "", ""), value.rpartition(":")):
                if os.path.isfile(file):
                    return sha256(Path(file).read_bytes()).hexdigest() + function
        return value

    decisive = scenario | dict.fromkeys(["seed", "name", "description"])
    return sha256(json.dumps(contents(decisive), sort_keys=True).encode()).hexdigest()[:16]
