"""The programs that put a scenario into Gazebo. `dist-opt` and the launch file both start these."""

import os
import sys
from pathlib import Path

from dist_opt_ros.scenario.scenario import Scenario
from dist_opt_ros.world.airspace import Airspace
from dist_opt_ros.world.gazebo import clouds, write_site
from .installation import Installation

SERVER, BRIDGE, WINDOW = "Gazebo's server", "Gazebo's bridge", "Gazebo's window"


def has_display() -> bool:
    return sys.platform == "darwin" or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY")))


def gazebo_commands(
    gazebo: Installation,
    scenario: Scenario,
    folder: Path,
    domain: int,
    *,
    window: bool = False,
    speed: float = 1.0,
) -> dict[str, list[str]]:
    """Writes the world into `folder`. Each command ends when its stdin closes.

    They are to be run in the ROS domain `domain`. `speed` is Gazebo's real-time factor.
    """
    worlds = [evaluator.world() for evaluator in scenario.evaluators.values()]
    gas = [cloud for own in worlds if isinstance(own, Airspace) for cloud in clouds(own)]
    frames = Path(chosen).absolute() if (chosen := os.environ.get("DIST_OPT_FRAMES")) else None
    folder = folder.absolute()
    world, bridge = write_site(scenario.flight, gas, gazebo.release, folder, speed, frames)
    options = ["--headless-rendering"] if frames and not has_display() else []
    commands = {SERVER: [*gazebo.simulator, "-s", "-r", *options, str(world)]}
    commands[BRIDGE] = gazebo.bridge(bridge)
    if frames:  # Gazebo draws no picture for a camera that no one listens to
        listen = [*gazebo.simulator[:-1], "topic", "--echo", "--topic", "/site/camera_info"]
        commands["Gazebo's camera"] = ["sh", "-c", 'exec "$@" >/dev/null', "sh", *listen]
    if window:
        # Without a graphics card, drawing would starve the nodes.
        commands[WINDOW] = ["nice", *gazebo.simulator, "-g"]
    # Like the nodes, Gazebo stays on this machine, and apart from other runs.
    apart = [f"PARTITION=dist_opt_ros_{domain}", "IP=127.0.0.1"]
    tether = [sys.executable, "-m", f"{__package__}.tether", "env"]
    tether += [f"{prefix}_{setting}" for prefix in ("GZ", "IGN") for setting in apart]
    return {label: [*tether, *command] for label, command in commands.items()}
