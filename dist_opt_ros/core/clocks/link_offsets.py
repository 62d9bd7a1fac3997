"""How far each neighbour's steady clock is from the own, by the round's messages, as in NTP."""

from collections import defaultdict, deque
from functools import partial
from statistics import median

import numpy as np

from dist_opt_ros.core.arrays import Array

ONE_WAY = 0.2
"""Seconds of latency that are allowed for on a link where it cannot be measured."""
LONGEST_LATENCY = 30.0


class LinkOffsets:
    """A message that seems to take t seconds took the latency, less the offset."""

    def __init__(self, agent: int) -> None:
        self._agent = agent
        self._transits: dict[int, deque[float]] = defaultdict(partial(deque, maxlen=16))
        self._echoes: dict[int, deque[float]] = defaultdict(partial(deque, maxlen=3))

    def take(self, sender: int, sent: float, arrived: float, echoes: Array) -> None:
        self._transits[sender].append(arrived - sent)
        self._echoes[sender].extend(echoes[echoes[:, 0] == self._agent, 1].tolist())

    def echoes(self) -> Array:
        """(senders, 2): each one's number, and how long its messages seem to take."""
        return np.reshape([[sender, self._transit(sender)] for sender in self._transits], (-1, 2))

    def offset(self, sender: int) -> tuple[float, float]:
        """The sender's clock less the own, and how wrong that can be."""
        here, echoes = self._transit(sender), self._echoes[sender]
        if echoes and -0.01 < (latency := (here + median(echoes)) / 2) < LONGEST_LATENCY:
            return latency - here, max(latency, 0.0)
        return -here, ONE_WAY

    def _transit(self, sender: int) -> float:
        """The second shortest, as one may be wild, and of the clock that the sender has now."""
        transits = list(self._transits[sender])
        usual = sorted(transits[-3:])[len(transits[-3:]) // 2]
        alike = sorted(transit for transit in transits if abs(transit - usual) < 1)
        return alike[min(1, len(alike) - 1)]
