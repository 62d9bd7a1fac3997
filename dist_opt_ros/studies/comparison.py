"""Several methods on one problem, against rounds, messages and gradients."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from dist_opt_ros.errors import InputError
from dist_opt_ros.files.user_code import stop_if_importing
from dist_opt_ros.report.folder import claim
from dist_opt_ros.report.summary import Run
from dist_opt_ros.results.comparison import FILES, write_comparison
from dist_opt_ros.runner import Job
from dist_opt_ros.scenario.loading import FleetFile, Source

Contestant = str | Callable[..., Any] | Mapping[str, Any]


def compare(
    scenario: Source,
    methods: Iterable[Contestant],
    *,
    set: Mapping[str, Any] | None = None,
    seed: int | None = None,
    out: str | os.PathLike[str] | None = None,
) -> dict[str, Run]:
    """Solve a scenario's problem with each of `methods`, as `dist-opt compare` does.

    A method is a name, a function under `@method`, or a mapping of `method` keys. The other
    arguments are those of `run`. With `out`, the plot and its table are saved there.
    """
    stop_if_importing()
    overrides = {**(set or {}), **({} if seed is None else {"seed": seed})}
    comparison = Comparison(scenario, methods, overrides)
    return comparison.run(None if out is None else comparison.claim(Path(out)))


class Comparison:
    """One job per method, all of which have passed every check."""

    def __init__(
        self, scenario: Source, methods: Iterable[Contestant], overrides: Mapping[str, Any]
    ) -> None:
        overrides = {**overrides, "tracking": None, "fusion": None}
        self.jobs: dict[str, Job] = {}
        for method in methods:
            keys = dict(method) if isinstance(method, Mapping) else {"name": method}
            own = {
                f"method.{key}": value
                for key, value in ({"step": None, "options": None} | keys).items()
            }
            job = Job(FleetFile(scenario, overrides | own), "sim")
            settings = job.scenario.method
            given = {"step": settings.step, **(settings.options or {})}
            label = settings.name.rpartition(":")[2]
            label += "".join(
                f", {key} {value}" for key, value in given.items() if value is not None
            )
            if label in self.jobs:
                raise InputError(
                    f"{label} is given twice. Vary its step or its options, or keep one."
                )
            self.jobs[label] = job
        if not self.jobs:
            raise InputError("There is nothing to compare. Give some names from `dist-opt list`.")

    def claim(self, out: Path | None) -> Path:
        scenario = next(iter(self.jobs.values())).scenario
        return claim(replace(scenario, name=f"{scenario.name}-compared"), out, also=FILES)

    def run(
        self, folder: Path | None, starting: Callable[[str], None] = lambda label: None
    ) -> dict[str, Run]:
        runs: dict[str, Run] = {}
        for label, job in self.jobs.items():
            starting(label)
            runs[label] = job.run(None)
            if interrupted := runs[label].status == "interrupted":
                break
        if folder:
            write_comparison(runs, folder)
        if interrupted:
            raise KeyboardInterrupt
        return runs
