"""One flight of an autopilot under this package's control, until the motors stop."""

from pymavlink.dialects.v20 import ardupilotmega as mav

from dist_opt_ros.flight.frames import to_ned
from dist_opt_ros.flight.vehicle import GROUND, Demand, Fix
from .link import Command, Link
from .modes import Firmware, Mode

LONGEST_LIFT_OFF = 15.0
"""Seconds from the start."""


class Sortie:
    """With `found_in`, it takes on a vehicle that already flies in that mode."""

    def __init__(
        self, link: Link, firmware: Firmware, now: float, found_in: Mode | None = None
    ) -> None:
        self._link, self._firmware, self._began = link, firmware, now
        set_mode, custom = mav.MAV_CMD_DO_SET_MODE, mav.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED
        self._guide = Command("be guided", set_mode, (custom, *firmware.guided))
        self.arming = Command("arm", mav.MAV_CMD_COMPONENT_ARM_DISARM, (1,))
        self._landing = Command("land", set_mode, (custom, *firmware.land), insists=True)
        self._lift = Command("take off", mav.MAV_CMD_NAV_TAKEOFF)
        self._slow_down = Command("climb slowly", mav.MAV_CMD_DO_CHANGE_SPEED)
        self._own_mode = found_in or firmware.guided
        self._was_guided = self._was_armed = self._is_aloft = found_in is not None
        self._is_landing = self.is_ending = found_in == firmware.land

    def may_be_arming(self, now: float) -> bool:
        return not self._was_armed and now - self.arming.sent_at < 1.5

    def goes_on(self, mode: Mode, is_armed: bool) -> bool:
        """It ends when the motors stop, and when anyone else changes the mode or arms."""
        is_guided = mode == self._own_mode and not self._is_landing
        is_landing = mode == self._firmware.land and (
            self._is_landing or self._landing.attempts > 0
        )
        is_ours = is_guided or is_landing or not self._was_guided
        is_armed_by_us = self._was_armed or self.arming.attempts > 0
        has_stopped = self._was_armed and not is_armed
        self._was_guided |= is_guided
        self._is_landing |= is_landing
        self._was_armed |= is_armed
        return is_ours and not has_stopped and (is_armed_by_us or not is_armed)

    def fly(self, demand: Demand, now: float) -> None:
        # To PX4 in a failsafe, setpoints would be the signal to fly on.
        if self._own_mode == self._firmware.guided and not self._is_landing:
            self._link.send_velocity(to_ned(demand.velocity, demand.climb), now)

    def take_off(
        self, demand: Demand, fix: Fix | None, altitude: float, climb_rate: float, now: float
    ) -> str:
        """Returns why it has failed, if it has."""
        link, lead_in = self._link, self._firmware.lead_in
        self._is_aloft |= bool(self._was_armed and fix and fix.height > GROUND and fix.climb > 0.05)
        # On ArduCopter's way up from the ground, a setpoint would end the climb.
        if self._is_aloft or lead_in is not None:
            self.fly(demand._replace(climb=demand.climb * self._was_armed), now)
        if self._is_aloft or now - self._began < (lead_in or 0):
            return ""
        if not self._was_guided:
            return link.pursue(self._guide, now)
        if not self._was_armed:
            return link.pursue(self.arming, now)
        if lead_in is None and not self._lift.is_accepted:
            self._lift.parameters = (0, 0, 0, 0, 0, 0, altitude)
            return link.pursue(self._lift, now)
        if lead_in is None and not self._slow_down.is_accepted:
            self._slow_down.parameters = (mav.SPEED_TYPE_CLIMB_SPEED, climb_rate, -1)
            link.pursue(self._slow_down, now)  # if refused, the setpoints see to it a moment later
        return "it is armed, but does not lift off" if now - self._began > LONGEST_LIFT_OFF else ""

    def land(self, demand: Demand, now: float) -> str:
        """Returns why the autopilot does not land it. Setpoints then bring it down."""
        self.fly(demand, now)
        self.is_ending = True
        if self._is_landing or not self._was_armed:
            return ""
        # Only just after a heartbeat has shown that no one else has changed the mode.
        is_fresh = self._link.heard_at("HEARTBEAT") == now
        return self._link.pursue(self._landing, now, may_send=is_fresh)
