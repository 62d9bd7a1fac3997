"""Where one UAV's own readings suggest leaks, and which of them to visit next.

The map is coarse, and serves only for choosing where to fly.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter, uniform_filter

from dist_opt_ros.core import Array, Grid
from dist_opt_ros.core.gases import MG_PER_SECOND, GasSettings, ppm_as_mass
from dist_opt_ros.flight.scans import Scan
from dist_opt_ros.flight.settings import FlightSettings, SensorSettings
from .baseline import clean_level
from .preparation import CALM

MAX_CELLS = 4096
SMALLEST = 0.04
"""kg/h in a lead."""
SAME = 12.0
"""Metres within which two leads are one."""
CONFIRMED = 50.0
"""Seconds. Visits to a wrong lead end sooner."""
WORTHWHILE = 0.2
"""kg/h. A weaker lead is worth less in proportion."""
IN_WAKE = 0.25
"""The least worth of a lead that another's plume may have caused."""
START = 10.0
"""Seconds that count as spent on a new lead, so that its worth bears on its first turn."""


@dataclass(frozen=True)
class Lead:
    point: Array
    rate: float


class Leads:
    """A rate for every cell, by Richardson-Lucy's iteration, so that one leak explains its wake."""

    def __init__(self, flight: FlightSettings, sensor: SensorSettings, gas: GasSettings) -> None:
        area, self._sensor = flight.area, sensor
        cell = max(area.cell, np.sqrt(area.width * area.height / MAX_CELLS))
        self._grid, self._altitude = Grid(area.width, area.height, cell), flight.fleet.altitude
        self._cells = self._grid.centres @ [1, 1j]
        self._ppm = MG_PER_SECOND / ppm_as_mass(gas)
        self._rates, self._exposure = np.zeros((2, len(self._cells)), np.float32)
        self._readings: list[float] = []
        self._winds: list[complex] = []
        self._hits: list[tuple[float, Array]] = []
        self._last: Scan | None = None
        self._background = 0.0

    def wind(self, scans: int) -> complex:
        """The mean of the last few, as east + i north. 0 if there is none."""
        return complex(np.mean(self._winds[-scans:])) if self._winds else 0j

    def take(self, scan: Scan) -> None:
        last, self._last = self._last, scan
        if scan.wind is not None:
            self._winds.append(complex(*scan.wind))
        if last is None or not np.abs([*scan.readings, *last.readings]).max() < 1e12:
            return
        lag = self._sensor.lag
        kept = np.exp(-max(scan.time - last.time, 0.1 * lag) / lag) if lag else 0.0
        self._readings.append((scan.readings[0] - kept * last.readings[0]) / (1 - kept))
        if len(self._readings) % 10 == 1 or len(self._readings) < 10:
            self._background = clean_level(np.array(self._readings[-100:]))
        if abs(wind := self.wind(12)) < CALM:
            return
        seen = self._response((scan.position + last.position) / 2 @ [1, 1j], wind)
        self._exposure += seen
        noise = self._sensor.noise * np.hypot(1, kept) / (1 - kept)
        if (excess := self._readings[-1] - self._background) > max(4 * noise, 0.01):
            self._hits.append((excess, seen))

    def find(self) -> list[Lead]:
        if not self._hits:
            return []
        excess, seen = (np.array(column, np.float32) for column in zip(*self._hits, strict=True))
        rates = self._rates + np.float32(1e-3)
        for _ in range(15):  # the added 1 holds down cells that were hardly seen
            rates *= (excess / (seen @ rates + 1e-3)) @ seen / (self._exposure + 1)
        self._rates = rates * (rates > 1e-9)
        rates = self._rates.reshape(self._grid.shape).astype(float)
        nearby = uniform_filter(rates, 3, mode="constant") * 9
        tops = ((nearby == maximum_filter(nearby, 5)) & (nearby > SMALLEST)).ravel()
        moments = self._cells.reshape(rates.shape) * rates
        centres = uniform_filter(moments, 3, mode="constant").ravel()[tops] * 9
        return [
            Lead(np.array([centre.real, centre.imag]) / rate, float(rate))
            for centre, rate in zip(centres, nearby.ravel()[tops], strict=True)
        ]

    def _response(self, place: complex, wind: complex) -> Array:
        """The ppm here from 1 kg/h in each cell, for a plume that is wide enough to forgive."""
        apart = (place - self._cells) * wind.conjugate() / abs(wind)
        along = np.maximum(apart.real, 0)
        wide, tall = np.hypot(0.7 * self._grid.cell, 0.13 * along), 0.7 + 0.05 * along
        shape = np.exp(-((apart.imag / wide) ** 2 + (0.7 * self._altitude / tall) ** 2) / 2)
        shape *= (along > 0) * (shape > 1e-6)
        return (self._ppm * shape / (np.pi * wide * tall * abs(wind))).astype(np.float32)


class VisitLog:
    """How long the fleet has spent on each lead, as one UAV knows it from the plans it hears."""

    def __init__(self) -> None:
        self._points, self._seconds = np.zeros((0, 2)), np.zeros(0)

    def book(self, point: Array, seconds: float) -> None:
        distances = self._distances(point)
        if not (distances < SAME).any():
            self._points = np.vstack([self._points, point])
            self._seconds = np.append(self._seconds, seconds)
            return
        self._points[distances.argmin()] = point
        self._seconds[distances.argmin()] += seconds

    def is_confirmed(self, point: Array) -> bool:
        return self._spent(point, SAME) >= CONFIRMED

    def bids(self, own: list[Lead], downwind: Array) -> list[tuple[float, Array]]:
        """The own leads and the confirmed ones of others, each with its time spent per worth."""
        leads = own + [
            Lead(point, np.nan)
            for point in self._points[self._seconds >= CONFIRMED]
            if all(np.hypot(*(lead.point - point)) >= SAME for lead in own)
        ]
        places = np.array([lead.point @ [1, 1j] for lead in leads]) / (downwind @ [1, 1j])
        rates, bids = np.array([lead.rate for lead in leads]), []
        for lead, place in zip(leads, places, strict=True):
            apart = place - places
            upwind = rates[(apart.real > 0) & (np.abs(apart.imag) < 5 + 0.2 * apart.real)]
            worth, reach = np.fmin(lead.rate / WORTHWHILE, 1), SAME
            if len(upwind) and not lead.rate > upwind.sum():
                worth, reach = worth * IN_WAKE, 3 * SAME
            bids.append(((START + self._spent(lead.point, reach)) / worth, lead.point))
        return bids

    def _spent(self, point: Array, reach: float) -> float:
        return float(self._seconds[self._distances(point) < reach].sum())

    def _distances(self, point: Array) -> Array:
        return np.hypot(*(self._points - point).T)
