"""The lawnmower baseline: fly lanes, then hover on the best peaks."""

from itertools import count
from math import ceil

import numpy as np

from dist_opt_ros.core.arrays import Array
from dist_opt_ros.core.requests import Program
from dist_opt_ros.missions.tracking import claims
from dist_opt_ros.missions.tracking.uav import Mode, Uav


def lawnmower(uav: Uav) -> Program[None]:
    """A UAV for which no peak is left sweeps again, between the old lanes, until one turns up."""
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
