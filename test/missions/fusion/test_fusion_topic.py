"""`fusion.topic`: its keys, and finding its number in real message types."""

from pathlib import Path

import pytest

from dist_opt_ros import InputError, run
from dist_opt_ros.scenario.loading import FleetFile, dump


def test_a_topic_implies_the_rest_and_a_stored_scenario_says_the_same():
    scenario = FleetFile({"fusion": {"topic": ["a", "/b/c"]}}).preflight()
    assert (scenario.fusion.method, scenario.asynchronous, scenario.fleet.size) == (
        "average",
        True,
        2,
    )
    Path("stored.yaml").write_text(dump(scenario))
    assert FleetFile("stored.yaml").scenario == scenario


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"fusion.topic": "a b"}, "no topic's name"),
        ({"fusion.topic": ""}, "no topic's name"),
        ({"fusion.topic": ["a", "b"], "fleet.size": 3}, "one per UAV"),
        ({"fusion.topic": None, "fusion.field": "x"}, "needs fusion.topic"),
        ({"fusion.field": "data[-1]"}, "no field's name"),
        ({"fusion.data": "a.csv"}, "fusion.data: has no meaning"),
        ({"fusion.window": 5}, "fusion.window: has no meaning"),
        ({"fusion.method": "calibration"}, "plain average"),
        ({"network.mode": "lockstep"}, "needs async"),
    ],
)
def test_keys_that_do_not_go_with_a_topic_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        FleetFile({"fusion": {"topic": "temp"}}, keys)


def test_a_simulation_makes_up_no_readings():
    with pytest.raises(InputError, match=r"fusion\.topic: is read from your own drivers"):
        run({"fusion": {"topic": "temp"}, "problem": {"values": [1, 2]}})


@pytest.mark.ros
@pytest.mark.parametrize(
    ("kind", "path", "found"),
    [
        ("std_msgs/msg/Float32", None, "data"),
        ("std_msgs/msg/UInt8", None, "data"),
        ("sensor_msgs/msg/Temperature", None, "temperature"),
        ("sensor_msgs/msg/FluidPressure", None, "fluid_pressure"),
        ("sensor_msgs/msg/Range", None, "range"),
        ("nav_msgs/msg/Odometry", "pose.covariance[35]", "pose.covariance[35]"),
        ("nav_msgs/msg/Path", "poses[2].pose.position.z", "poses[2].pose.position.z"),
    ],
)
def test_the_number_is_found(kind, path, found):
    from dist_opt_ros.ros.fields import NumberField

    assert NumberField(kind, path).path == found


@pytest.mark.ros
def test_a_number_is_read_through_arrays_with_its_stamp():
    from geometry_msgs.msg import Point, Pose, PoseArray

    from dist_opt_ros.ros.codec import BadMessage
    from dist_opt_ros.ros.fields import NumberField

    number, message = NumberField("geometry_msgs/msg/PoseArray", "poses[1].position.y"), PoseArray()
    with pytest.raises(BadMessage, match="poses has 0 entries"):
        number.value(message)
    assert number.stamp(message) is None
    message.poses = [Pose(), Pose(position=Point(y=4.5))]
    message.header.stamp.sec, message.header.stamp.nanosec = 7, 250_000_000
    assert (number.value(message), number.stamp(message)) == (4.5, 7.25)


@pytest.mark.ros
@pytest.mark.parametrize(
    ("kind", "path", "message"),
    [
        ("sensor_msgs/msg/Temperature", "temp", "no field temp.*: temperature, variance"),
        ("sensor_msgs/msg/Temperature", "temperature.x", "no field temperature.x"),
        ("sensor_msgs/msg/Temperature", "temperature[0]", "no array"),
        ("sensor_msgs/msg/Temperature", "header.frame_id", "a string and no number"),
        ("geometry_msgs/msg/Vector3Stamped", None, "no one obvious.*vector.x, vector.y, vector.z"),
        ("geometry_msgs/msg/Vector3Stamped", "vector", "Vector3 and no number"),
        ("std_msgs/msg/Float64MultiArray", None, r"no one obvious.*data\[N\]"),
        ("std_msgs/msg/Float64MultiArray", "data", r"such as data\[0\]"),
        ("sensor_msgs/msg/Imu", "orientation_covariance[9]", "has 9 entries"),
        ("std_msgs/msg/String", None, "holds no numbers, only: data"),
        ("std_msgs/msg/Bool", "data", "boolean and no number"),
        ("acme_msgs/msg/Gas", None, "acme_msgs/msg/Gas cannot be imported.*Source"),
    ],
)
def test_what_is_no_number_is_refused_by_name(kind, path, message):
    from dist_opt_ros.ros.fields import NumberField

    with pytest.raises(InputError, match=message):
        NumberField(kind, path)
