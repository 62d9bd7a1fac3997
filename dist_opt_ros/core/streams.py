"""A sensor's stream of samples, and the windows in which a program reads it."""

from bisect import bisect_right
from collections import deque
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .arrays import Array
from .hosting import Input

MAX_WAITING = 1000


@dataclass(frozen=True)
class Read:
    """Asks the host for each agent's samples from `start` up to `stop`. A missing one is NaN."""

    start: int
    stop: int


@dataclass(frozen=True)
class NextWindow:
    """Asks the host for the agent's next whole `Window`, or None. A table's is `number`."""

    number: int


@dataclass(frozen=True)
class Window:
    """One agent's `readings` (samples,) for a `Read`. A missing one is NaN."""

    number: int
    """The same on all agents. For live readings it follows from their time stamps."""
    read: Read
    """Its place in the agent's own run."""
    readings: Array


def windows(samples: int, length: int) -> list[Read]:
    """A remainder of less than half a window joins the one before it."""
    starts = [start for start in range(0, samples, length) if samples - start >= length / 2] or [0]
    return [Read(*ends) for ends in zip(starts, [*starts[1:], samples], strict=True)]


@dataclass(frozen=True)
class Stream(Input):
    """A live sensor, which answers `Read` in lockstep and `NextWindow` on asynchronous links."""

    samples: int
    period: float
    """Seconds."""
    window: int
    """Samples."""
    output: str
    """The topic on which the task publishes its samples. In lockstep, a world waits for them."""

    @cached_property
    def reads(self) -> list[Read]:
        return windows(self.samples, self.window)


class LiveWindows:
    """Sorts time-stamped samples into windows, which their stamps make the same on every UAV."""

    def __init__(self, stream: Stream) -> None:
        self._reads, self._length, self._period = stream.reads, stream.window, stream.period
        self._whole: deque[Window] = deque(maxlen=MAX_WAITING)
        self._open: Window | None = None
        self._origin: int | None = None
        """The number of this run's first window."""
        self._newest = -1

    def add(self, times: Array, values: Array) -> None:
        """A sample that is no newer than the last is a repeat."""
        if not len(times) or self._newest + 1 == self._reads[-1].stop:
            return
        indices = np.round(times / self._period).astype(int)
        first = self._anchor(int(indices[0]), int(indices[-1])) * self._length
        for index, value in zip((indices - first).tolist(), values.tolist(), strict=True):
            if self._newest < index < self._reads[-1].stop:
                self._put(index, value)

    def pop(self) -> Window | None:
        return self._whole.popleft() if self._whole else None

    def times(self, start: int, count: int) -> Array:
        return ((self._origin or 0) * self._length + start + np.arange(count)) * self._period

    def _anchor(self, first: int, last: int) -> int:
        """Stamps may count from a simulation's start or from any epoch, and may jump."""
        end, slack = self._reads[-1].stop, 2 * self._length + 5 / self._period
        if self._origin is None:
            self._origin = 0 if 0 <= first < end else first // self._length
        elif not self._newest - slack <= last - self._origin * self._length < end + slack:
            ahead = min(self._newest // self._length + 1, len(self._reads) - 1)
            self._origin, self._open = first // self._length - ahead, None
            self._newest = self._reads[ahead].start - 1
        return self._origin

    def _put(self, index: int, value: float) -> None:
        if self._open and index >= self._open.read.stop:
            self._whole.append(self._open)
            self._open = None
        if not self._open:
            place = bisect_right(self._reads, index, key=lambda read: read.stop)
            read = self._reads[place]
            self._open = Window(
                place + (self._origin or 0), read, np.full(read.stop - read.start, np.nan)
            )
        self._newest, self._open.readings[index - self._open.read.start] = index, value
        if index + 1 == self._open.read.stop:
            self._whole.append(self._open)
            self._open = None
