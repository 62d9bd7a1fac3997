"""A study's tables."""

from collections import Counter
from dataclasses import astuple, dataclass
from functools import cached_property
from math import isnan
from pathlib import Path

from dist_opt_ros.report.saving import write_table
from .cases import Case, as_text
from .statistics import OK, Mean, figure_names, means
from .trials import Trial

RUNS, MEANS = "runs.csv", "study.csv"
MAX_HEADLINES = 3
HEADLINES = {
    "tracking.regret": "regret",
    "tracking.held": "sources held",
    "optimization.found": "leaks found",
    "optimization.false": "false leaks",
    "optimization.violation_rate": "share violated",
    "optimization.power_mw": "power (MW)",
    "optimization.largest_cost": "largest cost",
    "optimization.cost": "cost",
    "optimization.error": "relative error",
    "optimization.rounds": "rounds",
    "fusion.snr_db.fused": "fused SNR (dB)",
    "fusion.snr_db.plain_mean": "plain mean's SNR (dB)",
    "fusion.rounds": "fusion rounds",
}
"""The first of these that a study has, all of one task, are shown. Or else its first figures."""


@dataclass(frozen=True)
class StudyResult:
    """`trials` has a list for each of `cases`."""

    cases: list[Case]
    trials: list[list[Trial]]

    @cached_property
    def means(self) -> list[dict[str, Mean]]:
        return [means(trials) for trials in self.trials]

    @cached_property
    def headlines(self) -> dict[str, str]:
        """Names of figures, with their titles."""
        had = [name for name in HEADLINES if any(name in own for own in self.means)]
        had = had or [name for name in self.means[0] if name != OK]
        had = [name for name in had if name.split(".")[0] == had[0].split(".")[0]]
        return {OK: "share ok"} | {name: HEADLINES.get(name, name) for name in had[:MAX_HEADLINES]}

    @property
    def failures(self) -> Counter[str]:
        """Runs that gave no result, by reason."""
        failed = (trial for own in self.trials for trial in own if trial.status == "failed")
        return Counter(str(trial.reason) for trial in failed)

    def overview(self) -> tuple[list[str], list[list[str]]]:
        """A header, and a row for each case. The runs are counted only if their numbers differ."""
        is_uneven, rows = len(set(map(len, self.trials))) > 1, []
        for case, trials, own in zip(self.cases, self.trials, self.means, strict=True):
            runs = [str(len(trials))] if is_uneven else []
            rows.append(_values(case) + runs + [_cell(own.get(name)) for name in self.headlines])
        runs = ["runs"] if is_uneven else []
        return [*self.cases[0].values, *runs, *self.headlines.values()], rows

    def write_tables(self, folder: Path) -> None:
        keys, names = list(self.cases[0].values), figure_names([t for o in self.trials for t in o])
        runs = (
            [*_values(case), t.seed, t.status, *map(t.figures.get, names), t.reason]
            for case, trials in zip(self.cases, self.trials, strict=True)
            for t in trials
        )
        write_table(folder / RUNS, [*keys, "seed", "status", *names, "reason"], runs)
        rows = (
            [*_values(case), name, *astuple(mean)]
            for case, own in zip(self.cases, self.means, strict=True)
            for name, mean in own.items()
        )
        write_table(folder / MEANS, [*keys, "figure", "runs", "mean", "low", "high"], rows)


def _values(case: Case) -> list[str]:
    return [as_text(value) for value in case.values.values()]


def _cell(mean: Mean | None) -> str:
    if mean is None:
        return "-"
    middle, low, high = (
        format(value, ",.0f" if 100 <= abs(value) < 1e9 else ".3g" if abs(value) > 0.01 else ".2g")
        for value in astuple(mean)[1:]
    )
    return middle if isnan(mean.low) else f"{middle}\n{low} to {high}"
