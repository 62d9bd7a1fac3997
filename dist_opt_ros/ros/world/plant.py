"""The world's end of the `setpoint` and `measurement` topics."""

from collections.abc import Callable
from functools import partial

import numpy as np
from std_msgs.msg import Float64MultiArray

from dist_opt_ros.core import Actuator, Array, Packet, Trace
from dist_opt_ros.ros.codec import BadMessage, decode, encode
from dist_opt_ros.ros.fleet_node import END, FleetNode, latched
from dist_opt_ros.world.plant import Plant


class PlantTopics:
    """The plant takes a step once every agent's setpoint for it is in."""

    def __init__(
        self,
        node: FleetNode,
        plant: Plant,
        actuator: Actuator,
        size: int,
        trace: Callable[[Trace | None], None],
    ) -> None:
        self._node, self._plant, self._trace, self._step = node, plant, trace, 0
        self._shape = (actuator.setpoint_size,)
        self._setpoints: dict[int, Array] = {}
        self._publishers = node.publishers_of_uavs(
            Float64MultiArray, "measurement", size, latched()
        )
        for agent in range(size):
            topic, take = node.topic(agent, "setpoint"), partial(self._take, agent)
            node.create_subscription(Float64MultiArray, topic, take, latched())

    def _take(self, agent: int, message: Float64MultiArray) -> None:
        try:
            packet = decode(message)
        except BadMessage:
            return
        if (packet.fleet, packet.round) != (self._node.fleet, self._step):
            return
        if END in packet.arrays:
            self._trace(None)
        elif np.shape(packet.arrays.get("setpoint", 0)) == self._shape:
            self._setpoints[agent] = packet.arrays["setpoint"]
        if len(self._setpoints) == len(self._publishers):
            setpoints = np.array([self._setpoints.pop(i) for i in range(len(self._publishers))])
            measurements, trace = self._plant.step(setpoints)
            self._trace(trace)
            for own, publisher in zip(measurements, self._publishers, strict=True):
                reply = Packet(packet.fleet, 0, 0, self._step, {"measurement": own})
                publisher.publish(encode(reply))
            self._step += 1
