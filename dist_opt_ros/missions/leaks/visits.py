"""How long the fleet has spent on each lead, as one UAV knows it from the plans that it hears."""

import numpy as np

from dist_opt_ros.core.arrays import Array
from dist_opt_ros.missions.leaks.leads import Lead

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


class VisitLog:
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
