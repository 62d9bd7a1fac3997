"""One result from all tasks and agents."""

from math import isfinite
from typing import Any

import numpy as np

from dist_opt_ros.core import uav_name
from dist_opt_ros.core.drivers.endpoint import MessageCounts
from dist_opt_ros.core.evaluation import STATUSES, Score
from .recorder import Recorder

FORMAT = 1


def summarise(recorder: Recorder, backend: str) -> tuple[dict[str, Any], dict[str, Score]]:
    """The summary, and each task's score. The main task comes first."""
    scenario = recorder.scenario
    with np.errstate(all="ignore"):  # diverged and unfinished runs are full of NaN
        scores = {task: own.score(recorder) for task, own in scenario.evaluators.items()}
    for task, score in scores.items():
        own = [key for outcome in recorder.outcomes[task].values() for key in outcome.own]
        recorder.claim(task, "key of agents[]", *score.own, *own)
        recorder.claim(task, "array", *score.arrays)
        recorder.claim(task, "key", *score.summary)
    agents: list[dict[str, Any]] = [{"name": uav_name(i)} for i in range(scenario.fleet.size)]
    cut_short, reason = recorder.stopped or ("interrupted", "")
    tasks: dict[str, dict[str, Any]] = {}
    keys: dict[str, Any] = {}
    notes = list(recorder.notes)
    for task, score in scores.items():
        tasks[task] = dict(score.figures)
        keys |= score.summary
        _share_out(agents, 0, score.own)
        statuses = [] if task in recorder.complete else [cut_short]
        ends = sorted(recorder.outcomes[task].items())
        for first, outcome in sorted(ends, key=lambda end: end[1].common.get("rounds", 0)):
            tasks[task] |= {k: v for k, v in outcome.common.items() if k not in score.summary}
            _share_out(agents, first, outcome.own)
            statuses.append(outcome.status)
            notes += outcome.notes
            if outcome.status not in STATUSES[:2] and outcome.notes:
                reason = reason or outcome.notes[0]
        if scenario.asynchronous:
            tasks[task]["present"] = [*map(uav_name, recorder.present(task))]
        if len(groups := recorder.groups(task)) > 1:
            tasks[task]["groups"] = [[*map(uav_name, group)] for group in groups]
            notes.append(parted := _parted(task, tasks[task]["groups"]))
            if not scenario.tasks[task].may_end_apart:
                statuses.append("not_converged")
                reason = reason or parted
        tasks[task] = {"status": max(statuses, key=STATUSES.index)} | tasks[task]
        notes += score.notes

    statuses = [task["status"] for task in tasks.values()]
    if recorder.stopped:
        statuses.append(cut_short)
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
        "radio": {
            task: {uav_name(i): MessageCounts.named(row) for i, row in sorted(rows.items())}
            for task, rows in recorder.radio.items()
        },
    }
    return for_json(summary), scores


def _share_out(agents: list[dict[str, Any]], first: int, own: dict[str, list[Any]]) -> None:
    for key, values in own.items():
        for agent, value in enumerate(values, first):
            agents[agent][key] = value


def _parted(task: str, groups: list[list[str]]) -> str:
    listed = "; ".join(", ".join(group) for group in groups)
    return f"The {task} ended in groups that cannot hear each other, each on its own: {listed}."


def for_json(value: Any) -> Any:
    """JSON has no NaN or infinity, so they become null."""
    if isinstance(value, dict):
        return {key: for_json(item) for key, item in value.items()}
    if isinstance(value, list):
        return [for_json(item) for item in value]
    if isinstance(value, float):
        return float(value) if isfinite(value) else None
    return value
