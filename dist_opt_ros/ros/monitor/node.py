"""Watches and records. The swarm never hears from it, and runs the same without it."""

import shlex
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from std_msgs.msg import Float64MultiArray, String

from dist_opt_ros.core import DropReason, Outcome, Trace, uav_name
from dist_opt_ros.core.evaluation import Run
from dist_opt_ros.report.folder import FAILURE, REPORT, adopt, conclude
from dist_opt_ros.report.journal import Journal
from dist_opt_ros.report.page import sections
from dist_opt_ros.report.recorder import Recorder
from dist_opt_ros.ros.codec import BadMessage, PacketCodec, decode_outcome
from dist_opt_ros.ros.fleet_node import END, RADIO, TRACE_DEPTH, FleetNode, latched
from dist_opt_ros.ros.plan import needs_world
from dist_opt_ros.scenario.loading import wire_digest
from .flights import FlightWatch
from .scene import Scene

SILENCE = 10.0
"""Seconds without a sign of life after which a node counts as gone."""


class MonitorNode(FleetNode):
    """Fills the given `recorder`. Without one, it reads its parameters and saves the run itself."""

    def __init__(self, recorder: Recorder | None = None, **options: Any) -> None:
        super().__init__("monitor_node", **options)
        self.run: Run | None = None
        self._folder: Path | None = None
        self.recorder = recorder or self._own_recorder()
        scenario = self.recorder.scenario
        self._scene, self.fleet = Scene(self, scenario), wire_digest(scenario)
        self._open_traces: set[tuple[str, int]] = set()
        self._liveness = {
            task: _Liveness(self.recorder, task) for task in scenario.tasks if scenario.asynchronous
        }
        for task in scenario.tasks:
            for agent in range(scenario.fleet.size):
                self._follow(self.topic(agent, f"{task}/trace"), task, agent)
                on_result = partial(self._on_result, task, agent)
                topic = self.topic(agent, f"{task}/result")
                self.create_subscription(String, topic, on_result, latched())
        if needs_world(scenario) and self.parameter("simulated", True):
            self._follow(self.topic("world", "trace"), "world", 0)
        self._flights = self._follow_flights() if scenario.flight.flies_live else None
        for watch in self._liveness.values():
            self.every(0.1, watch.review)

    @property
    def is_done(self) -> bool:
        """A run is not over until its vehicles are down."""
        recorder, flights = self.recorder, self._flights
        if recorder.stopped:
            return True
        is_complete = (
            recorder.complete.issuperset(recorder.scenario.tasks) and not self._open_traces
        )
        if not flights:
            return is_complete
        if failure := flights.failure(is_complete, recorder.scenario.network.timeout):
            recorder.stop("failed", failure)
        elif is_complete and flights.are_down:
            recorder.notes += flights.notes()
        return bool(failure) or (is_complete and flights.are_down)

    def save(self) -> Run:
        if self.run is None:
            assert self._folder
            self.run = conclude(self.recorder, "ros", self._folder)
            shown = sections(self.run.summary, self.recorder.scenario)
            lines = [f"{title}: {own.headline}" for title, own in shown.items()]
            for line in filter(None, [*lines, self.run.summary["reason"]]):
                self.get_logger().info(line)
            self.get_logger().info(f"Report: {self._folder / REPORT}")
        return self.run

    def close(self, failure: str | None) -> None:
        assert self._folder
        if (self._folder / FAILURE).exists():
            failure = (self._folder / FAILURE).read_text("utf-8")
        if not self.is_done:
            reason = "The run was interrupted. These are the results so far."
            self.recorder.stop("failed" if failure else "interrupted", failure or reason)
        self.save()

    def _own_recorder(self) -> Recorder:
        scenario, out = self.fleet_file().preflight(), self.parameter("out", "")
        self._folder = adopt(scenario, Path(out) if out else None)
        return Recorder(scenario, journal=Journal(self._folder, "ros"))

    def _follow(self, topic: str, task: str, agent: int) -> None:
        if task not in self._liveness:
            self._open_traces.add((task, agent))
        on_trace = partial(self._on_trace, task, agent, PacketCodec())
        self.create_subscription(Float64MultiArray, topic, on_trace, latched(TRACE_DEPTH), raw=True)

    def _follow_flights(self) -> FlightWatch:
        scenario, log = self.recorder.scenario, self.get_logger()

        def say(text: str, is_fault: bool) -> None:
            if is_fault:
                log.warning(text)
            else:
                log.info(text)

        if scenario.vehicle != "gazebo":
            journal, domain = self.recorder.journal, self.context.get_domain_id()
            fleet_file = shlex.quote(str(journal.folder)) if journal else "FLEET.yaml"
            log.info(f"To take off: ROS_DOMAIN_ID={domain} dist-opt swarm start {fleet_file}")
        return FlightWatch(self, scenario.fleet.size, say, self.root)

    def _on_trace(self, task: str, agent: int, wire: PacketCodec, message: bytes) -> None:
        try:
            if (packet := wire.read(message)).fleet != self.fleet:
                raise BadMessage(DropReason.FLEET)
        except BadMessage as bad:
            self._ignore(task, agent, bad)
            return
        if task in self._liveness:
            self._liveness[task].heard(agent, packet.round if RADIO in packet.arrays else None)
        for kind, values in packet.arrays.items():
            if kind == END:
                self._open_traces.discard((task, agent))
            elif kind == RADIO:
                self.recorder.radio[task][agent] = values
            elif self.recorder.claim(task, "trace", kind):
                trace = Trace(kind, packet.round, values[None])
                self.recorder.trace(np.array([agent]), trace)
                self._scene.update(agent, trace)

    def _on_result(self, task: str, agent: int, message: String) -> None:
        try:
            outcome = decode_outcome(message)
        except BadMessage as bad:
            self._ignore(task, agent, bad)
            return
        if outcome.status == "failed":
            node = self.recorder.scenario.tasks[task].node
            self.recorder.stop("failed", f"{uav_name(agent)}/{node}: {outcome.notes[0]}")
        elif task in self._liveness:
            self._liveness[task].outcomes[agent] = outcome
        else:
            self.recorder.outcome(task, np.array([agent]), outcome)

    def _ignore(self, task: str, agent: int, bad: BadMessage) -> None:
        sender = task if task == "world" else uav_name(agent)
        self.get_logger().warning(f"Ignoring {sender}: {bad}.", throttle_duration_sec=10.0)


class _Liveness:
    """Follows the nodes of an asynchronous task by their signs of life, one a second."""

    def __init__(self, recorder: Recorder, task: str) -> None:
        scenario = recorder.scenario
        self._recorder, self._task = recorder, scenario.tasks[task]
        self.outcomes: dict[int, Outcome] = {}
        """Each is held back until the traces before it are in."""
        self._clocks = [-1] * scenario.fleet.size
        self._deadlines = [time.monotonic() + scenario.network.timeout + SILENCE] * recorder.size

    def heard(self, agent: int, clock: int | None) -> None:
        self._deadlines[agent] = time.monotonic() + SILENCE
        if clock is not None:
            self._clocks[agent] = clock

    def review(self) -> None:
        recorder, now = self._recorder, time.monotonic()
        for agent, outcome in list(self.outcomes.items()):
            rounds = outcome.common.get("rounds", outcome.common.get("steps", 0))
            if self._clocks[agent] + 1 >= rounds:
                recorder.outcome(self._task.name, np.array([agent]), self.outcomes.pop(agent))
        silent = [agent for agent, deadline in enumerate(self._deadlines) if deadline < now]
        recorder.review(self._task.name, max(self._clocks) / self._task.rate, silent)
        if now > max(self._deadlines) + recorder.scenario.network.timeout:
            recorder.stop("failed", f"No {self._task.node} can be heard any more.")
