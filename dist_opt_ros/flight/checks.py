"""Rules for the vehicles and their safety layer."""

import re
from importlib.util import find_spec

import numpy as np
from scipy.spatial import KDTree

from dist_opt_ros.core.settings import uav_name
from dist_opt_ros.errors import SettingError
from dist_opt_ros.flight.fence import fence_of, is_simple, polygon_of
from dist_opt_ros.flight.mavlink.transport import ADDRESS_FORMS, parse_address
from dist_opt_ros.flight.settings import AUTOPILOTS, MAX_CORNERS
from dist_opt_ros.scenario.scenario import Scenario

_MODULES = {"rotorpy": ["rotorpy"], "mavlink": ["pymavlink", "serial"]}


def check_flight(scenario: Scenario) -> None:
    safety = scenario.safety
    if not safety.enabled:
        if scenario.vehicle != "kinematic":
            raise SettingError("safety.enabled", f"must be true for a {scenario.vehicle} vehicle.")
        return
    if not (scenario.tracking or scenario.flies_live):
        return
    if scenario.fleet.altitude > safety.ceiling:
        raise SettingError("fleet.altitude", f"is above safety.ceiling, {safety.ceiling:g} m.")
    _check_polygons(scenario)
    if safety.fence or safety.no_fly:
        _check_room(scenario)
    if scenario.flies_live:
        _check_launch(scenario)
    if scenario.vehicle in AUTOPILOTS:
        _check_autopilots(scenario)


def check_extra(scenario: Scenario) -> None:
    if not all(map(find_spec, _MODULES.get(name := scenario.vehicle, ()))):
        raise SettingError("vehicle", f"{name} needs `pip install 'dist_opt_ros[{name}]'`.")


def _check_polygons(scenario: Scenario) -> None:
    safety = scenario.safety
    polygons = {f"safety.no_fly[{i}]": zone for i, zone in enumerate(safety.no_fly or ())}
    polygons |= {"safety.fence": safety.fence} if safety.fence else {}
    if (corners := sum(map(len, polygons.values()))) > MAX_CORNERS:
        fault = f"with the fence, {corners} corners are past the limit of {MAX_CORNERS}."
        raise SettingError("safety.no_fly", fault)
    for key, polygon in polygons.items():
        if not is_simple(polygon_of(polygon)):
            raise SettingError(
                key, "crosses itself or encloses nothing. List its corners in order around it."
            )


def _check_room(scenario: Scenario) -> None:
    fence, launches = fence_of(scenario), np.array(scenario.launch_points) @ [1, 1j]
    for agent in np.flatnonzero(fence.clearance(launches) <= 0).tolist():
        raise SettingError(
            "fleet.start",
            f"{uav_name(agent)} would launch at {scenario.launch_points[agent]}, which is not "
            "inside the fence and outside every no-fly zone. Give launch points that are.",
        )
    key = "safety.no_fly" if scenario.safety.no_fly else "safety.fence"
    if not fence.allows_cells(scenario.grid).any():
        raise SettingError(key, "leaves no cell of the area that is safety.margin from every edge.")
    if not fence.reaches_all_from(launches[0]):
        raise SettingError(
            key, "cuts the site in two. Leave a gap of more than three times safety.margin."
        )


def _check_launch(scenario: Scenario) -> None:
    if scenario.fleet.altitude < 1:
        raise SettingError("fleet.altitude", "must be 1 m or more, to tell flight from the ground.")
    apart = scenario.safety.separation + scenario.safety.margin
    for one, other in sorted(KDTree(scenario.launch_points).query_pairs(0.999 * apart)):
        raise SettingError(
            "fleet.start",
            f"{uav_name(one)} and {uav_name(other)} would take off less than {apart:g} m apart, "
            "which is safety.separation plus safety.margin. Spread them out.",
        )


def _check_autopilots(scenario: Scenario) -> None:
    size, addresses = scenario.fleet.size, scenario.autopilots
    if not scenario.site.origin:
        raise SettingError(
            "site.origin", "is missing. Give the latitude and longitude of east 0, north 0."
        )
    if addresses is None and scenario.vehicle == "mavros":
        return
    if len(addresses or ()) != size:
        fault = f"has {len(addresses or ())} entries, but fleet.size is {size}. Give one per UAV."
        raise SettingError("autopilots", fault)
    for agent, address in enumerate(addresses or ()):
        if scenario.vehicle == "mavlink" and not parse_address(address):
            raise SettingError(f"autopilots[{agent}]", f"must be {ADDRESS_FORMS}, not '{address}'.")
        if scenario.vehicle == "mavros" and not re.fullmatch(r"(/[A-Za-z]\w*)+", address, re.A):
            fault = f"must be a namespace such as /{uav_name(agent)}/mavros, not '{address}'."
            raise SettingError(f"autopilots[{agent}]", fault)
        if scenario.vehicle == "mavros" and (addresses or []).index(address) < agent:
            raise SettingError(f"autopilots[{agent}]", "is another UAV's too. Each needs its own.")
