"""The strategies that `ucb` is compared with."""

from itertools import count
from math import ceil, sqrt

import numpy as np
import scipy
from scipy.spatial.distance import cdist

from dist_opt_ros.core import Array, Program
from . import claims
from .uav import Mode, Uav


def doss(uav: Uav) -> Program[None]:
    """Du's distributed on-line source seeking (2021, Alg. 10).

    Fly to the cells with the highest D-UCB μ = φ + β √diag Σ, one per UAV (eq. 6.52, 6.55).
    Du leaves open who takes which cell; here the total flight is the least. β is a setting, since
    the β_k of eq. 6.54 is in the millions and would chase nothing but variance.
    """
    while True:
        plans = sorted([uav.plan, *uav.others], key=lambda plan: plan.agent)
        bound = uav.belief.mean + uav.settings.beta * uav.belief.std
        cells = uav.grid.centres[np.resize(np.argsort(-bound, kind="stable"), len(plans))]
        _, share = scipy.optimize.linear_sum_assignment(
            cdist([plan.position for plan in plans], cells)
        )
        uav.intend(Mode.EXPLORE, cells[share[[plan.agent for plan in plans].index(uav.id)]])
        yield from uav.fly(uav.goal)


def lawnmower(uav: Uav) -> Program[None]:
    """Fly lanes, then hover on the best peaks.

    A UAV for which no peak is left sweeps again, between the old lanes, until one turns up.
    """
    for sweep in count():
        for waypoint in _lanes(uav, sweep):
            while True:
                if sweep and (peak := claims.best(uav, claims.unclaimed(uav))):
                    yield from _hover(uav, peak.point)
                    continue
                uav.intend(Mode.EXPLORE, waypoint)
                yield from uav.fly(waypoint)
                if uav.has_reached(waypoint, 0.5 * uav.stride):
                    break


def _lanes(uav: Uav, sweep: int) -> Array:
    """The ends of the north-south lanes in this UAV's strip of the area."""
    swath = uav.sensor.radius + uav.settings.length_scale
    strip = uav.grid.width / uav.flight.fleet.size
    lanes = ceil(strip / (uav.settings.lane_spacing or 2.5 * swath))
    east = strip * (uav.id + (np.arange(lanes) + (0.5 + 0.382 * sweep) % 1) / lanes)
    margin = min(swath / 2, uav.grid.height / 4)
    south, north = margin, uav.grid.height - margin
    ends = np.column_stack([east.repeat(2), np.resize([south, north, north, south], 2 * lanes)])
    stops = np.vstack([uav.navigator.stops(*lane) for lane in ends.reshape(-1, 2, 2)])
    stops = stops if len(stops) else ends
    return stops[::-1] if sweep % 2 else stops


def _hover(uav: Uav, point: Array) -> Program[None]:
    """Stay on the map's highest cell near `point`, which moves as readings come in."""
    uav.intend(Mode.APPROACH, point)
    while True:
        yield from uav.fly(uav.goal)
        near = uav.grid.distance(uav.goal) <= max(uav.settings.separation / 2, uav.grid.cell)
        top = uav.grid.centres[np.where(near, uav.belief.mean, -np.inf).argmax()]
        arrived = uav.mode is Mode.HOLD or uav.has_reached(top, uav.grid.cell)
        uav.intend(Mode.HOLD if arrived else Mode.APPROACH, top)
        if claims.claim_is_lost(uav) or claims.should_change(uav):
            return


def adasearch(uav: Uav) -> Program[None]:
    """AdaSearch (Rolf et al. 2020), for still fields.

    Sweep a fixed raster, and dwell twice as long each time on cells that may still be the best.
    A cell is ruled out once its upper bound is below the lower bounds of as many leaders as there
    are UAVs. Neighbouring cells of a smooth plume never part, so leaders are `separation` apart,
    and the search ends when all that is left lies around them. Each UAV then takes one.
    """
    footprint = max(uav.sensor.radius, uav.grid.cell / 2)
    for sweep in count():
        for waypoint in _raster(uav, footprint)[:: -1 if sweep % 2 else 1]:
            uav.intend(Mode.EXPLORE, waypoint)
            dwelt = 0
            while dwelt < 2**sweep:
                yield from uav.fly(waypoint)
                leaders, open_cells = _standings(uav)
                if cdist(open_cells, leaders).min(axis=1).max() < uav.settings.separation:
                    yield from _stay(uav, leaders)
                if uav.has_reached(waypoint, footprint / 4):
                    is_open = cdist(open_cells, [waypoint]).min() <= footprint
                    # Where nothing is ruled out there is nothing to prefer, so no reason to dwell.
                    prefer = is_open and len(open_cells) < len(uav.grid.centres)
                    dwelt += 1 if prefer else 2**sweep


def _raster(uav: Uav, footprint: float) -> Array:
    """Stops whose footprints cover this UAV's strip, lane by lane."""
    strip, side = uav.grid.width / uav.flight.fleet.size, max(sqrt(2) * footprint, uav.grid.cell)
    lanes, stops = ceil(strip / side), ceil(uav.grid.height / side)
    north = (np.arange(stops) + 0.5) / stops * uav.grid.height
    east = strip * (uav.id + (np.arange(lanes) + 0.5) / lanes)
    return np.column_stack([east.repeat(stops), np.resize([*north, *north[::-1]], lanes * stops)])


def _standings(uav: Uav) -> tuple[Array, Array]:
    """The leaders, and the cells that are not ruled out."""
    margin, cells = uav.settings.beta * uav.belief.std, uav.grid.centres
    lower, leaders, bar = uav.belief.mean - margin, [], np.inf
    for _ in range(uav.flight.fleet.size):
        leaders.append(cells[lower.argmax()])
        bar = lower.max()
        lower = np.where(uav.grid.distance(leaders[-1]) < uav.settings.separation, -np.inf, lower)
    return np.array(leaders), cells[uav.belief.mean + margin >= bar]


def _stay(uav: Uav, leaders: Array) -> Program[None]:
    _, share = scipy.optimize.linear_sum_assignment(cdist(uav.flight.launch_points, leaders))
    uav.intend(Mode.HOLD, leaders[share[uav.id]])
    while True:
        yield from uav.fly(uav.goal)
        near = uav.grid.distance(uav.goal) <= max(uav.settings.separation / 2, uav.grid.cell)
        sure = uav.belief.mean - uav.settings.beta * uav.belief.std
        uav.intend(Mode.HOLD, uav.grid.centres[np.where(near, sure, -np.inf).argmax()])
