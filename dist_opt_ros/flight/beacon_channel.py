"""In a simulation, the scenario's faults befall beacons as they do all other messages."""

from heapq import heappop, heappush
from itertools import count
from math import inf
from typing import Generic, TypeVar

from dist_opt_ros.core.network.faults import Channel
from dist_opt_ros.core.settings import NetworkSettings

Message = TypeVar("Message")


class BeaconChannel(Generic[Message]):
    """Of one UAV. Any other within radio range is heard, whatever the graph."""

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
