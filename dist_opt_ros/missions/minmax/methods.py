"""Minimising the largest of the agents' costs, and agreeing, while messages are forged (Du, ch. 4).

A stop test could be forged too, so these methods run for a set number of iterations.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from dist_opt_ros.core import Agents, Array, Outcome, Program, dot
from dist_opt_ros.optimize.application import Application
from dist_opt_ros.optimize.entry import Estimate, Method, Need, Rate, Share
from dist_opt_ros.optimize.problems.costs import LocalCosts
from dist_opt_ros.optimize.problems.regularizer import Regularizer
from dist_opt_ros.optimize.steps import polyak_step
from .resilience import Attack, AttackSettings, copies_to_outvote, resilient, trusting, voting

Defence = Literal["none", "hull", "vote"]


@dataclass(frozen=True)
class AttackedConsensus(Application):
    """Agree on a point within the hull of the honest agents' `start`."""

    kind = Need.ATTACKED
    attack: AttackSettings | None
    fleet_size: int

    def needs_met(self) -> set[Need]:
        if self.attack and copies_to_outvote(self.attack, self.fleet_size):
            return {self.kind, Need.ATTACK, Need.ROVING_ATTACK}
        return {self.kind, Need.ATTACK} if self.attack else {self.kind}

    @property
    def state_size(self) -> int:
        return self.start.shape[1]


@dataclass(frozen=True)
class MinMax(AttackedConsensus):
    kind = Need.MINMAX
    costs: LocalCosts
    inside: Regularizer
    scale: float
    """About how far the optimum may be from the start."""

    @property
    def state_size(self) -> int:
        return self.start.shape[1] + 1


class DistanceCosts(LocalCosts):
    """The distance from each agent's home."""

    unknowns, smooth = 2, False

    def __init__(self, homes: Array) -> None:
        self._homes = homes

    def value(self, x: Array) -> Array:
        return np.linalg.norm(x - self._homes, axis=1)

    def gradient(self, x: Array) -> Array:
        return (x - self._homes) / np.maximum(self.value(x), 1e-300)[:, None]

    def hessian(self, x: Array) -> Array:
        raise NotImplementedError


def epigraph(
    problem: MinMax,
    agents: Agents,
    step: float | None,
    *,
    iterations: int | None = None,
    decay: Share | None = None,
    relaxation: float = 1.5,
    defence: Defence,
) -> Program[Outcome]:
    """On θ = (x, t): combine, lower t by α, then Polyak's step on f_i(x) ≤ t (eq. 4.10; Alg. 5).

    With `decay`, α = step/k^decay, as the proof has it. By default α falls geometrically, by 10⁴
    over the iterations, which ends far nearer.

    Du's combination is safe, but not exact: a UAV whose cost decides the optimum pulls away from
    the rest just as a liar does, and its weight falls to 0. So where the attacker must move on from
    UAV to UAV, a vote over repeated messages takes its place. On two-way links that method ends
    with NIDS, whose constant step leaves no bias.
    """
    combine = _combination(problem, agents, defence)
    x = problem.inside.project(problem.start)
    iterations = iterations or (500 if defence == "hull" else 2000)
    theta, lower_t = np.column_stack([x, problem.costs.value(x)]), np.eye(x.shape[1] + 1)[-1]
    ends_with_nids = defence == "vote" and not agents.network.directed and problem.inside.is_zero
    plain = iterations * 3 // 8 if ends_with_nids else iterations
    for k in range(1, plain + 1):
        alpha = (step or problem.scale / 10) / (k**decay if decay else 1e4 ** (k / iterations))
        v = (yield from combine(theta)) - alpha * lower_t
        theta = polyak_step(v, *_excess_and_slope(problem, v), relaxation)
        theta[:, :-1] = problem.inside.project(theta[:, :-1])
        yield Estimate(theta[:, :-1])
    if plain < iterations:
        alpha = (step or problem.scale / 10) / 30
        theta = yield from _nids(problem, combine, theta, alpha * lower_t, iterations - plain)
    return _finished(problem, defence, theta)


def _nids(
    problem: MinMax,
    combine: Callable[[Array], Program[Array]],
    theta: Array,
    descent: Array,
    iterations: int,
) -> Program[Array]:
    """z ← z - θ + (I + W)/2 (2θ - θ⁻), θ ← z projected on the constraint's tangent at θ."""
    z = theta - descent
    for _ in range(iterations):
        excess, slope = _excess_and_slope(problem, theta)
        theta, previous = polyak_step(z, excess + dot(slope, z - theta), slope, 1.0), theta
        yield Estimate(theta[:, :-1])
        ahead = 2 * theta - previous
        z = z - theta + (ahead + (yield from combine(ahead))) / 2
    return theta


def _excess_and_slope(problem: MinMax, theta: Array) -> tuple[Array, Array]:
    x, t = theta[:, :-1], theta[:, -1]
    excess = problem.costs.value(x) - t
    return excess, np.column_stack([problem.costs.gradient(x), -np.ones(len(x))])


def agreement(
    problem: AttackedConsensus, agents: Agents, *, iterations: int = 60, defence: Defence
) -> Program[Outcome]:
    """x ← the combination of what is heard: Du's resilient one (Alg. 4), or the plain mean."""
    combine = _combination(problem, agents, defence)
    x = problem.start
    for _ in range(iterations):
        x = yield from combine(x)
        yield Estimate(x)
    return _finished(problem, defence, x)


def _combination(
    problem: AttackedConsensus, agents: Agents, defence: Defence
) -> Callable[[Array], Program[Array]]:
    attack, combine = problem.attack, trusting(agents)
    if attack and defence == "hull":
        combine = resilient(agents, attack.at_once)
    elif attack and defence == "vote":
        combine = voting(agents, copies_to_outvote(attack, agents.network.size) or 1)
    corrupt = Attack(attack, agents, problem.start.shape[1]).corrupt
    return lambda states: combine(states, corrupt)


def _finished(problem: AttackedConsensus, defence: Defence, states: Array) -> Outcome:
    if not np.isfinite(states).all():
        return Outcome("diverged", {}, {}, ["x became NaN or infinite. Is the cost bounded below?"])
    notes = []
    if defence == "none" and problem.attack and problem.attack.kind != "none":
        notes.append("This method trusts every message, so the attack may have led it astray.")
    if defence == "hull" and isinstance(problem, MinMax):
        notes.append("No liar can drag x away, but the largest few costs may have been discounted.")
    return Outcome("finished", {}, {}, notes)


METHODS = [
    Method(
        "voting_epigraph",
        epigraph,
        "Min-max that outvotes forged messages, and stays exact",
        (Need.MINMAX, Need.ROVING_ATTACK, Need.STATIC),
        Rate.HARMONIC,
        fixed={"defence": "vote"},
    ),
    Method(
        "resilient_epigraph",
        epigraph,
        "Du's min-max method with the resilient combination: safe, but not exact",
        (Need.MINMAX, Need.ATTACK, Need.STATIC),
        Rate.HARMONIC,
        fixed={"defence": "hull"},
    ),
    Method(
        "epigraph",
        epigraph,
        "Min-max on any digraph, trusting every message",
        (Need.MINMAX,),
        Rate.HARMONIC,
        fixed={"defence": "none"},
    ),
    Method(
        "resilient_consensus",
        agreement,
        "A common point among the honest UAVs' values",
        (Need.ATTACKED, Need.STATIC),
        fixed={"defence": "hull"},
    ),
    Method(
        "trusting_consensus",
        agreement,
        "Plain consensus, to show what an attack does",
        (Need.ATTACKED,),
        fixed={"defence": "none"},
    ),
]
