"""Gaussian smoothing of a change to a map, at the cost of the change and not of the map."""

from collections.abc import Iterator

import numpy as np

from dist_opt_ros.core import Array
from dist_opt_ros.core.grid import Patch

TILE = 64
"""Cells along a side of what one matrix product smooths."""


class Smoother:
    """The kernel is 1 in its own cell, and ends at four times `sigma` cells."""

    def __init__(self, shape: tuple[int, int], sigma: float) -> None:
        self._shape, self._reach = shape, min(int(4 * sigma + 0.5), max(shape))
        apart = np.subtract.outer(np.arange(-self._reach, TILE + self._reach), np.arange(TILE))
        self._band = np.exp(-((apart / sigma) ** 2) / 2) * (np.abs(apart) <= self._reach)

    def add_patch(self, maps: Array, window: Patch, patch: Array) -> None:
        """Add to `maps` the smooth form of a map that is `patch` in `window`, and 0 elsewhere."""
        for rows, some_rows, north in self._tiles(window[0], self._shape[0]):
            for columns, some_columns, east in self._tiles(window[1], self._shape[1]):
                maps[..., rows, columns] += north @ patch[..., some_rows, some_columns] @ east.T

    def add_cells(self, maps: Array, cells: Array, values: Array) -> None:
        """The same for a row of `values` per map, at flat indices that may repeat."""
        north, east = np.divmod(cells, self._shape[1])
        tiles = north // TILE * self._shape[1] + east // TILE
        for tile in set(tiles.tolist()):
            own = tiles == tile
            rows, columns = north[own], east[own]
            top, left = rows.min(), columns.min()
            window = slice(top, rows.max() + 1), slice(left, columns.max() + 1)
            height, width = window[0].stop - top, window[1].stop - left
            places = (rows - top) * width + columns - left
            patch = np.array([np.bincount(places, row, height * width) for row in values[:, own]])
            self.add_patch(maps, window, patch.reshape(-1, height, width))

    def _tiles(self, span: slice, size: int) -> Iterator[tuple[slice, slice, Array]]:
        """Along one axis: the cells that a tile reaches, its part of `span`, and its weights."""
        for start in range(span.start, span.stop, TILE):
            stop = min(start + TILE, span.stop)
            low, high = max(start - self._reach, 0), min(stop + self._reach, size)
            first = low - start + self._reach
            weights = self._band[first : first + high - low, : stop - start]
            yield slice(low, high), slice(start - span.start, stop - span.start), weights
