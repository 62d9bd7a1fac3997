"""What the programs of a run have reported, as an evaluator reads it."""

from collections import defaultdict

import numpy as np

from .arrays import Array
from .hosting import Outcome
from .network.faults import witness
from .network.topology import Agents


class Recording:
    """`agents` is the whole fleet. `witness` is the one whose view results show."""

    def __init__(self, agents: Agents) -> None:
        self.agents, self.size = agents, agents.network.size
        self.witness = witness(agents.network.settings, self.size)
        self.outcomes: dict[str, dict[int, Outcome]] = defaultdict(dict)
        """By task, and by the first of the agents that each is from."""
        self.latest: dict[str, Array] = {}
        """By kind of iterate: every agent's newest, or NaN."""
        self.stopped: tuple[str, str] | None = None
        """The status and the reason, if the run was cut short."""
        self._traces: dict[str, list[tuple[int, Array, Array]]] = defaultdict(list)
        self._groups: dict[str, list[list[int]]] = {}

    def groups(self, task: str) -> list[list[int]]:
        """Those who ended a task together. In lockstep, that is one group of all."""
        return self._groups.get(task) or [list(range(self.size))]

    def present(self, task: str) -> list[int]:
        return sorted({agent for group in self.groups(task) for agent in group})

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
