"""The vectors in the `problem` section: its box, ball and ℓ1 penalty, and consensus values."""

from typing import Any

import numpy as np

from dist_opt_ros.core import Array, random_stream
from dist_opt_ros.errors import SettingError
from dist_opt_ros.optimize.problems.problem import Consensus
from dist_opt_ros.optimize.problems.regularizer import Regularizer
from dist_opt_ros.optimize.settings import ProblemSettings


def regularizer_for(
    settings: ProblemSettings, fleet: int, agents: list[int], unknowns: int
) -> Regularizer:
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
    l1 = np.full(unknowns, settings.l1 / fleet)
    if settings.intercept:
        l1[-1] = 0
    private = isinstance(settings.box, list) or isinstance(settings.ball, list)
    return Regularizer(l1, lower, upper, centre, radius, private=private)


def vector_of(key: str, value: float | list[float], size: int) -> Array:
    if isinstance(value, list) and len(value) != size:
        raise SettingError(
            key, f"has {len(value)} entries, but x has {size}. Give 1 number or {size}."
        )
    return np.full(size, value, dtype=float)


def consensus_of(settings: ProblemSettings, seed: int, agents: list[int]) -> Consensus:
    """The values that are given, or else drawn ones."""

    def own(key: str, entries: list[Any], size: int) -> Array:
        return np.array([vector_of(f"{key}[{i}]", entries[i], size) for i in agents])

    if settings.values:
        values = own("problem.values", settings.values, np.size(settings.values[0]))
    else:
        streams = (random_stream(seed, "values", agent) for agent in agents)
        values = np.array([random.uniform(0, 10, settings.unknowns) for random in streams])
    if settings.rates is None:
        return Consensus(values)
    rates = own("problem.rates", settings.rates, values.shape[1])
    return Consensus(values, rates, settings.duration)
