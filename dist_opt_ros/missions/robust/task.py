"""Each UAV draws cases of the uncertainty, and keeps them."""

from dataclasses import dataclass
from math import ceil

import numpy as np

from dist_opt_ros.core import random_stream
from dist_opt_ros.core.keys import MAX_UNKNOWNS, integer, key, limit_numbers, number, section
from dist_opt_ros.errors import RunError, SettingError
from dist_opt_ros.files.user_code import call_for_each
from dist_opt_ros.missions.optimization.problem_task import ApplicationTask, PosedProblem
from dist_opt_ros.optimize.problems.custom import describe_exception
from .methods import METHODS
from .problem import Identification, RobustProblem, SampledProblem, UsersConstraints, sample_size

_CHANCE = {"type": "number", "exclusiveMinimum": 0, "maximum": 0.999}


@dataclass(frozen=True)
class RobustSettings:
    epsilon: float = key(0.002, _CHANCE)
    """The share of all cases that may be violated."""
    delta: float = key(1e-4, _CHANCE)
    """The chance that more are, by an unlucky draw."""
    samples: int | None = key(None, integer(1, 10**7))
    """In the whole swarm. Null follows from `epsilon` and `delta`."""
    uncertainty: float = key(0.2, number(0, 1e6))
    """With no `problem.cost`: the error of the identification's data."""


class RobustTask(ApplicationTask):
    """Draws as many cases as `epsilon` and `delta` ask for, and deals them out evenly."""

    evaluator = "evaluation:RobustEvaluator"
    methods = METHODS
    kinds = {"robust": ["cost", "box"]}

    robust: RobustSettings = section(RobustSettings)

    def pose(self, agents: list[int]) -> PosedProblem:
        settings, size = self.robust, self.fleet.size
        constraints: Identification | UsersConstraints = Identification(settings.uncertainty)
        start, objective, samplers = np.zeros(3), None, [constraints] * len(agents)
        if address := self.problem.cost:
            own = [given for _, given in call_for_each(address, agents, RobustProblem, _fault_in)]
            samplers = [UsersConstraints(problem) for problem in own]
            constraints, start = samplers[0], np.atleast_1d(np.array(own[0].start, dtype=float))
            if own[0].objective is not None:
                objective = np.ravel(own[0].objective).astype(float)
        unknowns = len(start) + (objective is None)
        in_all = settings.samples or sample_size(unknowns, settings.epsilon, settings.delta)
        count = ceil(in_all / size)
        try:
            width = constraints.draw(random_stream(0, "trial"), 2).shape[1]
            numbers = count * size * max(width, unknowns)
            limit_numbers("robust.epsilon", "samples x their size", numbers)
            streams = (random_stream(self.seed, "cases", agent) for agent in agents)
            drawing = zip(samplers, streams, strict=True)
            samples = np.array([own.draw(random, count) for own, random in drawing])
            if not np.isfinite(constraints.slope(start[None], samples[:1, :5])).all():
                raise RunError("the constraint or its slope is NaN or infinite at the start")
        except SettingError:
            raise
        except RunError as error:
            raise SettingError("problem.cost", str(error)) from error
        except Exception as error:
            fault = f"sample raised {describe_exception(error)}"
            raise SettingError("problem.cost", fault) from error
        box = self.regularizer(agents, len(start))
        lower, upper = np.asarray(box.lower), np.asarray(box.upper)
        starts = np.tile(start, (len(agents), 1))
        problem = SampledProblem(starts, constraints, samples, objective, lower, upper)
        return PosedProblem.numbered(problem)


def _fault_in(problem: RobustProblem) -> str | None:
    start = np.atleast_1d(np.array(problem.start, dtype=float))
    objective = start if problem.objective is None else np.ravel(problem.objective)
    is_sound = start.shape == objective.shape and np.isfinite([start, objective]).all()
    if is_sound and 0 < len(start) <= MAX_UNKNOWNS:
        return None
    return f"start and objective must be equally long lists of 1 to {MAX_UNKNOWNS} numbers"
