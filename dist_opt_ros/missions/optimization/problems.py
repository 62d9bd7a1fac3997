"""The `problem` section, as the part of a problem that some agents may know."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dist_opt_ros.core.arrays import Array, random_stream
from dist_opt_ros.core.keys import MAX_UNKNOWNS
from dist_opt_ros.core.network.graphs import places
from dist_opt_ros.errors import SettingError
from dist_opt_ros.files.user_code import load_costs
from dist_opt_ros.missions.minmax.methods import AttackedConsensus
from dist_opt_ros.missions.optimization import sensing
from dist_opt_ros.missions.optimization.rows import TrainingRows, training_rows
from dist_opt_ros.missions.optimization.sensing import BANDS, SITES
from dist_opt_ros.missions.optimization.sets import regularizer_for, vector_of
from dist_opt_ros.optimize.application import Application
from dist_opt_ros.optimize.problems.costs import LocalCosts
from dist_opt_ros.optimize.problems.problem import Consensus, Optimization, Problem
from dist_opt_ros.optimize.problems.regression import Huber, Logistic, Loss, Regression, Squared
from dist_opt_ros.optimize.settings import SENSING, ProblemSettings
from dist_opt_ros.scenario.applications import POSERS
from dist_opt_ros.scenario.checks import limit_numbers
from dist_opt_ros.scenario.scenario import Scenario


@dataclass(frozen=True)
class PosedProblem:
    problem: Problem | Application
    names: list[str]
    """Of the entries of x."""
    notes: list[str] = field(default_factory=list)
    samples: TrainingRows | None = None


def pose(scenario: Scenario, agents: list[int], fleets: TrainingRows | None = None) -> PosedProblem:
    """`fleets` are the samples of all UAVs, if they have been read."""
    settings = scenario.problem
    assert settings
    if settings.kind == "consensus":
        problem = _consensus(scenario, settings, agents)
        attacked = scenario.attack and AttackedConsensus(problem.values, scenario.attack)
        return PosedProblem(attacked or problem, _numbered(problem.values.shape[1]))
    if settings.kind in POSERS:
        application, own_names = POSERS[settings.kind](scenario, agents)
        return PosedProblem(application, own_names or _numbered(application.start.shape[1]))

    costs: LocalCosts
    notes: list[str] = []
    samples = None
    if settings.kind == "python":
        assert settings.cost
        costs = load_costs(settings.cost, agents)
        start, names = costs.start, _numbered(costs.unknowns)
        if costs.unknowns > MAX_UNKNOWNS:
            raise SettingError(
                "problem.cost", f"start is past the limit of {MAX_UNKNOWNS} entries."
            )
    elif settings.kind == "rendezvous":
        start, names = np.array(scenario.launch_points)[agents], ["east", "north"]
        costs = Regression.from_rows([(np.eye(2), point) for point in start], Squared())
    elif settings.kind in SENSING:
        costs, names = _sensing(scenario, agents)
        start = np.zeros((len(agents), costs.unknowns))
    else:
        samples = fleets.of(agents) if fleets else training_rows(scenario, agents)
        names, notes = samples.names + ["intercept"] * settings.intercept, samples.notes
        costs = _regression(settings, samples.shares, scenario.fleet.size)
        samples = samples if settings.data else None  # drawing again is cheaper than keeping
        start = np.zeros((len(agents), costs.unknowns))
    limit_numbers("fleet.size", "UAVs x unknowns²", scenario.fleet.size * costs.unknowns**2)
    regularizer = regularizer_for(scenario, agents, costs.unknowns)
    return PosedProblem(Optimization(costs, start, regularizer), names, notes, samples)


def _regression(
    settings: ProblemSettings, shares: list[tuple[Array, Array]], size: int
) -> Regression:
    l2 = np.full(shares[0][0].shape[1], settings.l2 / size)
    if settings.intercept:
        shares = [(np.column_stack([a, np.ones(len(b))]), b) for a, b in shares]
        l2 = np.append(l2, 0.0)
    losses: dict[str, Loss] = {
        "squared": Squared(),
        "huber": Huber(settings.huber_delta),
        "logistic": Logistic(),
    }
    return Regression.from_rows(shares, losses[settings.loss], l2)


def _consensus(scenario: Scenario, settings: ProblemSettings, agents: list[int]) -> Consensus:
    def own(key: str, entries: list[Any], size: int) -> Array:
        return np.array([vector_of(f"{key}[{i}]", entries[i], size) for i in agents])

    if settings.values:
        values = own("problem.values", settings.values, np.size(settings.values[0]))
    else:
        streams = (random_stream(scenario.seed, "values", agent) for agent in agents)
        values = np.array([random.uniform(0, 10, settings.unknowns) for random in streams])
    if settings.rates is None:
        return Consensus(values)
    return Consensus(
        values, own("problem.rates", settings.rates, values.shape[1]), settings.duration
    )


def _sensing(scenario: Scenario, agents: list[int]) -> tuple[LocalCosts, list[str]]:
    settings, size, seed = scenario.problem, scenario.fleet.size, scenario.seed
    assert settings
    if settings.kind == "sensor_fusion":
        costs = sensing.sensor_fusion(seed, agents, settings.unknowns, settings.l2 / size)
        return costs, _numbered(settings.unknowns)
    own_places = places(size, seed)[agents]
    if settings.kind == "source_localization":
        return sensing.source_localization(seed, agents, own_places), ["east", "north"]
    limit_numbers("fleet.size", "UAVs x unknowns²", size * (BANDS * SITES) ** 2)
    names = [f"band{band}_site{site}" for band in range(BANDS) for site in range(SITES)]
    return sensing.spectrum_sensing(*sensing.spectrum(seed, agents, own_places)), names


def _numbered(size: int) -> list[str]:
    return [f"x{i}" for i in range(size)]
