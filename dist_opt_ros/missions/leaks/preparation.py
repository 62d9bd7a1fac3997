"""A log made ready for fitting: gas above the background, and the wind that brought it."""

from dataclasses import dataclass

import numpy as np

from dist_opt_ros.core import Array, Samples
from dist_opt_ros.flight.settings import SensorSettings
from .baseline import drifting_level, noise_below, steady_level, without_lag

MAX_SAMPLES = 3000
CALM = 0.5
"""m/s. Below this, gas does not form a plume."""
BLOCK = 8
"""Samples in a row whose errors count as one."""
BEAM_POINTS = 16
MEAN_WIND_OVER = 600.0
"""Seconds."""


class WindRecord:
    """The wind at a sensor, as a mean over any stretch of time."""

    def __init__(self, times: Array, winds: Array) -> None:
        known = np.isfinite(winds)
        self._times = times[known]
        self._sums = np.append(0, winds[known].cumsum())

    def mean(self, start: Array, stop: Array) -> Array:
        """As east + i north. Its ends are interpolated, so that it changes smoothly."""
        counts = np.arange(len(self._sums), dtype=float)
        first = np.interp(start, self._times, counts[:-1])
        last = np.interp(stop, self._times, counts[1:])
        run = np.interp(last, counts, self._sums) - np.interp(first, counts, self._sums)
        return run / (last - first)


@dataclass(frozen=True)
class PlumeSamples:
    """Places and vectors in the plane are complex numbers, east + i north."""

    excess: Array
    """mg/m³ above the background."""
    places: Array
    """A row per sample: one place, or several along an open path."""
    heights: Array
    spans: Array
    """The stretch that each place stands for."""
    velocities: Array
    """Of the sensor."""
    winds: Array
    """The mean over some minutes."""
    times: Array
    record: WindRecord | None
    """None if each sample has a wind of its own, and no history."""


@dataclass(frozen=True)
class PreparedSamples:
    samples: PlumeSamples
    """Only those that have a wind."""
    times: Array
    places: Array
    excess: Array
    """Of all, in the log's unit."""
    background: float
    noise: float
    """Of one sample, mg/m³."""
    slow_noise: float
    """The same, as it shows in the sums of blocks."""
    wind_sigma: float
    """Of the direction, in radians. 0 if it is unknown."""
    saturated: int


def prepare(log: Samples, sensor: SensorSettings, background: float | None) -> PreparedSamples:
    """`background` is in the log's unit. None takes it from the lowest readings."""
    has_times, readings = log.times is not None, log.readings
    times = np.arange(len(readings), dtype=float) if log.times is None else log.times
    places, winds = log.positions[:, :2] @ [1, 1j], log.winds @ [1, 1j]
    spans = velocities = np.zeros_like(places)
    usable = readings < (sensor.saturation or np.inf)
    saturated = int((~usable).sum())
    if has_times and len(times) > 1:
        steps = np.diff(times, prepend=-np.inf)
        moves = np.diff(places, prepend=0) * (steps < 5 * np.median(steps))
        velocities = moves / np.maximum(steps, 1e-3)
        if lag := sensor.lag:
            readings, back = without_lag(readings, times, lag)
            places, spans = places - np.where(moves != 0, back, 0) * moves, moves
            usable &= np.roll(usable, 1)

    record = WindRecord(times, winds) if has_times and np.isfinite(winds).any() else None
    sigma = log.wind_sigma or 0.0
    if record:
        means = record.mean(times - MEAN_WIND_OVER / 2, times + MEAN_WIND_OVER / 2)
        means[~np.isfinite(winds)] = np.nan
        sigma, winds = sigma or _direction_sigma(winds, means), means

    columns = [readings, places, log.positions[:, 2], spans, velocities, winds, times]
    columns = [column[usable] for column in columns]
    is_fixed = bool(usable.any()) and np.abs(places - places[0]).max() < 5
    if has_times and usable.any():
        columns = _binned(columns, 30.0 if is_fixed else 1.0)
    readings, places, heights, spans, velocities, winds, times = columns
    if background is not None or not len(readings):
        level = np.full(len(readings), background or 0.0)
    elif has_times and not is_fixed:
        level = drifting_level(readings, times)
    else:
        level = np.full(len(readings), steady_level(readings))
    excess = readings - level

    points = places[:, None]
    if log.reflector is not None:
        spans = (log.reflector[:2] @ [1, 1j] - places) / BEAM_POINTS
        points = points + np.outer(spans, np.arange(BEAM_POINTS) + 0.5)
        heights = (heights + log.reflector[2]) / 2
    windy = np.abs(winds) >= CALM
    own = (excess * log.as_mass, points, heights, spans, velocities, winds, times)
    noise = noise_below(excess) * log.as_mass
    return PreparedSamples(
        PlumeSamples(*(column[windy] for column in own), record=record),  # type: ignore[misc]
        times,
        points.mean(axis=1),
        excess,
        float(level.mean()) if len(level) else 0.0,
        noise,
        max(noise, noise_below(in_blocks(excess)) * log.as_mass / np.sqrt(BLOCK)),
        sigma,
        saturated,
    )


def in_blocks(values: Array) -> Array:
    """Sums along the last axis."""
    if not values.shape[-1]:
        return values
    return np.add.reduceat(values, np.arange(0, values.shape[-1], BLOCK), axis=-1)


def _direction_sigma(winds: Array, means: Array) -> float:
    """From the covariances one and two values apart, which an anemometer's own noise is not in.

    Kolmogorov's two-thirds law leads from those to the variance.
    """
    turns = np.where(np.abs(means) >= CALM, np.angle(winds / means), np.nan)
    first, second = (turns[apart:] * turns[:-apart] for apart in (1, 2))
    first, second = first[np.isfinite(first)], second[np.isfinite(second)]
    if len(second) <= 30 or first.mean() <= 3 * first.std() / np.sqrt(len(second)):
        return 0.0
    variance = first.mean() + max(first.mean() - second.mean(), 0) / (2 ** (2 / 3) - 1)
    sigma = float(np.sqrt(min(variance, np.nanmean(turns**2))))
    return sigma if sigma > np.radians(1.5) else 0.0


def _binned(columns: list[Array], seconds: float) -> list[Array]:
    """Means over that long or over 3 m of the way, or over more if there would be too many."""
    places, times = columns[1], columns[-1]
    ways, steps = np.abs(np.diff(places, prepend=places[0])), np.diff(times, prepend=times[0])
    shares = np.maximum(steps / seconds, ways / 3 * (seconds <= 1)).clip(max=1)
    bins = np.floor(shares.cumsum() / max(1, shares.sum() / MAX_SAMPLES) + 1e-6)
    starts = np.flatnonzero(np.diff(bins, prepend=-1))
    counts = np.diff(starts, append=len(bins))
    means = [np.add.reduceat(column, starts) / counts for column in columns]
    ends = places[starts + counts - 1] - places[starts]
    means[3] = means[3] + ends * (seconds <= 1)
    return means
