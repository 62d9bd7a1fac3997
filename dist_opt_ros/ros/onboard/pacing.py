"""What makes a node's program take its next round, in each link mode."""

import time
from functools import partial

from rclpy.qos import QoSProfile, ReliabilityPolicy

from dist_opt_ros.core import AsyncPeer, DropReason, Peer, uav_name
from dist_opt_ros.errors import RunError
from dist_opt_ros.flight.drivers.poses import DriverPose
from dist_opt_ros.ros.fleet_node import latched
from dist_opt_ros.ros.plan import discovery_hint, speedup
from .node import Pacing, TaskNode
from .poses import take_poses

SLICE = 0.02
"""Seconds of computing after which other callbacks get their turn."""
HINTS = {
    DropReason.FLEET: "Every UAV needs the same fleet file.",
    DropReason.VERSION: "Every UAV needs the same release.",
    DropReason.SIZE: "Every UAV needs the same number of unknowns.",
    DropReason.STALE: "A UAV has restarted, or two have one number. "
    "Only network.mode: async bears that.",
}


class LockstepPacing:
    """A round ends when every neighbour's message is in. No wait outlasts `network.timeout`."""

    def __init__(self, node: TaskNode) -> None:
        self._node, network = node, node.agents.network
        program = node.task.program(node.agents)
        self.peer = Peer(program, network, node.agent, node.send, node.serve, node.fleet)
        self.qos = latched(network.diameter + 2)
        self.patience = node.scenario.network.timeout
        self._waiting_since: float | None = None
        node.every(0.25, self._check_deadline)
        self._resume = node.create_guard_condition(self.on_input)
        self._resume.trigger()

    def on_input(self) -> None:
        pause = time.monotonic() + SLICE
        while self.peer.advance():
            self._waiting_since = None
            if self.peer.done:
                self._node.finish(self.peer.result)
            elif time.monotonic() > pause:
                self._resume.trigger()
                return

    def on_message(self) -> None:
        self.on_input()

    def _check_deadline(self) -> None:
        now, peer = self._node.seconds(), self.peer
        # A simulated clock may reset.
        if self._waiting_since is None or now < self._waiting_since or self._node.awaits_start:
            self._waiting_since = now
        is_busy = any(device.is_busy() for device in self._node.devices)
        if peer.done or is_busy or now - self._waiting_since <= self.patience:
            return
        silent = " and ".join(map(uav_name, peer.silent_neighbours()))
        causes = [
            f"Messages were dropped ({reason.value}). {hint}"
            for reason, hint in HINTS.items()
            if peer.traffic.dropped[reason]
        ] + [*self._node.health.mismatches, *self._node.health.refusals]
        hint = discovery_hint(self._node.scenario.fleet.size)
        causes = causes or ["Is it running, in the same ROS domain?", hint]
        raise RunError(
            f"Nothing came from {silent or self._node.awaited_input()} for {self.patience:g} s "
            f"(network.timeout). {' '.join(causes)}".strip()
        )


class AsyncPacing:
    """Rounds follow the node's own timer, or for a task that steers its scans."""

    def __init__(self, node: TaskNode) -> None:
        self._node, scenario = node, node.scenario
        rate, simulated = node.task.rate, node.parameter("simulated", False)
        start, network = partial(node.task.program, node.agents), node.agents.network
        host = node.agent, node.send, node.serve, node.fleet
        self.peer = AsyncPeer(start, network, *host, rate=rate, simulated=simulated)
        self.qos = QoSProfile(depth=5, reliability=ReliabilityPolicy.BEST_EFFORT)
        period = 1 / rate / (speedup(scenario) if simulated else 1)
        self.patience = period * self.peer.patience
        self._simulated = simulated
        self._wait_until = time.monotonic() + scenario.network.timeout if simulated else 0.0
        node.every(0.1 if node.task.steers else period, self._tick)
        if scenario.network.graph == "range":
            self.peer.position = self.peer.position + scenario.flight.launch_points[node.agent]
            take_poses(node, self._on_pose)

    def on_input(self) -> None:
        if self._node.task.steers:
            self._tick()

    def on_message(self) -> None:
        pass

    def _tick(self) -> None:
        devices = self._node.devices
        is_due = not self.peer.done and self._has_fleet_started()
        if not (is_due and all(device.is_ready() for device in devices)):
            return
        clocks = [device.simulated_round() for device in devices if self._simulated]
        self.peer.tick(next((clock for clock in clocks if clock is not None), None))
        if self.peer.is_down:
            for device in devices:
                device.while_down()
        elif self.peer.done:
            self._node.finish(self.peer.result)

    def _has_fleet_started(self) -> bool:
        """A simulation's time 0 is when its processes have found each other. Drones do not wait."""
        if self._wait_until and (time.monotonic() > self._wait_until or self._node.sees_fleet()):
            self._wait_until = 0.0
        return not self._wait_until

    def _on_pose(self, pose: DriverPose, stamp: int) -> None:
        self.peer.position = pose.place[:2]


def pacing_of(node: TaskNode) -> Pacing:
    return AsyncPacing(node) if node.scenario.asynchronous else LockstepPacing(node)
