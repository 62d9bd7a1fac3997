"""The time in which a group of UAVs numbers its samples.

It runs with the sensor of the reference: the member with the lowest number that has one. Each
message passes it on, and each UAV shifts its own samples to it. A UAV takes it over before it
becomes the reference, so it goes on unbroken as UAVs come and go, and as their clocks jump.
"""

from collections import defaultdict, deque
from functools import partial
from secrets import randbits
from typing import NamedTuple

import numpy as np

from dist_opt_ros.core.drivers.async_peer import Inbox, Message
from dist_opt_ros.core.hosting import Notice
from dist_opt_ros.core.settings import uav_name
from .fresh import OwnClocks, Sample
from .link_offsets import LinkOffsets
from .sensor_time import SensorTime

AGREEMENT = 0.1
"""Seconds. Live clocks that seem to be within this and the links' latency are one clock."""
DEADBAND = 0.02
"""Seconds by which an estimate must change before the samples follow it."""
WATCHED = 0.5
"""Seconds for which a sensor is watched first, to see whether it is live."""
PERSISTENCE = 10
"""Rounds for which clocks that agreed must differ."""
LONGEST_START = 30.0
"""Seconds of a recording that may have been played before the first node hears it."""
MAX_HELD = 1_000_000


class _Reference(NamedTuple):
    """What a UAV knows of the reference, and passes on."""

    timeline: float = 0
    """Drawn by the UAV that began it. 0 is none."""
    agent: float = 0
    hops: float = 0
    lead: float = 0
    """The fleet's time less this UAV's steady clock."""
    doubt: float = 0
    """How wrong the links can have made that."""
    shift: float = 0
    """The fleet's time less the reference's stamps. The rest is of its `SensorTime`."""
    delay: float = 0
    first: float = 0
    pace: float = 0


class FleetTime:
    """With `is_shared`, all stamps are known to be from one clock, however late they come."""

    def __init__(self, clocks: OwnClocks, sensor: SensorTime, agent: int, is_shared: bool) -> None:
        self.clocks, self.sensor, self._agent, self._is_shared = clocks, sensor, agent, is_shared
        self.shift = 0.0
        """The fleet's time less the sensor's."""
        self.leaps = 0
        """How often the samples have moved to a time that does not go on from the last."""
        self._reference, self._links = _Reference(), LinkOffsets(agent)
        self._said: dict[int, deque[list[float]]] = defaultdict(partial(deque, maxlen=3))
        self._held: deque[Sample] = deque(maxlen=MAX_HELD)
        self._placed_in = self._told = 0.0
        self._waited = self._apart = 0

    @property
    def timeline(self) -> float:
        """The same on all UAVs whose times mean the same. 0 while this one has none."""
        return self._reference.timeline

    @property
    def is_placed(self) -> bool:
        """Whether the own samples have their place in the fleet's time."""
        return bool(self._placed_in)

    @property
    def is_under_way(self) -> bool:
        """Whether the reference is live, and its clock had long been running when it began."""
        return self._reference.pace == 1 and self._reference.first > LONGEST_START

    @property
    def to_own(self) -> float:
        """What turns the fleet's time into that of the own stamps, or without any the node's."""
        if self.is_placed:
            return self.sensor.jumps - self.shift
        return self.clocks.wall() - self.clocks.steady() - self._reference.lead

    def place(self, samples: list[Sample]) -> list[Sample]:
        """New samples in the fleet's time. Until that is known they are held back."""
        self._held.extend(self.sensor.take(samples))
        if not self.is_placed:
            return []
        placed = [(time + self.shift, value) for time, value in self._held]
        self._held.clear()
        return placed

    def message(self) -> Message:
        own = [self.clocks.steady(), *self._reference]
        return {"time": np.array(own, dtype=float), "echoes": self._links.echoes()}

    def is_of_this_timeline(self, message: Message) -> bool:
        """A UAV of an earlier release says nothing of time, and is taken at its stamps."""
        return bool(self.timeline) and (
            not _has_time(message) or message["time"][1] == self.timeline
        )

    def hear(self, heard: Inbox, rate: float) -> None:
        """Once a round, of which there are `rate` a second."""
        for sender, message in heard.messages.items():
            if _has_time(message):
                sent, *said = message["time"].tolist()
                self._links.take(sender, sent, heard.arrivals[sender], message["echoes"])
                self._said[sender].append(said)
        sensor, offers = self.sensor, self._offers(heard)
        is_ripe = sensor.first is not None and abs(self.clocks.steady() - sensor.began) >= WATCHED
        best = min(offers, key=lambda offer: (offer.agent, offer.hops), default=None)
        if best and (best.agent < self._agent or not self.is_placed):
            self._reference = best
            if is_ripe:
                self._line_up(best, heard.patience / rate)
        elif self.is_placed or (is_ripe and self._may_begin(heard)):
            self._placed_in = self._placed_in or float(1 + randbits(48))
            lead, shift = sensor.lead + self.shift, self.shift - sensor.jumps
            about = sensor.delay, sensor.first or 0.0, sensor.pace
            self._reference = _Reference(self._placed_in, self._agent, 0, lead, 0, shift, *about)
        else:
            self._reference = _Reference()

    def _offers(self, heard: Inbox) -> list[_Reference]:
        """Each is the median of a neighbour's last three, so that no one message counts."""
        members, offers = heard.roster.members.tolist(), []
        for sender, said in self._said.items():
            if sender in members and len(said) == 3:
                offer = _Reference(*(sorted(three)[1] for three in zip(*said, strict=True)))
                if offer.timeline and offer.agent in members and offer.hops < len(members):
                    offset, doubt = self._links.offset(sender)
                    lead, doubt = offer.lead + offset, offer.doubt + doubt
                    offers.append(offer._replace(hops=offer.hops + 1, lead=lead, doubt=doubt))
        return offers

    def _may_begin(self, heard: Inbox) -> bool:
        """The first UAV need not wait for an offer once it has heard that there is none."""
        self._waited += 1
        roster = heard.roster
        has_heard = all(len(said) == 3 for said in self._said.values())
        is_first = self._agent == 0 and roster.is_whole and has_heard
        before = min(4, int((roster.members < self._agent).sum()))  # they get their turns first
        return is_first or self._waited > heard.patience * (1 + before / 2)

    def _line_up(self, reference: _Reference, patience: float) -> None:
        sensor, is_new = self.sensor, self._placed_in != reference.timeline
        agreed, by_arrivals = reference.shift + sensor.jumps, reference.lead - sensor.lead
        by_nodes = by_arrivals + reference.delay - sensor.delay
        is_live, is_same_recording = (
            sensor.pace == reference.pace == 1,
            sensor.first == reference.first,
        )
        tolerance = (AGREEMENT + reference.doubt) * (0.7 if self._apart >= PERSISTENCE else 1)
        if self._is_shared or (is_same_recording and not is_live):
            tolerance = np.inf
        elif is_same_recording or not is_live:  # a player may lag as long as a window waits
            tolerance = max(tolerance, min(patience * max(1, sensor.pace, reference.pace), 3600))
        shift = self.shift
        if min(abs(by_arrivals - agreed), abs(by_nodes - agreed)) <= tolerance:
            shift, self._apart = agreed, 0
        elif is_new or is_live:
            self._apart = PERSISTENCE if is_new else self._apart + 1
            if is_new or (self._apart >= PERSISTENCE and abs(by_nodes - shift) > DEADBAND):
                shift = by_nodes
        if self.is_placed and abs(shift - self.shift) > (DEADBAND if is_new else 2):
            self.leaps += 1
        self.shift, self._placed_in = shift, reference.timeline
        if not 0 < self._apart < PERSISTENCE:
            self._tell(agreed - shift, uav_name(int(reference.agent)))

    def _tell(self, ahead: float, name: str) -> None:
        if abs(ahead - self._told) > AGREEMENT:
            way = "ahead of" if ahead > 0 else "behind"
            text = f"The readings' clock is {abs(ahead):.3f} s {way} {name}'s. That is allowed for."
            agrees = f"The readings' clock agrees with {name}'s."
            self.clocks.say(Notice("clock", text if ahead else agrees))
            self._told = ahead


def _has_time(message: Message) -> bool:
    time, echoes = message.get("time"), message.get("echoes")
    if time is None or echoes is None:
        return False
    is_whole = time.shape == (1 + len(_Reference._fields),) and echoes.shape[1:] == (2,)
    return is_whole and bool(np.abs(time).max() < 1e15)
