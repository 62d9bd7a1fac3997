"""Gazebo's end of the relay. It runs in the Python that has Gazebo's bindings, and is a script.

Each line of stdin and stdout is JSON. The first that comes lists the bridge's entries. Every
other one is a message, as the number of its entry and its values.
"""

import json
import os
import sys
from functools import partial
from importlib import import_module
from typing import Any


def _vectors(*vectors: Any) -> list[float]:
    return [part for vector in vectors for part in (vector.x, vector.y, vector.z)]


def _read_clock(clock: Any) -> list[Any]:
    return [clock.sim.sec, clock.sim.nsec]


def _read_odometry(odometry: Any) -> list[Any]:
    stamp, turn, twist = odometry.header.stamp, odometry.pose.orientation, odometry.twist
    frames = {entry.key: entry.value[0] for entry in odometry.header.data if entry.value}
    return [
        [stamp.sec, stamp.nsec],
        [frames.get("frame_id", ""), frames.get("child_frame_id", "")],
        [*_vectors(odometry.pose.position, turn), turn.w],
        _vectors(twist.linear, twist.angular),
    ]


def _fill_twist(twist: Any, values: list[float]) -> None:
    twist.linear.x, twist.linear.y, twist.linear.z = values[:3]
    twist.angular.x, twist.angular.y, twist.angular.z = values[3:]


def _fill_data(message: Any, value: float) -> None:
    message.data = value


READERS = {"Clock": _read_clock, "Odometry": _read_odometry}
FILLERS: dict[str, Any] = {"Twist": _fill_twist, "Boolean": _fill_data, "Double": _fill_data}


def main() -> None:
    # Gazebo's libraries print to stdout too.
    to_ros = os.dup(1)
    os.dup2(2, 1)

    def pass_on(number: int, name: str, message: Any) -> None:
        os.write(to_ros, f"{json.dumps([number, READERS[name](message)])}\n".encode())

    node, outputs = import_module("gz.transport14").Node(), {}
    for number, entry in enumerate(json.loads(sys.stdin.readline())):
        topic, name = entry["gz_topic_name"], entry["gz_type_name"].rpartition(".")[2]
        kind = getattr(import_module(f"gz.msgs11.{name.lower()}_pb2"), name)
        if entry["direction"] == "GZ_TO_ROS":
            is_open = node.subscribe(kind, topic, partial(pass_on, number, name))
        else:
            outputs[number] = (publisher := node.advertise(topic, kind)), kind, FILLERS[name]
            is_open = publisher.valid()
        if not is_open:
            sys.exit(f"Gazebo's transport refuses the topic {topic}.")
    for number, values in map(json.loads, sys.stdin):
        publisher, kind, fill = outputs[number]
        fill(message := kind(), values)
        publisher.publish(message)
    os._exit(0)  # the bindings' threads can hang an orderly end


if __name__ == "__main__":
    main()
