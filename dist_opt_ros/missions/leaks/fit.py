"""Distributed Levenberg-Marquardt for a given number of leaks.

Each agent sums the deviance of its own samples, and its gradient and Fisher information. Only those
sums travel. Every agent then takes the same step.
"""

from dataclasses import dataclass, replace

import numpy as np

from dist_opt_ros.core import Array, Program
from dist_opt_ros.core.totals import total
from .plume import LOG_HEIGHT, LOG_RATE, PlumeShape, Prior, plumes, recent_winds
from .preparation import PlumeSamples, in_blocks

MAX_ITERATIONS = 25
TYPICAL = 5.0
"""mg/m³ in the plume of 1 kg/h, some 20 m downwind."""
BLUR = (2.0, 1.4)
"""How much wider and deeper than a plume the air is that its puffs stray into."""
_AIR = len(PlumeShape._fields)
_NUDGE = 1e-5


@dataclass(frozen=True)
class Fit:
    leaks: Array
    air: Array
    deviance: float
    dispersion: float
    """The deviance that one unit of chance accounts for."""
    gradient: Array
    information: Array
    """Both of half the deviance, for the leaks' columns row by row, and then the air."""


@dataclass(frozen=True)
class Objective:
    """A quasi-likelihood in which a reading's variance grows as (mean + `floor`)^1.5.

    Its optimum gets the mean right however broken the plume is. A fit of logarithms would not, and
    one of squares would listen to the highest readings alone.
    """

    samples: PlumeSamples
    prior: Prior
    floor: float
    least_dispersion: float
    """What the sensors' noise alone causes."""
    downwind: complex
    """The direction of the fleet's mean wind."""
    weights: Array | float = 1.0

    def weighted_for(self, fit: Fit) -> "Objective":
        """A faint plume is as broken as a dense one. Unweighted, it would drown in the other."""
        reach = self.each(fit.leaks, fit.air, BLUR)
        rates = np.exp(fit.leaks[:, LOG_RATE]) @ reach / (reach.sum(axis=0) + self.floor)
        return replace(self, weights=(1 + TYPICAL * rates / self.floor) ** -0.5)

    def deviances(self, expected: Array) -> Array:
        read = np.maximum(self.samples.excess + self.floor, 0)
        root = np.sqrt(expected + self.floor)
        return 4 * self.weights * (np.sqrt(read) - root) ** 2 / root

    def spread(self, expected: Array) -> Array:
        return (expected + self.floor) ** 0.75 / np.sqrt(self.weights)

    def each(self, leaks: Array, air: Array, blur: tuple[float, float] = (1, 1)) -> Array:
        """What each leak adds to each sample."""
        recent = recent_winds(self.samples, leaks)
        return plumes(self.samples, leaks[None], air[None], recent, self.prior.wind_sigma, blur)[0]

    def score(self, fit: Fit, dispersion: float) -> float:
        """Twice the negative logarithm of the posterior, but for a constant."""
        offsets, precisions = self._from_prior(fit)
        return fit.deviance / dispersion + float(precisions @ offsets**2)

    def evaluate(self, leaks: Array, air: Array) -> Program[Fit]:
        expected, slopes, residuals = self._linearise(leaks, air)
        upper = np.triu_indices(len(slopes))
        # The blocks' own scatter about the plumes shows how much one of them can be trusted.
        signal = expected / self.spread(expected)
        sizes = in_blocks(signal**2)
        deviance, gradient, packed, scatter, size, squares = yield from total(
            self.deviances(expected).sum(),
            -slopes @ residuals,
            (slopes @ slopes.T)[upper],
            (in_blocks(signal * residuals) ** 2).sum(),
            sizes.sum(),
            (sizes**2).sum(),
        )
        information = np.zeros((len(slopes),) * 2)
        information[upper] = information.T[upper] = packed
        free = size - min(len(leaks) * squares / size, 0.75 * size) if size > 1e-100 else np.inf
        dispersion = max(scatter / free, self.least_dispersion)
        return Fit(leaks, air, deviance, dispersion, gradient, information)

    def minimise(self, leaks: Array, air: Array) -> Program[Fit]:
        fit, damping = (yield from self.evaluate(leaks, air)), 0.1
        dispersion = fit.dispersion
        for _ in range(MAX_ITERATIONS):
            dispersion = min(dispersion, fit.dispersion)  # or two fits could each prefer the other
            offsets, precisions = self._from_prior(fit)
            curvature = fit.information / dispersion + np.diag(precisions)
            slope = fit.gradient / dispersion + precisions * offsets
            damped = curvature + damping * np.diag(0.1 * np.diag(curvature) + self._reins(fit))
            step = -np.linalg.solve(damped, slope)
            if -slope @ step < 0.05:
                break
            step /= max(1, np.abs(step * np.sqrt(self._reins(fit))).max() / 3)
            moved = fit.leaks + step[:-_AIR].reshape(-1, 4), fit.air + step[-_AIR:]
            trial = yield from self.evaluate(*moved)
            gain = self.score(fit, dispersion) - self.score(trial, dispersion)
            fit, damping = (trial, damping / 4) if gain > 0 else (fit, max(8 * damping, 0.3))
            if 0 < gain < 0.05:
                break
        return fit

    def covariance(self, fit: Fit) -> Program[Array]:
        """Laplace's, widened to the sandwich estimate where blocks scatter more than assumed."""
        _, slopes, residuals = self._linearise(fit.leaks, fit.air)
        scores = in_blocks(slopes * residuals) / fit.dispersion
        (scatter,) = yield from total(scores @ scores.T)
        precisions = np.diag(self._from_prior(fit)[1])
        laplace = np.linalg.inv(fit.information / fit.dispersion + precisions)
        sandwich = laplace @ (scatter + precisions) @ laplace
        wider = np.sqrt(np.maximum(np.diag(sandwich) / np.diag(laplace), 1))
        return laplace * np.outer(wider, wider)

    def _linearise(self, leaks: Array, air: Array) -> tuple[Array, Array, Array]:
        """The expected readings; and the slopes and residuals, each over its standard deviation."""
        # A leak's own numbers bear on no other plume, so one case nudges them in all at once.
        nudges = _NUDGE * np.vstack([np.zeros(4 + _AIR), np.eye(4 + _AIR)])
        cases = leaks + nudges[:, None, :4], air + nudges[:, 4:]
        recent = recent_winds(self.samples, leaks)
        each = plumes(self.samples, *cases, recent, self.prior.wind_sigma)
        changes, expected = (each[1:] - each[0]) / _NUDGE, each[0].sum(axis=0)
        own = changes[:4].swapaxes(0, 1).reshape(4 * len(leaks), len(expected))
        spread = self.spread(expected)
        slopes = np.vstack([own, changes[4:].sum(axis=1)]) / spread
        return expected, slopes, (np.maximum(self.samples.excess, -self.floor) - expected) / spread

    def _from_prior(self, fit: Fit) -> tuple[Array, Array]:
        """Offsets and precisions. Those of a place and a rate only keep the matrix regular."""
        offsets, precisions = np.zeros_like(fit.leaks), np.full_like(fit.leaks, 1e-8)
        offsets[:, LOG_HEIGHT] = fit.leaks[:, LOG_HEIGHT] - self.prior.log_height
        precisions[:, LOG_HEIGHT], precisions[:, LOG_RATE] = self.prior.height_std**-2, 1e-3
        return (
            np.append(offsets, fit.air - self.prior.air),
            np.append(precisions, self.prior.air_std**-2),
        )

    def _reins(self, fit: Fit) -> Array:
        """The inverse square of a step that is about as long as can be trusted."""
        own = np.tile([8.0, 8.0, 0.4, 0.3], len(fit.leaks))
        return np.append(own, self.prior.air_std / 2) ** -2.0
