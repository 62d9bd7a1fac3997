"""What stands behind each kind of a task's inputs on a UAV."""

from collections.abc import Callable
from typing import Any

from dist_opt_ros.core import Actuator, Input
from dist_opt_ros.core.clocks.live import TopicField
from dist_opt_ros.core.hosting import OwnLog, OwnResult
from dist_opt_ros.core.streams import Stream
from dist_opt_ros.flight.scans import Scanner
from dist_opt_ros.ros.onboard.node import Device, TaskNode
from .actuator import ActuatorDevice
from .field import FieldDevice
from .notices import Notices
from .own_topics import OwnLogDevice, OwnResultDevice
from .scanner import ScannerDevice
from .stream import stream_device
from .worker import Worker

DEVICES: dict[type[Input], Callable[[TaskNode, Any], Device]] = {
    Scanner: ScannerDevice,
    Stream: stream_device,
    TopicField: FieldDevice,
    Actuator: ActuatorDevice,
    OwnLog: OwnLogDevice,
    OwnResult: OwnResultDevice,
}


def devices_of(node: TaskNode) -> list[Device]:
    inputs = [DEVICES[type(own)](node, own) for own in node.task.inputs()]
    return [Worker(node), Notices(node), *inputs]
