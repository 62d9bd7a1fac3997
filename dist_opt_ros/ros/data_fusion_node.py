"""Fuses this UAV's readings, live or from its column of a table, with its neighbours'."""

from math import inf
from typing import Any

import numpy as np
from std_msgs.msg import Float64, Float64MultiArray

from dist_opt_ros.core.drivers.peer import NOT_YET
from dist_opt_ros.core.reports import Trace
from dist_opt_ros.core.streams import LiveWindows
from dist_opt_ros.missions.fusion.async_program import NextWindow
from dist_opt_ros.missions.fusion.program import Read
from dist_opt_ros.ros.codec import decode_samples, encode_samples, encode_vector
from dist_opt_ros.ros.fleet_node import latched
from dist_opt_ros.ros.flight_log import FlightLog
from dist_opt_ros.ros.onboard.task_node import ProgramNode


class DataFusionNode(ProgramNode):
    task = "fusion"

    def prepare(self) -> None:
        self._samples: list[list[float]] = []
        self._newest = -inf
        self._times = np.zeros(0)
        self._fused = self.output(Float64MultiArray, "fused", latched(10))
        self._weight = self.output(Float64, "weight")
        self._log = FlightLog(self) if self.scenario.seeks_leaks else None
        if self._log:
            self._gain = self.output(Float64MultiArray, "gain")
            return
        self._windows = self._no_windows()
        if self.scenario.fuses_live:
            self.take_input(Float64MultiArray, "reading", self._on_reading)

    def serve(self, request: Read | NextWindow) -> Any:
        if self._log:
            return self._log.rows()
        is_live = self.scenario.fuses_live
        if isinstance(request, NextWindow):
            return self._windows.pop() if is_live else self.inputs.window(request.number)
        if not is_live:
            return self.inputs.readings(request.start, request.stop)
        length = request.stop - request.start
        if len(self._samples) < length:
            return NOT_YET
        self._times, values = np.array(self._samples[:length]).T
        del self._samples[:length]
        return np.array([values])

    def on_trace(self, trace: Trace) -> bool:
        if trace.kind == "fused":
            (fused,), times = trace.values, self._times
            if not self.scenario.fuses_live:
                times = trace.index + np.arange(len(fused), dtype=float)
            elif self.scenario.asynchronous:
                times = self._windows.times(trace.index, len(fused))
            self._fused.publish(encode_samples(times, fused))
        elif trace.kind == "weight":
            self._weight.publish(Float64(data=float(trace.values[0])))
        elif trace.kind == "gain":
            self._gain.publish(encode_vector(trace.values[0], "gain_error"))
        return True

    def is_busy(self) -> bool:
        return bool(self._log and self._log.is_growing)

    def awaited_input(self) -> str:
        return self.resolve_topic_name(self.topic(self.agent, "reading"))

    def input_patience(self) -> float:
        return super().input_patience() * (1 if self._log else self.scenario.live_window)

    def while_down(self) -> None:
        if self._log:
            self._log.clear()
        else:
            self._windows = self._no_windows()

    def _no_windows(self) -> LiveWindows:
        return LiveWindows(self.inputs.reads, self.scenario.live_window, self.scenario.live_period)

    def _on_reading(self, message: Float64MultiArray) -> None:
        """A sample that is no newer than the last is a repeat, unless the clock has jumped back."""
        samples = decode_samples(message)
        if self.scenario.asynchronous:
            self._windows.add(*samples.T)
            return
        if len(samples) and samples[-1, 0] < self._newest - max(5.0, self.input_patience()):
            self._newest = -inf
        for time, value in samples.tolist():
            if time > self._newest and len(self._samples) < self.scenario.live_samples:
                self._newest = time
                self._samples.append([time, value])
        self.pace.on_input()
