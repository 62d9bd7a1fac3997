"""What a study keeps of each run, and the log that holds it: a line of JSON each."""

import json
from collections.abc import Collection, Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from dist_opt_ros.core.evaluation import STATUSES, Run
from dist_opt_ros.errors import InputError
from dist_opt_ros.report.saving import lock
from dist_opt_ros.runner import run

CURVE_POINTS = 100
TRIAL_LOG = "study.jsonl"
FORMAT = 1


@dataclass(frozen=True)
class Trial:
    case: str
    """The digest of its case."""
    seed: int
    status: str
    reason: str | None = None
    figures: dict[str, float] = field(default_factory=dict)
    """The numbers of each task as `TASK.NAME`, those of the main task first."""
    curves: dict[str, list[list[float]]] = field(default_factory=dict)
    """Of the main task: when, and how much."""


def run_trial(case: str, seed: int, scenario: dict[str, Any]) -> Trial:
    try:
        result = run(scenario, seed=seed)
    except InputError as error:  # what is drawn from this seed may not fit
        return Trial(case, seed, "failed", str(error))
    summary = result.summary
    if result.status == "failed":
        return Trial(case, seed, "failed", summary["reason"])
    tasks = summary["tasks"]
    if "regret" in summary:
        tasks["tracking"]["regret"] = summary["regret"]
    figures = dict(_numbers(tasks, ""))
    return Trial(case, seed, result.status, summary["reason"], figures, _curves(result))


def _numbers(tree: dict[str, Any], prefix: str) -> Iterator[tuple[str, float]]:
    for name, value in tree.items():
        if isinstance(value, dict):
            yield from _numbers(value, f"{prefix}{name}.")
        elif isinstance(value, int | float):
            yield prefix + name, value


def _curves(result: Run) -> dict[str, list[list[float]]]:
    arrays = result.arrays
    if "regret" in arrays:
        name, when, values = "tracking.regret", arrays["steps"], arrays["regret"].cumsum()
    elif "x_error" in arrays:
        name, when = "optimization.error", arrays["x_rounds"]
        values = np.fmax.reduce(arrays["x_error"], axis=1)
    else:
        return {}
    when, values = when[np.isfinite(values)], values[np.isfinite(values)]
    kept = np.linspace(0, len(when) - 1, min(len(when), CURVE_POINTS)).round().astype(int)
    return {name: [when[kept].tolist(), values[kept].tolist()]} if len(kept) else {}


class TrialLog:
    """It is locked while it is open. Of two lines for one run, the later counts."""

    def __init__(self, folder: Path, cases: Collection[str], seeds: range) -> None:
        self._path = folder / TRIAL_LOG
        self._file = self._path.open("a+b", buffering=0)
        self.trials: dict[tuple[str, int], Trial] = {}
        try:
            lock(self._file, "study")
            self._read(cases, seeds)
        except InputError:
            self.close()
            raise

    def add(self, trial: Trial) -> None:
        self._file.write(json.dumps({"format": FORMAT} | asdict(trial)).encode() + b"\n")
        self.trials[trial.case, trial.seed] = trial

    def close(self) -> None:
        self._file.close()

    def _read(self, cases: Collection[str], seeds: range) -> None:
        self._file.seek(0)
        whole, end, _ = self._file.read().rpartition(b"\n")
        for number, line in enumerate(whole.splitlines(), 1):
            trial = self._parse(line, f"{self._path}, line {number}")
            if trial.case not in cases or trial.seed not in seeds:
                what = f"seed {trial.seed}" if trial.case in cases else "other settings or files"
                raise InputError(
                    f"{self._path.parent}: holds runs with {what}. A study can be resumed, and "
                    "given more seeds or values. For any other change, choose another --out."
                )
            self.trials[trial.case, trial.seed] = trial
        self._file.truncate(len(whole + end))  # a kill may have cut the last line short

    @staticmethod
    def _parse(line: bytes, place: str) -> Trial:
        try:
            entry = json.loads(line)
            if not (is_newer := entry.pop("format") > FORMAT):
                trial = Trial(**entry)
                hash((trial.case, trial.seed, STATUSES.index(trial.status)))
        except (ValueError, LookupError, TypeError, AttributeError):
            raise InputError(f"{place}: is damaged. Delete it, and its run is repeated.") from None
        if is_newer:
            raise InputError(f"{place}: is from a newer release. Upgrade dist_opt_ros.")
        return trial
