"""How scans and plans get around. Either way no scan counts twice, and no message holds a map."""

from dataclasses import dataclass

import numpy as np

from dist_opt_ros.core import Agents, Array, Program
from dist_opt_ros.core.drivers.async_peer import Broadcast, Inbox, Listen
from dist_opt_ros.core.drivers.shared_log import SharedLog
from dist_opt_ros.core.requests import Newest
from dist_opt_ros.flight.scans import Scan, Sense

PLAN_SIZE = 5
"""Numbers in a plan: position, mode and goal."""


@dataclass(frozen=True)
class SharedScans:
    """What one step brings."""

    step: int
    scan: Scan
    news: Array
    """A row per scan that is new to this UAV, its own included: position and readings."""
    ages: Array | float
    """Of those, in steps."""
    plans: dict[int, Array]
    """Of the other UAVs that are present."""


class LockstepSharing:
    """Each UAV's newest plan and scan travel `hops` hops per step, with the step as version."""

    def __init__(self, agents: Agents, shared: int, hops: int) -> None:
        self._id, self._shared, self._hops, self._step = int(agents.ids[0]), shared, hops, -1
        self._records = np.full((agents.network.size, 1 + PLAN_SIZE + self._shared), -1.0)

    def step(self, mode: int, goal: Array | None) -> Program[SharedScans]:
        scan: Scan = yield Sense()
        self._step += 1
        known, goal = self._records[:, 0].copy(), scan.position if goal is None else goal
        readings = scan.readings[: self._shared]
        self._records[self._id] = [self._step, *scan.position, mode, *goal, *readings]
        for _ in range(self._hops):
            (self._records,) = yield Newest(self._records[None])
        news = self._records[self._records[:, 0] > known]
        plans = {
            agent: record[1:]
            for agent, record in enumerate(self._records[:, : 1 + PLAN_SIZE].copy())
            if agent != self._id and record[0] >= 0
        }
        return SharedScans(
            self._step, scan, np.hstack([news[:, 1:3], news[:, 1 + PLAN_SIZE :]]), 0, plans
        )


class AsyncSharing:
    """Plans travel in the roster, and scans in a log from which a neighbour fills its gaps.

    So parted groups merge their maps when they meet, and a restarted UAV gets its own back.
    """

    def __init__(self, agents: Agents, shared: int, span: int, steps: int) -> None:
        self._id, self._shared, self._steps = int(agents.ids[0]), shared, steps
        self._log = SharedLog(agents, span, 2 + shared, at_least=2 * agents.network.size)
        self._last: tuple[Inbox, Scan] | None = None

    def step(self, mode: int, goal: Array | None) -> Program[SharedScans]:
        if self._last and goal is not None:
            heard, scan = self._last
            record = np.array([1 + heard.clock, *scan.position, mode, *goal])
            yield Broadcast(self._log.offer(heard), record)
        heard = yield Listen(lambda _, message: self._log.fits(message), 1 + PLAN_SIZE, self._steps)
        scan = yield Sense()
        self._last, step = (heard, scan), heard.clock
        own = np.append(scan.position, scan.readings[: self._shared])
        self._log.move_to(max(0, step + 2 - self._log.span))  # a neighbour may be a step ahead
        self._log.add(step, own[None])
        _, steps, scans = self._log.take(heard)

        records = heard.roster.records
        present = (records[:, 0] > 0) & (np.abs(step - records[:, 0]) < heard.patience)
        present[heard.roster.members] |= records[heard.roster.members, 0] > 0
        present[self._id] = False
        plans = {int(agent): records[agent, 1:].copy() for agent in np.flatnonzero(present)}
        ages = np.append(0, np.maximum(step - steps, 0))
        return SharedScans(step, scan, np.vstack([own, scans]), ages, plans)


Sharing = LockstepSharing | AsyncSharing
"""Either passes on the first `shared` readings of each scan."""
