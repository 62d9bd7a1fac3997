"""Takes a live sensor's samples from the `reading` topic.

A simulated world has one clock and repeats its messages, so its stamps are taken as they are.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from std_msgs.msg import Float64MultiArray

from dist_opt_ros.core import NOT_YET, Array
from dist_opt_ros.core.clocks.fresh import FreshSamples, Sample
from dist_opt_ros.core.clocks.live import LiveStream, TimeKeeper
from dist_opt_ros.core.hosting import Notice
from dist_opt_ros.core.streams import LiveWindows, NextWindow, Read, Stream
from dist_opt_ros.ros.codec import decode_samples
from dist_opt_ros.ros.onboard.node import Device, TaskNode
from .notices import clocks_of
from .start_link import StartLink


def stream_device(node: TaskNode, stream: Stream) -> Device:
    return (_WindowsByTime if node.task.asynchronous else _SamplesInOrder)(node, stream)


class _StreamDevice(Device):
    def __init__(self, node: TaskNode, stream: Stream) -> None:
        super().__init__(node)
        self._stream, self.periods = stream, stream.window
        self._is_simulated, self._has_heard = node.parameter("simulated", False), False
        node.messages = replace(node.messages, sample_times=self._sample_times)
        node.take_input(Float64MultiArray, "reading", self._on_reading)

    def awaited(self) -> str:
        return "reading"

    def _sample_times(self, start: int, count: int) -> Array:
        raise NotImplementedError

    def _take(self, samples: list[Sample]) -> None:
        raise NotImplementedError

    def _on_reading(self, message: Float64MultiArray) -> None:
        samples = [(time, value) for time, value in decode_samples(message).tolist()]
        if not (self._is_simulated or self._has_heard):  # a world may have been started by hand
            topic = self.node.resolve_topic_name(self.node.topic(self.node.agent, "reading"))
            names = [own.node_name for own in self.node.get_publishers_info_by_topic(topic)]
            truths = self.node.count_publishers(self.node.topic("world", "trace"))
            self._is_simulated = "world_node" in names or truths > 0
        self._has_heard = True
        self._take(samples)


class _WindowsByTime(_StreamDevice):
    """On asynchronous links."""

    def __init__(self, node: TaskNode, stream: Stream) -> None:
        super().__init__(node, stream)
        self.handlers = {
            NextWindow: lambda request: self._windows.pop(),
            TimeKeeper: lambda request: None if self._is_simulated else self._live.time,
        }
        self._played = LiveWindows(stream)
        self._live = LiveStream(stream, clocks_of(node), node.agent)

    @property
    def _windows(self) -> LiveWindows | LiveStream:
        return self._played if self._is_simulated else self._live

    def while_down(self) -> None:
        self._played = LiveWindows(self._stream)

    def _sample_times(self, start: int, count: int) -> Array:
        return self._windows.times(start, count)

    def _take(self, samples: list[Sample]) -> None:
        if self._is_simulated:
            self._played.add(*np.reshape(samples, (-1, 2)).T)
        else:
            self._live.add(samples)


class _SamplesInOrder(_StreamDevice):
    """In lockstep, where no sample may be lost or taken twice."""

    def __init__(self, node: TaskNode, stream: Stream) -> None:
        super().__init__(node, stream)
        self.handlers = {Read: self._read}
        self._fresh = FreshSamples(clocks_of(node), stream.period, stream.slack, stream.window == 1)
        self._samples: list[Sample] = []
        self._newest, self._times = -np.inf, np.zeros(0)
        is_alone = self._is_simulated or node.scenario.fleet.size == 1
        self._link = None if is_alone else StartLink(node, stream, self._pass_over)

    @property
    def _may_read(self) -> bool:
        return self._is_simulated or not self._link or self._link.is_decided

    def finish(self) -> None:
        if self._link:
            self._link.is_needless = True

    def _sample_times(self, start: int, count: int) -> Array:
        self.finish()  # a result shows that all have begun
        self._fresh.answered()
        return self._times

    def _read(self, request: Read) -> Any:
        length = request.stop - request.start
        if len(self._samples) < length or not self._may_read:
            return NOT_YET
        self._times, values = np.array(self._samples[:length]).T
        del self._samples[:length]
        return np.array([values])

    def _pass_over(self, early: int) -> None:
        if early:
            del self._samples[:early]
            text = f"Passed over {early} samples from before the last UAV's first."
            self.node.serve(Notice("start", text))
        self.node.pace.on_input()

    def _take(self, samples: list[Sample]) -> None:
        if self._is_simulated:
            samples = [sample for sample in samples if sample[0] > self._newest]
            self._newest = samples[-1][0] if samples else self._newest
        else:
            samples = self._fresh.take(samples)
        self._samples += samples
        if self._may_read:
            del self._samples[self._stream.samples :]
        elif self._link:
            self._link.start.add(samples)
        self.node.pace.on_input()
