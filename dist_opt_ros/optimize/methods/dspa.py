"""Distributed simultaneous perturbation (Xu 2016, ch. 4): maximise Σ J_i from measured values.

Each agent wiggles its own θ_i with a dither μ_i of its own, and correlates that with y_i, its
consensus estimate of the mean J. The signs are those of a maximisation, and the continuous forms
take one Euler step per measurement, with the consensus first.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from math import ceil

import numpy as np

from dist_opt_ros.core import Array, Mix, Program


@dataclass(frozen=True)
class Probe:
    """Asks the host for a `Measurement` at θ + μ, each (agents, unknowns)."""

    theta: Array
    mu: Array


@dataclass(frozen=True)
class Measurement:
    """J (agents, 1), with the dither (agents, unknowns) that the plant really followed.

    A sensor that reads many points at once is a dither in space. `tilt` is the covariance of its
    readings with their offsets, which adds to y μ. With a single reading it is 0, as in Xu.
    """

    value: Array
    mu: Array
    tilt: Array


@dataclass(frozen=True)
class Tuning:
    """Rates are per measurement. `dither(k)` is μ (agents, unknowns) for iteration k."""

    dither: Callable[[int], Array]
    alpha: float
    beta: float
    low_pass: float
    high_pass: float
    move: Callable[[Array, Array], Array]
    """θ plus a change, within the plant's limits."""


def basic(theta: Array, tuning: Tuning) -> Program[None]:
    """ζ' = -β L (ζ + J), θ' = α (ζ + J) μ, from ζ = -J (eq. 4.12)."""
    zeta = -(yield Probe(theta, np.zeros_like(theta))).value
    for k in count():
        sample = yield Probe(theta, tuning.dither(k))
        zeta = zeta + (yield from _pull(zeta + sample.value, tuning.beta))
        y = zeta + sample.value
        theta = tuning.move(theta, tuning.alpha * (y * sample.mu + sample.tilt))


def high_order(theta: Array, tuning: Tuning) -> Program[None]:
    """As `basic`, with η' = w_h (y - η), ξ' = w_l ((y - η) μ - ξ) and θ' = α ξ (eq. 4.23)."""
    zeta = -(yield Probe(theta, np.zeros_like(theta))).value
    eta, xi = np.zeros_like(zeta), np.zeros_like(theta)
    for k in count():
        sample = yield Probe(theta, tuning.dither(k))
        zeta = zeta + (yield from _pull(zeta + sample.value, tuning.beta))
        y = zeta + sample.value
        xi = xi + tuning.low_pass * ((y - eta) * sample.mu + sample.tilt - xi)
        eta = eta + tuning.high_pass * (y - eta)
        theta = tuning.move(theta, tuning.alpha * xi)


def discrete(theta: Array, tuning: Tuning) -> Program[None]:
    """y⁺ = W (y + ΔJ), θ⁺ = θ + α (y⁺ - y) μ, where ΔJ = J(θ + μ) - J(θ) (eq. 4.31)."""
    y = np.zeros((len(theta), 1))
    for k in count():
        plain = yield Probe(theta, np.zeros_like(theta))
        dithered = yield Probe(theta, tuning.dither(k))
        previous, y = y, y + dithered.value - plain.value
        y = y + (yield from _pull(y, tuning.beta))
        slope = (y - previous) * (dithered.mu - plain.mu) + (plain.tilt + dithered.tilt) / 2
        theta = tuning.move(theta, 2 * tuning.alpha * slope)  # 2: it took two measurements


FORMS = {form.__name__: form for form in (basic, high_order, discrete)}


def frequencies(agents: int, highest: float) -> Array:
    """D-ESC's dither frequencies (agents,): distinct, within an octave, so none is a harmonic."""
    return highest * (agents + np.arange(agents)) / (2 * agents - 1)


def _pull(y: Array, beta: float) -> Program[Array]:
    """-β L y, with L = I - W, in as many rounds as keep it stable. At β = 0 no message is sent."""
    pull, rounds = np.zeros_like(y), ceil(beta)
    for _ in range(rounds):
        pull = pull + beta / rounds * ((yield Mix(y + pull)) - (y + pull))
    return pull
