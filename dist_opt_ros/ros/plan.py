"""Which processes a simulation starts. `dist-opt` and the launch files both follow this plan."""

import os
from dataclasses import dataclass
from itertools import pairwise

from dist_opt_ros.core import Actuator, uav_name
from dist_opt_ros.core.keys import check_limit
from dist_opt_ros.core.streams import Stream
from dist_opt_ros.errors import SettingError
from dist_opt_ros.flight.scans import Scanner
from dist_opt_ros.flight.settings import AUTOPILOTS
from dist_opt_ros.missions.registry import TASKS
from dist_opt_ros.scenario.scenario import Scenario

TASK_EXECUTABLES = {"uav_node", "source_tracking_node", "data_fusion_node"}
"""Any other task's node is started by `onboard_nodes`."""
MAX_UAVS = 64
MAX_PROCESSES = 30
"""Discovery that is confined to localhost finds few more than this."""
MAX_SEPARATE_NODES = 12
"""With more than this, each UAV's nodes share a process."""
SHARED_PROCESSES = 8
"""For a fleet that is too large for a process per UAV."""
ROUNDS_PER_SECOND = 600
"""Of all asynchronous nodes together: about what one core computes."""


@dataclass(frozen=True)
class Process:
    executable: str
    namespace: str = ""
    uavs: range | None = None
    """Those that share it."""
    use_sim_time: bool = False

    @property
    def label(self) -> str:
        shared = self.uavs and f"{uav_name(self.uavs[0])}-{self.uavs[-1]}"
        return f"{shared or self.namespace}/{self.executable}".lstrip("/")

    @property
    def parameters(self) -> dict[str, int | bool]:
        shared = {"first": self.uavs[0], "count": len(self.uavs)} if self.uavs else {}
        # Only Gazebo's vehicles, which alone have a clock of their own, take off unasked.
        start = {"start": True} if self.use_sim_time and self.executable == "flight_node" else {}
        return {"simulated": True, "use_sim_time": self.use_sim_time, **shared, **start}


def plan(scenario: Scenario) -> list[Process]:
    """All but the monitor."""
    size, world = scenario.fleet.size, [Process("world_node")] if needs_world(scenario) else []
    if scenario.flight.flies_live:
        return _live_plan(scenario)
    fix = "Use the sim backend, or several machines"
    check_limit("fleet.size", size, MAX_UAVS, f"UAVs for ROS on one machine. {fix}")
    if size + 2 > MAX_PROCESSES:
        ends = [size * i // SHARED_PROCESSES for i in range(SHARED_PROCESSES + 1)]
        return world + [Process("onboard_nodes", uavs=range(*pair)) for pair in pairwise(ends)]
    return world + [Process(name, uav_name(i)) for i in range(size) for name in _onboard(scenario)]


def _onboard(scenario: Scenario) -> list[str]:
    names = [task.node for task in scenario.tasks.values()]
    are_many = len(names) > 1 and scenario.fleet.size * len(names) > MAX_SEPARATE_NODES
    return ["onboard_nodes"] if are_many or not TASK_EXECUTABLES.issuperset(names) else names


def _live_plan(scenario: Scenario) -> list[Process]:
    size, most = scenario.fleet.size, (MAX_PROCESSES - 4) // 2
    _refuse_real_vehicles(scenario)
    if not scenario.scans:
        missing = next(task.started_by for task in TASKS if task.steers)
        raise SettingError(missing, f"is missing, so {scenario.vehicle} has nothing to fly.")
    check_limit("fleet.size", size, most, f"{scenario.vehicle} UAVs on one machine")
    names = ["flight_node", *_onboard(scenario)]
    places = [(name, uav_name(i)) for i in range(size) for name in names]
    in_gazebo = scenario.vehicle == "gazebo"
    return [Process(*place, use_sim_time=in_gazebo) for place in [("world_node", ""), *places]]


def _refuse_real_vehicles(scenario: Scenario) -> None:
    fix = "Simulate them with the vehicle kinematic, or fly them with uav.launch.py."
    if scenario.vehicle not in ("gazebo", *AUTOPILOTS):
        fault = f"{scenario.vehicle} are real drivers, which a simulation never commands."
        raise SettingError("vehicle", f"{fault} {fix}")
    for address in (scenario.autopilots or ()) if scenario.vehicle == "mavlink" else ():
        kind, _, rest = address.partition(":")
        # A simulator may offer a pseudo-terminal.
        if kind == "serial" and not os.path.realpath(rest.rpartition(":")[0]).startswith(
            "/dev/pts/"
        ):
            fault = f"{address} leads to a real autopilot, and a simulation never commands those."
            raise SettingError("autopilots", f"{fault} {fix}")


def autopilot_warning(scenario: Scenario) -> str:
    """Nothing tells a simulated autopilot on a network from a real one, so the operator must."""
    if scenario.vehicle not in AUTOPILOTS:
        return ""
    named = ", ".join(scenario.autopilots or ["/uavN/mavros"])
    return f"A start will fly whatever answers at {named}. Give none unless those are simulators."


def needs_world(scenario: Scenario) -> bool:
    return any(scenario.input(kind) for kind in (Scanner, Stream, Actuator))


def speedup(scenario: Scenario) -> float:
    """Of an asynchronous simulation, whose nodes wait for no one and so need a common pace."""
    if scenario.flight.flies_live:
        return 1.0
    load = scenario.fleet.size * sum(task.rate for task in scenario.tasks.values())
    return scenario.world.speedup or min(max(ROUNDS_PER_SECOND / load, 1.0), 50.0)


def discovery_hint(size: int) -> str:
    """Advice for a fleet that is too large for discovery on localhost, or else nothing."""
    confined = os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE") == "LOCALHOST"
    hint = (
        f"Discovery on LOCALHOST connects about {MAX_PROCESSES} processes: run several UAVs in "
        "each, with the parameters first and count of onboard_nodes."
    )
    return hint if confined and size > MAX_PROCESSES else ""
