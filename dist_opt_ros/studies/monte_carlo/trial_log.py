"""The runs that a study has finished, on disk as they end: a line of JSON each."""

import json
from collections.abc import Collection
from dataclasses import asdict
from pathlib import Path

from dist_opt_ros.core.evaluation import STATUSES
from dist_opt_ros.errors import InputError
from dist_opt_ros.report.saving import lock
from dist_opt_ros.studies.monte_carlo.trial import Trial

TRIAL_LOG = "study.jsonl"
FORMAT = 1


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
