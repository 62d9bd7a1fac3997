"""The scenario section of a robust problem."""

from dataclasses import dataclass

from dist_opt_ros.core.keys import integer, key, number

_CHANCE = {"type": "number", "exclusiveMinimum": 0, "maximum": 0.999}


@dataclass(frozen=True)
class RobustSettings:
    epsilon: float = key(0.002, _CHANCE, "The share of all cases that may be violated.")
    delta: float = key(1e-4, _CHANCE, "The chance that more are, by an unlucky draw.")
    samples: int | None = key(
        None, integer(1, 10**7), "In the whole swarm. Null follows from `epsilon` and `delta`."
    )
    uncertainty: float = key(
        0.2, number(0, 1e6), "With no `problem.cost`: the error of the identification's data."
    )
