"""The launch of a simulated swarm."""

import shlex
import shutil
from functools import partial
from pathlib import Path
from typing import Any

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, ExecuteProcess, LogInfo, OpaqueFunction, Shutdown
from launch_ros.actions import Node

from dist_opt_ros.errors import InputError, RunError, SettingError
from dist_opt_ros.report.folder import SCENARIO, claim
from dist_opt_ros.ros.plan import Process, plan
from dist_opt_ros.ros.processes.isolation import Domain
from dist_opt_ros.scenario.loading import FleetFile, parse_assignments
from dist_opt_ros.scenario.scenario import Scenario
from dist_opt_ros.scenario.shipped import CONFIG
from dist_opt_ros.world.airspace import Airspace
from dist_opt_ros.world.gazebo import RELEASES, write_site
from .nodes import BOOLEANS, PACKAGE, as_parameter, node_of, on_death

WATCHABLE_SPEEDUP = 10


def simulation(scenario: str) -> LaunchDescription:
    """The whole swarm and its world, on this machine."""
    start = OpaqueFunction(function=partial(_start_simulation, in_gazebo=False))
    return LaunchDescription([*_simulation_arguments(scenario), start])


def gazebo() -> LaunchDescription:
    """The same, with Gazebo's multicopters for vehicles."""
    return LaunchDescription(
        [
            *_simulation_arguments("methane_tracking"),
            DeclareLaunchArgument("release", default_value="harmonic", choices=[*RELEASES]),
            DeclareLaunchArgument("gui", default_value="true", choices=BOOLEANS),
            DeclareLaunchArgument(
                "start", default_value="true", choices=BOOLEANS, description="Take off unasked."
            ),
            OpaqueFunction(function=partial(_start_simulation, in_gazebo=True)),
        ]
    )


def _simulation_arguments(scenario: str) -> list[Any]:
    return [
        DeclareLaunchArgument("scenario", default_value=scenario, description="Name or file."),
        DeclareLaunchArgument("uavs", default_value="", description="Overrides fleet.size."),
        DeclareLaunchArgument("seed", default_value="", description="Overrides seed."),
        DeclareLaunchArgument("set", default_value="", description="KEY=VALUE KEY=VALUE ..."),
        DeclareLaunchArgument("out", default_value="", description="Folder for the results."),
        DeclareLaunchArgument("rviz", default_value="false", choices=BOOLEANS),
    ]


def _start_simulation(context: LaunchContext, in_gazebo: bool) -> list[Any]:
    given = context.launch_configurations
    rviz = given["rviz"].lower() == "true"
    named = {"fleet.size": given["uavs"], "seed": given["seed"]}
    overrides = parse_assignments(
        [*shlex.split(given["set"]), *(f"{key}={value}" for key, value in named.items() if value)]
    )
    if in_gazebo:
        overrides["vehicle"] = "gazebo"
    fleet_file = FleetFile(given["scenario"], overrides)
    if rviz and fleet_file.scenario.world.speedup is None:
        fleet_file = FleetFile(given["scenario"], overrides | {"world.speedup": WATCHABLE_SPEEDUP})
    with fleet_file.blame():
        if fleet_file.scenario.vehicle == "gazebo" and not in_gazebo:
            raise SettingError("vehicle", "gazebo is flown by gazebo.launch.py.")
        processes = plan(fleet_file.scenario)
    fleet_file.preflight()
    if in_gazebo and not shutil.which(program := RELEASES[given["release"]].command[0]):
        raise InputError(f"There is no `{program}`. Install ros_gz, or choose another release.")
    folder = claim(fleet_file.scenario, Path(given["out"]) if given["out"] else None).absolute()

    # Domain 0 is where `ros2 topic echo` looks, so the first simulation takes that.
    domain = Domain(default=0)
    context.extend_globals({"dist_opt_ros_domain": domain})  # held for as long as the launch
    start = partial(node_of, scenario=folder / SCENARIO, additional_env=domain.environment)
    asynchronous = fleet_file.scenario.asynchronous
    unasked = {"start": given["start"].lower() == "true"} if in_gazebo else {}
    actions = [LogInfo(msg=f"ROS_DOMAIN_ID={domain.id}, on localhost only. Results go to {folder}")]
    for process in processes:
        on_exit = partial(on_death, process, folder, asynchronous)
        actions.append(start(process, parameters=process.parameters | unasked, on_exit=on_exit))
    monitor = partial(start, Process("monitor_node"), on_exit=_on_monitor_exit)
    # It writes the report after Ctrl-C, which takes a while.
    actions.append(
        monitor(parameters={"out": as_parameter(folder), "stay": rviz}, sigterm_timeout="60")
    )
    if in_gazebo:
        actions += _start_gazebo(fleet_file.scenario, given, folder, domain)
    if rviz:
        config = ["-d", str(CONFIG / "swarm.rviz")]
        options = {"additional_env": domain.environment, "on_exit": Shutdown()}
        actions.append(Node(package="rviz2", executable="rviz2", arguments=config, **options))
    return actions


def _start_gazebo(
    scenario: Scenario, given: dict[str, str], folder: Path, domain: Domain
) -> list[Any]:
    release = RELEASES[given["release"]]
    worlds = [evaluator.world() for evaluator in scenario.evaluators.values()]
    (sources,) = [world.field.sources for world in worlds if isinstance(world, Airspace)]
    world, bridge = write_site(scenario.flight, sources, release, folder)
    # Like the nodes, Gazebo stays on this machine, and apart from other runs.
    apart = {"PARTITION": f"{PACKAGE}_{domain.id}", "IP": "127.0.0.1"}
    own = {f"{prefix}_{key}": value for prefix in ("GZ", "IGN") for key, value in apart.items()}
    options = {
        "additional_env": domain.environment | own,
        "output": "screen",
        "on_exit": Shutdown(),
    }
    headless = [] if given["gui"].lower() == "true" else ["-s"]
    return [
        ExecuteProcess(cmd=[*release.command, "-r", *headless, str(world)], **options),
        Node(
            package="ros_gz_bridge",
            executable="parameter_bridge",
            parameters=[{"config_file": as_parameter(bridge)}],
            **options,
        ),
    ]


def _on_monitor_exit(event: Any, context: LaunchContext) -> list[Any]:
    if event.returncode and not context.is_shutdown:
        raise RunError("The run failed or did not converge.")
    return [] if context.is_shutdown else [Shutdown(reason="The run is over.")]
