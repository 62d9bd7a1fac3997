"""Whether fences and separation hold, judged from the true tracks, on seeds not tuned on."""

import argparse
from functools import partial
from math import ceil
from unittest.mock import patch

import numpy as np
from matplotlib.path import Path

from dist_opt_ros import run
from dist_opt_ros.scenario.loading import FleetFile
from dist_opt_ros.world.fleet import Fleet
from dist_opt_ros.world.weather import Weather

FIRST_SEED = 1000
FENCE = [[-1, -1], [51, -1], [51, 35], [40, 35], [35, 51], [-1, 51]]
ZONES = [[[10, 20], [20, 20], [20, 28], [10, 28]], [[30, 12], [38, 15], [31, 21]]]
SITE = {"fleet.size": 10, "network.loss": 0.3, "safety.fence": FENCE, "safety.no_fly": ZONES}


def tracked(fly):
    """What `fly` returns, and every vehicle's place at every tick."""
    track, tick = [], Fleet.tick

    def noting(fleet, wishes):
        tick(fleet, wishes)
        track.append([body.position for body in fleet.bodies])

    with patch.object(Fleet, "tick", noting):
        return fly(), np.array(track)


def closest_pair(track):
    """Between ticks too, where vehicles fly straight."""
    one, other = np.triu_indices(track.shape[1], 1)
    gaps = track[:, one] - track[:, other]
    change = np.diff(gaps, axis=0)
    share = -(gaps[:-1] * change.conj()).real / np.maximum(abs(change) ** 2, 1e-18)
    return abs(gaps[:-1] + np.clip(share, 0, 1) * change).min(initial=np.inf)


def breaches(track, fence=FENCE, zones=ZONES):
    between = track[:-1] + np.linspace(0, 1, 5)[:, None, None] * np.diff(track, axis=0)
    points = np.column_stack([between.real.ravel(), between.imag.ravel()])
    outside = ~Path(fence).contains_points(points)
    return int(outside.sum() + sum(Path(zone).contains_points(points).sum() for zone in zones))


def mission(keys, seed, seconds=None):
    short = {"tracking.steps": seconds + 1} if seconds else {}
    return run("methane_tracking", set={"problem": None, "fusion": None} | short | keys, seed=seed)


def fleet_of(scenario, period):
    return Fleet(scenario.flight, period, Weather(scenario.weather, scenario.seed))


def reckless(keys, seed, seconds):
    """Planners at full speed: all at one point, each at another UAV, or anywhere near the site."""
    scenario = FleetFile({"tracking": {}, "seed": seed}, keys).scenario
    fleet, random, size = fleet_of(scenario, 1.0), np.random.default_rng(seed), scenario.fleet.size
    for second in range(seconds):
        if second % 20 == 0:
            whim, goals = second // 20 % 3, random.uniform(-10, 60, (size, 2))
            prey = (np.arange(size) + random.integers(1, size, size)) % size
        at = fleet.positions
        fleet.fly(list(100 * ([goals[0], at[prey], goals][whim] - at)))


FAST = {"fleet.max_speed": 5}
LATE = {"network.burst": 5, "network.delay": 0.2, "network.jitter": 0.3}
# The planners, their keys, the seconds flown, and the share of the seeds that is run.
CASES = {
    "`ucb` mission, 1 m/s": (mission, {}, 120, 1),
    "Reckless planners, 1 m/s": (reckless, {}, 120, 1),
    "Reckless planners, 5 m/s": (reckless, FAST, 120, 1),
    "The same, in bursts of 5 and 0.2-0.5 s late": (reckless, FAST | LATE, 120, 1),
    "Reckless planners, 5 m/s, RotorPy": (reckless, FAST | {"vehicle": "rotorpy"}, 60, 0.05),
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
            _, track = tracked(partial(fly, SITE | keys, seed, seconds))
            flown = abs(np.diff(track, axis=0)).sum(axis=0).mean()
            rows.append([breaches(track) > 0, closest_pair(track), flown / seconds])
        breached, closest, speed = np.transpose(rows)
        print(
            f"| {name} | {len(rows)} | {breached.sum():.0f} | {(closest < 2).sum()} | "
            f"{closest.min():.2f} | {speed.mean():.2f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
