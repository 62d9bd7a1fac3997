"""Takes a live sensor's samples from the `reading` topic."""

from dataclasses import replace
from math import inf
from typing import Any

import numpy as np
from std_msgs.msg import Float64MultiArray

from dist_opt_ros.core import NOT_YET, Array
from dist_opt_ros.core.streams import LiveWindows, NextWindow, Read, Stream
from dist_opt_ros.ros.codec import decode_samples
from dist_opt_ros.ros.onboard.node import Device, TaskNode


class StreamDevice(Device):
    def __init__(self, node: TaskNode, stream: Stream) -> None:
        super().__init__(node)
        self.handlers = {Read: self._read, NextWindow: lambda request: self._windows.pop()}
        self._stream, self._windows, self.periods = stream, LiveWindows(stream), stream.window
        self._samples: list[list[float]] = []
        self._newest, self._times = -inf, np.zeros(0)
        node.messages = replace(node.messages, sample_times=self._sample_times)
        node.take_input(Float64MultiArray, "reading", self._on_reading)

    def awaited(self) -> str:
        return "reading"

    def while_down(self) -> None:
        self._windows = LiveWindows(self._stream)

    def _sample_times(self, start: int, count: int) -> Array:
        return self._windows.times(start, count) if self.node.task.asynchronous else self._times

    def _read(self, request: Read) -> Any:
        length = request.stop - request.start
        if len(self._samples) < length:
            return NOT_YET
        self._times, values = np.array(self._samples[:length]).T
        del self._samples[:length]
        return np.array([values])

    def _on_reading(self, message: Float64MultiArray) -> None:
        """A sample that is no newer than the last is a repeat, unless the clock has jumped back."""
        samples = decode_samples(message)
        if self.node.task.asynchronous:
            self._windows.add(*samples.T)
            return
        if len(samples) and samples[-1, 0] < self._newest - max(5.0, self.node.input_patience):
            self._newest = -inf
        for time, value in samples.tolist():
            if time > self._newest and len(self._samples) < self._stream.samples:
                self._newest = time
                self._samples.append([time, value])
        self.node.pace.on_input()
