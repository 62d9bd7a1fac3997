"""Sources that drift, and in still air the round plumes around them."""

import numpy as np

from dist_opt_ros.core import Array, Grid, random_stream
from dist_opt_ros.core.settings import FieldSettings, check_inside
from dist_opt_ros.errors import SettingError

PEAKS = (4.0, 5.0)
RATES, HEIGHTS = (0.5, 10.0), (0.5, 1.5)
"""Of drawn leaks: kg/h, evenly in the logarithm, and metres."""
EDGE_MARGIN = 0.06
"""The share of the area's sides, at each end, that drawn sources stay out of."""
WANDER = 0.05
"""How fast a source's heading diffuses, rad/√s."""


def concentration(points: Array, sources: Array, peaks: Array, width: float) -> Array:
    """ppm above background. `points` is (..., m, 2) and `sources` is (..., s, 2)."""
    squared = ((points[..., :, None, :] - sources[..., None, :, :]) ** 2).sum(axis=-1)
    return np.exp(-squared / (2 * width**2)) @ peaks


class Field:
    """`sources` is (sources, 2) in m. `strengths` are peaks in ppm, or for `leaks` kg/h."""

    def __init__(self, settings: FieldSettings, grid: Grid, seed: int, leaks: bool = False) -> None:
        self.settings, self.grid, self._random = settings, grid, random_stream(seed, "field")
        self._low = EDGE_MARGIN * grid.extent
        self._high = grid.extent - self._low
        if isinstance(listed := settings.sources, int):
            self.sources, listed = self._place(listed), [{}] * listed
        else:
            self.sources = np.array([[s["east"], s["north"]] for s in listed], float).reshape(-1, 2)
            _check_listed(listed, grid, leaks)

        def given(name: str, drawn: Array) -> Array:
            return np.array([s.get(name, value) for s, value in zip(listed, drawn, strict=True)])

        if leaks:
            rates = np.exp(self._random.uniform(np.log(RATES[0]), np.log(RATES[1]), len(listed)))
            self.strengths = given("rate_kg_h", rates)
            self.heights = given("height", self._random.uniform(*HEIGHTS, len(listed)))
        else:
            self.strengths = given("peak", self._random.uniform(*PEAKS, len(listed)))
        self._headings = self._random.uniform(0, 2 * np.pi, len(listed))

    def at(self, points: Array) -> Array:
        return concentration(points, self.sources, self.strengths, self.settings.plume_width)

    def drift(self, seconds: float) -> None:
        """Each source keeps its speed, wanders in heading, and bounces off edges and the others."""
        self._headings += WANDER * np.sqrt(seconds) * self._random.normal(size=len(self.sources))
        course = np.column_stack([np.cos(self._headings), np.sin(self._headings)])
        for i, source in enumerate(self.sources):
            for away in source - self.sources:
                if 0 < away @ away < self.settings.spacing**2 and course[i] @ away < 0:
                    course[i] -= 2 * away * (course[i] @ away) / (away @ away)
        course[np.where(course < 0, self.sources < self._low, self.sources > self._high)] *= -1
        self._headings = np.arctan2(course[:, 1], course[:, 0])
        self.sources = self.sources + self.settings.drift * seconds * course

    def _place(self, count: int) -> Array:
        for _ in range(20):
            free = self._random.uniform(self._low, self._high, (2000, 2))
            placed: list[Array] = []
            while len(placed) < count and len(free):
                placed.append(free[0])
                free = free[1:][np.hypot(*(free[1:] - free[0]).T) >= self.settings.spacing]
            if len(placed) == count:
                return np.reshape(placed, (-1, 2))
        raise SettingError(
            "field.sources",
            f"{count} sources do not fit in the area {self.settings.spacing:g} m "
            "apart. Use fewer, lower field.spacing or enlarge the area.",
        )


def _check_listed(sources: list[dict[str, float]], grid: Grid, leaks: bool) -> None:
    for number, source in enumerate(sources):
        key = f"field.sources[{number}]"
        check_inside(grid, key, [source["east"], source["north"]])
        if leaks and "peak" in source:
            raise SettingError(key, "a leak has rate_kg_h, not peak.")
        if not leaks and {"rate_kg_h", "height"} & set(source):
            fix = "Run methane_survey, or give a peak."
            raise SettingError(key, f"rate_kg_h and height are for leaks in wind. {fix}")
