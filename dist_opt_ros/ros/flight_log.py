"""A UAV's own log of a survey, as its other nodes get it from `source_tracking_node`."""

from typing import TYPE_CHECKING, Any

import numpy as np
from std_msgs.msg import Float64MultiArray

from dist_opt_ros.core.arrays import Array
from dist_opt_ros.core.drivers.endpoint import DropReason
from dist_opt_ros.core.drivers.peer import NOT_YET
from dist_opt_ros.core.samples import ROW
from dist_opt_ros.ros.codec import BadMessage
from dist_opt_ros.ros.fleet_node import latched

if TYPE_CHECKING:
    from dist_opt_ros.ros.onboard.task_node import ProgramNode


class FlightLog:
    def __init__(self, node: "ProgramNode") -> None:
        self._node, self._steps = node, node.scenario.live_samples
        self._rows: dict[int, Array] = {}
        self._grown: float | None = None
        node.take_input(Float64MultiArray, "samples", self._take, latched(self._steps))

    @property
    def is_growing(self) -> bool:
        """Before take-off too. If the flight breaks off, what there is has to do."""
        if self._steps - 1 in self._rows:
            return False
        timeout = self._node.scenario.network.timeout
        return self._grown is None or abs(self._node.seconds() - self._grown) < timeout

    def rows(self) -> Any:
        return NOT_YET if self.is_growing else np.array([*self._rows.values()])

    def clear(self) -> None:
        self._rows.clear()

    def _take(self, message: Float64MultiArray) -> None:
        if len(message.data) != 1 + len(ROW) or not 0 <= message.data[0] < self._steps:
            raise BadMessage(DropReason.SIZE, f"a sample is its step, then {', '.join(ROW)}.")
        self._rows[int(message.data[0])] = np.array(message.data[1:])
        self._grown = self._node.seconds()
        self._node.pace.on_input()
