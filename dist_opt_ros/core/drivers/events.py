"""The event driver: one program per agent, with messages that travel on a virtual clock."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from heapq import heappop, heappush, heapreplace
from itertools import count
from typing import Any, TypeVar

from dist_opt_ros.core.arrays import random_stream
from dist_opt_ros.core.network.topology import Network
from dist_opt_ros.core.requests import Program
from dist_opt_ros.core.settings import uav_name
from dist_opt_ros.errors import RunError
from .async_peer import AsyncPeer
from .endpoint import Endpoint, Packet
from .peer import Peer

SomePeer = TypeVar("SomePeer", bound=Endpoint)
SLOWEST = 0.8
"""Asynchronous agents run at their own rates, from this share of the nominal one up."""


def run_peers(
    programs: Sequence[Program[Any]],
    network: Network,
    serve: Callable[[int, Any], Any] = lambda agent, request: None,
    delay: Callable[[], float] = lambda: 0.0,
) -> list[Peer]:
    """Run the programs, one an agent, in lockstep to their ends. A message takes `delay()`."""
    under_way: list[tuple[float, int, Endpoint, Packet]] = []
    now, order = 0.0, count()
    peers = _connect(
        lambda agent, send: Peer(programs[agent], network, agent, send, partial(serve, agent)),
        network.size,
        lambda peer, packet: heappush(under_way, (now + delay(), next(order), peer, packet)),
    )
    while True:
        while sum(peer.advance() for peer in peers):
            pass
        if not under_way:
            break
        now = under_way[0][0]
        while under_way and under_way[0][0] == now:
            _, _, receiver, packet = heappop(under_way)
            receiver.receive(packet.sender, packet)
    if stuck := [uav_name(peer.agent) for peer in peers if not peer.done]:
        raise RunError(f"{', '.join(stuck)} wait for a message that no one will send.")
    return peers


def async_peers(
    starts: Sequence[Callable[[], Program[Any]]],
    network: Network,
    serve: Callable[[int, Any], Any],
    rate: float,
) -> list[AsyncPeer]:
    """Peers at `rate` rounds a second that hear each other, through the scenario's faults."""

    def make(agent: int, send: Callable[[Packet], None]) -> AsyncPeer:
        own = partial(serve, agent)
        return AsyncPeer(starts[agent], network, agent, send, own, rate=rate, simulated=True)

    return _connect(make, network.size, lambda peer, packet: peer.receive(packet.sender, packet))


def turns(network: Network, rate: float) -> Iterator[tuple[float, int]]:
    """Without end, the time in s of any agent's next round, and that agent. `rate` is in Hz."""
    random = random_stream(network.seed, "pace")
    periods = (1 / (rate * random.uniform(SLOWEST, 1, network.size))).tolist()
    due = sorted((random.random() / rate, agent) for agent in range(network.size))
    while True:
        time, agent = due[0]
        yield heapreplace(due, (time + periods[agent], agent))


def _connect(
    make: Callable[[int, Callable[[Packet], None]], SomePeer],
    size: int,
    deliver: Callable[[Endpoint, Packet], None],
) -> list[SomePeer]:
    listeners: list[list[SomePeer]] = [[] for _ in range(size)]

    def send(packet: Packet) -> None:
        for peer in listeners[packet.sender]:
            deliver(peer, packet)

    peers = [make(agent, send) for agent in range(size)]
    for peer in peers:
        for neighbour in peer.neighbours:
            listeners[neighbour].append(peer)
    return peers
