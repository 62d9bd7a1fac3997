"""Drivers' stamps: from 1970, from a boot or always zero, on clocks that drift and jump."""

from math import inf

DRIFT = 0.01
"""The most by which a driver's clock is taken to run slow, s/s."""
LATE, ADOPTED_AFTER = 0.1, 2.0
"""Messages that are this late for this long come from a clock that was set back, s."""
LATENCY = 0.5
"""Stamps that differ by more than this as they arrive are from different clocks, s."""


class DriverClock:
    """Tells when a message was made, by the receiver's clock. The quickest one took no time."""

    def __init__(self) -> None:
        self._stamp, self._now, self._offset = inf, inf, 0.0
        self._late_since, self._least = inf, inf

    def time_of(self, stamp: int, now: float) -> float:
        """`stamp` is in nanoseconds. `now` is when it came, and like the result in seconds."""
        seconds = stamp / 1e9
        step, delay = seconds - self._stamp, now - seconds
        is_running = step > 0 and now >= self._now
        self._stamp, self._now = seconds, now
        self._offset = min(delay, self._offset + DRIFT * step) if is_running else delay
        if delay - self._offset <= LATE:
            self._late_since, self._least = inf, inf
        else:
            self._late_since, self._least = min(self._late_since, now), min(self._least, delay)
            if now - self._late_since > ADOPTED_AFTER:
                self._offset, self._late_since, self._least = self._least, inf, inf
        return min(seconds + self._offset, now)


class Timeline:
    """The odometry's clock without its jumps, in nanoseconds. Each sensor is put on it.

    It is not the receiver's clock, as a simulator or a bag may run at any pace, or wait.
    With `is_shared`, all stamps are known to be of one clock that never jumps.
    """

    def __init__(self, period: float, is_shared: bool) -> None:
        self._is_shared, self._interval = is_shared, round(period * 1e9)
        self._stamp: int | None = None
        self._stamped_at = self._made_at = 0.0
        self._shift, self._is_unstamped = 0, False
        self._clock = DriverClock()
        self._sensors: dict[str, DriverClock] = {}
        self.time = 0
        """Of the newest odometry."""

    def advance(self, stamp: int, now: float, has_moved: bool) -> None:
        """Take the odometry's stamp. The same one with the same place is a repeat."""
        if self._stamp is None or self._is_shared:
            self.time, self._stamped_at = stamp, now
        elif stamp == self._stamp:
            self._is_unstamped |= has_moved
            if not self._is_unstamped:
                return
            self.time = max(self.time, stamp + self._shift + self._waited(now))
        else:
            step, waited = stamp - self._stamp, self._waited(now)
            if 0 < step <= waited + self._tolerance:
                self._interval = step
            else:
                self._shift += max(waited, self._interval) - step
            self.time = max(self.time, stamp + self._shift)
            self._stamped_at, self._is_unstamped = now, False
        self._stamp, self._made_at = stamp, self._clock.time_of(stamp, now)

    def is_on_its_clock(self, stamp: int) -> bool:
        is_near = self._stamp is not None and abs(stamp - self._stamp) <= self._tolerance
        return self._is_shared or (is_near and not self._is_unstamped)

    def time_of(self, sensor: str, stamp: int, now: float) -> int:
        made_at = self._sensors.setdefault(sensor, DriverClock()).time_of(stamp, now)
        if self.is_on_its_clock(stamp):
            return stamp + self._shift
        return self.time + round((made_at - self._made_at) * 1e9)

    def stamp_at(self, time: int) -> int:
        """As the odometry's driver would write it."""
        return max(time - self._shift, 0)

    @property
    def _tolerance(self) -> float:
        return LATENCY * 1e9 + 1.5 * self._interval

    def _waited(self, now: float) -> int:
        return round(max(now - self._stamped_at, 0.0) * 1e9)
