"""The conversation with an autopilot, from the first heartbeat to the landing."""

import os
import socket
import tty
from collections import Counter
from contextlib import suppress

import numpy as np
import pytest

pytest.importorskip("pymavlink")

from mavlink_flight import LAUNCH, TICK, Flight
from stand_ins import ORIGIN, ArduCopter, Datagrams, Px4, mav, running

from dist_opt_ros.core.site import Site
from dist_opt_ros.errors import InputError
from dist_opt_ros.flight.beacons import Order
from dist_opt_ros.flight.pilot import Phase
from dist_opt_ros.flight.vehicles.mavlink import Autopilot
from dist_opt_ros.scenario.loading import FleetFile

ARM, SET_MODE = mav.MAV_CMD_COMPONENT_ARM_DISARM, mav.MAV_CMD_DO_SET_MODE
QUESTIONS = {mav.MAV_CMD_SET_MESSAGE_INTERVAL, mav.MAV_CMD_RUN_PREARM_CHECKS}


@pytest.fixture(params=[Px4, ArduCopter])
def vehicle(request):
    yield (vehicle := request.param(LAUNCH, system=7, is_nimble=True))
    vehicle.port.close()


def test_take_off_mission_return_and_landing(vehicle):
    flight = Flight(vehicle).aloft()
    assert vehicle.place == pytest.approx([*LAUNCH, 3], abs=0.05)
    flight.wish = (-0.6 + 0.8j, 0.0)
    flight.run(20)
    assert vehicle.place == pytest.approx([18, 26, 3], abs=0.4)
    fix = flight.report.fix
    assert [fix.position.real, fix.position.imag, fix.height] == pytest.approx(
        vehicle.place, abs=0.02
    )
    flight.pilot.end_mission()
    flight.until(Phase.IDLE)
    assert vehicle.place == pytest.approx([*LAUNCH, 0], abs=0.4) and not vehicle.armed
    assert vehicle.modes == [vehicle.MANUAL, vehicle.GUIDED, vehicle.LAND]
    flight.wish = (0j, 0.0)
    assert flight.aloft().vehicle.place[2] == pytest.approx(3, abs=0.05)


def test_each_axis_alone_at_a_heading_of_130_degrees(vehicle):
    flight = Flight(vehicle).aloft()
    for axis in [*np.eye(3), *-np.eye(3)]:
        before, flight.wish = vehicle.place, (0.5 * complex(*axis[:2]), 0.5 * axis[2])
        flight.run(3)
        fix, flight.wish = flight.report.fix, (0j, 0.0)
        velocity = [fix.velocity.real, fix.velocity.imag, fix.climb]
        assert velocity == pytest.approx(0.5 * axis, abs=0.06)
        flight.run(3)
        assert vehicle.place - before == pytest.approx(1.5 * axis, abs=0.05)


def test_nothing_but_telemetry_is_asked_for_without_an_order(vehicle):
    flight = Flight(vehicle)
    flight.wish = (1j, 1.0)
    flight.run(10)
    assert flight.pilot.objection(flight.now) == "" and not vehicle.setpoints
    assert {command.command for command in vehicle.commands} <= QUESTIONS


@pytest.mark.parametrize("kind", ["COMMAND_LONG", "COMMAND_ACK"])
def test_commands_are_repeated_until_they_are_answered(vehicle, kind):
    seen = Counter()

    def lose_two_of_three(message):
        if message.get_type() != kind:
            return False
        seen[message.command] += 1
        return seen[message.command] % 3 != 0

    vehicle.lost = lose_two_of_three
    flight = Flight(vehicle)
    flight.run(8)
    flight.aloft().pilot.order(Order.LAND, flight.now)
    flight.until(Phase.IDLE)
    assert vehicle.modes == [vehicle.MANUAL, vehicle.GUIDED, vehicle.LAND]
    # Of a lost answer, the next heartbeat may tell sooner than a repeat.
    assert max(command.confirmation for command in vehicle.commands) == 2 or kind == "COMMAND_ACK"
    assert seen[ARM] and seen[SET_MODE] >= 2


def test_a_refusal_to_arm_is_reported_in_the_autopilots_words_and_ends_the_attempt(vehicle):
    vehicle.arming_failure = "Throttle too high"
    flight = Flight(vehicle)
    assert flight.start() == ""
    flight.until(Phase.IDLE)
    assert flight.pilot.cause == "the autopilot refuses to arm (Throttle too high)"
    vehicle.arming_failure = ""
    flight.run(5)
    assert not vehicle.armed
    assert flight.aloft().vehicle.armed


@pytest.mark.parametrize(
    ("state", "objection"),
    [
        ({"fix_type": 2}, "no 3D fix"),
        ({"prearm_failure": "Compass not calibrated"}, ": Compass not calibrated)"),
        ({"lost": lambda message: True}, "answers nothing that is sent to it"),
        ({"battery": 25}, "battery is at 25%"),
        ({"place": np.array([-20.0, 10, 0])}, "outside the fence, at -20.0 m east"),
        ({"is_cut_off": True}, "no autopilot's heartbeat"),
        ({"KIND": mav.MAV_AUTOPILOT_GENERIC}, "no multicopter with PX4 or ArduCopter"),
    ],
    ids=lambda value: next(iter(value)) if isinstance(value, dict) else "",
)
def test_an_unfit_vehicle_is_not_armed(vehicle, state, objection):
    vars(vehicle).update(state)
    flight = Flight(vehicle)
    assert objection in flight.start()
    flight.run(5)
    assert not vehicle.sent(ARM)


def test_other_systems_on_the_link_are_not_taken_for_the_vehicle(vehicle):
    flight, other = Flight(vehicle), mav.MAVLink(vehicle.port, 255, 190)
    flight.tick()
    vehicle.port.read()
    vehicle.port.write(b"\xfd\x09 noise" + bytes(range(64)))
    other.heartbeat_send(mav.MAV_TYPE_GCS, mav.MAV_AUTOPILOT_INVALID, 0, 0, 0)
    flight.run(4)
    other.global_position_int_send(1, 10**7, 10**7, 0, 0, 0, 0, 0, 0)
    assert flight.pilot.objection(flight.now) == ""
    assert flight.adapter.report(flight.now).fix.position == pytest.approx(30 + 10j, abs=0.02)
    mav.MAVLink(vehicle.port, 8, 1).heartbeat_send(mav.MAV_TYPE_QUADROTOR, vehicle.KIND, 0, 0, 0)
    flight.tick()
    assert "several autopilots" in flight.pilot.order(Order.START, flight.now)


@pytest.mark.parametrize("delay", [0.0, 0.5])
def test_a_pilot_who_takes_over_is_never_overridden(vehicle, delay):
    flight = Flight(vehicle).aloft()
    flight.run(delay)
    vehicle.mode, vehicle.battery, flight.wish = vehicle.MANUAL, 5, None
    commands = len(vehicle.commands)
    flight.pilot.order(Order.LAND, flight.now)  # before a heartbeat has told of it
    flight.until(Phase.MANUAL, seconds=1.1)
    flight.tick()
    setpoints = len(vehicle.setpoints)
    for order in Order:
        assert "has control" in flight.pilot.order(order, flight.now)
        flight.run(2)
    flight.adapter.release()
    vehicle.step(flight.now + TICK)
    assert {command.command for command in vehicle.commands[commands:]} <= QUESTIONS
    assert len(vehicle.setpoints) == setpoints
    assert vehicle.mode == vehicle.MANUAL


def test_a_vehicle_that_someone_else_flies_is_left_alone(vehicle):
    vehicle.armed, vehicle.place[2] = True, 5.0
    flight = Flight(vehicle)
    assert "has control" in flight.start()
    vehicle.place[2], vehicle.armed = 0.0, False
    flight.until(Phase.IDLE)
    assert not vehicle.setpoints and not vehicle.sent(SET_MODE)


def test_a_silent_planner_stops_the_vehicle_and_then_lands_it(vehicle):
    flight = Flight(vehicle).aloft()
    flight.wish = (1j, 0.0)
    flight.run(3)
    assert vehicle.speed[1] == pytest.approx(1, abs=0.01)
    flight.wish = None
    flight.run(0.75)  # the timeout, and half a second of braking at stock firmware's limits
    assert np.abs(vehicle.wish[:2]).max() < 0.25
    flight.run(0.5)
    assert np.abs(vehicle.speed).max() < 0.25 and flight.pilot.phase is Phase.HOLD
    stopped_at = vehicle.place
    flight.run(8.25)
    assert vehicle.place == pytest.approx(stopped_at, abs=0.4) and abs(vehicle.speed).max() < 0.01
    assert vehicle.mode == vehicle.GUIDED
    flight.until(Phase.IDLE)
    assert (flight.pilot.cause, vehicle.place[2]) == ("the planner is silent", 0)


def test_a_lost_gps_fix_holds_the_vehicle_until_it_is_back_or_else_lands_it(vehicle):
    flight = Flight(vehicle).aloft()
    flight.wish, vehicle.fix_type = (1j, 0.0), 1
    flight.run(3)
    assert np.abs(vehicle.speed).max() < 0.01 and flight.pilot.cause == "the odometry is stale"
    vehicle.fix_type = 3
    flight.run(3)
    assert vehicle.speed[1] == pytest.approx(1, abs=0.01)
    vehicle.fix_type = 1
    flight.until(Phase.IDLE)
    assert vehicle.place[2] == 0 and vehicle.modes[-1] == vehicle.LAND


def test_after_a_lost_link_px4_keeps_its_failsafe_and_arducopter_lands(vehicle):
    flight = Flight(vehicle).aloft()
    vehicle.is_cut_off = True
    flight.run(12)
    vehicle.is_cut_off = False
    flight.run(15)
    expected = (
        (Phase.MANUAL, Px4.FAILSAFE) if isinstance(vehicle, Px4) else (Phase.IDLE, vehicle.LAND)
    )
    assert (flight.pilot.phase, vehicle.mode) == expected


@pytest.mark.parametrize(("battery", "north"), [(29, 10), (14, 30)])
def test_a_low_battery_returns_around_a_zone_and_an_empty_one_lands(vehicle, battery, north):
    flight = Flight(vehicle, no_fly=[[[25, 18], [35, 18], [35, 22], [25, 22]]]).aloft()
    vehicle.place[1], vehicle.battery = 30, battery
    flight.until(Phase.IDLE)
    assert vehicle.place == pytest.approx([30, north, 0], abs=0.4)
    assert (np.abs(np.array(vehicle.track)[:, 1:3] - [30, 20]) > [5, 2]).any(axis=1).all()
    assert "battery" in flight.start()


def test_a_node_that_ends_lands_its_vehicle(vehicle):
    flight = Flight(vehicle).aloft()
    step, vehicle.step = vehicle.step, lambda seconds: step(flight.now + seconds)
    with running(vehicle):
        flight.adapter.release()
    assert vehicle.mode == vehicle.LAND


class Stream:
    """Gives its bytes a few at a time, as a stream may."""

    def __init__(self, kind):
        self._listener, self._file = None, None
        if kind == "tcp":
            self._listener = socket.create_server(("127.0.0.1", 0))
            self._listener.setblocking(False)
            self.address = f"tcp:127.0.0.1:{self._listener.getsockname()[1]}"
        else:
            self._file, device = os.openpty()
            tty.setraw(device)
            os.set_blocking(self._file, False)
            self.address = f"serial:{os.ttyname(device)}:57600"
        self._unsent = b""

    def read(self):
        with suppress(BlockingIOError):
            if self._file is None:
                connection = self._listener.accept()[0]
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                connection.setblocking(False)
                self._file = connection.detach()
            return os.read(self._file, 4096)
        return b""

    def write(self, data):
        if self._file is not None:
            os.write(self._file, self._unsent + data[:-3])
            self._unsent = data[-3:]

    def hang_up(self):
        os.close(self._file)
        self._file, self._unsent = None, b""


@pytest.mark.parametrize("kind", ["udpin", "tcp", "serial"])
def test_every_kind_of_address_flies(kind):
    port = Datagrams() if kind == "udpin" else Stream(kind)
    if kind == "udpin":
        (free := Datagrams()).close()
        port.peer = ("127.0.0.1", int(free.address.rpartition(":")[2]))
        port.address = free.address.replace("udpout", "udpin")
    flight = Flight(vehicle := ArduCopter(LAUNCH, port=port, is_nimble=True), pause=0.001).aloft()
    if kind == "tcp":
        port.hang_up()
    flight.wish = (1j, 0.0)
    flight.run(5)
    assert vehicle.speed[1] == pytest.approx(1, abs=0.01)


def test_an_address_that_cannot_be_opened_is_named():
    with pytest.raises(InputError, match="serial:missing:57600 cannot be opened"):
        Autopilot(
            "serial:missing:57600", Site(*ORIGIN), FleetFile({"tracking": {}}).scenario.flight, 0
        )
