"""Arrays and outcomes in standard messages.

A packet is a Float64MultiArray whose data begins with the wire version and the fields of `Packet`.
The arrays follow, row by row. The layout has one dimension per axis of each, labelled
`name/axis`, or a single one labelled `name` for a scalar.
"""

import array
import json
import sys
from collections.abc import Sequence
from dataclasses import asdict
from functools import lru_cache
from math import prod
from typing import Any

import numpy as np
from rclpy.serialization import deserialize_message, serialize_message
from std_msgs.msg import Float64MultiArray, MultiArrayDimension, MultiArrayLayout, String

from dist_opt_ros.core import Array, DropReason, Outcome, Packet
from dist_opt_ros.core.drivers.endpoint import HEADER

WIRE_VERSION = 1
MAX_SHAPES = 256

Shapes = tuple[tuple[str, Sequence[int]], ...]


class BadMessage(Exception):
    def __init__(self, reason: DropReason, fault: str = "") -> None:
        super().__init__(fault or reason.value)
        self.reason = reason


def encode(packet: Packet) -> Float64MultiArray:
    data = array.array("d", _numbers(packet).tobytes())  # a list would be checked item by item
    return Float64MultiArray(layout=_layout(_shapes(packet)), data=data)


def decode(message: Float64MultiArray) -> Packet:
    shapes: dict[str, list[int]] = {}
    for dimension in message.layout.dim:
        name, has_axis, _ = dimension.label.partition("/")
        shapes.setdefault(name, []).extend([dimension.size] if has_axis else [])
    return _packet(np.array(message.data, dtype=float), tuple(shapes.items()))


class PacketCodec:
    """Packets as serialized messages, for `publish` and for a raw subscription.

    rclpy builds an object for each dimension of each message, which takes longer than a round's
    arithmetic. The numbers come last, so the bytes before them are worked out once for each shape.
    """

    def __init__(self) -> None:
        self._sent: dict[Shapes, bytes] = {}
        self._heard: dict[int, tuple[bytes, Shapes]] = {}
        """By the length of the message."""

    def write(self, packet: Packet) -> bytes:
        shapes, numbers = _shapes(packet), _numbers(packet).tobytes()
        if shapes in self._sent:
            return self._sent[shapes] + numbers
        wire: bytes = serialize_message(encode(packet))
        if start := _start_of(wire, numbers):
            _remember(self._sent, shapes, start)
        return wire

    def read(self, wire: bytes) -> Packet:
        start, shapes = self._heard.get(len(wire), (b"", ()))
        if start and wire.startswith(start):
            return _packet(np.frombuffer(wire[len(start) :]).copy(), shapes)
        try:
            message = deserialize_message(wire, Float64MultiArray)
        except (RuntimeError, ValueError, MemoryError):
            raise BadMessage(DropReason.SIZE) from None
        packet = decode(message)
        if before := _start_of(wire, message.data.tobytes()):
            _remember(self._heard, len(wire), (before, _shapes(packet)))
        return packet


def decode_samples(message: Float64MultiArray) -> Array:
    if len(message.data) % 2:
        raise BadMessage(DropReason.SIZE, "samples must come as pairs of time and value.")
    samples = np.array(message.data, dtype=float).reshape(-1, 2)
    if not (np.abs(samples[:, 0]) < 1e11).all():
        raise BadMessage(DropReason.VALUE, "a sample's time must be a number of seconds.")
    return samples


def encode_outcome(outcome: Outcome) -> String:
    return String(data=json.dumps(asdict(outcome)))


def decode_outcome(message: String) -> Outcome:
    try:
        return Outcome(**json.loads(message.data))
    except (ValueError, TypeError):
        raise BadMessage(DropReason.VALUE) from None


def _numbers(packet: Packet) -> Array:
    header = [WIRE_VERSION, packet.fleet, packet.sender, packet.start_id, packet.round]
    return np.concatenate([header, *packet.arrays.values()], axis=None, dtype=float)


def _shapes(packet: Packet) -> Shapes:
    return tuple((name, values.shape) for name, values in packet.arrays.items())


def _packet(data: Array, shapes: Shapes) -> Packet:
    header = data[:HEADER].tolist()
    if header and header[0] != WIRE_VERSION:
        raise BadMessage(DropReason.VERSION)
    if HEADER + sum(prod(shape) for _, shape in shapes) != len(data):
        raise BadMessage(DropReason.SIZE)
    if not all(abs(number) < 2**53 for number in header):
        raise BadMessage(DropReason.VALUE)
    arrays, start = {}, HEADER
    try:
        for name, shape in shapes:
            arrays[name] = data[start : start + prod(shape)].reshape(shape)
            start += prod(shape)
    except ValueError:  # more axes, or longer ones, than NumPy has
        raise BadMessage(DropReason.SIZE) from None
    fleet, sender, start_id, round_ = map(int, header[1:])
    return Packet(fleet, sender, start_id, round_, arrays)


def _start_of(wire: bytes, numbers: bytes) -> bytes | None:
    """What comes before the numbers, unless they are not the end or have another byte order."""
    is_native = wire[:2] == (b"\0\1" if sys.byteorder == "little" else b"\0\0")
    start = wire[: wire.find(numbers)]
    return start if is_native and start + numbers == wire else None


def _remember(known: dict[Any, Any], key: object, value: object) -> None:
    if len(known) >= MAX_SHAPES:
        known.clear()
    known[key] = value


@lru_cache(maxsize=MAX_SHAPES)
def _layout(shapes: Shapes) -> MultiArrayLayout:
    dimensions = [
        MultiArrayDimension(
            label=f"{name}/{axis}" if shape else name, size=size, stride=prod(shape[axis:])
        )
        for name, shape in shapes
        for axis, size in enumerate(shape or [1])
    ]
    return MultiArrayLayout(dim=dimensions, data_offset=HEADER)
