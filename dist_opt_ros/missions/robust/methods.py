"""Methods for the scenario problem (You, Tempo and Xie 2018)."""

from dataclasses import replace
from functools import partial

import numpy as np

from dist_opt_ros.core import Agents, Array, Mix, Outcome, Program, dot, norm, random_stream
from dist_opt_ros.core.agreement import bracket, largest
from dist_opt_ros.core.hosting import Compute
from dist_opt_ros.core.requests import News, Tell
from dist_opt_ros.optimize.entry import Estimate, Method, Need, Rate, Share, Verdict
from dist_opt_ros.optimize.steps import polyak_step
from .problem import FAR, SampledProblem


def primal_dual(
    problem: SampledProblem,
    agents: Agents,
    step: float | None,
    *,
    iterations: int = 3000,
    decay: Share = 0.6,
    penalty: float = 1.0,
) -> Program[Outcome]:
    """λ ← λ + Lθ, γ ← γ + f₊, θ ← Π[θ - ζ (c + s(γ + ρ f₊) + L(λ + ρ Lθ))] (Alg. 1).

    With the published ζ = 2/k it blows up, as nothing bounds the subgradients. Here each agent
    divides ζ = step/k^decay by the length of its own direction, if that is above 1. The multipliers
    take whole steps, where ζ would leave them too small. Both are outside the proof. Θ is projected
    on, and the answer is the mean of the later half of the iterates.
    """
    theta, q, network = problem.first_theta, problem.samples, agents.network
    lam, gamma, mean = np.zeros_like(theta), np.zeros(q.shape[:2]), theta
    for k, weights in zip(range(1, iterations + 1), network.mixing(), strict=False):
        yield Estimate(problem.x_of(theta))
        laplacian = network.links.loop - weights
        apart = yield Mix(theta, weights=laplacian)
        excess = np.maximum(problem.value(theta, q), 0)
        pull = (excess > 0) * (gamma + penalty * excess)
        direction = problem.cost + np.einsum("nr,nrd->nd", pull, problem.slope(theta, q))
        direction += yield Mix(lam + penalty * apart, weights=laplacian)
        length = np.sqrt(dot(direction, direction) + dot(apart, apart) + dot(excess, excess))
        zeta = (step or 2.0) / k**decay / np.maximum(1, length)[:, None]
        lam, gamma = lam + apart, gamma + excess
        theta = problem.project(theta - zeta * direction)
        mean = mean + (theta - mean) / max(1, k - iterations // 2)
    return (yield from _conclude(problem, agents, mean, "finished"))


def random_projection(
    problem: SampledProblem,
    agents: Agents,
    step: float | None,
    *,
    iterations: int = 10_000,
    draws: int = 32,
    decay: Share = 1.0,
    relaxation: float = 1.5,
) -> Program[Outcome]:
    """v = A θ - ζ c, then Polyak's step on the worst of `draws` of the agent's samples (Alg. 2).

    A need only be row stochastic, as all agents have the same c. The paper draws one sample, which
    seldom meets the few that matter. The answer is the mean of the later half of the iterates.
    """
    theta, q, network = problem.first_theta, problem.samples, agents.network
    mean = theta
    random, rows = random_stream(network.seed, "constraints"), np.arange(len(theta))
    for k, graph in zip(range(1, iterations + 1), network.schedule(), strict=False):
        yield Estimate(problem.x_of(theta))
        v = (yield Mix(theta, weights=graph.pull)) - (step or 5.0) / k**decay * problem.cost
        picks = random.integers(q.shape[1], size=(network.size, draws))[agents.ids]
        values = problem.value(v, drawn := q[rows[:, None], picks])
        worst = drawn[rows, values.argmax(axis=1), None]
        excess, slope = values.max(axis=1), problem.slope(v, worst)[:, 0]
        theta = problem.project(polyak_step(v, excess, slope, relaxation))
        mean = mean + (theta - mean) / max(1, k - iterations // 2)
    return (yield from _conclude(problem, agents, mean, "finished"))


def active_constraints(
    problem: SampledProblem, agents: Agents, tolerance: float
) -> Program[Outcome]:
    """Each solves for its own samples and its neighbours' tightest, and passes on its own tightest.

    The baseline that the paper describes. Every solve raises the cost, so it ends, at the optimum.
    """
    theta, q = problem.first_theta, problem.samples
    (size,) = yield from largest(agents, np.abs(problem.value(theta, q)).max(axis=1))
    slack, tightest = tolerance * float(size or 1.0), q[:, np.zeros(theta.shape[1] + 1, int)]
    offered: list[Array] = [own[:0] for own in q]
    changed, feasible = np.ones(len(theta), bool), np.ones(len(theta), bool)
    quiet = 0
    while True:
        theta, tightest = theta.copy(), tightest.copy()
        for i in np.flatnonzero(changed):
            cases = np.concatenate([q[i], tightest[i], offered[i]])
            solve = partial(problem.solve, cases, theta[i], slack / 10)
            theta[i], tightest[i], feasible[i] = yield Compute(solve)
        yield Estimate(problem.x_of(theta))
        news: News = yield Tell(tightest)
        heard = [news.arrived[:, 0] & (agents.holder == i) for i in range(len(theta))]
        offered = [news.arrays[0][rows].reshape(-1, q.shape[2]) for rows in heard]
        # An agent's own tightest cases go with the rest, so that none gets an empty array.
        known = [np.concatenate(both)[None] for both in zip(tightest, offered, strict=True)]
        worst = [problem.value(t[None], c).max() for t, c in zip(theta, known, strict=True)]
        changed = np.array(worst) > slack
        state = changed, ~feasible, theta, -theta
        busy, failed, high, minus_low = yield from largest(agents, *state)
        if failed:
            reason = "No x meets all the samples, or the constraint is not convex."
            raise Verdict("diverged", reason)
        agreed = norm(high + minus_low) <= 1e-3 * norm(high)
        quiet = 0 if busy else quiet + 1
        if quiet and (agreed or not agents.network.varying or quiet > 200):
            break
    if np.abs(problem.x_of(high)).max() >= 0.99 * FAR * (1 + np.abs(problem.start).max()):
        raise Verdict("diverged", "The objective falls without end. Set problem.box.")
    outcome = yield from _conclude(problem, agents, theta, "converged")
    note = "The UAVs ended at different x, so the optimum may not be unique. Their middle is given."
    return outcome if agreed else replace(outcome, status="not_converged", notes=[note])


def _conclude(
    problem: SampledProblem, agents: Agents, theta: Array, status: str
) -> Program[Outcome]:
    """All take one x, and find its worst sample. The t of an epigraph lags, and is not reported."""
    x, _ = yield from bracket(agents, problem.x_of(theta))
    yield Estimate(agents.each(x))
    values = problem.constraints.value(agents.each(x), problem.samples)
    (worst,) = yield from largest(agents, values.max(axis=1))
    if not np.isfinite(worst):
        raise Verdict("diverged", "x or the constraint became NaN or infinite. Lower method.step.")
    objective = worst if problem.objective is None else problem.objective @ x
    samples = agents.network.size * problem.samples.shape[1]
    figures = {"samples": samples, "objective": float(objective), "worst_case": float(worst)}
    return Outcome(status, figures, {})


METHODS = [
    Method(
        "active_constraints",
        active_constraints,
        "The scenario optimum, by passing on the tightest samples",
        (Need.SAMPLED,),
        Rate.FINITE,
    ),
    Method(
        "random_projection",
        random_projection,
        "Steps on random samples, on any digraph",
        (Need.SAMPLED,),
        Rate.ROOT,
    ),
    Method(
        "primal_dual",
        primal_dual,
        "Primal-dual subgradients, also on random graphs",
        (Need.SAMPLED, Need.SYMMETRIC),
        Rate.ROOT,
    ),
]
