"""The `ros` backend: a process per node, with the monitor in this one."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

from dist_opt_ros.errors import InputError, SettingError
from dist_opt_ros.files.user_code import FunctionAddress
from dist_opt_ros.report.recorder import Recorder
from dist_opt_ros.ros.gazebo.installation import find_gazebo
from dist_opt_ros.ros.gazebo.programs import WINDOW, gazebo_commands, has_display
from dist_opt_ros.ros.plan import autopilot_warning, plan
from dist_opt_ros.scenario.loading import dump
from dist_opt_ros.scenario.scenario import Scenario
from .children import NodeProcesses
from .isolation import isolated, renaming


def check(scenario: Scenario) -> None:
    plan(scenario)
    cost = scenario.problem.cost if scenario.problem else None
    for key, code in {"problem.cost": cost, "method.name": scenario.method.name}.items():
        if isinstance(code, FunctionAddress) and not code.importable:
            fault = "other processes cannot import this function. Define it at a file's top level."
            raise SettingError(key, fault)
    try:
        import_module("rclpy.node")
    except ImportError as error:
        raise InputError(
            f"The ros backend needs ROS 2 ({error}). Source a ROS installation, or run "
            "`pip install 'dist_opt_ros[ros]'`, or use the sim backend."
        ) from None
    if scenario.vehicle == "gazebo":
        find_gazebo()


def run_nodes(recorder: Recorder) -> None:
    import rclpy

    from dist_opt_ros.ros.monitor.node import MonitorNode
    from dist_opt_ros.ros.spinning import Spinner

    with ExitStack() as stack:
        scratch = Path(stack.enter_context(TemporaryDirectory(prefix="dist-opt-")))
        (scratch / "scenario.yaml").write_text(dump(recorder.scenario), "utf-8")
        # An operator has to reach live vehicles, and looks in domain 0 first.
        wish, size = (
            0 if recorder.scenario.flight.flies_live else None,
            recorder.scenario.fleet.size,
        )
        domain = stack.enter_context(isolated(wish, size))
        for notice in filter(None, [domain.notice, autopilot_warning(recorder.scenario)]):
            print(notice, file=sys.stderr)

        context = rclpy.Context()
        context.init(args=[*renaming(size), "--ros-args", "--disable-external-lib-logs"])
        stack.callback(context.try_shutdown)
        monitor = MonitorNode(recorder, context=context)
        stack.callback(monitor.destroy_node)
        spinner = Spinner([monitor])

        children = NodeProcesses(scratch / "scenario.yaml", scratch)
        stack.callback(children.stop)
        if recorder.scenario.vehicle == "gazebo":
            where = recorder.scenario, scratch, domain.id
            commands = gazebo_commands(find_gazebo(), *where, window=has_display())
            for label, command in commands.items():
                children.run(label, command, is_needed=label != WINDOW)
        for process in plan(recorder.scenario):
            children.start(process)
        monitor.every(0.2, lambda: children.check(recorder.scenario.asynchronous))
        with _deferring_interrupts() as interrupted:
            while not (monitor.is_done or interrupted.is_set()):
                spinner.spin_once()


@contextmanager
def _deferring_interrupts() -> Iterator[threading.Event]:
    """Within rclpy's compiled code, a KeyboardInterrupt would turn into some other error."""
    interrupted = threading.Event()
    may_handle = threading.current_thread() is threading.main_thread()
    numbers = [
        number
        for number in (signal.SIGINT, signal.SIGTERM)
        if may_handle and signal.getsignal(number) is signal.default_int_handler
    ]
    for number in numbers:
        signal.signal(number, lambda *_: interrupted.set())
    try:
        yield interrupted
    finally:
        for number in numbers:
            signal.signal(number, signal.default_int_handler)
    if interrupted.is_set():
        raise KeyboardInterrupt
