"""From a real sensor's messages to what a program reads, in the fleet's time."""

from collections import deque
from dataclasses import dataclass
from math import ceil, floor, inf, nan

import numpy as np

from dist_opt_ros.core.arrays import Array
from dist_opt_ros.core.hosting import Input, Notice
from dist_opt_ros.core.streams import LiveWindows, Stream, Window
from .fleet_time import FleetTime
from .fresh import FreshSamples, OwnClocks, Sample
from .sensor_time import LONGEST_DELAY, SensorTime

SLOT = 0.1
"""Seconds between the instants at which a `TopicField` is read."""
SLOWEST = 25.0
"""Seconds. Nothing is assumed of a longer time between two readings."""


@dataclass(frozen=True)
class TimeKeeper:
    """Asks the host for the UAV's `FleetTime`. A simulator has one clock, and answers None."""


@dataclass(frozen=True)
class TopicField(Input):
    """A number in the messages of any topic. As a request, it is answered with `LiveField`."""

    topics: tuple[str, ...]
    """One for each UAV."""
    path: str | None
    is_clock_shared: bool


class LiveStream:
    """A `Stream`'s windows on asynchronous links."""

    def __init__(self, stream: Stream, clocks: OwnClocks, agent: int) -> None:
        sensor = SensorTime(clocks, stream.period, stream.samples * stream.period)
        self.time = FleetTime(clocks, sensor, agent, stream.is_clock_shared)
        self._fresh = FreshSamples(clocks, stream.period, stream.slack, stream.window == 1)
        self._windows, self._period, self._leaps = LiveWindows(stream), stream.period, 0
        self._is_slow = False

    def add(self, samples: list[Sample]) -> None:
        placed = self.time.place(self._fresh.take(samples))
        if self._leaps != self.time.leaps:
            self._leaps = self.time.leaps
            self._windows.expect_jump()
        if placed := [sample for sample in placed if sample[0] > -self._period / 2]:
            times, values = np.array(placed).T
            self._windows.may_count_from_0 = not self.time.is_under_way
            if self._fresh.is_unstamped:  # a message that is held up leaves no sample missing
                self._windows.longest_step = 1.75 + LONGEST_DELAY / self._period
            self._windows.add(times, values, self.time.to_own)

    def pop(self) -> Window | None:
        self.add([])
        if window := self._windows.pop():
            self._fresh.answered()  # within a few rounds
            self._check_rate()
        return window

    def times(self, start: int, count: int) -> Array:
        """Of a window's samples, on the clock of the own stamps."""
        return self._windows.times(start, count)

    def _check_rate(self) -> None:
        sensor = self.time.sensor
        is_slow = sensor.spacing > 3 * self._period and sensor.pace == 1
        if is_slow != self._is_slow:
            self._is_slow, text = is_slow, f"Readings come at {1 / sensor.spacing:.3g} Hz."
            fix = (
                f" They miss the other UAVs' on a grid of {1 / self._period:g} Hz. Set signal.rate."
            )
            self.time.clocks.say(Notice("rate", text + fix * is_slow, is_fault=is_slow))


class LiveField:
    """A sensor of any rate, read at each slot of the fleet's time on the line between samples."""

    def __init__(self, field: TopicField, clocks: OwnClocks, agent: int) -> None:
        sensor = SensorTime(clocks, SLOT, longest_gap=SLOWEST)
        self.time = FleetTime(clocks, sensor, agent, field.is_clock_shared)
        self._fresh = FreshSamples(clocks, SLOT, slack=5.0)
        self._slots: deque[tuple[int, float]] = deque(maxlen=10_000)
        self._last: Sample = (-inf, nan)
        self._leaps = 0
        self.shown = 0.0
        """The own time of the slot whose result is being published."""

    @property
    def patience(self) -> float:
        """Seconds without a reading after which the sensor counts as silent."""
        return min(max(2.5 * self.time.sensor.spacing, 2.0), SLOWEST)

    @property
    def is_silent(self) -> bool:
        sensor = self.time.sensor
        return sensor.first is None or abs(self.time.clocks.steady() - sensor.heard) > self.patience

    def add(self, samples: list[Sample]) -> None:
        placed = self.time.place(self._fresh.take(samples))
        if self._leaps != self.time.leaps:
            self._leaps, self._last = self.time.leaps, (-inf, nan)
            self._slots.clear()
        for time, value in placed:
            if time > self._last[0]:
                self._fill(time, value)
                self._last = time, value

    def pop(self) -> list[tuple[int, float]]:
        """The new slots with their values. NaN is a reading that is of no use."""
        self.add([])
        slots = list(self._slots)
        self._slots.clear()
        return slots

    def _fill(self, time: float, value: float) -> None:
        (before, old), close = self._last, 1e-4
        is_bridged = time - before <= self.patience
        first = floor(before / SLOT + close) + 1 if is_bridged else ceil(time / SLOT - close)
        for slot in range(first, floor(time / SLOT + close) + 1):
            if abs(time / SLOT - slot) <= close:
                self._slots.append((slot, value))
            else:
                share = (slot * SLOT - before) / (time - before)
                self._slots.append((slot, old + share * (value - old)))
