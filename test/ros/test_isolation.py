"""A simulation and all that is real on the same computer leave each other alone."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import summary_in, wait_for

pytest.importorskip("rclpy")

from geometry_msgs.msg import PoseStamped, TwistStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Float64MultiArray

from dist_opt_ros import InputError, run
from dist_opt_ros.ros import geometry
from dist_opt_ros.ros.fleet_node import SENSOR
from dist_opt_ros.ros.processes.isolation import Domain

pytestmark = pytest.mark.ros

KEYS = {"fleet": {"size": 1}, "tracking": {"steps": 100_000}, "world": {"speedup": 20}}
FAR_AWAY = np.array([500.0, 500.0])


def simulate(bench, keys=KEYS):
    bench.domain.release()  # for the run to take
    Path("fleet.yaml").write_text(json.dumps(keys))
    command = ["-m", "dist_opt_ros", "run", "fleet.yaml", "--backend", "ros", "--out", "o"]
    return bench.process(sys.executable, *command)


def heard(bench, kind, topic):
    """As a driver listens, which matches any publisher."""
    messages = []
    bench.node.create_subscription(kind, topic, messages.append, SENSOR)
    return messages


def wait_for_more(bench, messages, count, meanwhile=lambda: None):
    count += len(messages)
    bench.wait_for(lambda: meanwhile() or len(messages) >= count)


class Driver:
    def __init__(self, bench):
        self.commands = heard(bench, TwistStamped, "/uav0/cmd_vel")
        self._odometry = bench.node.create_publisher(Odometry, "/uav0/odom", 10)
        self._gas = bench.node.create_publisher(PointCloud2, "/uav0/gas", 10)

    def report(self):
        stamp = 10**15
        self._odometry.publish(geometry.odometry("base_link", FAR_AWAY, np.zeros(2), stamp))
        self._gas.publish(geometry.gas_cloud(FAR_AWAY[None], np.array([99.0]), stamp))


def test_a_driver_that_was_there_first_gets_no_command_and_changes_no_result(bench):
    driver, keys = Driver(bench), KEYS | {"tracking": {"steps": 40}}
    poses, process = heard(bench, PoseStamped, "/uav0/pose"), simulate(bench, keys)
    bench.wait_for(lambda: driver.report() or driver.commands or process.poll() is not None)
    assert poses and not driver.commands
    assert summary_in("o")["agents"] == run(keys).summary["agents"]


def test_sensors_can_be_watched_until_a_driver_comes_which_then_gets_nothing(bench):
    process, poses = simulate(bench), heard(bench, PoseStamped, "/uav0/pose")
    inner = heard(bench, TwistStamped, "/uav0/sim/cmd_vel")
    watched, gas = heard(bench, Odometry, "/uav0/odom"), heard(bench, PointCloud2, "/uav0/gas")
    bench.wait_for(lambda: poses and inner and watched and gas)

    def is_simulated(message):
        return geometry.position_of(message).max() < 60

    driver = Driver(bench)
    bench.wait_for(lambda: driver.report() or not any(map(is_simulated, watched[-30:])))
    watched.clear()
    wait_for_more(bench, inner, 30, driver.report)
    assert not driver.commands and not any(map(is_simulated, watched))
    assert max(pose.pose.position.x for pose in poses) < 60 and process.poll() is None


def test_a_real_node_is_refused_in_a_simulations_domain_and_a_simulated_one_joins(bench):
    commands = heard(bench, TwistStamped, "/uav0/cmd_vel")
    simulate(bench)
    bench.wait_for(heard(bench, PoseStamped, "/uav0/pose").copy)
    real = bench.start("source_tracking_node", "uav0", scenario="fleet.yaml")
    assert real.wait() == 2 and "A simulation runs in this ROS domain" in real.stdout.read()
    bench.start("source_tracking_node", "uav0", scenario="fleet.yaml", simulated="true")
    bench.wait_for(lambda: bench.node.count_publishers("/uav0/sim/cmd_vel") == 2)
    assert not commands and not bench.node.count_publishers("/uav0/cmd_vel")


def test_a_simulation_leaves_the_domain_of_real_nodes(bench):
    Path("real.yaml").write_text(json.dumps(KEYS | {"fleet": {"size": 2}}))
    real = [bench.start("source_tracking_node", f"uav{i}", scenario="real.yaml") for i in (0, 1)]
    bench.wait_for(lambda: all(bench.node.count_publishers(f"/uav{i}/cmd_vel") for i in (0, 1)))
    bench.domain.release()
    for node in real:  # either keeps it out
        (domain := Domain(uavs=2)).release()
        assert domain.id != bench.domain.id and f"domain {bench.domain.id}," in domain.notice
        node.kill()
        node.wait()
    (domain := Domain(uavs=2)).release()
    assert (domain.id, domain.notice) == (bench.domain.id, "")


def test_a_simulation_stops_for_a_real_flight_node_that_its_lock_cannot_reach(bench):
    process = simulate(bench)
    bench.wait_for(heard(bench, PoseStamped, "/uav0/pose").copy)
    bench.node.create_publisher(Float64MultiArray, "/swarm/beacons", SENSOR)
    wait_for(lambda: process.poll() is not None)
    assert process.returncode == 1 and "publishes /swarm/beacons" in summary_in("o")["reason"]


def test_a_wind_farms_setpoints_stay_in_the_simulation(bench):
    real, inner = (heard(bench, Float64MultiArray, f"/uav0/{n}setpoint") for n in ("", "sim/"))
    bench.domain.release()
    keys = ["--set", "fleet.size=2", "--set", "farm.steps=5000", "--backend", "ros"]
    bench.process(sys.executable, "-m", "dist_opt_ros", "run", "wind_farm", *keys)
    bench.wait_for(lambda: real or len(inner) > 20)
    assert not real


def test_a_simulation_refuses_the_users_own_drivers():
    with pytest.raises(InputError, match="never commands"):
        run(KEYS | {"vehicle": "topics"}, backend="ros")


def test_a_simulation_refuses_an_autopilot_on_a_serial_port():
    pytest.importorskip("pymavlink")
    keys = {"vehicle": "mavlink", "autopilots": ["serial:no_such_port:57600"]}
    with pytest.raises(InputError, match="real autopilot"):
        run(KEYS | keys | {"site": {"origin": [47, 8]}}, backend="ros")


def test_a_simulation_leaves_an_autopilot_alone_that_it_finds_flying(bench):
    pytest.importorskip("pymavlink")
    from stand_ins import ORIGIN, ArduCopter, running

    vehicle = ArduCopter([25, 0])
    vehicle.mode, vehicle.armed, vehicle.place[2] = vehicle.GUIDED, True, 5.0
    keys = {"vehicle": "mavlink", "autopilots": [vehicle.port.address], "site": {"origin": ORIGIN}}
    with running(vehicle):
        process = simulate(bench, KEYS | keys)
        wait_for(lambda: process.poll() is not None or vehicle.setpoints)
    assert not vehicle.setpoints and vehicle.modes == [vehicle.GUIDED]
    assert process.returncode == 1 and "is flying already" in summary_in("o")["reason"]
