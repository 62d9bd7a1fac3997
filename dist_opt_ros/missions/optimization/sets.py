"""A problem's box, ball and ℓ1 penalty."""

import numpy as np

from dist_opt_ros.core.arrays import Array
from dist_opt_ros.errors import SettingError
from dist_opt_ros.optimize.problems.regularizer import Regularizer
from dist_opt_ros.scenario.scenario import Scenario


def regularizer_for(scenario: Scenario, agents: list[int], unknowns: int) -> Regularizer:
    settings = scenario.problem
    assert settings

    def read(name: str, part: str, default: float, size: int = unknowns) -> Array:
        given = getattr(settings, name) or {}
        if isinstance(given, dict):
            return vector_of(f"problem.{name}.{part}", given.get(part, default), size)
        key = f"problem.{name}[{{}}].{part}"
        return np.array(
            [vector_of(key.format(i), given[i].get(part, default), size) for i in agents]
        )

    lower, upper = read("box", "lower", -np.inf), read("box", "upper", np.inf)
    centre, radius = read("ball", "centre", 0.0), read("ball", "radius", np.inf, 1)[..., 0]
    if isinstance(settings.ball, dict) and "radius" not in settings.ball:
        raise SettingError("problem.ball", "lacks radius. Add it.")
    lowest, highest = np.atleast_2d(lower).max(axis=0), np.atleast_2d(upper).min(axis=0)
    if (lowest > highest).any():
        raise SettingError("problem.box", "a lower bound is above an upper one, so no x fits.")
    if (np.linalg.norm(np.clip(centre, lowest, highest) - centre, axis=-1) >= radius).any():
        raise SettingError("problem.ball", "lies outside problem.box, so no x fits. Widen one.")
    l1 = np.full(unknowns, settings.l1 / scenario.fleet.size)
    l1[-1] *= not settings.intercept
    private = isinstance(settings.box, list) or isinstance(settings.ball, list)
    return Regularizer(l1, lower, upper, centre, radius, private=private)


def vector_of(key: str, value: float | list[float], size: int) -> Array:
    if isinstance(value, list) and len(value) != size:
        raise SettingError(
            key, f"has {len(value)} entries, but x has {size}. Give 1 number or {size}."
        )
    return np.full(size, value, dtype=float)
