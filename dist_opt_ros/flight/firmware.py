"""What PX4's and ArduCopter's parameters say of a vehicle, and which a safe flight needs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import inf, radians, tan

from .vehicle import Limits

Parameters = Mapping[str, float]
GRAVITY = 9.81
RESERVE = 0.8
"""The share of a vehicle's acceleration that is planned with. The rest is for wind and errors."""
LOOP = 0.2
"""Seconds that the link, the estimator and the attitude loop add to any lag."""
DRAG = 0.3
"""Of a multicopter, m/s² per m/s. PX4's integral leans against it, and takes time to let go."""
LONGEST_COASTING = 1.0
"""Seconds. More is allowed for, but makes a UAV crawl near every fence."""


@dataclass(frozen=True)
class ParameterSet:
    """How one firmware's parameters are read. Neither function is called while any is missing."""

    limit_names: tuple[str, ...]
    limits: Callable[[Parameters], tuple[Limits, Limits]]
    failsafe_names: tuple[str, ...]
    failsafes: Callable[[Parameters, int | None], dict[str, float]]
    """Those to change, given the system id of the heartbeats that stop with `flight_node`."""

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys([*self.limit_names, *self.failsafe_names]))

    def limits_in(self, values: Parameters) -> tuple[Limits, Limits] | None:
        is_known = all(0 <= values.get(name, -1) < inf for name in self.limit_names)
        return self.limits(values) if is_known else None

    def advice(self, values: Parameters, companion: int | None) -> str:
        """What to set, so that the vehicle lands by itself if `flight_node` dies."""
        if missing := [name for name in self.names if name not in values]:
            return (
                f"the autopilot does not tell its {', '.join(missing)}. "
                "Check its acceleration and its failsafe for lost setpoints yourself"
            )
        changes = [
            f"{name} to {due:g} (it is {values[name]:g})"
            for name, due in self.failsafes(values, companion).items()
        ]
        purpose = "so that it stops and lands if flight_node dies"
        return f"set {', '.join(changes)} on the autopilot, {purpose}" if changes else ""


def _axis(speed: float, acceleration: float, lag: float, coasting: float) -> Limits:
    return Limits(max(speed, 0.1), RESERVE * max(acceleration, 0.1), lag + LOOP, coasting)


def _arducopter_limits(own: Parameters) -> tuple[Limits, Limits]:
    """It shapes a setpoint by its limits on acceleration and jerk. Most are in centimetres."""
    level = min(own["WPNAV_ACCEL"] / 100 or 2.5, GRAVITY * tan(radians(own["ANGLE_MAX"] / 100)))
    vertical, coasting = own["WPNAV_ACCEL_Z"] / 100, max(0.1, own["GUID_TIMEOUT"])
    climb = min(own["WPNAV_SPEED_UP"], own["WPNAV_SPEED_DN"]) / 100
    return (
        _axis(own["WPNAV_SPEED"] / 100, level, level / max(own["PSC_JERK_XY"], 0.1), coasting),
        _axis(climb, vertical, vertical / max(own["PSC_JERK_Z"], 0.1), coasting),
    )


def _arducopter_failsafes(own: Parameters, companion: int | None) -> dict[str, float]:
    """Lost setpoints only make it hover. It lands if it takes the node for its ground station."""
    due: dict[str, float] = {"GUID_TIMEOUT": 0.5} if own["GUID_TIMEOUT"] > LONGEST_COASTING else {}
    if companion is not None:
        landing = {"SYSID_MYGCS": companion, "FS_GCS_ENABLE": 5}
        due |= {name: value for name, value in landing.items() if own[name] != value}
    return due


def _px4_limits(own: Parameters) -> tuple[Limits, Limits]:
    """A setpoint goes straight to its velocity loop, and its failsafes brake as in a mission."""
    level = min(own["MPC_ACC_HOR"], GRAVITY * tan(radians(min(own["MPC_TILTMAX_AIR"], 80))))
    vertical, coasting = min(own["MPC_ACC_UP_MAX"], own["MPC_ACC_DOWN_MAX"]), own["COM_OF_LOSS_T"]
    climb = min(own["MPC_Z_VEL_MAX_UP"], own["MPC_Z_VEL_MAX_DN"])
    lag = (1 + own["MPC_XY_VEL_D_ACC"]) / max(own["MPC_XY_VEL_P_ACC"], 0.1)
    lag += DRAG / max(own["MPC_XY_VEL_I_ACC"], 0.2)
    return (
        _axis(own["MPC_XY_VEL_MAX"], level, lag, coasting),
        _axis(climb, vertical, 1 / max(own["MPC_Z_VEL_P_ACC"], 0.1), coasting),
    )


def _px4_failsafes(own: Parameters, companion: int | None) -> dict[str, float]:
    """Unless told to land, it waits for a pilot's sticks, or flies home over anything."""
    due: dict[str, float] = (
        {"COM_OF_LOSS_T": 0.5} if own["COM_OF_LOSS_T"] > LONGEST_COASTING else {}
    )
    return due | ({"COM_OBL_RC_ACT": 4} if own["COM_OBL_RC_ACT"] != 4 else {})


ARDUCOPTER = ParameterSet(
    (
        *("WPNAV_SPEED", "WPNAV_ACCEL", "ANGLE_MAX", "PSC_JERK_XY", "GUID_TIMEOUT"),
        *("WPNAV_SPEED_UP", "WPNAV_SPEED_DN", "WPNAV_ACCEL_Z", "PSC_JERK_Z"),
    ),
    _arducopter_limits,
    ("GUID_TIMEOUT", "SYSID_MYGCS", "FS_GCS_ENABLE"),
    _arducopter_failsafes,
)
PX4 = ParameterSet(
    (
        *("MPC_XY_VEL_MAX", "MPC_ACC_HOR", "MPC_TILTMAX_AIR", "COM_OF_LOSS_T"),
        *("MPC_XY_VEL_P_ACC", "MPC_XY_VEL_I_ACC", "MPC_XY_VEL_D_ACC", "MPC_Z_VEL_P_ACC"),
        *("MPC_Z_VEL_MAX_UP", "MPC_Z_VEL_MAX_DN", "MPC_ACC_UP_MAX", "MPC_ACC_DOWN_MAX"),
    ),
    _px4_limits,
    ("COM_OF_LOSS_T", "COM_OBL_RC_ACT", "NAV_DLL_ACT"),
    _px4_failsafes,
)
