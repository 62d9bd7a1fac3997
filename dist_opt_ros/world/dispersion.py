"""How leaking gas reaches a sensor. Concentrations are mg/m³; points are east, north, height."""

import numpy as np

from dist_opt_ros.core import Array, random_stream
from dist_opt_ros.core.gases import MG_PER_SECOND
from .field import Field
from .weather import SmoothNoise, Weather

SOURCE_SIZE = 0.4
"""Standard deviation of the gas as it leaves, m."""


class SteadyPlume:
    """The Gaussian plume, with its reflection by the ground."""

    def __init__(self, field: Field, weather: Weather) -> None:
        self._field, self._weather = field, weather

    def advance(self, time: float) -> None:
        pass

    def at(self, points: Array, times: Array) -> Array:
        field, weather = self._field, self._weather
        east, north = weather.wind(np.zeros(2), 0) / weather.speed
        apart = points[:, None, :2] - field.sources
        along, across = apart @ [east, north], apart @ [-north, east]
        wide, tall = np.hypot(SOURCE_SIZE, weather.spreads(np.abs(along)))
        shape = _bell(across, wide) * _reflected(points[:, 2:], field.heights, tall) * (along > 0)
        return shape @ field.strengths * MG_PER_SECOND / weather.speed


class Puffs:
    """Gaussian puffs that the wind carries, each by the eddies where it is.

    They leave in bursts, rise and sink in trains, and go faster as they grow into higher air. Real
    air also departs from its class's table, so each run has a vertical spread of its own.
    """

    SPACING = 0.7
    """Metres of wind between two puffs."""

    def __init__(self, field: Field, weather: Weather, seed: int, altitude: float) -> None:
        random, count = random_stream(seed, "puffs"), len(field.sources)
        self._field, self._weather, self._altitude = field, weather, altitude
        # A slower wave would not average out in a flight, and the leak would not have its rate.
        self._bursts = SmoothNoise(random, 1.5, count, slowest=0.03)
        self._lifts = SmoothNoise(random, 3, count)
        self._vertical = np.exp(0.2 * random.normal())
        self._extent, self._interval = field.grid.extent, self.SPACING / weather.speed
        self._time = -min(1.2 * float(np.hypot(*self._extent)) / weather.speed, 1800)
        self._released = int(self._time / self._interval)
        self._puffs = np.zeros((0, 6))
        """East, north, mass, time of release, height at release, and lift."""
        self.advance(0.0)

    def advance(self, time: float) -> None:
        """Move on to `time`. `at` then holds for the second before it."""
        while self._time < time:
            before, self._time = self._time, min(self._time + 1, time)
            self._release()
            puffs, weather = self._puffs, self._weather
            wide, tall = weather.spreads(weather.speed * (self._time - puffs[:, 3]))
            tall = np.sqrt(0.5) * self._vertical * tall  # the other half of the variance is lift
            self._height = np.abs(puffs[:, 4] + puffs[:, 5] * tall)
            self._wide, self._tall = np.hypot(SOURCE_SIZE, [0.6 * wide, tall])
            shear = (np.hypot(self._height, 0.7 * self._tall) / self._altitude) ** 0.12
            self._velocity = shear[:, None] * weather.wind(puffs[:, :2], (before + self._time) / 2)
            flown = self._time - np.maximum(puffs[:, 3], before)
            puffs[:, :2] += self._velocity * flown[:, None]

    def at(self, points: Array, times: Array) -> Array:
        puffs = self._puffs
        carried = np.multiply.outer(times - self._time, self._velocity)
        squared = ((points[:, None, :2] - puffs[:, :2] - carried) ** 2).sum(axis=2) / self._wide**2
        point, puff = np.nonzero((squared < 30) & (times[:, None] >= puffs[:, 3]))
        flat = np.exp(-squared[point, puff] / 2) / (2 * np.pi * self._wide[puff] ** 2)
        upright = _reflected(points[point, 2], self._height[puff], self._tall[puff])
        return np.bincount(point, puffs[puff, 2] * flat * upright, len(points))

    def _release(self) -> None:
        field, due = self._field, int(np.floor(self._time / self._interval))
        times, self._released = self._interval * np.arange(self._released + 1, due + 1), due
        bursts = np.exp(0.8 * self._bursts.at(times) - 0.32)  # their mean is 1
        masses = bursts * field.strengths * MG_PER_SECOND * self._interval
        columns = *field.sources.T, masses, times[:, None], field.heights, self._lifts.at(times)
        fresh = np.stack(np.broadcast_arrays(*columns), axis=-1).reshape(-1, 6)
        places = self._puffs[:, :2]
        near = ((places > -0.3 * self._extent) & (places < 1.3 * self._extent)).all(axis=1)
        self._puffs = np.vstack([self._puffs[near], fresh])


def _bell(offset: Array, sigma: Array) -> Array:
    return np.exp(-((offset / sigma) ** 2) / 2) / (np.sqrt(2 * np.pi) * sigma)


def _reflected(height: Array, centre: Array, sigma: Array) -> Array:
    return _bell(height - centre, sigma) + _bell(height + centre, sigma)
