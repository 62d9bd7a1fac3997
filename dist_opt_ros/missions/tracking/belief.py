"""What a UAV believes about the field. Maps are flat arrays, in the order of `Grid.centres`."""

from dataclasses import dataclass

import numpy as np

from dist_opt_ros.core import Array, Grid, norm
from dist_opt_ros.core.grid import Patch
from .settings import TrackingSettings
from .smoothing import Smoother

COUNTS, SUMS, COUNTS_EVER = range(3)
MAX_UNSMOOTHED = 20
"""Updates that may wait. A UAV that holds a source seldom looks at the smooth maps."""
_NEIGHBOURS = np.indices((3, 3)).reshape(2, -1, 1) - 1


@dataclass(frozen=True)
class Peak:
    point: Array
    height: float


class Belief:
    """A smooth field that changes in an unknown way.

    Each cell keeps a count and a sum of its readings, which fade with age. A Gaussian kernel, half
    a plume wide, lends them to the cells nearby. That stands in for a Gaussian process at a cost
    that is linear in the cells. The smooth maps are kept, and mended only where they change.
    """

    def __init__(self, settings: TrackingSettings, grid: Grid, noise: float) -> None:
        self.grid, self.settings = grid, settings
        # Even a perfect sensor cannot see the field change between two visits.
        self.noise = max(noise, 0.1 * self.settings.threshold)
        self._prior_count = (self.noise / self.settings.prior_std) ** 2
        self._fade = np.exp(-self.settings.period / self.settings.memory)
        # A plume's width and past places are uncertain, so more than the fit is taken away.
        self._wide = 1.3 * self.settings.length_scale
        sigma = max(0.5, self.settings.length_scale / 2 / self.grid.cell)
        self._smoother = Smoother(self.grid.shape, sigma)
        self._raw, self._maps = np.zeros((2, *self.grid.shape)), np.zeros((3, *self.grid.shape))
        self._counts, self._sums = self._raw
        self._unsmoothed: list[tuple[Array, Array]] = []
        self._known_support: Array | None = None
        self._known_heights: dict[bytes, float] = {}

    def update(self, points: Array, readings: Array, ages: Array | float = 0) -> None:
        """Let one period pass, and take in new readings that were taken `ages` periods ago."""
        cells, news = self.grid.index(points), np.ones((3, len(readings)))
        news[:2] = self._fade**ages
        news[1] *= readings
        self._raw *= self._fade
        np.add.at(self._counts.ravel(), cells, news[0])
        np.add.at(self._sums.ravel(), cells, news[1])
        self._unsmoothed.append((cells, news))
        if len(self._unsmoothed) > MAX_UNSMOOTHED:
            self._smooth()
        self._known_support, self._known_heights = None, {}

    def forget(self, cells: Array) -> None:
        """`cells` is a mask."""
        cells, raw, maps = np.flatnonzero(cells), self._raw.reshape(2, -1), self._smooth()
        self._smoother.add_cells(maps[:2], cells, -raw[:, cells])
        np.maximum(maps[COUNTS], 0, out=maps[COUNTS])  # against rounding
        raw[:, cells] = 0
        self._known_support, self._known_heights = None, {}

    @property
    def mean(self) -> Array:
        return (self._smooth()[SUMS] / self._support).ravel()

    @property
    def std(self) -> Array:
        root = np.sqrt(self._support).ravel()
        return np.divide(self.noise, root, out=root)

    def unseen(self) -> Array:
        """The cells that all readings, however old, tell less about than a single one would."""
        return self._smooth()[COUNTS_EVER].ravel() < 1

    def height(self, point: Array) -> float:
        """The peak of the plume around `point` that best fits the readings."""
        if (key := point.tobytes()) not in self._known_heights:
            self._known_heights[key] = self._fit(point, [])
        return self._known_heights[key]

    def unexplained(self, sources: list[Peak]) -> Array:
        """The mean, less the plumes of `sources`."""
        rest = self._smooth_sums_without(self._plumes(sources, self._wide))
        rest /= self._support
        return rest.ravel()

    def picture(self, sources: list[Peak]) -> Array:
        """The best guess of the field: the plumes of `sources`, and the mean of what they leave."""
        plumes = self._plumes(sources, self.settings.length_scale)
        picture = self._smooth_sums_without(plumes) / (self._support + 1)
        for window, plume in plumes:
            picture[window] += plume
        return picture.ravel()

    def peaks(self, beside: list[Peak]) -> list[Peak]:
        """Local maxima that neither noise nor the sources `beside` explain, the highest first."""
        mean, threshold = self.unexplained(beside), self.settings.threshold
        # Smoothing lowers a peak, so the threshold applies in full only to the fitted height.
        cells = np.flatnonzero(mean > 0.7 * threshold)
        cells = cells[mean[cells] > 3 * self.noise / np.sqrt(self._support.ravel()[cells])]
        tops, found = self._local_maxima(mean.reshape(self.grid.shape), cells), []
        for point, level in zip(self.grid.centres[tops], mean[tops].tolist(), strict=True):
            # The error of a strong plume's fit, and its wake, are a share of its height.
            width = 2.5 * self.settings.length_scale
            floor = sum(
                p.height * np.exp(-0.5 * (norm(p.point - point) / width) ** 2) for p in beside
            )
            if level > 0.3 * floor and self._fit(point, beside) >= threshold:
                # A fit to a far flank alone could make a peak of any height.
                found.append(Peak(point, min(self.height(point), 1.5 * level)))
        found.sort(key=lambda peak: -peak.height)
        return keep_apart(beside + found, self.settings.separation)[len(beside) :]

    def _local_maxima(self, mean: Array, cells: Array) -> list[int]:
        """Those of `cells` that are the highest for a third of `separation` around."""
        if not len(cells):
            return []
        places = np.array(np.divmod(cells, mean.shape[1]))
        beside = np.ravel_multi_index(tuple(places[:, None] + _NEIGHBOURS), mean.shape, mode="clip")
        is_top = mean.ravel()[beside].max(axis=0) == mean.ravel()[cells]
        reach = max(1, round(self.settings.separation / 3 / self.grid.cell))
        return [
            cell
            for cell, i, j in zip(cells[is_top], *places[:, is_top].tolist(), strict=True)
            if mean[max(i - reach, 0) : i + reach + 1, max(j - reach, 0) : j + reach + 1].max()
            == mean[i, j]
        ]

    def _fit(self, point: Array, without: list[Peak]) -> float:
        window, shape = self.grid.bell(point, self.settings.length_scale, reach=1.6)
        near, counts, sums = shape * (shape > 0.3), self._counts[window], self._sums[window]
        for source in without:
            widths = self.grid.distance(source.point, window) / self._wide
            sums = sums - counts * source.height * np.exp(-0.5 * widths**2)
        return float(np.vdot(sums, near) / (np.vdot(counts, near**2) + self._prior_count))

    def _plumes(self, sources: list[Peak], width: float) -> list[tuple[Patch, Array]]:
        bells = [self.grid.bell(source.point, width) for source in sources]
        return [(w, s.height * bell) for s, (w, bell) in zip(sources, bells, strict=True)]

    def _smooth_sums_without(self, plumes: list[tuple[Patch, Array]]) -> Array:
        sums = self._smooth()[SUMS].copy()
        for window, plume in plumes:
            self._smoother.add_patch(sums, window, -plume * self._counts[window])
        return sums

    @property
    def _support(self) -> Array:
        """How many readings each cell's mean rests on, the prior included."""
        if self._known_support is None:
            self._known_support = self._smooth()[COUNTS] + self._prior_count
        return self._known_support

    def _smooth(self) -> Array:
        """The three smooth maps, brought up to date."""
        if self._unsmoothed:
            cells, news = zip(*self._unsmoothed, strict=True)
            for age, values in enumerate(reversed(news)):
                values[:COUNTS_EVER] *= self._fade**age
            self._maps[:COUNTS_EVER] *= self._fade ** len(news)
            self._smoother.add_cells(self._maps, np.concatenate(cells), np.hstack(news))
            self._unsmoothed = []
        return self._maps


class KalmanBelief(Belief):
    """Du's filter (2021, eq. 6.49) in gain form, with cells that are independent.

    Du assumes that the field's dynamics A are known. Here A = I, and process noise covers the
    drift. The smooth maps of `Belief` remain, only to list the sources at the end.
    """

    def __init__(self, settings: TrackingSettings, grid: Grid, noise: float) -> None:
        super().__init__(settings, grid, noise)
        self._estimate = np.zeros(len(self.grid.centres))
        self._variance = np.full_like(self._estimate, self.settings.prior_std**2)
        # A cell that is read at every step then remembers for `memory` seconds.
        self._process_noise = (self.noise * self.settings.period / self.settings.memory) ** 2

    def update(self, points: Array, readings: Array, ages: Array | float = 0) -> None:
        super().update(points, readings, ages)
        weights = np.broadcast_to(self._fade**ages, readings.shape)
        cells, size = self.grid.index(points), len(self._estimate)
        information = np.bincount(cells, weights, size) / self.noise**2  # Y
        weighted = np.bincount(cells, weights * readings, size) / self.noise**2  # y
        self._variance += self._process_noise
        self._variance /= 1 + self._variance * information
        self._estimate += self._variance * (weighted - information * self._estimate)

    @property
    def mean(self) -> Array:
        return self._estimate

    @property
    def std(self) -> Array:
        return np.sqrt(self._variance)

    def picture(self, sources: list[Peak]) -> Array:
        return self._estimate.copy()


def keep_apart(peaks: list[Peak], separation: float) -> list[Peak]:
    """Drop each peak that is within `separation` of an earlier one."""
    kept: list[Peak] = []
    for peak in peaks:
        if all(norm(peak.point - other.point) >= separation for other in kept):
            kept.append(peak)
    return kept
