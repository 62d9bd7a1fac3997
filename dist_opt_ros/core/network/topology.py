"""A network as the fleet file describes it, and the part of it that one program runs."""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice, repeat
from math import sqrt

import numpy as np
from scipy.sparse import csr_matrix, identity
from scipy.sparse.linalg import eigsh

from dist_opt_ros.core.arrays import Array, random_stream
from dist_opt_ros.core.settings import NetworkSettings
from dist_opt_ros.errors import SettingError
from . import weight_design
from .graphs import build_graph, diameter_bound, hops_to_centre
from .links import Graph, Links, Tree, towards_root
from .weights import LOCAL_RULES, Rule, balanced, fixed

DENSE_UP_TO = 500


class Network:
    """The graph, its weights, and which links are up in which round.

    Every UAV may know these, as all carry the same fleet file.
    """

    def __init__(
        self, settings: NetworkSettings, size: int, seed: int = 0, rule: Rule | None = None
    ) -> None:
        self.settings, self.size, self.seed = settings, size, seed
        self.hears = build_graph(settings, size, seed)
        self.links = links = Links(self.hears)
        self.graph = Graph(links, ~links.loop)
        self.directed = links.directed
        self.uptime = self._uptime_per_link()
        self.varying = bool((self.uptime < 1).any())
        self.rule = rule or self._rule()
        self.weights = self.rule(self.graph)
        self.symmetric = not self.directed and bool(
            np.abs(self.weights - self.weights[links.reverse]).max() < 1e-12
            and not (self.varying and settings.weights == "uniform")
        )
        columns_sum_to_1 = np.abs(links.out_of(self.weights) - 1).max() < 1e-9
        self.doubly_stochastic = self.symmetric or bool(columns_sum_to_1 and not self.varying)

    def schedule(self, purpose: str = "links") -> Iterator[Graph]:
        """The graph of each round."""
        random = random_stream(self.seed, purpose)
        while self.varying:
            is_joint = random.random() < self.settings.correlation
            draws = random.random(1 if is_joint else len(self.uptime))
            yield Graph(self.links, self.links.on_arcs(draws < self.uptime))
        yield from repeat(self.graph)

    def mixing(self) -> Iterator[Array]:
        """The weights (arcs,) of each round."""
        return map(self.rule, self.schedule()) if self.varying else repeat(self.weights)

    @cached_property
    def steady(self) -> "Network":
        """All the links, with weights that keep the mean: for set-up and stop tests."""
        chosen = isinstance(self.settings.weights, float)  # a user's number may be unstable
        if self.doubly_stochastic and not self.varying and not chosen:
            return self
        return Network(replace(self.settings, weights="auto", uptime=1.0), self.size, self.seed)

    @cached_property
    def diameter(self) -> int:
        return diameter_bound(self.hears)

    @cached_property
    def tree(self) -> Tree:
        level, parent = hops_to_centre(self.hears), np.full(self.size, -1)
        np.maximum.at(parent, *towards_root(self.links, level, self.everyone().arcs))
        return Tree(self.links, level, parent, self.diameter if self.directed else int(level.max()))

    @cached_property
    def spectrum(self) -> tuple[float, float]:
        """Bounds on the eigenvalues of (W + Wᵀ)/2, the one at 1 left out."""
        matrix = self.links.matrix(self.weights)
        return _eigenvalue_bounds((matrix + matrix.T) / 2)

    @cached_property
    def contraction(self) -> float:
        """μ: the most of any disagreement that a round leaves, in root mean square."""
        if not self.varying:
            return max(-self.spectrum[0], self.spectrum[1])
        sample = [self.links.matrix(self.rule(g)) for g in islice(self.schedule("sample"), 200)]
        second = _eigenvalue_bounds(sum(w.T @ w for w in sample) / len(sample))[1]
        return sqrt(min(max(second, 0.0), 1 - 1e-9))

    @property
    def gap(self) -> float:
        """The share of the slowest disagreement that one round of mixing removes."""
        if not self.doubly_stochastic:
            return self.steady.gap * float(self.uptime.mean())
        return 1 - (self.contraction if self.varying else self.spectrum[1])

    def knowing(self, diameter: int, tree: Tree, spectrum: tuple[float, float]) -> "Network":
        """This network, with what was measured on its steady form in place of what is computed."""
        network = copy(self)
        steady = network if self.steady is self else copy(self.steady)
        network.steady = steady.steady = steady
        network.diameter = steady.diameter = diameter
        network.tree = steady.tree = tree
        steady.spectrum = spectrum
        return network

    def of(self, members: Array) -> "Network":
        """A group's own network, to tune by. For a `range` graph, whose links change, a ring."""
        hears = self.hears[members][:, members].tocoo()
        edges = np.column_stack([hears.col, hears.row]).tolist()
        graph = "ring" if self.settings.graph == "range" else edges
        settings = replace(self.settings, graph=graph, directed=self.directed, weights="auto")
        return Network(settings, len(members), self.seed)

    def with_links(self, graph: Graph) -> "Network":
        """This network, with only the links of `graph` in use."""
        network = copy(self)
        network.graph = graph
        return network

    def neighbours(self, agent: int) -> list[int]:
        """Those whom `agent` hears."""
        return sorted(map(int, self.hears[agent].indices))

    def everyone(self) -> "Agents":
        return Agents(self, np.arange(self.size))

    def only(self, agent: int) -> "Agents":
        return Agents(self, np.array([agent]))

    def _uptime_per_link(self) -> Array:
        uptime, edges, links = self.settings.uptime, self.settings.graph, self.links
        if not isinstance(uptime, list):
            return np.full(len(links.edges), uptime)
        if not isinstance(edges, list) or len(edges) != len(uptime):
            raise SettingError(
                "network.uptime", "a list needs one number for each edge listed in network.graph."
            )
        senders, receivers = np.array(edges).T
        on_arcs = np.zeros(len(links.sender))
        on_arcs[links.index(receivers, senders)] = uptime
        on_arcs = on_arcs if self.directed else np.maximum(on_arcs, on_arcs[links.reverse])
        return on_arcs[links.edges]

    def _rule(self) -> Rule:
        name, links = self.settings.weights, self.links
        if not isinstance(name, str):
            return fixed(name)
        if name == "balanced" or (name == "auto" and self.directed):
            return fixed(balanced(self.graph))
        if self.directed and name not in ("laplacian", "uniform"):
            fault = f"'{name}' needs two-way links, and this graph is directed."
            raise SettingError("network.weights", f"{fault} Use 'balanced' or 'auto'.")
        if name not in ("fastest", "probability"):
            return LOCAL_RULES["metropolis" if name == "auto" else name]
        weight_design.check_size(links, "network.weights")
        if name == "fastest":
            return fixed(links.on_arcs(weight_design.fastest_mixing(links)))
        uptime, correlation = self.uptime, self.settings.correlation
        together = (1 - correlation) * np.outer(uptime, uptime)
        together += correlation * np.minimum.outer(uptime, uptime)
        np.fill_diagonal(together, uptime)
        weights = weight_design.RandomLinks(links, uptime, together).best_weights()
        return fixed(links.on_arcs(weights))


@dataclass(frozen=True)
class Agents:
    """The agents along a program's leading axis: all in the stacked driver, one on a drone."""

    network: Network
    ids: Array

    def each(self, common: Array) -> Array:
        """A value (...) that all agree on, as (agents, ...)."""
        return np.broadcast_to(common, (len(self.ids), *common.shape))

    def own(self, per_agent: Array) -> Array:
        """These agents' entries (agents, 1) of a vector (fleet,)."""
        return per_agent[self.ids, None]

    @cached_property
    def arcs(self) -> Array:
        """The arcs into these agents. What they keep about each neighbour has this leading axis."""
        links = self.network.links
        return np.flatnonzero(np.isin(links.receiver, self.ids) & ~links.loop)

    @cached_property
    def holder(self) -> Array:
        """For each of `arcs`, its receiver's place in `ids`."""
        return np.searchsorted(self.ids, self.network.links.receiver[self.arcs])

    def total(self, per_arc: Array) -> Array:
        """Each agent's sum (agents, ...) over its neighbours' rows (arcs, ...)."""
        sums = np.zeros((len(self.ids), *per_arc.shape[1:]))
        np.add.at(sums, self.holder, per_arc)
        return sums


def _eigenvalue_bounds(symmetric: csr_matrix) -> tuple[float, float]:
    size = symmetric.shape[0]
    if size == 1:
        return 0.0, 0.0
    if size <= DENSE_UP_TO:
        eigenvalues = np.linalg.eigvalsh(symmetric.toarray())
        return float(eigenvalues[0]), float(eigenvalues[-2])
    laplacian = (identity(size) - symmetric).tocsc()
    start = np.cos(np.arange(size))  # fixed, so that every agent gets the same answer
    smallest = eigsh(laplacian, 2, sigma=-1e-10, v0=start, tol=1e-6, return_eigenvectors=False)
    gershgorin = 2 * symmetric.diagonal().min() - 1
    return float(gershgorin), 1 - float(smallest.max())
