"""Jakovetić's augmented Lagrangian method for links that fail (2013, 6.3-6.5)."""

from collections.abc import Iterator

import numpy as np

from dist_opt_ros.core import Agents, Array, Exchange, Graph, Program, random_stream
from dist_opt_ros.optimize.entry import Estimate
from dist_opt_ros.optimize.problems.problem import Optimization
from .mixing import ticks
from .multipliers import penalties


def al_gossip(
    problem: Optimization,
    agents: Agents,
    step: float,
    *,
    inner: int = 4,
    growth: float | None = None,
    adaptive: bool = False,
    multicast: bool,
) -> Program[None]:
    """Agent i has a copy y_ij per neighbour. η is the multiplier of x_i = y_ij, λ of y_ij = y_ji.

    At its clocks' ticks it minimises over x_i (eq. 6.11), or sends y_ij to one neighbour (AL-G) or
    each its own (AL-MG). A receiver minimises over its copy (eq. 6.13). After `inner` ticks per
    clock the multipliers move (eq. 6.10). The penalty is 1/step + t^growth, or with `adaptive`
    rises for each constraint whose violation does not fall fast (eq. 6.14-6.15, misprints mended).

    As printed, each end moves its λ by a stale y_ji. The two λ drift apart, and the swarm agrees on
    a wrong point. Here both ends first swap their final y.
    """
    network, links, arcs, holder = agents.network, agents.network.links, agents.arcs, agents.holder
    sign = np.sign(links.sender - links.receiver)[arcs, None]
    clock_of_arc, clocks, resources = _clocks(agents, multicast)
    random, graphs = random_stream(network.seed, "clocks"), network.schedule()
    x = problem.project(problem.start)
    y = x[holder]
    lam, eta = np.zeros_like(y), np.zeros_like(y)
    boost, violation = np.ones((2, len(y), 1)), np.full((2, len(y), 1), np.inf)
    for rho in penalties(step, growth):
        yield Estimate(x)
        rho_lam, rho_eta = rho * boost
        stiffness = np.maximum(agents.total(rho_eta), rho)
        for ringing in ticks(clocks, resources, random, inner):
            awake = agents.own(ringing)
            centre = x + agents.total(rho_eta * (y - x[holder]) - eta) / stiffness
            x = np.where(awake, problem.prox(centre, 1 / stiffness, x, awake), x)
            sent = ringing[clock_of_arc] & ~links.loop
            theirs = yield Exchange(y, messages=np.count_nonzero(sent))
            best = (rho_eta * x[holder] + rho_lam * theirs + eta - sign * lam) / (rho_eta + rho_lam)
            y = np.where((sent & next(graphs).up)[arcs, None], best, y)

        theirs = yield from _swap_on_every_link(y, agents, graphs)
        lam = lam + rho_lam * sign * (y - theirs)
        eta = eta + rho_eta * (x[holder] - y)
        if adaptive:  # κ = 0.3 and σ = 1.2, as in the thesis; unbounded, ρ would freeze every x
            before = violation
            violation = np.linalg.norm([y - theirs, x[holder] - y], axis=2)[..., None]
            boost = np.minimum(boost * np.where(violation > 0.3 * before, 1.2, 1), 10)


def _clocks(agents: Agents, multicast: bool) -> tuple[Array, Array, Array]:
    """The clock that sends along each arc, and what every clock uses. The first N update x."""
    links = agents.network.links
    arcs = np.arange(len(links.sender))
    clock_of_arc = links.size + (links.sender if multicast else arcs)
    link = len(arcs) + np.minimum(arcs, links.reverse)
    clocks = np.concatenate([links.receiver, clock_of_arc, clock_of_arc])
    return clock_of_arc, clocks, np.concatenate([arcs, arcs, link])


def _swap_on_every_link(y: Array, agents: Agents, graphs: Iterator[Graph]) -> Program[Array]:
    theirs, pending = y, agents.network.graph.up
    while pending.any():
        heard, up = (yield Exchange(y, messages=np.count_nonzero(pending))), next(graphs).up
        theirs, pending = np.where(up[agents.arcs, None], heard, theirs), pending & ~up
    return theirs
