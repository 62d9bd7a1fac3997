"""The search area as square cells. Maps on it are indexed [north, east]."""

from dataclasses import dataclass
from functools import cached_property
from math import ceil, floor

import numpy as np

from .arrays import Array

Patch = tuple[slice, slice]
"""The rows and columns of a part of a map."""


@dataclass(frozen=True)
class Grid:
    """The rectangle from the origin to (`width`, `height`), in cells of side `cell`. All in m.

    A point is [east, north], and `points` are (points, 2).
    """

    width: float
    height: float
    cell: float

    @cached_property
    def shape(self) -> tuple[int, int]:
        return max(1, round(self.height / self.cell)), max(1, round(self.width / self.cell))

    @cached_property
    def extent(self) -> Array:
        return np.array([self.width, self.height])

    @cached_property
    def centres(self) -> Array:
        """(cells, 2): [east, north] of every cell, in the order of a flattened map."""
        north, east = np.indices(self.shape).reshape(2, -1)
        return (np.column_stack([east, north]) + 0.5) * self.cell

    def index(self, points: Array) -> Array:
        """(points,): the flat index of the cell that holds each point, or of the nearest one."""
        east, north = np.floor(points / self.cell).astype(int).T
        return np.asarray(np.ravel_multi_index((north, east), self.shape, mode="clip"))

    def contains(self, points: Array) -> Array:
        return np.asarray(((points >= 0) & (points <= self.extent)).all(axis=-1))

    def clip(self, points: Array) -> Array:
        return np.clip(points, 0.0, self.extent)

    def disc(self, radius: float) -> Array:
        """Offsets (offsets, 2), one cell apart, that lie within `radius` m. The first is zero."""
        reach = int(radius / self.cell + 1e-9)
        offsets = (np.indices((2 * reach + 1,) * 2).reshape(2, -1).T - reach) * self.cell
        distance = np.hypot(*offsets.T)
        return offsets[np.argsort(distance, kind="stable")][: np.sum(distance <= radius + 1e-9)]

    def around(self, point: Array, radius: float) -> Patch:
        """Holds every cell whose centre is within `radius` of `point`."""
        (east, north), (rows, columns), reach = point.tolist(), self.shape, radius / self.cell
        return _span(north / self.cell, reach, rows), _span(east / self.cell, reach, columns)

    def distance(self, point: Array, window: Patch | None = None) -> Array:
        """Metres from `point` to every cell (cells,), or to those of a window in its shape."""
        north, east = self._offsets(point, window or (slice(None), slice(None)))
        distance = np.add.outer(north**2, east**2)
        np.sqrt(distance, out=distance)
        return distance if window else distance.ravel()

    def bell(self, point: Array, width: float, reach: float = 5) -> tuple[Patch, Array]:
        """A Gaussian of height 1 around `point`, in a window of `reach` widths to each side."""
        window = self.around(point, reach * width)
        north, east = self._offsets(point, window)
        scale = -0.5 / width**2
        return window, np.exp(scale * north**2)[:, None] * np.exp(scale * east**2)

    def _offsets(self, point: Array, window: Patch) -> tuple[Array, Array]:
        return self._axes[0][window[0]] - point[1], self._axes[1][window[1]] - point[0]

    @cached_property
    def _axes(self) -> list[Array]:
        return [(np.arange(size) + 0.5) * self.cell for size in self.shape]


def _span(centre: float, reach: float, size: int) -> slice:
    start = min(max(floor(centre - reach), 0), size)
    return slice(start, min(max(ceil(centre + reach), start), size))
