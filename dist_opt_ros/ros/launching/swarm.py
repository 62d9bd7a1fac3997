"""The launch of a simulated swarm."""

import shlex
from functools import partial
from pathlib import Path
from typing import Any

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, ExecuteProcess, LogInfo, OpaqueFunction, Shutdown
from launch_ros.actions import Node

from dist_opt_ros.errors import RunError, SettingError, describe_exit
from dist_opt_ros.report.folder import FAILURE, SCENARIO, claim
from dist_opt_ros.ros.gazebo.installation import find_gazebo
from dist_opt_ros.ros.gazebo.programs import WINDOW, gazebo_commands, has_display
from dist_opt_ros.ros.plan import Process, autopilot_warning, plan
from dist_opt_ros.ros.processes.isolation import Domain
from dist_opt_ros.scenario.loading import FleetFile, parse_assignments
from dist_opt_ros.scenario.shipped import CONFIG
from dist_opt_ros.world.gazebo import RELEASES
from .nodes import BOOLEANS, as_parameter, node_of, on_death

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
        fleet_file.scenario.check_simulation()
        processes = plan(fleet_file.scenario)
    fleet_file.preflight()
    simulator = find_gazebo(given["release"]) if in_gazebo else None
    folder = claim(fleet_file.scenario, Path(given["out"]) if given["out"] else None).absolute()

    # Domain 0 is where `ros2 topic echo` looks, so the first simulation takes that.
    domain = Domain(0, fleet_file.scenario.fleet.size)
    context.extend_globals({"dist_opt_ros_domain": domain})  # held for as long as the launch
    start = partial(node_of, scenario=folder / SCENARIO, additional_env=domain.environment)
    asynchronous = fleet_file.scenario.asynchronous
    unasked = {"start": given["start"].lower() == "true"} if in_gazebo else {}
    actions = [LogInfo(msg=f"ROS_DOMAIN_ID={domain.id}, on localhost only. Results go to {folder}")]
    notices = filter(None, [domain.notice, autopilot_warning(fleet_file.scenario)])
    actions += [LogInfo(msg=notice) for notice in notices]
    for process in processes:
        on_exit = partial(on_death, process, folder, asynchronous)
        actions.append(start(process, parameters=process.parameters | unasked, on_exit=on_exit))
    monitor = partial(start, Process("monitor_node"), on_exit=_on_monitor_exit)
    # It writes the report after Ctrl-C, which takes a while.
    actions.append(
        monitor(parameters={"out": as_parameter(folder), "stay": rviz}, sigterm_timeout="60")
    )
    if simulator:
        window = given["gui"].lower() == "true" and has_display()
        commands = gazebo_commands(simulator, fleet_file.scenario, folder, domain.id, window=window)
        run = partial(ExecuteProcess, additional_env=domain.environment, output="screen")
        for label, command in commands.items():
            on_end = partial(_on_gazebo_exit, label, folder)
            actions.append(run(cmd=command, name=f"gazebo_{label.split()[-1]}", on_exit=on_end))
    if rviz:
        config = ["-d", str(CONFIG / "swarm.rviz")]
        options = {"additional_env": domain.environment, "on_exit": Shutdown()}
        actions.append(Node(package="rviz2", executable="rviz2", arguments=config, **options))
    return actions


def _on_gazebo_exit(label: str, folder: Path, event: Any, context: LaunchContext) -> list[Any]:
    if context.is_shutdown:
        return []
    if not event.returncode:
        return [Shutdown(reason=f"{label} was closed.")]
    message = describe_exit(label, event.returncode)
    if label == WINDOW:
        return [LogInfo(msg=f"{message} The run goes on without it.")]
    (folder / FAILURE).write_text(message, "utf-8")
    raise RunError(message)


def _on_monitor_exit(event: Any, context: LaunchContext) -> list[Any]:
    if event.returncode and not context.is_shutdown:
        raise RunError("The run failed or did not converge.")
    return [] if context.is_shutdown else [Shutdown(reason="The run is over.")]
