"""Gas and wind for vehicles that fly by themselves, in Gazebo or on an autopilot."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

from nav_msgs.msg import Odometry
from std_msgs.msg import String

from dist_opt_ros.flight.pilot import Phase
from dist_opt_ros.flight.vehicles.ros_topics import NEWEST
from dist_opt_ros.ros import geometry
from dist_opt_ros.ros.codec import BadMessage
from dist_opt_ros.ros.fleet_node import FleetNode, latched
from dist_opt_ros.world.airspace import Airspace
from .sensor_topics import SensorTopics


class LiveSensors:
    """The field's time begins when the first UAV begins its mission. Until then, scans repeat."""

    def __init__(self, node: FleetNode, airspace: Airspace, on_step: Callable[[], None]) -> None:
        self._on_step = on_step
        self._node, self._airspace, self._sensors = node, airspace, SensorTopics(node, airspace)
        self._period, self._slot = round(airspace.period * 1e9), -1
        self._positions = airspace.positions.copy()
        self._has_begun = False
        for agent in range(len(self._positions)):
            on_odometry = partial(self._on_odometry, agent)
            node.create_subscription(Odometry, node.topic(agent, "odom"), on_odometry, NEWEST)
            node.create_subscription(
                String, node.topic(agent, "phase"), self._on_phase, latched(10)
            )
        node.every(min(airspace.period / 4, 0.1), self._scan_if_due)
        on_step()

    def _on_odometry(self, agent: int, message: Odometry) -> None:
        with suppress(BadMessage):
            self._positions[agent] = geometry.position_of(message)

    def _on_phase(self, message: String) -> None:
        self._has_begun |= message.data == Phase.MISSION.value

    def _scan_if_due(self) -> None:
        slot, airspace = self._node.get_clock().now().nanoseconds // self._period, self._airspace
        if slot == self._slot:
            return
        self._slot, stamp = slot, slot * self._period
        if self._has_begun:
            airspace.arrive(self._positions.copy())
            if airspace.step < airspace.steps:
                self._on_step()
        for agent, position in enumerate(self._positions):
            self._sensors.publish(agent, position, stamp)
