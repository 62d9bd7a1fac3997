"""Chooses the adapter of a scenario's vehicle."""

from dist_opt_ros.core import Site
from dist_opt_ros.errors import InputError, SettingError
from dist_opt_ros.flight.checks import check_extra
from dist_opt_ros.flight.settings import FlightSettings
from dist_opt_ros.flight.vehicle import Vehicle
from dist_opt_ros.flight.vehicles.gazebo import Gazebo
from dist_opt_ros.flight.vehicles.mavros import Mavros
from dist_opt_ros.flight.vehicles.topics import OwnDrivers
from dist_opt_ros.ros.fleet_node import FleetNode


def connect(node: FleetNode, flight: FlightSettings, agent: int) -> Vehicle:
    if not flight.flies_live:
        fault = (
            f"{flight.vehicle} is flown by world_node. Choose gazebo, mavros, mavlink or topics."
        )
        raise SettingError("vehicle", fault)
    if flight.vehicle == "gazebo":
        return Gazebo(node, node.topic(agent, "gazebo"), node.seconds)
    if flight.vehicle == "topics":
        return _own_drivers(node, flight, agent)
    assert flight.site.origin
    site, given = Site(*flight.site.origin), flight.autopilots
    site.local(*flight.site.origin)  # loads the library, which would hold up a tick
    address = given[agent] if given else node.topic(agent, "mavros")
    if flight.vehicle == "mavros":
        return Mavros(node, address, node.seconds, site)
    check_extra(flight)
    from dist_opt_ros.flight.vehicles.mavlink import Autopilot

    return Autopilot(address, site, flight, agent)


def _own_drivers(node: FleetNode, flight: FlightSettings, agent: int) -> Vehicle:
    for name, inner in [("odom", flight.odom_topic), ("cmd_vel", flight.cmd_vel_topic)]:
        drivers, planners = (node.resolve_topic_name(node.topic(agent, n)) for n in (name, inner))
        if drivers == planners:
            raise InputError(f"{name}: {drivers} is the planner's side. Give the driver's topic.")
    if flight.site.origin:
        Site(*flight.site.origin).local(*flight.site.origin)  # loads the library
    return OwnDrivers(node, node.topic(agent, "")[:-1], node.seconds, flight, agent)
