"""What UAVs tell all who can hear them: where they are, and the operator's latest order.

Times travel as ages, so no two clocks need to agree.
"""

from collections import deque
from enum import IntEnum
from heapq import heappop, heappush
from itertools import count
from math import inf
from secrets import randbits
from typing import Generic, NamedTuple, TypeVar

from dist_opt_ros.core.network.faults import Channel
from dist_opt_ros.core.settings import NetworkSettings

LATENCY = 0.05
"""Seconds that a beacon is taken to be under way, beyond the scenario's delay and jitter."""
LOST_AFTER = 5.0
"""Seconds without a new position for which, at least, a UAV is taken to fly on."""
FORGOTTEN_AFTER = 20.0
"""Seconds of silence."""
START_EXPIRES = 5.0
"""Seconds after which a start launches no one."""
ANY_HEIGHT = 1e9
Message = TypeVar("Message")


class Order(IntEnum):
    """What an operator can tell a UAV."""

    START = 1
    HOLD = 2
    LAND = 3


class Beacon(NamedTuple):
    """Where a UAV was `age` seconds ago, in the site's frame: m and m/s."""

    position: complex
    velocity: complex
    height: float
    age: float
    is_active: bool
    """It flies, or is about to."""
    stopping: float = 0.0
    """Seconds that, times its velocity, are its way to a stop."""
    lowest: float = -ANY_HEIGHT
    highest: float = ANY_HEIGHT
    """Between these it can stop, and will if another UAV is in the way."""
    doubt: float = 0.0
    """By which its position may be off, beyond `safety.margin`."""
    elevation: float | None = None
    """Of the ground from which its heights count, above the sea."""


Sighting = tuple[Beacon, float, float]
"""A UAV's last beacon, the seconds for which it may have flown on, and those of its silence."""


class Relay(NamedTuple):
    """An order for the whole swarm, on its way."""

    order: Order
    mark: int
    age: float


class Traffic:
    """The other UAVs, as one of them has heard them. One may be silent for `unlucky` seconds."""

    def __init__(self, network: NetworkSettings, unlucky: float) -> None:
        self._latency, self._longest = latency_of(network), max(LOST_AFTER, unlucky)
        self._heard: dict[int, tuple[Beacon, float, float]] = {}
        """With when it was there, and when it was last known to be in range."""

    def hear(self, sender: int, beacon: Beacon, now: float) -> None:
        sent_at = now - self._latency
        self._heard[sender] = beacon, sent_at - beacon.age, sent_at

    def hear_lost(self, sender: int, now: float) -> None:
        """It flies, but knows no position, so its last one stands."""
        if sender in self._heard:
            self._heard[sender] = *self._heard[sender][:2], now - self._latency

    def expect(self, sender: int, launch_point: complex, now: float) -> None:
        """It may set off now as well. Until it says otherwise, it is taken to."""
        parked = Beacon(launch_point, 0j, 0.0, 0.0, False)
        beacon = self._heard[sender][0] if sender in self._heard else parked
        if not beacon.is_active:
            self._heard[sender] = Beacon(*beacon[:4], is_active=True), now, now

    def excuse(self, seconds: float, now: float) -> None:
        """This UAV's own clock has leapt, or its node has stalled, so that is no one's silence."""
        for sender, (beacon, then, heard_at) in self._heard.items():
            self._heard[sender] = beacon, then, min(heard_at + seconds, now)

    def sightings(self, now: float, parked_too: bool = False) -> list[Sighting]:
        return [
            (other, min(now - then, self._longest) if other.is_active else 0.0, now - heard_at)
            for other, then, heard_at in self._heard.values()
            if now - heard_at < FORGOTTEN_AFTER and (other.is_active or parked_too)
        ]

    def silence(self, sender: int, now: float) -> float:
        return now - self._heard[sender][2] if sender in self._heard else inf


class Orders:
    """Keeps the newest order for the swarm, so that it reaches those who missed the call."""

    def __init__(self, network: NetworkSettings, now: float) -> None:
        self._latency, self._awake_since = latency_of(network), now
        self._newest: tuple[Order, int] | None = None
        self._given_at = -inf
        self._marks: deque[int] = deque(maxlen=1000)

    def give(self, order: Order, now: float) -> None:
        self._adopt(order, randbits(48), now)

    def relay(self, now: float) -> Relay | None:
        return Relay(*self._newest, now - self._given_at) if self._newest else None

    def hear(self, relay: Relay, now: float) -> Order | None:
        """The order, if it is news and still stands."""
        given_at = now - relay.age - self._latency
        if relay.mark in self._marks or given_at <= self._given_at:
            return None
        self._adopt(relay.order, relay.mark, given_at)
        is_old = given_at < max(self._awake_since, now - START_EXPIRES - self._latency)
        return None if relay.order is Order.START and is_old else relay.order

    def _adopt(self, order: Order, mark: int, given_at: float) -> None:
        self._newest, self._given_at = (order, mark), given_at
        self._marks.append(mark)


def latency_of(network: NetworkSettings) -> float:
    """Seconds that a beacon may be under way."""
    return LATENCY + network.delay + network.jitter


class BeaconChannel(Generic[Message]):
    """In a simulation, the scenario's faults befall one UAV's beacons as they do all messages.

    Any other UAV within radio range is heard, whatever the graph.
    """

    def __init__(self, network: NetworkSettings, seed: int, agent: int) -> None:
        self._channel = Channel(network, seed + 2**63, agent)  # not the planner's luck
        self._range = network.range if network.graph == "range" else inf
        self._under_way: list[tuple[float, int, int, Message]] = []
        self._order = count()

    def put(self, sender: int, message: Message, distance: float, time: float) -> None:
        for delay in self._channel.delays(sender, time) if distance <= self._range else ():
            heappush(self._under_way, (time + delay, next(self._order), sender, message))

    def take(self, time: float) -> list[tuple[float, int, Message]]:
        """What has arrived by now: when, and from whom."""
        arrived = []
        while self._under_way and self._under_way[0][0] <= time:
            when, _, sender, message = heappop(self._under_way)
            arrived.append((when, sender, message))
        return arrived
