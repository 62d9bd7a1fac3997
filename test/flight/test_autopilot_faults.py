"""The faults that real firmware has shown, on stand-ins that answer as it did."""

from contextlib import ExitStack, closing

import numpy as np
import pytest

pytest.importorskip("pymavlink")

from mavlink_flight import LAUNCH, TICK, Flight
from scipy.spatial.transform import Rotation
from stand_ins import REJECTED, ArduCopter, Datagrams, Px4

from dist_opt_ros.flight.beacons import Order
from dist_opt_ros.flight.handling import expected_limits, stopping_distance
from dist_opt_ros.flight.pilot import Phase

FIELD = {
    "area": {"width": 130, "height": 130},
    "safety.fence": [[0, 0], [130, 0], [130, 130], [0, 130]],
}
each_firmware = pytest.mark.parametrize("kind", [Px4, ArduCopter])


@pytest.fixture
def make():
    """A stand-in with the documented parameters, unless it is `stock`."""
    with ExitStack() as stack:

        def build(kind, launch=LAUNCH, stock=False, agent=0, **options):
            vehicle = kind(launch, **({} if stock else kind.documented(agent)) | options)
            stack.callback(vehicle.port.close)
            return vehicle

        yield build


def eastward(vehicle, speed, **keys):
    flight = Flight(vehicle, keys=FIELD | {"fleet.max_speed": speed} | keys).aloft()
    flight.wish = (100 + 0j, 0.0)
    return flight


def until(flight, condition, seconds=90):
    deadline = flight.now + seconds
    while not condition():
        assert flight.now < deadline, (flight.pilot.phase, flight.pilot.cause)
        flight.tick()


def farthest_east(vehicle):
    return np.array(vehicle.track)[:, 1].max()


@pytest.mark.parametrize(("kind", "real"), [(ArduCopter, 8.1), (Px4, 12.6)])
def test_a_stand_in_stops_as_the_real_firmware_did(make, kind, real):
    """From 5 m/s, by setpoints that wait for 0.2 s and then fall at 4 m/s²."""
    vehicle = make(kind)
    vehicle.place[2] = 10.0
    vehicle.move(np.array([5.0, 0, 0]), 20)
    start = vehicle.place[0]
    for speed in np.maximum(0, 5 - 4 * np.arange(0, 10, TICK)):
        vehicle.move(np.array([speed, 0, 0]), TICK)
    assert 5 * 0.2 + vehicle.place[0] - start == pytest.approx(real, rel=0.15)


@pytest.mark.parametrize(
    ("kind", "speed", "parameters"),
    [
        (Px4, 2, {}),
        (Px4, 8, {}),
        (ArduCopter, 5, {}),
        (ArduCopter, 8, {"WPNAV_ACCEL": 100, "PSC_JERK_XY": 1}),
    ],
)
def test_the_fence_holds_at_full_speed(make, kind, parameters, speed):
    flight = eastward(vehicle := make(kind, [max(5, 130 - 22 * speed), 10], **parameters), speed)
    until(flight, lambda: vehicle.place[0] > 128, seconds=120)
    flight.run(8)
    assert 128 < farthest_east(vehicle) < 130
    assert np.array(vehicle.track)[:, 4].max() > 0.95 * speed


def test_a_vehicle_that_falls_short_of_its_parameters_is_given_more_room(make):
    class Overloaded(ArduCopter):
        def accelerate(self, target, seconds):
            self.parameters["WPNAV_ACCEL"] = 60
            super().accelerate(target, seconds)
            self.parameters["WPNAV_ACCEL"] = 250

    flight = eastward(vehicle := make(Overloaded, [5, 10]), 5)
    until(flight, lambda: vehicle.place[0] > 128)
    flight.run(10)
    assert farthest_east(vehicle) < 130 and flight.pilot.handling.level.lag > 1.5


@pytest.mark.parametrize("kinds", [(ArduCopter, ArduCopter), (Px4, ArduCopter)])
def test_two_that_fly_at_each_other_keep_their_distance(make, kinds):
    starts = [[5.0, 60.0], [125.0, 60.0]]
    vehicles = [make(kind, starts[i], agent=i) for i, kind in enumerate(kinds)]
    keys = FIELD | {"fleet.max_speed": 8, "fleet.start": starts}
    keys["autopilots"] = [vehicle.port.address for vehicle in vehicles]
    flights = [Flight(vehicle, keys=keys, agent=i) for i, vehicle in enumerate(vehicles)]
    for flight in flights:
        flight.aloft()
    began, gaps = max(flight.now for flight in flights), []
    for flight in flights:
        flight.run(began - flight.now)
    for tick in range(700):
        for own, other in (flights, flights[::-1]):
            if tick % 2:
                own.pilot.traffic.hear(flights.index(other), other.pilot.beacon(other.now), own.now)
            own.wish = (100 * complex(*(other.vehicle.place - own.vehicle.place)[:2]), 0.0)
            own.tick()
        gaps.append(np.hypot(*(vehicles[0].place - vehicles[1].place)[:2]))
    assert 2 <= min(gaps) < 30 and abs(np.array(vehicles[0].track)[:, 4]).max() > 6


@each_firmware
@pytest.mark.parametrize("speed", [2, 8])
def test_it_stops_within_the_distance_that_doctor_gives(make, kind, speed):
    flight = eastward(vehicle := make(kind, [5, 10]), speed)
    until(flight, lambda: vehicle.place[0] > 5 + 8 * speed)
    flight.wish, began = None, vehicle.place[0]
    before = stopping_distance(flight.settings, expected_limits(flight.settings)[0])
    on_the_ground = stopping_distance(flight.settings, flight.pilot.handling.expected[0])
    in_flight = stopping_distance(flight.settings, flight.pilot.handling.level)
    flight.until(Phase.IDLE)
    assert 0.4 * before < farthest_east(vehicle) - began <= min(before, on_the_ground, in_flight)


@each_firmware
@pytest.mark.parametrize("rate", [0.4, 1.5])
def test_a_take_off_keeps_to_the_climb_rate(make, kind, rate):
    Flight(vehicle := make(kind), keys={"fleet.altitude": 6 * rate}, climb_rate=rate).aloft()
    assert np.array(vehicle.track)[:, 6].max() == pytest.approx(rate, rel=0.15)


def killed_as_it_begins_to_brake(vehicle, seconds):
    flight = eastward(vehicle, 8)
    until(flight, lambda: vehicle.speed[0] > 7.3)
    until(flight, lambda: vehicle.wish[0] < 7.9)
    flight.kill(seconds)
    return flight


@each_firmware
def test_with_the_documented_parameters_a_killed_node_ends_in_a_landing(make, kind):
    flight = killed_as_it_begins_to_brake(vehicle := make(kind, [5, 10]), 25)
    assert not vehicle.armed and vehicle.place[2] == 0 and farthest_east(vehicle) < 130
    assert flight.report.warning == ""


@each_firmware
@pytest.mark.parametrize("is_ordered", [True, False])
def test_with_stock_ones_it_says_which_to_set_and_a_restarted_node_lands(make, kind, is_ordered):
    flight = killed_as_it_begins_to_brake(vehicle := make(kind, [5, 10], stock=True), 20)
    assert all(f"{n} to {v}" in flight.report.warning for n, v in kind.documented(0).items())
    assert vehicle.armed and farthest_east(vehicle) < 130 and vehicle.parameters == kind.STOCK
    flight.restart()
    flight.run(4)
    is_failsafe = kind is Px4
    assert flight.pilot.phase is (Phase.MANUAL if is_failsafe else Phase.HOLD)
    assert ("failsafe has control" if is_failsafe else "restarted") in flight.pilot.cause
    if is_ordered:
        assert flight.pilot.order(Order.LAND, flight.now) == ""
    flight.run(9 if is_ordered else 25)
    assert vehicle.armed == (is_failsafe and not is_ordered)


@each_firmware
def test_an_order_to_land_stands_although_a_restarted_node_has_yet_to_find_its_vehicle(make, kind):
    flight = killed_as_it_begins_to_brake(vehicle := make(kind, [5, 10], stock=True), 8)
    flight.restart()
    assert flight.pilot.order(Order.LAND, flight.now) == ""
    flight.run(11)
    assert not vehicle.armed


def test_a_restarted_node_keeps_the_height_and_flies_on_when_told_to(make):
    flight = killed_as_it_begins_to_brake(vehicle := make(ArduCopter, [5, 10], stock=True), 8)
    vehicle.place[2] = 6.0
    flight.restart()
    flight.run(8)
    assert vehicle.place[2] == pytest.approx(6, abs=0.05)
    assert flight.pilot.order(Order.START, flight.now) == ""
    flight.wish = (-3 + 0j, 0.0)
    flight.run(15)
    assert vehicle.speed == pytest.approx([-3, 0, 0], abs=0.05) and vehicle.place[2] < 3.1
    flight.pilot.end_mission()
    flight.until(Phase.IDLE)
    assert vehicle.place == pytest.approx([*LAUNCH, 0], abs=0.7)  # its fleet.start


@each_firmware
def test_a_restarted_node_leaves_alone_what_a_pilot_has_taken_over(make, kind):
    flight = killed_as_it_begins_to_brake(vehicle := make(kind, [5, 10], stock=True), 8)
    vehicle.mode, vehicle.in_failsafe, setpoints = vehicle.MANUAL, False, len(vehicle.setpoints)
    flight.restart()
    assert flight.pilot.order(Order.LAND, flight.now) == ""  # it knows nothing yet
    flight.run(15)
    assert "a pilot has control" in flight.pilot.order(Order.LAND, flight.now)
    flight.run(3)
    assert vehicle.mode == vehicle.MANUAL and len(vehicle.setpoints) == setpoints


@each_firmware
def test_a_failsafe_landing_is_named_with_its_reason(make, kind):
    flight = Flight(vehicle := make(kind)).aloft()
    vehicle.fail_safe(vehicle.LAND, "battery")
    vehicle.parameters["SYSID_MYGCS"] = 255  # its heartbeat clears only the station's failsafe
    flight.until(Phase.MANUAL)
    assert "failsafe has control, and lands it" in flight.pilot.cause
    flight.until(Phase.IDLE)
    assert "battery" in flight.pilot.cause


@each_firmware
def test_a_lost_uplink_is_named(make, kind):
    flight = Flight(vehicle := make(kind, stock=True, COM_OF_LOSS_T=20.0)).aloft()
    vehicle.lost = lambda message: message.get_type() != "COMMAND_ACK"
    flight.until(Phase.HOLD, seconds=4)
    assert "answers nothing" in flight.pilot.cause
    vehicle.lost = lambda message: False
    flight.until(Phase.MISSION, seconds=1)


@each_firmware
def test_a_landing_is_never_given_up(make, kind):
    flight = Flight(vehicle := make(kind), keys={"fleet.altitude": 25}).aloft()
    vehicle.set_mode = lambda message: REJECTED
    flight.pilot.order(Order.LAND, flight.now)
    flight.run(15)
    assert "refuses to land" in flight.report.warning and vehicle.speed[2] < -0.6
    del vehicle.set_mode
    flight.run(2)
    assert vehicle.mode == vehicle.LAND


def test_px4_is_not_armed_by_a_ground_station_that_is_not_there(make):
    flight = Flight(vehicle := make(Px4, NAV_DLL_ACT=2))
    assert "without a ground station" in flight.start()
    vehicle.station_is_up, vehicle.prearm_failure = True, "Accel uncalibrated"
    assert "Accel uncalibrated" in flight.start()
    vehicle.prearm_failure = ""
    flight.aloft()
    assert vehicle.station_at < flight.now - 8  # it has never posed as one in the air


def test_arducopter_is_not_started_before_it_trusts_its_position(make):
    (vehicle := make(ArduCopter)).is_sure = False
    assert "not sure of its position" in Flight(vehicle).start()


@each_firmware
def test_an_autopilot_that_lacks_a_parameter_flies_by_stock_limits_and_says_so(make, kind):
    missing = next(iter((vehicle := make(kind)).parameters))
    del vehicle.parameters[missing]
    flight = Flight(vehicle).aloft()
    assert f"does not tell its {missing}" in flight.report.warning
    assert flight.pilot.handling.expected == expected_limits(flight.settings)


def test_the_attitude_is_east_north_up(make):
    """The stand-in heads 130° from north, with its nose down and its right side low."""
    forward, left, _ = Rotation.from_quat(Flight(make(Px4)).aloft().report.fix.attitude).apply(
        np.eye(3)
    )
    assert np.degrees(np.arctan2(*forward[:2])) == pytest.approx(130, abs=1e-3)
    assert forward[2] == pytest.approx(np.sin(-0.2)) and left[2] > 0.09


@pytest.mark.parametrize("survivor", [0, 1])
def test_two_vehicles_on_one_radio_are_told_apart_by_their_system_ids(make, survivor):
    with closing(Datagrams()) as free:
        address = free.address.replace("udpout", "udpin")
    starts, ports = [LAUNCH, [40.0, 10.0]], [Datagrams(), Datagrams()]
    for port in ports:
        port.peer = ("127.0.0.1", int(address.rpartition(":")[2]))
    vehicles = [make(ArduCopter, starts[i], agent=i, system=5 - i, port=ports[i]) for i in (0, 1)]
    keys = {"fleet.start": starts, "autopilots": [f"{address}@5", f"{address}@4"]}
    flights = [Flight(vehicles[i], 0, keys, keys["autopilots"][i], i) for i in (0, 1)]

    def run(seconds, living):
        for _ in range(round(seconds / TICK)):
            for flight in flights:
                flight.now += TICK
                flight.vehicle.step(flight.now)
            for flight in living:
                flight.answer()

    run(5, flights)
    assert [flight.pilot.order(Order.START, flight.now) for flight in flights] == ["", ""]
    flights[0].wish, flights[1].wish = (-0.5 + 0j, 0.0), (0.5j, 0.0)
    run(20, flights)
    assert [*vehicles[0].speed, *vehicles[1].speed] == pytest.approx(
        [-0.5, 0, 0, 0, 0.5, 0], abs=0.02
    )
    flights[1 - survivor].kill(0)
    run(18, [flights[survivor]])
    assert flights[survivor].pilot.phase is Phase.MISSION
    assert [vehicle.armed for vehicle in vehicles] == [survivor == 0, survivor == 1]
    flights[survivor].kill(0)
