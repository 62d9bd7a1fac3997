"""Gazebo behind its bridge, and MAVROS, as their sources describe them, on a simulated clock."""

from importlib import import_module
from math import exp
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import yaml
from geometry_msgs.msg import Point, Quaternion, TwistStamped, Vector3
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import BatteryState, NavSatFix, NavSatStatus
from stand_ins import LAG, on_the_globe
from std_msgs.msg import Float64

from dist_opt_ros.world.gazebo import RELEASES, write_site

TICK = 0.05


def vector(kind, values):
    return kind(**dict(zip("xyzw", map(float, values), strict=False)))


def parts(message):
    return np.array([message.x, message.y, message.z])


class OnTopics:
    """`place` and `speed` are the truth, east-north-up."""

    LAG = LAG

    def __init__(self, place, clock):
        self.place, self.speed, self.now, self._clock = np.array(place), np.zeros(3), 1.0, clock
        self.wish, self.setpoints, self.is_located = np.zeros(3), 0, True
        self.fastest_descent = 0.0

    def step(self):
        self.now += TICK
        target = self.control()
        self.fastest_descent = max(self.fastest_descent, -self.speed[2])
        self.speed = target + (self.speed - target) * exp(-TICK / self.LAG)
        self.place = self.place + self.speed * TICK
        if self.place[2] <= 0:
            self.place[2], self.speed = 0.0, np.zeros(3)
        if self.is_located:
            self.send_state()
        self._clock.publish(Clock(clock=Time(nanoseconds=round(self.now * 1e9)).to_msg()))

    def take(self, linear):
        self.wish, self.setpoints = parts(linear), self.setpoints + 1


class Gazebo(OnTopics):
    """It knows only the generated files. It flies tilted, and keeps its last twist for good."""

    LAG = 1.5 / 4.5
    """The real one's mass, over its controller's gain."""

    def __init__(self, node, scenario):
        world, bridge = write_site(scenario.flight, [], RELEASES["harmonic"], Path())
        pose = ElementTree.parse(world).findtext("world/model[@name='uav0']/pose").split()
        self._attitude = Rotation.from_euler("ZYX", [float(pose[5]), 0.2, -0.1])
        self.is_enabled, publishers = True, {}
        takers = {
            "/uav0/twist": lambda message: self.take(message.linear),
            "/uav0/enable": lambda message: setattr(self, "is_enabled", message.data),
        }
        for entry in yaml.safe_load(bridge.read_text()):
            package, _, name = entry["ros_type_name"].split("/")
            end = getattr(import_module(f"{package}.msg"), name), entry["ros_topic_name"]
            if entry["direction"] == "GZ_TO_ROS":
                publishers[entry["gz_topic_name"]] = node.create_publisher(*end, 10)
            else:
                node.create_subscription(*end, takers[entry["gz_topic_name"]], 10)
        self._odometry = publishers["/uav0/odom"]
        super().__init__([*map(float, pose[:3])], publishers["/world/site/clock"])

    def control(self):
        return self._attitude.apply(self.wish) if self.is_enabled else np.array([0, 0, -9.0])

    def send_state(self):
        message = Odometry()
        message.pose.pose.position = vector(Point, self.place)
        message.pose.pose.orientation = vector(Quaternion, self._attitude.as_quat())
        message.twist.twist.linear = vector(Vector3, self._attitude.inv().apply(self.speed))
        self._odometry.publish(message)


class Mavros(OnTopics):
    """Best-effort throughout, in front of an autopilot that a person has armed."""

    def __init__(self, node, scenario):
        super().__init__(
            [*scenario.flight.launch_points[0], 0.0], node.create_publisher(Clock, "/clock", 10)
        )
        self.battery, (space,), qos = 0.9, scenario.autopilots, qos_profile_sensor_data
        kinds = {
            "global_position/global": NavSatFix,
            "global_position/rel_alt": Float64,
            "local_position/velocity_local": TwistStamped,
            "battery": BatteryState,
        }
        self._outputs = [node.create_publisher(k, f"{space}/{n}", qos) for n, k in kinds.items()]
        topic = f"{space}/setpoint_velocity/cmd_vel"
        node.create_subscription(TwistStamped, topic, lambda m: self.take(m.twist.linear), qos)

    def control(self):
        return self.wish

    def send_state(self):
        latitude, longitude = on_the_globe(*self.place[:2])
        status, velocity = NavSatStatus(status=NavSatStatus.STATUS_FIX), TwistStamped()
        velocity.twist.linear = vector(Vector3, self.speed)
        messages = [
            NavSatFix(status=status, latitude=latitude, longitude=longitude, altitude=488.0),
            Float64(data=float(self.place[2])),
            velocity,
            BatteryState(percentage=self.battery),
        ]
        for output, message in zip(self._outputs, messages, strict=True):
            output.publish(message)
