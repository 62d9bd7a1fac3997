"""Rules for mixing weights W, one per arc of a round's graph. Rows sum to 1."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import identity
from scipy.sparse.linalg import spsolve

from dist_opt_ros.core.arrays import Array
from .links import Graph

Rule = Callable[[Graph], Array]
"""From a round's graph to its weights (arcs,), the loops included."""


def metropolis(graph: Graph) -> Array:
    """W_ij = 1 / (1 + max(d_i, d_j)), which needs only the neighbours' degrees."""
    links, degree = graph.links, graph.degree
    larger = np.maximum(degree[links.receiver], degree[links.sender])
    return links.keep_the_rest(graph.up / (1 + larger))


def lazy_metropolis(graph: Graph) -> Array:
    """(I + W) / 2, which is positive definite."""
    return (graph.links.loop + metropolis(graph)) / 2


def laplacian(graph: Graph) -> Array:
    """I - L / (1 + d_max)."""
    return graph.links.keep_the_rest(graph.up / (1 + graph.degree.max()))


def uniform(graph: Graph) -> Array:
    """An equal share for each agent heard. Columns sum to 1 only on a regular graph."""
    return graph.pull


def fixed(weights: Array | float) -> Rule:
    """Each link has its own weight. While it is down, its receiver keeps that share."""
    return lambda graph: graph.links.keep_the_rest(graph.up * weights)


def balanced(graph: Graph) -> Array:
    """Doubly stochastic on any strongly connected digraph.

    With π the stationary distribution of a random walk, scaling row i by π_i makes as much weight
    flow into each agent as out of it. Every agent keeps at least half of the weight for itself.
    """
    links = graph.links
    if links.size == 1:
        return np.ones(1)
    walk = graph.up / graph.degree[links.receiver]
    balance = (identity(links.size) - links.matrix(walk)).T.tocsc()
    stationary = np.append(1.0, spsolve(balance[1:, 1:], -balance[1:, 0].toarray().ravel()))
    return links.keep_the_rest(walk * stationary[links.receiver] / (2 * stationary.max()))


LOCAL_RULES: dict[str, Rule] = {
    rule.__name__: rule for rule in (metropolis, lazy_metropolis, laplacian, uniform)
}
"""These are applied afresh to each round's graph."""
