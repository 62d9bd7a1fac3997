"""The sweeps that give every agent the swarm's largest value, or its sum."""

from itertools import pairwise

import numpy as np

from dist_opt_ros.core.arrays import Array
from dist_opt_ros.core.network.links import Tree
from dist_opt_ros.core.requests import Max, Mix, Program, Sweep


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
