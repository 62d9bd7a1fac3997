"""Drivers' frames and clocks, one fault at a time and without processes."""

from dataclasses import replace

import numpy as np
import pytest

from dist_opt_ros import InputError, run
from dist_opt_ros.flight.drivers.naming import DriverFrame, FrameBook, UnusableInput
from dist_opt_ros.flight.drivers.poses import DriverPose, PoseReader
from dist_opt_ros.flight.drivers.scanning import ScanAssembler
from dist_opt_ros.flight.drivers.stamps import DriverClock
from dist_opt_ros.flight.drivers.tracker import OdometryTracker
from dist_opt_ros.flight.vehicle import Action, Demand
from dist_opt_ros.missions.tracking.sharing import LockstepSharing
from dist_opt_ros.scenario.loading import FleetFile

MAP, SENSOR = DriverFrame("map", "site"), DriverFrame("sensor", "body")
FACING_NORTH = (0, 0, 0.5**0.5, 0.5**0.5)
CLOCKS = {
    "the same": lambda now: 1.7e9 + now,
    "from boot": lambda now: 12 + now,
    "30 s ahead": lambda now: 1.7e9 + 30 + now,
    "zero": lambda now: 0,
    "set at last": lambda now: now + 1.7e9 * (now > 20),
    "set back": lambda now: 500 + now - 30 * (now // 17),
    "slow": lambda now: 7 + 0.995 * now,
}


def flight(**keys):
    keys = {"tracking": {}, "fleet": {"start": [[20, 10], [30, 10]], "max_speed": 3}} | keys
    return FleetFile(keys).scenario.flight


def at(east, north=0.0, height=2.0, twist=None, attitude=None):
    return DriverPose(np.array([east, north, height], float), twist, attitude, MAP)


def stamp(seconds):
    return round(seconds * 1e9)


@pytest.mark.parametrize("of_sensors", CLOCKS)
@pytest.mark.parametrize("of_odometry", CLOCKS)
def test_gas_and_wind_meet_their_place_whatever_the_clocks(of_odometry, of_sensors):
    """The vehicle flies east at 1 m/s, and both sensors read the time."""
    assembler, scans = ScanAssembler(flight(), 0, 1.0, False), []
    delays = np.random.default_rng(3).uniform(0, 0.03, (400, 2))
    for now, (first, second) in zip(0.1 * np.arange(400), delays, strict=True):
        assembler.take_pose(at(now), stamp(CLOCKS[of_odometry](now)), now + first)
        sensed = stamp(CLOCKS[of_sensors](now + 0.05)), now + 0.05 + second
        if assembler.is_ready():
            scans.append(assembler.scan())
        assembler.take_wind(np.array([now + 0.05, 0, 0]), MAP, *sensed)
        assembler.take_cloud(np.zeros((1, 2)), np.array([now + 0.05]), SENSOR, *sensed)
    times, places, gas, winds = np.array(
        [[scan.time, scan.position[0], scan.readings[0], scan.wind[0]] for scan in scans]
    ).T
    assert len(scans) >= 37
    assert places == pytest.approx(gas, abs=0.25) and winds == pytest.approx(gas, abs=0.25)
    assert times - times[0] == pytest.approx(gas - gas[0], abs=0.35)


def test_a_late_reading_on_the_odometrys_clock_is_placed_where_it_was_taken():
    assembler = ScanAssembler(flight(), 0, 1.0, False)
    for now in 0.05 * np.arange(40):
        assembler.take_pose(at(5 * now), stamp(100 + now), now)
    assembler.take_cloud(np.zeros((1, 2)), np.ones(1), SENSOR, stamp(101.52), 1.95)
    assert assembler.scan().position == pytest.approx([5 * 1.52, 0])


def test_a_stalled_sensor_that_repeats_its_message_makes_no_more_scans():
    assembler, scans = ScanAssembler(flight(), 0, 1.0, False), 0
    for now in 0.1 * np.arange(100):
        assembler.take_pose(at(now), stamp(1.7e9 + now), now)
        assembler.take_cloud(np.zeros((1, 2)), np.ones(1), SENSOR, stamp(42), now)
        scans += assembler.is_ready() and bool(assembler.scan())
    assert scans == 1


def test_a_backlog_is_old_and_a_clock_that_was_set_back_in_a_silence_is_adopted():
    clock = DriverClock()
    for now in 0.05 * np.arange(20):
        clock.time_of(stamp(50 + now), now)
    assert clock.time_of(stamp(51), 2.5) == pytest.approx(1, abs=0.01)
    ages = [now - clock.time_of(stamp(49 + now), now) for now in 4 + 0.05 * np.arange(60)]
    assert ages[-1] < 0.01


def test_a_wide_cloud_turns_with_the_vehicle_and_needs_its_attitude():
    assembler = ScanAssembler(flight(), 2, 1.0, False)
    ahead = np.array([[2.0, 0]]), np.array([7.0]), SENSOR
    assembler.take_pose(at(10, 10), 1, 0)
    with pytest.raises(UnusableInput, match="'sensor' turns with the vehicle"):
        assembler.check_cloud(*ahead)
    assembler.take_pose(at(10, 10, attitude=FACING_NORTH), 2, 0)
    assembler.take_cloud(*ahead, 2, 0)
    assert flight().area.grid.disc(2)[assembler.scan().readings == 7].tolist() == [[0, 2]]
    assembler.check_cloud(*ahead[:2], MAP)
    assert "no point of the cloud is near" in assembler.doubts["gas"]


def test_an_orientation_that_was_never_filled_in_makes_the_wind_doubtful():
    assembler = ScanAssembler(flight(), 0, 1.0, False)
    assembler.take_pose(at(0, attitude=(0, 0, 0, 1)), 1, 0)
    assembler.take_wind(np.array([3.0, 0, 0]), SENSOR, 1, 0)
    assembler.take_ppm(2)
    assembler.scan()
    assert "identity" in assembler.doubts["wind"]


@pytest.mark.parametrize(
    ("name", "position", "sensor"),
    [
        ("", "site", "site"),
        ("/map", "site", "site"),
        ("uav1/odom", "launch", "launch"),
        ("camera_odom_frame", "launch", "launch"),
        ("base_link", None, "body"),
        ("uav1/map", None, None),
        ("world", None, None),
        ("map_ned", None, None),
        ("base_link_frd", None, None),
        ("camera_optical_frame", None, None),
    ],
)
def test_a_frame_is_understood_by_its_name_or_refused_by_it(name, position, sensor):
    for fixed_to, ask in [(position, FrameBook.of_position), (sensor, FrameBook.of_sensor)]:
        told = []
        frames = FrameBook(flight(), 1, told.append)
        if fixed_to is None:
            with pytest.raises(UnusableInput, match=f"'{name}'"):
                ask(frames, name)
            continue
        assert ask(frames, name) == ask(frames, name) and ask(frames, name).fixed_to == fixed_to
        assert ask(frames, name).origin == (30 + 10j if fixed_to == "launch" else 0)
        assert len(told) == (fixed_to != "site")


def test_a_frame_of_one_uav_comes_before_the_fleets():
    own = {"name": "odom", "fixed_to": "launch", "yaw": 90, "uav": 1}
    settings = flight(drivers={"frames": [own, {"name": "odom", "fixed_to": "site"}]})
    first, second = (FrameBook(settings, uav, print).of_position("odom") for uav in (0, 1))
    assert (first.origin, first.turn, second.origin) == (0, 1, 30 + 10j)
    assert second.turn == pytest.approx(1j)


@pytest.mark.parametrize(
    ("frames", "cause"),
    [
        ([{"name": "a", "fixed_to": "body", "uav": 2}], "names UAV 2"),
        ([{"name": "odom_ned", "fixed_to": "site"}], "not converted"),
        ([{"name": "a", "fixed_to": "body"}, {"name": "/a", "fixed_to": "site"}], "again"),
        ([{"name": "a", "fixed_to": "moon"}], "site, launch, body"),
    ],
)
def test_frames_that_cannot_work_are_refused(frames, cause):
    with pytest.raises(InputError, match=cause):
        flight(drivers={"frames": frames})


@pytest.mark.ros
def test_messages_that_hold_no_usable_position_are_refused():
    from nav_msgs.msg import Odometry
    from sensor_msgs.msg import NavSatFix, NavSatStatus

    lost, nan = NavSatFix(latitude=47.0, status=NavSatStatus(status=-1)), Odometry()
    nan.pose.pose.position.x = float("nan")
    placed = flight(site={"origin": [47, 8]})
    for settings, message, cause in [
        (flight(), lost, "needs site.origin"),
        (placed, lost, "no fix"),
        (placed, nan, "not a number"),
    ]:
        with pytest.raises(UnusableInput, match=cause):
            PoseReader(settings, FrameBook(settings, 0, print)).read(message)


def tracked(pose_at, demand, seconds=4, clock=lambda now: 9 + now):
    tracker = OdometryTracker(flight())
    for now in 0.05 * np.arange(round(seconds / 0.05) + 1):
        if (pose := pose_at(now)) is not None:
            tracker.take(pose, stamp(clock(now)), now)
        tracker.commanded(demand(now), now)
    return tracker


def east(speed):
    return lambda now: Demand(Action.FLY, complex(speed))


def test_a_glitch_is_left_out_but_a_reset_during_a_silence_is_not_trusted():
    tracker = tracked(lambda now: at(5 + now + 40 * (1 < now < 1.3)), east(1))
    assert not tracker.fault and tracker.fix.position == pytest.approx(9)
    tracker = tracked(
        lambda now: at(3 + now) if now <= 1 else at(0, 0, 0) if now > 3 else None, east(1)
    )
    assert "jumped" in tracker.fault and tracker.fix.time == pytest.approx(1)


def test_a_stall_without_twist_or_stamps_is_seen_and_a_perfect_hover_is_none():
    def stops(now):
        return Demand(Action.FLY, complex(now < 2))

    tracker = tracked(lambda now: at(5 + min(now, 1)), stops, clock=lambda now: 0)
    assert "repeats" in tracker.fault and tracker.fix.time == pytest.approx(1)
    tracker = tracked(lambda now: at(5 + min(now, 2)), stops, clock=lambda now: 0)
    assert not tracker.fault and tracker.fix.time == 4 and tracker.fix.velocity == 0


def test_a_noisy_vehicle_that_lags_through_sharp_turns_is_trusted():
    random, place, speed = np.random.default_rng(5), 0j, 0j
    wishes = 3 * np.exp(2j * np.pi * random.random(100))

    def pose_at(now):
        nonlocal place, speed
        speed += (wishes[int(now / 1.5)] + 0.5 - speed) * 0.05 / 0.7
        place += speed * 0.05
        noise = random.normal(0, 0.05, 6)
        twist = np.array([speed.real, speed.imag, 0]) + noise[3:]
        return at(*np.array([place.real, place.imag, 2]) + noise[:3], twist)

    tracker = tracked(pose_at, lambda now: Demand(Action.FLY, wishes[int(now / 1.5)]), 140)
    assert (tracker.fault, tracker.warning) == ("", "")


def test_a_take_off_that_shows_no_height_is_given_up():
    tracker = tracked(lambda now: at(0, 0, 0), lambda now: Demand(Action.TAKE_OFF, 0j, 1.0), 11)
    assert not tracker.stuck(9) and "has not risen" in tracker.stuck(11)


def test_uavs_whose_clocks_differ_by_seconds_or_years_find_the_same_gains_and_leaks(monkeypatch):
    keys = {"area.width": 100, "area.height": 100, "tracking.steps": 200, "seed": 2003}
    keys |= {"field.sources": [{"east": 25, "north": 30, "rate_kg_h": 6}], "weather.wind_from": 260}
    keys |= {"sensor.gain_spread": 0.3, "weather.background_drift": 0.4}
    together, step = run("methane_survey", set=keys).summary, LockstepSharing.step

    def skewed(self, *arguments):
        update = yield from step(self, *arguments)
        time = update.scan.time + [0, 30, 1.7e9][self._id]
        return replace(update, scan=replace(update.scan, time=time))

    monkeypatch.setattr(LockstepSharing, "step", skewed)
    apart = run("methane_survey", set=keys).summary
    gains = [[uav["gain"] for uav in summary["agents"]] for summary in (together, apart)]
    assert np.ptp(gains[0]) > 0.1 and gains[1] == pytest.approx(gains[0], rel=1e-6)
    (first,), (second,) = together["sources"], apart["sources"]
    for name in ("east", "north", "rate_kg_h"):
        assert second[name] == pytest.approx(first[name], rel=0.02)
