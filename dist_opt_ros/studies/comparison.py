"""Several methods on one problem, against rounds, messages and gradients."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from dist_opt_ros.core import Array
from dist_opt_ros.core.evaluation import Run, Section
from dist_opt_ros.core.wording import formatted
from dist_opt_ros.errors import InputError
from dist_opt_ros.files.user_code import stop_if_importing
from dist_opt_ros.missions.plotting import drawable, legend_beside, literal, new_figure
from dist_opt_ros.missions.registry import TASKS
from dist_opt_ros.report.folder import claim
from dist_opt_ros.report.saving import write_table
from dist_opt_ros.runner import Job
from dist_opt_ros.scenario.loading import FleetFile, Source

PLOT, TABLE = "comparison.png", "comparison.csv"
_COSTS = {"x_rounds": "rounds", "x_messages": "messages", "x_gradients": "gradients per UAV"}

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
        other_tasks = {task.started_by: None for task in TASKS if task.started_by != "problem"}
        overrides = {**overrides, **other_tasks}
        self.jobs: dict[str, Job] = {}
        for method in methods:
            keys: dict[str, Any] = {"step": None, "options": None}
            keys |= method if isinstance(method, Mapping) else {"name": method}
            own = {f"method.{key}": value for key, value in keys.items()}
            job = Job(FleetFile(scenario, overrides | own), "sim")
            settings = job.scenario.method
            given = {"step": settings.step, **(settings.options or {})}
            label = settings.name.rpartition(":")[2]
            label += "".join(f", {key} {v}" for key, v in given.items() if v is not None)
            if label in self.jobs:
                fix = "Vary its step or its options, or keep one."
                raise InputError(f"{label} is given twice. {fix}")
            self.jobs[label] = job
        if not self.jobs:
            raise InputError("There is nothing to compare. Give some names from `dist-opt list`.")

    def claim(self, out: Path | None) -> Path:
        scenario = next(iter(self.jobs.values())).scenario
        return claim(replace(scenario, name=f"{scenario.name}-compared"), out, also=[PLOT, TABLE])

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
            _save(runs, folder)
        if interrupted:
            raise KeyboardInterrupt
        return runs


def overview(runs: dict[str, Run]) -> Section:
    """A row for each method."""
    forms = {"rounds": ",.0f", "messages": ",.0f", "gradients": ",.0f", "error": ".1e"}
    rows = []
    for label, run in runs.items():
        figures = run.summary["tasks"]["optimization"]
        rows.append([label, run.status, *(formatted(figures.get(k), forms[k]) for k in forms)])
    return Section([], ["method", "status", *forms], rows)


def _save(runs: dict[str, Run], folder: Path) -> None:
    runs = {label: run for label, run in runs.items() if "x_messages" in run.arrays}
    central = all("x_error" in run.arrays for run in runs.values())
    with np.errstate(all="ignore"):
        curves = {
            label: [*(run.arrays[cost] for cost in _COSTS), _error(run, central)]
            for label, run in runs.items()
        }
        meaning = "largest relative error" if central else "distance from the method's last x"
        _plot(curves, meaning).savefig(folder / PLOT, dpi=130)
    rows = ([label, *row] for label, curve in curves.items() for row in zip(*curve, strict=True))
    write_table(folder / TABLE, ["method", "rounds", "messages", "gradients", "error"], rows)


def _error(run: Run, central: bool) -> Array:
    if central:
        return run.arrays["x_error"].max(axis=1)
    return np.linalg.norm(run.arrays["x"] - run.x.mean(axis=0), axis=2).max(axis=1)


def _plot(curves: dict[str, list[Array]], error: str) -> Any:
    """Each curve has an array per cost, and then its errors."""
    figure, panels = new_figure(len(_COSTS), height=4)
    figure.set_figwidth(13)
    for column, (axes, cost) in enumerate(zip(panels, _COSTS.values(), strict=True)):
        for number, (label, curve) in enumerate(curves.items()):
            style = {"color": f"C{number}", "ls": ["-", "--", ":"][number // 10 % 3]}
            errors = drawable(np.maximum(curve[-1], 1e-16))
            axes.plot(np.maximum(curve[column], 1), errors, label=literal(label), **style)
        axes.set(xscale="log", yscale="log", xlabel=cost)
        axes.set_ylim(top=min(axes.get_ylim()[1], 1e3))
    panels[0].set_ylabel(error)
    if curves:
        legend_beside(panels[-1])
    return figure
