"""A multicopter whose flight_node is killed, on the real Gazebo."""

import json
from pathlib import Path

import numpy as np
import pytest

pytestmark = pytest.mark.gazebo

SPEED, ALTITUDE = 3.0, 4.0
ROOF = 2.0
SHED = {"name": "shed", "corners": [[10, 5], [40, 5], [40, 18], [30, 13], [10, 13]], "height": ROOF}
KEYS = {
    "vehicle": "gazebo",
    "area": {"width": 400, "height": 20, "cell": 4},
    "fleet": {"start": [[5, 10]], "max_speed": SPEED, "altitude": ALTITUDE},
    "field": {"sources": 0},
    "safety": {"land_after": 1e5},
    "tracking": {"steps": 10_000},
}


class Flight:
    """`track` holds the true time, east, north and height."""

    def __init__(self, bench):
        from geometry_msgs.msg import Twist
        from nav_msgs.msg import Odometry
        from std_msgs.msg import Bool

        self.bench, self.track, self.motors = bench, [], []
        bench.node.create_subscription(Odometry, "/uav0/gazebo/odom", self._note, 1)
        bench.node.create_subscription(Bool, "/uav0/gazebo/enable", self.motors.append, 1)
        self._twist = bench.node.create_publisher(Twist, "/uav0/gazebo/twist", 1)
        bench.start("world_node", scenario="fleet.yaml", use_sim_time="true")
        bench.wait_for(lambda: len(self.track) > 9 and self._twist.get_subscription_count() == 2)

    def _note(self, message):
        stamp, at = message.header.stamp, message.pose.pose.position
        self.track.append(np.array([stamp.sec + stamp.nanosec / 1e9, at.x, at.y, at.z]))

    @property
    def velocity(self):
        change = self.track[-1] - self.track[-5]
        return change[1:] / change[0]

    def pilot_until(self, condition, east=0.0, up=0.0):
        from geometry_msgs.msg import Twist, Vector3

        twist = Twist(linear=Vector3(y=-east, z=up))  # it faces north
        self.bench.wait_for(lambda: self._twist.publish(twist) or condition())


@pytest.fixture
def flight(bench, gazebo, request):
    Path("fleet.yaml").write_text(json.dumps(KEYS | getattr(request, "param", {})))
    with gazebo("fleet.yaml", speed=2):
        yield Flight(bench)


def test_a_vehicle_whose_flight_node_is_killed_stops_and_lands(bench, flight):
    from geometry_msgs.msg import TwistStamped
    from std_srvs.srv import Trigger

    node = bench.start("flight_node", "uav0", scenario="fleet.yaml", use_sim_time="true")
    wishes, wish = bench.node.create_publisher(TwistStamped, "/uav0/cmd_vel", 1), TwistStamped()
    wish.twist.linear.x = SPEED
    start = bench.node.create_client(Trigger, "/uav0/start")

    def is_started():
        answer = start.call_async(Trigger.Request())
        bench.wait_for(answer.done)
        return answer.result().success

    bench.wait_for(lambda: start.service_is_ready() and is_started())
    bench.wait_for(lambda: wishes.publish(wish) or flight.velocity[0] > 0.9 * SPEED)
    node.kill()
    node.wait()
    killed_at = flight.track[-1]
    bench.wait_for(lambda: flight.track[-1][1] > 100 or flight.track[-1][3] < 0.1)
    bench.wait_for(lambda: flight.track[-1][1] > 100 or not flight.motors[-1].data)
    after = np.array([point for point in flight.track if point[0] >= killed_at[0]])
    assert 0.4 * SPEED < after[-1, 1] - killed_at[1] < 2.5 * SPEED
    # It descends only once it stands, and gently.
    lower = after[after[:, 3] < killed_at[3] - 1]
    assert np.ptp(lower[:, 1]) < 0.5 and lower[-1, 0] - lower[0, 0] > lower[0, 3]


@pytest.mark.parametrize("flight", [{"site": {"obstacles": [SHED]}}], indirect=True, ids=["shed"])
def test_a_pilot_that_returns_takes_over_at_once_and_a_roof_is_landed_on(bench, flight):
    flight.pilot_until(lambda: flight.track[-1][3] > 8, up=2.0)
    bench.wait_for(lambda: flight.velocity[2] < -0.6)
    flight.pilot_until(lambda: flight.velocity[0] > 1.9 and abs(flight.velocity[2]) < 0.4, east=2.0)
    assert flight.track[-1][3] > 4 and not flight.motors
    flight.pilot_until(lambda: flight.track[-1][1] > 12, east=2.0)
    bench.wait_for(lambda: flight.motors)
    assert flight.track[-1][3] == pytest.approx(ROOF, abs=0.1)
