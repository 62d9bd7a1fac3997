"""What reaches the terminal from a live flight, through `dist-opt run` and `dist-opt swarm`."""

import json
import re
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
from helpers import started, summary_in, wait_for

pytest.importorskip("rclpy")
pytest.importorskip("pymavlink")

from stand_ins import ORIGIN, ArduCopter, Px4, running

pytestmark = pytest.mark.ros


@pytest.fixture
def flown(cli, monkeypatch):
    """A run with one vehicle, which is ready to start."""

    @contextmanager
    def run(kind, steps=10):
        vehicle = kind([5, 5], is_nimble=True, **kind.documented(0))
        keys = {"vehicle": "mavlink", "autopilots": [vehicle.port.address]}
        keys |= {"site": {"origin": ORIGIN}, "fleet": {"start": [[5, 5]], "altitude": 1.2}}
        keys |= {"tracking": {"steps": steps}, "network": {"mode": "async", "timeout": 5}}
        Path("fleet.yaml").write_text(json.dumps(keys))
        command = [sys.executable, "-m", "dist_opt_ros", "run", "fleet.yaml", "--backend", "ros"]
        with running(vehicle), started(*command, "--out", "o") as process:
            advice = next(line for line in process.stdout if "To take off" in line)
            monkeypatch.setenv("ROS_DOMAIN_ID", re.search(r"ID=(\d+) dist-opt swarm", advice)[1])
            wait_for(lambda: cli("swarm", "status", "o")[0] == 0)
            yield vehicle, process

    return run


def test_a_refused_arming_fails_the_start_and_the_run_with_its_reason(flown, cli):
    with flown(Px4) as (vehicle, run):
        vehicle.prearm_failure = "Compass not calibrated"
        wait_for(lambda: "Compass not calibrated" in words(cli("doctor", "o", "--live")))
        vehicle.prearm_failure, vehicle.arming_failure = "", "Throttle too high"
        wait_for(lambda: cli("swarm", "status", "o")[0] == 0)
        start = cli("swarm", "start", "o")
        assert start[0] == 1 and "refuses to arm" in words(start) and "Throttle" in words(start)
        said = " ".join(run.communicate(timeout=120)[0].split())
    assert run.returncode == 1 and "Compass not calibrated" in said
    assert re.search("never began its mission: .*Throttle too high", summary_in("o")["reason"])


@pytest.mark.parametrize(
    ("lands", "reason"),
    [
        (True, "left the mission: the autopilot's failsafe has control, and lands it .Battery"),
        (False, "is still in the air: manual, as a pilot has control"),
    ],
    ids=["failsafe", "pilot"],
)
def test_a_run_that_loses_its_vehicle_does_not_end_well(flown, cli, lands, reason):
    with flown(ArduCopter) as (vehicle, run):
        assert cli("swarm", "start", "o")[0] == 0
        if lands:
            vehicle.parameters["SYSID_MYGCS"], vehicle.parameters["FS_GCS_ENABLE"] = 255, 0
            vehicle.fail_safe(vehicle.LAND, "Battery Failsafe")
        else:
            vehicle.mode = vehicle.MANUAL
        said = run.communicate(timeout=120)[0]
    assert run.returncode == 1 and "uav0: manual, as" in said
    assert re.search(reason, summary_in("o")["reason"])


def test_each_order_returns_once_it_is_carried_out(flown, cli):
    with flown(Px4, steps=1000) as (vehicle, _):
        assert cli("swarm", "start", "o", "--uav", "0")[0] == 0 and vehicle.place[2] > 0.8
        assert cli("swarm", "hold", "o")[0] == 0
        assert re.search("uav0: hold. At .* m up. Battery 90%", words(cli("swarm", "status", "o")))
        assert cli("swarm", "land", "o")[0] == 0 and not vehicle.armed


def test_a_start_without_a_planner_is_not_called_a_mission(bench, cli):
    vehicle = Px4([5, 5], is_nimble=True)
    keys = {"vehicle": "mavlink", "autopilots": [vehicle.port.address], "tracking": {}}
    keys |= {"site": {"origin": ORIGIN}, "fleet": {"start": [[5, 5]], "altitude": 1}}
    Path("fleet.yaml").write_text(json.dumps(keys | {"safety": {"land_after": 0}}))
    with running(vehicle):
        bench.start("flight_node", "uav0", scenario="fleet.yaml")
        wait_for(lambda: cli("swarm", "status", "fleet.yaml")[0] == 0)
        answer = cli("swarm", "start", "fleet.yaml")
    assert answer[0] == 1 and "ended early: the planner is silent" in words(answer)


def test_an_order_that_no_one_hears_fails(bench, cli, monkeypatch):
    monkeypatch.setattr("dist_opt_ros.ros.monitor.orders.LONGEST", 0.5)
    for order in ("start", "land", "status"):
        answer = cli("swarm", order, "methane_tracking")
        assert answer[0] == 1 and "uav2: Not heard" in words(answer)
    assert cli("swarm", "land", "methane_tracking", "--uav", "9")[0] == 2


def words(answer):
    return " ".join(" ".join(answer[1:]).split())
