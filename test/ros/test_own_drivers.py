"""Real nodes on an integrator's own drivers, judged by where the vehicle truly is."""

import json
import os
import re
import shutil
import signal
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT

pytest.importorskip("rclpy")

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from driver_stand_ins import ORIGIN, TICK, Drone, about_z, header, plume, xyz
from geometry_msgs.msg import Twist, TwistStamped, Vector3
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import NavSatFix
from std_msgs.msg import Float32, Float64MultiArray, String
from std_srvs.srv import Trigger

pytestmark = pytest.mark.ros

LAUNCH, WIDTH, HEIGHT = [24, 14], 30, 20
YEARS = 1.7e9
FLEET = {
    "vehicle": "topics",
    "area": {"width": WIDTH, "height": HEIGHT},
    "fleet": {"start": [LAUNCH], "altitude": 3, "max_speed": 3},
    "safety": {"fence": [[0, 0], [WIDTH, 0], [WIDTH, HEIGHT], [0, HEIGHT]], "land_after": 3},
    "network": {"timeout": 1e6},
    "sensor": {"radius": 0},
    "tracking": {"steps": 100_000},
}
LEAK = [15, 22, 1.0, 4.0]
SURVEY = {
    "area": {"width": 60, "height": 40, "cell": 2},
    "fleet": {"start": [[50, 10]], "altitude": 1.5, "max_speed": 5},
    "safety": {"planner_timeout": 60},  # the clock does not wait for a planner that thinks
    "sensor": {"radius": 0, "noise": 0.02},
    "tracking": {"steps": 200, "period": 0.4},
    "problem": {"kind": "leaks"},
}


class Rig:
    """The clock moves on when the flight node has answered, so a busy machine changes nothing."""

    def __init__(self, bench, keys=None, **options):
        keys = FLEET | (keys or {})
        Path("fleet.yaml").write_text(json.dumps(keys))
        self.bench, self.now, self.wish, self.health = bench, 1.0, None, {}
        self.drone = Drone(bench.node, keys["fleet"]["start"][0], **options)
        self._clock = bench.node.create_publisher(Clock, "/clock", 10)
        self._phases = bench.listen(String, "/uav0/phase")
        self._wishes = bench.node.create_publisher(TwistStamped, "/uav0/flight/cmd_vel", 1)
        bench.node.create_subscription(DiagnosticArray, "/diagnostics", self._on_health, 100)
        self.is_answered = False

    def start(self, executable):
        return self.bench.start(executable, "uav0", scenario="fleet.yaml", use_sim_time="true")

    @property
    def phase(self):
        return self._phases[-1].data if self._phases else None

    def complains(self, words):
        return any(words in text for text in self.health.values())

    def tick(self):
        if self.wish is not None:
            self._wishes.publish(TwistStamped(twist=Twist(linear=xyz(Vector3, self.wish))))
        self.now, answers = round(self.now + TICK, 6), self.drone.commands
        self.drone.step(self.now)
        self._clock.publish(Clock(clock=header("", self.now).stamp))
        self.bench.spin()
        if self.is_answered:
            self.bench.wait_for(lambda: self.drone.commands > answers)

    def run(self, seconds):
        for _ in range(round(seconds / TICK)):
            self.tick()

    def until(self, condition):
        deadline = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < deadline, (self.phase, self.health, self.drone.place)
            self.tick()

    def connect(self):
        """Until a flight node answers every tick."""
        self.is_answered, answers = False, self.drone.commands
        self.until(lambda: self.drone.commands > answers + 2)
        self.is_answered = True

    def call(self, order):
        client = self.bench.node.create_client(Trigger, f"/uav0/{order}")
        self.bench.wait_for(client.service_is_ready)
        answer = client.call_async(Trigger.Request())
        self.bench.wait_for(answer.done)
        self.bench.node.destroy_client(client)
        return answer.result()

    def take_off(self):
        self.connect()
        self.until(lambda: self.call("start").success)
        self.until(lambda: self.phase == "mission")

    def stayed_inside(self):
        track = np.array(self.drone.track)[:, :2]
        return (track > 0).all() and (track < [WIDTH, HEIGHT]).all()

    def _on_health(self, message):
        for status in message.status:
            self.health[status.name] = status.message * (status.level != DiagnosticStatus.OK)


def flying(bench, keys=None, **options):
    rig = Rig(bench, keys, **options)
    rig.node, rig.wish = rig.start("flight_node"), [0, 0, 0]
    rig.take_off()
    return rig


TURNED = {"drivers": {"frames": [{"name": "world", "fixed_to": "launch", "yaw": 120}]}}
GLOBAL = {"site": {"origin": ORIGIN}}


@pytest.mark.parametrize(
    ("keys", "options"),
    [
        ({}, {"command_type": Twist, "command_axes": "body"}),
        (TURNED, {"frame": "world", "frame_yaw": 120, "twist": None}),
        ({"drivers": {"cmd_vel_frame": "heading"}}, {"command_axes": "heading", "twist": "parent"}),
        (GLOBAL, {"position_type": NavSatFix}),
    ],
    ids=["body twist", "turned frame", "level body", "gps"],
)
def test_the_fence_holds_also_after_a_restart_in_flight(bench, keys, options):
    rig = flying(bench, keys, **options)
    drone, rig.wish = rig.drone, [-3, 0, 0]
    drone.clocks["odom"] = lambda now: now + YEARS - 30 * (now // 4)
    rig.run(3)
    assert drone.speed == pytest.approx([-3, 0, 0], abs=0.6)
    rig.wish = [0, 3, 0]
    rig.run(6)
    assert rig.stayed_inside() and drone.place[1] > HEIGHT - 2 and rig.phase == "mission"
    assert rig.complains("twist disagrees") == (drone.twist == "parent")

    rig.node.kill()
    assert "must stop it by itself" in rig.node.communicate()[0]
    drone.command, rig.wish = np.zeros(3), [0, 0, 0]
    places = []
    bench.node.create_subscription(Odometry, "/uav0/flight/odom", places.append, 1)
    rig.start("flight_node")
    rig.connect()
    rig.until(lambda: places)
    told = places[-1].pose.pose.position
    assert [told.x, told.y, told.z] == pytest.approx(drone.place, abs=0.3)
    assert rig.call("land").success
    rig.until(lambda: drone.place[2] == 0 and rig.phase == "idle")
    assert rig.stayed_inside()


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (lambda drone: setattr(drone, "is_stalled", True), "repeats an old position"),
        (lambda drone: setattr(drone, "zero", drone.place), "jumped by"),
        (lambda drone: setattr(drone, "command_axes", "heading"), "cmd_vel_frame"),
    ],
    ids=["stall", "reset", "wrong axes"],
)
def test_a_driver_that_fails_in_flight_is_named_and_its_vehicle_landed(bench, fault, cause):
    rig = flying(bench, spin=0.0)
    rig.wish = [-2, -1, 0]
    rig.run(3)
    fault(rig.drone)
    rig.run(20)
    assert rig.drone.place[2] == 0 and rig.stayed_inside()
    rig.until(lambda: rig.complains(cause))


def test_what_cannot_be_converted_keeps_the_vehicle_on_the_ground(bench):
    rig = Rig(bench)
    rig.start("flight_node")
    rig.connect()
    for frame, zero, cause in [
        ("odom_ned", [*LAUNCH, 0], "'odom_ned' has north-east-down"),
        ("world", [*LAUNCH, 0], "'world' is unknown"),
        ("map", [*LAUNCH, 0], "reads zero"),
        ("odom", [0, 0, 0], "from its zero"),
        ("odom", [*LAUNCH, 400], "must be 0 on the ground"),
    ]:
        rig.drone.frame, rig.drone.zero = frame, zero
        rig.until(lambda cause=cause: rig.complains(cause))
        answer = rig.call("start")
        assert not answer.success and cause in answer.message
    rig.drone.zero, rig.drone.yaw = [*LAUNCH, 0], 0.0
    rig.until(lambda: rig.complains("Unless the vehicle faces east"))
    rig.until(lambda: rig.call("start").success)


def by_hand(rig):
    rig.start("flight_node")
    return rig.start("onboard_nodes").pid


def by_launch(rig):
    pytest.importorskip("launch_ros")
    prefix = Path("install").absolute()
    for folder in ("share/ament_index/resource_index/packages", "lib/dist_opt_ros"):
        (prefix / folder).mkdir(parents=True)
    (prefix / "share/ament_index/resource_index/packages/dist_opt_ros").touch()
    for name in ("flight_node", "onboard_nodes"):
        code = f"from dist_opt_ros.ros.executables import {name}\nexit({name}())"
        (script := prefix / "lib/dist_opt_ros" / name).write_text(f"#!{sys.executable}\n{code}")
        script.chmod(0o755)
    arguments = [f"{name}:=/board/{name}" for name in ("odom", "cmd_vel", "gas", "wind", "battery")]
    launch = rig.bench.process(
        *[shutil.which("ros2"), "launch", ROOT / "launch/uav.launch.py", *arguments],
        *["scenario:=fleet.yaml", "uav:=0", "use_sim_time:=true"],
        env=os.environ | {"AMENT_PREFIX_PATH": f"{prefix}:{os.environ['AMENT_PREFIX_PATH']}"},
    )
    started = (re.search(r"onboard_nodes.*started with pid \[(\d+)", x) for x in launch.stdout)
    return int(next(filter(None, started))[1])


WAYS = pytest.mark.parametrize(("start", "prefix"), [(by_hand, "/uav0/"), (by_launch, "/board/")])


@WAYS
def test_only_the_flight_node_reaches_the_driver_and_it_lands_without_a_planner(
    bench, start, prefix
):
    rig = Rig(bench, {"safety": FLEET["safety"] | {"planner_timeout": 5}}, prefix=prefix)
    planner = start(rig)
    rig.connect()
    rig.until(lambda: rig.health.get("uav0/flight_node: planner") == "")
    senders = bench.node.get_publishers_info_by_topic(f"{prefix}cmd_vel")
    assert [sender.node_name for sender in senders] == ["flight_node"]
    rig.take_off()
    rig.until(lambda: np.hypot(*rig.drone.speed[:2]) > 1)
    os.kill(planner, signal.SIGKILL)
    rig.wish = [3, 0, 0]
    rig.until(lambda: rig.drone.place[0] > WIDTH - 2)
    rig.run(3)
    rig.wish = None
    rig.until(lambda: rig.phase == "idle")
    assert rig.drone.place[2] == 0 and rig.stayed_inside()


def survey(rig, samples):
    """Flies it, with sensors on three clocks, of which two jump."""
    rig.drone.clocks["gas"] = lambda now: 0
    rig.drone.clocks["wind"] = lambda now: now + 500 - 30 * (now // 40)
    rig.drone.clocks["odom"] = lambda now: now + YEARS * (now > 30)
    leaks = rig.bench.listen(Float64MultiArray, "/uav0/leaks")
    while not samples or samples[-1].data[0] + 1 < SURVEY["tracking"]["steps"]:
        count = len(samples)
        rig.run(0.4)
        rig.until(lambda count=count: len(samples) > count or rig.bench.spin())
    rig.bench.wait_for(lambda: leaks)
    return np.reshape(leaks[-1].data, (-1, 5))


@WAYS
def test_a_turning_vehicle_weighs_a_leak_with_sensors_in_their_own_frames(bench, start, prefix):
    mount = {"frames": [{"name": "anemometer", "fixed_to": "body", "yaw": 90}]}
    rig = Rig(bench, SURVEY | {"drivers": mount}, prefix=prefix, leaks=[LEAK], mount_yaw=90)
    samples = bench.listen(Float64MultiArray, "/uav0/samples")
    start(rig)
    rig.connect()
    rig.until(lambda: rig.health.get("uav0/flight_node: planner") == "")
    rig.take_off()
    leaks = survey(rig, samples)
    rows = np.array([sample.data for sample in samples])
    assert np.nanmedian(np.abs(rows[:, 6:] - rig.drone.wind[:2])) < 0.25
    gas = np.array([plume(place, LEAK, rig.drone.wind) for place in rows[:, 2:5]])
    assert np.abs(rows[:, 5] - 2 - gas).sum() < 0.25 * gas.sum()
    # A steady wind shows little of how far upwind a leak is, also when it is given in `map`.
    along, across = about_z(-np.arctan2(0.5, 3))[:2, :2] @ (leaks[0, :2] - LEAK[:2])
    assert abs(along) < 12 and abs(across) < 2
    assert leaks[:, 2].sum() == pytest.approx(LEAK[3], rel=0.35)


def test_without_a_flight_node_inputs_are_converted_and_the_lack_of_a_fence_is_told(bench):
    keys = SURVEY | GLOBAL | {"vehicle": "kinematic", "sensor": {"radius": 0, "topic": "ppm"}}
    keys["network"] = {"graph": "range"}  # then each node of the process takes the position
    rig = Rig(bench, keys, position_type=NavSatFix, gas_type=Float32)
    rig.drone.place[2], rig.drone.clocks["odom"] = 1.5, lambda now: 0
    samples, node = bench.listen(Float64MultiArray, "/uav0/samples"), rig.start("onboard_nodes")
    rig.until(lambda: len(samples) > 10 and rig.complains("set vehicle: topics"))
    rig.until(lambda: rig.complains("'anemometer' turns with the vehicle"))
    *_, east, north, _, ppm, wind, _ = samples[-1].data
    assert np.hypot(*(np.array(rig.drone.track)[:, :2] - [east, north]).T).min() < 0.1
    assert np.hypot(east - 50, north - 10) > 1
    assert ppm == pytest.approx(2, abs=0.1) and np.isnan(wind)
    inputs = [f"uav0/{name}: input /uav0/odom" for name in ("uav_node", "source_tracking_node")]
    rig.until(lambda: [rig.health.get(name) for name in inputs] == ["", ""])
    node.send_signal(signal.SIGINT)
    output = node.communicate()[0]
    assert "NO FENCE" in output and "/uav0/wind: the frame 'anemometer'" in output
