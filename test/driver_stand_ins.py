"""An integrator's multicopter with its drivers, after REP 103, REP 105 and the messages' comments.

It takes nothing from the package. `place` and `speed` are the truth, in the site's frame.
"""

from math import cos, exp, pi, radians, sin

import numpy as np
from geometry_msgs.msg import Point, Quaternion, Twist, TwistStamped, Vector3, Vector3Stamped
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data
from rclpy.time import Time
from sensor_msgs.msg import BatteryState, NavSatFix, PointCloud2, PointField
from std_msgs.msg import Float32, Header

TICK, LAG = 0.05, 0.25
ORIGIN, GROUND_ALTITUDE = [47.4, 8.5], 431.0
METRES_PER_DEGREE = 75_484.6, 111_178.7
"""Of longitude and of latitude there, from the radii of curvature of WGS 84."""
PPM_PER_KG_M3 = 1e6 / 0.667
"""Of methane at 20 °C."""


def about_z(angle):
    return np.array([[cos(angle), -sin(angle), 0], [sin(angle), cos(angle), 0], [0, 0, 1]])


def about_y(angle):
    return np.array([[cos(angle), 0, sin(angle)], [0, 1, 0], [-sin(angle), 0, cos(angle)]])


def xyz(kind, values):
    return kind(**dict(zip("xyzw", map(float, values), strict=False)))


def header(frame, seconds):
    return Header(frame_id=frame, stamp=Time(nanoseconds=round(seconds * 1e9)).to_msg())


def plume(place, leak, wind):
    """ppm above the background, with Briggs's rural widths for class D."""
    (east, north, height, kg_h), speed = leak, np.hypot(*wind[:2])
    x, y, _ = about_z(-np.arctan2(wind[1], wind[0])) @ (place - [east, north, 0])
    if x < 0.5:
        return 0.0
    wide, tall = 0.08 * x / (1 + 1e-4 * x) ** 0.5, 0.06 * x / (1 + 1.5e-3 * x) ** 0.5
    upright = sum(exp(-((place[2] + side * height) ** 2) / (2 * tall**2)) for side in (-1, 1))
    across = exp(-(y**2) / (2 * wide**2))
    return PPM_PER_KG_M3 * kg_h / 3600 * across * upright / (2 * pi * speed * wide * tall)


class Drone:
    """It flies nose down, spins as it goes, and keeps its last command for good."""

    frame, frame_yaw = "odom", 0.0
    """The odometry's name, and the degrees from east to its x axis. Its zero is the launch."""
    position_type, twist = Odometry, "child"
    """The twist is in the `child` frame, wrongly in the `parent`, or None."""
    command_type, command_axes = TwistStamped, "odom"
    gas_type, wind_frame, mount_yaw = PointCloud2, "anemometer", 0.0
    spin, pitch, battery = 0.6, 0.15, 0.9
    wind, leaks, gain = np.array([3.0, 0.5, 0.0]), (), 1.0

    def __init__(self, node, launch, prefix="/uav0/", **options):
        vars(self).update(options)
        self.place, self.speed, self.yaw = np.array([*launch, 0.0]), np.zeros(3), 2.0
        self.zero = self.place.copy()
        self.clocks = {name: lambda now: now for name in ("odom", "gas", "wind")}
        self.command, self.commands, self.track = np.zeros(3), 0, []
        self.is_stalled, self._last, self._random = False, None, np.random.default_rng(launch)
        kinds = {"odom": self.position_type, "wind": Vector3Stamped, "battery": BatteryState}
        kinds |= {"gas" if self.gas_type is PointCloud2 else "ppm": self.gas_type}
        self._outputs = {
            name: node.create_publisher(kind, prefix + name, qos_profile_sensor_data)
            for name, kind in kinds.items()
        }
        node.create_subscription(self.command_type, prefix + "cmd_vel", self._on_command, 10)

    @property
    def attitude(self):
        return about_z(self.yaw) @ about_y(self.pitch)

    def step(self, now):
        axes = {"odom": about_z(radians(self.frame_yaw)), "body": self.attitude}
        target = axes.get(self.command_axes, about_z(self.yaw)) @ self.command
        self.speed = target + (self.speed - target) * exp(-TICK / LAG)
        self.place = self.place + self.speed * TICK
        if self.place[2] <= 0:
            self.place, self.speed = (
                np.array([*(self.place - self.speed * TICK)[:2], 0]),
                np.zeros(3),
            )
        else:
            self.yaw += self.spin * TICK
        self.track.append(self.place)
        if not self.is_stalled:
            self._last = self._fix() if self.position_type is NavSatFix else self._odometry()
        self._last.header.stamp = header("", self.clocks["odom"](now)).stamp
        self._outputs["odom"].publish(self._last)
        if round(now / TICK) % 4 == 0:
            self._sense(now)

    def _on_command(self, message):
        linear = (message if isinstance(message, Twist) else message.twist).linear
        self.command, self.commands = np.array([linear.x, linear.y, linear.z]), self.commands + 1

    def _odometry(self):
        back = about_z(-radians(self.frame_yaw))
        message = Odometry(header=Header(frame_id=self.frame), child_frame_id="base_link")
        message.pose.pose.position = xyz(Point, back @ (self.place - self.zero))
        a, b = (self.yaw - radians(self.frame_yaw)) / 2, self.pitch / 2
        turn = -sin(a) * sin(b), cos(a) * sin(b), sin(a) * cos(b), cos(a) * cos(b)
        message.pose.pose.orientation = xyz(Quaternion, turn)
        if self.twist:
            axes = self.attitude.T if self.twist == "child" else back
            message.twist.twist.linear = xyz(Vector3, axes @ self.speed)
        return message

    def _fix(self):
        longitude, latitude = ORIGIN[::-1] + self.place[:2] / METRES_PER_DEGREE
        altitude = GROUND_ALTITUDE + self.place[2]
        message = NavSatFix(latitude=latitude, longitude=longitude, altitude=altitude)
        message.header.frame_id, message.status.status = "gps", 0
        return message

    def _sense(self, now):
        felt = about_z(-radians(self.mount_yaw)) @ self.attitude.T @ (self.wind - self.speed)
        stamp = header(self.wind_frame, self.clocks["wind"](now))
        self._outputs["wind"].publish(Vector3Stamped(header=stamp, vector=xyz(Vector3, felt)))
        self._outputs["battery"].publish(BatteryState(percentage=self.battery))
        ppm = 2 + sum(plume(self.place, leak, self.wind) for leak in self.leaks)
        ppm = self.gain * ppm + self._random.normal(0, 0.02)
        if self.gas_type is Float32:
            self._outputs["ppm"].publish(Float32(data=ppm))
            return
        fields = [
            PointField(name=name, offset=4 * i, datatype=PointField.FLOAT32, count=1)
            for i, name in enumerate(["x", "y", "z", "ppm"])
        ]
        cloud = PointCloud2(height=1, width=1, fields=fields, point_step=16, row_step=16)
        cloud.header = header("gas_sensor", self.clocks["gas"](now))
        cloud.data = np.array([0.1, 0, 0, ppm], "<f4").tobytes()
        self._outputs["gas"].publish(cloud)
