"""A process as an action of a launch, and what its end means."""

from pathlib import Path
from typing import Any

from launch import LaunchContext
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from dist_opt_ros.errors import RunError, describe_exit
from dist_opt_ros.report.folder import FAILURE
from dist_opt_ros.ros.plan import Process
from dist_opt_ros.ros.processes.children import is_tolerated

PACKAGE = "dist_opt_ros"

BOOLEANS = ["true", "false", "True", "False"]


def node_of(
    process: Process, scenario: Path | str, parameters: dict[str, Any] | None = None, **options: Any
) -> Node:
    return Node(
        package=PACKAGE,
        executable=process.executable,
        namespace=process.namespace,
        parameters=[{"scenario": as_parameter(scenario), **(parameters or {})}],
        output="screen",
        **options,
    )


def as_parameter(value: Path | str) -> ParameterValue:
    """A plain string would be read as YAML."""
    return ParameterValue(str(value), value_type=str)


def on_death(
    process: Process, folder: Path | None, asynchronous: bool, event: Any, context: LaunchContext
) -> None:
    # Ctrl-C reaches the nodes too, and may end one before the launch has noticed it.
    if context.is_shutdown or (event.returncode == 0 and folder is None):
        return
    if is_tolerated(process, event.returncode, asynchronous):
        return
    message = describe_exit(process.label, event.returncode)
    if folder and event.returncode:
        (folder / FAILURE).write_text(message, "utf-8")
    raise RunError(message)
