"""Gas and wind for vehicles that fly by themselves, in Gazebo or on an autopilot."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

from geometry_msgs.msg import Vector3Stamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import String

from dist_opt_ros.flight.pilot import Phase
from dist_opt_ros.ros import geometry
from dist_opt_ros.ros.codec import BadMessage
from dist_opt_ros.ros.fleet_node import NEWEST, latched
from dist_opt_ros.world.airspace import Airspace

if TYPE_CHECKING:
    from dist_opt_ros.ros.world.node import WorldNode


class LiveSensors:
    """The field's time begins when the first UAV begins its mission. Until then, scans repeat."""

    def __init__(self, node: "WorldNode", airspace: Airspace, on_step: Callable[[], None]) -> None:
        assert node.scenario.tracking
        self._node, self._airspace, self._on_step = node, airspace, on_step
        self._steps, period = node.scenario.tracking.steps, node.scenario.tracking.period
        self._period, self._slot = round(period * 1e9), -1
        self._positions = airspace.positions.copy()
        self._on_mission: set[int] = set()
        fleet = range(node.scenario.fleet.size)
        self._gas = [node.create_publisher(PointCloud2, node.topic(i, "gas"), 10) for i in fleet]
        self._wind = [
            node.create_publisher(Vector3Stamped, node.topic(i, "wind"), 10)
            for i in fleet
            if node.scenario.seeks_leaks
        ]
        for agent in fleet:
            on_odometry, on_phase = (
                partial(self._on_odometry, agent),
                partial(self._on_phase, agent),
            )
            node.create_subscription(Odometry, node.topic(agent, "odom"), on_odometry, NEWEST)
            node.create_subscription(String, node.topic(agent, "phase"), on_phase, latched())
        node.every(min(period / 4, 0.1), self._scan_if_due)
        self._trace()

    def _on_odometry(self, agent: int, message: Odometry) -> None:
        with suppress(BadMessage):
            self._positions[agent] = geometry.position_of(message)

    def _on_phase(self, agent: int, message: String) -> None:
        is_on = message.data == Phase.MISSION.value
        (self._on_mission.add if is_on else self._on_mission.discard)(agent)

    def _scan_if_due(self) -> None:
        slot, airspace = self._node.get_clock().now().nanoseconds // self._period, self._airspace
        if slot == self._slot:
            return
        self._slot, stamp = slot, slot * self._period
        if self._on_mission or airspace.step:
            airspace.arrive(self._positions.copy())
            self._trace()
        for agent, scan in enumerate(airspace.scans):
            if scan.wind is not None:
                self._wind[agent].publish(geometry.wind(scan.wind, stamp))
            points = self._positions[agent] + airspace.offsets
            self._gas[agent].publish(geometry.gas_cloud(points, scan.readings, stamp))

    def _trace(self) -> None:
        if self._airspace.step < self._steps:
            self._node.trace(self._airspace.truth())
            self._on_step()
        if self._airspace.step + 1 == self._steps:
            self._node.trace(None)
