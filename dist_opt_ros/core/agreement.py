"""Sub-programs after which all agents hold the very same value, and so can branch alike.

Their results have no agent axis.
"""

import numpy as np

from dist_opt_ros.core.arrays import Array
from dist_opt_ros.core.network.topology import Agents
from dist_opt_ros.core.requests import Program
from dist_opt_ros.core.sweeps import Echo, Flood


def largest(agents: Agents, *arrays: Array) -> Program[list[Array]]:
    """The swarm's largest of each entry, by max consensus: each (agents, ...) gives (...)."""
    return _unpack((yield Flood(_pack(arrays), agents.network.diameter)), arrays)


def bracket(agents: Agents, x: Array) -> Program[tuple[Array, Array]]:
    """The middle and the widths, each (unknowns,), of the box around all x (agents, unknowns)."""
    high, minus_low = yield from largest(agents, x, -x)
    return (high - minus_low) / 2, high + minus_low


def average(agents: Agents, *arrays: Array) -> Program[list[Array]]:
    """The mean (...) of each (agents, ...), exact to rounding, in one to two times the diameter."""
    network = agents.network
    return _unpack((yield Echo(_pack(arrays), agents.ids, network.tree)) / network.size, arrays)


def _pack(arrays: tuple[Array, ...]) -> Array:
    return np.hstack([array.reshape(len(array), -1) for array in arrays], dtype=float)


def _unpack(packed: Array, like: tuple[Array, ...]) -> list[Array]:
    parts = np.split(packed, np.cumsum([array[0].size for array in like[:-1]], dtype=int))
    return [part.reshape(array.shape[1:]) for part, array in zip(parts, like, strict=True)]


def swarm_sum(agents: Agents, *arrays: Array) -> Program[list[Array]]:
    """The whole swarm's sum (...) of each (agents, ...)."""
    return [agents.network.size * mean for mean in (yield from average(agents, *arrays))]
