"""PX4 1.16 and ArduCopter 4.6 in brief. They speak real MAVLink, and share no code with ours.

They answer, fail and brake as those firmwares did in their own simulators (test/real). One that
`is_nimble` follows any setpoint within a moment instead, for tests of the conversation alone.
"""

import socket
import struct
import threading
import time
from contextlib import contextmanager, suppress
from math import cos, degrees, exp, inf, radians, sin, sqrt
from types import MappingProxyType

import numpy as np
from pymavlink.dialects.v20 import ardupilotmega as mav

ORIGIN = [47.3977, 8.5456]
ACCEPTED, REJECTED, DENIED, UNSUPPORTED, FAILED = range(5)
LAG = 0.2


def on_the_globe(east, north):
    """By the radii of curvature of WGS 84, which is good to a centimetre over a site."""
    latitude, flat = radians(ORIGIN[0]), 0.00669437999014
    across = 6378137 / sqrt(1 - flat * sin(latitude) ** 2)
    meridian = across * (1 - flat) / (1 - flat * sin(latitude) ** 2)
    return ORIGIN[0] + degrees(north / meridian), ORIGIN[1] + degrees(east / across / cos(latitude))


class Datagrams:
    def __init__(self):
        self.socket, self.peer = socket.socket(socket.AF_INET, socket.SOCK_DGRAM), None
        self.socket.bind(("127.0.0.1", 0))
        self.socket.setblocking(False)
        self.address = f"udpout:127.0.0.1:{self.socket.getsockname()[1]}"

    def read(self):
        data = b""
        with suppress(OSError):
            while True:
                datagram, self.peer = self.socket.recvfrom(4096)
                data += datagram
        return data

    def write(self, data):
        if self.peer:
            self.socket.sendto(data, self.peer)

    def close(self):
        self.socket.close()


class StandIn:
    """`place` and `speed` are the truth, east-north-up in the site. `heading` is from north."""

    def __init__(self, launch, system=1, heading=130.0, port=None, is_nimble=False, **parameters):
        self.port, self.system, self.heading = port or Datagrams(), system, radians(heading)
        self.codec, self.parameters = mav.MAVLink(self, system, 1), self.STOCK | parameters
        self.place, self.speed, self.is_nimble = np.array([*launch, 0.0]), np.zeros(3), is_nimble
        self.origin = self.place + np.array([37.0 * system, -81.0, 4.0])
        """Of its local frame: where it happened to get its first fix."""
        self.mode, self.armed, self.battery, self.fix_type = self.MANUAL, False, 90, 3
        self.prearm_failure, self.arming_failure, self.in_failsafe = "", "", False
        self.is_cut_off, self.lost = False, lambda message: False
        self.commands, self.setpoints, self.modes, self.track = [], [], [], []
        self.wish, self.wished_at, self.streaming_since = np.zeros(3), -inf, inf
        self.intervals, self._sent = {"HEARTBEAT": 1.0, **self.STREAMS}, {}
        self.now, self._grounded_since, self.station_at = 0.0, 0.0, -inf
        self.inner, self.push = np.zeros(3), np.zeros(3)
        """Its controller's state, and the acceleration that its attitude gives."""

    def write(self, data):
        if not self.is_cut_off:
            self.port.write(data)

    def step(self, now):
        seconds, self.now = now - self.now, now
        for message in self.codec.parse_buffer(self.port.read()) or ():
            is_for_it = getattr(message, "target_system", self.system) == self.system
            if is_for_it and not self.is_cut_off and not self.lost(message):
                getattr(self, f"on_{message.get_type().lower()}")(message)
        self.move(self.control() if self.armed else np.zeros(3), seconds)
        if self.place[2] > 0 or not self.armed:
            self._grounded_since = now
        elif now - self._grounded_since > (0.5 if self.mode == self.LAND else 10):
            self.armed = self.in_failsafe = False
        if self.modes[-1:] != [self.mode]:
            self.modes.append(self.mode)
        self.track.append([now, *self.place, *self.speed])
        for kind, interval in self.intervals.items():
            if now - self._sent.get(kind, -inf) >= interval - 1e-6:
                self._sent[kind] = now
                getattr(self, f"send_{kind.lower()}")()

    def move(self, target, seconds):
        for _ in range(steps := 1 if self.is_nimble else 1 + int(seconds / 0.03)):
            if self.is_nimble:
                self.speed = target + (self.speed - target) * exp(-seconds / LAG)
            else:
                self.accelerate(target, seconds / steps)
            self.place = self.place + self.speed * seconds / steps
        if self.place[2] <= 0:
            self.place[2], self.speed = 0.0, np.zeros(3)
            if target[2] <= 0:
                self.inner, self.push = np.zeros(3), np.zeros(3)

    def fail_safe(self, mode, reason):
        self.mode, self.in_failsafe = mode, True
        self.say(reason)

    def say(self, text):
        self.codec.statustext_send(mav.MAV_SEVERITY_CRITICAL, text.encode())

    def on_command_long(self, message):
        self.commands.append(message)
        result = ACCEPTED
        if message.command == mav.MAV_CMD_SET_MESSAGE_INTERVAL:
            self.intervals[mav.mavlink_map[int(message.param1)].msgname] = message.param2 / 1e6
        elif message.command == mav.MAV_CMD_DO_SET_MODE:
            result = self.set_mode(message) if int(message.param1) & 1 else DENIED
        elif message.command == mav.MAV_CMD_COMPONENT_ARM_DISARM:
            assert (message.param1, message.param2) == (1, 0), "neither a disarm nor a forced arm"
            result = self.arm()
        elif message.command == mav.MAV_CMD_RUN_PREARM_CHECKS:
            self.report_checks()
        else:
            result = self.other_command(message)
        ack = self.codec.command_ack_encode(message.command, result, 0, 0, message.get_srcSystem())
        if not self.lost(ack):
            self.codec.send(ack)

    def on_param_request_read(self, message):
        if message.param_id in self.parameters:
            value = self.encoded(self.parameters[message.param_id])
            self.codec.param_value_send(message.param_id.encode(), *value, 1000, 65535)

    def report_checks(self):
        if failure := self.failed_check():
            self.say(f"{self.PREARM}: {failure}")

    def failed_check(self):
        return self.prearm_failure or "Need 3D fix" * (self.fix_type < 3)

    def arm(self):
        """An `arming_failure` is one that its checks do not show beforehand."""
        self.report_checks()
        if self.arming_failure:
            self.say(self.arming_failure)
        self.armed = not (self.failed_check() or self.arming_failure) and self.can_arm()
        return ACCEPTED if self.armed else FAILED

    def on_set_position_target_local_ned(self, message):
        self.setpoints.append((self.now, message))
        if message.type_mask & 0b1_1111_1111 != 0b1_1100_0111:
            return
        north, east = message.vx, message.vy
        if message.coordinate_frame == mav.MAV_FRAME_BODY_NED:
            turned = complex(north, east) * np.exp(1j * self.heading)
            north, east = turned.real, turned.imag
        elif message.coordinate_frame != mav.MAV_FRAME_LOCAL_NED:
            return
        self.take_velocity(np.array([east, north, -message.vz]))

    def send_heartbeat(self):
        flags = 1 | mav.MAV_MODE_FLAG_SAFETY_ARMED * self.armed
        state = mav.MAV_STATE_CRITICAL if self.in_failsafe else mav.MAV_STATE_ACTIVE
        self.codec.heartbeat_send(mav.MAV_TYPE_QUADROTOR, self.KIND, flags, self.mode, state)

    def send_attitude(self):
        self.codec.attitude_send(round(1e3 * self.now), 0.1, -0.2, self.heading, 0, 0, 0)

    def send_global_position_int(self):
        place = [round(1e7 * angle) for angle in on_the_globe(*self.place[:2] + self.error())]
        height, (east, north, up) = (
            round(1e3 * self.place[2]),
            np.rint(100 * self.speed).astype(int),
        )
        rest = [488_000 + height, height, north, east, -up, round(100 * degrees(self.heading))]
        self.codec.global_position_int_send(round(1e3 * self.now), *place, *rest)

    def send_local_position_ned(self):
        (east, north, up), speed = self.place - self.origin, self.speed[[1, 0, 2]] * [1, 1, -1]
        self.codec.local_position_ned_send(round(1e3 * self.now), north, east, -up, *speed)

    def error(self):
        """Of its position. It wanders by up to three quarters of what its GPS admits to."""
        turn = self.now / 2.5 + self.system + np.array([0, 2])
        return 0.75 * self.ACCURACY[0] * np.sin(turn) * (not self.is_nimble)

    def send_gps_raw_int(self):
        accuracy = [round(1e3 * metres) * (not self.is_nimble) for metres in self.ACCURACY]
        self.codec.gps_raw_int_send(0, self.fix_type, 0, 0, 0, 80, 120, 0, 0, 14, 0, *accuracy)

    def send_sys_status(self):
        check = mav.MAV_SYS_STATUS_PREARM_CHECK
        sensors = [check * (self.KIND != mav.MAV_AUTOPILOT_PX4)] * 2 + [check * self.is_ready()]
        self.codec.sys_status_send(*sensors, 0, 15000, -1, self.battery, *[0] * 6)

    def sent(self, command):
        return [message for message in self.commands if message.command == command]


class Px4(StandIn):
    """A setpoint goes to a PID loop, whose integral works slowly against its simulator's drag."""

    KIND, PREARM = mav.MAV_AUTOPILOT_PX4, "Preflight Fail"
    ACCURACY = 0.9, 1.78
    MANUAL, GUIDED, LAND, FAILSAFE = 3 << 16, 6 << 16, 4 << 16 | 6 << 24, 4 << 16 | 5 << 24
    STREAMS = dict.fromkeys(["GLOBAL_POSITION_INT", "LOCAL_POSITION_NED", "GPS_RAW_INT"], 1.0)
    STOCK = MappingProxyType(
        {"MPC_XY_VEL_MAX": 12.0, "MPC_ACC_HOR": 3.0, "MPC_TILTMAX_AIR": 45.0}
        | {"MPC_XY_VEL_P_ACC": 1.8, "MPC_XY_VEL_D_ACC": 0.2, "MPC_Z_VEL_P_ACC": 4.0}
        | {"MPC_XY_VEL_I_ACC": 0.4, "MPC_Z_VEL_MAX_UP": 3.0, "MPC_Z_VEL_MAX_DN": 1.5}
        | {"MPC_ACC_UP_MAX": 4.0, "MPC_ACC_DOWN_MAX": 3.0}
        | {"COM_OF_LOSS_T": 1.0, "COM_OBL_RC_ACT": 0, "NAV_DLL_ACT": 0}
    )
    # From the metadata of its events.
    SUMMARY, NO_STATION, FAILSAFE_ENTERED = 27825120, 23579003, 26528394
    DRAG, station_is_up, held_at = 1.0, False, None

    @staticmethod
    def documented(agent):
        return {"COM_OBL_RC_ACT": 4}

    def on_heartbeat(self, message):
        if message.type == mav.MAV_TYPE_GCS:
            self.station_at = self.now

    def say(self, text):
        if self.now - self.station_at < 2.5:
            super().say(text)

    def send_event(self, number, arguments=b""):
        message = mav.MAVLink_message(410, "EVENT")
        payload = struct.pack("<I9x40s", number, arguments)
        self.write(message._pack(self.codec, 160, payload))

    def fail_safe(self, mode, reason):
        super().fail_safe(mode, "Failsafe activated")
        if reason == "battery":
            self.send_event(self.FAILSAFE_ENTERED, struct.pack("<IBB", 0, 7, 5))

    def has_station(self):
        return self.station_is_up or self.now - self.station_at < 12

    def failed_check(self):
        is_missed = self.parameters["NAV_DLL_ACT"] and not self.has_station()
        return super().failed_check() or "No connection to the GCS" * bool(is_missed)

    def is_ready(self):
        """For the mode that it is in, and its manual mode lacks a radio control."""
        return not self.failed_check() and self.mode != self.MANUAL and self.can_arm()

    def report_checks(self):
        self.send_event(self.SUMMARY, struct.pack("<9xI", 0 if self.failed_check() else 0b110000))
        if not self.has_station():
            self.send_event(self.NO_STATION)
        super().report_checks()

    def encoded(self, value):
        if isinstance(value, int):
            return struct.unpack("f", struct.pack("i", value))[0], mav.MAV_PARAM_TYPE_INT32
        return value, mav.MAV_PARAM_TYPE_REAL32

    def is_streaming(self):
        return self.now - self.wished_at < 0.5 and self.now - self.streaming_since > 1

    def take_velocity(self, velocity):
        if self.now - self.wished_at >= 0.5:
            self.streaming_since = self.now
        self.wish, self.wished_at = velocity, self.now

    def set_mode(self, message):
        mode = int(message.param2) << 16 | int(message.param3) << 24
        if mode not in (self.GUIDED, self.LAND) or (
            mode == self.GUIDED and not self.is_streaming()
        ):
            return REJECTED
        self.mode, self.in_failsafe = mode, False
        return ACCEPTED

    def can_arm(self):
        return self.mode == self.MANUAL or (self.mode == self.GUIDED and self.is_streaming())

    def other_command(self, message):
        raise AssertionError(
            "PX4 takes a take-off's altitude as above the sea, and leaves OFFBOARD"
        )

    def control(self):
        if (
            self.mode == self.GUIDED
            and self.now - self.wished_at >= self.parameters["COM_OF_LOSS_T"]
        ):
            lands = self.parameters["COM_OBL_RC_ACT"] == 4
            self.fail_safe(self.LAND if lands else self.FAILSAFE, "setpoints")
        if self.mode == self.GUIDED:
            self.held_at = None
            return self.wish
        if self.held_at is None:
            self.held_at = self.place + self.speed * (np.hypot(*self.speed[:2]) / 6 + 0.4)
        level = shortened(0.95 * (self.held_at - self.place)[:2], np.hypot(*self.speed[:2]) + 0.5)
        return np.array([*level, -0.7 * (self.mode == self.LAND)])

    def accelerate(self, target, seconds):
        error, change = target - self.speed, self.push - self.DRAG * self.speed
        self.inner = self.inner + np.array([0.4, 0.4, 2.0]) * error * seconds
        wanted = np.array([1.8, 1.8, 4.0]) * error + self.inner - np.array([0.2, 0.2, 0]) * change
        wanted[:2] = shortened(wanted[:2], 9.81)
        self.push = self.push + (wanted - self.push) * seconds / 0.15
        self.speed = self.speed + change * seconds


class ArduCopter(StandIn):
    """It shapes a setpoint by its limits on acceleration and jerk, and follows that closely."""

    KIND, PREARM = mav.MAV_AUTOPILOT_ARDUPILOTMEGA, "PreArm"
    ACCURACY = 0.3, 0.3
    MANUAL, GUIDED, LAND, FAILSAFE = 5, 4, 9, 6
    STREAMS = dict.fromkeys([])
    STOCK = MappingProxyType(
        {"WPNAV_SPEED": 1000, "WPNAV_ACCEL": 250, "ANGLE_MAX": 3000, "PSC_JERK_XY": 5}
        | {"WPNAV_SPEED_UP": 250, "WPNAV_SPEED_DN": 150, "WPNAV_ACCEL_Z": 100, "PSC_JERK_Z": 5}
        | {"GUID_TIMEOUT": 3, "SYSID_MYGCS": 255, "FS_GCS_ENABLE": 0}
    )
    climbing_to, climb_rate, is_sure = None, 2.5, True

    @staticmethod
    def documented(agent):
        return {"GUID_TIMEOUT": 0.5, "FS_GCS_ENABLE": 5, "SYSID_MYGCS": 245 - agent}

    def on_heartbeat(self, message):
        if message.get_srcSystem() == self.parameters["SYSID_MYGCS"]:
            self.station_at, self.in_failsafe = self.now, False

    def send_ekf_status_report(self):
        self.codec.ekf_status_report_send(831 if self.is_sure else 167, *[0.1] * 5)

    def is_ready(self):
        return self.armed or not self.failed_check()

    def encoded(self, value):
        return value, mav.MAV_PARAM_TYPE_INT16 if isinstance(value, int) else 9

    def take_velocity(self, velocity):
        if self.mode == self.GUIDED:
            self.wish, self.wished_at, self.climbing_to = velocity, self.now, None

    def set_mode(self, message):
        if message.param2 not in (self.GUIDED, self.LAND):
            return FAILED
        self.mode, self.climbing_to = int(message.param2), None
        self.send_heartbeat()
        return ACCEPTED

    def can_arm(self):
        return self.mode != self.LAND and self.is_sure

    def other_command(self, message):
        if message.command == mav.MAV_CMD_DO_CHANGE_SPEED and message.param1 == 2:
            self.climb_rate = message.param2
            return ACCEPTED
        if message.command != mav.MAV_CMD_NAV_TAKEOFF:
            return UNSUPPORTED
        if not (self.armed and self.mode == self.GUIDED and self.place[2] == 0 < message.param7):
            return FAILED
        self.climbing_to, self.climb_rate = message.param7, self.parameters["WPNAV_SPEED_UP"] / 100
        return ACCEPTED

    def control(self):
        is_abandoned = self.parameters["FS_GCS_ENABLE"] and 5 < self.now - self.station_at < inf
        if is_abandoned and not self.in_failsafe:
            lands = self.parameters["FS_GCS_ENABLE"] == 5
            self.fail_safe(self.LAND if lands else self.FAILSAFE, "GCS Failsafe")
        if self.mode != self.GUIDED:
            return np.array([0, 0, -0.5 * (self.mode == self.LAND)])
        if self.climbing_to:
            return np.array([0, 0, min(self.climb_rate, 1.5 * (self.climbing_to - self.place[2]))])
        is_fresh = self.now - self.wished_at < self.parameters["GUID_TIMEOUT"]
        return self.wish * (self.place[2] > 0 and is_fresh)

    def accelerate(self, target, seconds):
        axes = (
            (slice(2), "WPNAV_ACCEL", "PSC_JERK_XY"),
            (slice(2, 3), "WPNAV_ACCEL_Z", "PSC_JERK_Z"),
        )
        for axis, acceleration, jerk in axes:
            most, jerk = self.parameters[acceleration] / 100, self.parameters[jerk]
            wanted = shortened((target - self.speed)[axis] * jerk / most, most)
            self.push[axis] += shortened(wanted - self.push[axis], jerk * seconds)
        self.speed = self.speed + self.push * seconds


def shortened(vector, length):
    return vector * min(1.0, length / (np.linalg.norm(vector) or 1.0))


@contextmanager
def running(*stand_ins):
    """In real time."""
    stop, began = threading.Event(), time.monotonic()

    def run():
        while not stop.wait(0.01):
            for stand_in in stand_ins:
                stand_in.step(time.monotonic() - began)

    thread = threading.Thread(target=run)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
        for stand_in in stand_ins:
            stand_in.port.close()
