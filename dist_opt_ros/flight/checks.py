"""Rules for the vehicles and their safety layer."""

import re
from importlib.util import find_spec

import numpy as np
from scipy.spatial import KDTree

from dist_opt_ros.core import uav_name
from dist_opt_ros.core.keys import MAX_CORNERS, check_limit
from dist_opt_ros.errors import SettingError
from .fence import cruising_fence, fence_of, is_simple, polygon_of
from .handling import expected_limits, speed_in_earshot
from .mavlink.transport import ADDRESS_FORMS, parse_address, split_system
from .settings import AUTOPILOTS, FlightSettings

CRAWL = 0.05
"""A fleet that must be slower than this is refused, m/s."""
_MODULES = {"rotorpy": ["rotorpy"], "mavlink": ["pymavlink", "serial"]}


def check_flight(flight: FlightSettings, is_flown: bool) -> None:
    """Raise `SettingError` for an unsafe set-up. `is_flown` says that a task steers."""
    safety = flight.safety
    if not safety.enabled:
        if flight.vehicle != "kinematic":
            raise SettingError("safety.enabled", f"must be true for a {flight.vehicle} vehicle.")
        return
    if not (is_flown or flight.flies_live):
        return
    if flight.fleet.altitude > safety.ceiling:
        raise SettingError("fleet.altitude", f"is above safety.ceiling, {safety.ceiling:g} m.")
    if flight.fleet.altitude < (safety.floor or 0):
        raise SettingError("fleet.altitude", f"is below safety.floor, {safety.floor:g} m.")
    if speed_in_earshot(flight, expected_limits(flight)[0]) < min(CRAWL, flight.fleet.max_speed):
        fault = "is too short for UAVs to hear each other before they meet."
        fix = "Raise it well above safety.separation, or set that to 0."
        raise SettingError("network.range", f"{fault} {fix}")
    _check_polygons(flight)
    if safety.fence or safety.no_fly or flight.site.obstacles:
        _check_room(flight)
    if flight.flies_live:
        _check_launch(flight)
    if flight.vehicle in AUTOPILOTS:
        _check_autopilots(flight)


def check_extra(flight: FlightSettings) -> None:
    """Refuse a vehicle whose optional libraries are missing."""
    if not all(map(find_spec, _MODULES.get(name := flight.vehicle, ()))):
        raise SettingError("vehicle", f"{name} needs `pip install 'dist_opt_ros[{name}]'`.")


def _check_polygons(flight: FlightSettings) -> None:
    safety = flight.safety
    polygons = {f"safety.no_fly[{i}]": zone for i, zone in enumerate(safety.no_fly or ())}
    polygons |= {"safety.fence": safety.fence} if safety.fence else {}
    obstacles = enumerate(flight.site.obstacles or ())
    polygons |= {f"site.obstacles[{i}].corners": own["corners"] for i, own in obstacles}
    corners = sum(map(len, polygons.values()))
    check_limit(_zones_key(flight), corners, MAX_CORNERS, "corners of fence, zones and obstacles")
    for key, polygon in polygons.items():
        if not is_simple(polygon_of(polygon)):
            raise SettingError(
                key, "crosses itself or encloses nothing. List its corners in order around it."
            )


def _check_room(flight: FlightSettings) -> None:
    fence, launches = cruising_fence(flight), np.array(flight.launch_points) @ [1, 1j]
    for agent in np.flatnonzero(fence_of(flight).clearance(launches) <= 0).tolist():
        raise SettingError(
            "fleet.start",
            f"{uav_name(agent)} would launch at {flight.launch_points[agent]}, which is not "
            "inside the fence and outside every zone and obstacle. Give launch points that are.",
        )
    key = _zones_key(flight)
    if not fence.allows_cells(flight.area.grid).any():
        raise SettingError(key, "leaves no cell of the area that is safety.margin from every edge.")
    if not fence.reaches_all_from(launches[0]):
        raise SettingError(
            key, "cuts the site in two. Leave a gap of more than three times safety.margin."
        )


def _zones_key(flight: FlightSettings) -> str:
    if flight.site.obstacles:
        return "site.obstacles"
    return "safety.no_fly" if flight.safety.no_fly else "safety.fence"


def _check_launch(flight: FlightSettings) -> None:
    if flight.fleet.altitude < 1:
        raise SettingError("fleet.altitude", "must be 1 m or more, to tell flight from the ground.")
    apart = flight.safety.separation + flight.safety.margin
    for one, other in sorted(KDTree(flight.launch_points).query_pairs(0.999 * apart)):
        raise SettingError(
            "fleet.start",
            f"{uav_name(one)} and {uav_name(other)} would take off less than {apart:g} m apart, "
            "which is safety.separation plus safety.margin. Spread them out.",
        )


def _check_autopilots(flight: FlightSettings) -> None:
    size, addresses = flight.fleet.size, flight.autopilots
    if not flight.site.origin:
        raise SettingError(
            "site.origin", "is missing. Give the latitude and longitude of east 0, north 0."
        )
    if addresses is None and flight.vehicle == "mavros":
        return
    if len(addresses or ()) != size:
        fault = f"has {len(addresses or ())} entries, but fleet.size is {size}. Give one per UAV."
        raise SettingError("autopilots", fault)
    for agent, address in enumerate(addresses or ()):
        if flight.vehicle == "mavlink" and not parse_address(split_system(address)[0]):
            fault = f"must be {ADDRESS_FORMS}, maybe with @SYSTEM from 1 to 255, not '{address}'."
            raise SettingError(f"autopilots[{agent}]", fault)
        if flight.vehicle == "mavros" and not re.fullmatch(r"(/[A-Za-z]\w*)+", address, re.A):
            fault = f"must be a namespace such as /{uav_name(agent)}/mavros, not '{address}'."
            raise SettingError(f"autopilots[{agent}]", fault)
        if flight.vehicle == "mavros" and (addresses or []).index(address) < agent:
            raise SettingError(f"autopilots[{agent}]", "is another UAV's too. Each needs its own.")
