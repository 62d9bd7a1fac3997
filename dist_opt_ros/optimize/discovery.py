"""Finding out by messages alone what methods need: N, the diameter, a tree, the spectrum and L."""

from itertools import count

import numpy as np

from dist_opt_ros.core import Agents, Array, Max, Mix, Program, norm
from dist_opt_ros.core.agreement import Flood, largest
from dist_opt_ros.core.network.links import Tree, towards_root
from .problems.problem import Optimization

MAX_FLEET = 1000
"""Messages have an entry per UAV."""


def discover(agents: Agents, with_spectrum: bool) -> Program[Agents]:
    """The same agents, on a network whose diameter, tree and spectrum they have measured."""
    network, spectrum = agents.network, (np.nan, np.nan)
    farthest, hops = yield from distances(agents.ids, at_most=network.size)
    size, diameter = len(farthest), int(farthest.max())
    tree = yield from _tree(agents, int(farthest.argmin()), hops, diameter)
    if with_spectrum:
        spectrum = yield from spectrum_of(network.steady.weights, agents.ids, size, diameter)
    return Agents(network.knowing(diameter, tree, spectrum), agents.ids)


def distances(ids: Array, at_most: int) -> Program[tuple[Array, Array]]:
    """For each agent there is: the hops from its farthest peer, and a column of its hops to `ids`.

    All flood the numbers that they have heard of, each below `at_most`. The first round that
    brings an agent no new number tells it how far its farthest peer is. It floods that too, and in
    round 2D + 1 all know the largest, D. This holds on digraphs as well.
    """
    own = ids[:, None] == np.arange(at_most)
    table = own.astype(float)  # 0: unheard of, 1: exists, 2 + e: its farthest peer is e hops away
    hops = np.zeros_like(table)
    for round_ in count(1):
        hops += table == 0
        table, before = (yield Max(table)), table
        no_news = ((table > 0) == (before > 0)).all(axis=1, keepdims=True)
        table = np.where(own & no_news & (table == 1), 1 + round_, table)
        if not (table == 1).any() and round_ == 2 * (table.max() - 2) + 1:
            break
    exists = table[0] > 0
    return table[0, exists] - 2, hops[:, exists]


def _tree(agents: Agents, root: int, hops: Array, diameter: int) -> Program[Tree]:
    """The root floods how far everyone is from it. Then each floods whose parent it could be."""
    network = agents.network
    level = (yield Flood(np.where(agents.ids[:, None] == root, hops, 0), diameter)).astype(int)
    children, parents = towards_root(network.links, level, agents.arcs)
    offers = np.full_like(hops, -1)
    offers[np.searchsorted(agents.ids, parents), children] = parents
    parent = (yield Flood(offers, diameter)).astype(int)
    return Tree(network.links, level, parent, diameter if network.directed else int(level.max()))


def spectrum_of(
    weights: Array, ids: Array, size: int, diameter: int
) -> Program[tuple[float, float]]:
    """The lowest and the highest real part of W's eigenvalues, the one at 1 left out.

    Arnoldi's iteration, where Jakovetić (2013, 2.7.1) cites an orthogonal iteration that needs far
    more rounds. Each product is a mix, and then a flood of its entries.
    """
    if size == 1:
        return 0.0, 0.0
    basis, images = np.full((1, size), size**-0.5), np.zeros((0, size))
    residual = np.cos(np.arange(size) ** 2)
    while True:
        for _ in range(2):
            residual = residual - basis @ residual @ basis
        if len(images):
            values, vectors = np.linalg.eig(basis[1:] @ images.T)
            ends = [values.real.argmin(), values.real.argmax()]
            errors = norm(residual) * np.abs(vectors[-1, ends])
            low, high = values.real[ends]
            if len(basis) == size or errors.max() <= 1e-3 * (1 - high):
                return float(low), float(high)
        basis = np.vstack([basis, residual / norm(residual)])
        product = yield Mix(basis[-1, ids, None], weights=weights)
        table = np.where(ids[:, None] == np.arange(size), product, -np.inf)
        residual = yield Flood(table, diameter)
        images = np.vstack([images, residual])


def steepest_curvature(problem: Optimization, agents: Agents) -> Program[float]:
    """L, as the largest of the agents' own bounds (Jakovetić 2013, 2.7.1)."""
    eigenvalues = np.linalg.eigvalsh(problem.costs.curvature(problem.start))
    (steepest,) = yield from largest(agents, eigenvalues[:, -1])
    return float(steepest) or 1.0
