"""Keeps asking an autopilot for its telemetry, its parameters and its arming checks."""

from math import inf

from pymavlink.dialects.v20 import ardupilotmega as mav

from dist_opt_ros.flight.firmware import PX4, ParameterSet
from .link import SILENCE, Command, Link

RATES = {
    mav.MAVLINK_MSG_ID_GLOBAL_POSITION_INT: 20,
    mav.MAVLINK_MSG_ID_GPS_RAW_INT: 2,
    mav.MAVLINK_MSG_ID_SYS_STATUS: 2,
    mav.MAVLINK_MSG_ID_ATTITUDE: 10,
}
"""Hz. ArduPilot sends nothing but heartbeats until it is asked."""
ARDUCOPTER_RATES = {mav.MAVLINK_MSG_ID_EKF_STATUS_REPORT: 2}
PING = 0.5
"""Seconds between commands, whose answers show that the autopilot still hears."""
REVIEW = 5.0
"""Seconds between readings of the parameters on the ground, and of asking why it refused."""
ROUNDS = 5
"""Of asking for a parameter, after which the autopilot is taken not to have it."""


class Checkup:
    """It changes nothing on the autopilot but the rates of this link's telemetry."""

    def __init__(self, link: Link, parameters: ParameterSet, now: float) -> None:
        self._link, self._parameters, self._began = link, parameters, now
        self._rates = RATES | ({} if parameters is PX4 else ARDUCOPTER_RATES)
        self._pinged_at = self._listed_at = self._checked_at = -inf
        self._unasked: list[str] = []
        self._pings, self._rounds, self._refused_at = 0, 0, -inf

    def run(self, is_armed: bool, now: float) -> None:
        self._request_streams(now)
        self._read_parameters(is_armed, now)
        events = self._link.events
        is_blocked = not is_armed and not self._can_arm
        is_unknown = self._parameters is PX4 and events.can_arm is None
        # PX4 has words only for a ground station. To pose as one must not stand in for a real one.
        wants_words = not is_armed and (is_blocked or now - self._refused_at < REVIEW)
        needs_station = self._link.parameters.get("NAV_DLL_ACT") != 0
        may_pose = not needs_station or not (is_unknown or events.lacks_station)
        self._link.poses_as_station = self._parameters is PX4 and wants_words and may_pose
        if not (is_armed or self._passes_checks) and now - self._checked_at >= SILENCE:
            self._checked_at = now
            self._link.send(Command("check", mav.MAV_CMD_RUN_PREARM_CHECKS), now)

    def note_refusal(self, now: float) -> None:
        """Of the command to arm, whose reason is then wanted."""
        self._refused_at = now

    def deafness(self, now: float) -> str:
        is_deaf = now - max(self._link.answered_at, self._began) > SILENCE
        return "the autopilot is heard, but answers nothing that is sent to it" if is_deaf else ""

    @property
    def has_parameters(self) -> bool:
        """All that it is going to get."""
        return self._rounds > ROUNDS or not self._missing

    def objection(self, now: float) -> str:
        """Why the autopilot would not arm."""
        if self._can_arm:
            return ""
        if self._link.events.lacks_station and self._link.parameters.get("NAV_DLL_ACT"):
            return "the autopilot does not arm without a ground station, as NAV_DLL_ACT is set"
        return f"the autopilot's arming checks fail{self._link.words(now - 1.5 * SILENCE)}"

    @property
    def _missing(self) -> list[str]:
        return [name for name in self._parameters.names if name not in self._link.parameters]

    @property
    def _passes_checks(self) -> bool:
        status, check = self._link.latest("SYS_STATUS"), mav.MAV_SYS_STATUS_PREARM_CHECK
        if not status or status.onboard_control_sensors_health & check:
            return True
        return self._parameters is not PX4 and not status.onboard_control_sensors_enabled & check

    @property
    def _can_arm(self) -> bool:
        """PX4's bit is for the mode that it happens to be in, so its events have the last word."""
        return self._passes_checks or bool(self._link.events.can_arm)

    def _request_streams(self, now: float) -> None:
        """In turn and for good, which also outlasts a lost request and a reboot."""
        turn = self._pings % len(self._rates)
        if self._pings < len(self._rates) or now - self._pinged_at >= PING:
            number, rate = list(self._rates.items())[turn]
            request = Command("stream", mav.MAV_CMD_SET_MESSAGE_INTERVAL, (number, 1e6 / rate))
            self._link.send(request, now)
            self._pings, self._pinged_at = self._pings + 1, now

    def _read_parameters(self, is_armed: bool, now: float) -> None:
        """One at a time, as a radio's buffer is small. Again and again, as a user may set them."""
        wait = REVIEW if self.has_parameters else 2 * PING
        if not self._unasked and now - self._listed_at >= wait and not self.deafness(now):
            again = self._parameters.names if self.has_parameters and not is_armed else []
            self._unasked, self._listed_at = again or self._missing, now
            self._rounds += 1
        if self._unasked:
            self._link.ask_parameter(self._unasked.pop())
