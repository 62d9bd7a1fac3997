"""A graph as a list of arcs. A weight matrix is one number per arc, so it cannot reach further."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_matrix, identity

from dist_opt_ros.core.arrays import Array


class Links:
    """Every arc, and a loop at each agent, in the order of receiver and then sender."""

    def __init__(self, hears: csr_matrix) -> None:
        self.size = hears.shape[0]
        pattern = csr_matrix(hears + identity(self.size))
        pattern.sort_indices()
        self.first, self.sender = pattern.indptr, pattern.indices
        self.receiver = np.repeat(np.arange(self.size), np.diff(self.first))
        self.loop = self.sender == self.receiver
        self.directed = bool((hears != hears.T).nnz)

    @cached_property
    def reverse(self) -> Array:
        """For each arc of an undirected graph, the one that runs the other way."""
        return np.lexsort((self.receiver, self.sender))

    @cached_property
    def edges(self) -> Array:
        """One arc of each link."""
        return np.flatnonzero(~self.loop if self.directed else self.sender < self.receiver)

    def on_arcs(self, per_edge: Array) -> Array:
        """Each link's value on its arcs, and 0 on the loops."""
        values = np.zeros(len(self.sender), per_edge.dtype)
        values[self.edges] = per_edge
        if not self.directed:
            values[self.reverse[self.edges]] = per_edge
        return values

    def index(self, receivers: Array, senders: Array) -> Array:
        keys = self.receiver * self.size + self.sender
        return np.searchsorted(keys, receivers * self.size + senders)

    def into(self, values: Array) -> Array:
        return np.bincount(self.receiver, values, self.size)

    def out_of(self, values: Array) -> Array:
        return np.bincount(self.sender, values, self.size)

    def keep_the_rest(self, weights: Array) -> Array:
        """`weights`, with the loops set so that each row sums to 1."""
        weights = np.where(self.loop, 0.0, weights)
        weights[self.loop] = 1 - self.into(weights)
        return weights

    def matrix(self, weights: Array) -> csr_matrix:
        return csr_matrix((weights, self.sender, self.first), shape=(self.size, self.size))


@dataclass(frozen=True)
class Graph:
    """The arcs that are `up` (arcs,) in one round. No loop counts as one. Weights are (arcs,)."""

    links: Links
    up: Array

    @cached_property
    def degree(self) -> Array:
        """(fleet,): how many each agent hears."""
        return self.links.into(self.up)

    @cached_property
    def laplacian(self) -> Array:
        return self.links.loop - self.links.keep_the_rest(self.up)

    @cached_property
    def pull(self) -> Array:
        """An equal share of all that an agent hears. Rows sum to 1."""
        return (self.up | self.links.loop) / (1 + self.degree)[self.links.receiver]

    @cached_property
    def push(self) -> Array:
        """An equal share to all who hear an agent. Columns sum to 1."""
        return (self.up | self.links.loop) / (1 + self.links.out_of(self.up))[self.links.sender]


@dataclass(frozen=True)
class Tree:
    """Shortest paths to a root: each agent's hops to it, `level`, and its `parent`, (fleet,)."""

    links: Links
    level: Array
    parent: Array
    reach: int
    """Rounds in which all hear of the root."""

    @cached_property
    def from_children(self) -> Array:
        """1 on the arcs that lead to a parent."""
        return (self.parent[self.links.sender] == self.links.receiver).astype(float)

    @cached_property
    def generations(self) -> list[Array]:
        """The agents of each level, the root first."""
        by_level = np.argsort(self.level, kind="stable")
        return np.split(by_level, np.bincount(self.level).cumsum()[:-1])


def towards_root(links: Links, level: Array, arcs: Array) -> tuple[Array, Array]:
    """Of `arcs`, the senders and receivers of those that lead one hop nearer to the root.

    A sender's parent is the highest of its receivers.
    """
    sender, receiver = links.sender[arcs], links.receiver[arcs]
    nearer = level[receiver] < level[sender]
    return sender[nearer], receiver[nearer]
