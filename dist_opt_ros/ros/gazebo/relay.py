"""What ros_gz's bridge does with `bridge.yaml`, for the five types in it. This is ROS's end.

Gazebo's bindings belong to another Python, with libraries of its own, so `transport.py` runs there
as a child. The arguments are the words that start it, and then the bridge's file.
"""

import json
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import IO, Any

import rclpy
import yaml
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rosgraph_msgs.msg import Clock  # type: ignore[import-untyped, import-not-found, unused-ignore]
from std_msgs.msg import Bool, Float64

from dist_opt_ros.errors import describe_exit
from dist_opt_ros.ros.spinning import Spinner

DEPTH = 10
"""Of each topic's queue, which is reliable. Both are as in ros_gz."""


def _clock(values: list[int]) -> Clock:
    message = Clock()
    message.clock.sec, message.clock.nanosec = values
    return message


def _odometry(values: list[Any]) -> Odometry:
    message, (stamp, frames, pose, twist) = Odometry(), values
    message.header.stamp.sec, message.header.stamp.nanosec = stamp
    message.header.frame_id, message.child_frame_id = frames
    at, turn = message.pose.pose.position, message.pose.pose.orientation
    at.x, at.y, at.z, turn.x, turn.y, turn.z, turn.w = pose
    linear, angular = message.twist.twist.linear, message.twist.twist.angular
    linear.x, linear.y, linear.z, angular.x, angular.y, angular.z = twist
    return message


def _twist_values(message: Twist) -> list[float]:
    return [part for own in (message.linear, message.angular) for part in (own.x, own.y, own.z)]


CONVERSIONS: dict[str, tuple[type, Any]] = {
    "rosgraph_msgs/msg/Clock": (Clock, _clock),
    "nav_msgs/msg/Odometry": (Odometry, _odometry),
    "geometry_msgs/msg/Twist": (Twist, _twist_values),
    "std_msgs/msg/Bool": (Bool, lambda message: message.data),
    "std_msgs/msg/Float64": (Float64, lambda message: message.data),
}


class GazeboRelay(Node):
    def __init__(self, entries: list[dict[str, str]], to_gazebo: IO[str]) -> None:
        super().__init__("gazebo_relay", start_parameter_services=False)
        self._to_gazebo, self._outputs = to_gazebo, {}
        self._send(entries)
        for number, entry in enumerate(entries):
            topic, (kind, convert) = entry["ros_topic_name"], CONVERSIONS[entry["ros_type_name"]]
            if entry["direction"] == "GZ_TO_ROS":
                self._outputs[number] = self.create_publisher(kind, topic, DEPTH), convert
            else:
                self.create_subscription(kind, topic, partial(self._take, number, convert), DEPTH)

    def publish_all(self, from_gazebo: IO[str]) -> None:
        for number, values in map(json.loads, from_gazebo):
            publisher, convert = self._outputs[number]
            publisher.publish(convert(values))

    def _take(self, number: int, convert: Any, message: Any) -> None:
        self._send([number, convert(message)])

    def _send(self, item: Any) -> None:
        print(json.dumps(item), file=self._to_gazebo, flush=True)


def main() -> None:
    (*command, bridge), stop = sys.argv[1:], threading.Event()
    signal.signal(signal.SIGINT, lambda *_: stop.set())
    child = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
    arguments = ["--ros-args", "--disable-external-lib-logs"]
    rclpy.init(args=arguments, signal_handler_options=rclpy.SignalHandlerOptions.NO)
    assert child.stdin
    relay = GazeboRelay(yaml.safe_load(Path(bridge).read_text("utf-8")), child.stdin)
    (reader := threading.Thread(target=relay.publish_all, args=[child.stdout], daemon=True)).start()
    spinner = Spinner([relay])
    with suppress(BrokenPipeError):
        while reader.is_alive() and not stop.is_set():
            spinner.spin_once()
    child.kill()
    code = child.wait()
    reader.join()
    relay.destroy_node()  # or Fast DDS leaves its shared memory behind
    rclpy.try_shutdown()
    if not stop.is_set():
        sys.exit(describe_exit("Gazebo's end of the relay", code))


if __name__ == "__main__":
    main()
