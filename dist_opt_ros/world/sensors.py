"""What the UAVs' sensors read. Each `scan` follows a period in which they flew to `positions`."""

import numpy as np

from dist_opt_ros.core import Array, random_stream
from dist_opt_ros.flight.scans import Scan
from dist_opt_ros.flight.settings import FlightSettings, SensorSettings
from .dispersion import Puffs, SteadyPlume
from .field import Field
from .weather import SmoothNoise, Weather

SAMPLES_PER_SECOND = 8


class StillAirSensors:
    """Round plumes, seen at once and at the true position, with noise."""

    def __init__(self, sensor: SensorSettings, field: Field, seed: int) -> None:
        self.field, self.offsets = field, field.grid.disc(sensor.radius)
        self._noise, self._random = sensor.noise, random_stream(seed, "gas")

    def scan(self, positions: Array, time: float) -> list[Scan]:
        true = self.field.at(positions[:, None] + self.offsets)
        readings = true + self._noise * self._random.normal(size=true.shape)
        return [Scan(*own, time) for own in zip(positions, readings, strict=True)]


class WindSensors:
    """A slow point sensor with its own gain and offset, an anemometer and a GPS receiver.

    `as_mass` is the mg/m³ in 1 ppm. The sensor of the UAV `reference` has no error of gain.
    """

    def __init__(
        self,
        sensor: SensorSettings,
        field: Field,
        weather: Weather,
        flight: FlightSettings,
        as_mass: float,
        reference: int | None,
    ) -> None:
        self._settings, self._as_mass, size = sensor, as_mass, flight.fleet.size
        self.field, self.weather, self.offsets = field, weather, np.zeros((1, 2))
        self._random = random = random_stream(flight.seed, "gas")
        self._altitude = flight.fleet.altitude
        self._gas: Puffs | SteadyPlume = SteadyPlume(field, weather)
        if weather.settings.model == "puffs":
            self._gas = Puffs(field, weather, flight.seed, self._altitude)
        self.gains = np.exp(self._settings.gain_spread * random.normal(size=size))
        if reference is not None:
            self.gains[reference] = 1
        self._offsets = self._settings.offset_spread * random.normal(size=size)
        # An anemometer is also off in scale and in heading, by an amount that follows its noise.
        errors = self._settings.wind_noise * random.normal(size=(2, size))
        self._vanes = np.exp(errors[0] / 6 + 1j * errors[1] / 6)
        self._gps = SmoothNoise(random, 60, 2 * size)
        self._last: tuple[Array, float] | None = None
        self._inside = np.zeros(size)
        """What each sensor's cell holds, above the background."""

    def scan(self, positions: Array, time: float) -> list[Scan]:
        settings, random = self._settings, self._random
        if self._last:
            self._breathe(*self._last, positions, time)
        self._last = positions, time
        ppm = self.gains * (self.weather.background(time) + self._inside) + self._offsets
        ppm += settings.noise * random.normal(size=len(ppm))
        ppm = np.minimum(ppm, settings.saturation or np.inf)
        measured = self.weather.wind(positions, time) @ [1, 1j] * self._vanes
        winds = np.column_stack([measured.real, measured.imag])
        winds += settings.wind_noise * random.normal(size=winds.shape)
        fixes = positions + settings.gps_error * self._gps.at(time).reshape(-1, 2)
        return [
            Scan(fix, np.array([reading]), time, self._altitude, wind)
            for fix, reading, wind in zip(fixes, ppm, winds, strict=True)
        ]

    def _breathe(self, start: Array, began: float, end: Array, ended: float) -> None:
        """Follow the gas along the way, through the sensor's first-order lag."""
        seconds = int(np.ceil(ended - began - 1e-9))
        shares = (np.arange(seconds * SAMPLES_PER_SECOND) + 0.5) / (seconds * SAMPLES_PER_SECOND)
        lag = self._settings.lag
        kept = np.exp(-(ended - began) / len(shares) / lag) if lag else 0.0
        for second, own in enumerate(shares.reshape(seconds, SAMPLES_PER_SECOND), 1):
            self._gas.advance(began + (ended - began) * second / seconds)
            points = (start + np.multiply.outer(own, end - start)).reshape(-1, 2)
            points = np.column_stack([points, np.full(len(points), self._altitude)])
            times = np.repeat(began + own * (ended - began), len(start))
            for ppm in self._gas.at(points, times).reshape(len(own), -1) / self._as_mass:
                self._inside = kept * self._inside + (1 - kept) * ppm
