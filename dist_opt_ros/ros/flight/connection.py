"""Chooses the adapter of a scenario's vehicle."""

from dist_opt_ros.core import Site
from dist_opt_ros.errors import SettingError
from dist_opt_ros.flight.checks import check_extra
from dist_opt_ros.flight.settings import FlightSettings
from dist_opt_ros.flight.vehicle import Vehicle
from dist_opt_ros.flight.vehicles.gazebo import Gazebo
from dist_opt_ros.flight.vehicles.mavros import Mavros
from dist_opt_ros.ros.fleet_node import FleetNode


def connect(node: FleetNode, flight: FlightSettings, agent: int) -> Vehicle:
    if not flight.flies_live:
        fault = f"{flight.vehicle} is flown by world_node. Choose gazebo, mavros or mavlink."
        raise SettingError("vehicle", fault)
    if flight.vehicle == "gazebo":
        return Gazebo(node, node.topic(agent, "gazebo"), node.seconds)
    assert flight.site.origin
    site, given = Site(*flight.site.origin), flight.autopilots
    site.local(*flight.site.origin)  # loads the library, which would hold up a tick
    address = given[agent] if given else node.topic(agent, "mavros")
    if flight.vehicle == "mavros":
        return Mavros(node, address, node.seconds, site)
    check_extra(flight)
    from dist_opt_ros.flight.vehicles.mavlink import Autopilot

    return Autopilot(address, site, flight, agent)
