"""Jakovetić's distributed Nesterov methods (2013, ch. 2-4). The momentum is β_k = k/(k + 3)."""

from itertools import count
from math import ceil, log
from typing import Literal

from dist_opt_ros.core import Agents, Mix, Program
from dist_opt_ros.optimize.entry import Estimate, Share
from dist_opt_ros.optimize.problems.problem import Optimization
from .mixing import lazy_mix, mix_repeatedly


def d_ng(
    problem: Optimization, step: float, *, decay: Share = 1.0, laziness: Share = 0.55
) -> Program[None]:
    """x ← Π[W y - α_k g(y)], y ← x⁺ + β_k (x⁺ - x), with α_k = step/(k + 1)^decay (eq. 2.6-2.8).

    Any step converges. `decay` 0 is the projected, constant-step form (eq. 4.32), which ends near
    the optimum; there the printed sum must leave out the agent itself. An eigenvalue of W below
    -1/3 makes the method explode, so each agent keeps the share `laziness` of its own y.
    """
    x = y = problem.project(problem.start)
    for k in count():
        yield Estimate(x)
        alpha = step / (k + 1) ** decay
        mixed = yield from lazy_mix(y, laziness)
        x, previous = problem.shrink(mixed - alpha * problem.gradient(y), alpha), x
        y = x + k / (k + 3) * (x - previous)


def md_ng(problem: Optimization, step: float) -> Program[None]:
    """x ← W y - α_k g(y), y ← (1 + β_k) x⁺ - β_k W x, with α_k = step/(k + 1) (eq. 3.6-3.9).

    Mixing the old x too lets it bear random links, and any W.
    """
    x = y = problem.start
    for k in count():
        yield Estimate(x)
        mixed_y, mixed_x = yield Mix(y, x)
        x = mixed_y - step / (k + 1) * problem.gradient(y)
        y = x + k / (k + 3) * (x - mixed_x)


def d_nc(
    problem: Optimization, agents: Agents, step: float, *, decay: Share = 0.0
) -> Program[None]:
    """x ← W^τx (y - α g(y)), y ← W^τy (x⁺ + β (x⁺ - x)) (Alg. 1, eq. 2.11-2.14).

    τx = ⌈2 ln k/-ln μ⌉ and τy = ⌈ln 3k²/-ln μ⌉. It needs α ≤ 1/2L, or else `decay` above 0, which
    makes α = step/k^decay and needs no L.
    """
    x = y = problem.start
    for k in count(1):
        yield Estimate(x)
        descended, previous = y - step / k**decay * problem.gradient(y), x
        (x,) = yield from mix_repeatedly(_rounds(agents, k**2), descended)
        ahead = x + (k - 1) / (k + 2) * (x - previous)
        (y,) = yield from mix_repeatedly(_rounds(agents, 3 * k**2), ahead)


def md_nc(
    problem: Optimization,
    agents: Agents,
    step: float,
    *,
    decay: Share = 0.0,
    rounds: Literal["log", "linear"] = "log",
) -> Program[None]:
    """x ← Π[W^τ (y - α g(y))], y ← (1 + β) x⁺ - β W^τ x (Alg. 2, and with a set Alg. 3).

    τ = ⌈ln N k³/-ln μ⌉, with k⁴ for a set and without N on a static graph. `rounds: linear` (τ = k)
    with `decay` above 0 (α = step/k^decay) is the form that needs none of L, μ and N (sect. 3.7).
    """
    size = agents.network.size if agents.network.varying else 1
    power = 3 if problem.regularizer.is_zero else 4
    x = y = problem.project(problem.start)
    for k in count(1):
        yield Estimate(x)
        alpha = step / k**decay
        tau = k if rounds == "linear" else _rounds(agents, size * k**power)
        x, previous = yield from mix_repeatedly(tau, y - alpha * problem.gradient(y), x)
        x = problem.shrink(x, alpha)
        y = x + (k - 1) / (k + 2) * (x - previous)


def _rounds(agents: Agents, factor: float) -> int:
    """To shrink the disagreement by `factor`. μ may be 0, and one round is then enough."""
    mu = min(max(agents.network.contraction, 1e-300), 1 - 1e-9)
    return ceil(log(factor) / -log(mu))
