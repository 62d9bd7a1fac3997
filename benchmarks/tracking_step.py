"""What a step of `ucb` costs one UAV, on a small and a large map, beside a dense Kalman filter."""

import time
from unittest.mock import patch

import numpy as np
import psutil
from measuring import FIRST_SEED, agreed, peak_megabytes, print_table, timed, verdict
from scipy.linalg import cholesky, solve_triangular
from scipy.linalg.blas import dsyrk

from dist_opt_ros import run
from dist_opt_ros.missions.tracking.belief import KalmanBelief
from dist_opt_ros.missions.tracking.task import TrackingTask
from dist_opt_ros.runner import Job
from dist_opt_ros.scenario.loading import FleetFile

SEEDS = range(FIRST_SEED, FIRST_SEED + 3)
DENSE_STEPS = 40


def flight(side, seed):
    area = {"width": side, "height": side}
    return {"seed": seed, "area": area, "problem": None, "fusion": None}


def step_of_ucb(side, seed):
    """CPU seconds within a UAV's program: all but the world, the radio and the record."""
    spent, track = 0.0, TrackingTask.program

    def clocked(*arguments):
        nonlocal spent
        program, answer = track(*arguments), None
        while True:
            start = time.process_time()
            try:
                request = program.send(answer)
            except StopIteration as stop:
                return stop.value
            finally:
                spent += time.process_time() - start
            answer = yield request

    with patch.object(TrackingTask, "program", clocked):
        summary = run("methane_tracking", set=flight(side, seed)).summary
    return spent / summary["tasks"]["tracking"]["steps"] / len(summary["agents"])


def dense_filter(scenario, scans):
    """The mean after `scans`. H only picks cells, and P is updated in place, in one triangle."""
    settings, noise, size = (
        scenario.tracking,
        scenario.sensor.noise,
        len(scenario.area.grid.centres),
    )
    mean, covariance = np.zeros(size), np.zeros((size, size), order="F")
    diagonal = np.diag_indices(size)
    covariance[diagonal] = settings.prior_std**2
    for cells, readings in scans:
        covariance[diagonal] += (noise * settings.period / settings.memory) ** 2
        below = np.arange(size) > cells[:, None]
        hp = np.where(below, covariance[:, cells].T, covariance[cells])
        root = cholesky(hp[:, cells] + noise**2 * np.eye(len(cells)), lower=True)
        half_gain = solve_triangular(root, hp, lower=True, check_finite=False)
        mean += solve_triangular(root, readings - mean[cells], lower=True) @ half_gain
        covariance = dsyrk(-1, half_gain, 1, covariance, trans=1, lower=1, overwrite_c=1)
    return mean


def step_of_dense_filter(seed):
    """Its CPU seconds, and its difference from the package's filter for the same model."""
    scenario = FleetFile("methane_tracking", flight(50, seed)).scenario
    grid, random = scenario.area.grid, np.random.default_rng(seed)
    belief = KalmanBelief(scenario.tracking, grid, scenario.sensor.noise)
    scans = []
    for uavs in random.uniform(5, 45, (DENSE_STEPS, scenario.fleet.size, 1, 2)):
        points = (uavs + grid.disc(scenario.sensor.radius)).reshape(-1, 2)
        scans.append((grid.index(points), random.normal(size=len(points))))
        belief.update(points, scans[-1][1])
    seconds, mean = timed(dense_filter, scenario, scans)
    return seconds / DENSE_STEPS, agreed("The dense filter", mean, belief.mean)


def megabytes_of_a_node(side):
    """The peak of the largest `source_tracking_node` in a whole flight on ROS."""
    peaks = []

    def watch(task, done, total):
        if done >= 0.9 * total:
            nodes = (
                c for c in psutil.Process().children() if "source_tracking_node" in c.cmdline()
            )
            peaks.extend(peak_megabytes(node.pid) for node in nodes)

    assert Job(FleetFile("methane_tracking", flight(side, FIRST_SEED)), "ros").run(None, watch).ok
    return max(peaks)


def main():
    trials = [(step_of_ucb(50, s), step_of_ucb(500, s), *step_of_dense_filter(s)) for s in SEEDS]
    small, large, dense = np.mean([trial[:3] for trial in trials], axis=0)
    difference, megabytes = max((trial[3] for trial in trials), key=float), megabytes_of_a_node(500)
    rows = [
        ["`ucb`, 50 x 50", f"{1e3 * small:.2f}", "1", "", ""],
        [
            f"Dense Kalman filter, 50 x 50 (difference {difference})",
            *(f"{1e3 * dense:.2f}", f"{dense / small:.1f}", ""),
            verdict("at least 20", dense / small >= 20),
        ],
        [
            *("`ucb`, 500 x 500", f"{1e3 * large:.2f}", f"{large / small:.1f}", f"{megabytes:.0f}"),
            verdict("at most 20, under 300 MB", large / small <= 20 and megabytes < 300),
        ],
    ]
    print_table(["Step", "Milliseconds", "Over the first", "MB of a node", "Target"], rows)


if __name__ == "__main__":
    main()
