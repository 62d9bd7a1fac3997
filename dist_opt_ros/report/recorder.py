"""Collects what the programs report, on either backend."""

from collections import defaultdict
from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from dist_opt_ros.core.arrays import Array
from dist_opt_ros.core.network.faults import witness
from dist_opt_ros.core.reports import RUNNING, Outcome, Trace
from dist_opt_ros.report.completion import CompletionCheck
from dist_opt_ros.report.journal import Journal
from dist_opt_ros.scenario.inputs import Inputs

KEPT_AGENTS = {"x": 32, "work": 32, "fused": 8, "bounds": 1}
"""Traces of these kinds are kept for the first few agents only."""
WITNESSED = ("belief", "found")
"""These are kept for one agent."""
BELIEF_SIDE = 100
"""Larger maps are thinned to this many cells a side."""

Watcher = Callable[[str, int, int | None], None]
"""Told a task's name, how far it is, and how far it has to go if that is known."""


class Recorder:
    def __init__(
        self, inputs: Inputs, watch: Watcher | None = None, journal: Journal | None = None
    ) -> None:
        self.inputs, self.scenario, self.journal = inputs, inputs.scenario, journal
        scenario = self.scenario
        self.witness = witness(scenario.network, scenario.fleet.size)
        self.outcomes: dict[str, dict[int, Outcome]] = defaultdict(dict)
        """By task, and by the first of the agents that each is from."""
        self.radio: dict[str, dict[int, Array]] = defaultdict(dict)
        self.latest_x: Array | None = None
        self.stopped: tuple[str, str] | None = None
        """The status and the reason, if the run was cut short."""
        self._watch = watch or (lambda task, done, total: None)
        self._traces: dict[str, list[tuple[int, Array, Array]]] = defaultdict(list)
        self._rolls = {
            task: CompletionCheck(scenario, task)
            for task in scenario.tasks
            if scenario.asynchronous
        }
        self._complete: set[str] = set()

    def trace(self, ids: Array, trace: Trace) -> None:
        """`ids` is in rising order."""
        values = trace.values
        if trace.kind in ("x", "work") and self._rolls and "optimization" in self._complete:
            return  # asynchronous nodes run on while other tasks do
        if trace.kind == "x":
            if self.latest_x is None:
                self.latest_x = np.full((self.scenario.fleet.size, values.shape[1]), np.nan)
            self.latest_x[ids] = values
        if self.witness in ids[:1]:
            self._show_progress(trace)
        if trace.kind in WITNESSED:
            if ids[0] != self.witness:
                return
            every = -(-max(values.shape) // BELIEF_SIDE) if trace.kind == "belief" else 1
            ids, values = np.array([0]), values[:, every // 2 :: every, every // 2 :: every]
        if kept := np.searchsorted(ids, KEPT_AGENTS.get(trace.kind, self.scenario.fleet.size)):
            self._keep(trace.kind, trace.index, ids[:kept], np.array(values[:kept]))

    def outcome(self, task: str, ids: Array, outcome: Outcome) -> None:
        """An agent's newer outcome replaces its older one, until the task is complete."""
        if task in self._complete:
            return
        outcomes = self.outcomes[task]
        outcomes[int(ids[0])] = outcome
        if outcome.status == RUNNING:
            del outcomes[int(ids[0])]
        if task in self._rolls:
            self._rolls[task].note_change()
        elif len(ids) * len(outcomes) == self.scenario.fleet.size:
            self._close(task, outcomes)

    def traffic(self, task: str, agent: int, counts: Array) -> None:
        self.radio[task][agent] = counts

    def review(self, task: str, now: float, silent: Collection[int] = ()) -> bool:
        """Whether a task is over, at that time of the swarm's, given who has fallen silent."""
        if (roll := self._rolls.get(task)) and task not in self._complete:
            if live := roll.call(self.outcomes[task], now, silent):
                self._close(task, {agent: self.outcomes[task][agent] for agent in live})
            elif now > roll.limit:
                self.stop("not_converged", "The UAVs never settled. Raise network.patience.")
        return task in self._complete or bool(self.stopped)

    def stop(self, status: str, reason: str) -> None:
        self.stopped = self.stopped or (status, reason)

    def is_complete(self, task: str) -> bool:
        return task in self._complete

    def groups(self, task: str) -> list[list[int]]:
        """Those who ended a task together. In lockstep, that is one group of all."""
        if task not in self._rolls or task not in self._complete:
            return [list(range(self.scenario.fleet.size))]
        outcomes = self.outcomes[task]
        return [list(g) for g in sorted({tuple(o.members or outcomes) for o in outcomes.values()})]

    def present(self, task: str) -> list[int]:
        return sorted({agent for group in self.groups(task) for agent in group})

    def replay(self, entry: list[Any]) -> None:
        """Take an entry of a journal."""
        if entry[0] == "end":
            self._close(entry[1], {int(agent): Outcome(**o) for agent, o in entry[2].items()})
        elif (kind := entry[1]) in WITNESSED:
            self._keep(kind, entry[2], np.array(entry[3]), entry[4])
        else:
            self.trace(np.array(entry[3]), Trace(kind, entry[2], entry[4]))

    def _keep(self, kind: str, index: int, ids: Array, values: Array) -> None:
        self._traces[kind].append((index, ids, values))
        if self.journal:
            self.journal.write("trace", kind, index, ids.tolist(), values)

    def _close(self, task: str, outcomes: dict[int, Outcome]) -> None:
        self.outcomes[task] = outcomes
        self._complete.add(task)
        if self.journal:
            self.journal.write("end", task, {agent: vars(o) for agent, o in outcomes.items()})

    def series(self, kind: str) -> tuple[Array, Array]:
        """The indices, and the values by [index, agent, ...]. What was not reported is NaN."""
        entries = self._traces[kind]
        if not entries:
            return np.zeros(0, int), np.zeros(0)
        indices, rows = np.unique([index for index, _, _ in entries], return_inverse=True)
        shape = np.max([values.shape[1:] for _, _, values in entries], axis=0).astype(int)
        agents = 1 + max(ids[-1] for _, ids, _ in entries)
        series = np.full((len(indices), agents, *shape), np.nan)
        for row, (_, ids, values) in zip(rows, entries, strict=True):
            series[(row, ids, *map(slice, values.shape[1:]))] = values
        return indices, series

    def samples(self, kind: str) -> Array:
        """Windows of samples, joined into one row per agent."""
        entries = self._traces[kind]
        agents = max((ids[-1] + 1 for _, ids, _ in entries), default=0)
        length = max((start + values.shape[1] for start, _, values in entries), default=0)
        samples = np.full((agents, length), np.nan)
        for start, ids, values in entries:
            samples[ids, start : start + values.shape[1]] = values
        return samples

    def _show_progress(self, trace: Trace) -> None:
        if trace.kind == "x":
            self._watch("optimization", trace.index, None)
        elif trace.kind == "plan":
            assert self.scenario.tracking
            self._watch("tracking", trace.index + 1, self.scenario.tracking.steps)
        elif trace.kind == "fused":
            self._watch("fusion", trace.index + trace.values.shape[1], self.inputs.reads[-1].stop)
