"""`--backend ros`: a real rclpy process per node."""

import os
import signal
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest
from helpers import COST_FILE, cost_file_optimum, started, summary_in, wait_for, worst_error

from dist_opt_ros import Cost, InputError, run

pytestmark = pytest.mark.ros

DIST_OPT = [sys.executable, "-m", "dist_opt_ros"]


@pytest.mark.parametrize(
    ("scenario", "overrides"),
    [
        ("methane_tracking", {"tracking.steps": 150}),
        ("methane_tracking", {"tracking.steps": 30, "fleet.size": 5, "fusion.method": "max_snr"}),
        ("optimization", {"fleet.size": 4, "problem.loss": "huber", "problem.box.lower": 0}),
        ("optimization", {"fleet.size": 3, "method.name": "aug_dgm", "method.step": 1}),
        ("data_fusion", {"fleet.size": 3, "signal.samples": 400, "fusion.window": 200}),
    ],
    ids=["three_nodes_each", "shared_processes", "constrained", "diverging", "one_way_fusion"],
)
def test_ros_and_the_simulator_agree(scenario, overrides):
    on_ros, simulated = (run(scenario, set=overrides, backend=name) for name in ("ros", "sim"))
    assert on_ros.summary["backend"] == "ros"
    for key in ("status", "reason", "rounds"):
        assert on_ros.summary[key] == simulated.summary[key]
    assert on_ros.arrays.keys() == simulated.arrays.keys()
    for name, expected in simulated.arrays.items():
        np.testing.assert_allclose(on_ros.arrays[name], expected, 1e-9, 1e-9, err_msg=name)


@pytest.fixture
def one_process(monkeypatch):
    """The UAVs' nodes share it, as in a large fleet. Starting a process is most of a short run."""
    monkeypatch.setattr("dist_opt_ros.ros.plan.MAX_PROCESSES", 0)
    monkeypatch.setattr("dist_opt_ros.ros.plan.SHARED_PROCESSES", 1)


@pytest.mark.parametrize(
    "family",
    [
        {
            "method.name": "push_sum",
            "problem": {"values": [1, 2, 6]},
            "network.graph": "directed_ring",
        },
        {"method.name": "pairwise_gossip", "problem": {"values": [1, 2, 6]}},
        {"method.name": "subgradient_push", "network.uptime": 0.7},
        {"method.name": "push_pull", "network.graph": "directed_ring"},
        {"method.name": "pg_extra", "problem.l1": 5, "network.discover": True},
        {"method.name": "d_fbbs", "network.uptime": 0.5, "network.weights": "probability"},
        {"method.name": "md_nc"},
        {"method.name": "al_bg", "problem.box": [{"upper": 0}, {}, {}]},
        {"method.name": "al_g", "network.uptime": 0.7},
        {"method.name": "dgdx"},
        {"method.name": "netprox"},
    ],
    ids=lambda family: family["method.name"],
)
def test_each_family_of_methods_runs_on_ros(family, one_process):
    overrides = {"fleet.size": 3, "network.graph": "line", "method.max_rounds": 150} | family
    on_ros, simulated = (run("optimization", set=overrides, backend=b) for b in ("ros", "sim"))
    assert (on_ros.status, on_ros.summary["rounds"]) == (
        simulated.status,
        simulated.summary["rounds"],
    )
    assert len(on_ros.arrays["x"]) > 3
    np.testing.assert_allclose(on_ros.arrays["x"], simulated.arrays["x"], 1e-9, 1e-9)


@pytest.mark.parametrize(
    ("scenario", "keys"),
    [
        ("robust_identification", {"fleet.size": 2}),
        (
            "attacked_rendezvous",
            {
                "fleet.start": [[0, 0], [9, 1], [4, 7]],
                "method.name": "voting_epigraph",
                "method.options.iterations": 30,
            },
        ),
        ("two_stage", {"fleet.size": 2, "method.name": "dist_ph", "method.options.iterations": 6}),
        ("dispatch", {"fleet.size": 2}),
        ("wind_farm", {"fleet.size": 2, "farm.steps": 40}),
        ("formation", {"fleet.size": 2, "formation.steps_per_shape": 5}),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_application_runs_on_ros(scenario, keys, one_process):
    on_ros, simulated = run(scenario, set=keys, backend="ros", out="o"), run(scenario, set=keys)
    assert on_ros.status == simulated.status != "failed"
    assert on_ros.arrays.keys() == simulated.arrays.keys()
    for name, expected in simulated.arrays.items():
        np.testing.assert_allclose(on_ros.arrays[name], expected, 1e-7, 1e-7, err_msg=name)
    assert "<img" in Path("o/report.html").read_text()


def test_a_script_runs_its_own_cost_on_ros_unchanged():
    scenario = {"fleet": {"size": 3}}
    Path("my script.py").write_text(
        f"{COST_FILE}\nfrom dist_opt_ros import run\n"
        f"run({scenario}, set={{'problem.cost': cost}}, backend='ros', out='o')\n"
    )
    with started(sys.executable, "my script.py") as script:
        assert script.wait() == 0, script.stdout.read()
    x = np.array([agent["x"] for agent in summary_in("o")["agents"]])
    assert worst_error(x, cost_file_optimum(3)) < 1e-6


def test_a_cost_that_other_processes_cannot_import_is_refused():
    with pytest.raises(InputError, match="file's top level"):
        run({"problem": {"cost": lambda uav: Cost(lambda x: x @ x, start=[1])}}, backend="ros")


def test_an_exception_in_a_node_fails_the_run_with_its_message():
    Path("mine.py").write_text(
        "from dist_opt_ros import Cost\n"
        "def cost(uav):\n"
        "    return Cost(lambda x: 1 // 0 if uav and x[0] > 1 else (x[0] - 5) ** 2, start=[0])\n"
    )
    result = run({"fleet": {"size": 2}, "problem": {"cost": "mine.py:cost"}}, backend="ros")
    assert result.status == "failed"
    assert "uav1/uav_node" in result.summary["reason"]
    assert "ZeroDivisionError" in result.summary["reason"]
    assert not psutil.Process().children()


@pytest.fixture
def flight(bench):
    """A long flight that is under way, and its node processes."""
    from visualization_msgs.msg import MarkerArray

    bench.domain.release()  # for the run to take
    Path("long.yaml").write_text(
        "fleet: {size: 2}\ntracking: {steps: 100000}\nworld: {speedup: 10}"
    )
    process = bench.process(*DIST_OPT, "run", "long.yaml", "--backend", "ros", "--out", "o")
    views = [bench.listen(MarkerArray, f"/swarm/{name}") for name in ("uavs", "sources")]

    def drawn():
        return [
            marker.ns for view in views for m in view[-1:] for marker in m.markers if marker.points
        ]

    bench.wait_for(lambda: drawn().count("path") == 2 and "true" in drawn())
    children = psutil.Process(process.pid).children()
    assert len(children) == 3
    return process, children


def have_ended(children):
    return not any(c.is_running() and c.status() != psutil.STATUS_ZOMBIE for c in children)


def test_ctrl_c_stops_every_child_and_keeps_the_flight_so_far(flight):
    process, children = flight
    assert {child.environ()["ROS_AUTOMATIC_DISCOVERY_RANGE"] for child in children} == {"LOCALHOST"}
    os.killpg(process.pid, signal.SIGINT)
    assert process.wait() == 1
    assert have_ended(children)
    assert "Traceback" not in process.stdout.read()
    assert summary_in("o")["status"] == "interrupted"
    assert summary_in("o")["tasks"]["tracking"]["steps"] > 0
    assert Path("o/report.html").is_file()


def test_a_child_that_is_killed_fails_the_run(flight):
    process, children = flight
    next(child for child in children if "__ns:=/uav1" in child.cmdline()).kill()
    assert process.wait() == 1
    assert have_ended(children)
    assert summary_in("o")["status"] == "failed"
    assert "uav1/source_tracking_node was ended by signal 9" in process.stdout.read()


def test_children_do_not_outlive_a_run_that_is_killed(flight):
    process, children = flight
    process.kill()
    assert wait_for(lambda: have_ended(children))


def test_two_runs_with_one_domain_id_do_not_hear_each_other(flight):
    overrides = {"fleet.size": 2, "tracking.steps": 30, "problem": None, "fusion": None}
    on_ros, alone = (run("methane_tracking", set=overrides, backend=b) for b in ("ros", "sim"))
    assert on_ros.summary["agents"] == alone.summary["agents"]
    assert flight[0].poll() is None
