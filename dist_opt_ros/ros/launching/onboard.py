"""The launch of one real UAV."""

from functools import partial
from typing import Any

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction

from dist_opt_ros.core import uav_name
from dist_opt_ros.errors import InputError
from dist_opt_ros.ros.plan import Process
from dist_opt_ros.scenario.loading import FleetFile
from .nodes import BOOLEANS, node_of, on_death

VEHICLE_TOPICS = ["odom", "gas", "ppm", "wind", "reading", "battery", "cmd_vel"]


def vehicle() -> LaunchDescription:
    """The nodes of one UAV, for its onboard computer."""
    return LaunchDescription(
        [
            DeclareLaunchArgument("scenario", description="The fleet file that all UAVs carry."),
            DeclareLaunchArgument("uav", description="This UAV's number, from 0."),
            *(
                DeclareLaunchArgument(name, default_value=name, description="The vehicle's topic.")
                for name in VEHICLE_TOPICS
            ),
            DeclareLaunchArgument("use_sim_time", default_value="false", choices=BOOLEANS),
            OpaqueFunction(function=_start_vehicle),
        ]
    )


def _start_vehicle(context: LaunchContext) -> list[Any]:
    given = context.launch_configurations
    scenario = FleetFile(given["scenario"]).scenario
    size = scenario.fleet.size
    if not given["uav"].isdecimal() or int(given["uav"]) >= size:
        raise InputError(f"uav: must be a number from 0 to {size - 1}, not '{given['uav']}'.")
    name = uav_name(int(given["uav"]))
    processes = [Process("onboard_nodes", name)]
    if scenario.flight.flies_live:
        processes.append(Process("flight_node", name))
    return [
        node_of(
            process,
            scenario=given["scenario"],
            parameters={"use_sim_time": given["use_sim_time"].lower() == "true"},
            remappings=[(name, given[name]) for name in VEHICLE_TOPICS],
            # The flight node outlives its planner, to hold and then land.
            on_exit=partial(on_death, process, None, False) if process == processes[-1] else None,
        )
        for process in processes
    ]
