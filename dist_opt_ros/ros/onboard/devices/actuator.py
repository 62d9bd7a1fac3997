"""A UAV's end of the `setpoint` and `measurement` topics."""

from typing import Any

import numpy as np
from std_msgs.msg import Float64MultiArray

from dist_opt_ros.core import NOT_YET, Actuate, Actuator, Array, DropReason, Packet
from dist_opt_ros.ros.codec import BadMessage, decode, encode
from dist_opt_ros.ros.fleet_node import END, latched
from dist_opt_ros.ros.onboard.node import Device, TaskNode


class ActuatorDevice(Device):
    def __init__(self, node: TaskNode, actuator: Actuator) -> None:
        super().__init__(node)
        self.handlers = {Actuate: self._actuate}
        self._size, self._step, self._awaiting = actuator.measurement_size, 0, False
        self._measurement: Array | None = None
        self._setpoint = node.output(Float64MultiArray, "setpoint")
        node.take_input(Float64MultiArray, "measurement", self._on_measurement, latched())

    def awaited(self) -> str:
        return "measurement"

    def finish(self) -> None:
        self._tell_plant(END, np.zeros(0))

    def _actuate(self, request: Actuate) -> Any:
        if not self._awaiting:
            self._awaiting = True
            self._tell_plant("setpoint", request.setpoint[0])
        if self._measurement is None:
            return NOT_YET
        measurement, self._measurement, self._awaiting = self._measurement, None, False
        self._step += 1
        return measurement[None]

    def _tell_plant(self, name: str, values: Array) -> None:
        packet = Packet(self.node.fleet, self.node.agent, 0, self._step, {name: values})
        self._setpoint.publish(encode(packet))

    def _on_measurement(self, message: Float64MultiArray) -> None:
        packet, due = decode(message), (self._size,)
        if (packet.fleet, packet.round) != (self.node.fleet, self._step):
            raise BadMessage(
                DropReason.STALE if packet.fleet == self.node.fleet else DropReason.FLEET
            )
        measurement = packet.arrays.get("measurement", np.zeros(0))
        if measurement.shape != due or not np.isfinite(measurement).all():
            raise BadMessage(DropReason.VALUE if measurement.shape == due else DropReason.SIZE)
        self._measurement = measurement
        self.node.pace.on_input()
