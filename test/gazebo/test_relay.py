"""The world and the bridge, on the real Gazebo."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

pytestmark = pytest.mark.gazebo

KEYS = {"vehicle": "gazebo", "fleet": {"start": [[3, 1], [9, 2]]}, "tracking": {}}


def parts(vector):
    return np.array([getattr(vector, axis) for axis in "xyzw" if hasattr(vector, axis)])


def seconds(stamp):
    return stamp.sec + stamp.nanosec / 1e9


def test_each_field_crosses_the_bridge(bench, gazebo):
    from geometry_msgs.msg import Twist, Vector3
    from nav_msgs.msg import Odometry
    from rosgraph_msgs.msg import Clock
    from std_msgs.msg import Bool

    node, parked, track, clock = bench.node, [], [], []
    twist = node.create_publisher(Twist, "/uav1/gazebo/twist", 1)
    enable = node.create_publisher(Bool, "/uav1/gazebo/enable", 1)

    def fly(duration, linear, turn=0.0, is_on=True):
        until = seconds(track[-1].header.stamp) + duration

        def is_over():
            enable.publish(Bool(data=is_on))
            x, y, z = map(float, linear)
            twist.publish(Twist(linear=Vector3(x=x, y=y, z=z), angular=Vector3(z=turn)))
            return seconds(track[-1].header.stamp) > until

        bench.wait_for(is_over)
        return track[-1]

    with gazebo(KEYS, speed=3):
        node.create_subscription(Odometry, "/uav0/gazebo/odom", parked.append, 1)
        node.create_subscription(Odometry, "/uav1/gazebo/odom", track.append, 1)
        node.create_subscription(Clock, "/clock", clock.append, 1000)
        bench.wait_for(lambda: parked and track and clock)
        assert (track[0].header.frame_id, track[0].child_frame_id) == ("map", "uav1/base_link")
        assert parts(track[0].pose.pose.position) == pytest.approx([9, 2, 0.05], abs=0.01)
        bench.wait_for(lambda: fly(1, [0, 0, 1]).pose.pose.position.z > 2)

        # It faces north, so forward is north and left is west.
        first, last = fly(3, [1, 2, 0.5]), fly(2, [1, 2, 0.5])
        moved = parts(last.pose.pose.position) - parts(first.pose.pose.position)
        velocity = moved / (seconds(last.header.stamp) - seconds(first.header.stamp))
        assert velocity == pytest.approx([-2, 1, 0.5], abs=0.2)
        attitude = Rotation.from_quat(parts(last.pose.pose.orientation))
        assert attitude.apply(parts(last.twist.twist.linear)) == pytest.approx(velocity, abs=0.05)
        turning = fly(4, [0, 0, 0], turn=0.4).twist.twist.angular
        assert parts(turning) == pytest.approx([0, 0, 0.4], abs=0.1)
        bench.wait_for(lambda: fly(0.5, [0, 0, 0], is_on=False).pose.pose.position.z < 0.5)

        assert parts(parked[-1].pose.pose.position) == pytest.approx([3, 1, 0.05], abs=0.01)
        bench.wait_for(lambda: seconds(clock[-1].clock) > seconds(last.header.stamp))
        assert np.median(np.diff([seconds(tick.clock) for tick in clock])) == pytest.approx(0.01)
        assert seconds(clock[0].clock) < seconds(first.header.stamp)
