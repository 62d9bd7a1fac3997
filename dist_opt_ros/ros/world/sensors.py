"""The world's end of the `gas` and `wind` topics."""

from geometry_msgs.msg import Vector3Stamped
from sensor_msgs.msg import PointCloud2

from dist_opt_ros.core.arrays import Array
from dist_opt_ros.ros import geometry
from dist_opt_ros.ros.fleet_node import FleetNode
from dist_opt_ros.world.airspace import Airspace


class SensorTopics:
    def __init__(self, node: FleetNode, airspace: Airspace) -> None:
        self._airspace, size = airspace, len(airspace.scans)
        self._gas = node.publishers_of_uavs(PointCloud2, "gas", size)
        has_wind = airspace.scans[0].wind is not None
        self._wind = node.publishers_of_uavs(Vector3Stamped, "wind", size) if has_wind else []

    def publish(self, agent: int, position: Array, stamp: int) -> None:
        """The UAV's newest scan, as if it were taken at `position`."""
        scan, points = self._airspace.scans[agent], position + self._airspace.sensors.offsets
        if scan.wind is not None:
            self._wind[agent].publish(geometry.wind(scan.wind, stamp))
        self._gas[agent].publish(geometry.gas_cloud(points, scan.readings, stamp))
