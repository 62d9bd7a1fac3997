"""Problems that are no plain sum of costs, and the program around their methods."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from dist_opt_ros.core import Agents, Array, Outcome, Program, Trace, intercept
from dist_opt_ros.core.requests import Budget, OutOfRoundsError
from .entry import Estimate, Method, Need, Verdict
from .settings import MethodSettings


@dataclass(frozen=True)
class Application:
    """A `Problem` that only the methods of its own `kind` can solve."""

    kind: ClassVar[Need]
    start: Array

    def needs_met(self) -> set[Need]:
        return {self.kind}


def run_application(
    problem: Application, settings: MethodSettings, agents: Agents, method: Method
) -> Program[Outcome]:
    """The method has its own stop test, and returns an `Outcome` with whatever else it found."""
    budget, x = Budget(settings.max_rounds, agents.network.size), problem.start
    iteration = next_shown = 0

    def show() -> Program[None]:
        yield Trace("work", budget.rounds, agents.each(np.array([budget.messages, iteration])))
        yield Trace("x", budget.rounds, x)

    def watch(estimate: Estimate) -> Program[None]:
        nonlocal x, iteration, next_shown
        x = estimate.x
        if iteration >= next_shown:
            next_shown += 1 + iteration // 100
            yield from show()
        iteration += 1

    tolerance = settings.tolerance or method.rate.tolerance
    offered = {"problem": problem, "agents": agents, "step": settings.step, "tolerance": tolerance}
    program: Program[Any] = method.start(settings.options or {}, **offered)
    try:
        outcome: Outcome = yield from budget.spend(intercept(program, Estimate, watch))
    except Verdict as verdict:
        outcome = Outcome(verdict.status, {}, {}, [verdict.reason])
    except OutOfRoundsError:
        note = f"{method.name} used all {budget.limit} rounds (method.max_rounds). Allow more."
        outcome = Outcome("not_converged", {}, {}, [note])
    yield from show()
    common = {"rounds": budget.rounds, "messages": budget.messages, "method": method.name}
    return replace(outcome, common=common | outcome.common, own=outcome.own | {"x": x.tolist()})
