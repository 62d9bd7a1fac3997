"""Weights that make disagreement fade the fastest (Xiao and Boyd 2004; Jakovetić 2013, ch. 5).

Each design minimises the top eigenvalue of a matrix that is convex in the weights. Jakovetić takes
subgradient steps. L-BFGS on a soft maximum of the eigenvalues gets much nearer in the same time.
"""

from collections.abc import Callable

import numpy as np
import scipy
from scipy.sparse import csr_matrix

from dist_opt_ros.core.arrays import Array
from dist_opt_ros.errors import SettingError
from .links import Links

MAX_AGENTS, MAX_EDGES = 200, 3000

Objective = Callable[[Array, float], tuple[float, Array]]
"""The soft top eigenvalue and its gradient, for some weights and a softness."""


def check_size(links: Links, key: str) -> None:
    """Refuse the setting `key` on a graph that is too large to design weights for."""
    if links.size > MAX_AGENTS or len(links.edges) > MAX_EDGES:
        limit = f"{MAX_AGENTS} UAVs and {MAX_EDGES:,} links"
        raise SettingError(key, f"optimised weights have a limit of {limit}. Leave it out.")


class RandomLinks:
    """Two-way links that are up with the chances `uptime`, and in pairs with `together`.

    With c the weights and B the incidence matrix, E[W²] = I - 2 B diag(c π) Bᵀ + B (ccᵀ ⊙ M) Bᵀ,
    where M = together ⊙ BᵀB. That is eq. 5.20 without its N² x N² matrices.
    """

    def __init__(self, links: Links, uptime: Array, together: Array) -> None:
        self.links, self.uptime, self.together = links, uptime, together
        ends = np.append(links.receiver[links.edges], links.sender[links.edges])
        edge = np.tile(np.arange(len(uptime)), 2)
        sign = np.repeat([1.0, -1.0], len(uptime))
        self.incidence = csr_matrix((sign, (ends, edge)), shape=(links.size, len(uptime)))
        self._pairs = (self.incidence.T @ self.incidence).multiply(together).tocoo()

    def rate(self, weights: Array, softness: float = 0.0) -> tuple[float, Array]:
        """φ = λ_max(E[W²] - J), by which a round shrinks the mean square error, and its slope."""
        size, incidence, pairs = self.links.size, self.incidence, self._pairs
        products = pairs.data * weights[pairs.row] * weights[pairs.col]
        products -= 2 * (weights * self.uptime)[pairs.row] * (pairs.row == pairs.col)
        inner = csr_matrix((products, (pairs.row, pairs.col)), shape=pairs.shape)
        second_moment = np.eye(size) + (incidence @ inner @ incidence.T).toarray()
        value, slope = _soft_top(second_moment - 1 / size, softness)

        high, low = self.links.receiver[self.links.edges], self.links.sender[self.links.edges]
        across = slope[high] - slope[low]
        on_pairs = across[pairs.row, high[pairs.col]] - across[pairs.row, low[pairs.col]]
        terms = pairs.data * weights[pairs.col] - self.uptime[pairs.row] * (pairs.row == pairs.col)
        return value, 2 * np.bincount(pairs.row, terms * on_pairs, len(weights))

    def best_weights(self) -> Array:
        """Jakovetić's probability-based weights (eq. 5.26), one per link. Some may be negative."""
        return _minimise(self.rate, self.cautious_weights())

    def cautious_weights(self) -> Array:
        degree = self.links.into(self.links.on_arcs(self.uptime))
        return np.full(len(self.uptime), 1 / (2 + degree.max()))


def fastest_mixing(links: Links) -> Array:
    """The symmetric W with no negative entry whose |W - J| is the least, one weight per link."""
    always = np.ones(len(links.edges))
    static = RandomLinks(links, always, np.outer(always, always))
    touches = abs(static.incidence)

    def objective(weights: Array, softness: float) -> tuple[float, Array]:
        value, slope = static.rate(weights, softness)
        excess = np.maximum(touches @ weights - 1, 0)  # would make an agent's own weight negative
        return value + 10 * excess @ excess, slope + 20 * touches.T @ excess

    weights = _minimise(objective, static.cautious_weights(), lowest=0.0)
    return weights / max(1.0, (touches @ weights).max())


def broadcast_rate(links: Links, shares: Array, softness: float = 0.0) -> tuple[float, Array]:
    """ψ = λ_max(E[Wᵀ(I - J)W]) of broadcast gossip (eq. 5.49), and its slope, per arc.

    When j broadcasts, each listener i moves by `shares` of the way: W = I - D_j, where
    D_j = diag(c_j) - c_j e_jᵀ. Appendix C's derivatives have misprints, so these are derived anew.
    """
    size = links.size
    c = links.matrix(np.where(links.loop, 0.0, shares)).toarray()
    mean_move = np.diag(c.sum(axis=1)) - c
    mean_move -= mean_move.mean(axis=0)
    squares = c**2 + c.T**2
    drift = c - np.diag(c.sum(axis=0))  # column j is D_jᵀ 1
    change = np.diag(squares.sum(axis=1)) - squares - mean_move - mean_move.T
    value, slope = _soft_top(np.eye(size) + (change - drift @ drift.T / size - 1) / size, softness)

    # The top eigenvectors are square to 1, so I - J drops out of the terms in mean_move.
    own = np.diag(slope)
    pushed = slope @ drift
    gradient = c * (own[:, None] + own - 2 * slope) - (own[:, None] - slope)
    gradient -= (pushed - np.diag(pushed)) / size
    return value, np.where(links.loop, 0.0, 2 / size * gradient[links.receiver, links.sender])


def broadcast_shares(links: Links) -> Array:
    """The shares with the least ψ among those that keep the mean in expectation.

    That needs as much to flow into each agent as out of it; eq. 5.49 misprints the constraint.
    """
    arcs = np.arange(len(links.sender))
    flow = np.zeros((links.size, len(arcs)))
    flow[links.receiver, arcs] += 1
    flow[links.sender, arcs] -= 1
    correction = np.linalg.pinv(flow, 1e-10)

    def balance(shares: Array) -> Array:
        return shares - correction @ (flow @ shares)

    def objective(shares: Array, softness: float) -> tuple[float, Array]:
        value, slope = broadcast_rate(links, balance(shares), softness)
        return value, balance(slope)

    return balance(_minimise(objective, 0.5 * ~links.loop))


def _soft_top(matrix: Array, softness: float) -> tuple[float, Array]:
    values, vectors = np.linalg.eigh(matrix)
    if not softness:
        return float(values[-1]), np.outer(vectors[:, -1], vectors[:, -1])
    top = softness * scipy.special.logsumexp(values / softness)
    return float(top), (vectors * np.exp((values - top) / softness)) @ vectors.T


def _minimise(objective: Objective, weights: Array, lowest: float | None = None) -> Array:
    def scaled(weights: Array, gap: float, share: float) -> tuple[float, Array]:
        value, slope = objective(weights, share * gap)
        return (value - 1) / gap, slope / gap

    bounds = None if lowest is None else [(lowest, None)] * len(weights)
    solver = {"method": "L-BFGS-B", "jac": True, "bounds": bounds, "options": {"maxiter": 60}}
    for share in (0.1, 0.01, 0.001) if weights.any() else ():
        gap = max(1 - objective(weights, 0.0)[0], 1e-9)
        weights = scipy.optimize.minimize(scaled, weights, (gap, share), **solver).x
    return weights
