"""The mean of one number of the UAVs' own topics, for as long as the nodes live.

Each UAV reads its sensor at the same instants, the slots, and relays the values. Its record in the
roster says which slots it has, so a slow sensor is waited for and a silent one is not.
"""

from dataclasses import replace

import numpy as np

from dist_opt_ros.core import Agents, Array, Outcome, Program, Trace, uav_name
from dist_opt_ros.core.clocks.live import SLOT, LiveField, TopicField
from dist_opt_ros.core.drivers.async_peer import Broadcast, Inbox, Listen
from dist_opt_ros.core.drivers.shared_log import SharedLog
from dist_opt_ros.core.hosting import RUNNING, Notice

KEPT, AHEAD = 300, 300
"""Slots in the log, before and after the one that is fused next."""
_TIMELINE, _FIRST, _STOP, _NEXT, _IS_AWAITED = range(5)


class TopicAverage:
    _first: int
    _stop: int
    """The own slots so far lie between these."""

    def __init__(self, field: TopicField, agents: Agents, rate: float) -> None:
        self._field, self._agents, self._rate = field, agents, rate
        self._agent = int(agents.ids[0])
        self._rounds = self._published = 0
        self._counted: list[int] | None = None
        self._told: list[int] | None = None
        self._counted_since = 0
        self._begin(0.0, 0)

    def run(self) -> Program[None]:
        live: LiveField = yield self._field
        time = live.time
        while True:
            heard: Inbox = yield Listen(lambda _, m: self._log.fits(m), 5, timer=time.clocks.steady)
            self._rounds += 1
            time.hear(heard, self._rate)
            if (time.timeline, time.leaps) != (self._timeline, self._leaps):
                self._begin(time.timeline, time.leaps)
            slots = live.pop()
            if slots:
                self._first = self._first if self._stop > self._first else slots[0][0]
                self._stop = slots[-1][0] + 1
                self._unposted += slots
            # A driver gets as long to be found as a neighbour does.
            is_awaited = not live.is_silent or self._rounds <= heard.patience
            record = np.array(
                [self._timeline, self._first, self._stop, self._next or 0, is_awaited]
            )
            heard.roster.records[self._agent] = record
            ours = {j: m for j, m in heard.messages.items() if time.is_of_this_timeline(m)}
            yield from self._fuse_what_is_due(replace(heard, messages=ours), live)
            yield from self._tell(heard)
            slowest = heard.roster.records[heard.roster.members, _NEXT].clip(0, 1e15).min()
            yield Broadcast(self._log.offer(heard, int(slowest)) | time.message(), record)

    def _begin(self, timeline: float, leaps: int) -> None:
        """The slots of another time mean nothing in this one."""
        self._timeline, self._leaps = timeline, leaps
        self._log = SharedLog(self._agents, KEPT + AHEAD, 1)
        self._unposted: list[tuple[int, float]] = []
        self._first = self._stop = self._last_news = 0
        self._next: int | None = None

    def _fuse_what_is_due(self, heard: Inbox, live: LiveField) -> Program[None]:
        members = heard.roster.members
        records = np.clip(heard.roster.records[members], -1e15, 1e15)
        has_slots = (records[:, _TIMELINE] == self._timeline) & (
            records[:, _STOP] > records[:, _FIRST]
        )
        firsts, stops = records[has_slots, _FIRST], records[has_slots, _STOP]
        is_awaited = records[:, _IS_AWAITED] > 0
        if not has_slots.any():
            return
        stop = int(stops[is_awaited[has_slots]].min(initial=stops.max()))
        if self._next is None:
            is_gathered = heard.roster.is_whole or heard.roster.unchanged > heard.patience
            is_late = len(self._unposted) > KEPT
            if not (is_late or (is_gathered and has_slots[is_awaited].all())):
                return
            self._next, self._last_news = max(int(firsts.max()), stop - KEPT), self._rounds
        elif not self._next - KEPT <= stop <= self._next + KEPT + AHEAD + len(self._unposted):
            self._next = stop
        self._post()
        self._log.take(heard)
        while self._next < min(stop, self._log.first + self._log.span):
            slot = self._next
            due = members[has_slots][(firsts <= slot) & (slot < stops)]
            if self._log.held(slot, slot + 1)[due].all():
                self._last_news = self._rounds
            elif self._rounds - self._last_news <= heard.patience:
                return
            yield from self._fuse(slot, members, live)
            self._next += 1
        self._last_news = self._rounds

    def _post(self) -> None:
        """Slots in which the sensor was silent are posted too, so that no one waits for them."""
        assert self._next is not None
        log = self._log
        log.move_to(self._next - KEPT)
        end = min(self._stop, log.first + log.span)
        start = max(self._first, log.first)
        values = {slot: value for slot, value in self._unposted if slot < end}
        self._unposted = [entry for entry in self._unposted if entry[0] >= end]
        for slot in start + np.flatnonzero(~log.held(start, max(start, end))[self._agent]):
            log.add(int(slot), np.array([[values.get(int(slot), np.nan)]]))

    def _fuse(self, slot: int, members: Array, live: LiveField) -> Program[None]:
        values = self._log.read(slot, slot + 1)[members, 0, 0]
        counted = members[np.isfinite(values)].tolist()
        if counted != self._counted:
            self._counted, self._counted_since = counted, self._rounds
        if counted:
            live.shown, index = slot * SLOT + live.time.to_own, self._published
            weight = (self._agent in counted) / len(counted)
            own = self._log.read(slot, slot + 1)[self._agent]
            yield Trace("weight", index, np.array([weight]))
            yield Trace("readings", index, own)
            yield Trace("fused", index, np.array([[values[np.isfinite(values)].mean()]]))
            self._published += 1

    def _tell(self, heard: Inbox) -> Program[None]:
        """Who counts, once that has stayed the same for a second."""
        if (
            not heard.roster.records[heard.roster.members, _IS_AWAITED].any()
            and self._counted != []
        ):
            self._counted, self._counted_since = [], self._rounds
        counted = self._counted
        if counted is None or counted == self._told:
            return
        if self._rounds - self._counted_since >= self._rate:
            self._told, fleet = counted, range(self._agents.network.size)
            absent = ", ".join(uav_name(agent) for agent in fleet if agent not in counted)
            text = f"Left out, as lost, silent or NaN: {absent}." if absent else "All UAVs count."
            yield Notice("mean", text, is_fault=bool(absent))
            yield Outcome(RUNNING, {"method": "average"}, {}, [text], counted)
