"""Lockstep pairs samples by their order, so live sensors must begin at the same instant."""

from collections.abc import Callable

import numpy as np

from dist_opt_ros.core.drivers.async_peer import Broadcast, Inbox, Listen
from dist_opt_ros.core.requests import Program
from .fleet_time import FleetTime
from .fresh import OwnClocks, Sample
from .sensor_time import SensorTime

RATE = 20.0
"""Rounds a second."""


class CommonStart:
    """Finds when the last sensor began, by asynchronous messages of its own."""

    def __init__(self, clocks: OwnClocks, period: float, agent: int, is_shared: bool) -> None:
        self._time = FleetTime(clocks, SensorTime(clocks, period, np.inf), agent, is_shared)
        self._agent = agent
        self._times: list[float] = []
        """Of the own samples so far, on the sensor's clock."""

    def add(self, samples: list[Sample]) -> None:
        self._times += [time for time, _ in self._time.sensor.take(samples)]

    def run(self, decide: Callable[[int], None]) -> Program[None]:
        """`decide` is told how many of the own samples came too early."""
        time, is_decided = self._time, False
        while True:
            heard: Inbox = yield Listen(lambda sender, message: True, 2, timer=time.clocks.steady)
            time.hear(heard, RATE)
            own = [time.timeline, self._times[0] + time.shift] if time.is_placed else [0.0, 0.0]
            heard.roster.records[self._agent] = own
            timelines, firsts = heard.roster.records.T
            if time.is_placed and (timelines == time.timeline).all() and not is_decided:
                is_decided, late = True, np.array(self._times) + time.shift - firsts.max()
                # A recording keeps all of its samples, at whatever pace it is played.
                decide(int(np.abs(late).argmin()) if time.sensor.pace == 1 else 0)
            yield Broadcast(time.message(), np.array(own))
