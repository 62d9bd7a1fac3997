"""Gradient tracking on a ring of processes: ROS nodes, a bare rclpy ring, and DISROPT over MPI."""

import json
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import stacked
from bare_ring import WEIGHT, start_of
from measuring import (
    FIRST_SEED,
    HERE,
    agreed,
    call_peer,
    normal_equations,
    print_table,
    rows_of,
    verdict,
)

from dist_opt_ros.ros.processes.isolation import isolated
from dist_opt_ros.runner import Job
from dist_opt_ros.scenario.loading import FleetFile

STEP, WARM_UP, ROUNDS, REPEATS = 1e-5, 500, 1500, 3
"""No run converges, or lasts until the stop test takes gradients of its own."""
PEER_ITERATIONS = 150


def scenario_of(size):
    method = {"name": "aug_dgm", "step": STEP, "max_rounds": WARM_UP + ROUNDS}
    problem = {"unknowns": 10}
    return {"seed": FIRST_SEED, "fleet": {"size": size}, "problem": problem, "method": method}


def ours(size, problem):
    """Rounds and iterations a second, by the times at which the monitor hears of them."""
    heard = {}
    result = Job(FleetFile(scenario_of(size)), "ros").run(
        None, lambda task, round_, total: heard.setdefault(round_, time.monotonic())
    )
    rounds, gradients = result.arrays["x_rounds"], result.arrays["x_gradients"]
    agreed(
        "ours", result.x, stacked.on_a_ring(stacked.aug_dgm, *problem, STEP, int(gradients[-1]) - 1)
    )
    first, last = min(round_ for round_ in heard if round_ >= WARM_UP), max(heard)
    iterations = np.diff(np.interp([first, last], rounds, gradients))[0]
    return np.array([last - first, iterations]) / (heard[last] - heard[first])


def bare(size):
    with isolated(), ExitStack() as stack:
        nodes = []
        for number in range(size):
            command = [sys.executable, HERE / "bare_ring.py", number, size, WARM_UP, ROUNDS]
            # In a session of its own, as our nodes are, which counts for Linux's scheduler.
            options = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
            nodes.append(subprocess.Popen([*map(str, command)], start_new_session=True, **options))
            stack.enter_context(nodes[-1])
            stack.callback(nodes[-1].terminate)
        seconds, x = zip(*(json.loads(node.stdout.readline()) for node in nodes), strict=True)
    weights = np.eye(size) + 3 * WEIGHT * (stacked.ring_weights(size).toarray() - np.eye(size))
    starts = [start_of(number) for number in range(size)]
    agreed("The bare ring", x, np.linalg.matrix_power(weights, WARM_UP + ROUNDS) @ starts)
    return ROUNDS / max(seconds)


def disropt(size, problem):
    with TemporaryDirectory() as folder:
        given, found = Path(folder, "problem.npz"), Path(folder, "result.npz")
        hessians, offsets = problem
        np.savez(given, hessians=hessians, offsets=offsets, step=STEP, iterations=PEER_ITERATIONS)
        call_peer("with_disropt.py", given, found, processes=size)
        with np.load(found) as peer:
            expected = stacked.on_a_ring(stacked.diging, *problem, STEP, PEER_ITERATIONS)
            agreed("DISROPT", peer["x"], expected)
            return PEER_ITERATIONS / float(peer["seconds"])


def main():
    rows = []
    for size in (4, 8):
        problem = normal_equations(*rows_of(scenario_of(size)))
        trials = [
            [*ours(size, problem), bare(size), disropt(size, problem)] for _ in range(REPEATS)
        ]
        rounds, iterations, of_bare, of_peer = np.transpose(trials)
        for name, unit, own, theirs, due in [
            ("Bare rclpy ring", "rounds/s", rounds, of_bare, 0.7),
            ("DISROPT", "iterations/s", iterations, of_peer, 3),
        ]:
            ratio, rates = np.median(own / theirs), [f"{np.median(r):,.0f}" for r in (theirs, own)]
            target = verdict(f"at least {due}", ratio >= due)
            rows.append([size, name, unit, *rates, f"{ratio:.2f}", target])
    print_table(["Processes", "Beside", "Unit", "Theirs", "Ours", "Ratio", "Target"], rows)


if __name__ == "__main__":
    main()
