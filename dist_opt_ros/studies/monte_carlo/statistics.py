"""Means over the seeds, with 95 % confidence intervals."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, stdtrit

from dist_opt_ros.core import Array
from dist_opt_ros.core.evaluation import STATUSES
from .trials import Trial

OK = "ok"
"""The figure that is 1 for a run that converged or finished."""
GEOMETRIC = {"optimization.error"}
"""These span many decades, so a plain mean would be that of the worst run."""
_UPPER = 0.975


@dataclass(frozen=True)
class Mean:
    """Of `runs` values. One value has no interval, and so NaN."""

    runs: int
    mean: float
    low: float
    high: float


def means(trials: list[Trial]) -> dict[str, Mean]:
    """A figure's mean is over the runs that have it."""
    if not trials:
        return {}
    successes = sum(trial.status in STATUSES[:2] for trial in trials)
    found = {OK: _wilson_interval(successes, len(trials))}
    for name in figure_names(trials):
        values = np.array([trial.figures[name] for trial in trials if name in trial.figures], float)
        found[name] = Mean(len(values), *_student_interval(name, values).tolist())
    return found


def mean_curve(trials: list[Trial], name: str) -> tuple[Array, Array]:
    """When, and rows of mean, low and high. A run that has ended keeps its last value."""
    curves = [np.array(trial.curves[name]) for trial in trials if name in trial.curves]
    if not curves:
        return np.zeros(0), np.zeros((3, 0))
    when = np.unique(np.concatenate([curve[0] for curve in curves]))
    when = when[np.linspace(0, len(when) - 1, min(len(when), 300)).round().astype(int)]
    held = [
        values[np.maximum(np.searchsorted(own, when, "right") - 1, 0)] for own, values in curves
    ]
    return when, _student_interval(name, np.array(held))


def figure_names(trials: list[Trial]) -> list[str]:
    return list(dict.fromkeys(name for trial in trials for name in trial.figures))


def _student_interval(name: str, values: Array) -> Array:
    """Mean, low and high, along the first axis."""
    values = np.log(np.maximum(values, 1e-16)) if name in GEOMETRIC else values
    with np.errstate(all="ignore"):  # a run that diverged may overflow
        count, mean = len(values), values.mean(axis=0)
        variance = ((values - mean) ** 2).sum(axis=0) / np.float64(count - 1)
        half = stdtrit(count - 1, _UPPER) * np.sqrt(variance / count)
        band = np.array([mean, mean - half, mean + half])
        return np.exp(band) if name in GEOMETRIC else band


def _wilson_interval(successes: int, count: int) -> Mean:
    """It does not shrink to a point when all runs agree."""
    z, share = float(ndtri(_UPPER)), successes / count
    middle = (successes + z**2 / 2) / (count + z**2)
    half = z * (successes * (1 - share) + z**2 / 4) ** 0.5 / (count + z**2)
    low, high = min(max(middle - half, 0), share), max(min(middle + half, 1), share)
    return Mean(count, share, low, high)
