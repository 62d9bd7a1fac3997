"""Whatever else is in a simulation's domain: people who watch, drivers, and real UAVs."""

from functools import partial
from typing import Any

from geometry_msgs.msg import Vector3Stamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Float64MultiArray

from dist_opt_ros.errors import RunError
from dist_opt_ros.missions.registry import TASKS
from dist_opt_ros.ros.fleet_node import SENSOR, FleetNode, latched
from dist_opt_ros.ros.processes.isolation import BEACONS, COMMANDS, SENSORS

PERIOD = 0.25
SHOWN = {
    "odom": Odometry,
    "gas": PointCloud2,
    "wind": Vector3Stamped,
    "reading": Float64MultiArray,
    "measurement": Float64MultiArray,
}


class Bystanders:
    """Copies a simulated sensor to its real name while that is watched and nothing real is here.

    It also ends the run if this package's real nodes join from another machine, where the
    domain's lock does not reach. They would hear the simulated UAVs as their neighbours.
    """

    def __init__(self, node: FleetNode, size: int) -> None:
        self._node, self._has_met_driver = node, False
        self._names = {
            node.topic(uav, name): name for uav in range(size) for name in COMMANDS + SENSORS
        }
        self._copies: dict[str, Any] = {}
        self._unrenamed: Any = None
        node.every(PERIOD, self._look_around)

    def close(self) -> None:
        if self._unrenamed:
            self._unrenamed.destroy_node()

    def _look_around(self) -> None:
        # Counting takes a name as it is, whereas publishing and subscribing rename it.
        used = [topic for topic, _ in self._node.get_topic_names_and_types()]
        if BEACONS in used and self._node.count_publishers(BEACONS):
            self._give_way(BEACONS)
        used = [topic for topic in used if topic in self._names]
        for topic in used:
            if self._names[topic] in COMMANDS:
                self._has_met_driver = True
                senders = self._outsider().get_publishers_info_by_topic(topic)
                if {sender.node_name for sender in senders} & {task.node for task in TASKS}:
                    self._give_way(topic)
            else:
                self._check_for_driver(topic)
        for topic in used:
            if self._names[topic] in SHOWN and not (self._has_met_driver or topic in self._copies):
                self._copy(topic, SHOWN[self._names[topic]])

    def _check_for_driver(self, topic: str) -> None:
        self._has_met_driver |= self._node.count_publishers(topic) > (topic in self._copies)

    def _copy(self, topic: str, kind: type) -> None:
        qos = latched() if self._names[topic] == "measurement" else 10
        self._copies[topic] = self._outsider().create_publisher(kind, topic, qos)
        self._node.create_subscription(kind, topic, partial(self._show, topic), SENSOR, raw=True)

    def _show(self, topic: str, message: bytes) -> None:
        self._check_for_driver(topic)
        if not self._has_met_driver:
            self._copies[topic].publish(message)

    def _outsider(self) -> Any:
        self._unrenamed = self._unrenamed or Node(
            "simulated_sensors",
            context=self._node.context,
            use_global_arguments=False,
            start_parameter_services=False,
            enable_rosout=False,
        )
        return self._unrenamed

    def _give_way(self, topic: str) -> None:
        raise RunError(
            f"A node that is not simulated publishes {topic}, so the simulation stops. "
            "Run it in another ROS_DOMAIN_ID than your vehicles'."
        )
