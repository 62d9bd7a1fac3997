"""The safety layer on PX4's and ArduCopter's own simulators, in real time."""

from contextlib import ExitStack

import numpy as np
import pytest
from helpers import summary_in

pytest.importorskip("rclpy")
pytest.importorskip("pymavlink")

from sitl import RealArduCopter, RealPx4, running_firmware
from trials import (
    HEIGHT,
    SPEED,
    Trial,
    fence_and_encounters,
    field_for,
    fly_over_and_around,
    kill_at_the_worst_moment,
)

pytestmark = [pytest.mark.sitl, pytest.mark.timeout(1200)]
FIRMWARES = {"px4": RealPx4, "arducopter": RealArduCopter}
each_firmware = pytest.mark.parametrize("kind", FIRMWARES.values(), ids=FIRMWARES)
each_speed = pytest.mark.parametrize("speed", [2, 5, 8])


@pytest.fixture
def fly(bench):
    """Starts the autopilots and their nodes. Parameters are the documented ones, unless `stock`."""
    with ExitStack() as stack:

        def start(kinds, keys, stock=False, one_radio=False, **parameters):
            own = [
                ({} if stock else k.STAND_IN.documented(i)) | parameters
                for i, k in enumerate(kinds)
            ]
            running = running_firmware(kinds, keys["fleet"]["start"], own, one_radio)
            firmwares, radios = stack.enter_context(running)
            addresses = [radio.address for radio in radios]
            if one_radio:
                addresses = [f"{addresses[0]}@{firmware.system}" for firmware in firmwares]
            keys |= {"vehicle": "mavlink", "autopilots": addresses}
            trial = Trial(bench, keys, [firmware.track for firmware in firmwares])
            trial.firmwares, trial.radios = firmwares, radios
            stack.callback(trial.save)
            return trial

        yield start


@each_speed
@pytest.mark.parametrize("setup", ["px4 stock", "arducopter stock", "arducopter documented"])
def test_the_fence_and_the_separation_hold(fly, setup, speed):
    name, parameters = setup.split()
    kind = FIRMWARES[name]
    trial = fly([kind] * 2, field_for(speed, 2, kind.CROSSING), stock=parameters == "stock")
    fence_and_encounters(trial, setup)


@each_speed
@each_firmware
def test_the_vehicle_of_a_killed_node_lands_inside_the_fence(fly, kind, speed):
    trial = fly([kind], field_for(speed, 1, kind.CROSSING))
    killed_at = kill_at_the_worst_moment(trial)
    trial.until(lambda: not trial.firmwares[0].armed)
    print(f"| {kind.VARIABLE} killed | {speed} | {trial.clearance(0, killed_at):.2f} |")
    assert trial.clearance(0) > 0 and trial.now(0, HEIGHT) < 0.2


@each_firmware
def test_with_stock_parameters_doctor_names_them_and_a_restarted_node_lands(fly, kind):
    trial = fly([kind], field_for(5, 1, kind.CROSSING), stock=True)
    said = trial.until_said("so that it stops and lands", "doctor --live")
    assert all(f"{name} to {value}" in said for name, value in kind.STAND_IN.documented(0).items())
    kill_at_the_worst_moment(trial)
    trial.until(lambda: trial.now(0, SPEED) < 0.5)
    trial.nodes[0] = trial.start_node(0)
    status, said = trial.cli("swarm land")
    assert status == 0, said
    assert not trial.firmwares[0].armed and trial.clearance(0) > 0
    assert trial.place(0)[0] > trial.side / 2  # where it was, and not at home


@each_speed
@each_firmware
def test_it_climbs_at_its_rate_and_stops_as_doctor_says(fly, kind, speed):
    keys = field_for(speed, 1, kind.CROSSING)
    keys["safety"]["climb_rate"] = rate = speed / 4
    keys["fleet"] |= {"start": [[5, 3]], "altitude": 2 + speed}
    trial = fly([kind], keys)
    offline = trial.cli("doctor")[1]
    trial.until_ready()
    parked = trial.cli("doctor --live")[1]
    trial.take_off()
    time, *_, height, _ = trial.since(0, 0).T
    climb = (np.interp(time + 1, time, height) - height).max()
    trial.head_for(0, 5, 1000)
    trial.until(lambda: trial.place(0)[1] > trial.side)
    trial.is_planning, began, north = False, trial.now(), trial.place(0)[1]
    assert trial.now(0, SPEED) > 0.85 * speed
    live = trial.cli("doctor --live")[1]
    trial.until(lambda: not trial.firmwares[0].armed)
    flown = trial.since(0, began)[:, 2].max() - north
    promised = [
        float(said.split(" m after its")[0].split()[-1]) for said in (offline, parked, live)
    ]
    print(f"| {kind.VARIABLE} stops | {speed} | {flown:.1f} | {promised} | climb {climb:.2f} |")
    assert flown <= min(promised) and climb < 1.15 * rate + 0.1


@each_firmware
def test_it_flies_over_an_obstacle_and_another_uav_and_lands_clear_of_both(fly, kind):
    fly_over_and_around(lambda keys: fly([kind] * 2, keys), kind.VARIABLE)


@pytest.mark.parametrize(
    ("kind", "parameter", "bad", "good", "words"),
    [
        (RealArduCopter, "BATT_ARM_VOLT", 30, 0, "Battery 1 below minimum arming voltage"),
        (RealPx4, "SYS_HAS_NUM_DIST", 2, 0, "Distance Sensor 1 missing"),
        (RealPx4, "NAV_DLL_ACT", 2, 0, "does not arm without a ground station"),
    ],
    ids=["arducopter", "px4", "px4_without_a_station"],
)
def test_a_failed_arming_check_reaches_the_terminal(fly, kind, parameter, bad, good, words):
    trial = fly([kind], field_for(2, 1), **{parameter: bad})
    trial.until_said(words, "doctor --live")
    status, said = trial.cli("swarm start")
    assert status == 1 and words in said
    trial.firmwares[0].set(parameter, good)
    trial.take_off()
    assert trial.cli("swarm land")[0] == 0
    trial.take_off()  # PX4 is left in a mode in which its own arming bit says no


@pytest.mark.parametrize(
    ("kind", "parameters", "words"),
    [
        (RealArduCopter, {"BATT_FS_LOW_ACT": 1, "BATT_LOW_VOLT": 30}, "Battery Failsafe"),
        (RealPx4, {"COM_LOW_BAT_ACT": 2, "BAT_LOW_THR": 0.97, "BAT_CRIT_THR": 0.95}, "battery is"),
    ],
    ids=["arducopter", "px4"],
)
def test_a_failsafe_landing_reaches_the_terminal(fly, kind, parameters, words):
    keys = field_for(2, 1)
    keys["fleet"]["altitude"] = 10
    trial = fly([kind], keys)
    trial.take_off()
    for name, value in parameters.items():
        trial.firmwares[0].set(name, value)
    trial.until(lambda: trial.phase(0) == "manual")
    status, said = trial.cli("swarm status")
    assert status == 1 and "failsafe has control" in said and words in said, said


@each_firmware
def test_a_lost_uplink_reaches_the_terminal_and_ends_in_a_landing(fly, kind):
    keys = field_for(2, 1)
    keys["fleet"]["altitude"] = 10
    trial = fly([kind], keys)
    trial.take_off()
    trial.radios[0].has_uplink = False
    trial.until_said("answers nothing")
    trial.until(lambda: trial.phase(0) == "idle")
    assert not trial.firmwares[0].armed and trial.cli("swarm status")[0] == 1


@each_firmware
def test_a_pilot_who_takes_over_is_left_alone(fly, kind):
    trial = fly([kind], field_for(2, 1))
    trial.take_off()
    trial.firmwares[0].select("hold")
    trial.until(lambda: trial.phase(0) == "manual")
    status, said = trial.cli("swarm land")
    assert status == 1 and "a pilot has control" in said and trial.firmwares[0].mode == "hold"


def test_two_vehicles_on_one_radio_fly_and_each_minds_its_own_node(fly):
    trial = fly([RealArduCopter] * 2, field_for(2), one_radio=True)
    trial.take_off()
    trial.head_for(1, 25, 45)
    trial.until(lambda: trial.place(1)[0] > 20)
    assert trial.place(0) == pytest.approx([5, 15], abs=1)
    trial.nodes[0].kill()
    trial.until(lambda: not trial.firmwares[0].armed)
    assert trial.firmwares[1].armed and trial.cli("swarm land", "--uav", "1")[0] == 0


def test_px4_and_arducopter_fly_a_mission_together(fly, bench):
    keys = field_for(2) | {"field": {"sources": [{"east": 12, "north": 20}], "drift": 0}}
    keys |= {"area": {"width": 20, "height": 30}, "tracking": {"steps": 90}, "safety": {}}
    keys["fleet"]["start"] = [[5, 3], [15, 3]]
    trial = fly([RealPx4, RealArduCopter], keys)
    trial.is_planning = False
    bench.start("world_node", scenario="fleet.yaml")
    monitor = bench.start("monitor_node", scenario="fleet.yaml", out="o")
    for uav in ("uav0", "uav1"):
        bench.start("source_tracking_node", uav, scenario="fleet.yaml")
    trial.until_ready("doctor --live")
    trial.take_off()
    trial.until(lambda: monitor.poll() is not None, seconds=240)
    assert monitor.returncode == 0, monitor.stdout.read()
    assert min(agent["distance"] for agent in summary_in("o")["true_sources"]) < 2
    assert not any(firmware.armed for firmware in trial.firmwares) and trial.gaps()[0].min() >= 2
    assert [*trial.place(0), *trial.place(1)] == pytest.approx([5, 3, 15, 3], abs=2.5)
