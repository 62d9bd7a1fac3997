"""Consensus by gossip: agents act at the ticks of their own clocks."""

import numpy as np

from dist_opt_ros.core import Agents, Array, Mix, Program, random_stream
from dist_opt_ros.core.network.weight_design import broadcast_shares
from dist_opt_ros.optimize.entry import Estimate, Share
from .mixing import ticks


def pairwise_gossip(values: Array, agents: Agents) -> Program[None]:
    """At a link's tick, both ends take their mean (Boyd, Ghosh, Prabhakar and Shah 2006)."""
    network, links, x = agents.network, agents.network.links, values
    ends = np.append(links.receiver[links.edges], links.sender[links.edges])
    clocks = np.tile(np.arange(len(links.edges)), 2)
    rings = ticks(clocks, ends, random_stream(network.seed, "clocks"))
    for ringing, graph in zip(rings, network.schedule(), strict=False):
        yield Estimate(x)
        weights = links.keep_the_rest(0.5 * links.on_arcs(ringing) * graph.up)
        x = yield Mix(x, weights=weights, messages=2 * int(ringing.sum()))


def broadcast_gossip(
    values: Array, agents: Agents, *, share: Share = 0.5, optimise: bool = False
) -> Program[None]:
    """At j's tick, all who hear it set x_i ← x_i + c_ij (x_j - x_i) (Aysal et al. 2009).

    They agree on a value that is the mean in expectation only. c is `share`, or with `optimise`
    Jakovetić's probability-based weights (2013, eq. 5.49).
    """
    shares = broadcast_shares(agents.network.links) if optimise else share
    return broadcast_with(values, agents, shares)


def broadcast_with(x: Array, agents: Agents, shares: Array | float) -> Program[None]:
    """`broadcast_gossip` from x (agents, unknowns), with one share c for all or one per arc."""
    network, links = agents.network, agents.network.links
    rings = ticks(links.sender, links.receiver, random_stream(network.seed, "clocks"))
    for ringing, graph in zip(rings, network.schedule(), strict=False):
        yield Estimate(x)
        weights = links.keep_the_rest(shares * (ringing[links.sender] & graph.up))
        x = yield Mix(x, weights=weights, messages=int(ringing.sum()))
