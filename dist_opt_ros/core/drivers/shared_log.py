"""Data that every agent should get once, however many messages are lost.

An entry is known by its origin and its index, so none is taken twice. Each message says which
entries its sender has, and carries a bounded number of those that a neighbour lacks.
"""

import numpy as np

from dist_opt_ros.core.arrays import Array, pack_bits, random_stream, unpack_bits
from dist_opt_ros.core.network.topology import Agents
from .async_peer import Inbox, Message

_MISSING = 1e300
"""Stands for NaN on the wire, where NaN marks a message as bad."""


class SharedLog:
    """Keeps each agent's `span` entries from the index `first` on, each of `width` numbers."""

    def __init__(self, agents: Agents, span: int, width: int, at_least: int = 1) -> None:
        network, self._agent = agents.network, int(agents.ids[0])
        self.span, self.first = span, 0
        self.per_message = max(at_least, network.settings.backlog // (width + 2))
        self._entries = np.zeros((network.size, span, width))
        self._held = np.zeros((network.size, span), bool)
        self._times_sent = np.zeros((network.size, span))
        self._theirs: dict[int, Array] = {}
        self._has_shape = (1 + len(pack_bits(self._held.ravel())),)
        self._no_entries = np.zeros((0, width + 2))
        self._random = random_stream(network.seed, "log", self._agent)

    def move_to(self, first: int) -> None:
        """Forget what falls outside the span."""
        before, self.first = self._indices(self.first), first
        gone = before != self._indices(first)
        self._held[:, gone], self._times_sent[:, gone] = False, 0

    def add(self, start: int, entries: Array) -> None:
        """This agent's own (entries, width), from the index `start` on."""
        slots = (start + np.arange(len(entries))) % self.span
        self._entries[self._agent, slots], self._held[self._agent, slots] = entries, True

    def held(self, start: int, stop: int) -> Array:
        """(fleet, stop - start): whether each of these entries is here."""
        return self._held[:, np.arange(start, stop) % self.span]

    def read(self, start: int, stop: int) -> Array:
        """(fleet, stop - start, width). What is not here is NaN."""
        slots = np.arange(start, stop) % self.span
        return np.where(self._held[:, slots, None], self._entries[:, slots], np.nan)

    def fits(self, message: Message) -> bool:
        has, entries = message.get("has"), message.get("entries")
        if has is None or entries is None:
            return False
        return has.shape == self._has_shape and entries.shape[1:] == self._no_entries.shape[1:]

    def take(self, heard: Inbox) -> tuple[Array, Array, Array]:
        """The origins (new,), indices (new,) and values (new, width) of the new entries."""
        self._theirs |= {sender: message["has"] for sender, message in heard.messages.items()}
        offered = [message["entries"] for message in heard.messages.values()]
        if not any(map(len, offered)):
            return np.zeros(0, int), np.zeros(0, int), self._no_entries[:, 2:]
        rows = np.concatenate(offered)
        origins, ages = rows[:, 0], rows[:, 1] - self.first
        rows = rows[(origins >= 0) & (origins < len(self._held)) & (ages >= 0) & (ages < self.span)]
        keys = rows[:, 0].astype(int) * self.span + rows[:, 1].astype(int) % self.span
        keys, once = np.unique(keys, return_index=True)
        rows = rows[once[~self._held.ravel()[keys]]]
        origins, indices = rows[:, :2].astype(int).T
        values = np.where(rows[:, 2:] == _MISSING, np.nan, rows[:, 2:])
        self._entries[origins, indices % self.span] = values
        self._held[origins, indices % self.span] = True
        return origins, indices, values

    def offer(self, heard: Inbox, since: int = 0) -> Message:
        """The log's part of a message: the wanted entries that have been sent the least.

        A listener that cannot be heard gets them all in turn, from the index `since` on.
        """
        graph, own = heard.roster.graph, np.append(self.first, pack_bits(self._held.ravel()))
        listeners = graph.links.receiver[graph.up & (graph.links.sender == self._agent)].tolist()
        theirs = [self._theirs.get(listener) for listener in listeners]
        if all(has is not None and has.tobytes() == own.tobytes() for has in theirs):
            return {"has": own, "entries": self._no_entries}
        indices, lacked = self._indices(self.first), np.zeros_like(self._held)
        for has in theirs:
            if has is None:
                lacked |= indices >= since
            else:
                in_span = (has[0] <= indices) & (indices < has[0] + self.span)
                lacked |= in_span & ~unpack_bits(has[1:], lacked.size).reshape(lacked.shape)
        origins, slots = np.nonzero(self._held & lacked)
        if len(slots) > self.per_message:  # chance keeps two senders from choosing alike
            turn = self._times_sent[origins, slots] + self._random.random(len(slots))
            chosen = np.argpartition(turn, self.per_message)[: self.per_message]
            origins, slots = origins[chosen], slots[chosen]
        self._times_sent[origins, slots] += 1
        entries = np.column_stack([origins, indices[slots], self._entries[origins, slots]])
        entries[~np.isfinite(entries)] = _MISSING
        return {"has": own, "entries": entries}

    def _indices(self, first: int) -> Array:
        """The index that each slot stands for."""
        return first + (np.arange(self.span) - first) % self.span
