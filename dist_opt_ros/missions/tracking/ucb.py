"""The default strategy: UCB explores, claims share out the peaks, and D-SPA holds them."""

from functools import partial

import numpy as np

from dist_opt_ros.core import Array, Program
from . import claims
from .belief import Peak
from .seeking import seek
from .uav import Mode, Uav

REVIEW_EVERY = 5
"""Steps between a holder's looks at the whole map."""


def ucb(uav: Uav) -> Program[None]:
    while True:
        peak = claims.best(uav, [p for p in claims.unclaimed(uav) if not _can_wait(uav, p)])
        if peak is None:
            uav.intend(Mode.EXPLORE, _most_promising(uav))
            yield from uav.fly(uav.goal)
            continue
        uav.intend(Mode.APPROACH, peak.point)
        yield from uav.fly(peak.point)
        if uav.has_reached(peak.point, uav.grid.cell):
            yield from seek(uav, peak.height, until=partial(_should_let_go, uav))


def _most_promising(uav: Uav) -> Array:
    """The cell with the best upper confidence bound, net of the flight and of others' work."""
    settings, grid = uav.settings, uav.grid
    # The flank of a known plume is high, but promises no new source.
    score, std = uav.belief.unexplained(uav.sources()), uav.belief.std
    for other in uav.others:
        window, bell = grid.bell(other.goal, settings.separation)
        std.reshape(grid.shape)[window] *= 1 - bell
    # In place, as on a large map a new array costs more than the arithmetic.
    np.maximum(score, 0, out=score)
    score += np.multiply(std, settings.beta, out=std)
    score -= np.multiply(grid.distance(uav.position), settings.travel_cost, out=std)
    if uav.mode is Mode.EXPLORE and uav.steps_to(uav.goal) > 1:
        # Without a bonus for carrying on, equal options would have the UAV turn at every step.
        score[grid.index(uav.goal[None])] += 2 * settings.travel_cost * uav.stride
    return grid.centres[np.where(uav.navigator.open_cells, score, -np.inf).argmax()]


def _can_wait(uav: Uav, peak: Peak) -> bool:
    """In a mission's first half, a weak peak waits while unseen ground may hide a strong one."""
    settings = uav.settings
    if uav.step > uav.steps_left:
        return False
    strongest = max((known.height for known in uav.sources()), default=0.0)
    if peak.height >= max(0.7 * strongest, 0.55 * settings.beta * settings.prior_std):
        return False
    unseen = uav.belief.unseen()
    maybe_a_flank = unseen[uav.grid.distance(peak.point) < 1.5 * settings.length_scale].any()
    return bool(unseen.mean() > 0.03) and not maybe_a_flank


def _should_let_go(uav: Uav) -> bool:
    if claims.claim_is_lost(uav):
        return True
    if uav.step % REVIEW_EVERY:
        return False
    # The benefit of the doubt keeps noise from undoing the choice to hold.
    held = Peak(uav.goal, claims.CLEARLY_HIGHER * uav.belief.height(uav.goal))
    return claims.should_change(uav) or _can_wait(uav, held)
