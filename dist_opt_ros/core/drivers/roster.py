"""Who is present, worked out by each agent alone from a table that all pass on.

Each agent has a row: its version, its start id, whom it hears, and a record of its program's. The
members of an agent's group are those that can both reach it and be reached. A lost agent thus drops
out as soon as its neighbours no longer hear it, and no row needs to age.
"""

from collections.abc import Iterable

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components

from dist_opt_ros.core.arrays import Array, pack_bits, unpack_bits
from dist_opt_ros.core.network.links import Graph
from dist_opt_ros.core.network.topology import Network

_VERSION, _START_ID, _HEARS = range(3)
_LARGEST_COUNT = 2.0**52


class Roster:
    """One agent's view of its group. `members` holds their numbers, in rising order."""

    def __init__(self, network: Network, agent: int, start_id: int, record_size: int) -> None:
        self._links, self._agent, self._start_id = network.links, agent, start_id
        self._record = _HEARS + len(pack_bits(np.zeros(network.size, bool)))
        self.table = np.zeros((network.size, self._record + record_size))
        self._seen = np.zeros(0)
        self.members = np.array([agent])
        self.graph = Graph(self._links, np.zeros(len(self._links.sender), bool))
        """The links between the members."""
        self.unchanged = 0
        """Rounds for which the members have been the same."""

    @property
    def records(self) -> Array:
        """(fleet, record_size): each agent's newest, or zeros if it was never heard of."""
        return self.table[:, self._record :]

    @property
    def start_ids(self) -> Array:
        return self.table[self.members, _START_ID]

    @property
    def is_whole(self) -> bool:
        return len(self.members) == len(self.table)

    @staticmethod
    def versions(table: Array) -> Array:
        """Of each agent's row. Each of its rounds adds one."""
        return table[:, _VERSION]

    def is_sound(self, table: Array) -> bool:
        counts = table[:, : self._record]
        return bool(counts.min() >= 0 and counts.max() < _LARGEST_COUNT)

    def update(self, tables: Iterable[Array], heard: list[int]) -> None:
        """Let a round pass: take the newer rows of the neighbours' tables, and renew the own."""
        own_record = self.records[self._agent].copy()
        for table in tables:
            newer = table[:, _VERSION] > self.table[:, _VERSION]
            self.table[newer] = table[newer]
        # After a restart the old row comes back from the neighbours, and is thus outbid.
        own, hears = self.table[self._agent], np.zeros(len(self.table), bool)
        hears[heard] = True
        own[_VERSION] += 1
        own[_START_ID], own[_HEARS : self._record] = self._start_id, pack_bits(hears)
        own[self._record :] = own_record
        self.unchanged += 1
        if not np.array_equal(self._seen, self.table[:, _HEARS : self._record]):
            self._seen = self.table[:, _HEARS : self._record].copy()
            self._regroup()

    def _regroup(self) -> None:
        links = self._links
        up = unpack_bits(self._seen, links.size)[links.receiver, links.sender] & ~links.loop
        if not links.directed:
            up &= up[links.reverse]
        arcs = csr_matrix((up[up], (links.receiver[up], links.sender[up])), (links.size,) * 2)
        _, group = connected_components(arcs, connection="strong")
        inside = group == group[self._agent]
        if not np.array_equal(self.members, members := np.flatnonzero(inside)):
            self.members, self.unchanged = members, 0
        self.graph = Graph(links, up & inside[links.receiver] & inside[links.sender])
