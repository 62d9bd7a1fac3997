"""Programs that need nothing from the swarm but sums, on either kind of link.

Every agent gets the very same sum, so all may branch on it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any
from zlib import crc32

import numpy as np

from .agreement import swarm_sum
from .arrays import Array
from .drivers.async_peer import Broadcast, Inbox, Listen, Message
from .drivers.peer import NOT_YET
from .hosting import RUNNING, Outcome
from .network.topology import Agents
from .requests import Budget, OutOfRoundsError, Program, intercept

Start = Callable[..., Program[Outcome]]
"""Makes an agent's program from its inputs. It is called anew for each group."""


@dataclass(frozen=True)
class Total:
    """Answered with the sum of every agent's `share`, a vector."""

    share: Array


def total(*arrays: Array | float) -> Program[list[Any]]:
    """The swarm's sum of each, in one message. They are one agent's, and have no agent axis."""
    sums = yield Total(np.concatenate([np.ravel(array) for array in arrays], dtype=float))
    parts = np.split(sums, np.cumsum([np.size(array) for array in arrays[:-1]], dtype=int))
    return [part.reshape(np.shape(array))[()] for part, array in zip(parts, arrays, strict=True)]


def gather(agents: Agents, own: Array) -> Program[Array]:
    """(fleet, ...): every agent's `own` (...). An absent one's is zero."""
    table = np.zeros((agents.network.size, *own.shape))
    table[agents.ids] = own
    return (yield from total(table))[0]


def on_totals(agents: Agents, inputs: Sequence[Any], start: Start, max_rounds: int) -> Program[Any]:
    """Ask the host for `inputs`, and run `start` on them. In lockstep, each sum is a consensus."""
    if agents.network.settings.asynchronous:
        return (yield from _relay_totals(agents, inputs, start))

    def add_up(request: Total) -> Program[Array]:
        return (yield from swarm_sum(agents, request.share[None]))[0]

    answers, budget = [], Budget(max_rounds, agents.network.size)
    for request in inputs:
        answers.append((yield request))
    try:
        outcome: Outcome = yield from budget.spend(intercept(start(*answers), Total, add_up))
    except OutOfRoundsError:
        note = f"The search used all {budget.limit} rounds (method.max_rounds). Allow more."
        outcome = Outcome("not_converged", {}, {}, [note])
    return replace(outcome, common=outcome.common | {"rounds": budget.rounds})


def _relay_totals(agents: Agents, inputs: Sequence[Any], start: Start) -> Program[None]:
    """On asynchronous links: ask the host for `inputs`, and run `start` on them for each group."""
    relay, answers = _ShareRelay(agents), []
    for request in inputs:
        while (answer := (yield request)) is NOT_YET:
            yield from relay.idle()
        answers.append(answer)
    while True:
        yield from relay.settle()
        try:
            outcome = yield from intercept(start(*answers), Total, relay.add_up)
            common = outcome.common | {"rounds": relay.heard.clock + 1}
            yield replace(outcome, common=common, members=relay.heard.roster.members.tolist())
            while True:
                yield from relay.exchange()
        except _RegroupedError:
            yield Outcome(RUNNING, {}, {})


class _RegroupedError(Exception):
    pass


class _ShareRelay:
    """Passes on every share of the current sum, and the sum before it for those who lag.

    No agent can be two sums ahead, as it needs everyone's share. One that has to start again
    raises the attempt, which makes all start again.
    """

    heard: Inbox

    def __init__(self, agents: Agents) -> None:
        self._agent, self._size = int(agents.ids[0]), agents.network.size
        self._group = self._attempt = self._count = 0
        self._before = np.zeros(0)
        self._clear(0)

    def idle(self) -> Program[None]:
        self.heard = yield Listen(self._fits, 0)
        stage = np.array([self._group, self._attempt, self._count], float)
        own = {"stage": stage, "shares": self._shares.copy(), "before": self._before}
        yield Broadcast(own, np.zeros(0))

    def settle(self) -> Program[None]:
        """Wait for the whole fleet, or for a group that has stopped changing."""
        self._group, self._count, self._before = 0, 0, np.zeros(0)
        self._clear(0)
        yield from self.idle()
        while not (self.heard.roster.is_whole or self.heard.roster.unchanged > self.heard.patience):
            yield from self.idle()
        self._group = self._digest()

    def exchange(self) -> Program[list[Message]]:
        """One round. Returns the messages of this group and attempt."""
        yield from self.idle()
        if self._digest() != self._group:
            self._attempt += 1
            raise _RegroupedError
        ours = [m for m in self.heard.messages.values() if m["stage"][0] == self._group]
        if (attempt := max((int(m["stage"][1]) for m in ours), default=0)) > self._attempt:
            self._attempt = attempt
            raise _RegroupedError
        return [message for message in ours if message["stage"][1] == self._attempt]

    def add_up(self, request: Total) -> Program[Array]:
        self._clear(len(request.share))
        self._shares[self._agent] = [1, *request.share]
        result = None
        while result is None:
            for message in (yield from self.exchange()):
                ahead, shares = message["stage"][2] - self._count, message["shares"]
                if ahead == 0 and shares.shape == self._shares.shape:
                    news = (shares[:, 0] > 0) & (self._shares[:, 0] == 0)
                    self._shares[news] = shares[news]
                elif ahead == 1 and message["before"].shape == request.share.shape:
                    result = message["before"]
            if self._shares[members := self.heard.roster.members, 0].all():
                result = self._shares[members, 1:].sum(axis=0)
        self._count, self._before = self._count + 1, result
        self._clear(0)
        return result

    def _clear(self, length: int) -> None:
        self._shares = np.zeros((self._size, 1 + length))
        """Each row begins with 1 once it is here."""

    def _digest(self) -> int:
        roster = self.heard.roster
        return 1 + crc32(np.append(roster.members, roster.start_ids).tobytes())

    def _fits(self, sender: int, message: Message) -> bool:
        stage, shares, before = (np.shape(message.get(k, 0)) for k in ("stage", "shares", "before"))
        return stage == (3,) and len(shares) == 2 and shares[0] == self._size and len(before) == 1
