"""A scenario as a Gazebo world that needs no downloads, and the ros_gz bridge to go with it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

import numpy as np
import yaml

from dist_opt_ros.core.arrays import Array
from dist_opt_ros.core.settings import uav_name
from dist_opt_ros.flight.fence import polygon_of
from dist_opt_ros.flight.settings import FlightSettings, SafetySettings

WORLD = "site"
STEP = 0.01
"""Seconds. The clock is published at every step, and each message costs every node."""
MASS, INERTIA = 1.5, (0.03, 0.03, 0.05)
BODY = (0.3, 0.3, 0.1)
ROTORS = [(0.18, -0.18, 1), (-0.18, 0.18, 1), (0.18, 0.18, -1), (-0.18, -0.18, -1)]
"""Forward, left, and 1 for counter-clockwise."""
THRUST, TORQUE = 8.5e-6, 0.016
"""N per (rad/s)², and N m per N."""


@dataclass(frozen=True)
class Release:
    command: tuple[str, str]
    library: str
    namespace: str
    messages: str
    motor_number: str


RELEASES = {
    "harmonic": Release(("gz", "sim"), "gz-sim", "gz::sim", "gz.msgs", "actuator_number"),
    "fortress": Release(
        ("ign", "gazebo"), "ignition-gazebo", "ignition::gazebo", "ignition.msgs", "motorNumber"
    ),
}


def write_site(
    flight: FlightSettings, sources: Array, release: Release, folder: Path
) -> tuple[Path, Path]:
    """The world's file and the bridge's. `sources` (sources, 2), in m, get a marker each."""
    world, bridge = folder / "world.sdf", folder / "bridge.yaml"
    indent(tree := _sdf(flight, sources, release))
    ElementTree(tree).write(world, "utf-8", xml_declaration=True)
    bridge.write_text(yaml.safe_dump(_bridge(flight.fleet.size, release), sort_keys=False), "utf-8")
    return world, bridge


def _bridge(size: int, release: Release) -> list[dict[str, str]]:
    def entry(ros: str, gazebo: str, ros_type: str, kind: str, direction: str) -> dict[str, str]:
        names = {"ros_topic_name": ros, "gz_topic_name": gazebo, "ros_type_name": ros_type}
        return names | {"gz_type_name": f"{release.messages}.{kind}", "direction": direction}

    own = [
        ("odom", "nav_msgs/msg/Odometry", "Odometry", "GZ_TO_ROS"),
        ("twist", "geometry_msgs/msg/Twist", "Twist", "ROS_TO_GZ"),
        ("enable", "std_msgs/msg/Bool", "Boolean", "ROS_TO_GZ"),
    ]
    clock = entry(
        "/clock", f"/world/{WORLD}/clock", "rosgraph_msgs/msg/Clock", "Clock", "GZ_TO_ROS"
    )
    return [clock] + [
        entry(f"/{uav}/gazebo/{name}", f"/{uav}/{name}", *rest)
        for uav in map(uav_name, range(size))
        for name, *rest in own
    ]


def _sdf(flight: FlightSettings, sources: Array, release: Release) -> Element:
    root = Element("sdf", version="1.8")
    world = _add(root, "world", WORLD)
    _add(world, "physics", "step", max_step_size=STEP, real_time_factor=1).set("type", "ignored")
    _plugin(world, release, "physics", "Physics")
    _plugin(world, release, "scene-broadcaster", "SceneBroadcaster")
    _plugin(world, release, "user-commands", "UserCommands")
    sun = _add(world, "light", "sun", direction=(-0.5, 0.1, -0.9), diffuse=(0.9, 0.9, 0.9, 1))
    sun.set("type", "directional")

    plane = {"plane": {"normal": (0, 0, 1), "size": flight.area.grid.extent + 40}}
    ground = _prop(world, "ground", (*flight.area.grid.extent / 2, 0, 0), plane, (0.5, 0.6, 0.45))
    _add(ground, "collision", "collision", geometry=plane)
    marker = {"cylinder": {"radius": 0.5, "length": 0.2}}
    for number, source in enumerate(sources):
        _prop(world, f"leak{number}", (*source, 0.1, 0), marker, (1, 0.5, 0))
    _draw_fences(world, flight.safety)
    for agent, point in enumerate(flight.launch_points):
        _multicopter(world, release, uav_name(agent), point)
    return root


def _draw_fences(world: Element, safety: SafetySettings) -> None:
    for number, corners in enumerate(filter(None, [safety.fence, *(safety.no_fly or ())])):
        starts = np.array(polygon_of(corners))
        sides = np.roll(starts, -1) - starts
        for edge, (start, side) in enumerate(zip(starts, sides, strict=True)):
            middle, line = start + side / 2, {"box": {"size": (abs(side), 0.15, 0.04)}}
            place = (middle.real, middle.imag, 0.02, np.angle(side))
            _prop(world, f"fence{number}_{edge}", place, line, (0.8, 0.1, 0.1))


def _multicopter(world: Element, release: Release, name: str, point: list[float]) -> None:
    model = _add(world, "model", name, pose=(*point, BODY[2] / 2, 0, 0, np.pi / 2))
    body, box = _link(model, "base_link", (0, 0, 0), MASS, INERTIA), {"box": {"size": BODY}}
    _add(body, "collision", "collision", geometry=box)
    _visual(body, box, (0.1, 0.3, 0.8))
    rotors = Element("rotorConfiguration")
    for number, (forward, left, turn) in enumerate(ROTORS):
        link, joint = f"rotor{number}", f"rotor{number}_joint"
        rotor = _link(model, link, (forward, left, 0.06), 0.005, (1e-6, 4e-5, 4e-5))
        _visual(rotor, {"box": {"size": (0.24, 0.02, 0.005)}}, (0.1, 0.1, 0.1))
        axis = {"xyz": (0, 0, 1), "limit": {"lower": -1e16, "upper": 1e16}}
        hinge = _add(model, "joint", joint, parent="base_link", child=link, axis=axis)
        hinge.set("type", "revolute")
        _plugin(
            model,
            release,
            "multicopter-motor-model",
            "MulticopterMotorModel",
            robotNamespace=name,
            jointName=joint,
            linkName=link,
            turningDirection="ccw" if turn > 0 else "cw",
            motorType="velocity",
            commandSubTopic="motor_speed",
            timeConstantUp=0.0125,
            timeConstantDown=0.025,
            maxRotVelocity=1000,
            motorConstant=THRUST,
            momentConstant=TORQUE,
            rotorDragCoefficient=2e-5,
            rollingMomentCoefficient=1e-6,
            rotorVelocitySlowdownSim=10,
            **{release.motor_number: number},
        )
        constants = {"forceConstant": THRUST, "momentConstant": TORQUE}
        _add(rotors, "rotor", jointName=joint, **constants, direction=turn)
    _plugin(
        model,
        release,
        "multicopter-control",
        "MulticopterVelocityControl",
        robotNamespace=name,
        commandSubTopic="twist",
        enableSubTopic="enable",
        comLinkName="base_link",
        velocityGain=(4.5, 4.5, 6),
        attitudeGain=(4, 4, 0.15),
        angularRateGain=(0.6, 0.6, 0.18),
        maximumLinearAcceleration=(5, 5, 4),
    ).append(rotors)
    _plugin(
        model,
        release,
        "odometry-publisher",
        "OdometryPublisher",
        dimensions=3,
        odom_frame="map",
        robot_base_frame=f"{name}/base_link",
        odom_topic=f"/{name}/odom",
        odom_publish_frequency=25,
    )


def _link(model: Element, name: str, place: Any, mass: float, moments: Any) -> Element:
    inertia = dict(zip(["ixx", "iyy", "izz"], moments, strict=True))
    inertial = {"mass": mass, "inertia": inertia}
    return _add(model, "link", name, pose=(*place, 0, 0, 0), inertial=inertial)


def _prop(world: Element, name: str, place: Any, shape: dict[str, Any], colour: Any) -> Element:
    """`place` is east, north, up and the heading."""
    model = _add(world, "model", name, static="true", pose=(*place[:3], 0, 0, place[3]))
    _visual(link := _add(model, "link", "link"), shape, colour)
    return link


def _visual(link: Element, shape: dict[str, Any], colour: Any) -> None:
    material = dict.fromkeys(["ambient", "diffuse"], (*colour, 1))
    _add(link, "visual", "visual", geometry=shape, material=material)


def _plugin(owner: Element, release: Release, file: str, name: str, /, **keys: Any) -> Element:
    plugin = _add(owner, "plugin", f"{release.namespace}::systems::{name}", **keys)
    plugin.set("filename", f"{release.library}-{file}-system")
    return plugin


def _add(owner: Element, tag: str, name: str = "", /, **children: Any) -> Element:
    element = SubElement(owner, tag, {"name": name} if name else {})
    for child, value in children.items():
        if isinstance(value, dict):
            _add(element, child, **value)
        else:
            words = [value] if isinstance(value, str) else [f"{v:.10g}" for v in np.ravel(value)]
            SubElement(element, child).text = " ".join(words)
    return element
