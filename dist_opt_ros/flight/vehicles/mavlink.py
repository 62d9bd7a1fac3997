"""Flies a PX4 or ArduCopter multicopter over MAVLink."""

import time
from math import inf, pi

from pymavlink.dialects.v20 import ardupilotmega as mav
from scipy.spatial.transform import Rotation

from dist_opt_ros.core import Site
from dist_opt_ros.flight.frames import Quaternion, from_ned, level
from dist_opt_ros.flight.mavlink.checkup import Checkup
from dist_opt_ros.flight.mavlink.link import SILENCE, Link, companion_system
from dist_opt_ros.flight.mavlink.modes import FIRMWARES, MULTICOPTERS, Firmware, Mode
from dist_opt_ros.flight.mavlink.sortie import Sortie
from dist_opt_ros.flight.settings import FlightSettings
from dist_opt_ros.flight.vehicle import Action, Demand, Fix, VehicleState


class Autopilot:
    """A `Vehicle`: PX4 or ArduCopter at a MAVLink `address`."""

    def __init__(self, address: str, site: Site, flight: FlightSettings, agent: int) -> None:
        self._link, self._site = Link(address, companion_system(agent)), site
        self._ascent = flight.fleet.altitude, flight.safety.climb_rate
        self._checkup: Checkup | None = None
        self._fix: Fix | None = None
        self._fix_stamp, self._elevation = -1, 0.0
        self._sortie: Sortie | None = None
        self._failsafe_mode: Mode | None = None
        self._failure, self._landing_fault = "", ""
        self._now, self._own_until = 0.0, -inf

    def report(self, now: float) -> VehicleState:
        self._now, link = now, self._link
        link.poll(now)
        if link.is_up(now) and not self._checkup and not self._misfit(now):
            self._meet(now)
        if not (checkup := self._checkup):
            return VehicleState(None, is_parked=True, trouble=self._misfit(now))
        if link.is_up(now):
            checkup.run(self._is_armed, now)
            self._locate(now)
            self._follow_control(now)
        status, parameters = link.latest("SYS_STATUS"), self._firmware.parameters
        gps = link.latest("GPS_RAW_INT")
        charge = status.battery_remaining if status else -1
        advice = parameters.advice(link.parameters, link.own_system) * checkup.has_parameters
        return VehicleState(
            self._fix,
            is_parked=not (self._is_armed or (self._sortie and self._sortie.may_be_arming(now))),
            battery=charge / 100 if charge >= 0 else None,
            takeover=self._takeover(),
            trouble=self._trouble(checkup, now),
            warning=self._landing_fault or advice,
            may_reclaim=self._may_reclaim,
            deafness=checkup.deafness(now) if link.is_up(now) else link.fault(now),
            limits=parameters.limits_in(link.parameters),
            elevation=self._elevation,
            accuracy=(gps.h_acc / 1e3, gps.v_acc / 1e3) if gps else (0.0, 0.0),
        )

    def obey(self, demand: Demand, now: float) -> None:
        if demand.action is Action.NONE:
            self._sortie, self._failure, self._landing_fault = None, "", ""
            return
        # Without setpoints, the autopilot's own failsafe acts.
        if not (self._checkup and self._link.is_up(now)):
            return
        if not self._sortie and demand.action is Action.TAKE_OFF:
            if not (self._is_armed or self._failure):
                self._sortie = Sortie(self._link, self._firmware, now)
        elif not self._sortie and demand.action is Action.LAND and self._may_reclaim:
            self._sortie = Sortie(self._link, self._firmware, now, found_in=self._mode)
        if not (sortie := self._sortie):
            return
        if demand.action is Action.TAKE_OFF:
            self._failure = self._failure or sortie.take_off(demand, self._fix, *self._ascent, now)
            if sortie.arming.result not in (None, mav.MAV_RESULT_ACCEPTED):
                self._checkup.note_refusal(now)
        elif demand.action is Action.LAND:
            self._landing_fault = sortie.land(demand, now)
        else:
            sortie.fly(demand, now)

    def release(self) -> None:
        """Lands it, which may take until the next heartbeat or two."""
        began, start = time.monotonic(), self._now
        while (elapsed := time.monotonic() - began) < SILENCE:
            is_parked = self.report(start + elapsed).is_parked
            if is_parked or not self._sortie or self._mode == self._firmware.land:
                break
            self.obey(Demand(Action.LAND), start + elapsed)
            time.sleep(0.05)
        self._link.close()

    @property
    def _firmware(self) -> Firmware:
        return FIRMWARES[self._link.latest("HEARTBEAT").autopilot]

    @property
    def _mode(self) -> Mode:
        return self._firmware.mode_in(self._link.latest("HEARTBEAT").custom_mode)

    @property
    def _is_armed(self) -> bool:
        return bool(self._link.latest("HEARTBEAT").base_mode & mav.MAV_MODE_FLAG_SAFETY_ARMED)

    @property
    def _may_reclaim(self) -> bool:
        return self._is_armed and self._mode in (self._failsafe_mode, self._firmware.land)

    def _misfit(self, now: float) -> str:
        if fault := self._link.fault(now):
            return fault
        heartbeat = self._link.latest("HEARTBEAT")
        is_known = heartbeat.autopilot in FIRMWARES and heartbeat.type in MULTICOPTERS
        return "" if is_known else "the vehicle is no multicopter with PX4 or ArduCopter"

    def _meet(self, now: float) -> None:
        """A vehicle that is found flying by setpoints was left so by a node that has ended."""
        firmware = self._firmware
        self._checkup = Checkup(self._link, firmware.parameters, now)
        if self._is_armed and self._mode == firmware.guided:
            self._sortie = Sortie(self._link, firmware, now, found_in=self._mode)
        elif self._mode in (firmware.failsafe_modes or ()):
            self._failsafe_mode = self._mode  # this node's heartbeat may have cleared the alarm

    def _follow_control(self, now: float) -> None:
        mode, modes = self._mode, self._firmware.failsafe_modes
        if self._sortie and not self._sortie.goes_on(mode, self._is_armed):
            if not self._sortie.is_ending:
                said = self._link.words(now - SILENCE)
                self._failure = f"its mode was changed, or it was disarmed{said}"
            self._sortie = None
        if self._sortie or not self._is_armed:
            self._own_until = now
        is_critical = self._link.latest("HEARTBEAT").system_status == mav.MAV_STATE_CRITICAL
        if is_critical and (modes is None or mode in modes):
            self._failsafe_mode = mode
        elif mode != self._failsafe_mode or modes is None or not self._is_armed:
            self._failsafe_mode = None

    def _takeover(self) -> str:
        if self._sortie or not self._is_armed:
            return ""
        who = "the autopilot's failsafe" if self._failsafe_mode else "a pilot"
        aim = ", and lands it" if self._mode == self._firmware.land else ""
        return f"{who} has control{aim}{self._link.words(self._own_until - SILENCE)}"

    def _trouble(self, checkup: Checkup, now: float) -> str:
        if fault := self._link.fault(now) or checkup.deafness(now):
            return fault
        if not (self._link.latest("SYS_STATUS") and checkup.has_parameters):
            return "the autopilot has yet to tell its state and its parameters"
        if fault := self._failure or self._position_fault(now):
            return fault
        return "" if self._sortie or self._is_armed else checkup.objection(now)

    def _position_fault(self, now: float) -> str:
        gps = self._link.latest("GPS_RAW_INT", now - SILENCE)
        if not (gps and gps.fix_type >= mav.GPS_FIX_TYPE_3D_FIX):
            return "the GPS has no 3D fix"
        # ArduPilot tells a position long before it would fly by it.
        estimator = self._link.latest("EKF_STATUS_REPORT")
        is_sure = not estimator or estimator.flags & mav.EKF_POS_HORIZ_ABS
        return "" if is_sure else "the autopilot is not sure of its position"

    def _locate(self, now: float) -> None:
        """From latitude and longitude, as each vehicle's local frame has an origin of its own."""
        place = self._link.latest("GLOBAL_POSITION_INT", now)
        if not place or place.time_boot_ms == self._fix_stamp or self._position_fault(now):
            return
        if abs(place.lat) > 90e7 or not (place.lat or place.lon):
            return
        self._fix_stamp, self._elevation = (
            place.time_boot_ms,
            (place.alt - place.relative_alt) / 1e3,
        )
        position = level(self._site.local(place.lat / 1e7, place.lon / 1e7))
        velocity = from_ned(place.vx / 100, place.vy / 100, place.vz / 100)
        self._fix = Fix(now, position, place.relative_alt / 1000, *velocity, self._attitude(now))

    def _attitude(self, now: float) -> Quaternion | None:
        """MAVLink's angles turn forward-right-down into north-east-down."""
        if not (turn := self._link.latest("ATTITUDE", now - 1)):
            return None
        angles = pi / 2 - turn.yaw, -turn.pitch, turn.roll
        return tuple(Rotation.from_euler("ZYX", angles).as_quat().tolist())
