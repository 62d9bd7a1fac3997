"""A scenario as a Gazebo world that needs no downloads, and the ros_gz bridge to go with it."""

from cmath import polar
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from dist_opt_ros.core import Array, uav_name
from dist_opt_ros.flight.fence import polygon_of
from dist_opt_ros.flight.settings import FlightSettings


@dataclass(frozen=True)
class Release:
    """What a release of Gazebo calls its command, plugins, messages and one key."""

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
    flight: FlightSettings, sources: list[Array], release: Release, folder: Path, speed: float = 1
) -> tuple[Path, Path]:
    """The world's file and the bridge's. `sources` (sources, 2), in m, get a marker each."""
    polygons, edges = filter(None, [flight.safety.fence, *(flight.safety.no_fly or ())]), {}
    for number, corners in enumerate(map(polygon_of, polygons)):
        for edge, (start, end) in enumerate(pairwise([*corners, corners[0]])):
            edges[f"fence{number}_{edge}"] = (start + end) / 2, *polar(end - start)
    uavs = {uav_name(agent): point for agent, point in enumerate(flight.launch_points)}
    site = {"area": flight.area, "sources": sources, "edges": edges, "uavs": uavs, "speed": speed}
    loader = PackageLoader(__package__)
    templates = Environment(
        loader=loader, autoescape=True, trim_blocks=True, undefined=StrictUndefined
    )
    world, bridge = folder / "world.sdf", folder / "bridge.yaml"
    for path in (world, bridge):
        text = templates.get_template(f"{path.name}.jinja").render(site, release=release)
        path.write_text(text, "utf-8")
    return world, bridge
