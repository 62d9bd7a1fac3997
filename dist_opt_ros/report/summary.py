"""One result from all tasks and agents."""

from dataclasses import dataclass
from math import isfinite
from pathlib import Path
from typing import Any

import numpy as np

from dist_opt_ros.core.arrays import Array
from dist_opt_ros.core.drivers.endpoint import MessageCounts
from dist_opt_ros.core.settings import uav_name
from dist_opt_ros.missions.fusion import evaluation as fusion
from dist_opt_ros.missions.leaks import evaluation as leaks
from dist_opt_ros.missions.optimization import evaluation as optimization
from dist_opt_ros.missions.tracking import evaluation as tracking
from dist_opt_ros.report.recorder import Recorder
from dist_opt_ros.results.findings import Score

FORMAT = 1
STATUSES = ["converged", "finished", "not_converged", "diverged", "interrupted", "failed"]
"""A run's status is the last of these that any of its tasks has."""

_FINDINGS = {
    "tracking": tracking.findings,
    "optimization": optimization.findings,
    "fusion": fusion.findings,
}
_OF_LEAKS = {"tracking": leaks.flight, "optimization": leaks.leaks, "fusion": leaks.calibration}


@dataclass(frozen=True)
class Run:
    """The result of a run.

    Attributes:
        summary: what `summary.json` holds.
        arrays: the time series that `recording.npz` holds.
        folder: where the run was saved, if it was.
    """

    summary: dict[str, Any]
    arrays: dict[str, Array]
    folder: Path | None = None

    @property
    def status(self) -> str:
        return self.summary["status"]

    @property
    def ok(self) -> bool:
        """Whether the status is `converged` or `finished`."""
        return self.status in STATUSES[:2]

    @property
    def x(self) -> Array:
        """Each UAV's own answer to the problem, one per row. A lost UAV's is NaN."""
        if "x" not in self.summary["agents"][0]:
            raise AttributeError("This run has no x: it solved no problem.")
        return np.array([agent["x"] for agent in self.summary["agents"]], dtype=float)

    def __repr__(self) -> str:
        return f"<Run {self.summary['name']!r}: {self.status}>"


def summarise(recorder: Recorder, backend: str) -> tuple[dict[str, Any], dict[str, Score]]:
    """The summary, and each task's findings. The main task comes first."""
    scenario = recorder.scenario
    with np.errstate(all="ignore"):  # diverged and unfinished runs are full of NaN
        finders = _OF_LEAKS if scenario.seeks_leaks else _FINDINGS
        found = {task: find(recorder) for task, find in finders.items() if task in scenario.tasks}
    agents: list[dict[str, Any]] = [{"name": uav_name(i)} for i in range(scenario.fleet.size)]
    cut_short, reason = recorder.stopped or ("interrupted", "")
    tasks: dict[str, dict[str, Any]] = {}
    keys: dict[str, Any] = {}
    notes: list[str] = []
    for task, findings in found.items():
        tasks[task] = dict(findings.figures)
        keys |= findings.summary
        _share_out(agents, 0, findings.own)
        statuses = [] if recorder.is_complete(task) else [cut_short]
        ends = recorder.outcomes[task].items()
        for first, outcome in sorted(
            ends, key=lambda end: (end[1].common.get("rounds", 0), end[0])
        ):
            tasks[task] |= outcome.common
            _share_out(agents, first, outcome.own)
            statuses.append(outcome.status)
            notes += outcome.notes
            if outcome.status not in STATUSES[:2] and outcome.notes:
                reason = reason or outcome.notes[0]
        tasks[task].pop("hot_spots", None)  # they are at the top
        if scenario.asynchronous:
            tasks[task]["present"] = [*map(uav_name, recorder.present(task))]
        if len(groups := recorder.groups(task)) > 1:
            tasks[task]["groups"] = [[*map(uav_name, group)] for group in groups]
            notes.append(parted := _parted(task, tasks[task]["groups"]))
            if not (task == "fusion" and scenario.fuses_live):
                statuses.append("not_converged")
                reason = reason or parted
        tasks[task] = {"status": max(statuses, key=STATUSES.index)} | tasks[task]
        notes += findings.notes

    statuses = [task["status"] for task in tasks.values()] + [cut_short] * bool(recorder.stopped)
    counts = [task["rounds"] for task in tasks.values() if "rounds" in task]
    present = [*map(uav_name, recorder.present(next(iter(tasks))))]
    if len(present) < len(agents):
        absent = ", ".join(agent["name"] for agent in agents if agent["name"] not in present)
        notes.append(f"Lost by the end: {absent}. The result is that of the others.")
    summary = {
        "format": FORMAT,
        "name": scenario.name,
        "status": max(statuses, key=STATUSES.index),
        "reason": reason or None,
        "backend": backend,
        "seed": scenario.seed,
        "mode": "async" if scenario.asynchronous else "lockstep",
        "present": present,
        **({"rounds": counts[0]} if counts else {}),
        **keys,
        "tasks": tasks,
        "notes": [note for note in dict.fromkeys(notes) if note != reason],
        "agents": agents,
        "radio": _radio(recorder),
    }
    return _for_json(summary), found


def _share_out(agents: list[dict[str, Any]], first: int, own: dict[str, list[Any]]) -> None:
    for key, values in own.items():
        for agent, value in enumerate(values, first):
            agents[agent][key] = value


def _parted(task: str, groups: list[list[str]]) -> str:
    listed = "; ".join(", ".join(group) for group in groups)
    return f"The {task} ended in groups that cannot hear each other, each on its own: {listed}."


def _radio(recorder: Recorder) -> dict[str, dict[str, Any]]:
    return {
        task: {uav_name(agent): MessageCounts.named(row) for agent, row in sorted(rows.items())}
        for task, rows in recorder.radio.items()
    }


def _for_json(value: Any) -> Any:
    """JSON has no NaN or infinity, so they become null."""
    if isinstance(value, dict):
        return {key: _for_json(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_for_json(item) for item in value]
    if isinstance(value, float):
        return float(value) if isfinite(value) else None
    return value
