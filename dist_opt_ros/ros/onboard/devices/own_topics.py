"""What a node takes from the other nodes of its own UAV."""

from typing import Any

import numpy as np
from std_msgs.msg import Float64MultiArray

from dist_opt_ros.core import NOT_YET, Array, DropReason
from dist_opt_ros.core.hosting import OwnLog, OwnResult
from dist_opt_ros.ros.codec import BadMessage
from dist_opt_ros.ros.fleet_node import latched
from dist_opt_ros.ros.onboard.node import Device, TaskNode


class OwnLogDevice(Device):
    def __init__(self, node: TaskNode, log: OwnLog) -> None:
        super().__init__(node)
        assert node.scenario.scans
        self.handlers = {OwnLog: self._whole_log}
        self._columns, self._steps = log.columns, node.scenario.scans.steps
        self._rows: dict[int, Array] = {}
        self._grown: float | None = None
        node.take_input(Float64MultiArray, log.topic, self._take, latched(self._steps))

    def is_busy(self) -> bool:
        """Before take-off too. If the flight breaks off, what there is has to do."""
        if self._steps - 1 in self._rows:
            return False
        timeout = self.node.scenario.network.timeout
        return self._grown is None or abs(self.node.seconds() - self._grown) < timeout

    def while_down(self) -> None:
        self._rows.clear()

    def _whole_log(self, request: OwnLog) -> Any:
        return NOT_YET if self.is_busy() else np.array([*self._rows.values()])

    def _take(self, message: Float64MultiArray) -> None:
        if len(message.data) != 1 + len(self._columns) or not 0 <= message.data[0] < self._steps:
            fault = f"a sample is its step, then {', '.join(self._columns)}."
            raise BadMessage(DropReason.SIZE, fault)
        self._rows[int(message.data[0])] = np.array(message.data[1:])
        self._grown = self.node.seconds()
        self.node.pace.on_input()


class OwnResultDevice(Device):
    def __init__(self, node: TaskNode, result: OwnResult) -> None:
        super().__init__(node)
        self.handlers = {OwnResult: lambda request: self._values}
        self._result, self._values = result, NOT_YET
        topic = node.topic(node.agent, result.topic)  # it comes once, so silence is no fault
        node.create_subscription(Float64MultiArray, topic, self._take, latched())

    def awaited(self) -> str:
        return self._result.topic

    def _take(self, message: Float64MultiArray) -> None:
        values, (low, high) = list(message.data), self._result.limits
        if len(values) == len(self._result.default) and all(low <= v < high for v in values):
            self._values = values
            self.node.pace.on_input()
