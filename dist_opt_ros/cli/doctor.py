"""What `dist-opt doctor` checks. Each finding that is not `ok` says how to mend it."""

import json
import os
import subprocess
import sys
from collections.abc import Iterator, Mapping
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from dist_opt_ros.core import Site, uav_name
from dist_opt_ros.errors import InputError
from dist_opt_ros.flight.handling import COASTING, expected_limits, slowdown_note, stopping_distance
from dist_opt_ros.flight.settings import FlightSettings
from dist_opt_ros.ros.plan import discovery_hint
from dist_opt_ros.ros.processes.isolation import is_humble
from dist_opt_ros.scenario.loading import FleetFile, wire_digest
from dist_opt_ros.scenario.scenario import Scenario

OK, WARNING, PROBLEM = "ok", "warning", "PROBLEM"
ROS_MODULES = ["rclpy", "std_msgs", "geometry_msgs", "nav_msgs", "sensor_msgs", "diagnostic_msgs"]
ROS_MODULES += ["std_srvs"]
GPS_ERROR = 2.5
"""Metres."""
RANGES = ["SUBNET", "LOCALHOST", "OFF", "SYSTEM_DEFAULT"]
PROFILES = ["FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE"]

Diagnoses = Iterator[tuple[str, str, str]]
"""The subject, the level and the text."""


def examine(source: str | None, overrides: Mapping[str, Any], live: bool) -> Diagnoses:
    scenario = None
    if source:
        try:
            fleet_file = FleetFile(source, overrides)
            scenario = fleet_file.scenario
            digest = wire_digest(fleet_file.preflight())
        except InputError as error:
            yield "scenario", PROBLEM, str(error)
        else:
            yield "scenario", OK, f"Its digest is {digest}, and must be the same on every UAV."
            yield from _links(scenario)
            if scenario.scans and (slowdown := slowdown_note(scenario.flight)):
                yield "radio range", WARNING, slowdown
            if scenario.flight.flies_live and scenario.vehicle != "gazebo":
                yield from _flight(scenario.flight, live)
    faults = [*_installation(), *_domain(), *_discovery(), *_security()]
    yield from faults
    if all(level != PROBLEM for _, level, _ in faults):
        yield from _listen(scenario) if live else _try_two_nodes()


def _links(scenario: Scenario) -> Diagnoses:
    if scenario.asynchronous:
        yield "link mode", OK, "async: lost messages and lost UAVs are borne."
    else:
        fix = "On real radios, set network.mode: async."
        yield "link mode", WARNING, f"In lockstep, one silent UAV stops all. {fix}"
    if hint := discovery_hint(scenario.fleet.size):
        yield "fleet size", WARNING, f"{hint} Simulations do that by themselves."


def _flight(flight: FlightSettings, live: bool) -> Diagnoses:
    """What the fleet file can show of the checklist in docs/flying.md."""
    safety, (limits, _) = flight.safety, expected_limits(flight)
    stop = f"{stopping_distance(flight, limits):.1f} m after its planner dies"
    assumed = f"if it brakes at {limits.acceleration:g} m/s² and lags by {limits.lag:g} s"
    if not live:  # then each vehicle gives its own figures
        yield "stopping", OK, f"From {limits.speed:g} m/s, a UAV stops {stop}, {assumed}."
    if flight.site.origin:
        yield from _places(flight, Site(*flight.site.origin))
    if not safety.fence:
        yield "fence", WARNING, "It is the area's edge. Set safety.fence to the ground you may use."
    if not flight.fleet.start:
        yield "launch points", WARNING, "Set fleet.start to where the UAVs stand."
    if safety.margin < GPS_ERROR or (flight.fleet.size > 1 and safety.separation < 2 * GPS_ERROR):
        fix = f"safety.margin: {GPS_ERROR:g} and safety.separation: {2 * GPS_ERROR:g}"
        yield "margins", WARNING, f"They suit RTK only. For plain GPS, set at least {fix}."
    if flight.vehicle == "topics":
        text = f"It must stop by itself {COASTING:g} s after its last cmd_vel. Nothing checks that."
        yield "driver", WARNING, text
    if safety.low_battery < 0.2:
        yield "battery", WARNING, "safety.low_battery leaves little charge for the way home."
    if not live:
        text = (
            "Start the nodes and add --live, to check each vehicle's state, limits and failsafes."
        )
        yield "vehicles", WARNING, text


def _places(flight: FlightSettings, site: Site) -> Diagnoses:
    corner = site.geographic(flight.area.grid.extent)
    span = "{:.6f}, {:.6f} to {:.6f}, {:.6f}".format(site.latitude, site.longitude, *corner)
    yield "site", OK, f"The area runs from {span}. Find both on a map."
    for agent, point in enumerate(flight.launch_points):
        place = "{:.6f}, {:.6f}".format(*site.geographic(np.array(point)))
        yield uav_name(agent), OK, f"It launches at {place}."


def _installation() -> Diagnoses:
    if missing := [name for name in ROS_MODULES if not find_spec(name)]:
        fix = "Source a ROS installation, or run `pip install 'dist_opt_ros[ros]'`."
        yield "ROS 2", PROBLEM, f"Python cannot find {', '.join(missing)}. {fix}"
        return
    yield "ROS 2", OK, "rclpy and the message types are there."
    if not find_spec("launch_ros"):
        text = "There is no `ros2 launch`. `dist-opt run --backend ros` needs none."
        yield "launch", WARNING, text


def _domain() -> Diagnoses:
    domain = os.environ.get("ROS_DOMAIN_ID") or "0"
    if not domain.isdecimal() or int(domain) > 232:
        yield "domain", PROBLEM, f"ROS_DOMAIN_ID is '{domain}'. Give a number from 0 to 101."
    elif 101 < int(domain) < 215:
        text = f"ROS_DOMAIN_ID {domain} uses Linux's ephemeral ports. Take 0 to 101."
        yield "domain", WARNING, text
    else:
        yield "domain", OK, f"ROS_DOMAIN_ID is {domain}, and must be the same on every UAV."


def _discovery() -> Diagnoses:
    reach = os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE") or "SUBNET"
    setting = f"ROS_AUTOMATIC_DISCOVERY_RANGE is {reach}"
    if reach not in RANGES or reach == "OFF":
        yield "discovery", PROBLEM, f"{setting}, so no node finds another. Use SUBNET or LOCALHOST."
    elif _is_confined():
        text = "Nodes are confined to this machine. Several hosts need SUBNET, or ROS_STATIC_PEERS."
        yield "discovery", WARNING, text
    else:
        yield "discovery", OK, f"{setting}."
    for name in PROFILES:
        if (path := os.environ.get(name)) and not os.path.isfile(path):
            text = f"{name} names {path}, which is no file. Mend or unset it."
            yield "DDS profile", PROBLEM, text


def _is_confined() -> bool:
    localhost = os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE") == "LOCALHOST" and not is_humble()
    has_peers = bool(os.environ.get("ROS_STATIC_PEERS"))
    return os.environ.get("ROS_LOCALHOST_ONLY") == "1" or (localhost and not has_peers)


def _security() -> Diagnoses:
    if os.environ.get("ROS_SECURITY_ENABLE") != "true":
        if not _is_confined():
            text = "Anyone on the network can read and write every topic. SROS2 closes that."
            yield "security", WARNING, text
    elif not os.path.isdir(os.environ.get("ROS_SECURITY_KEYSTORE", "")):
        yield "security", PROBLEM, "ROS_SECURITY_KEYSTORE is no folder. Point it at the keystore."
    elif os.environ.get("ROS_SECURITY_STRATEGY") != "Enforce":
        text = "A node without keys would run in the open. Set ROS_SECURITY_STRATEGY=Enforce."
        yield "security", WARNING, text
    else:
        yield "security", OK, "SROS2 is enforced."


def _try_two_nodes() -> Diagnoses:
    """In a process of its own, as a middleware that fails to load ends its process."""
    with TemporaryDirectory() as folder:
        (fleet := Path(folder, "trial.yaml")).write_text(
            json.dumps({"problem": {"values": [1, 3]}, "network": {"timeout": 30}})
        )
        command = [sys.executable, "-m", "dist_opt_ros", "run", str(fleet), "--backend", "ros"]
        try:
            trial = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=90)
        except subprocess.TimeoutExpired:
            text = "Two nodes on localhost hung. Is a firewall blocking loopback UDP?"
            yield "trial", PROBLEM, text
            return
    if trial.returncode:
        yield "trial", PROBLEM, f"Two nodes on localhost failed: {trial.stderr.strip()[-600:]}"
    else:
        yield "trial", OK, "Two nodes found each other on localhost, and agreed."


def _listen(scenario: Scenario | None) -> Diagnoses:
    from dist_opt_ros.ros.monitor.diagnosis import diagnose

    found, limits = diagnose(scenario)
    yield from ((subject, OK, text) for subject, text in limits)
    yield from ((subject, PROBLEM, text) for subject, text in found)
    if not found:
        yield "swarm", OK, "Every node reports good links and inputs."
