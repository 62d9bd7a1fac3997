"""Collects what the programs report, on either backend, and tells when a task is over."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from math import ceil
from typing import Any

import numpy as np

from dist_opt_ros.core import Array, Outcome, Recording, Trace
from dist_opt_ros.core.hosting import RUNNING
from dist_opt_ros.core.network.faults import fault_times, survivors
from dist_opt_ros.core.task import Retention, Task
from dist_opt_ros.flight.handling import slowdown_note
from dist_opt_ros.scenario.scenario import Scenario
from .journal import Journal

Watcher = Callable[[str, int, int | None], None]
"""Told a task's name, how far it is, and how far it has to go if that is known."""
_WHOLE = Retention()


class Recorder(Recording):
    """A host hands it every trace and outcome. With a `journal`, they are saved as they come."""

    def __init__(
        self, scenario: Scenario, watch: Watcher | None = None, journal: Journal | None = None
    ) -> None:
        super().__init__(scenario.topology.everyone())
        self.scenario, self.journal, self._watch = scenario, journal, watch
        self.radio: dict[str, dict[int, Array]] = defaultdict(dict)
        tasks = scenario.tasks.values()
        self._retention = {k: (t.name, own) for t in tasks for k, own in t.retention.items()}
        self._owners: dict[tuple[str, str], str] = {}
        self.complete: set[str] = set()
        slowdown = slowdown_note(scenario.flight) if scenario.scans else ""
        self.notes = [slowdown] if slowdown else []
        """For the summary, besides those of the tasks."""
        self._checks = {
            task.name: CompletionCheck(task, scenario.duration)
            for task in tasks
            if scenario.asynchronous
        }

    def trace(self, ids: Array, trace: Trace) -> None:
        """`ids` is in rising order."""
        values, (task, retention) = trace.values, self._retention.get(trace.kind, ("", _WHOLE))
        if retention.is_iterate:
            if task in self._groups:
                return  # asynchronous nodes run on while other tasks do
            if trace.kind not in self.latest:
                self.latest[trace.kind] = np.full((self.size, values.shape[1]), np.nan)
            self.latest[trace.kind][ids] = values
        if self._watch and ids[0] == self.witness:
            for name, own in self.scenario.tasks.items():
                if progress := own.progress(trace):
                    self._watch(name, *progress)
        if retention.of_witness:
            if ids[0] != self.witness:
                return
            every = ceil(max(values.shape) / retention.side) if retention.side else 1
            ids, values = np.array([0]), values[:, every // 2 :: every, every // 2 :: every]
        if kept := np.searchsorted(ids, retention.agents):
            self._keep(trace.kind, trace.index, ids[:kept], np.array(values[:kept]))

    def outcome(self, task: str, ids: Array, outcome: Outcome) -> None:
        """An agent's newer outcome replaces its older one, until the task is complete."""
        if task in self.complete:
            return
        outcomes = self.outcomes[task]
        outcomes[int(ids[0])] = outcome
        if outcome.status == RUNNING:
            del outcomes[int(ids[0])]
        if task in self._checks:
            self._checks[task].note_change()
        elif len(ids) * len(outcomes) == self.size:
            self._close(task, outcomes)

    def review(self, task: str, now: float, silent: Collection[int] = ()) -> bool:
        """Whether a task is over, at that time of the swarm's, given who has fallen silent."""
        if (check := self._checks.get(task)) and task not in self.complete:
            if live := check.finishers(self.outcomes[task], now, silent):
                self._close(task, {agent: self.outcomes[task][agent] for agent in live})
            elif now > check.limit:
                self.stop("not_converged", "The UAVs never settled. Raise network.patience.")
        return task in self.complete or bool(self.stopped)

    def claim(self, task: str, what: str, *names: str) -> bool:
        """Whether the `names` are free for it. If not, the run fails, lest one be overwritten."""
        for name in names:
            if (owner := self._owners.setdefault((what, name), task)) != task:
                self.stop("failed", f"{owner} and {task} both have the {what} '{name}'.")
                return False
        return True

    def stop(self, status: str, reason: str) -> None:
        self.stopped = self.stopped or (status, reason)

    def replay(self, entry: list[Any]) -> None:
        """Take an entry of a journal."""
        if entry[0] == "end":
            self._close(entry[1], {int(agent): Outcome(**o) for agent, o in entry[2].items()})
            return
        _, kind, index, ids, values = entry
        if self._retention.get(kind, ("", _WHOLE))[1].of_witness:
            self._keep(kind, index, np.array(ids), values)
        else:
            self.trace(np.array(ids), Trace(kind, index, values))

    def _keep(self, kind: str, index: int, ids: Array, values: Array) -> None:
        self._traces[kind].append((index, ids, values))
        if self.journal:
            self.journal.write("trace", kind, index, ids.tolist(), values)

    def _close(self, task: str, outcomes: dict[int, Outcome]) -> None:
        self.outcomes[task] = outcomes
        self.complete.add(task)
        if task in self._checks:
            groups = {tuple(outcome.members or outcomes) for outcome in outcomes.values()}
            self._groups[task] = [list(group) for group in sorted(groups)]
        if self.journal:
            self.journal.write("end", task, {agent: vars(o) for agent, o in outcomes.items()})


class CompletionCheck:
    """Asynchronous nodes never stop, so an observer says when. Times are the swarm's, in s."""

    def __init__(self, task: Task, duration: float) -> None:
        """`duration` is how long the task's inputs last."""
        network, rate = task.network, task.rate
        self._expected = survivors(network, task.fleet.size)
        self._wait = max(network.timeout, 3 * network.patience_in_rounds(rate) / rate)
        self.limit = max(fault_times(network), default=0) + 2 * task.max_rounds / rate
        self.limit += self._wait + duration
        self._still_since: float | None = None

    def note_change(self) -> None:
        self._still_since = None

    def finishers(
        self, outcomes: Mapping[int, Outcome], now: float, silent: Collection[int]
    ) -> list[int] | None:
        """Those who remain, once each has an outcome that rests on all of them.

        Groups that cannot hear each other get some time to meet.
        """
        if self._still_since is None or now < self._still_since:
            self._still_since = now
        live = [agent for agent in self._expected if agent not in silent]
        if not live or any(agent not in outcomes for agent in live):
            return None
        agreed = all(outcomes[agent].members in (None, live) for agent in live)
        return live if agreed or now - self._still_since >= self._wait else None
