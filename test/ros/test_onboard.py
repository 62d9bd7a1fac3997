"""What a drone's process needs of its computer, and what it must not load."""

import signal
import sys
from pathlib import Path

import pytest

from dist_opt_ros.ros.processes.isolation import Domain

AS_ON_HUMBLE = """
import sys
import rclpy.executors, rclpy.node, rclpy.subscription

if events := sys.modules.get("rclpy.event_handler"):
    sys.modules.update({"rclpy.qos_event": events, "rclpy.event_handler": None})
    del rclpy.subscription.Subscription.get_publisher_count

from dist_opt_ros.ros.executables import onboard_nodes

status = onboard_nodes()
print("loaded:", *(name for name in sys.modules if name.startswith("dist_opt_ros.")))
exit(status)
"""


@pytest.mark.ros
def test_the_nodes_run_with_only_what_humble_has_and_never_load_the_truth(bench):
    from std_msgs.msg import Float64MultiArray

    keys = "problem: {values: [1, 3]}\ntracking:\nfusion:\nnetwork: {mode: async}"
    Path("fleet.yaml").write_text(keys)
    parameters = ["-p", "scenario:=fleet.yaml", "-p", "count:=2", "-p", "simulated:=true"]
    process = bench.process(sys.executable, "-c", AS_ON_HUMBLE, "--ros-args", *parameters)
    estimates = bench.listen(Float64MultiArray, "/uav0/estimate")

    def has_agreed():
        assert process.poll() is None, process.stdout.read()
        return estimates and estimates[-1].data[0] == pytest.approx(2)

    bench.wait_for(has_agreed)
    process.send_signal(signal.SIGINT)
    loaded = process.communicate()[0].partition("loaded:")[2].split()
    assert process.returncode == 0 and "dist_opt_ros.missions.tracking.task" in loaded
    off_board = ("dist_opt_ros.world", "dist_opt_ros.report", "dist_opt_ros.sim")
    evaluators = [name for name in loaded if ".missions." in name and name.endswith(".evaluation")]
    assert evaluators + [name for name in loaded if name.startswith(off_board)] == []


@pytest.mark.parametrize(("distribution", "old_switch"), [("humble", "1"), ("jazzy", None)])
def test_a_simulation_stays_on_localhost_by_the_switch_that_its_ros_knows(
    monkeypatch, distribution, old_switch
):
    monkeypatch.setenv("ROS_DISTRO", distribution)
    domain = Domain()
    domain.release()
    assert domain.environment["ROS_AUTOMATIC_DISCOVERY_RANGE"] == "LOCALHOST"
    assert domain.environment.get("ROS_LOCALHOST_ONLY") == old_switch
