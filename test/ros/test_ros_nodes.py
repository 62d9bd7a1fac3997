"""The nodes as an engineer starts them: one by one, with no monitor, on topics of their own."""

import signal
import time
from pathlib import Path

import numpy as np
import pytest
from helpers import summary_in, wait_for

pytest.importorskip("rclpy")

from geometry_msgs.msg import PoseArray, PoseStamped, TwistStamped
from nav_msgs.msg import OccupancyGrid, Odometry
from nav_msgs.msg import Path as PathMessage
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Float64MultiArray
from visualization_msgs.msg import MarkerArray

from dist_opt_ros.files.yaml_text import parse
from dist_opt_ros.ros import codec, geometry
from dist_opt_ros.ros.fleet_node import latched
from dist_opt_ros.scenario.shipped import CONFIG

pytestmark = pytest.mark.ros


def fleet_file(text):
    Path("fleet.yaml").write_text(text)
    return "fleet.yaml"


def test_uav_nodes_need_no_monitor_start_in_any_order_and_hear_only_neighbours(bench):
    scenario = fleet_file("problem: {values: [1, 2, 9]}\nnetwork: {graph: line}")
    estimates = [bench.listen(Float64MultiArray, f"/uav{i}/estimate") for i in range(3)]
    for uav in (2, 0, 1):
        bench.start("uav_node", f"uav{uav}", scenario=scenario)
        bench.wait_for(lambda uav=uav: estimates[uav])
    bench.wait_for(lambda: all(abs(own[-1].data[0] - 4) < 1e-7 for own in estimates))

    def heard_by(uav):
        topics = bench.node.get_subscriber_names_and_types_by_node("uav_node", f"/uav{uav}")
        return {topic for topic, _ in topics}

    assert heard_by(0) == heard_by(2) == {"/uav1/optimization/state"}


def test_a_silent_neighbour_is_named(bench):
    scenario = fleet_file("problem: {values: [1, 2]}\nnetwork: {timeout: 0.5}")
    node = bench.start("uav_node", scenario=scenario, uav=0)
    assert node.wait() == 1
    assert "Nothing came from uav1" in node.stdout.read()


def test_a_node_refuses_a_number_outside_the_fleet(bench):
    node = bench.start("uav_node", "uav7", scenario="optimization")
    assert node.wait() == 2
    assert "uav: must be from 0 to 4" in node.stdout.read()


def test_a_tracking_node_flies_any_vehicle_and_halts_it_when_input_stops(bench):
    scenario = fleet_file("fleet: {size: 1}\nsensor: {radius: 0}\ntracking: {period: 0.2}")
    node = bench.start("source_tracking_node", "uav0", scenario=scenario)
    commands = bench.listen(TwistStamped, "/uav0/cmd_vel")
    odometry = bench.node.create_publisher(Odometry, "/uav0/odom", 1)
    gas = bench.node.create_publisher(PointCloud2, "/uav0/gas", 1)
    corner = np.array([0.0, 50.0])

    def answered():
        odometry.publish(geometry.odometry("base_link", corner, np.zeros(2), 10**9))
        gas.publish(geometry.gas_cloud(corner[None], np.zeros(1), 10**9))
        return commands

    east, north = geometry.velocity_of(bench.wait_for(answered)[0])
    assert east > 0 > north
    assert np.hypot(east, north) == pytest.approx(1)
    bench.wait_for(lambda: not geometry.velocity_of(commands[-1]).any())
    node.send_signal(signal.SIGINT)
    assert node.wait() == 0


def test_fusion_nodes_average_readings_from_any_publisher(bench):
    scenario = fleet_file("fleet: {size: 2}\nfusion: {method: average, window: 2}")
    fused = bench.listen(Float64MultiArray, "/uav1/fused")
    sensors = []
    for uav in ("uav0", "uav1"):
        bench.start("data_fusion_node", uav, scenario=scenario)
        sensors.append(bench.node.create_publisher(Float64MultiArray, f"/{uav}/reading", 1))

    def answered():
        sensors[0].publish(Float64MultiArray(data=[0.0, 1.0, 0.5, 2.0]))
        sensors[1].publish(Float64MultiArray(data=[0.0, 3.0, 0.5, np.nan]))
        return fused

    assert list(bench.wait_for(answered)[0].data) == pytest.approx([0, 2, 0.5, 2])


def test_the_topics_of_the_rviz_config_show_the_flight(bench):
    scenario = fleet_file(
        "fleet: {size: 2}\ntracking: {steps: 100}\narea: {width: 40, height: 20}\n"
        "field: {sources: [{east: 30, north: 8}], drift: 0}"
    )
    kinds = {"/swarm/uavs": MarkerArray, "/swarm/links": MarkerArray, "/swarm/sources": MarkerArray}
    kinds |= {"/uav0/belief": OccupancyGrid, "/uav0/sources": PoseArray}
    kinds |= {"/uav1/pose": PoseStamped, "/uav1/path": PathMessage}
    config = parse((CONFIG / "swarm.rviz").read_text(), "")["Visualization Manager"]
    assert {shown["Topic"]["Value"] for shown in config["Displays"] if "Topic" in shown} < {*kinds}

    seen = {topic: bench.listen(kind, topic) for topic, kind in kinds.items()}
    bench.start("monitor_node", scenario=scenario, out="o", stay="true")
    bench.start("world_node", scenario=scenario)
    for uav in ("uav0", "uav1"):
        bench.start("source_tracking_node", uav, scenario=scenario)
    bench.wait_for(lambda: Path("o/report.html").exists() and all(seen.values()))
    end = summary_in("o")["agents"][1]["position"]

    def is_at_the_end(point):
        return [point.x, point.y] == end

    bench.wait_for(lambda: is_at_the_end(seen["/uav1/pose"][-1].pose.position))
    bench.wait_for(
        lambda: any(is_at_the_end(p.pose.position) for p in seen["/uav1/path"][-1].poses)
    )
    bench.wait_for(lambda: any(map(is_at_the_end, seen["/swarm/links"][-1].markers[0].points)))
    bench.wait_for(lambda: seen["/uav0/sources"][-1].header.stamp.sec == 99)
    bench.wait_for(lambda: seen["/uav0/belief"][-1].header.stamp.sec == 99)
    (source,), belief = seen["/uav0/sources"][-1].poses, seen["/uav0/belief"][-1]
    assert [source.position.x, source.position.y] == pytest.approx([30, 8], abs=2)
    assert belief.header.frame_id == config["Global Options"]["Fixed Frame"]
    assert divmod(np.argmax(belief.data), belief.info.width) == pytest.approx((8, 30), abs=2)


def test_a_packet_survives_the_wire():
    from rclpy.serialization import deserialize_message, serialize_message

    arrays = {"x": np.arange(6.0).reshape(2, 3), "none": np.zeros((0, 3)), "value": np.array(0.1)}
    wire = serialize_message(codec.encode(codec.Packet(7, 1, 2**47, 9, arrays)))
    packet = codec.decode(deserialize_message(wire, Float64MultiArray))
    assert (packet.start_id, packet.round) == (2**47, 9)
    assert {k: (v.shape, v.tolist()) for k, v in packet.arrays.items()} == {
        k: (v.shape, v.tolist()) for k, v in arrays.items()
    }
    with pytest.raises(codec.BadMessage, match="wrong version"):
        codec.decode(Float64MultiArray(data=[2.0, 0.0, 0.0]))


def test_remembered_layouts_give_the_messages_that_rclpy_reads_and_writes():
    from rclpy.serialization import deserialize_message, serialize_message

    def fields(packet):
        return packet.round, {name: (a.shape, a.tolist()) for name, a in packet.arrays.items()}

    random, wire = np.random.default_rng(0), codec.PacketCodec()
    for round_ in range(60):  # all but the last two layouts make messages of one length
        name, shape = [("a", (2, 3)), ("a", (3, 2)), ("b", (2, 3)), ("a", ()), ("a", (0,))][
            random.integers(5)
        ]
        packet = codec.Packet(7, 1, 5, round_, {name: random.normal(size=shape)})
        written = wire.write(packet)
        assert deserialize_message(written, Float64MultiArray) == codec.encode(packet)
        for message in (written, serialize_message(codec.encode(packet)), written + bytes(4)):
            assert fields(wire.read(message)) == fields(packet)
    with pytest.raises(codec.BadMessage, match="wrong size"):
        wire.read(written[:-9])


@pytest.mark.parametrize("changed", [None, "_wait", "_among"])
def test_the_spinner_serves_every_kind_of_callback(bench, monkeypatch, changed):
    import rclpy
    from std_srvs.srv import Trigger

    from dist_opt_ros.ros.spinning import Spinner

    def gone(*arguments):
        raise AttributeError("this release of rclpy has no such thing")

    if changed:  # before the wait, or after it
        owner = "spinning.Spinner" if changed == "_wait" else "spinning"
        monkeypatch.setattr(f"dist_opt_ros.ros.{owner}.{changed}", gone)
    node, seen = rclpy.create_node("spun", context=bench.node.context), []
    spinner = Spinner([node])

    def spin_until(*expected):
        wait_for(lambda: seen == list(expected), spinner.spin_once)
        seen.clear()

    def tick():
        node.destroy_timer(timer)
        seen.append("timer")

    timer = node.create_timer(0.01, tick)
    spin_until("timer")
    guard = node.create_guard_condition(lambda: seen.append("guard"))
    for _ in range(200):  # across the executor's turns, none is lost or doubled
        guard.trigger()
        time.sleep(0.002)
        spin_until("guard")
    node.create_subscription(Float64MultiArray, "x", lambda m: seen.append(m.data[0]), latched(9))
    publisher = node.create_publisher(Float64MultiArray, "x", latched(9))
    for number in range(9):
        publisher.publish(Float64MultiArray(data=[float(number)]))
    spin_until(*range(9))
    node.create_service(Trigger, "ask", lambda _, __: Trigger.Response(message="answer"))
    client = node.create_client(Trigger, "ask")
    wait_for(client.service_is_ready)
    client.call_async(Trigger.Request()).add_done_callback(
        lambda f: seen.append(f.result().message)
    )
    spin_until("answer")
    assert spinner.keeps_wait_set == (changed is None)
    node.destroy_node()
