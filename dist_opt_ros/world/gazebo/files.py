"""A scenario as a Gazebo world that needs no downloads, and the ros_gz bridge to go with it."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from dist_opt_ros.core import uav_name
from dist_opt_ros.flight.settings import FlightSettings
from .airframe import airframe
from .equipment import equipment
from .grounds import FIELD_OF_VIEW, FRAME, grounds, view
from .shapes import Prop, drift_topics


@dataclass(frozen=True)
class Release:
    """What a release of Gazebo calls its command, plugins, messages and two keys."""

    command: tuple[str, str]
    library: str
    namespace: str
    messages: str
    motor_number: str
    window: str


RELEASES = {
    "harmonic": Release(("gz", "sim"), "gz-sim", "gz::sim", "gz.msgs", "actuator_number", "gz-gui"),
    "fortress": Release(
        ("ign", "gazebo"),
        "ignition-gazebo",
        "ignition::gazebo",
        "ignition.msgs",
        "motorNumber",
        "ignition-gui",
    ),
}


def write_site(
    flight: FlightSettings,
    gas: list[Prop],
    release: Release,
    folder: Path,
    speed: float = 1.0,
    frames: Path | None = None,
) -> tuple[Path, Path]:
    """The world's file and the bridge's.

    `speed` is the real-time factor. With `frames`, a camera saves its pictures in that folder.
    """
    obstacles = [equipment(*each) for each in enumerate(flight.site.obstacles or ())]
    points = enumerate(flight.launch_points)
    uavs = {uav_name(agent): (point, airframe(agent)) for agent, point in points}
    site = {"props": [*grounds(flight), *obstacles, *gas], "uavs": uavs, "speed": speed}
    site |= {"view": (pose := view(flight)), "far": 3000 + 20 * pose[2], "frames": frames}
    site |= {"field_of_view": FIELD_OF_VIEW, "pixels": FRAME, "drift_topics": drift_topics}
    loader = PackageLoader(__package__)
    templates = Environment(
        loader=loader, autoescape=True, trim_blocks=True, undefined=StrictUndefined
    )
    templates.filters["numbers"] = _numbers
    world, bridge = folder / "world.sdf", folder / "bridge.yaml"
    for path in (world, bridge):
        text = templates.get_template(f"{path.name}.jinja").render(site, release=release)
        path.write_text(text, "utf-8")
    return world, bridge


def _numbers(values: Iterable[float], factor: float = 1.0) -> str:
    return " ".join(f"{factor * value:.10g}" for value in values)
