"""Communication graphs, as sparse matrices: `hears[i, j]` is 1 when agent i receives from j."""

from math import isqrt

import numpy as np
import scipy
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components, shortest_path

from dist_opt_ros.core.arrays import Array, random_stream
from dist_opt_ros.core.keys import check_limit
from dist_opt_ros.core.settings import NetworkSettings, uav_name
from dist_opt_ros.errors import SettingError

MAX_LINKS = 5_000_000


def build_graph(settings: NetworkSettings, size: int, seed: int) -> csr_matrix:
    """The scenario's graph, in which every agent can reach every other."""
    if isinstance(settings.graph, list):
        edges = np.array(settings.graph, dtype=int).reshape(-1, 2)
        if edges.size and edges.max() >= size:
            fault = f"an edge names UAV {edges.max()}, but the fleet is 0 to {size - 1}."
            raise SettingError("network.graph", f"{fault} Mend the edge or raise fleet.size.")
        hears = _from_edges(edges, size, settings.directed)
    elif settings.directed and settings.graph != "directed_ring":
        fault = f"'{settings.graph}' has two-way links."
        raise SettingError("network.directed", f"{fault} Use directed_ring or a list of edges.")
    elif settings.graph == "geometric":
        hears = _geometric(size, settings.radius, seed)
    else:
        edges = _named_edges(settings.graph, size)
        hears = _from_edges(edges, size, directed=settings.graph == "directed_ring")

    if (cut_off := _cut_off_agent(hears)) is not None:
        fix = "Raise network.radius" if settings.graph == "geometric" else "Add an edge"
        pair = f"uav0 and {uav_name(cut_off)}"
        fault = f"the graph is disconnected, so messages cannot travel both ways between {pair}."
        raise SettingError("network.graph", f"{fault} {fix} to join them.")
    return hears


def diameter_bound(hears: csr_matrix) -> int:
    """Rounds for a message to reach everyone: exact up to 500 agents, at most double above."""
    if hears.shape[0] <= 500:
        return int(shortest_path(hears, unweighted=True).max())
    return sum(int(shortest_path(g, unweighted=True, indices=0).max()) for g in (hears, hears.T))


def hops_to_centre(hears: csr_matrix) -> Array:
    """From each agent to the one that hears of all soonest; above 500 agents, to the first."""
    hops = shortest_path(hears, unweighted=True, indices=None if hears.shape[0] <= 500 else [0])
    return hops[hops.max(axis=1).argmin()].astype(int)


def places(size: int, seed: int) -> Array:
    """(size, 2): where the agents of a `geometric` graph are, on the unit square."""
    return random_stream(seed, "graph").random((size, 2))


def _named_edges(name: str, size: int) -> Array:
    agent = np.arange(size)
    if name in ("complete", "range"):  # any two may come within range
        _limit_links(size * (size - 1))
        return np.column_stack(np.triu_indices(size, 1))
    if name == "star":
        return np.column_stack([np.zeros_like(agent), agent])
    if name == "grid":
        columns = isqrt(size - 1) + 1
        across = np.column_stack([agent, agent + 1])[(agent + 1) % columns > 0]
        edges = np.vstack([across, np.column_stack([agent, agent + columns])])
        return edges[edges[:, 1] < size]
    ring = np.column_stack([agent, (agent + 1) % size])
    return ring[:-1] if name == "line" else ring


def _geometric(size: int, radius: float | None, seed: int) -> csr_matrix:
    points = scipy.spatial.KDTree(places(size, seed))
    # Random points start to connect at about this radius.
    reach = radius or float(np.sqrt(np.log(size + 1) / (np.pi * size)))
    while True:
        _limit_links(points.count_neighbors(points, reach) - size)
        hears = _from_edges(points.query_pairs(reach, output_type="ndarray"), size, directed=False)
        if radius or _cut_off_agent(hears) is None:
            return hears
        reach *= 1.1


def _from_edges(edges: Array, size: int, directed: bool) -> csr_matrix:
    edges = edges[edges[:, 0] != edges[:, 1]]
    if not directed:
        edges = np.vstack([edges, edges[:, ::-1]])
    hears = csr_matrix((np.ones(len(edges)), (edges[:, 1], edges[:, 0])), shape=(size, size))
    hears.data[:] = 1.0  # an edge listed twice is one link
    return hears


def _cut_off_agent(hears: csr_matrix) -> int | None:
    parts, part_of = connected_components(hears, connection="strong")
    return int(np.argmax(part_of != part_of[0])) if parts > 1 else None


def _limit_links(links: int) -> None:
    check_limit("network.graph", links, MAX_LINKS, "links. Use a sparser graph or a smaller fleet")
