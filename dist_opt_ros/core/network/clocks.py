"""Poisson clocks, for methods in which agents act one at a time."""

from collections.abc import Iterator

import numpy as np

from dist_opt_ros.core.arrays import Array


def ticks(
    clocks: Array, resources: Array, random: np.random.Generator, duration: float = np.inf
) -> Iterator[Array]:
    """Which clocks of rate 1 ring in each round, up to `duration`.

    The action of `clocks[k]` uses `resources[k]`. A clock rings once it is the next due on all
    of its resources. That gives the very result of one tick at a time, in far fewer rounds. Every
    UAV draws the same ticks from the fleet's seed.
    """
    due = random.exponential(size=clocks.max(initial=-1) + 1)
    first = np.empty(resources.max(initial=-1) + 1)
    while (ringing := due < duration).any():
        first.fill(np.inf)
        np.minimum.at(first, resources, due[clocks])
        ringing[clocks[due[clocks] > first[resources]]] = False
        yield ringing
        due[ringing] += random.exponential(size=np.count_nonzero(ringing))
