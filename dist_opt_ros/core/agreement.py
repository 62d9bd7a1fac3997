"""Sub-programs after which all agents hold the very same value, and so can branch alike.

Their results have no agent axis.
"""

from itertools import pairwise

import numpy as np

from .arrays import Array
from .network.links import Tree
from .network.topology import Agents
from .requests import Max, Mix, Program, Sweep


class Flood(Sweep):
    """Max consensus of `rows` (agents, n), answered with (n,). `rounds` is the diameter or more."""

    def __init__(self, rows: Array, rounds: int) -> None:
        self._rows, self.rounds = rows, rounds

    def in_rounds(self) -> Program[Array]:
        rows = self._rows
        for _ in range(self.rounds):
            rows = yield Max(rows)
        return rows[0]

    def at_once(self) -> Array:
        return self._rows.max(axis=0)


class Echo(Sweep):
    """`rows` (agents, n) are summed on their way up a tree, and the sum (n,) is flooded back."""

    def __init__(self, rows: Array, ids: Array, tree: Tree) -> None:
        self._rows, self._ids, self._tree = rows, ids, tree
        self.rounds = len(tree.generations) - 1 + tree.reach

    def in_rounds(self) -> Program[Array]:
        tree, sums = self._tree, self._rows
        for _ in tree.generations[1:]:
            sums = self._rows + (yield Mix(sums, weights=tree.from_children))
        of_root = np.where(tree.level[self._ids, None] == 0, sums, -np.inf)
        return (yield from Flood(of_root, tree.reach).in_rounds())

    def at_once(self) -> Array:
        # In the order of the rounds, so that the rounding is the same too.
        generations = self._tree.generations[::-1]
        sums = self._rows[generations[0]]
        for children, parents in pairwise(generations):
            below = np.zeros((len(parents), sums.shape[1]))
            np.add.at(below, np.searchsorted(parents, self._tree.parent[children]), sums)
            sums = self._rows[parents] + below
        return sums[0]


def largest(agents: Agents, *arrays: Array) -> Program[list[Array]]:
    """The swarm's largest of each entry, by max consensus: each (agents, ...) gives (...)."""
    return _unpack((yield Flood(_pack(arrays), agents.network.diameter)), arrays)


def bracket(agents: Agents, x: Array) -> Program[tuple[Array, Array]]:
    """The middle and the widths, each (unknowns,), of the box around all x (agents, unknowns)."""
    high, minus_low = yield from largest(agents, x, -x)
    return (high - minus_low) / 2, high + minus_low


def average(agents: Agents, *arrays: Array) -> Program[list[Array]]:
    """The mean (...) of each (agents, ...), exact to rounding, in one to two times the diameter."""
    network = agents.network
    return _unpack((yield Echo(_pack(arrays), agents.ids, network.tree)) / network.size, arrays)


def _pack(arrays: tuple[Array, ...]) -> Array:
    return np.concatenate([array.reshape(len(array), -1) for array in arrays], 1, dtype=float)


def _unpack(packed: Array, like: tuple[Array, ...]) -> list[Array]:
    parts = np.split(packed, np.cumsum([array[0].size for array in like[:-1]], dtype=int))
    return [part.reshape(array.shape[1:]) for part, array in zip(parts, like, strict=True)]


def swarm_sum(agents: Agents, *arrays: Array) -> Program[list[Array]]:
    """The whole swarm's sum (...) of each (agents, ...)."""
    return [agents.network.size * mean for mean in (yield from average(agents, *arrays))]
