"""One agent's end of the radio: what it sends, what it lets in, and a count of both."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum
from secrets import randbits
from typing import Any

import numpy as np

from dist_opt_ros.core.arrays import Array
from dist_opt_ros.core.network.topology import Network

HEADER = 5
"""Numbers before a packet's arrays: the wire version, and the four fields of `Packet`."""


@dataclass(frozen=True)
class Packet:
    """What one agent sends to all its listeners in one of its rounds."""

    fleet: int
    """A digest of the sender's fleet file."""
    sender: int
    start_id: int
    """Drawn anew whenever the sender starts."""
    round: int
    arrays: dict[str, Array]


class DropReason(Enum):
    """Why a message was not let in."""

    VERSION = "wrong version"
    SIZE = "wrong size"
    VALUE = "NaN or out of range"
    STALE = "stale"
    SENDER = "unknown sender"
    FLEET = "different scenario"


@dataclass
class MessageCounts:
    """One agent's traffic so far."""

    sent: int = 0
    sent_bytes: int = 0
    """Of numbers. A message's labels and DDS's own headers come on top."""
    largest_bytes: int = 0
    received: Counter[int] = field(default_factory=Counter)
    """By sender."""
    dropped: Counter[DropReason] = field(default_factory=Counter)

    def as_row(self) -> Array:
        """(1, counts), for a trace. `named` reads such a row back."""
        counts = [self.sent, self.sent_bytes, self.largest_bytes, self.received.total()]
        return np.array([counts + [self.dropped[reason] for reason in DropReason]], dtype=float)

    @staticmethod
    def named(row: Array) -> dict[str, Any]:
        counts = row.astype(int).tolist()
        dropped = {reason.value: n for reason, n in zip(DropReason, counts[4:], strict=True) if n}
        names = ["sent", "sent_bytes", "largest_bytes", "received"]
        return dict(zip(names, counts[:4], strict=True)) | {"dropped": dropped}


class Endpoint:
    """What the peers of both link modes share. `serve` answers a program's requests to its host."""

    def __init__(
        self,
        network: Network,
        agent: int,
        send: Callable[[Packet], None],
        serve: Callable[[Any], Any],
        fleet: int,
    ) -> None:
        self.agent, self.neighbours = agent, network.neighbours(agent)
        self.traffic, self.start_id = MessageCounts(), randbits(48)
        self.round, self.clock = 0, -1
        """Its own rounds; and on asynchronous links the swarm's, which outlive a restart."""
        self.done = False
        self.result: Any = None
        self._send, self._serve, self._fleet = send, serve, fleet
        self._senders = frozenset(self.neighbours)

    def receive(self, sender: int, packet: Packet) -> None:
        """Take what came on the channel of `sender`."""
        fault: DropReason | None
        if packet.fleet != self._fleet:
            fault = DropReason.FLEET
        elif packet.sender != sender or sender not in self._senders:
            fault = DropReason.SENDER
        else:
            fault = self._let_in(packet)
        if fault:
            self.traffic.dropped[fault] += 1

    def _let_in(self, packet: Packet) -> DropReason | None:
        raise NotImplementedError

    def _transmit(self, arrays: dict[str, Array]) -> None:
        size, traffic = 8 * (HEADER + sum(array.size for array in arrays.values())), self.traffic
        traffic.sent += 1
        traffic.sent_bytes += size
        traffic.largest_bytes = max(traffic.largest_bytes, size)
        self._send(Packet(self._fleet, self.agent, self.start_id, self.round, arrays))
