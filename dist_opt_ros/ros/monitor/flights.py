"""Follows what each `flight_node` says, and tells whether a live flight has ended well."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from math import dist

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node

from dist_opt_ros.core import uav_name
from dist_opt_ros.flight.pilot import Phase
from dist_opt_ros.ros.flight_status import FlightStatus, read_status

SILENCE = 5.0
"""Seconds without a status after which a `flight_node` counts as unheard."""
SECOND_TRY = 10.0
"""Seconds in which an operator may start a UAV that was left on the ground."""


@dataclass
class FlightRecord:
    """What is known of one UAV. Times are the observer's."""

    status: FlightStatus
    heard_at: float = field(default_factory=time.monotonic)
    moved_at: float = field(default_factory=time.monotonic)
    """When its phase last changed, or its place by a metre."""
    entered_at: float = field(default_factory=time.monotonic)
    """When its phase last changed."""
    mark: tuple[float, ...] | None = None
    phases: set[Phase] = field(default_factory=set)
    takeover: str = ""

    def update(self, status: FlightStatus) -> None:
        self.heard_at = time.monotonic()
        if status.phase is not self.status.phase:
            self.entered_at = self.heard_at
        has_moved = status.place and not (self.mark and dist(status.place, self.mark) < 1)
        if status.phase is not self.status.phase or has_moved:
            self.moved_at, self.mark = self.heard_at, status.place
        # A pilot may well do the landing, once the mission is over.
        was_working = self.takeover or self.status.phase in (Phase.MISSION, Phase.HOLD)
        if status.phase is Phase.MANUAL and was_working:
            self.takeover = status.fault
        self.phases.add(status.phase)
        self.status = status

    @property
    def is_heard(self) -> bool:
        return time.monotonic() - self.heard_at < SILENCE

    @property
    def is_down(self) -> bool:
        """A node that has just been restarted is idle, until it has found its vehicle."""
        is_known = self.status.place is not None or self.phases == {Phase.IDLE}
        return self.status.phase is Phase.IDLE and is_known

    @property
    def still_for(self) -> float:
        return time.monotonic() - self.moved_at

    @property
    def state(self) -> str:
        phase, fault = self.status.phase.value, self.status.fault
        told = f"{phase}, as {fault}" if fault else phase
        return told if self.is_heard else f"its flight_node has fallen silent. It last said: {told}"


class FlightWatch:
    """Of the fleet in the namespace `root`. `say` gets each change, and whether it is a fault."""

    def __init__(
        self, node: Node, size: int, say: Callable[[str, bool], None], root: str = ""
    ) -> None:
        self.records: dict[str, FlightRecord] = {}
        self._names, self._say = {uav_name(agent) for agent in range(size)}, say
        self._root = root
        self._said: dict[str, list[str]] = {}
        self._complete_since: float | None = None
        node.create_subscription(DiagnosticArray, "/diagnostics", self._take, 1000)

    @property
    def are_down(self) -> bool:
        return all(record.is_down for record in self.records.values())

    def failure(self, is_complete: bool, patience: float) -> str:
        """Why the run has failed, once there is nothing left to wait for.

        `is_complete` says that its tasks are. `patience` is the seconds for which a UAV that does
        not come down is then waited for.
        """
        now, records = time.monotonic(), sorted(self.records.items())
        if any(own.takeover for _, own in records):  # then the rest may never come
            is_complete |= all(own.status.phase in (Phase.IDLE, Phase.MANUAL) for _, own in records)
        self._complete_since = (self._complete_since or now) if is_complete else None
        for name, record in records:
            is_due_down = record.status.fault or record.status.phase is Phase.LAND
            is_stuck = not record.is_down and (is_due_down or not record.is_heard)
            waited = now - self._complete_since if self._complete_since else 0.0
            is_manual = record.status.phase is Phase.MANUAL
            if is_stuck and (waited if is_manual else min(waited, record.still_for)) > patience:
                return f"{name} is still in the air: {record.state}."
        if not self.are_down:
            return ""
        taken = [
            f"{name} left the mission: {own.takeover}." for name, own in records if own.takeover
        ]
        left = {name: own for name, own in records if Phase.MISSION not in own.phases}
        has_failed = any(Phase.TAKEOFF in own.phases and own.status.fault for own in left.values())
        if is_complete:
            return " ".join(taken)
        is_late = all(record.still_for > SECOND_TRY for _, record in records)
        if left and is_late and (has_failed or len(left) < len(records)):
            never = [f"{name} never began its mission: {own.state}." for name, own in left.items()]
            return " ".join(taken + never)
        return ""

    def notes(self) -> list[str]:
        """On the flights that were cut short, by a fault or by an order."""
        notes = []
        for name, own in sorted(self.records.items()):
            if own.status.fault:
                notes.append(f"{name}: {own.status.fault}.")
            elif Phase.MISSION in own.phases and Phase.RETURN not in own.phases:
                notes.append(f"{name} was ordered to land, and did not fly its mission to the end.")
        return notes

    def _take(self, message: DiagnosticArray) -> None:
        if not (read := read_status(message, self._root)) or read[0] not in self._names:
            return
        name, status = read
        record = self.records.setdefault(name, FlightRecord(status))
        record.update(status)
        lines = [record.state, *(own for own in status.warnings if own.startswith("set-up"))]
        for line in lines:
            if line not in self._said.get(name, ()):
                self._say(f"{name}: {line}.", line != status.phase.value)
        self._said[name] = lines
