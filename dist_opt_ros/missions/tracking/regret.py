"""How well a flight did against the truth. Arrays have a leading step axis."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from dist_opt_ros.core import Array
from dist_opt_ros.world.field import concentration

HELD_WITHIN = 2.0
"""Metres from a source within which a UAV counts as on it."""


def regret(positions: Sequence[Array], sources: Array, peaks: Array, width: float) -> Array:
    """Per step: the highest peaks, one per UAV, less each source's best value under a UAV.

    A UAV counts only for the source that is nearest to it, so crowding on one earns nothing.
    """
    if not len(peaks):
        return np.zeros(len(positions))
    highest = np.sort(peaks)[::-1]
    regrets = np.empty(len(positions))
    for step, (uavs, points) in enumerate(zip(positions, sources, strict=True)):
        best = np.zeros(len(peaks))
        nearest = cdist(uavs, points).argmin(axis=1)
        np.maximum.at(best, nearest, concentration(uavs, points, peaks, width))
        regrets[step] = highest[: len(uavs)].sum() - best.sum()
    return regrets


def pair_up(uavs: Array, sources: Array) -> dict[int, tuple[int, float]]:
    """For as many sources as there are UAVs: its own UAV, and the distance to it."""
    distances = cdist(sources, uavs)
    # The first term keeps far-off UAVs from breaking up a close pair.
    cost = (distances > HELD_WITHIN) * (1 + distances.sum()) + distances
    return {
        int(source): (int(uav), float(distances[source, uav]))
        for source, uav in zip(*linear_sum_assignment(cost), strict=True)
    }
