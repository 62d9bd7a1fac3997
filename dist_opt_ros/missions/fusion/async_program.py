"""Fusion on asynchronous links.

The UAVs relay their windows, and each fuses those of its group by itself. No sum has to be
conserved, so a lost message only delays the result, and a lost UAV only takes its own sensor away.
"""

from dataclasses import replace
from functools import cache
from math import ceil

import numpy as np

from dist_opt_ros.core import Agents, Array, Network, Outcome, Program, Trace, run_stacked
from dist_opt_ros.core.clocks.fleet_time import FleetTime
from dist_opt_ros.core.clocks.live import TimeKeeper
from dist_opt_ros.core.drivers.async_peer import Broadcast, Inbox, Listen
from dist_opt_ros.core.drivers.shared_log import SharedLog
from dist_opt_ros.core.hosting import RUNNING
from dist_opt_ros.core.settings import NetworkSettings
from dist_opt_ros.core.streams import NextWindow, Read, Window
from .program import conditions, fuse_window
from .settings import FusionSettings


class AsyncFusion:
    def __init__(
        self, settings: FusionSettings, agents: Agents, reads: list[Read], rate: float
    ) -> None:
        self.asked, self.agents, self.reads, self.rate = settings, agents, reads, rate
        # Those present have the exact mean here, so there is nothing to follow.
        method = settings.method.removeprefix("dynamic_")
        self.settings = replace(settings, method=method)
        longest = max(read.stop - read.start for read in reads)
        self.width = min(longest, max(64, ceil(longest / 256)))
        self.blocks = ceil(longest / self.width)
        self.depth = min(len(reads), max(2, 64 // self.blocks))
        """Windows that may wait at once. The log also holds those of slower and faster agents."""
        self.slides = settings.data is None or len(reads) > 4 * self.depth
        span = 4 * self.depth if self.slides else len(reads)
        self.log = SharedLog(agents, span * self.blocks, self.width)
        self.waiting: list[tuple[Window, int]] = []
        self.latest: Window | None = None
        self.fused_from = b""
        self.outcome = Outcome(RUNNING, {}, {})
        self.next = self.rounds = self.last_news = self.leaps = 0

    def run(self) -> Program[None]:
        said = None
        while True:
            timer = time.clocks.steady if (time := (yield from self._keeper())) else None
            heard: Inbox = yield Listen(lambda _, message: self.log.fits(message), 1, timer=timer)
            self.rounds += 1
            if time:
                heard = self._keep_time(time, heard)
            others = heard.roster.members[heard.roster.members != self.agents.ids[0]]
            slowest = int(np.clip(min(heard.roster.records[others, 0], default=0), 0, 1e15))
            yield from self._read(slowest)
            _, indices, _ = self.log.take(heard)
            if self.waiting and (indices // self.blocks == self.waiting[0][0].number).any():
                self.last_news = self.rounds
            yield from self._fuse_what_is_due(heard)
            if self.outcome is not said:
                yield (said := self.outcome)
            oldest = self.waiting[0][0].number if self.waiting else max(0, self.next - 1)
            message = self.log.offer(heard, slowest * self.blocks)
            yield Broadcast(message | (time.message() if time else {}), np.array([oldest]))

    def _keeper(self) -> Program[FleetTime | None]:
        """The rows of a table need no clock."""
        return None if self.asked.data else (yield TimeKeeper())

    def _keep_time(self, time: FleetTime, heard: Inbox) -> Inbox:
        """Windows that were numbered in another time are of no use in this one."""
        time.hear(heard, self.rate)
        if time.leaps != self.leaps:
            self.leaps, self.latest, self.waiting = time.leaps, None, []
            self.log = SharedLog(self.agents, self.log.span, self.width)
        ours = {j: m for j, m in heard.messages.items() if time.is_of_this_timeline(m)}
        return replace(heard, messages=ours)

    def _read(self, slowest: int) -> Program[None]:
        while len(self.waiting) < self.depth:
            # After a restart, a table is taken up where the others are.
            window: Window | None = yield NextWindow(max(self.next, slowest))
            if window is None:
                return
            if not 0 <= window.number - self.next < self.depth:  # a gap, or a clock's jump
                self.waiting.clear()
                if self.asked.data is None:  # the log moves on, and no longer holds it
                    self.latest = None
            self.next = window.number + 1
            if self.slides:
                self.log.move_to(max(0, window.number - 3 * self.depth + 1) * self.blocks)
            padded = np.full(self.blocks * self.width, np.nan)
            padded[: len(window.readings)] = window.readings
            self.log.add(window.number * self.blocks, padded.reshape(self.blocks, self.width))
            self.waiting.append((window, self.rounds))

    def _fuse_what_is_due(self, heard: Inbox) -> Program[None]:
        """A window waits until it is whole, or until nothing more of it seems to come."""
        roster = heard.roster
        if not (roster.is_whole or self.latest or roster.unchanged > heard.patience):
            return
        carousel = ceil(len(roster.members) * self.blocks * self.depth / self.log.per_message)
        wait = heard.patience + (10 * carousel if self.agents.network.directed else 0)
        while self.waiting:
            window, since = self.waiting[0]
            is_whole = self._held(window)[roster.members].all()
            if not is_whole and self.rounds - max(since, self.last_news) <= wait:
                return
            self.latest, _ = self.waiting.pop(0)
            yield from self._fuse(window, heard)
        # The newest result heals as the group changes, or as the rest of its window comes in.
        if not self.latest or self.fused_from == self._basis(self.latest, heard):
            return
        if self._held(self.latest)[roster.members].all() or self.rounds % heard.patience == 0:
            yield from self._fuse(self.latest, heard)

    def _fuse(self, window: Window, heard: Inbox) -> Program[None]:
        members, read, own = heard.roster.members, window.read, window.readings[None]
        start = window.number * self.blocks
        readings = self.log.read(start, start + self.blocks).reshape(self.agents.network.size, -1)
        group = _all_in_one(len(members))
        method = fuse_window(self.settings, readings[members, : own.size], group.everyone(), 0)
        fused, weights = run_stacked(method, group)
        weight = weights[members == self.agents.ids[0]]
        yield Trace("weight", read.start, weight)
        yield Trace("readings", read.start, own)
        yield Trace("fused", read.start, fused[:1])
        self.fused_from = self._basis(window, heard)
        if read == self.reads[-1]:
            lacks = not self._held(window)[members].all()
            common = {"method": self.settings.method, "rounds": heard.clock + 1}
            self.outcome = Outcome(
                "finished" if lacks or self.settings != self.asked else "converged",
                common | {"windows": len(self.reads)},
                {"weight": weight.tolist(), "condition": conditions(own, weight)},
                ["Some readings never arrived, and count as missing."] if lacks else [],
                members.tolist(),
            )

    def _held(self, window: Window) -> Array:
        return self.log.held(window.number * self.blocks, (window.number + 1) * self.blocks)

    def _basis(self, window: Window, heard: Inbox) -> bytes:
        members = heard.roster.members
        return members.tobytes() + self._held(window)[members].tobytes()


@cache
def _all_in_one(size: int) -> Network:
    return Network(NetworkSettings(graph="complete"), size)
