"""Methods that stay exact when messages are lost, late or repeated, and agents run at any rates."""

import numpy as np

from dist_opt_ros.core import Agents, Array, Program
from dist_opt_ros.core.requests import News, Tell
from dist_opt_ros.optimize.entry import Estimate, Share
from dist_opt_ros.optimize.problems.problem import Optimization


def relaxed_admm(
    problem: Optimization, agents: Agents, step: float, *, relaxation: Share = 0.8
) -> Program[None]:
    """x_i ← argmin f_i(x) - x·Σ_j z_ij + ρ d_i |x|²/2, and as j's message arrives,
    z_ij ← (1 - α) z_ij + α (2ρ x_j - z_ji), with ρ = 1/step.

    Bastianello, Carli, Schenato and Todescato (2021); α = 1/2 is plain ADMM. It converges from any
    z, so links may come and go. An agent with no link left goes to its own optimum.
    """
    rho, holder, graph = 1 / step, agents.holder, agents.network.graph
    x = problem.project(problem.start)
    z = rho * x[holder]
    while True:
        linked, degree = graph.up[agents.arcs, None], agents.own(graph.degree)
        stiffness = rho * np.maximum(degree, 1)
        centre = np.where(degree > 0, agents.total(linked * z) / stiffness, x)
        x = problem.prox(centre, 1 / stiffness, guess=x)
        # The prox gives a slope for free, but a true gradient does not rest on its accuracy.
        is_plain = problem.costs.smooth and problem.regularizer.is_zero
        yield Estimate(x, problem.gradient(x) if is_plain else stiffness * (centre - x))
        z = np.where(linked, z, rho * x[holder])
        news: News = yield Tell(2 * rho * x[holder] - z, per_neighbour=True)
        z, graph = z + relaxation * (news.newest(0, z) - z), news.graph


def robust_tracking(problem: Optimization, agents: Agents, step: float) -> Program[None]:
    """x ← R(x - α y) over the newest values heard, y ← C y + g(x⁺) - g(x) by running sums.

    Gradient tracking over robust push-sum, after Tian, Sun and Scutari's ASY-SONATA (2020).
    Unlike Push-DIGing it divides by no weight, which a run of losses would take to 0.
    """
    x = problem.start
    y = gradient = problem.gradient(x)
    sums, theirs = _RunningSums(agents, y), x[agents.holder]
    linked = agents.network.graph.up[agents.arcs, None]
    heard = 1 + agents.own(agents.network.graph.degree)
    while True:
        yield Estimate(x, slope=gradient)
        x, y = x - step * y, sums.split(y)
        news: News = yield Tell(x, sums.sent)
        theirs = news.newest(0, theirs)
        x = (x + agents.total(linked * theirs)) / heard
        gradient, previous = problem.gradient(x), gradient
        y = y + sums.collect(news, 1) + gradient - previous


def robust_push_sum(values: Array, agents: Agents) -> Program[None]:
    """Push-sum by running sums (Hadjicostis, Vaidya and Domínguez-García 2016)."""
    mass = np.column_stack([values, np.ones(len(values))])
    sums, x = _RunningSums(agents, mass), values
    while True:
        yield Estimate(x, slope=x - values)
        mass = sums.split(mass)
        mass = mass + sums.collect((yield Tell(sums.sent)), 0)
        x = np.where(mass[:, -1:] > 1e-100, mass[:, :-1] / mass[:, -1:], x)


class _RunningSums:
    """An agent sends the sum of all its shares so far. Any message thus makes up for lost ones."""

    def __init__(self, agents: Agents, like: Array) -> None:
        graph = agents.network.graph
        self._agents, self._parts = agents, 1 + agents.own(graph.links.out_of(graph.up))
        self.sent, self._received = np.zeros_like(like), np.zeros_like(like[agents.holder])

    def split(self, mass: Array) -> Array:
        """Give a share to each listener, and return the one that is kept."""
        share = mass / self._parts
        self.sent = self.sent + share
        return share

    def collect(self, news: News, position: int) -> Array:
        before, self._received = self._received, news.newest(position, self._received)
        return self._agents.total(self._received - before)
