"""How a driver turns what was sent into what its agents hear."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property

import numpy as np
from scipy.sparse import csr_matrix

from dist_opt_ros.core.arrays import Array
from .topology import Agents


class Neighbourhood:
    """`sent` is always the arrays of `senders`, joined along their leading axis."""

    def __init__(self, agents: Agents) -> None:
        self._agents, links = agents, agents.network.links
        first = links.first[agents.ids[0] : agents.ids[-1] + 2]
        self._arcs = slice(first[0], first[-1])
        self.senders, self.heard = np.unique(links.sender[self._arcs], return_inverse=True)
        self.first = first - first[0]
        """Agent k hears the rows `heard[first[k]:first[k + 1]]` of `sent`, its own included."""
        self._matrix = csr_matrix((np.ones(len(self.heard)), self.heard, self.first))
        self.graph = agents.network.graph
        self._mixing, self._schedule = agents.network.mixing(), agents.network.schedule()
        self._lost: Array | None = None

    def matrix(self, weights: Array | None) -> csr_matrix:
        """These agents' rows of `weights`, or else of the network's next mixing matrix."""
        weights = next(self._mixing) if weights is None else weights
        if self._lost is not None:
            links, missed = self.graph.links, weights * self._lost
            weights = weights - missed + links.loop * links.into(missed)[links.receiver]
        self._matrix.data = weights[self._arcs]
        return self._matrix

    def arrivals(self) -> Array:
        """For each of the agents' arcs, whether it delivers in the next round."""
        up = next(self._schedule).up
        return (up if self._lost is None else up & ~self._lost)[self._agents.arcs, None]

    @contextmanager
    def losing(self, lost: Array) -> Iterator[None]:
        self._lost = lost
        yield
        self._lost = None

    @cached_property
    def from_neighbours(self) -> Array:
        """For each of the agents' arcs, its sender's row of `sent`."""
        return self.heard[~self.graph.links.loop[self._arcs]]

    @property
    def reverse(self) -> Array:
        """For arrays with a row per arc: the rows of `sent` that are meant for these agents."""
        arcs, meant = self._agents.arcs, self.graph.links.reverse[self._agents.arcs]
        if self._lost is not None:
            meant = np.where(self._lost[arcs], arcs, meant)
        return self._row_of_arc[meant]

    @cached_property
    def _row_of_arc(self) -> Array:
        sent_arcs = Agents(self._agents.network, self.senders).arcs
        return np.searchsorted(sent_arcs, np.arange(len(self.graph.up)))
