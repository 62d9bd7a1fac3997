"""One agent's program at its own pace: it sends, takes what has arrived, and waits for no one."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from heapq import heappop, heappush
from itertools import count
from math import inf
from secrets import randbits
from typing import Any

import numpy as np

from dist_opt_ros.core.arrays import Array, norm
from dist_opt_ros.core.hosting import Outcome
from dist_opt_ros.core.network.faults import Channel, fault_times, is_down
from dist_opt_ros.core.network.topology import Network
from dist_opt_ros.core.requests import Program
from .endpoint import DropReason, Endpoint, Packet
from .roster import Roster
from .swarm_clock import SwarmClock

Message = dict[str, Array]
"""The arrays of one broadcast by name. They hold finite floats."""
MAX_DELAYED = 100_000


@dataclass(frozen=True)
class Listen:
    """Waits for the agent's next round. Answered with `Inbox`.

    `fits` judges the shapes of a sender's message before it is let in.
    """

    fits: Callable[[int, Message], bool]
    record_size: int
    end: float = inf
    """The swarm's round at which the program is over, so that no message can be from it."""
    timer: Callable[[], float] | None = None
    """Read as each message arrives, for `Inbox.arrivals`."""


@dataclass(frozen=True)
class Inbox:
    """What an agent knows at the start of one of its rounds."""

    messages: dict[int, Message]
    """Each neighbour's newest, if one has come since the last round."""
    roster: Roster
    clock: int
    """The swarm's count of rounds: the highest credible one that the agent has heard of."""
    patience: int
    """Rounds of silence after which a neighbour counts as lost."""
    arrivals: dict[int, float] = field(default_factory=dict)
    """When each of the messages came, if the program gave a timer."""


@dataclass(frozen=True)
class Broadcast:
    """Sends `message` to the neighbours, and `record` through the roster to all."""

    message: Message
    record: Array


@dataclass
class _SenderState:
    start_id: int
    round: int
    heard_in: int
    has_leapt: bool = False
    retired: deque[int] = field(default_factory=lambda: deque(maxlen=4))


class AsyncPeer(Endpoint):
    """`start` makes the program, which runs `rate` rounds a second.

    If `simulated`, the scenario's faults befall this peer.
    """

    roster: Roster
    _links: dict[int, _SenderState]
    _inbox: dict[int, Message]
    _held_outcome: Outcome | None

    def __init__(
        self,
        start: Callable[[], Program[Any]],
        network: Network,
        agent: int,
        send: Callable[[Packet], None],
        serve: Callable[[Any], Any],
        fleet: int = 0,
        *,
        rate: float,
        simulated: bool,
    ) -> None:
        super().__init__(network, agent, send, serve, fleet)
        self._start, self._network, self._rate = start, network, rate
        self._settings = settings = network.settings
        self.patience = settings.patience_in_rounds(rate)
        self._channel = Channel(settings, network.seed, agent) if simulated else None
        self._last_fault = max(fault_times(settings), default=0.0) if simulated else 0.0
        self.position = np.zeros(2)
        """For a `range` graph, its host keeps this up to date."""
        self._swarm = SwarmClock(network.size, agent, serve)
        # Injected faults follow the count, so it must go on where they stop messages and rounds.
        self._trusts_counts = simulated and bool(settings.faults)
        self._arrivals: dict[int, float] = {}
        self.is_down = False
        self._delayed: list[tuple[float, int, Packet]] = []
        self._order = count()
        self._begin()

    def tick(self, clock: int | None = None) -> None:
        """Run one round. A host that knows the swarm's clock gives it."""
        if self.done:
            return
        self._trusts_counts |= clock is not None
        self.clock = max(self.clock + 1, self._swarm.heard) if clock is None else clock
        was_down = self.is_down
        self.is_down = bool(self._channel) and is_down(self._settings, self.agent, self._time)
        if self.is_down:
            return
        if was_down:
            self._begin()
        self.round += 1
        while self._delayed and self._delayed[0][0] < self.clock:
            if fault := self._admit(heappop(self._delayed)[2]):
                self.traffic.dropped[fault] += 1
        messages, self._inbox = self._inbox, {}
        self.roster.update((message["roster"] for message in messages.values()), self.heard())
        self._resume(Inbox(messages, self.roster, self.clock, self.patience, self._arrivals))
        # A simulation is not over while a fault is still to come.
        if self._held_outcome and self._time >= self._last_fault:
            self._serve(self._held_outcome)
            self._held_outcome = None

    def heard(self) -> list[int]:
        """The neighbours that do not count as lost."""
        return [sender for sender, link in self._links.items() if self._is_live(link)]

    @property
    def _time(self) -> float:
        return self.clock / self._rate

    def _begin(self) -> None:
        """Start with empty state."""
        self.start_id, self._program = randbits(48), self._start()
        self._links, self._inbox, self._held_outcome = {}, {}, None
        self._delayed.clear()
        self._resume(None)
        self.roster = Roster(self._network, self.agent, self.start_id, self._listen.record_size)

    def _resume(self, answer: Any) -> None:
        with np.errstate(all="ignore"):
            try:
                while not isinstance(request := self._program.send(answer), Listen):
                    answer = self._answer(request)
            except StopIteration as stop:
                self.done, self.result = True, stop.value
                return
        self._listen = request

    def _answer(self, request: Any) -> Any:
        if isinstance(request, Broadcast):
            self.roster.records[self.agent] = request.record
            own = {"clock": np.array(float(self.clock)), "roster": self.roster.table.copy()}
            if self._settings.graph == "range":
                own["position"] = self.position
            return self._transmit(own | request.message)
        if isinstance(request, Outcome):
            self._held_outcome = request
            return None
        return self._serve(request)

    def _let_in(self, packet: Packet) -> DropReason | None:
        if fault := self._fault_in(packet):
            return fault
        if self._trusts_counts:
            self._swarm.believe(packet)
        if self.is_down or not self._is_in_range(packet):
            return None
        if not self._trusts_counts:
            versions = Roster.versions(packet.arrays["roster"])
            if fault := self._swarm.judge(packet, versions, self.clock, self._listen.end):
                return fault
        delays = self._channel.delays(packet.sender, self._time) if self._channel else [0.0]
        if delays == [0]:
            return self._admit(packet)
        for delay in delays:
            if len(self._delayed) < MAX_DELAYED:
                due = self.clock + delay * self._rate
                heappush(self._delayed, (due, next(self._order), packet))
        return None

    def _fault_in(self, packet: Packet) -> DropReason | None:
        arrays, shapes = packet.arrays, {"clock": (), "roster": self.roster.table.shape}
        if self._settings.graph == "range":
            shapes["position"] = (2,)
        if any(name not in arrays or arrays[name].shape != due for name, due in shapes.items()):
            return DropReason.SIZE
        if not self._listen.fits(packet.sender, arrays):
            return DropReason.SIZE
        finite = all(np.isfinite(array).all() for array in arrays.values())
        sound = finite and 0 <= arrays["clock"] < 1e12 and self.roster.is_sound(arrays["roster"])
        return None if sound else DropReason.VALUE

    def _is_in_range(self, packet: Packet) -> bool:
        if self._settings.graph != "range":
            return True
        return norm(packet.arrays["position"] - self.position) <= self._settings.range

    def _admit(self, packet: Packet) -> DropReason | None:
        """A message must be newer than its sender's last, and not from before a restart."""
        link = self._links.setdefault(packet.sender, _SenderState(packet.start_id, -1, self.round))
        if packet.start_id == link.start_id:
            is_stale = packet.round <= link.round
        else:
            is_stale = packet.start_id in link.retired
        if is_stale and self._is_live(link):
            return DropReason.STALE
        if packet.start_id != link.start_id:
            link.retired.append(link.start_id)
            link.round = -1
        # One wild round must not make the true ones after it look stale.
        is_far = packet.round - link.round > 2 * (self.round - link.heard_in + 1)
        link.has_leapt = is_far and not (link.has_leapt or self._trusts_counts)
        if not link.has_leapt:
            link.round = packet.round
        link.start_id, link.heard_in = packet.start_id, self.round
        if self._listen.timer:
            self._arrivals[packet.sender] = self._listen.timer()
        self._inbox[packet.sender] = packet.arrays
        self.traffic.received[packet.sender] += 1
        return None

    def _is_live(self, link: _SenderState) -> bool:
        return self.round - link.heard_in <= self.patience
