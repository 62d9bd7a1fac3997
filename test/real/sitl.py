"""PX4's and ArduCopter's own simulators, each behind a radio that a test can cut or share.

The true track comes on a second link, and is read without any of the package's code.
"""

import fcntl
import os
import select
import socket
import subprocess
import threading
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import gettempdir

import numpy as np
import pytest
from helpers import wait_for
from pymavlink.dialects.v20 import ardupilotmega as mav
from stand_ins import ORIGIN, ArduCopter, Px4, on_the_globe

ELEVATION = 488
DEGREES_PER_METRE = (np.subtract(on_the_globe(100, 100), ORIGIN) / 100)[::-1]


def udp(port=0):
    own = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    own.bind(("127.0.0.1", port))
    return own


def connected(port):
    def attempt():
        with suppress(ConnectionError):
            return socket.create_connection(("127.0.0.1", port))

    wire = wait_for(attempt)
    wire.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return wire


def claim_instance(stack):
    """It sets the ports, and PX4's files in the temporary folder."""
    for number in range(1, 40):
        lock = stack.enter_context(Path(gettempdir(), f"dist_opt_sitl_{number}").open("w"))  # noqa: SIM115
        with suppress(BlockingIOError):
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return number
    raise AssertionError("too many simulators run")


class Firmware:
    """`track` has rows of time, east, north, height and level speed."""

    def __init__(self, stack, launch, system, parameters):
        if not (binary := os.environ.get(self.VARIABLE)):
            pytest.skip(f"{self.VARIABLE} names no binary")
        names = [name for _, name in socket.if_nameindex() if not name.endswith("0")]
        assert names == ["lo"], "The simulators listen everywhere. Run them with make test-sitl."
        self.system, self.track, self.latest, self.is_linked = system, [], {}, False
        self.codec = mav.MAVLink(self, 200, 190)
        self.codec.robust_parsing = True
        (folder := Path(f"{self.VARIABLE}{system}").absolute()).mkdir()
        self._instance = claim_instance(stack)
        command, environment = self.prepare(Path(binary).resolve(), folder, launch, parameters)
        log = stack.enter_context((folder / "output.txt").open("w"))
        options = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log, "cwd": folder}
        process = subprocess.Popen(
            command, env=os.environ | environment, start_new_session=True, **options
        )
        stack.callback(process.wait)
        stack.callback(process.kill)
        self.link, self.spy = map(stack.enter_context, self.connect())

    def write(self, data):
        with suppress(OSError):
            self.spy.send(data)

    def hear(self, data):
        for message in self.codec.parse_buffer(data) or ():
            if message.get_srcSystem() == self.system:
                self.latest[message.get_type()] = message
                if truth := self.truth(message):
                    latitude, longitude, elevation, speed = truth
                    place = (
                        np.array([longitude, latitude]) / 1e7 - ORIGIN[::-1]
                    ) / DEGREES_PER_METRE
                    self.track.append([time.monotonic(), *place, elevation - ELEVATION, speed])

    def command(self, number, *parameters):
        self.codec.command_long_send(self.system, 1, number, 0, *[*parameters, *[0] * 7][:7])

    def select(self, mode):
        """As a pilot would."""

        def is_in_it():
            self.command(mav.MAV_CMD_DO_SET_MODE, 1, *self.MODES[mode])
            return self.mode == mode

        wait_for(is_in_it)

    def set(self, name, value):
        def is_set():
            self.codec.param_set_send(self.system, 1, name.encode(), *self.encoded(value))
            answer = self.latest.get("PARAM_VALUE")
            return answer and (answer.param_id, answer.param_value) == (name, sent)

        sent = np.float32(self.encoded(value)[0])
        wait_for(is_set)

    @property
    def mode(self):
        number = self.mode_in(self.latest["HEARTBEAT"].custom_mode)
        return next((name for name, own in self.MODES.items() if own == number), number)

    @property
    def armed(self):
        return bool(self.latest["HEARTBEAT"].base_mode & mav.MAV_MODE_FLAG_SAFETY_ARMED)


class RealArduCopter(Firmware):
    VARIABLE, STAND_IN = "ARDUCOPTER", ArduCopter
    CROSSING = 10
    MODES = {"guided": (4, 0), "land": (9, 0), "hold": (17, 0)}  # noqa: RUF012
    QUADCOPTER = {  # noqa: RUF012
        "FRAME_CLASS": 1,
        "FRAME_TYPE": 0,
        "BATT_MONITOR": 4,
        "BATT_CAPACITY": 30000,
        "MOT_THST_HOVER": 0.39,
        "LOG_BACKEND_TYPE": 0,
        # It takes accelerometers with exactly neutral values for uncalibrated.
        **{f"INS_ACC{n}OFFS_{axis}": 0.001 for n in ("", 2) for axis in "XYZ"},
        **{f"INS_ACC{n}SCAL_{axis}": 1.001 for n in ("", 2) for axis in "XYZ"},
    }

    def prepare(self, binary, folder, launch, parameters):
        given = self.QUADCOPTER | {"SYSID_THISMAV": self.system} | parameters
        (folder / "own.parm").write_text("".join(f"{k} {v}\n" for k, v in given.items()))
        home = "{:.8f},{:.8f},{},130".format(*on_the_globe(*launch), ELEVATION)
        options = f"--model + -w -I {self._instance} --speedup 8 --home {home} --defaults own.parm"
        return [binary, *options.split()], {}

    def connect(self):
        return [connected(5760 + 10 * self._instance + port) for port in (0, 2)]

    def boot(self):
        """Fast, as it takes 42 s to trust its position."""

        def is_located():
            if "HEARTBEAT" in self.latest:
                self.command(mav.MAV_CMD_SET_MESSAGE_INTERVAL, mav.MAVLINK_MSG_ID_SIM_STATE, 40000)
                self.command(mav.MAV_CMD_REQUEST_MESSAGE, mav.MAVLINK_MSG_ID_EKF_STATUS_REPORT)
            report = self.latest.get("EKF_STATUS_REPORT")
            return report and report.flags & mav.EKF_POS_HORIZ_ABS

        wait_for(is_located)
        self.set("SIM_SPEEDUP", 1)

    def truth(self, state):
        if state.get_type() != "SIM_STATE" or not state.lat_int:
            return None
        return state.lat_int, state.lon_int, state.alt, np.hypot(state.vn, state.ve)

    def mode_in(self, number):
        return number, 0

    def encoded(self, value):
        return value, mav.MAV_PARAM_TYPE_REAL32


class RealPx4(Firmware):
    VARIABLE, STAND_IN = "PX4", Px4
    CROSSING = 20
    """Seconds. Its simulator has so much drag that it takes 14 s to come near a speed."""
    MODES = {"guided": (6, 0), "land": (4, 6), "hold": (4, 3)}  # noqa: RUF012

    def prepare(self, binary, folder, launch, parameters):
        """Its start script overrides parameters from the environment, so they are put into it."""
        etc = binary.parents[1] / "etc"
        given = {"MAV_SYS_ID": self.system, "SDLOG_MODE": -1, "SIM_BAT_MIN_PCT": 80} | parameters
        script = (etc / "init.d-posix" / "rcS").read_text()
        lines = "".join(f"\nparam set {name} {value}" for name, value in given.items())
        assert script.count("\ndataman start") == 1
        script = script.replace("\ndataman start", f"{lines}\ndataman start")
        # What no test listens to would take half of the time.
        script += "".join(
            f"mavlink stop -u {port + self._instance}\n" for port in (18570, 14280, 13030)
        )
        script += f"mavlink stream -r 0 -s HIL_ACTUATOR_CONTROLS -u {19450 + self._instance}\n"
        (folder / "rcS").write_text(script)
        home = [*on_the_globe(*launch), ELEVATION]
        environment = {
            f"PX4_HOME_{k}": str(v) for k, v in zip(["LAT", "LON", "ALT"], home, strict=True)
        }
        environment |= {"PX4_SIM_MODEL": "sihsim_quadx", "PX4_SIMULATOR": "sihsim"}
        environment["PATH"] = f"{binary.parent}{os.pathsep}{os.environ['PATH']}"
        return [binary, "-d", "-i", str(self._instance), "-s", folder / "rcS", etc], environment

    def connect(self):
        """The companion's link and the simulator's. Each answers whoever calls first."""
        wires = udp(), udp()
        for wire, port in zip(wires, (14580, 19450), strict=True):
            wire.connect(("127.0.0.1", port + self._instance))
        return wires

    def boot(self):
        def is_heard():
            number = mav.MAVLINK_MSG_ID_HIL_STATE_QUATERNION
            self.command(mav.MAV_CMD_SET_MESSAGE_INTERVAL, number, 40000)
            with suppress(ConnectionError):
                self.link.send(b"\0")
            return self.is_linked and self.track and "HEARTBEAT" in self.latest

        wait_for(is_heard)

    def truth(self, state):
        if state.get_type() != "HIL_STATE_QUATERNION" or not state.lat:
            return None
        return state.lat, state.lon, state.alt / 1e3, np.hypot(state.vx, state.vy) / 100

    def mode_in(self, number):
        return number >> 16 & 255, number >> 24

    def encoded(self, value):
        if isinstance(value, int):
            return float(np.int32(value).view(np.float32)), mav.MAV_PARAM_TYPE_INT32
        return value, mav.MAV_PARAM_TYPE_REAL32


class Radio:
    """Carries whole messages between some autopilots and a port that a `flight_node` opens."""

    def __init__(self, stack, firmwares):
        with udp() as free:
            self._node = free.getsockname()
        self.address, self.firmwares = f"udpin:127.0.0.1:{self._node[1]}", firmwares
        self.socket, self.has_uplink = stack.enter_context(udp()), True
        self._framers = {own: mav.MAVLink(None) for own in firmwares}
        for framer in self._framers.values():
            framer.robust_parsing = True

    def up(self, data):
        for firmware in self.firmwares if self.has_uplink else ():
            with suppress(OSError):
                firmware.link.send(data)

    def down(self, firmware, data):
        firmware.is_linked = True
        if isinstance(firmware, RealArduCopter) and len(self.firmwares) > 1:  # a stream of bytes
            data = b"".join(
                m.get_msgbuf() for m in self._framers[firmware].parse_buffer(data) or ()
            )
        self.socket.sendto(data, self._node)


@contextmanager
def running_firmware(kinds, launches, parameters, one_radio=False):
    """The autopilots, whose system ids count from 1, and their radios."""
    with ExitStack() as stack:
        setups = enumerate(zip(kinds, launches, parameters, strict=True), start=1)
        firmwares = [kind(stack, launch, system, own) for system, (kind, launch, own) in setups]
        groups = [firmwares] if one_radio else [[own] for own in firmwares]
        radios = [Radio(stack, group) for group in groups]
        takers = {radio.socket: radio.up for radio in radios}
        for radio in radios:
            for own in radio.firmwares:
                takers[own.spy] = own.hear
                takers[own.link] = lambda data, radio=radio, own=own: radio.down(own, data)
        stop = threading.Event()

        def carry():
            while not stop.is_set():
                for wire in select.select(takers, [], [], 0.1)[0]:
                    with suppress(ConnectionError):
                        takers[wire](wire.recv(65535))

        (thread := threading.Thread(target=carry)).start()
        stack.callback(thread.join)
        stack.callback(stop.set)
        for firmware in firmwares:
            firmware.boot()
        yield firmwares, radios
