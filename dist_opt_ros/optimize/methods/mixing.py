"""Mixes that several methods share."""

import numpy as np

from dist_opt_ros.core.arrays import Array
from dist_opt_ros.core.requests import Mix, Program


def lazy_mix(x: Array, laziness: float, weights: Array | None = None) -> Program[Array]:
    """A mix in which each agent keeps the share `laziness` of its own x."""
    return laziness * x + (1 - laziness) * (yield Mix(x, weights=weights))


def mix_repeatedly(rounds: int, *arrays: Array) -> Program[list[Array]]:
    """W^rounds times each array (agents, unknowns), in one message a round."""
    packed = np.stack(arrays, axis=1)
    for _ in range(rounds):
        packed = yield Mix(packed)
    return list(packed.swapaxes(0, 1))
