"""Tells a sensor's new samples from repeats, and stamps those that come without a time."""

from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass
from math import inf, isnan

from dist_opt_ros.core.hosting import Notice

REMEMBERED = 20_000
"""Samples."""
ZERO_REPEATS, UNANSWERED_REPEATS = 1.0, 60.0
"""Seconds for which a first sample stamped 0 may be a recording's start that is sent again."""

Sample = tuple[float, float]
"""A time in seconds, and a value."""


@dataclass(frozen=True)
class OwnClocks:
    """All that a UAV knows of time by itself, in seconds, and where it says what it finds."""

    steady: Callable[[], float]
    """Never set, and from any epoch."""
    wall: Callable[[], float]
    """The node's ROS time."""
    say: Callable[[Notice], object]


class FreshSamples:
    """Samples are `period` s apart. One that comes again is new if it is `slack` s behind.

    A repeat is known by its time and value, as a stamp's order means nothing if clocks can jump.
    If one sample `makes_a_result`, its sender may repeat it until that is `answered`.
    """

    def __init__(
        self, clocks: OwnClocks, period: float, slack: float, makes_a_result: bool = False
    ) -> None:
        self._clocks, self._period, self._slack = clocks, period, slack
        self._seen: OrderedDict[tuple[float, float | None], None] = OrderedDict()
        self._stamp, self._arrival = -inf, 0.0
        """Of the newest sample that had a stamp of its own."""
        self._zeros: list[Sample] = []
        self.is_unstamped, self._owes_answer = False, makes_a_result

    def answered(self) -> None:
        if self._owes_answer and self._stamp == 0:
            self._arrival = self._clocks.steady()
        self._owes_answer = False

    def take(self, samples: list[Sample]) -> list[Sample]:
        """The new ones of a message."""
        if not samples:
            return []
        is_zero = not any(time for time, _ in samples)
        if is_zero and (self._stamp == 0 or (self._stamp == -inf and len(samples) > 1)):
            return self._without_stamps(samples)
        if is_zero and self._stamp > -inf:
            return self._ending_at(self._by_last_stamp(), samples)
        if samples[-1][0] < self._stamp - self._slack:
            self._seen.clear()
        keys = [_key(sample) for sample in samples]
        known = max((k + 1 for k, key in enumerate(keys) if key in self._seen), default=0)
        self._seen.update(dict.fromkeys(keys[known:]))
        while len(self._seen) > REMEMBERED:
            self._seen.popitem(last=False)
        if not (samples := samples[known:]):
            return []
        if samples[0][0] == samples[-1][0] == self._stamp:  # the stamp stands still
            return self._ending_at(self._by_last_stamp(), samples)
        self._stamp, self._arrival = samples[-1][0], self._clocks.steady()
        self._zeros, self.is_unstamped = [], False
        return samples

    def _without_stamps(self, samples: list[Sample]) -> list[Sample]:
        self._zeros += self._ending_at(self._clocks.wall(), samples)
        if not self.is_unstamped:
            is_same = len(samples) == 1 and _key(samples[0]) in self._seen
            longest = UNANSWERED_REPEATS if self._owes_answer else ZERO_REPEATS
            if is_same and self._clocks.steady() - self._arrival < longest:
                return []
            self._stamp, self.is_unstamped = 0.0, True
            text = "The readings' stamps are 0, so each gets the time of its arrival."
            self._clocks.say(Notice("stamps", text))
        stamped, self._zeros = self._zeros, []
        return stamped

    def _by_last_stamp(self) -> float:
        return self._stamp + self._clocks.steady() - self._arrival

    def _ending_at(self, time: float, samples: list[Sample]) -> list[Sample]:
        last = len(samples) - 1
        return [(time - (last - k) * self._period, value) for k, (_, value) in enumerate(samples)]


def _key(sample: Sample) -> tuple[float, float | None]:
    return round(sample[0], 6), None if isnan(sample[1]) else sample[1]
