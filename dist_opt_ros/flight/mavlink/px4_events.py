"""PX4's events, which say why it will not arm or has left its mode. pymavlink does not know them.

An event's id is a hash of its name, and its arguments are packed numbers.
"""

import struct
from functools import reduce

from pymavlink.generator.mavcrc import x25crc

KIND = "UNKNOWN_410"
_HEADER, _CRC_EXTRA = 10, 160
_PAYLOAD = struct.Struct("<I9x40s")
HOLD = 1 << 4
"""Among the modes in which it can arm. This one needs a position, but no sticks or setpoints."""
CAUSES = [
    "",
    "the radio control is lost",
    "the ground station is lost",
    "the battery is low",
    "the battery is critical",
    "the battery is empty",
    "the flight time that is left is short",
]


def event_id(name: str) -> int:
    """FNV-1a, with the autopilot's component in the top byte."""
    hashed = reduce(lambda h, byte: (h ^ byte) * 0x01000193 % 2**32, name.encode(), 0x811C9DC5)
    return 1 << 24 | hashed & 0xFFFFFF


_SUMMARY = event_id("commander_arming_check_summary")
_NO_STATION = event_id("check_rc_dl_no_dllink")
_CAUSE_AT = {event_id("commander_failsafe_enter"): 5, event_id("commander_failsafe_enter_hold"): 7}
_CAUSE_OF = {
    event_id("check_modes_local_pos"): "it has no valid position",
    event_id("check_modes_global_pos"): "it has no valid position",
}


class Px4Events:
    """`can_arm` is None until the first report of its checks."""

    def __init__(self) -> None:
        self.can_arm: bool | None = None
        self.lacks_station = False

    def take(self, frame: bytes) -> str:
        """From a whole MAVLink 2 frame. Returns the cause of a failsafe, if it names one."""
        end = _HEADER + frame[1]
        checksum = x25crc(bytes([*frame[1:end], _CRC_EXTRA])).crc
        if frame[end : end + 2] != checksum.to_bytes(2, "little"):
            return ""
        event, arguments = _PAYLOAD.unpack_from(frame[_HEADER:end].ljust(_PAYLOAD.size, b"\0"))
        if event == _SUMMARY:
            self.can_arm = bool(int.from_bytes(arguments[9:13], "little") & HOLD)
            self.lacks_station = False
        self.lacks_station |= event == _NO_STATION
        if event in _CAUSE_AT and arguments[_CAUSE_AT[event]] < len(CAUSES):
            return CAUSES[arguments[_CAUSE_AT[event]]]
        return _CAUSE_OF.get(event, "")
