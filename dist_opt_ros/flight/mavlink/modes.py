"""The flight modes of each firmware. A mode is the parameters of DO_SET_MODE."""

from collections.abc import Callable
from dataclasses import dataclass

from pymavlink.dialects.v20 import ardupilotmega as mav

from dist_opt_ros.flight.firmware import ARDUCOPTER, PX4, ParameterSet

Mode = tuple[int, int]
MULTICOPTERS = {
    mav.MAV_TYPE_QUADROTOR,
    mav.MAV_TYPE_COAXIAL,
    mav.MAV_TYPE_HEXAROTOR,
    mav.MAV_TYPE_OCTOROTOR,
    mav.MAV_TYPE_TRICOPTER,
    mav.MAV_TYPE_DODECAROTOR,
    mav.MAV_TYPE_DECAROTOR,
}


@dataclass(frozen=True)
class Firmware:
    """What differs between PX4 and ArduCopter."""

    parameters: ParameterSet
    guided: Mode
    land: Mode
    mode_in: Callable[[int], Mode]
    """From a heartbeat's `custom_mode`."""
    failsafe_modes: frozenset[Mode] | None
    """None: any, as it stops calling its state critical once a person takes over."""
    lead_in: float | None
    """Seconds of setpoints before it can be guided. None: it takes off on a command instead."""


FIRMWARES = {
    # OFFBOARD and AUTO.LAND
    mav.MAV_AUTOPILOT_PX4: Firmware(
        PX4, (6, 0), (4, 6), lambda mode: (mode >> 16 & 255, mode >> 24), None, 1.2
    ),
    # GUIDED and LAND; then RTL, LAND, BRAKE, SMART_RTL and AUTO_RTL
    mav.MAV_AUTOPILOT_ARDUPILOTMEGA: Firmware(
        ARDUCOPTER,
        (4, 0),
        (9, 0),
        lambda mode: (mode, 0),
        frozenset((mode, 0) for mode in (6, 9, 17, 21, 27)),
        None,
    ),
}
