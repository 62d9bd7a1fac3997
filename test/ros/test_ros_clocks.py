"""Real nodes whose sensors' clocks differ, and which average topics of the user's own."""

import json
import signal
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("rclpy")

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import PointCloud2, Temperature
from std_msgs.msg import Float32MultiArray, Float64MultiArray, String

from dist_opt_ros.ros import geometry
from dist_opt_ros.ros.codec import decode, encode

pytestmark = pytest.mark.ros


def fleet_file(text):
    Path("fleet.yaml").write_text(text)
    return "fleet.yaml"


def health(bench):
    latest = {}

    def take(message):
        latest.update({status.name: status.message for status in message.status})

    bench.node.create_subscription(DiagnosticArray, "/diagnostics", take, 50)
    return latest


def stamped(kind, seconds, **fields):
    return kind(header=geometry.header(round(seconds * 1e9)), **fields)


def pairs(messages):
    return np.reshape([number for message in messages for number in message.data], (-1, 2))


def log_of(process):
    process.send_signal(signal.SIGINT)
    return process.communicate()[0]


def wait_for_mean(bench, fused, mean, own_clocks):
    """Until each UAV has given it for ten samples in a row, at a recent time of its own clock."""

    def has_it(messages, own_clock):
        times, values = pairs(messages)[-10:].T
        is_right = len(values) == 10 and values == pytest.approx([mean] * 10)
        return is_right and abs(times[-1] - own_clock()) < 10

    for messages in fused:
        messages.clear()
    bench.wait_for(lambda: all(map(has_it, fused, own_clocks)))


@pytest.mark.parametrize("mode", ["async", "lockstep"])
def test_the_mean_of_10_20_and_30_is_20_whatever_the_clocks(bench, mode):
    scenario = fleet_file(
        f"network: {{mode: {mode}}}\nfusion: {{method: average, window: 1}}\n"
        "signal: {rate: 10, samples: 100000}"
    )
    nodes = [bench.start("data_fusion_node", f"uav{uav}", scenario=scenario) for uav in range(3)]
    fused = [bench.listen(Float64MultiArray, f"/uav{uav}/fused") for uav in range(3)]
    sensors = bench.node.create_publisher
    sensors = [sensors(Float64MultiArray, f"/uav{uav}/reading", 10) for uav in range(3)]
    offsets, values, latest = [0.0, 30.0, None], [10.0, 20.0, 30.0], health(bench)
    own_clocks = [lambda uav=uav: time.time() + (offsets[uav] or 0) for uav in range(3)]

    def sense():
        for sensor, offset, value in zip(sensors, offsets, values, strict=True):
            stamp = 0.0 if offset is None else time.time() + offset
            sensor.publish(Float64MultiArray(data=[stamp, value]))

    bench.wait_for(lambda: all(sensor.get_subscription_count() for sensor in sensors))
    bench.node.create_timer(0.1, sense)
    wait_for_mean(bench, fused, 20, own_clocks)
    offsets[0], values[0] = 500 - time.time(), 40.0  # back to the time since a boot
    wait_for_mean(bench, fused, 30, own_clocks)
    if mode == "async":
        bench.wait_for(lambda: "s ahead of uav0" in latest.get("uav1/data_fusion_node: clock", ""))
        assert "clock jumped by -" in log_of(nodes[0])
    assert "stamps are 0" in log_of(nodes[2])


def test_in_lockstep_sensors_that_begin_apart_are_lined_up(bench):
    scenario = fleet_file("fleet: {size: 2}\nfusion: {method: average, window: 5}")
    fused, latest = bench.listen(Float64MultiArray, "/uav0/fused"), health(bench)
    sensors = [bench.node.create_publisher(Float64MultiArray, f"/uav{u}/reading", 99) for u in "01"]
    for uav in range(2):
        bench.start("data_fusion_node", f"uav{uav}", scenario=scenario)
    bench.wait_for(lambda: len(latest) > 5 and all(s.get_subscription_count() for s in sensors))
    began = time.time()

    def sense():
        """Each reads the true time. The second begins 4 s late, and its clock is 30 s ahead."""
        now = time.time()
        for uav, sensor in enumerate(sensors[: 1 + (now > began + 4)]):
            sensor.publish(Float64MultiArray(data=[now + 30 * uav, now]))

    bench.node.create_timer(0.05, sense)
    bench.wait_for(lambda: len(fused) > 3)
    stamps, values = pairs(fused).T
    assert np.abs(values - stamps).max() < 1  # by their order alone, it would be 2


def forge(bench, topic, clock):
    """Sends the next message of `topic` once more, with another count of rounds."""
    publisher, heard = bench.node.create_publisher(Float64MultiArray, topic, 1), []
    bench.node.create_subscription(Float64MultiArray, topic, heard.append, qos_profile_sensor_data)
    bench.wait_for(lambda: len(heard) > 5 and publisher.get_subscription_count() > 1)
    packet = decode(heard[-1])
    publisher.publish(encode(replace(packet, arrays=packet.arrays | {"clock": np.array(clock)})))


def test_one_wild_round_ends_no_mission_and_a_late_uav_catches_up(bench):
    scenario = fleet_file(
        "fleet: {size: 2}\nnetwork: {mode: async}\narea: {width: 10, height: 10}\n"
        "tracking: {steps: 90000, period: 0.1}\nproblem: {values: [1, 3]}"
    )
    results = bench.listen(String, "/uav0/tracking/result")
    poses, newest = bench.listen(PoseStamped, "/uav0/pose"), {}
    for uav in range(2):
        for task in ("tracking", "optimization"):
            bench.node.create_subscription(
                Float64MultiArray,
                f"/uav{uav}/{task}/state",
                lambda message, key=(uav, task): newest.update({key: decode(message)}),
                qos_profile_sensor_data,
            )
    odometry, gas = (
        [bench.node.create_publisher(kind, f"/uav{uav}/{name}", 10) for uav in range(2)]
        for kind, name in [(Odometry, "odom"), (PointCloud2, "gas")]
    )

    def sense():
        for uav in range(2):
            stamp, here = time.time_ns() + 30 * 10**9 * uav, np.full(2, 2.0 + 5 * uav)
            odometry[uav].publish(geometry.odometry("base_link", here, 0 * here, stamp))
            gas[uav].publish(geometry.gas_cloud(here[None], np.ones(1), stamp))

    def count(uav, task="tracking"):
        return int(newest[uav, task].arrays["clock"]) if (uav, task) in newest else -1

    bench.node.create_timer(0.1, sense)
    first = bench.start("onboard_nodes", "uav0", scenario=scenario)
    bench.wait_for(lambda: count(0) > 30)
    bench.start("onboard_nodes", "uav1", scenario=scenario)
    bench.wait_for(lambda: count(1) > 30 and count(1) > newest[1, "tracking"].round + 25)
    for task in ("tracking", "optimization"):
        forge(bench, f"/uav1/{task}/state", 89_999.0)
    scans = len(poses)
    bench.wait_for(lambda: results or len(poses) > scans + 15)
    assert not results and max(count(0), count(0, "optimization")) < 50_000
    assert "Ignored one message that claimed round 89999" in log_of(first)


def test_a_topic_is_averaged_with_no_further_settings(bench):
    scenario, latest = fleet_file("fusion: {topic: sensor/temp}"), health(bench)
    nodes = [bench.start("data_fusion_node", f"uav{uav}", scenario=scenario) for uav in range(3)]
    fused = [bench.listen(Float64MultiArray, f"/uav{uav}/fused") for uav in range(3)]
    results, values = bench.listen(String, "/uav0/fusion/result"), [10.0, 20.0, 30.0]
    own_clocks = [time.time, lambda: time.time() + 30, time.time]
    for uav, rate in enumerate([1, 200, 10]):
        sensor = bench.node.create_publisher(Temperature, f"/uav{uav}/sensor/temp", 10)

        def sense(uav=uav, sensor=sensor):
            stamp = 0 if uav == 2 else own_clocks[uav]()
            if values[uav] is not None:
                sensor.publish(stamped(Temperature, stamp, temperature=values[uav], variance=7.0))

        bench.node.create_timer(1 / rate, sense)
    wait_for_mean(bench, fused, 20, own_clocks)
    values[0] = float("nan")
    wait_for_mean(bench, fused, 25, own_clocks)
    values[:2] = 10.0, None
    wait_for_mean(bench, fused, 20, own_clocks)
    bench.wait_for(lambda: latest.get("uav0/data_fusion_node: mean", "").endswith("NaN: uav1."))
    nodes[2].kill()
    wait_for_mean(bench, fused[:2], 10, [time.time, own_clocks[1]])
    bench.wait_for(lambda: json.loads(results[-1].data)["members"] == [0])


def test_each_uav_may_have_its_own_topic_and_a_shared_one_is_not_mixed(bench):
    scenario = fleet_file("fusion: {topic: [/a/air, /b/air], field: 'data[1]'}")
    fused, latest = bench.listen(Float64MultiArray, "/uav0/fused"), health(bench)
    sensors = [bench.node.create_publisher(Float32MultiArray, f"/{x}/air", 10) for x in "ab"]
    for uav in range(2):
        bench.start("data_fusion_node", f"uav{uav}", scenario=scenario)

    def sense():
        for value, sensor in enumerate(sensors):
            sensor.publish(Float32MultiArray(data=[99.0, 1.0 + value]))

    bench.node.create_timer(0.05, sense)
    wait_for_mean(bench, [fused], 1.5, [time.time])
    sensors.append(bench.node.create_publisher(Float32MultiArray, "/b/air", 10))
    wait_for_mean(bench, [fused], 1, [time.time])
    bench.wait_for(lambda: "2 publishers" in latest.get("uav1/data_fusion_node: sensor", ""))


def test_a_field_that_the_topic_lacks_ends_the_node_with_those_that_it_has(bench):
    bench.node.create_publisher(TwistStamped, "/wind", 1)
    scenario = fleet_file("fleet: {size: 1}\nfusion: {topic: /wind, field: twist.linear.w}")
    node = bench.start("data_fusion_node", "uav0", scenario=scenario)
    bench.wait_for(lambda: node.poll() is not None)
    assert node.returncode == 2
    said = node.stdout.read()
    assert "/wind: geometry_msgs/msg/TwistStamped has no field twist.linear.w" in said
    assert "twist.linear.x, twist.linear.y" in said
