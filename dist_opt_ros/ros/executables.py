"""The entry points of the nodes. Each imports only its own, so a drone never loads the world."""

import gc
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING

from dist_opt_ros.errors import InputError, RunError
from .plan import MAX_UAVS
from .processes.children import GRACE
from .processes.isolation import SIMULATION, keep_simulations_out, renaming, simulated_uavs

if TYPE_CHECKING:
    from .fleet_node import FleetNode

_stop = threading.Event()
_SIMULATION_RUNS = (
    "A simulation runs in this ROS domain, and a real node would take its UAVs for neighbours. "
    "End it, or use another ROS_DOMAIN_ID. To join it, add --ros-args -p simulated:=true."
)


def uav_node() -> int:
    return _spin(lambda: [_task_node("uav_node")])


def source_tracking_node() -> int:
    return _spin(lambda: [_task_node("source_tracking_node")])


def data_fusion_node() -> int:
    return _spin(lambda: [_task_node("data_fusion_node")])


def onboard_nodes() -> int:
    """All the nodes that the fleet file asks of one UAV, or of `count` from `first` on."""

    def nodes() -> "list[FleetNode]":
        from .fleet_node import FleetNode

        reader = FleetNode("onboard_nodes")
        tasks = reader.fleet_file().scenario.tasks.values()
        first, count = reader.parameter("first", 0), reader.parameter("count", 0)
        # A node's own remapping wins over that of its process.
        spaces = (reader.topic(uav, "")[:-1] for uav in range(first, first + count))
        places = [["--ros-args", "-r", f"__ns:={space}"] for space in spaces]
        reader.destroy_node()
        return [_task_node(task.node, place) for place in places or [[]] for task in tasks]

    return _spin(nodes)


def flight_node() -> int:
    from .flight.node import FlightNode

    return _spin(lambda: [FlightNode()])


def world_node() -> int:
    return _spin(lambda: [import_module("dist_opt_ros.ros.world.node").WorldNode()])


def monitor_node() -> int:
    """Saves the run once it is over, and then ends unless its parameter `stay` is true."""
    from .monitor.node import MonitorNode

    monitors: list[MonitorNode] = []

    def nodes() -> "list[FleetNode]":
        monitors.append(monitor := MonitorNode())
        stay = monitor.parameter("stay", False)

        def save_when_done() -> None:
            if monitor.is_done and not (monitor.save().ok and stay):
                _stop.set()

        monitor.every(0.2, save_when_done)
        return [monitor]

    return _spin(nodes, only_watches=True) or int(not monitors[0].save().ok)


def _task_node(name: str, arguments: list[str] | None = None) -> "FleetNode":
    from .onboard.devices import devices_of
    from .onboard.node import TaskNode
    from .onboard.pacing import pacing_of

    return TaskNode(name, devices_of, pacing_of, cli_args=arguments or None)


def _spin(create: "Callable[[], list[FleetNode]]", only_watches: bool = False) -> int:
    # rclpy's own handlers would end the context before a UAV could be told to stop.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: _stop.set())
    lock = None if simulated_uavs() else keep_simulations_out()
    if not (lock or simulated_uavs()):
        if not (only_watches or "simulated:=true" in map(str.lower, sys.argv)):
            print(_SIMULATION_RUNS, file=sys.stderr)
            return 2
        os.environ[SIMULATION] = str(MAX_UAVS)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.disable()  # what is imported stays, and searching it for garbage is a quarter of the start
    import rclpy

    from .spinning import Spinner

    # The first rule that matches a name wins.
    rules = renaming(size) if (size := simulated_uavs()) else []
    arguments = [*sys.argv[:1], *rules, *sys.argv[1:]]
    rclpy.init(args=arguments, signal_handler_options=rclpy.SignalHandlerOptions.NO)
    nodes: list[FleetNode] = []
    failure: str | None = None
    try:
        spinner = Spinner(nodes := create())
        gc.freeze()
        gc.enable()
        while not _stop.is_set():
            spinner.spin_once()
    except (InputError, RunError) as error:
        print(failure := str(error), file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except Exception as error:
        failure = f"{type(error).__name__}: {error}"
        raise
    finally:
        for node in nodes:
            node.close(failure)
            node.destroy_node()
        rclpy.try_shutdown()
        if lock:
            lock.close()
    return 0


def _end_with_stdin() -> None:
    while os.read(0, 1):
        pass
    _stop.set()
    time.sleep(GRACE)  # a user's cost may never return
    os._exit(1)


if __name__ == "__main__":  # as a child of `dist-opt`
    threading.Thread(target=_end_with_stdin, daemon=True).start()
    entry_points = [uav_node, source_tracking_node, data_fusion_node, onboard_nodes]
    entry_points += [flight_node, world_node]
    sys.exit({entry.__name__: entry for entry in entry_points}[sys.argv[1]]())
