"""Flies a PX4 or ArduCopter multicopter over MAVLink."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from math import inf

from pymavlink.dialects.v20 import common as mav

from dist_opt_ros.core import Site
from dist_opt_ros.flight.frames import from_ned, level, to_ned
from dist_opt_ros.flight.mavlink.link import SILENCE, Command, Link
from dist_opt_ros.flight.settings import FlightSettings
from dist_opt_ros.flight.vehicle import GROUND, Action, Demand, Fix, VehicleState

RATES = {
    mav.MAVLINK_MSG_ID_GLOBAL_POSITION_INT: 20,
    mav.MAVLINK_MSG_ID_GPS_RAW_INT: 2,
    mav.MAVLINK_MSG_ID_SYS_STATUS: 2,
}
"""Hz. ArduPilot sends nothing but heartbeats until it is asked."""
MULTICOPTERS = {
    mav.MAV_TYPE_QUADROTOR,
    mav.MAV_TYPE_COAXIAL,
    mav.MAV_TYPE_HEXAROTOR,
    mav.MAV_TYPE_OCTOROTOR,
    mav.MAV_TYPE_TRICOPTER,
    mav.MAV_TYPE_DODECAROTOR,
    mav.MAV_TYPE_DECAROTOR,
}
FRESH = 0.15
"""A mode is changed in flight only this soon after a heartbeat has shown that no one else did."""
LONGEST_LIFT_OFF = 15.0
"""Seconds from the start."""


@dataclass(frozen=True)
class Firmware:
    """A mode is the parameters of DO_SET_MODE."""

    guided: tuple[int, int]
    land: tuple[int, int]
    mode_in: Callable[[int], tuple[int, int]]
    """From a heartbeat's `custom_mode`."""
    lead_in: float | None
    """Seconds of setpoints before it can be guided. None: it takes off on a command instead."""


FIRMWARES = {
    # OFFBOARD and AUTO.LAND
    mav.MAV_AUTOPILOT_PX4: Firmware((6, 0), (4, 6), lambda m: (m >> 16 & 255, m >> 24), 1.2),
    # GUIDED and LAND
    mav.MAV_AUTOPILOT_ARDUPILOTMEGA: Firmware((4, 0), (9, 0), lambda m: (m, 0), None),
}


@dataclass
class _Sortie:
    """One flight, from the operator's start until the motors stop."""

    began: float
    guide: Command
    arm: Command
    take_off: Command
    land: Command
    was_guided: bool = False
    was_armed: bool = False
    was_landing: bool = False


class Autopilot:
    """A `Vehicle`: PX4 or ArduCopter at a MAVLink `address`."""

    def __init__(self, address: str, site: Site, flight: FlightSettings, agent: int) -> None:
        self._link, self._site, self._altitude = Link(address), site, flight.fleet.altitude
        self._fix: Fix | None = None
        self._fix_stamp = -1
        self._sortie: _Sortie | None = None
        self._failure, self._now = "", 0.0
        self._requests: list[Command] = []
        self._requested_at = -inf

    def report(self, now: float) -> VehicleState:
        self._now = now
        self._link.poll(now)
        if self._link.is_up(now):
            self._request_streams(now)
            self._locate(now)
            self._follow_sortie(now)
        status = self._link.latest("SYS_STATUS")
        charge = status.battery_remaining if status else -1
        return VehicleState(
            self._fix,
            is_parked=not (self._is_armed or self._may_be_arming(now)),
            battery=charge / 100 if charge >= 0 else None,
            is_taken_over=self._is_armed and self._sortie is None,
            trouble=self._trouble(now),
        )

    def obey(self, demand: Demand, now: float) -> None:
        if demand.action is Action.NONE:
            self._sortie, self._failure = None, ""
            return
        # Without setpoints, the autopilot's own failsafe acts.
        if not self._link.is_up(now):
            return
        if demand.action is Action.TAKE_OFF and not (
            self._sortie or self._is_armed or self._failure
        ):
            self._sortie = self._new_sortie(now)
        if not (sortie := self._sortie):
            return
        if demand.action is Action.TAKE_OFF:
            self._failure = self._failure or self._take_off(sortie, demand, now)
        elif demand.action is Action.LAND:
            self._land(sortie, demand, now)
        else:
            self._link.send_velocity(to_ned(demand.velocity, demand.climb), now)

    def release(self) -> None:
        """Lands it, which may take until the next heartbeat or two."""
        began, start = time.monotonic(), self._now
        while (elapsed := time.monotonic() - began) < SILENCE:
            is_parked = self.report(start + elapsed).is_parked
            if is_parked or not self._sortie or self._sortie.land.is_accepted:
                break
            self.obey(Demand(Action.LAND), start + elapsed)
            time.sleep(0.05)
        self._link.close()

    @property
    def _firmware(self) -> Firmware:
        return FIRMWARES[self._link.latest("HEARTBEAT").autopilot]

    @property
    def _mode(self) -> tuple[int, int]:
        return self._firmware.mode_in(self._link.latest("HEARTBEAT").custom_mode)

    @property
    def _is_armed(self) -> bool:
        heartbeat = self._link.latest("HEARTBEAT")
        return bool(heartbeat and heartbeat.base_mode & mav.MAV_MODE_FLAG_SAFETY_ARMED)

    def _may_be_arming(self, now: float) -> bool:
        sortie = self._sortie
        return bool(sortie and not sortie.was_armed and now - sortie.arm.sent_at < 1.5)

    def _trouble(self, now: float) -> str:
        link = self._link
        if not link.is_up(now):
            return f"no autopilot's heartbeat comes from {link.address}"
        if link.is_shared(now):
            return f"several autopilots talk on {link.address}, and each needs its own"
        heartbeat = link.latest("HEARTBEAT")
        if heartbeat.autopilot not in FIRMWARES or heartbeat.type not in MULTICOPTERS:
            return "the vehicle is no multicopter with PX4 or ArduCopter"
        if not link.latest("SYS_STATUS"):
            return "the autopilot has not told of its battery"
        return self._failure or ("" if self._has_gps(now) else "the GPS has no 3D fix")

    def _has_gps(self, now: float) -> bool:
        gps = self._link.latest("GPS_RAW_INT", now - SILENCE)
        return bool(gps and gps.fix_type >= mav.GPS_FIX_TYPE_3D_FIX)

    def _request_streams(self, now: float) -> None:
        """At first, and again if they stop, as after a reboot."""
        if self._requests:
            if self._requests[0].is_accepted or self._link.pursue(self._requests[0], now):
                del self._requests[0]
            return
        kinds = (mav.mavlink_map[number].msgname for number in RATES)
        heard_at = min(map(self._link.heard_at, kinds)) if self._requested_at > -inf else -inf
        if now - max(heard_at, self._requested_at) > SILENCE:
            self._requested_at = now
            self._requests = [
                Command("stream", mav.MAV_CMD_SET_MESSAGE_INTERVAL, (number, 1e6 / rate))
                for number, rate in RATES.items()
            ]

    def _locate(self, now: float) -> None:
        """From latitude and longitude, as each vehicle's local frame has an origin of its own."""
        place = self._link.latest("GLOBAL_POSITION_INT", now)
        if not place or place.time_boot_ms == self._fix_stamp or not self._has_gps(now):
            return
        if abs(place.lat) > 90e7 or not (place.lat or place.lon):
            return
        self._fix_stamp = place.time_boot_ms
        position = level(self._site.local(place.lat / 1e7, place.lon / 1e7))
        velocity = from_ned(place.vx / 100, place.vy / 100, place.vz / 100)
        self._fix = Fix(now, position, place.relative_alt / 1000, *velocity)

    def _follow_sortie(self, now: float) -> None:
        """It ends when the motors stop, and when anyone else changes the mode or arms."""
        if not (sortie := self._sortie):
            return
        is_guided = self._mode == self._firmware.guided and not sortie.was_landing
        is_landing = self._mode == self._firmware.land and sortie.land.attempts > 0
        is_ours = is_guided or is_landing or not sortie.was_guided
        armed_by_another = self._is_armed and not sortie.arm.attempts
        if not is_ours or armed_by_another or (sortie.was_armed and not self._is_armed):
            self._sortie, self._failure = None, "someone else changed its mode, or disarmed it"
        sortie.was_guided |= is_guided
        sortie.was_landing |= is_landing
        sortie.was_armed |= self._is_armed

    def _new_sortie(self, now: float) -> _Sortie:
        firmware, custom = self._firmware, mav.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED
        return _Sortie(
            now,
            Command("be guided", mav.MAV_CMD_DO_SET_MODE, (custom, *firmware.guided)),
            Command("arm", mav.MAV_CMD_COMPONENT_ARM_DISARM, (1,)),
            Command("take off", mav.MAV_CMD_NAV_TAKEOFF, (0, 0, 0, 0, 0, 0, self._altitude)),
            Command("land", mav.MAV_CMD_DO_SET_MODE, (custom, *firmware.land)),
        )

    def _take_off(self, sortie: _Sortie, demand: Demand, now: float) -> str:
        """Returns why it has failed, if it has."""
        lead_in = self._firmware.lead_in
        if lead_in is not None:  # on ArduCopter, a setpoint would end the climb
            self._link.send_velocity(to_ned(demand.velocity, demand.climb * self._is_armed), now)
        if now - sortie.began < (lead_in or 0):
            return ""
        if not sortie.was_guided:
            return self._link.pursue(sortie.guide, now)
        if not self._is_armed:
            return self._link.pursue(sortie.arm, now)
        if self._fix and self._fix.height > GROUND:
            return ""
        if lead_in is None and not sortie.take_off.is_accepted:
            return self._link.pursue(sortie.take_off, now)
        return "it is armed, but does not lift off" if now - sortie.began > LONGEST_LIFT_OFF else ""

    def _land(self, sortie: _Sortie, demand: Demand, now: float) -> None:
        if sortie.was_landing:
            return
        # Should the autopilot refuse its landing mode, these setpoints bring it down.
        self._link.send_velocity(to_ned(demand.velocity, demand.climb), now)
        if self._is_armed and self._link.latest("HEARTBEAT", now - FRESH):
            self._link.pursue(sortie.land, now)
