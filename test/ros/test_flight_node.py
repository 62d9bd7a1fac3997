"""Whole flights over real ROS 2, on RotorPy's vehicles and on stand-ins for the others."""

import json
import time
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from helpers import summary_in

pytest.importorskip("rclpy")
pytest.importorskip("pymavlink")

from geometry_msgs.msg import PoseStamped, TwistStamped, Vector3
from nav_msgs.msg import Odometry
from sensor_msgs.msg import PointCloud2
from stand_ins import ORIGIN, ArduCopter, Px4, running
from std_msgs.msg import String
from std_srvs.srv import Trigger
from topic_stand_ins import TICK, Gazebo, Mavros, parts, vector

from dist_opt_ros import run
from dist_opt_ros.ros import geometry
from dist_opt_ros.ros.fleet_node import latched
from dist_opt_ros.scenario.loading import FleetFile

pytestmark = pytest.mark.ros


def fleet_file(keys):
    Path("fleet.yaml").write_text(json.dumps(keys))
    return "fleet.yaml"


def call(bench, service):
    client = bench.node.create_client(Trigger, service)
    bench.wait_for(client.service_is_ready)
    answer = client.call_async(Trigger.Request())
    bench.wait_for(answer.done)
    return answer.result()


def test_three_rotorpy_vehicles_find_and_hold_three_sources():
    pytest.importorskip("rotorpy")
    keys = {"vehicle": "rotorpy", "problem": None, "fusion": None}
    keys |= {"fleet.max_speed": 2, "tracking.steps": 90}
    summary = run("methane_tracking", set=keys, backend="ros", seed=2001).summary
    uavs = np.array([agent["position"] for agent in summary["agents"]])
    for source in summary["true_sources"]:
        assert np.hypot(*(uavs - [source["east"], source["north"]]).T).min() < 2


def test_a_px4_and_an_arducopter_fly_a_mission_on_the_operators_call(bench, cli):
    launches = [[2, 2], [10, 2]]
    vehicles = [
        kind(launches[i], i + 1, 130 + 120 * i, is_nimble=True, **kind.documented(i))
        for i, kind in enumerate([Px4, ArduCopter])
    ]
    scenario = fleet_file(
        {
            "vehicle": "mavlink",
            "autopilots": [vehicle.port.address for vehicle in vehicles],
            "site": {"origin": ORIGIN},
            "area": {"width": 12, "height": 8},
            "fleet": {"start": launches, "altitude": 1.2, "max_speed": 2},
            "field": {"sources": [{"east": 3, "north": 5}], "drift": 0},
            "sensor": {"noise": 0.1},
            "network": {"mode": "async"},
            "tracking": {"steps": 30, "period": 0.5},  # long enough to outlast a busy spell
        }
    )
    phases = [bench.listen(String, f"/uav{i}/phase") for i in range(2)]
    with running(*vehicles):
        bench.start("world_node", scenario=scenario)
        monitor = bench.start("monitor_node", scenario=scenario, out="o")
        for uav in ("uav0", "uav1"):
            for node in ("flight_node", "source_tracking_node"):
                bench.start(node, uav, scenario=scenario)
        vehicles[1].battery = 20
        bench.wait_for(lambda: "uav1/flight_node: vehicle: its battery is at 20%" in doctor(cli))
        assert "battery" in call(bench, "/uav1/start").message
        vehicles[1].battery = 90
        bench.wait_for(lambda: "PROBLEM" not in doctor(cli))
        assert not any(vehicle.armed or vehicle.setpoints for vehicle in vehicles)

        assert cli("swarm", "start", scenario, "--set", "fleet.max_speed=3")[0] == 2
        assert cli("swarm", "start", scenario)[0] == 0
        bench.wait_for(lambda: monitor.poll() is not None)
        assert monitor.returncode == 0, monitor.stdout.read()
    for vehicle, launch, heard in zip(vehicles, launches, phases, strict=True):
        assert vehicle.modes == [vehicle.MANUAL, vehicle.GUIDED, vehicle.LAND]
        assert vehicle.place == pytest.approx([*launch, 0], abs=0.5) and not vehicle.armed
        assert {"takeoff", "mission", "return", "land"} <= {message.data for message in heard}
    tracks = [np.array(vehicle.track)[:, 1:3] for vehicle in vehicles]
    assert np.hypot(*(tracks[0] - tracks[1]).T).min() >= 2
    assert np.hypot(*(np.vstack(tracks) - [3, 5]).T).min() < 1.5
    for track, agent in zip(tracks, summary_in("o")["agents"], strict=True):
        assert np.hypot(*(track - agent["position"]).T).min() < 0.1


def doctor(cli):
    return cli("doctor", "fleet.yaml", "--live")[1]


def test_between_scans_a_planner_steers_by_the_newest_odometry(bench):
    keys = {"vehicle": "gazebo", "fleet": {"size": 1}, "tracking": {"period": 1000}}
    bench.start("source_tracking_node", "uav0", scenario=fleet_file(keys))
    commands = bench.listen(TwistStamped, "/uav0/cmd_vel")
    phase, odometry, gas = (
        bench.node.create_publisher(kind, f"/uav0/{name}", latched())
        for kind, name in [(String, "phase"), (Odometry, "odom"), (PointCloud2, "gas")]
    )
    phase.publish(String(data="mission"))

    def flies_inwards_from(corner):
        odometry.publish(geometry.odometry("base_link", corner, np.zeros(2), 10**9))
        gas.publish(geometry.gas_cloud(corner[None], np.zeros(1), 10**9))  # a repeat is no scan
        return commands and (geometry.velocity_of(commands[-1]) * (25 - corner) > 0).all()

    for corner in np.array([[0.0, 50.0], [50.0, 0.0]]):
        bench.wait_for(partial(flies_inwards_from, corner))


class Flight:
    """The clock moves on when the flight node has answered, so a busy machine changes nothing."""

    def __init__(self, bench, kind, height=None):
        keys = {"vehicle": kind.__name__.lower(), "site": {"origin": ORIGIN}}
        # The clock does not wait for the planner, so no lapse of time may end the flight.
        keys |= {"tracking": {"steps": 100_000}, "safety": {"land_after": 1e5}}
        keys |= {"network": {"timeout": 1e6}}
        keys |= {"fleet": {"start": [[20, 10]], "altitude": 3}, "field": {"sources": 0}}
        keys |= {"autopilots": ["/fcu"]} if kind is Mavros else {}
        options = {"scenario": fleet_file(keys), "use_sim_time": "true"}
        self.bench, self.vehicle = bench, kind(bench.node, FleetFile("fleet.yaml").scenario)
        self.vehicle.place[2] = height or self.vehicle.place[2]
        bench.start("world_node", **options)
        bench.start("flight_node", "uav0", **options)
        self.planner = bench.start("source_tracking_node", "uav0", **options)
        self._phases, self.odometry = bench.listen(String, "/uav0/phase"), []
        bench.node.create_subscription(Odometry, "/uav0/odom", self.odometry.append, 10)
        self._commands = bench.node.create_publisher(TwistStamped, "/uav0/cmd_vel", latched())
        self.wish = None

    @property
    def phase(self):
        return self._phases[-1].data if self._phases else None

    def tick(self):
        if self.wish is not None:
            command = TwistStamped()
            command.twist.linear = vector(Vector3, self.wish)
            self._commands.publish(command)
        answers = self.vehicle.setpoints
        self.vehicle.step()
        self.bench.wait_for(lambda: self.vehicle.setpoints > answers or self._keeps_up_idly())
        if self.vehicle.setpoints == answers:  # on the ground there may be none to wait for
            self.bench.spin()

    def _keeps_up_idly(self):
        """If the clock ran ahead of the node, its position would be too old to take off."""
        stamp = geometry.stamp_of(self.odometry[-1]) / 1e9 if self.odometry else np.inf
        return self.phase in (None, "idle") and stamp > self.vehicle.now - 4 * TICK

    def run(self, seconds):
        for _ in range(round(seconds / TICK)):
            self.tick()

    def until(self, condition):
        deadline = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < deadline, self.phase
            self.tick()


@pytest.mark.parametrize("kind", [Gazebo, Mavros])
def test_a_vehicle_on_topics_obeys_each_axis_and_stops_when_its_planner_is_killed(bench, kind):
    flight = Flight(bench, kind)
    vehicle = flight.vehicle
    flight.until(lambda: flight.odometry and flight.phase)
    assert parts(flight.odometry[-1].pose.pose.position) == pytest.approx([20, 10, 0], abs=0.06)
    # A take-off that is given up does not begin the mission.
    commands, scans = (
        bench.listen(TwistStamped, "/uav0/cmd_vel"),
        bench.listen(PoseStamped, "/uav0/pose"),
    )
    flight.until(lambda: commands)
    flight.run(0.5)
    assert call(bench, "/swarm/start").success
    flight.until(lambda: flight.phase == "takeoff")
    assert call(bench, "/swarm/land").success
    flight.until(lambda: flight.phase == "land")
    flight.until(lambda: flight.phase == "idle")
    assert call(bench, "/swarm/start").success
    flight.until(lambda: vehicle.place[2] > 2)
    assert not scans
    flight.until(lambda: np.hypot(*vehicle.speed[:2]) > 0.95)
    assert vehicle.place[2] == pytest.approx(3, abs=0.3)

    flight.planner.kill()
    flight.planner.wait()
    flight.run(1.3)  # an autopilot is taken to brake at 2 m/s²
    assert np.hypot(*vehicle.speed[:2]) < 0.15 and flight.phase == "hold"

    flight.wish = np.zeros(3)
    flight.until(lambda: flight.phase == "mission")
    for axis in np.eye(3):
        flight.wish = 0.5 * axis
        flight.run(3)
        assert vehicle.speed == pytest.approx(0.5 * axis, abs=0.06)
        assert parts(flight.odometry[-1].twist.twist.linear) == pytest.approx(0.5 * axis, abs=0.06)

    flight.wish = np.array([1.0, 0, 0])
    for stop, resume in [
        (lambda: call(bench, "/swarm/hold"), lambda: call(bench, "/uav0/start")),
        (
            lambda: vars(vehicle).update(is_located=False),
            lambda: vars(vehicle).update(is_located=True),
        ),
    ]:
        flight.until(lambda: vehicle.speed[0] > 0.95)
        stop()
        flight.run(2)
        assert abs(vehicle.speed[0]) < 0.15 and flight.phase == "hold"
        resume()

    if kind is Mavros:
        vehicle.battery = 0.2
    else:
        assert call(bench, "/swarm/land").success
    flight.until(lambda: flight.phase == "idle")
    assert vehicle.place[2] == 0
    assert (np.hypot(*(vehicle.place[:2] - [20, 10])) < 0.5) == (kind is Mavros)


def test_a_node_that_is_restarted_at_a_low_height_keeps_gazebos_motors_on(bench):
    flight = Flight(bench, Gazebo, height=1.4)
    flight.until(lambda: flight.phase == "hold")
    flight.run(2)
    assert flight.vehicle.place[2] == pytest.approx(1.4, abs=0.05)
    assert call(bench, "/swarm/land").success
    flight.until(lambda: flight.phase == "idle")
    assert flight.vehicle.place[2] == 0 and flight.vehicle.fastest_descent < 1
