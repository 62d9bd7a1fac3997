"""The estimator's model: a Gaussian plume whose spread is fitted, in the wind that was measured."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dist_opt_ros.core import Array
from dist_opt_ros.core.gases import CLASSES, MG_PER_SECOND
from .preparation import CALM, PlumeSamples
from .settings import LeakSettings

LOG_RATE, LOG_HEIGHT = 2, 3
"""The columns of a table of leaks, after east and north."""
SIGMA_OF_CLASS = dict(zip(CLASSES, np.radians([25, 20, 15, 10, 5.5, 3]), strict=True))
"""Of the wind's direction: the middles of the ranges by which the US EPA assigns the classes."""
REFERENCE = 100.0
"""Metres downwind at which the spreads are given."""
VERTICAL = 0.31
"""σz/(σθ x) there. Briggs's curves give 0.31 to 0.35 for classes B to F."""
HEIGHT_STD = 0.6
"""Of the logarithm of a leak's height, around 1 m."""
ONSET = 3.0
"""Metres along the wind over which a plume sets in."""


class PlumeShape(NamedTuple):
    """What all plumes share."""

    log_width: float
    """Of σy/x at `REFERENCE`."""
    width_power: float
    log_depth: float
    """Of σz, against what the turbulence suggests."""
    depth_power: float
    turn: float
    """Of the plume against the measured wind, radians."""
    follow: float
    """How much of the wind's meander the plume follows."""
    delay: float
    """Of the readings, seconds."""
    log_size: float
    """Of σy at the source."""


@dataclass(frozen=True)
class Prior:
    air: Array
    air_std: Array
    log_height: float
    height_std: float
    wind_sigma: float
    """0 if it is unknown."""

    @classmethod
    def of(cls, leaks: LeakSettings, lag: float | None, wind_sigma: float) -> "Prior":
        sigma = SIGMA_OF_CLASS.get(leaks.stability or "", wind_sigma)
        height = leaks.source_height
        mean = PlumeShape(np.log(0.55 * (sigma or 0.16)), 0.86, 0, 0.95, 0, 0.7, 0, np.log(0.7))
        std = PlumeShape(
            log_width=0.4 if sigma else 0.6,
            width_power=0.1,  # published ones run from 0.71 (Brookhaven) to 1 (Briggs)
            log_depth=0.2 if sigma else 0.3,
            depth_power=0.12,
            turn=np.radians(7),
            follow=0.3,
            delay=2.0 if lag is None else 0.2,
            log_size=0.5,
        )
        log_height = np.log(1.0 if height is None else max(height, 0.05))
        return cls(
            np.array(mean), np.array(std), log_height, HEIGHT_STD if height is None else 0.05, sigma
        )


def recent_winds(samples: PlumeSamples, leaks: Array) -> Array:
    """By leak and sample: the mean wind while the gas was on its way."""
    if samples.record is None:
        return samples.winds[None]
    distances = np.abs(samples.places.mean(axis=1) - leaks[:, :2] @ [[1], [1j]])
    margin = 2 + np.median(np.diff(samples.times)) / 2 if len(samples.times) > 1 else 2
    start = samples.times - distances / np.abs(samples.winds) - margin
    return samples.record.mean(start, samples.times + margin)


def plumes(
    samples: PlumeSamples,
    leaks: Array,
    air: Array,
    recent: Array,
    sigma: float,
    blur: tuple[float, float] = (1, 1),
) -> Array:
    """mg/m³ by [case, leak, sample], for `leaks` by [case, leak, column] and `air` by case.

    c = Q/(2π σy σz u) · exp(-y²/2σy²) · (exp(-(z-h)²/2σz²) + exp(-(z+h)²/2σz²))
    """
    air_ = PlumeShape(*air.T[..., None, None, None])
    east, north, log_rate, log_height = np.moveaxis(leaks, -1, 0)[..., None, None]
    mean = samples.winds[:, None]
    wind = mean + air_.follow * (recent[..., None] - mean)
    speed = np.abs(wind)
    to_plume = wind.conj() * np.exp(-1j * air_.turn) / np.maximum(speed, 1e-9)
    places = samples.places - air_.delay * samples.velocities[:, None]
    apart = (places - (east + 1j * north)) * to_plume

    log_distance = np.log(np.maximum(apart.real, 0.1) / REFERENCE)
    width = np.exp(air_.log_width)
    smear = (samples.spans[:, None] * to_plume).imag ** 2 / 12
    wide = (REFERENCE * width) ** 2 * np.exp(2 * air_.width_power * log_distance)
    wide += np.exp(2 * air_.log_size) + smear
    depth = REFERENCE * VERTICAL * _turbulence(width, sigma)
    tall = 0.16 + depth**2 * np.exp(2 * (air_.log_depth + air_.depth_power * log_distance))

    z, h = samples.heights[:, None], np.exp(log_height)
    shape = np.exp(
        log_rate - ((apart.imag / blur[0]) ** 2 / wide + ((z - h) / blur[1]) ** 2 / tall) / 2
    )
    shape *= (1 + np.exp(-2 * z * h / tall)) * np.clip(0.5 + apart.real / ONSET, 0, 1)
    dilution = 2 * np.pi * np.sqrt(wide * tall) * np.maximum(speed, CALM)
    return MG_PER_SECOND * (shape / dilution).mean(axis=-1)


def _turbulence(width: Array, sigma: float) -> Array:
    """σθ. The plume's width stands in where that is unknown, or too small to have made it."""
    doubt = np.clip((width / sigma - 0.9) / 0.3, 0, 1) if sigma else 1.0
    return sigma + doubt * (2 * width - sigma)
