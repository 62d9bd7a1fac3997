"""What a sensor reads in clean air, and how to undo its lag."""

import numpy as np

from dist_opt_ros.core import Array

WINDOW = 120.0
"""Seconds of readings behind each value of a drifting background."""


def clean_level(readings: Array) -> float:
    """The middle of the lowest cluster. Gas only adds, so what lies below it is noise."""
    level = float(np.quantile(readings, 0.25))
    for _ in range(6):
        level = float(np.median(readings[readings <= level + 3 * noise_below(readings - level)]))
    return level


def steady_level(readings: Array) -> float:
    """Noise so near zero would cross it. If no reading does, the cluster is a plume's edge."""
    level, lowest = clean_level(readings), float(readings.min())
    return lowest if lowest >= 0 and level < 2 * noise_below(readings - level) else level


def noise_below(excess: Array) -> float:
    """The standard deviation of noise around zero, from its lower half."""
    return 1.4826 * -float(np.median(excess[excess <= 0])) if (excess <= 0).any() else 0.0


def drifting_level(readings: Array, times: Array) -> Array:
    knots = np.unique(np.round(times / (WINDOW / 4))) * WINDOW / 4
    starts, stops = np.searchsorted(times, [knots - WINDOW / 2, knots + WINDOW / 2])
    levels = [clean_level(readings[a:b]) for a, b in zip(starts, stops, strict=True)]
    return np.interp(times, knots, levels)


def without_lag(readings: Array, times: Array, lag: float) -> tuple[Array, Array]:
    """The gas that each step brought in, and how far back along the step that is centred.

    A first-order sensor reads y_k = a y_(k-1) + (1 - a) c_k, with a = exp(-Δt/lag).
    """
    steps = np.maximum(np.diff(times, prepend=-np.inf), 1e-3 * lag) / lag
    kept = np.exp(-steps)
    return (readings - kept * np.roll(readings, 1)) / (1 - kept), 1 / steps - kept / (1 - kept)
