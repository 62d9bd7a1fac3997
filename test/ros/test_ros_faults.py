"""Faults, health and large fleets, with real rclpy processes."""

import json
import os
import signal
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest
from helpers import summary_in, worst_error, write_regression

pytest.importorskip("rclpy")

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Float64MultiArray, String

from dist_opt_ros import InputError, run
from dist_opt_ros.ros import geometry

pytestmark = pytest.mark.ros


def fleet_file(text, name="fleet.yaml"):
    Path(name).write_text(text)
    return name


def health(bench):
    """A mapping that always holds each status's newest report."""
    latest = {}
    bench.node.create_subscription(
        DiagnosticArray, "/diagnostics", lambda m: latest.update({s.name: s for s in m.status}), 50
    )
    return latest


def value(latest, name, key):
    return (
        next((v.value for v in latest[name].values if v.key == key), "") if name in latest else ""
    )


def has_converged(results, members):
    last = json.loads(results[-1].data) if results else {}
    return last.get("status") == "converged" and last["members"] == members and last["own"]["x"][0]


@pytest.mark.parametrize("loss", [0.3, 0.6])
def test_solve_is_exact_under_loss(cli, loss):
    random = np.random.default_rng(720)
    features, target = random.normal(size=(60, 3)) * [1e-3, 1, 1e3], random.normal(size=60)
    write_regression(features, target)
    options = ["--backend", "ros", "--set", f"network.loss={loss}", "--out", "o"]
    assert cli("solve", "data.csv", "--target", "y", *options)[0] == 0
    summary = summary_in("o")
    x = np.array([agent["x"] for agent in summary["agents"]])
    assert worst_error(x, np.linalg.lstsq(features, target, rcond=None)[0]) < 1e-6
    # Of the whole ring, as one UAV may begin long after the others.
    radios = summary["radio"]["optimization"].values()
    received, sent = (sum(radio[count] for radio in radios) for count in ("received", "sent"))
    assert received < 2 * sent * (1 - loss / 2)


def test_a_flight_takes_the_scenarios_faults(monkeypatch):
    monkeypatch.setattr("dist_opt_ros.ros.plan.MAX_SEPARATE_NODES", 0)  # fewer processes to start
    network = {"loss": 0.2, "jitter": 0.5, "duplicates": 0.1, "graph": "range", "range": 100}
    network["crashes"] = [{"uav": 0, "at": 40}, {"uav": 1, "at": 20, "restart": 30}]
    network["partitions"] = [{"uavs": [2], "at": 5, "until": 15}]
    result = run("methane_tracking", set={"network": network, "tracking.steps": 90}, backend="ros")
    assert result.status == "finished"
    assert [task["present"] for task in result.summary["tasks"].values()] == [["uav1", "uav2"]] * 3
    assert (result.arrays["modes"][[10, 25, 60]] == 3).tolist() == [[0, 0, 0], [0, 1, 0], [1, 0, 0]]
    assert worst_error(result.x[1:], [100 / 3, 0]) < 1e-6
    assert result.summary["weights"] == [None, pytest.approx(0.5), pytest.approx(0.5)]


def test_a_run_goes_on_without_a_process_that_is_killed(bench):
    bench.domain.release()  # for the run to take
    fleet_file("network: {mode: async, timeout: 20}\ntracking: {steps: 400}\nworld: {speedup: 100}")
    command = [sys.executable, "-m", "dist_opt_ros", "run", "fleet.yaml", "--backend", "ros"]
    process, poses = bench.process(*command, "--out", "o"), bench.listen(PoseStamped, "/uav1/pose")
    bench.wait_for(lambda: poses and poses[-1].header.stamp.sec > 50)
    next(c for c in psutil.Process(process.pid).children() if "__ns:=/uav1" in c.cmdline()).kill()
    assert process.wait() == 0, process.stdout.read()
    assert summary_in("o")["present"] == ["uav0", "uav2"]
    assert summary_in("o")["tasks"]["tracking"]["steps"] == 400


def test_nodes_join_late_die_restart_and_report_bad_messages(bench, cli):
    text = "problem: {values: [1, 3]}\nnetwork: {mode: async, rate: 50, patience: 0.5}\n"
    scenario, latest = fleet_file(text), health(bench)
    results = bench.listen(String, "/uav0/optimization/result")
    first = bench.start("uav_node", "uav0", scenario=scenario)
    assert bench.wait_for(lambda: has_converged(results, [0])) == pytest.approx([1])
    link = "uav0/uav_node: link from uav1"
    bench.wait_for(lambda: link in latest and latest[link].message == "never heard")

    stranger = bench.start("uav_node", "uav1", scenario=fleet_file(f"{text}seed: 5", "other.yaml"))
    nonsense = bench.node.create_publisher(Float64MultiArray, "/uav1/optimization/state", 10)

    def has_dropped_all_kinds():
        for data in ([], [2.0] * 9, [1.0, np.nan, 0, 0, 0]):
            nonsense.publish(Float64MultiArray(data=[float(number) for number in data]))
        kinds = ["wrong size", "wrong version", "NaN or out of range", "different scenario"]
        counts = [value(latest, "uav0/uav_node: radio", f"dropped, {kind}") for kind in kinds]
        return not {"", "0"} & set(counts)

    bench.wait_for(has_dropped_all_kinds)
    status, out, _ = cli("doctor", scenario, "--live")
    assert status == 1 and "uav0/uav_node: radio: dropping: " in out and "different scenario" in out
    stranger.send_signal(signal.SIGINT)

    second = bench.start("uav_node", "uav1", scenario=scenario)
    assert bench.wait_for(lambda: has_converged(results, [0, 1])) == pytest.approx([2])
    bench.wait_for(lambda: float(value(latest, link, "rate (Hz)")) > 0)
    os.kill(second.pid, signal.SIGKILL)
    assert bench.wait_for(lambda: has_converged(results, [0])) == pytest.approx([1])
    bench.wait_for(lambda: latest[link].message.startswith("silent for"))
    assert first.poll() is None


def test_a_qos_mismatch_and_a_silent_input_are_reported(bench):
    latest = health(bench)
    lossy = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
    bench.node.create_publisher(Float64MultiArray, "/uav1/tracking/state", lossy)
    bench.start("source_tracking_node", "uav0", scenario=fleet_file("fleet: {size: 2}\ntracking:"))
    qos = bench.wait_for(lambda: latest.get("uav0/source_tracking_node: QoS"))
    assert qos.level == DiagnosticStatus.ERROR and "/uav1/tracking/state" in qos.message
    gas = latest["uav0/source_tracking_node: input /uav0/gas"]
    assert (gas.level, gas.message) == (
        DiagnosticStatus.ERROR,
        "never heard, and nothing publishes it",
    )


@pytest.mark.parametrize("mode", ["lockstep", "async"])
def test_bad_input_and_a_clock_that_jumps_back_are_survived(bench, mode):
    scenario = fleet_file(f"fleet: {{size: 1}}\nnetwork: {{mode: {mode}, timeout: 1e5}}\ntracking:")
    node = bench.start("source_tracking_node", "uav0", scenario=scenario, use_sim_time="true")
    poses, latest = bench.listen(PoseStamped, "/uav0/pose"), health(bench)
    clock, odometry, gas = (
        bench.node.create_publisher(kind, topic, 10)
        for kind, topic in [(Clock, "/clock"), (Odometry, "/uav0/odom"), (PointCloud2, "/uav0/gas")]
    )

    def has_flown(times):
        stamp, here = next(times) * 10**9, np.array([5.0, 5.0])
        clock.publish(Clock(clock=geometry.header(stamp).stamp))
        cloud = geometry.gas_cloud(here[None], np.ones(1), stamp)
        for bad in (
            PointCloud2(),
            PointCloud2(height=9, width=9, point_step=24, fields=cloud.fields),
        ):
            gas.publish(bad)
        odometry.publish(geometry.odometry("base_link", here * np.nan, here, stamp))
        odometry.publish(geometry.odometry("base_link", here, here, stamp))
        gas.publish(cloud)
        return poses and 0 <= stamp // 10**9 - poses[-1].header.stamp.sec < 50 and latest

    for start in (10**6, 0):
        times = iter(range(start, start + 10**5))
        latest.clear()
        bench.wait_for(lambda times=times: has_flown(times))
    assert node.poll() is None


def test_a_node_goes_on_reporting_while_its_solver_is_busy(bench):
    Path("slow.py").write_text(
        "import pathlib, threading, time\n"
        "from dist_opt_ros import RobustProblem\n"
        "def constraint(x, q):\n"
        "    while threading.current_thread().daemon and not pathlib.Path('go').exists():\n"
        "        pathlib.Path('busy').touch()\n"
        "        time.sleep(0.05)\n"
        "    return q[:, 0] - x[0]\n"
        "def problem(uav):\n"
        "    return RobustProblem(constraint, lambda r, n: r.random(n), start=[0], objective=[1])\n"
    )
    text = "fleet: {size: 1}\nnetwork: {timeout: 0.5}\n"
    text += "problem: {kind: robust, cost: 'slow.py:problem'}"
    latest, results = health(bench), bench.listen(String, "/uav0/optimization/result")
    bench.start("uav_node", "uav0", scenario=fleet_file(text))
    bench.wait_for(Path("busy").exists)
    for _ in range(3):
        latest.clear()
        bench.wait_for(lambda: latest)
    Path("go").touch()
    assert json.loads(bench.wait_for(lambda: results)[0].data)["status"] == "converged"


def test_a_fleet_of_forty_starts_and_a_larger_one_is_refused_with_the_fix():
    values = np.arange(40.0)
    scenario = {"problem": {"values": values}, "method": {"name": "max_consensus"}}
    assert run(scenario, backend="ros").x.tolist() == [[39]] * 40
    with pytest.raises(InputError, match=r"limit of 64 .* Use the sim backend"):
        run("optimization", set={"fleet.size": 65}, backend="ros")


def test_doctor_passes_a_sound_set_up_and_explains_a_broken_one(cli, monkeypatch):
    status, out, _ = cli("doctor", "optimization")
    assert (status, "ok      trial" in out, "set network.mode: async" in out) == (0, True, True)
    monkeypatch.setenv("RMW_IMPLEMENTATION", "rmw_absent")
    status, out, _ = cli("doctor")
    assert status == 1 and "rmw_absent" in out
    monkeypatch.setenv("ROS_DOMAIN_ID", "300")
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "OFF")
    monkeypatch.setenv("ROS_SECURITY_ENABLE", "true")
    status, out, _ = cli("doctor", "optimization", "--set", "method.name=none")
    problems = [line.split()[1] for line in out.splitlines() if line.startswith("PROBLEM")]
    assert (status, problems) == (1, ["scenario:", "domain:", "discovery:", "security:"])
