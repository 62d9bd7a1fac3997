"""D-SPA on a UAV: θ is the centre of a small circle that it flies, and J is what it reads."""

from collections.abc import Callable
from math import ceil, sqrt

import numpy as np

from dist_opt_ros.core import Array, Program, intercept, limit
from dist_opt_ros.optimize.methods.dspa import FORMS, Measurement, Probe, Tuning, frequencies
from .uav import Mode, Uav

DITHER_SHARE = 0.7
"""Of the speed limit. The rest moves the circle's centre."""


class _LetGo(Exception):
    pass


def extremum_seeking(uav: Uav) -> Program[None]:
    """Spread out, unless the launch points were chosen, then climb to the nearest peak."""
    if not uav.flight.fleet.start:
        stations = _stations(uav)
        flights = np.linalg.norm(stations - uav.flight.launch_points, axis=1)
        uav.intend(Mode.EXPLORE, stations[uav.id])
        # D-SPA mixes once a step, so all must begin it in the same one.
        for _ in range(ceil(flights.max() / uav.stride)):
            yield from uav.fly(uav.goal)
    yield from seek(uav, uav.settings.prior_std, together=True)


def seek(
    uav: Uav, height: float, together: bool = False, until: Callable[[], bool] = lambda: False
) -> Program[None]:
    """Follow a peak of about `height`, from where the UAV is.

    `together`, the UAVs maximise their summed readings less a penalty for crowding. Alone, each
    maximises its own, which is the same once they hold separate sources.
    """

    def measure(probe: Probe) -> Program[Measurement]:
        uav.intend(Mode.HOLD, probe.theta[0])
        if until():
            raise _LetGo
        for _ in range(_steps_per_probe(uav)):
            # The circle closes as the mission ends, to leave the UAV on the peak itself.
            yield from uav.fly(uav.goal + probe.mu[0] * np.clip((uav.steps_left - 1) / 8, 0, 1))
        return _sample(uav, uav.readings - _crowding(uav) if together else uav.readings)

    tuning = _tune(uav, height, uav.settings.consensus_gain if together else 0.0)
    try:
        yield from intercept(FORMS[uav.settings.form](uav.position[None], tuning), Probe, measure)
    except _LetGo:
        return


def _sample(uav: Uav, readings: Array) -> Measurement:
    read = np.isfinite(readings)
    if not read.any():  # the map stands in for a missed scan, and no dither means no move
        expected = uav.belief.mean[uav.grid.index(uav.position[None])]
        return Measurement(expected[None], np.zeros((1, 2)), np.zeros((1, 2)))
    value = readings[read].mean()
    tilt = (readings[read] - value) @ uav.offsets[read] / read.sum()
    return Measurement(np.array([[value]]), (uav.position - uav.goal)[None], tilt[None])


def _crowding(uav: Uav) -> Array:
    others = np.reshape([other.position for other in uav.others], (-1, 1, 2))
    squared = ((uav.position + uav.offsets - others) ** 2).sum(axis=2)
    return uav.settings.prior_std * np.exp(-2 * squared / uav.settings.separation**2).sum(axis=0)


def _dither_radius(uav: Uav) -> float:
    return uav.settings.dither or uav.settings.length_scale / (3 if len(uav.offsets) == 1 else 12)


def _steps_per_probe(uav: Uav) -> int:
    """The discrete form hops between the centre and the circle, which can take a few steps."""
    hop = _dither_radius(uav) / (DITHER_SHARE * uav.stride)
    return ceil(hop) if uav.settings.form == "discrete" else 1


def _tune(uav: Uav, height: float, beta: float) -> Tuning:
    settings, radius, steps = uav.settings, _dither_radius(uav), _steps_per_probe(uav)
    width, stride = settings.length_scale, steps * uav.stride
    reach, seconds = DITHER_SHARE * stride, steps * settings.period
    frequency = frequencies(uav.flight.fleet.size, min(1.5, reach / radius))[uav.id]
    low_pass = frequency / 3

    # A short time constant lets noise in, and a long one lags behind the source. This one
    # balances them for a source that moves a third of a plume's width in `memory`.
    spread = radius**2 / 2 + uav.offsets[:, 0].var()
    curvature = max(height, settings.threshold) / width**2
    scatter = uav.belief.noise / sqrt(len(uav.offsets) * spread) / curvature
    if settings.form == "discrete" and len(uav.offsets) == 1:
        scatter *= 2  # a slope takes two readings, and has the noise of both
    drift = width / 3 * seconds / settings.memory
    settling = max((scatter**2 / (2 * drift**2)) ** (1 / 3), 2 / low_pass)
    alpha = 1 / (settling * curvature * spread)
    if settings.form == "basic":  # unfiltered, θ ripples by α J μ, which the speed limit must allow
        alpha = min(alpha, (stride - reach) / (curvature * width**2 * radius))
    return Tuning(
        dither=lambda k: radius * np.array([[np.sin(frequency * k), np.cos(frequency * k)]]),
        alpha=settings.gain * seconds if settings.gain else alpha,
        beta=beta,
        low_pass=low_pass,
        high_pass=frequency / 5,
        move=lambda theta, change: uav.grid.clip(theta + limit(change, stride - reach)),
    )


def _stations(uav: Uav) -> Array:
    """Evenly spread from west to east, and by the golden ratio from south to north."""
    size = uav.flight.fleet.size
    north = (0.5 + (np.arange(size) - size // 2) * 0.618) % 1
    return np.column_stack([(np.arange(size) + 0.5) / size, 0.15 + 0.7 * north]) * uav.grid.extent
