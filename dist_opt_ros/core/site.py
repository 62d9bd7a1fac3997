"""The site's east-north frame, and its place on the globe."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .arrays import Array


@dataclass(frozen=True)
class Site:
    """Metres east and north of an origin, in degrees of WGS 84. Distances from it are exact."""

    latitude: float
    longitude: float

    def local(self, latitude: Array | float, longitude: Array | float) -> Array:
        """[east, north] in m (..., 2), from degrees (...)."""
        return np.stack(self._projection(longitude, latitude), axis=-1)

    def geographic(self, point: Array) -> tuple[float, float]:
        """The latitude and the longitude in degrees, of [east, north] in m."""
        longitude, latitude = self._projection(point[0], point[1], inverse=True)
        return float(latitude), float(longitude)

    @cached_property
    def _projection(self) -> Any:
        from pyproj import Proj  # late, as most runs have no origin

        return Proj(proj="aeqd", lat_0=self.latitude, lon_0=self.longitude, ellps="WGS84")
