"""The programs of `uav_node` and `data_fusion_node` in a survey of leaks."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from dist_opt_ros.core.agreement import average
from dist_opt_ros.core.arrays import Array
from dist_opt_ros.core.gases import ppm_as_mass
from dist_opt_ros.core.network.topology import Agents
from dist_opt_ros.core.reports import Outcome
from dist_opt_ros.core.requests import Budget, OutOfRoundsError, Program, intercept
from dist_opt_ros.core.samples import OwnGain, OwnLog, Samples
from dist_opt_ros.core.totals import Start, Total, relay_totals
from dist_opt_ros.missions.leaks.calibration import calibrate
from dist_opt_ros.missions.leaks.estimator import estimate
from dist_opt_ros.scenario.scenario import Scenario


def after_flight(scenario: Scenario, agents: Agents, task: str) -> Program[Any]:
    def start(rows: Array, gain: Sequence[float] = (1.0, scenario.sensor.gain_spread)) -> Any:
        log = Samples.of_flight(rows, ppm_as_mass(scenario.leaks))
        if task == "fusion":
            return calibrate(log, scenario, agents)
        return estimate(replace(log, as_mass=log.as_mass / gain[0]), scenario, agents, gain[1])

    is_calibrated = task == "optimization" and scenario.fusion is not None
    return _on_links(scenario, agents, [OwnLog(), *[OwnGain()] * is_calibrated], start)


def from_log(scenario: Scenario, agents: Agents, log: Samples) -> Program[Any]:
    return _on_links(scenario, agents, [], lambda: estimate(log, scenario, agents))


def _on_links(scenario: Scenario, agents: Agents, inputs: list[Any], start: Start) -> Program[Any]:
    """In lockstep, each sum is an average consensus."""
    if scenario.asynchronous:
        return (yield from relay_totals(agents, inputs, start))

    def add_up(request: Total) -> Program[Array]:
        (mean,) = yield from average(agents, request.share[None])
        return agents.network.size * mean

    answers, budget = [], Budget(scenario.method.max_rounds, agents.network.size)
    for request in inputs:
        answers.append((yield request))
    try:
        outcome: Outcome = yield from budget.spend(intercept(start(*answers), Total, add_up))
    except OutOfRoundsError:
        note = f"The search used all {budget.limit} rounds (method.max_rounds). Allow more."
        outcome = Outcome("not_converged", {}, {}, [note])
    return replace(outcome, common=outcome.common | {"rounds": budget.rounds})
