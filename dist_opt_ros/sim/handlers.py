"""The simulator's answers to what programs ask of their host."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from dist_opt_ros.core import NOT_YET, Actuate, Agents, Array, Handlers, Outcome, Trace
from dist_opt_ros.core.clocks.live import TimeKeeper
from dist_opt_ros.core.hosting import Compute, Notice, OwnLog, OwnResult, answer
from dist_opt_ros.core.streams import NextWindow, Read, Stream, Window
from dist_opt_ros.core.task import Task
from dist_opt_ros.flight.scans import Fly, Sense
from dist_opt_ros.report.recorder import Recorder
from dist_opt_ros.world.airspace import Airspace
from dist_opt_ros.world.ecg import EcgSignal
from dist_opt_ros.world.plant import Plant


class SimulatedInputs:
    """One serves all tasks of a run, as the flight bears on those that follow it."""

    def __init__(self, recorder: Recorder) -> None:
        self._recorder, self._scenario = recorder, recorder.scenario
        self.time = 0.0
        """Seconds, on asynchronous links."""
        self.airspace: Airspace | None = None
        self._signal: Airspace | EcgSignal | None = None
        self._plant: Plant | None = None
        self._stream = self._scenario.input(Stream)
        self._next_window: dict[int, int] = {}
        inputs = [own for task in self._scenario.tasks.values() for own in task.inputs()]
        kinds = {own.kind for own in inputs if isinstance(own, OwnLog | OwnResult)}
        self._own_traces: dict[str, dict[int, list[Array]]] = {k: defaultdict(list) for k in kinds}

    def add_world(self, world: Airspace | EcgSignal | Plant | None) -> None:
        if isinstance(world, Airspace):
            self.airspace = self._signal = world
            self._trace_truth(world.truth())
        elif isinstance(world, EcgSignal):
            self._signal = world
            self._trace_truth(world.truth(0, len(world.signal)))
        else:
            self._plant = world

    def serve(self, task: Task, agents: Agents) -> Callable[[Any], Any]:
        """What answers the program that `agents` run."""
        ids, first = agents.ids, int(agents.ids[0])
        handlers: Handlers = {
            Trace: partial(self._trace, task.name, ids),
            Outcome: partial(self._recorder.outcome, task.name, ids),
            Notice: lambda request: None,
            TimeKeeper: lambda request: None,
            Compute: lambda request: request.function(),
            Actuate: self._actuate,
            Sense: partial(self._sense, first),
            Fly: partial(self.fly, first),
            Read: partial(self._read, ids),
            NextWindow: partial(self._window, first),
            OwnLog: partial(self._own_log, first),
            OwnResult: partial(self._own_result, first),
        }
        return partial(answer, handlers | task.handlers(agents))

    def position(self, agent: int) -> Array:
        """Where it is at `time`, for a radio of limited range."""
        if not self.airspace:
            return np.array(self._scenario.flight.launch_points[agent])
        step, track = round(self.time / self._scenario.sample_period), self.airspace.track
        return track[min(step, len(track) - 1)][agent]

    def crash(self, task: Task, agent: int) -> None:
        """Called in place of a round. A UAV that crashes in flight stops, and loses its log."""
        if task.steers:
            self.fly(agent, Fly(np.zeros(2)))
            for traces in self._own_traces.values():
                traces.pop(agent, None)
        self._next_window.pop(agent, None)

    def fly(self, agent: int, request: Fly) -> None:
        assert self.airspace
        if self.airspace.command(agent, request.velocity):
            self._trace_truth(self.airspace.truth())

    def _sense(self, agent: int, request: Sense) -> Any:
        assert self.airspace
        return NOT_YET if agent in self.airspace.commands else self.airspace.scans[agent]

    def _trace(self, task: str, ids: Array, trace: Trace) -> None:
        if not trace.passing and self._recorder.claim(task, "trace", trace.kind):
            self._recorder.trace(ids, trace)
        if trace.kind in self._own_traces:
            for agent, values in zip(ids.tolist(), trace.values, strict=True):
                self._own_traces[trace.kind][agent].append(values)

    def _trace_truth(self, trace: Trace) -> None:
        self._recorder.trace(np.array([0]), trace)

    def _actuate(self, request: Actuate) -> Array:
        assert self._plant
        measurements, trace = self._plant.step(request.setpoint)
        self._trace_truth(trace)
        return measurements

    def _read(self, ids: Array, request: Read) -> Array:
        assert self._signal
        return self._signal.readings(request.start, request.stop)[ids]

    def _window(self, agent: int, request: NextWindow) -> Window | None:
        """A UAV that has just started has the newest window, and none before it."""
        assert self._stream
        reads, sample = self._stream.reads, self.time / self._stream.period
        sensed = bisect_right(reads, sample + 1, key=lambda read: read.stop)
        number = self._next_window.setdefault(agent, max(0, sensed - 1))
        if number >= sensed:
            return None
        self._next_window[agent] += 1
        return Window(number, reads[number], self._read(np.array(agent), reads[number]))

    def _own_log(self, agent: int, request: OwnLog) -> Any:
        scans = self._scenario.scans
        if scans and self._scenario.asynchronous and self.time < (scans.steps - 1) * scans.period:
            return NOT_YET
        return np.array(self._own_traces[request.kind][agent])

    def _own_result(self, agent: int, request: OwnResult) -> Sequence[float]:
        traced = self._own_traces[request.kind][agent]
        return traced[-1].tolist() if traced else request.default
