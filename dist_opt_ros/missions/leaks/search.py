"""How many leaks there are: add the one that explains the most, while that is more than chance."""

from collections.abc import Callable
from functools import partial
from itertools import product

import numpy as np
from scipy.spatial.distance import pdist

from dist_opt_ros.core import Agents, Array, Program
from dist_opt_ros.core.totals import gather, total
from .fit import Fit, Objective
from .plume import LOG_HEIGHT, LOG_RATE

EVIDENCE = 16.0
"""What a leak must take off the score to be listed."""
EVIDENCE_IN_WAKE = 40.0
"""The same behind another leak, where a few dense puffs of that one can pass for a leak."""
RESOLUTION = 6.0
"""Metres within which two leaks count as one."""
PROPOSALS, TRIALS = 3, 2
SLIDES = (-8, 6)
"""Metres downwind of each leak at which its fit is started again."""
_UPWIND = np.outer([5, 10, 20, 40, 80, 160], np.exp([-0.15j, 0, 0.15j])).ravel()
_SCALES = np.log(np.geomspace(1 / 30, 3, 9))


def search(objective: Objective, agents: Agents, most: int) -> Program[tuple[Objective, Fit]]:
    """The fit, and the objective as it was weighted last."""
    fit = yield from objective.evaluate(np.zeros((0, 4)), objective.prior.air)
    fit = yield from _grown(objective, agents, fit, most)
    grown = partial(_grown, agents=agents, most=most)
    stages: list[Callable[..., Program[Fit]]] = [_pruned, grown, _slid, _pruned]
    for stage in stages:
        if not len(fit.leaks):
            break
        objective = objective.weighted_for(fit)
        fit = yield from stage(objective, fit=(yield from objective.minimise(fit.leaks, fit.air)))
    return objective, fit


def _slid(objective: Objective, fit: Fit) -> Program[Fit]:
    """A low leak and a higher one farther downwind look alike, and each has a minimum."""
    downwind = np.array([objective.downwind.real, objective.downwind.imag])
    for number, metres in product(range(len(fit.leaks)), SLIDES):
        leaks = fit.leaks.copy()
        leaks[number, :2] += metres * downwind
        leaks[number, LOG_HEIGHT] += metres / 30
        trial = yield from objective.minimise(leaks, fit.air)
        if objective.score(trial, fit.dispersion) < objective.score(fit, fit.dispersion) - 0.5:
            fit = trial
    return fit


def _grown(objective: Objective, agents: Agents, fit: Fit, most: int) -> Program[Fit]:
    for _ in range(most + 2):
        if len(fit.leaks) >= most:
            break
        for newcomer in (yield from _newcomers(objective, agents, fit)):
            trial = yield from objective.minimise(np.vstack([fit.leaks, newcomer]), fit.air)
            trial = yield from _pruned(objective, trial)
            if _evidence(objective, fit, trial) > 1:
                fit = trial
                break
        else:
            break
    return fit


def strongest(places: Array, values: Array, apart: float, count: int) -> list[int]:
    """The indices of the highest positive values, no two of them nearer than `apart`."""
    found: list[int] = []
    while len(found) < count and len(values) and values.max() > 0:
        found.append(int(values.argmax()))
        values = np.where(np.abs(places - places[found[-1]]) < apart, 0, values)
    return found


def _evidence(objective: Objective, old: Fit, new: Fit) -> float:
    """For `new` over `old`, with each leak paid for. It is judged by the fuller one's scatter."""
    dispersion = (old if len(new.leaks) < len(old.leaks) else new).dispersion
    before, after = (objective.score(f, dispersion) + _price(objective, f) for f in (old, new))
    return before - after


def _price(objective: Objective, fit: Fit) -> float:
    places = fit.leaks[:, :2] @ [1, 1j] / objective.downwind
    apart = places[:, None] - places
    in_wake = ((apart.real > 0) & (np.abs(apart.imag) < 3 + 0.25 * apart.real)).any(axis=1)
    return float(np.where(in_wake, EVIDENCE_IN_WAKE, EVIDENCE).sum())


def _pruned(objective: Objective, fit: Fit) -> Program[Fit]:
    """Without leaks that coincide, or that the others have made needless."""
    while len(leaks := fit.leaks):
        each = objective.each(leaks, fit.air)
        (rises,) = yield from total(objective.deviances(each.sum(axis=0) - each).sum(axis=1))
        rises = (rises - fit.deviance) / fit.dispersion
        apart = pdist(leaks[:, :2])
        coincide = len(apart) and apart.min() < RESOLUTION
        suspects = np.arange(len(leaks))
        if coincide:
            suspects = np.transpose(np.triu_indices(len(leaks), 1))[apart.argmin()]
        weakest = suspects[rises[suspects].argmin()]
        # The others may take over much of what it explains, so a fair test refits them.
        if not coincide and rises[weakest] > 20 * EVIDENCE:
            break
        rest = yield from objective.minimise(np.delete(leaks, weakest, axis=0), fit.air)
        if not coincide and _evidence(objective, fit, rest) < 0:
            break
        fit = rest
    return fit


def _newcomers(objective: Objective, agents: Agents, fit: Fit) -> Program[list[Array]]:
    """Each agent proposes places upwind of its unexplained readings, and all judge them."""
    expected = objective.each(fit.leaks, fit.air).sum(axis=0)
    proposed = yield from gather(agents, _propose(objective, fit, expected))
    proposed = proposed.reshape(-1, 5)
    leaks = proposed[proposed[:, 0] > 0.5, 1:]
    if not len(leaks):
        return []
    (gains,) = yield from total(_gains(objective, expected, objective.each(leaks, fit.air)))
    leaks[:, LOG_RATE] += _SCALES[gains.argmax(axis=0)]
    promise = gains.max(axis=0) - (0.1 * EVIDENCE * fit.dispersion)
    return list(leaks[strongest(leaks[:, :2] @ [1, 1j], promise, 15, TRIALS)])


def _propose(objective: Objective, fit: Fit, expected: Array) -> Array:
    """Rows of a 1 and a leak, filled up with zeros."""
    samples, proposals = objective.samples, np.zeros((PROPOSALS, 5))
    surplus = np.maximum(samples.excess - expected, 0)
    misfit = objective.deviances(expected) * (surplus > objective.floor)
    peaks = strongest(samples.places[:, 0], misfit, 10, 6)
    if not peaks:
        return proposals
    downwind = samples.winds[peaks] / np.abs(samples.winds[peaks])
    places = (samples.places[peaks, ::3, None] - downwind[:, None, None] * _UPWIND).ravel()
    leaks = np.column_stack(
        [places.real, places.imag, *np.outer([0, objective.prior.log_height], np.ones(len(places)))]
    )
    unit = objective.each(leaks, fit.air)
    seen = unit.max(axis=1) > 1e-9
    if not seen.any():
        return proposals
    leaks, places, unit = leaks[seen], places[seen], unit[seen]
    rates = np.maximum(unit @ surplus / (unit**2).sum(axis=1), 1e-12)
    gains = _gains(objective, expected, rates[:, None] * unit)
    leaks[:, LOG_RATE] = np.log(rates) + _SCALES[gains.argmax(axis=0)]
    for row, best in enumerate(strongest(places, gains.max(axis=0), 15, PROPOSALS)):
        proposals[row] = [1, *leaks[best]]
    return proposals


def _gains(objective: Objective, expected: Array, added: Array) -> Array:
    """By scale and leak: the deviance that goes if that leak is added at that scale."""
    after = objective.deviances(expected + np.multiply.outer(np.exp(_SCALES), added))
    return objective.deviances(expected).sum() - after.sum(axis=-1)
