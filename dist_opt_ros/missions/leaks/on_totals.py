"""Runs a program that needs nothing from the swarm but sums, on either kind of link."""

from dataclasses import replace
from typing import Any

from dist_opt_ros.core.agreement import swarm_sum
from dist_opt_ros.core.arrays import Array
from dist_opt_ros.core.inputs import Input
from dist_opt_ros.core.network.topology import Agents
from dist_opt_ros.core.reports import Outcome
from dist_opt_ros.core.requests import Budget, OutOfRoundsError, Program, intercept
from dist_opt_ros.core.totals import Start, Total, relay_totals
from dist_opt_ros.optimize.settings import MethodSettings


def on_totals(
    method: MethodSettings, agents: Agents, inputs: list[Input], start: Start
) -> Program[Any]:
    """Ask the host for `inputs`, and run `start` on them. In lockstep, each sum is a consensus."""
    if agents.network.settings.asynchronous:
        return (yield from relay_totals(agents, inputs, start))

    def add_up(request: Total) -> Program[Array]:
        return (yield from swarm_sum(agents, request.share[None]))[0]

    answers, budget = [], Budget(method.max_rounds, agents.network.size)
    for request in inputs:
        answers.append((yield request))
    try:
        outcome: Outcome = yield from budget.spend(intercept(start(*answers), Total, add_up))
    except OutOfRoundsError:
        note = f"The search used all {budget.limit} rounds (method.max_rounds). Allow more."
        outcome = Outcome("not_converged", {}, {}, [note])
    return replace(outcome, common=outcome.common | {"rounds": budget.rounds})
