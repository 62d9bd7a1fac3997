"""The beacons of all UAVs, on one topic: a collision does not keep to the network's graph."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from std_msgs.msg import Float64MultiArray

from dist_opt_ros.core import DropReason, Packet
from dist_opt_ros.flight.beacons import Beacon, BeaconChannel, Order, Relay
from dist_opt_ros.flight.frames import level
from dist_opt_ros.flight.settings import FlightSettings
from dist_opt_ros.ros.codec import BadMessage, decode, encode
from dist_opt_ros.ros.fleet_node import SENSOR, FleetNode

_SIZES = {"beacon": 7, "order": 3, "stop": 4, "elevation": 1, "lost": 1}
"""Of a message's arrays. Each may be missing, and format 1 has only the first two."""


class Call(NamedTuple):
    """One message. A UAV `is_lost` if it flies and has never known where."""

    beacon: Beacon | None
    relay: Relay | None
    is_lost: bool = False


class BeaconRadio:
    """`hear` is given the sender, its call, and when that came."""

    def __init__(
        self,
        node: FleetNode,
        flight: FlightSettings,
        agent: int,
        hear: Callable[[int, Call, float], None],
    ) -> None:
        self._node, self._agent, self._size, self._hear = node, agent, flight.fleet.size, hear
        self._channel: BeaconChannel[Call] | None = None
        if node.parameter("simulated", False):
            self._channel = BeaconChannel(flight.network, flight.seed, agent)
        self._start_id, self._count = np.random.default_rng().integers(2**48), 0
        self._position, self._began = 0j, node.seconds()
        self._fault, self._fault_at = "", -np.inf
        topic = node.topic("swarm", "beacons")
        self._publisher = node.create_publisher(Float64MultiArray, topic, SENSOR)
        node.create_subscription(Float64MultiArray, topic, self._on_message, SENSOR)

    def send(self, call: Call) -> None:
        arrays = {"order": np.array(call.relay, float)} if call.relay else {}
        if beacon := call.beacon:
            self._position, parts = beacon.position, np.array(beacon[:2], complex).view(float)
            arrays["beacon"] = np.array([*parts, beacon.height, beacon.age, beacon.is_active])
            arrays["stop"] = np.array(
                [beacon.stopping, beacon.lowest, beacon.highest, beacon.doubt]
            )
            if beacon.elevation is not None:
                arrays["elevation"] = np.array([beacon.elevation])
        elif call.is_lost:
            arrays["lost"] = np.ones(1)
        self._count += 1
        packet = Packet(self._node.fleet, self._agent, int(self._start_id), self._count, arrays)
        self._publisher.publish(encode(packet))

    def deliver(self, now: float) -> None:
        """What a simulated delay has held back."""
        for when, sender, call in self._channel.take(now - self._began) if self._channel else ():
            self._hear(sender, call, self._began + when)

    def fault(self, now: float) -> str:
        """Of late, a UAV was heard that this one cannot keep apart from."""
        return self._fault if abs(now - self._fault_at) < 3 else ""

    def _on_message(self, message: Float64MultiArray) -> None:
        now = self._node.seconds()
        try:
            packet = decode(message)
            call = self._read(packet)
        except BadMessage as bad:
            self._fault, self._fault_at = f"beacons are dropped ({bad})", now
            return
        if packet.sender == self._agent:
            if packet.start_id != self._start_id:
                self._fault, self._fault_at = "another UAV has the same number", now
        elif self._channel:
            distance = abs(call.beacon.position - self._position) if call.beacon else 0.0
            self._channel.put(packet.sender, call, distance, now - self._began)
        else:
            self._hear(packet.sender, call, now)

    def _read(self, packet: Packet) -> Call:
        if packet.fleet != self._node.fleet:
            raise BadMessage(DropReason.FLEET)
        parts = {}
        for name in _SIZES.keys() & packet.arrays.keys():
            if (values := packet.arrays[name]).shape != (_SIZES[name],):
                raise BadMessage(DropReason.SIZE)
            if not (np.abs(values) < 2**53).all():
                raise BadMessage(DropReason.VALUE)
            parts[name] = values.tolist()
        beacon = relay = None
        if place := parts.get("beacon"):
            (height, age, is_active), (elevation,) = place[4:], parts.get("elevation", [None])
            state = level(place), level(place[2:]), height, max(0.0, age), bool(is_active)
            beacon = Beacon(*state, *parts.get("stop", ()))._replace(elevation=elevation)
        if (order := parts.get("order")) and order[0] in list(Order):
            relay = Relay(Order(int(order[0])), int(order[1]), max(0.0, float(order[2])))
        if not 0 <= packet.sender < self._size:
            raise BadMessage(DropReason.VALUE)
        return Call(beacon, relay, "lost" in parts)
