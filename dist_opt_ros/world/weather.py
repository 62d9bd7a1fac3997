"""The wind over a site, and how fast it spreads a gas."""

import numpy as np

from dist_opt_ros.core import Array, random_stream
from dist_opt_ros.core.gases import CLASSES
from dist_opt_ros.core.settings import WeatherSettings

# Briggs (1973), open country: σy = a x/√(1 + 0.0001 x), σz = b x (1 + c x)^d. Then σθ in degrees.
_TABLE = [
    (0.22, 0.20, 0.0, 0.0, 25.0),
    (0.16, 0.12, 0.0, 0.0, 20.0),
    (0.11, 0.08, 2e-4, -0.5, 15.0),
    (0.08, 0.06, 1.5e-3, -0.5, 10.0),
    (0.06, 0.03, 3e-4, -1.0, 5.5),
    (0.04, 0.016, 3e-4, -1.0, 3.0),
]
MEANDER, EDDIES = 0.7, 0.7
"""Each one's standard deviation, as a share of the wind's across its mean direction."""


class SmoothNoise:
    """`size` series of smooth noise, of unit variance, that forget in about `memory` seconds."""

    def __init__(
        self, random: np.random.Generator, memory: float, size: int = 1, slowest: float = 0.0
    ) -> None:
        self._frequencies = slowest + random.exponential(1 / memory, (size, 16))
        self._phases = random.uniform(0, 2 * np.pi, (size, 16))

    def at(self, time: float | Array) -> Array:
        angles = np.multiply.outer(time, self._frequencies) + self._phases
        return np.sin(angles).sum(axis=-1) / np.sqrt(8)


class Weather:
    """A mean wind that meanders, and eddies that ride on it. Steady for the `plume` model."""

    def __init__(self, settings: WeatherSettings, seed: int) -> None:
        self.settings, random = settings, random_stream(seed, "weather")
        speed, bearing, drawn = random.uniform(2, 5), random.uniform(0, 360), random.integers(2, 5)
        self.speed = settings.wind_speed or speed
        self.bearing = bearing if settings.wind_from is None else settings.wind_from % 360
        self.stability = settings.stability or CLASSES[drawn]
        *self._briggs, degrees = _TABLE[CLASSES.index(self.stability)]
        self._sigma = np.radians(degrees) if settings.model == "puffs" else 0.0
        self._meander, self._background = SmoothNoise(random, 30, 2), SmoothNoise(random, 200)

        lengths, headings = np.geomspace(10, 200, 12), random.uniform(0, 2 * np.pi, 12)
        across = np.column_stack([np.cos(headings), np.sin(headings)])
        self._waves = 2 * np.pi * across / lengths[:, None]
        # Kolmogorov's spectrum, and each wave blows along its crests, so that no air piles up.
        strengths = np.cbrt(lengths) * 2 / np.linalg.norm(np.cbrt(lengths))
        self._swirls = across @ [[0, 1], [-1, 0]] * strengths[:, None]
        self._swirls *= EDDIES * self._sigma * self.speed
        turnover = 0.3 * self.speed / lengths * random.normal(size=12)
        self._frequencies = self._waves @ self._blowing(0, 1) + turnover
        self._phases = random.uniform(0, 2 * np.pi, 12)

    def wind(self, points: Array, time: float) -> Array:
        turn, gust = MEANDER * self._sigma * self._meander.at(time)
        eddies = np.sin(points @ self._waves.T - self._frequencies * time + self._phases)
        return self._blowing(turn, np.exp(gust)) + eddies @ self._swirls

    def background(self, time: float) -> float:
        drift = self.settings.background_drift * self._background.at(time)[0]
        return max(0.0, self.settings.background + drift)

    def spreads(self, distance: Array) -> tuple[Array, Array]:
        """σy and σz of the mean plume."""
        a, b, c, d = self._briggs
        return a * distance / np.sqrt(1 + 1e-4 * distance), b * distance * (1 + c * distance) ** d

    def _blowing(self, turn: float, gust: float) -> Array:
        angle = np.radians(self.bearing) + turn
        return -self.speed * gust * np.array([np.sin(angle), np.cos(angle)])
