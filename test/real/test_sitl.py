"""The safety layer on PX4's and ArduCopter's own simulators, in real time."""

from contextlib import ExitStack

import numpy as np
import pytest

pytest.importorskip("rclpy")
pytest.importorskip("pymavlink")

from sitl import RealArduCopter, RealPx4, running_firmware
from trials import HEIGHT, SPEED, Trial, fence_and_encounters, field_for, kill_at_the_worst_moment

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
    kill_at_the_worst_moment(trial)
    trial.until(lambda: not trial.firmwares[0].armed)
    print(f"| {kind.VARIABLE} killed | {speed} | {trial.clearance(0):.2f} |")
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
    trial.until(lambda: trial.cli("swarm status")[0] == 0)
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
