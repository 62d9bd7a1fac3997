"""Mixes that several methods share, and the Poisson clocks of those that gossip."""

from collections.abc import Iterator

import numpy as np

from dist_opt_ros.core import Array, Mix, Program


def lazy_mix(x: Array, laziness: float, weights: Array | None = None) -> Program[Array]:
    """A mix in which each agent keeps the share `laziness` of its own x."""
    return laziness * x + (1 - laziness) * (yield Mix(x, weights=weights))


def mix_repeatedly(rounds: int, *arrays: Array) -> Program[list[Array]]:
    """W^rounds times each array (agents, unknowns), in one message a round."""
    packed = np.stack(arrays, axis=1)
    for _ in range(rounds):
        packed = yield Mix(packed)
    return list(packed.swapaxes(0, 1))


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
