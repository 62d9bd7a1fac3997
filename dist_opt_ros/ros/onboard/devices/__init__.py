"""What stands behind each kind of a task's inputs on a UAV."""

from collections.abc import Callable
from typing import Any

from dist_opt_ros.core import Actuator, Input
from dist_opt_ros.core.hosting import OwnLog, OwnResult
from dist_opt_ros.core.streams import Stream
from dist_opt_ros.flight.scans import Scanner
from dist_opt_ros.ros.onboard.devices.actuator import ActuatorDevice
from dist_opt_ros.ros.onboard.devices.own_topics import OwnLogDevice, OwnResultDevice
from dist_opt_ros.ros.onboard.devices.scanner import ScannerDevice
from dist_opt_ros.ros.onboard.devices.stream import StreamDevice
from dist_opt_ros.ros.onboard.devices.worker import Worker
from dist_opt_ros.ros.onboard.node import Device, TaskNode

DEVICES: dict[type[Input], Callable[[TaskNode, Any], Device]] = {
    Scanner: ScannerDevice,
    Stream: StreamDevice,
    Actuator: ActuatorDevice,
    OwnLog: OwnLogDevice,
    OwnResult: OwnResultDevice,
}


def devices_of(node: TaskNode) -> list[Device]:
    return [Worker(node), *(DEVICES[type(own)](node, own) for own in node.task.inputs())]
