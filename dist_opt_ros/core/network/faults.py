"""The faults that a scenario asks for. Simulations inject them at the receiver."""

from collections.abc import Iterator
from math import inf

import numpy as np

from dist_opt_ros.core.arrays import Array, random_stream
from dist_opt_ros.core.settings import NetworkSettings


def losses(settings: NetworkSettings, random: np.random.Generator, links: int) -> Iterator[Array]:
    """Which links (links,) lose their next message. With `burst`, by Gilbert's two-state chain."""
    after_loss = after_success = loss = settings.loss
    if settings.burst and loss < 1:
        after_loss, after_success = 1 - 1 / settings.burst, loss / (settings.burst * (1 - loss))
    lost = random.random(links) < loss
    while True:
        yield lost
        lost = random.random(links) < np.where(lost, after_loss, after_success)


def is_down(settings: NetworkSettings, agent: int, time: float) -> bool:
    """Whether `agent` has crashed, and not yet restarted, `time` seconds into the run."""
    return any(
        crash["uav"] == agent and crash["at"] <= time < crash.get("restart", inf)
        for crash in settings.crashes or ()
    )


def fault_times(settings: NetworkSettings) -> list[float]:
    """The seconds into the run at which something is scheduled to break or to heal."""
    spans = [*(settings.crashes or ()), *(settings.partitions or ())]
    return [span[key] for span in spans for key in ("at", "restart", "until") if key in span]


def survivors(settings: NetworkSettings, size: int) -> list[int]:
    """Those that are up once every crash and restart has happened."""
    last = max(fault_times(settings), default=0.0)
    return [agent for agent in range(size) if not is_down(settings, agent, last)]


def witness(settings: NetworkSettings, size: int) -> int:
    """The UAV whose view results show: the first that never crashes, or else that survives."""
    crashing = {crash["uav"] for crash in settings.crashes or ()}
    return min(survivors(settings, size), key=lambda agent: agent in crashing)


class Channel:
    """The links into one agent."""

    def __init__(self, settings: NetworkSettings, seed: int, agent: int) -> None:
        self._settings, self._agent = settings, agent
        self._random = random_stream(seed, "radio", agent)
        self._losses: dict[int, Iterator[Array]] = {}

    def delays(self, sender: int, time: float) -> list[float]:
        """Seconds until each copy of a message arrives. A lost one has none."""
        settings, random = self._settings, self._random
        if sender not in self._losses:
            self._losses[sender] = losses(settings, random, 1)
        if self._is_partitioned(sender, time) or (settings.loss and next(self._losses[sender])[0]):
            return []
        copies = 2 if random.random() < settings.duplicates else 1
        return [settings.delay + settings.jitter * random.random() for _ in range(copies)]

    def _is_partitioned(self, sender: int, time: float) -> bool:
        return any(
            (sender in cut["uavs"]) != (self._agent in cut["uavs"])
            and cut["at"] <= time < cut.get("until", inf)
            for cut in self._settings.partitions or ()
        )
