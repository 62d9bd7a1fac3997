"""A MAVLink conversation with one autopilot: what it last said, and commands to it."""

import struct
from collections import deque
from dataclasses import dataclass
from math import inf
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mav

from dist_opt_ros.flight.frames import Vector
from . import px4_events
from .transport import open_transport, split_system

SILENCE = 3.0
"""Seconds without a heartbeat after which the link is lost."""
ROLL_CALL = 1.2
"""Seconds within which every autopilot on a link has been heard."""
RETRY_AFTER = 0.7
ATTEMPTS = 5
VELOCITY_ONLY = 0b0101_1100_0111
"""Ignores position, acceleration and yaw. The yaw rate is used, and is zero."""


def companion_system(agent: int) -> int:
    """A UAV's own, as autopilots pass on heartbeats, and another's must not hide its node's death.

    It is not 255, which a ground station has.
    """
    return 245 - agent % 200


@dataclass
class Command:
    """A COMMAND_LONG, and how it has fared. One that `insists` is never given up."""

    name: str
    number: int
    parameters: tuple[float, ...] = ()
    insists: bool = False
    attempts: int = 0
    sent_at: float = -inf
    result: int | None = None

    @property
    def is_accepted(self) -> bool:
        return self.result == mav.MAV_RESULT_ACCEPTED


class Link:
    """Without a system id in its `address`, it is to the only autopilot that is heard."""

    def __init__(self, address: str, own_system: int) -> None:
        self.address, (port, self._system) = address, split_system(address)
        self._transport = open_transport(port, is_shared=self._system is not None)
        self._codec = mav.MAVLink(self._transport, own_system, mav.MAV_COMP_ID_ONBOARD_COMPUTER)
        self._codec.robust_parsing = True
        self.own_system, self.events = own_system, px4_events.Px4Events()
        self.parameters: dict[str, float] = {}
        self.poses_as_station = False
        self.answered_at = -inf
        self._target: tuple[int, int] | None = None
        self._latest: dict[str, tuple[Any, float]] = {}
        self._pending: dict[int, Command] = {}
        self._autopilots: dict[int, float] = {}
        self._words: deque[tuple[float, str]] = deque(maxlen=20)
        self._beat_at, self._known_at = -inf, inf

    def poll(self, now: float) -> None:
        for message in self._codec.parse_buffer(self._transport.read()) or ():
            self._take(message, now)
        if now - self._beat_at >= 1:
            self._beat_at = now
            state = mav.MAV_AUTOPILOT_INVALID, 0, 0, mav.MAV_STATE_ACTIVE
            self._codec.heartbeat_send(mav.MAV_TYPE_ONBOARD_CONTROLLER, *state)
            if self.poses_as_station:
                self._codec.heartbeat_send(mav.MAV_TYPE_GCS, *state)

    def latest(self, kind: str, since: float = -inf) -> Any:
        """The newest message of a kind, if one has come since then."""
        message, time = self._latest.get(kind, (None, -inf))
        return message if time >= since else None

    def heard_at(self, kind: str) -> float:
        return self._latest.get(kind, (None, -inf))[1]

    def is_up(self, now: float) -> bool:
        return now >= self._known_at and now - self.heard_at("HEARTBEAT") < SILENCE

    def fault(self, now: float) -> str:
        """Why it is not known to reach the right autopilot."""
        heard = sorted(system for system, then in self._autopilots.items() if now - then < SILENCE)
        systems = " and ".join(map(str, heard))
        if self._system is None and len(heard) > 1:
            fix = f"Add this UAV's id to its address, as in {self.address}@{heard[0]}"
            return f"several autopilots talk on {self.address}, as systems {systems}. {fix}"
        if self.is_up(now):
            return ""
        others = f", but from system {systems}" if heard and self._system else ""
        return f"no autopilot's heartbeat comes from {self.address}{others}"

    def words(self, since: float) -> str:
        """The autopilot's latest warnings, in brackets, if it has given any."""
        said = [*dict.fromkeys(text.strip() for then, text in self._words if then >= since)]
        return f" ({'; '.join(said[-3:])})" if said else ""

    def pursue(self, command: Command, now: float, may_send: bool = True) -> str:
        """Send it, or repeat it if that is due. Once it has failed, returns why."""
        is_due = now - command.sent_at >= (SILENCE if command.is_accepted else RETRY_AFTER)
        has_failed = command.attempts >= ATTEMPTS + (not is_due) or (command.is_accepted and is_due)
        if is_due and may_send and (command.insists or not has_failed):
            self.send(command, now)
        return self._failure(command, now) if has_failed else ""

    def send(self, command: Command, now: float) -> None:
        assert self._target
        parameters = [*command.parameters, *[0.0] * (7 - len(command.parameters))]
        confirmation = min(command.attempts, 255)
        self._codec.command_long_send(*self._target, command.number, confirmation, *parameters)
        command.attempts, command.sent_at = command.attempts + 1, now
        self._pending[command.number] = command

    def ask_parameter(self, name: str) -> None:
        assert self._target
        self._codec.param_request_read_send(*self._target, name.encode(), -1)

    def send_velocity(self, ned: Vector, now: float) -> None:
        assert self._target
        stamp, unused = int(now * 1000) % 2**32, (0.0, 0.0, 0.0)
        header = stamp, *self._target, mav.MAV_FRAME_LOCAL_NED, VELOCITY_ONLY
        self._codec.set_position_target_local_ned_send(*header, *unused, *ned, *unused, 0, 0)

    def close(self) -> None:
        self._transport.close()

    def _take(self, message: Any, now: float) -> None:
        kind, source = message.get_type(), (message.get_srcSystem(), message.get_srcComponent())
        if kind == px4_events.KIND:
            frame = bytes(message.data)
            if tuple(frame[5:7]) == self._target and (cause := self.events.take(frame)):
                self._words.append((now, cause))
        # Ground stations, cameras and gimbals send heartbeats too.
        elif kind == "HEARTBEAT" and message.autopilot != mav.MAV_AUTOPILOT_INVALID:
            self._autopilots[source[0]] = now
            if not self._target and self._system in (None, source[0]):
                self._target, self._known_at = source, now + (0 if self._system else ROLL_CALL)
        if source != self._target:
            return
        if kind == "COMMAND_ACK":
            is_ours = message.target_system in (0, self.own_system)
            if is_ours and (command := self._pending.get(message.command)):
                command.result, self.answered_at = message.result, now
        elif kind == "PARAM_VALUE":
            self.parameters[message.param_id] = self._value(message)
        elif kind == "STATUSTEXT" and message.severity <= mav.MAV_SEVERITY_WARNING:
            start = self._words.pop()[1] if message.chunk_seq and self._words else ""
            self._words.append((now, start + message.text))
        else:
            self._latest[kind] = message, now

    def _value(self, message: Any) -> float:
        """PX4 sends the bytes of a whole number as if they were a float's."""
        is_px4 = self.latest("HEARTBEAT").autopilot == mav.MAV_AUTOPILOT_PX4
        if is_px4 and message.param_type == mav.MAV_PARAM_TYPE_INT32:
            return struct.unpack("<i", struct.pack("<f", message.param_value))[0]
        return message.param_value

    def _failure(self, command: Command, now: float) -> str:
        if command.result is None:
            return f"the autopilot does not answer the command to {command.name}"
        if command.is_accepted:
            return f"the autopilot agreed to {command.name}, but did not"
        said = self.words(now - ATTEMPTS * RETRY_AFTER - 1)
        return f"the autopilot refuses to {command.name}{said}"
