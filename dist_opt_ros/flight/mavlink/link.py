"""A MAVLink conversation with one autopilot: what it last said, and commands to it."""

from dataclasses import dataclass
from math import inf
from typing import Any

from pymavlink.dialects.v20 import common as mav

from dist_opt_ros.flight.frames import Vector
from .transport import open_transport

OWN_SYSTEM = 245
"""Not 255, so that the autopilot's failsafe still notices the loss of a ground station."""
SILENCE = 3.0
"""Seconds without a heartbeat after which the link is lost."""
RETRY_AFTER = 0.7
ATTEMPTS = 5
VELOCITY_ONLY = 0b0101_1100_0111
"""Ignores position, acceleration and yaw. The yaw rate is used, and is zero."""


@dataclass
class Command:
    name: str
    number: int
    parameters: tuple[float, ...]
    attempts: int = 0
    sent_at: float = -inf
    result: int | None = None

    @property
    def is_accepted(self) -> bool:
        return self.result == mav.MAV_RESULT_ACCEPTED


class Link:
    def __init__(self, address: str) -> None:
        self.address, self._transport = address, open_transport(address)
        self._codec = mav.MAVLink(self._transport, OWN_SYSTEM, mav.MAV_COMP_ID_ONBOARD_COMPUTER)
        self._codec.robust_parsing = True
        self._target: tuple[int, int] | None = None
        self._latest: dict[str, tuple[Any, float]] = {}
        self._pending: dict[int, Command] = {}
        self._beat_at = self._rival_at = -inf

    def poll(self, now: float) -> None:
        for message in self._codec.parse_buffer(self._transport.read()) or ():
            self._take(message, now)
        if now - self._beat_at >= 1:
            self._beat_at = now
            companion = mav.MAV_TYPE_ONBOARD_CONTROLLER, mav.MAV_AUTOPILOT_INVALID
            self._codec.heartbeat_send(*companion, 0, 0, mav.MAV_STATE_ACTIVE)

    def latest(self, kind: str, since: float = -inf) -> Any:
        """The newest message of a kind, if one has come since then."""
        message, time = self._latest.get(kind, (None, -inf))
        return message if time >= since else None

    def heard_at(self, kind: str) -> float:
        return self._latest.get(kind, (None, -inf))[1]

    def is_up(self, now: float) -> bool:
        return now - self.heard_at("HEARTBEAT") < SILENCE

    def is_shared(self, now: float) -> bool:
        """Whether a second autopilot talks on it."""
        return now - self._rival_at < SILENCE

    def pursue(self, command: Command, now: float) -> str:
        """Send it, or repeat it if that is due. Once it has failed for good, returns why."""
        if now - command.sent_at < (SILENCE if command.is_accepted else RETRY_AFTER):
            return ""
        if command.attempts >= ATTEMPTS or command.is_accepted:
            return self._failure(command, now)
        assert self._target
        parameters = [*command.parameters, *[0.0] * (7 - len(command.parameters))]
        self._codec.command_long_send(*self._target, command.number, command.attempts, *parameters)
        command.attempts, command.sent_at = command.attempts + 1, now
        self._pending[command.number] = command
        return ""

    def send_velocity(self, ned: Vector, now: float) -> None:
        assert self._target
        stamp, unused = int(now * 1000) % 2**32, (0.0, 0.0, 0.0)
        header = stamp, *self._target, mav.MAV_FRAME_LOCAL_NED, VELOCITY_ONLY
        self._codec.set_position_target_local_ned_send(*header, *unused, *ned, *unused, 0, 0)

    def close(self) -> None:
        self._transport.close()

    def _take(self, message: Any, now: float) -> None:
        kind, source = message.get_type(), (message.get_srcSystem(), message.get_srcComponent())
        # Ground stations, cameras and gimbals send heartbeats too.
        if kind == "HEARTBEAT" and message.autopilot != mav.MAV_AUTOPILOT_INVALID:
            self._target = self._target or source
            if source[0] != self._target[0]:
                self._rival_at = now
        if source != self._target:
            return
        if kind == "COMMAND_ACK":
            is_ours = message.target_system in (0, OWN_SYSTEM)
            if is_ours and (command := self._pending.get(message.command)):
                command.result = message.result
        elif kind != "STATUSTEXT" or message.severity <= mav.MAV_SEVERITY_WARNING:
            self._latest[kind] = message, now

    def _failure(self, command: Command, now: float) -> str:
        if command.result is None:
            return f"the autopilot does not answer the command to {command.name}"
        if command.is_accepted:
            return f"the autopilot agreed to {command.name}, but did not"
        said = self.latest("STATUSTEXT", now - ATTEMPTS * RETRY_AFTER - 1)
        return f"the autopilot refuses to {command.name}" + (f" ({said.text})" if said else "")
