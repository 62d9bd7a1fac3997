"""The graphs, problems and error measures that several experiments share."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from dist_opt_ros.core import Array, Network, random_stream
from dist_opt_ros.core.network.weights import Rule
from dist_opt_ros.core.settings import NetworkSettings
from dist_opt_ros.optimize.central import central_answer
from dist_opt_ros.optimize.problems.costs import PooledCosts
from dist_opt_ros.optimize.problems.problem import Optimization
from dist_opt_ros.optimize.problems.regression import Huber, Loss, Regression
from .lab import Measure

GAP, DISTANCE = "relative cost gap", "relative squared distance"
"""Labels for `cost_gap` and `squared_distance`."""
AS_IS = {"laziness": 0.0}
"""Options with which a method mixes by the very weights that it is given."""


@dataclass(frozen=True)
class Geometric:
    """Points on the unit square, of which the nearest pairs are linked."""

    points: Array
    edges: Array
    lengths: Array
    seed: int

    @classmethod
    def draw(cls, size: int, links: int, seed: int) -> "Geometric":
        random, pairs = random_stream(seed, "points"), np.column_stack(np.tril_indices(size, -1))
        while True:
            points = random.random((size, 2))
            lengths = np.hypot(*(points[pairs[:, 0]] - points[pairs[:, 1]]).T)
            nearest = np.sort(np.argsort(lengths)[:links])  # in the order of `Links.edges`
            hears = coo_matrix((np.ones(links), pairs[nearest].T), shape=(size, size))
            if connected_components(hears, directed=False)[0] == 1:
                return cls(points, pairs[nearest], lengths[nearest], seed)

    def fading(self, worst: float) -> list[float]:
        """Uptimes that fall with the square of a link's length, by `worst` for the longest."""
        return (1 - worst * (self.lengths / self.lengths.max()) ** 2).tolist()

    def settings(self, **settings: Any) -> NetworkSettings:
        return NetworkSettings(graph=self.edges.tolist(), **settings)

    def network(self, rule: Rule | None = None, **settings: Any) -> Network:
        return Network(self.settings(**settings), len(self.points), self.seed, rule)


def pair(weight: float) -> Network:
    return Network(NetworkSettings(graph="line", weights=weight), 2)


def regression(features: Array, targets: Array, loss: Loss, l2: float = 0.0) -> Optimization:
    """`features` is (agents, rows, unknowns) and `targets` (agents, rows). All start at 0."""
    costs = Regression.from_rows(list(zip(features, targets, strict=True)), loss, l2)
    return Optimization(costs, np.zeros((len(features), costs.unknowns)))


def centred(centres: Array, loss: Loss) -> Optimization:
    """One unknown, and for each agent the `loss` of its distance from that agent's centre."""
    return regression(np.ones((len(centres), 1, 1)), centres[:, None], loss)


def two_camps(centre: float, first: int, size: int, seed: int) -> Optimization:
    """Huber losses around `centre` for the `first` agents and minus that for the rest, ±10%."""
    noise = random_stream(seed, "centres").uniform(-0.1, 0.1, size)
    return centred(centre * (np.where(np.arange(size) < first, 1, -1) + noise), Huber(1.0))


def labelled(features: Array, hidden: Array, noise: float, seed: int) -> tuple[Array, Array]:
    """The features with a column for the offset, and the signs of a noisy linear function."""
    features = np.concatenate([features, np.ones((*features.shape[:2], 1))], axis=2)
    noises = noise * random_stream(seed, "labels").normal(size=features.shape[:2])
    return features, np.sign(features @ hidden + noises)


def optimum(problem: Optimization) -> Array:
    x = central_answer(problem)
    assert x is not None
    return x


def cost_gap(problem: Optimization, relative_to: str | None = "start") -> Measure:
    """The agents' mean f(x_i) - f*, over that at the `start`, or over f* at the `optimum`."""
    size = len(problem.start)
    pooled = PooledCosts(problem.costs, size)

    def total(x: Array) -> float:
        return float(pooled.value(x[None])[0] + size * problem.regularizer.value(x))

    lowest = total(optimum(problem))
    unit = {"start": total(problem.start[0]) - lowest, "optimum": lowest, None: 1.0}[relative_to]
    return lambda x: float(np.mean([total(own) for own in x]) - lowest) / unit


def squared_distance(problem: Optimization) -> Measure:
    """|x - x*|² of all agents, over that at the start."""
    best = optimum(problem)
    return lambda x: float(np.sum((x - best) ** 2) / np.sum((problem.start - best) ** 2))
