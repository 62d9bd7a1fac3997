"""A sensor's own time: its stamps, less the jumps that the UAV's steady clock did not make."""

from collections import deque
from math import inf
from statistics import median

from dist_opt_ros.core.hosting import Notice
from .fresh import OwnClocks, Sample

JUMP = 0.25
"""Seconds. A smaller step of the stamps passes for a late message, or for drift."""
LONGEST_DELAY = 1.0
"""Seconds. Stamps that are up to this far behind the node's clock are taken to be from it."""
_BUCKET, _RECENT, _HISTORY = 0.1, 3.0, 10.0


class SensorTime:
    """`period` is the expected spacing of the samples, and `longest_gap` the longest hole, in s."""

    def __init__(self, clocks: OwnClocks, period: float, longest_gap: float) -> None:
        self._clocks, self._period, self._longest_gap = clocks, period, longest_gap
        self.first: float | None = None
        """The first stamp."""
        self.jumps = 0.0
        """A stamp, less this, is the sensor's time."""
        self.lead = 0.0
        """The sensor's time less the steady clock, by the fastest of the recent messages."""
        self.began = self.heard = 0.0
        """When the first and the newest sample came, on the steady clock."""
        self._newest, self._wall_lead = -inf, 0.0
        self._leads: deque[tuple[float, float]] = deque()
        """The time of arrival and the lead, of one message a bucket."""
        self._steps: deque[float] = deque(maxlen=9)
        self._doubtful: tuple[Sample, float] | None = None

    @property
    def spacing(self) -> float:
        """Seconds between samples."""
        return median(self._steps) if self._steps else self._period

    @property
    def delay(self) -> float:
        """From a stamp to its arrival, if the node's clock made it. Otherwise 0."""
        delay = self._wall_lead - self.lead - self.jumps
        return delay if 0 <= delay <= LONGEST_DELAY else 0.0

    @property
    def pace(self) -> float:
        """Its seconds in a steady one: exactly 1 for a live sensor, and 0 while that is unknown."""
        leads = list(self._leads)
        if len(leads) < 2 or leads[-1][0] - leads[0][0] < 0.3:
            return 0.0
        halves = leads[: len(leads) // 2], leads[len(leads) // 2 :]
        gain = max(lead for _, lead in halves[1]) - max(lead for _, lead in halves[0])
        seconds = halves[1][-1][0] - halves[0][-1][0]
        return 1.0 if abs(gain) <= 0.05 + 0.1 * seconds else max(1 + gain / seconds, 0.0)

    def take(self, samples: list[Sample]) -> list[Sample]:
        """In the sensor's time. A lone sample that is out of line waits for the next to tell why.

        Without samples, this only ends such a wait when it has been too long.
        """
        now, taken = self._clocks.steady(), []
        if samples and self.first is None:
            self.first, self.began = samples[0][0], now
        left, spacing = len(samples), self.spacing
        for run in _runs(samples, 5 + 10 * spacing):
            left -= len(run)
            taken += self._take_run(run, now - left * spacing)
        if samples:
            self.heard, self._wall_lead = now, self._clocks.wall() - now
        elif self._doubtful and now - self.heard > max(1.0, 3 * spacing):
            (sample, arrival), self._doubtful = self._doubtful, None
            taken = self._after_break([sample], arrival)
        return taken

    def _take_run(self, run: list[Sample], arrival: float) -> list[Sample]:
        doubtful, self._doubtful = self._doubtful, None
        if self._is_in_line(run, arrival):
            if not doubtful:
                return self._keep(run, arrival)
            stamp, value = doubtful[0]
            self._clocks.say(Notice("stamps", f"Replaced one wild stamp, {stamp:.3f}."))
            return self._keep([((self._newest + self.jumps + run[0][0]) / 2, value), *run], arrival)
        if doubtful:
            return self._after_break([doubtful[0]], doubtful[1]) + self._take_run(run, arrival)
        if len(run) > 1:
            return self._after_break(run, arrival)
        self._doubtful = run[0], arrival
        return []

    def _is_in_line(self, run: list[Sample], arrival: float) -> bool:
        if not self._leads:
            return True
        step, early = run[0][0] - self.jumps - self._newest, self._earliness(run, arrival)
        if step <= 0:
            return step > -JUMP and early > -JUMP - self.spacing
        return early <= JUMP or step <= self.spacing + JUMP

    def _earliness(self, run: list[Sample], arrival: float) -> float:
        return run[-1][0] - self.jumps - arrival - self.lead

    def _after_break(self, run: list[Sample], arrival: float) -> list[Sample]:
        """A recording that is played at another pace has holes, where a live sensor has jumped."""
        hole = run[0][0] - self.jumps - self._newest - self.spacing
        early, pace = self._earliness(run, arrival), self.pace
        is_live = pace == 1 or (not pace and hole > 5 + 10 * self.spacing)
        if hole < 0 or hole > self._longest_gap or is_live:
            # The hole is the same on all UAVs whose clocks jump together. Arrivals are not.
            jump = early if pace in (0, 1) and abs(hole - early) > JUMP else hole
            self.jumps += jump
            text = f"The readings' clock jumped by {jump:+.3f} s. They go on without a gap."
            self._clocks.say(Notice("jump", text))
        return self._keep(run, arrival)

    def _keep(self, run: list[Sample], arrival: float) -> list[Sample]:
        run = [(stamp - self.jumps, value) for stamp, value in run]
        for time, _ in run[-10:]:
            if 0 < time - self._newest < inf:
                self._steps.append(time - self._newest)
            self._newest = time
        leads, lead = self._leads, self._newest - arrival
        if leads and 0 <= arrival - leads[-1][0] < _BUCKET:
            leads[-1] = leads[-1][0], max(leads[-1][1], lead)
        else:
            leads.append((arrival, lead))
        while len(leads) > 4 and abs(arrival - leads[0][0]) > _HISTORY:
            leads.popleft()
        self.lead = max(own for time, own in leads if abs(arrival - time) <= _RECENT)
        return run


def _runs(samples: list[Sample], longest_step: float) -> list[list[Sample]]:
    """A message's samples, cut wherever their stamps go back or leap."""
    runs: list[list[Sample]] = []
    for sample in samples:
        if runs and 0 <= sample[0] - runs[-1][-1][0] <= longest_step:
            runs[-1].append(sample)
        else:
            runs.append([sample])
    return runs
