"""The applications of a scenario, as the part of each that some agents may know."""

from collections.abc import Callable
from math import ceil
from pathlib import Path

import numpy as np

from dist_opt_ros.core.arrays import Array, norm, random_stream
from dist_opt_ros.errors import RunError, SettingError
from dist_opt_ros.files.models.matpower import read_case
from dist_opt_ros.files.models.siplib import STRUCTURE, read_siplib
from dist_opt_ros.files.models.smps import ScenarioSet, read_smps
from dist_opt_ros.files.user_code import load_costs, load_robust_problems
from dist_opt_ros.missions.dispatch.methods import Dispatch
from dist_opt_ros.missions.formation.methods import Formation, places_of
from dist_opt_ros.missions.minmax.methods import DistanceCosts, MinMax
from dist_opt_ros.missions.optimization.sets import regularizer_for
from dist_opt_ros.missions.robust.problem import (
    Constraints,
    Identification,
    SampledProblem,
    UsersConstraints,
    sample_size,
)
from dist_opt_ros.missions.two_stage.problem import Bundle, TwoStage
from dist_opt_ros.missions.wind_farm.methods import GREEDY, WindFarm
from dist_opt_ros.optimize.application import Application
from dist_opt_ros.optimize.problems.costs import LocalCosts
from dist_opt_ros.optimize.problems.custom import describe_exception
from dist_opt_ros.scenario.checks import limit_numbers
from dist_opt_ros.scenario.scenario import Scenario

_Posed = tuple[Application, list[str] | None]
"""With the names of the entries of x, if they have any."""


def _robust(scenario: Scenario, agents: list[int]) -> _Posed:
    assert scenario.problem
    settings, size = scenario.robust, scenario.fleet.size
    constraints: Constraints = Identification(settings.uncertainty)
    start, objective, samplers = np.zeros(3), None, [constraints] * len(agents)
    if address := scenario.problem.cost:
        own = load_robust_problems(address, agents)
        samplers = [UsersConstraints(problem) for problem in own]
        constraints, start = samplers[0], np.atleast_1d(np.array(own[0].start, dtype=float))
        objective = None if own[0].objective is None else np.ravel(own[0].objective).astype(float)
    unknowns = len(start) + (objective is None)
    count = ceil(
        (settings.samples or sample_size(unknowns, settings.epsilon, settings.delta)) / size
    )
    try:
        width = constraints.draw(random_stream(0, "trial"), 2).shape[1]
        limit_numbers("robust.epsilon", "samples x their size", count * size * max(width, unknowns))
        streams = (random_stream(scenario.seed, "cases", agent) for agent in agents)
        samples = np.array(
            [own.draw(random, count) for own, random in zip(samplers, streams, strict=True)]
        )
        if not np.isfinite(constraints.slope(start[None], samples[:1, :5])).all():
            raise RunError("the constraint or its slope is NaN or infinite at the start")
    except SettingError:
        raise
    except Exception as error:
        fault = (
            str(error)
            if isinstance(error, RunError)
            else f"sample raised {describe_exception(error)}"
        )
        raise SettingError("problem.cost", fault) from error
    box = regularizer_for(scenario, agents, len(start))
    lower, upper = np.asarray(box.lower), np.asarray(box.upper)
    return SampledProblem(
        np.tile(start, (len(agents), 1)), constraints, samples, objective, lower, upper
    ), None


def _minmax(scenario: Scenario, agents: list[int]) -> _Posed:
    assert scenario.problem
    costs: LocalCosts
    if address := scenario.problem.cost:
        costs = load_costs(address, agents)
        start, names, scale = costs.start, None, 10.0
    else:
        homes = np.array(scenario.launch_points)
        start, names, scale = homes[agents], ["east", "north"], norm(np.ptp(homes, axis=0)) or 1.0
        costs = DistanceCosts(start)
    inside = regularizer_for(scenario, agents, costs.unknowns)
    return MinMax(start, scenario.attack, costs, inside, scale), names


def read_scenarios(path: Path) -> ScenarioSet:
    folder = path.parent if path.suffix.lower() == ".dat" else path
    return (
        read_siplib(folder) if folder != path or (folder / STRUCTURE).is_file() else read_smps(path)
    )


def _two_stage(scenario: Scenario, agents: list[int]) -> _Posed:
    scenarios, size = read_scenarios(_file(scenario)), scenario.fleet.size
    if size > (count := len(scenarios.chances)):
        raise SettingError(
            "fleet.size", f"is {size}, but there are only {count} scenarios. Lower it."
        )
    limit_numbers("problem.data", "scenarios x coefficients", count * scenarios.build(0).matrix.nnz)
    first = len(scenarios.names)
    bundles = [
        Bundle(
            [*map(scenarios.build, range(agent, count, size))],
            scenarios.chances[agent::size],
            first,
        )
        for agent in agents
    ]
    return TwoStage(np.zeros((len(agents), first)), bundles), scenarios.names


def _dispatch(scenario: Scenario, agents: list[int]) -> _Posed:
    case, size, given = read_case(_file(scenario)), scenario.fleet.size, scenario.dispatch.demand
    loads = case.loads if given is None else [given / size] * size
    least = sum(unit.least for unit in case.units)
    most = least + sum(unit.segments[:, 0].sum() for unit in case.units)
    if not least - 1e-7 <= sum(loads) <= most + 1e-7:
        raise SettingError(
            "problem.data" if given is None else "dispatch.demand",
            f"a demand of {sum(loads):,.10g} MW cannot be met: the units in service give from "
            f"{least:,.10g} to {most:,.10g} MW.",
        )
    units = [case.units[agent::size] for agent in agents]
    demand = np.array([sum(loads[agent::size]) for agent in agents], dtype=float)
    return Dispatch(np.zeros((len(agents), 1)), units, demand), ["price"]


def _wind_farm(scenario: Scenario, agents: list[int]) -> _Posed:
    steps = scenario.farm.steps or max(200, 40 * scenario.fleet.size)
    return WindFarm(np.full((len(agents), 1), GREEDY), steps, scenario.farm.beta), ["induction"]


def _formation(scenario: Scenario, agents: list[int]) -> _Posed:
    settings, size = scenario.formation, scenario.fleet.size
    shapes = [places_of(s, size, settings.spacing) for s in settings.shapes or ["circle", "wedge"]]
    places: Array = np.array(shapes)[:, agents] + scenario.grid.extent / 2
    start = np.array(scenario.launch_points)[agents]
    return Formation(start, settings, scenario.fleet.max_speed, places), ["east", "north"]


def _file(scenario: Scenario) -> Path:
    assert scenario.problem
    if not isinstance(scenario.problem.data, str):
        raise SettingError(
            "problem.data", f"a {scenario.problem.kind} problem needs one file. Name it."
        )
    return Path(scenario.problem.data)


POSERS: dict[str, Callable[[Scenario, list[int]], _Posed]] = {
    "robust": _robust,
    "minmax": _minmax,
    "two_stage": _two_stage,
    "dispatch": _dispatch,
    "wind_farm": _wind_farm,
    "formation": _formation,
}
