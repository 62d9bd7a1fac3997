"""Whether fences and separation hold, judged from the true tracks, on seeds not tuned on."""

import argparse
from functools import partial
from math import ceil
from unittest.mock import patch

import numpy as np
from matplotlib.path import Path

from dist_opt_ros import run
from dist_opt_ros.flight.pilot import Pilot
from dist_opt_ros.scenario.loading import FleetFile
from dist_opt_ros.world.fleet import Fleet
from dist_opt_ros.world.weather import Weather

FIRST_SEED = 2000
FENCE = [[-1, -1], [51, -1], [51, 35], [40, 35], [35, 51], [-1, 51]]
ZONES = [[[10, 20], [20, 20], [20, 28], [10, 28]], [[30, 12], [38, 15], [31, 21]]]
SITE = {"fleet.size": 10, "network.loss": 0.3, "safety.fence": FENCE, "safety.no_fly": ZONES}
OBSTACLES = [
    {"name": "tank", "corners": [[24, 30], [31, 30], [31, 37], [24, 37]], "height": 6},
    {"name": "stack", "corners": [[30, 34], [33, 34], [33, 37], [30, 37]], "height": 30},
    {"name": "pipe", "corners": [[3, 8], [28, 8], [28, 8.5], [3, 8.5]], "height": 3},
    {"name": "shed", "corners": [[40, 20], [47, 20], [47, 30], [44, 26], [40, 30]], "height": 8},
]
FLOOR, CEILING = 1.5, 14


def tracked_in_3d(fly):
    """What `fly` returns, and every vehicle's place and height at every tick."""
    track, tick = [], Fleet.tick

    def noting(fleet, wishes):
        tick(fleet, wishes)
        track.append([(body.position, body.height) for body in fleet.bodies])

    with patch.object(Fleet, "tick", noting):
        result = fly()
    return result, np.array(track)[..., 0], np.array(track)[..., 1].real


def tracked(fly):
    return tracked_in_3d(fly)[:2]


def between_ticks(track, points=5):
    """Vehicles fly straight there."""
    return track[:-1] + np.linspace(0, 1, points)[:, None, None] * np.diff(track, axis=0)


def closest_pair(track, heights=None):
    """On the level. With `heights`, the larger of that and their difference."""
    one, other = np.triu_indices(track.shape[1], 1)
    gaps = track[:, one] - track[:, other]
    if heights is not None and np.ptp(heights):
        rises = heights[:, one] - heights[:, other]
        return np.maximum(abs(between_ticks(gaps, 21)), abs(between_ticks(rises, 21))).min()
    change = np.diff(gaps, axis=0)
    share = -(gaps[:-1] * change.conj()).real / np.maximum(abs(change) ** 2, 1e-18)
    return abs(gaps[:-1] + np.clip(share, 0, 1) * change).min(initial=np.inf)


def within(polygon, track):
    points = between_ticks(track, 9).ravel()
    return Path(polygon).contains_points(np.column_stack([points.real, points.imag]))


def breaches(track, fence=FENCE, zones=ZONES):
    return int((~within(fence, track)).sum() + sum(within(zone, track).sum() for zone in zones))


def strikes(track, heights, obstacles=OBSTACLES):
    """Of an obstacle, the floor or the ceiling. Also the times that it was above an obstacle."""
    up = between_ticks(heights, 9).ravel()
    hits, overflights = ((up < FLOOR) | (up > CEILING)).sum(), 0
    for obstacle in obstacles:
        is_over = within(obstacle["corners"], track)
        hits += (is_over & (up <= obstacle["height"])).sum()
        overflights += is_over.sum()
    return int(hits), int(overflights)


class OnItsOwnClock:
    """A pilot whose clock is off by up to 30 years, runs up to 2 % wrong, and once jumps 30 s."""

    def __init__(self, pilot, random):
        self._pilot, self.traffic = pilot, self
        self._offset = random.choice([-30, 30, 1e4, 1e9]) * random.uniform(0.5, 1)
        self._rate, self._jumps_at = random.uniform(0.98, 1.02), random.uniform(10, 100)

    def __getattr__(self, name):
        """These all take the time last."""
        if name == "phase":
            return self._pilot.phase
        method = getattr(self._pilot.traffic if name == "hear" else self._pilot, name)
        return lambda *arguments: method(*arguments[:-1], self._own(arguments[-1]))

    def begin_aloft(self, report):
        self._pilot.begin_aloft(self._restamped(report))

    def observe(self, report):
        self._pilot.observe(self._restamped(report))

    def _restamped(self, report):
        return report._replace(fix=report.fix._replace(time=self._own(report.fix.time)))

    def _own(self, time):
        return self._offset + self._rate * time + 30 * (time > self._jumps_at)


def mission(keys, seed, seconds=None):
    short = {"tracking.steps": seconds + 1} if seconds else {}
    return run("methane_tracking", set={"problem": None, "fusion": None} | short | keys, seed=seed)


def fleet_of(scenario, period):
    return Fleet(scenario.flight, period, Weather(scenario.weather, scenario.seed))


def reckless(keys, seed, seconds, climbs=False, is_skewed=False):
    """Planners at full speed: all at one point, each at another UAV, or anywhere near the site."""
    scenario = FleetFile({"tracking": {}, "seed": seed}, keys).scenario
    fleet, random, size = fleet_of(scenario, 1.0), np.random.default_rng(seed), scenario.fleet.size
    if is_skewed:
        fleet.pilots = [OnItsOwnClock(Pilot(scenario.flight, i, 0.2), random) for i in range(size)]
        for pilot, body in zip(fleet.pilots, fleet.bodies, strict=True):
            pilot.begin_aloft(body.report(0.0))
    for second in range(seconds):
        if second % 20 == 0:
            whim, goals = second // 20 % 3, random.uniform(-10, 60, (size, 2))
            prey = (np.arange(size) + random.integers(1, size, size)) % size
        at = fleet.positions
        wishes = 100 * ([goals[0], at[prey], goals][whim] - at)
        if climbs:  # to any height, or to that of its prey
            aims = np.random.default_rng([seed, second // 10]).uniform(-3, 20, size)
            heights = np.array([body.height for body in fleet.bodies])
            is_diving = whim == 1 and second % 20 >= 10
            wishes = np.column_stack([wishes, (heights[prey] if is_diving else aims) - heights])
        fleet.fly(list(wishes))


FAST = {"fleet.max_speed": 5}
LATE = {"network.burst": 5, "network.delay": 0.2, "network.jitter": 0.3}
SHORT = {"network.graph": "range", "network.range": 20}
BUILT_UP = {"site.obstacles": OBSTACLES, "safety.floor": FLOOR, "safety.ceiling": CEILING}
ROTORPY = {"vehicle": "rotorpy"}
climbing, skewed = partial(reckless, climbs=True), partial(reckless, is_skewed=True)
# The planners, their keys, the seconds flown, and the share of the seeds that is run.
CASES = {
    "`ucb` mission, 1 m/s": (mission, {}, 120, 1),
    "Reckless planners, 1 m/s": (reckless, {}, 120, 1),
    "Reckless planners, 5 m/s": (reckless, FAST, 120, 1),
    "5 m/s, late radio": (reckless, FAST | LATE, 120, 1),
    "5 m/s, late radio with a range of 20 m": (reckless, FAST | LATE | SHORT, 120, 0.5),
    "12 m/s, range of 20 m": (reckless, {"fleet.max_speed": 12} | SHORT, 120, 0.5),
    "5 m/s, skewed clocks": (skewed, FAST, 120, 0.5),
    "5 m/s, obstacles, climbing": (climbing, FAST | BUILT_UP, 120, 0.5),
    "5 m/s, obstacles, climbing, late radio": (climbing, FAST | BUILT_UP | LATE, 120, 0.5),
    "5 m/s, RotorPy": (reckless, FAST | ROTORPY, 60, 0.03),
    "5 m/s, obstacles, climbing, RotorPy": (climbing, FAST | BUILT_UP | ROTORPY, 60, 0.03),
    "`ucb` mission, safety off": (mission, {"safety.enabled": False}, 120, 0.1),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("--only", default="", help="run the cases whose names hold this")
    arguments = parser.parse_args()
    print("| Case | Runs | With a breach | With a pair under 2 m | Closest pair, m | Speed, m/s |")
    print("|---|---|---|---|---|---|")
    for name in (name for name in CASES if arguments.only in name):
        (fly, keys, seconds, share), rows = CASES[name], []
        for seed in range(FIRST_SEED, FIRST_SEED + ceil(share * arguments.seeds)):
            _, track, heights = tracked_in_3d(partial(fly, SITE | keys, seed, seconds))
            hits = breaches(track) + strikes(track, heights, keys.get("site.obstacles", ()))[0]
            flown = abs(np.diff(track, axis=0)).sum(axis=0).mean()
            rows.append([hits > 0, closest_pair(track, heights), flown / seconds])
        breached, closest, speed = np.transpose(rows)
        print(
            f"| {name} | {len(rows)} | {breached.sum():.0f} | {(closest < 2).sum()} | "
            f"{closest.min():.2f} | {speed.mean():.2f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
