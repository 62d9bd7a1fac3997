"""A sensor's stream of samples, and the windows in which a program reads it."""

from bisect import bisect_right
from collections import deque
from dataclasses import dataclass
from functools import cached_property
from math import inf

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
    is_clock_shared: bool = False
    """Whether the UAVs' stamps are known to be from one clock."""

    @property
    def slack(self) -> float:
        """Seconds. A sample that is further behind the newest than this is no repeat."""
        return max(5.0, 3 * self.window * self.period)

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
        self._newest, self._last, self._has_jumped = -1, (-inf, 0.0), False
        self.longest_step = 1.75
        """Periods. Stamps that jitter skip places, which are filled in if the step is shorter."""
        self.may_count_from_0 = True
        """Whether a first stamp inside the run's length says how much of the run is over."""
        self._starts: dict[int, tuple[int, float]] = {}
        """By a window's place in the run: its first sample's number, and what `add` was told."""

    def expect_jump(self) -> None:
        """The next sample goes on with the run, whatever its time."""
        self._has_jumped = True
        self._whole.clear()

    def add(self, times: Array, values: Array, to_own: float = 0.0) -> None:
        """A sample that is no newer than the last is a repeat. `to_own` shifts the results."""
        if not len(times) or self._newest + 1 == self._reads[-1].stop:
            return
        indices = np.round(times / self._period).astype(int)
        first = self._anchor(int(indices[0]), int(indices[-1])) * self._length
        for exact, value in zip((times / self._period).tolist(), values.tolist(), strict=True):
            index, (before, old) = round(exact) - first, self._last
            if self._newest < index < self._reads[-1].stop:
                is_jitter = 1 < exact - before < self.longest_step
                for skipped in range(self._newest + 1, index) if is_jitter else ():
                    if (share := (first + skipped - before) / (exact - before)) > 0:
                        self._put(skipped, old + share * (value - old), to_own)
                self._put(index, value, to_own)
            self._last = exact, value

    def pop(self) -> Window | None:
        return self._whole.popleft() if self._whole else None

    def times(self, start: int, count: int) -> Array:
        first, to_own = self._starts.get(start, (start, 0.0))
        return (first + np.arange(count)) * self._period + to_own

    def _anchor(self, first: int, last: int) -> int:
        """Stamps may count from a simulation's start or from any epoch, and may jump."""
        end, slack = self._reads[-1].stop, 2 * self._length + 5 / self._period
        if self._origin is None:
            self._origin = (
                0 if self.may_count_from_0 and 0 <= first < end else first // self._length
            )
        elif self._has_jumped or not (
            self._newest - slack <= last - self._origin * self._length < end + slack
        ):
            ahead = min(self._newest // self._length + 1, len(self._reads) - 1)
            self._origin, self._open = first // self._length - ahead, None
            self._newest = self._reads[ahead].start - 1
        self._has_jumped = False
        return self._origin

    def _put(self, index: int, value: float, to_own: float) -> None:
        if self._open and index >= self._open.read.stop:
            self._whole.append(self._open)
            self._open = None
        if not self._open:
            place = bisect_right(self._reads, index, key=lambda read: read.stop)
            read = self._reads[place]
            self._open = Window(
                place + (self._origin or 0), read, np.full(read.stop - read.start, np.nan)
            )
            self._starts[read.start] = (self._origin or 0) * self._length + read.start, to_own
            if len(self._starts) > 2 * MAX_WAITING:
                del self._starts[next(iter(self._starts))]
        self._newest, self._open.readings[index - self._open.read.start] = index, value
        if index + 1 == self._open.read.stop:
            self._whole.append(self._open)
            self._open = None
