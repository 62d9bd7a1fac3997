"""The sensing problems of the papers. Each agent's data is drawn from a stream of its own."""

from collections.abc import Sequence

import numpy as np
import scipy

from dist_opt_ros.core import Array, dot, random_stream
from dist_opt_ros.optimize.problems.costs import LocalCosts
from dist_opt_ros.optimize.problems.regression import Regression, Squared

SOUND_SOURCE = np.array([0.2, 0.2])
BANDS, SITES = 6, 25


def sensor_fusion(seed: int, agents: Sequence[int], unknowns: int, l2: float) -> Regression:
    """f_i = (z_i - m_i·x)² + l2 |x|²/2, with one row m_i from U[0, 1] (Xu 2016, eq. 5.71)."""
    hidden = random_stream(seed, "hidden x").normal(size=unknowns)
    shares = []
    for agent in agents:
        random = random_stream(seed, "rows", agent)
        row = random.random((1, unknowns))
        reading = row @ hidden + np.sqrt(0.2) * random.normal()
        shares.append((np.sqrt(2) * row, np.sqrt(2) * reading))
    return Regression.from_rows(shares, Squared(), l2)


class DistanceToDiscs(LocalCosts):
    """f_i = dist²(x, C_i)/2 for a disc C_i (Jakovetić 2013, eq. 1.13)."""

    unknowns = 2

    def __init__(self, centres: Array, radii: Array) -> None:
        self._centres, self._radii = centres, radii

    def value(self, x: Array) -> Array:
        gradient = self.gradient(x)
        return dot(gradient, gradient) / 2

    def gradient(self, x: Array) -> Array:
        offset, share_inside = self._split(x)
        return offset * (1 - share_inside)

    def hessian(self, x: Array) -> Array:
        offset, share_inside = self._split(x)
        radial = (
            offset[:, :, None] * offset[:, None, :] / (dot(offset, offset) + 1e-300)[:, None, None]
        )
        share = share_inside[:, :, None]
        return (share < 1) * (np.eye(2) - share * (np.eye(2) - radial))

    def curvature(self, x: Array) -> Array:
        return np.broadcast_to(np.eye(2), (len(x), 2, 2))

    def _split(self, x: Array) -> tuple[Array, Array]:
        offset = x - self._centres
        distance = np.sqrt(dot(offset, offset)) + 1e-300
        return offset, (np.minimum(self._radii, distance) / distance)[:, None]


def source_localization(seed: int, agents: Sequence[int], places: Array) -> DistanceToDiscs:
    """A sensor that hears the energy y = 1/r² + noise puts the source within 1/√y (sect. 4.7)."""
    noise = [0.5 * random_stream(seed, "energy", agent).normal() for agent in agents]
    energy = 1 / dot(places - SOUND_SOURCE, places - SOUND_SOURCE) + noise
    with np.errstate(divide="ignore"):  # silence bounds nothing
        return DistanceToDiscs(places, 1 / np.sqrt(np.maximum(energy, 0)))


def spectrum(seed: int, agents: Sequence[int], places: Array) -> tuple[Array, Array]:
    """Each radio's gains from a 5 x 5 grid of sites, and its readings per band (sect. 6.6.2).

    The area is 2 km square, and three sites transmit on two bands each. The thesis gives no powers
    and no noise. Its gain would be nil in metres, so it is read as (200 m/r)³.
    """
    random = random_stream(seed, "transmitters")
    powers = np.zeros((BANDS, SITES))
    for site in random.choice(SITES, 3, replace=False):
        powers[random.choice(BANDS, 2, replace=False), site] = 10.0
    sites = (np.indices((5, 5)).reshape(2, -1).T + 0.5) / 5
    gains = (0.1 / np.maximum(scipy.spatial.distance.cdist(places, sites), 0.1)) ** 3
    noise = [0.1 * random_stream(seed, "bands", agent).normal(size=BANDS) for agent in agents]
    return gains, gains @ powers.T + noise


def spectrum_sensing(gains: Array, readings: Array) -> Regression:
    """The squares of the Lasso in eq. 1.15. x holds the sites' powers, band by band."""
    shares = [
        (np.sqrt(2) * np.kron(np.eye(BANDS), own), np.sqrt(2) * heard)
        for own, heard in zip(gains, readings, strict=True)
    ]
    return Regression.from_rows(shares, Squared())
