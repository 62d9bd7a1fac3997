"""Each turbine sets its induction factor by D-SPA, from its own power alone (Xu 2016, 4.5)."""

from contextlib import suppress
from dataclasses import dataclass
from math import ceil
from typing import Literal

import numpy as np

from dist_opt_ros.core import Actuate, Agents, Array, Outcome, Program, intercept
from dist_opt_ros.core.agreement import largest
from dist_opt_ros.optimize.application import Application
from dist_opt_ros.optimize.entry import Estimate, Method, Need, Rate
from dist_opt_ros.optimize.methods.dspa import FORMS, Measurement, Probe, Tuning, frequencies

GREEDY, LEAST, MOST = 1 / 3, 0.1, 0.5
"""Axial induction factors: the best for a turbine on its own, and the limits."""
DITHER, FASTEST_DITHER = 0.01, 1.2
GAIN = 0.025
"""α times the square of the dither."""


@dataclass(frozen=True)
class WindFarm(Application):
    kind = Need.WIND_FARM
    steps: int
    beta: float | None


class _Over(Exception):
    pass


def seek_power(
    problem: WindFarm,
    agents: Agents,
    step: float | None,
    *,
    form: Literal["high_order", "discrete"] = "high_order",
) -> Program[Outcome]:
    """The D-SPA of the UAVs. Power counts in units of the strongest turbine's at the start, so one
    tuning serves every wind. The gain falls in the later half, which evens out the ripple.
    """
    network, taken = agents.network, 0
    (unit,) = yield from largest(agents, (yield Actuate(problem.start)))
    beta = ceil(0.6 * FASTEST_DITHER / network.gap) if problem.beta is None else problem.beta
    frequency = agents.own(frequencies(network.size, FASTEST_DITHER))

    def measure(probe: Probe) -> Program[Measurement]:
        nonlocal taken
        yield Estimate(probe.theta)
        is_last = (taken := taken + 1) == problem.steps
        power = yield Actuate(probe.theta + probe.mu * (not is_last))
        if is_last:
            raise _Over
        return Measurement(power / (unit or 1.0), probe.mu, np.zeros_like(probe.mu))

    def move(theta: Array, change: Array) -> Array:
        fading = min(1.0, 2 * (1 - taken / problem.steps))
        return np.clip(theta + fading * change, LEAST + DITHER, MOST - DITHER)

    tuning = Tuning(
        dither=lambda k: DITHER * np.sin(frequency * k),
        # With little consensus, a turbine feels its own power undiluted.
        alpha=step or GAIN / DITHER**2 * (beta + 0.2) / (beta + 1),
        beta=beta,
        low_pass=FASTEST_DITHER / 10,
        high_pass=FASTEST_DITHER / 10,
        move=move,
    )
    with suppress(_Over):
        yield from intercept(FORMS[form](problem.start, tuning), Probe, measure)
    return Outcome("finished", {"steps": taken, "beta": beta}, {})


METHODS = [
    Method(
        "d_spa",
        seek_power,
        "Xu's D-SPA: the most power, with no model of the wakes",
        (Need.WIND_FARM, Need.DOUBLY_STOCHASTIC),
        Rate.BIASED,
    ),
]
