"""Time and memory of whole runs, from 1,000 to 100,000 agents. Each has a process of its own."""

from concurrent.futures import ProcessPoolExecutor
from itertools import product
from multiprocessing import get_context

import numpy as np
import stacked
from measuring import (
    FIRST_SEED,
    agreed,
    least_squares,
    normal_equations,
    peak_megabytes,
    print_table,
    rows_of,
    timed,
    verdict,
)

from dist_opt_ros import run
from dist_opt_ros.core.network.topology import Network
from dist_opt_ros.core.settings import NetworkSettings

SIZES = [1000, 10_000, 100_000]
CASES = [("aug_dgm", "ring"), *product(["auto"], ["ring", "grid", "geometric"])]
ITERATIONS = 200
LINEAR = 1.15
"""The highest exponent that counts as linear: caches alone add to it."""


def measure(method, graph, size, max_rounds):
    scenario = {
        "seed": FIRST_SEED,
        "fleet": {"size": size},
        "network": {"graph": graph},
        "problem": {"unknowns": 10},
        "method": {"name": method, "max_rounds": max_rounds},
    }
    before = peak_megabytes()
    seconds, result = timed(run, scenario)
    peak, task = peak_megabytes(), result.summary["tasks"]["optimization"]
    if method == "auto":
        expected = least_squares(*rows_of(scenario))
    else:
        assert task["gradients"] == 1 + ITERATIONS, task["gradients"]
        expected = whitened_aug_dgm(*normal_equations(*rows_of(scenario)), task["step"])
    return task["rounds"], agreed(method, result.x, expected), seconds, peak, peak - before


def whitened_aug_dgm(hessians, offsets, step):
    """A tuned method works in variables in which the mean Hessian is I."""
    basis = np.linalg.inv(np.linalg.cholesky(hessians.mean(axis=0))).T
    problem = basis.T @ hessians @ basis, offsets @ basis
    return stacked.on_a_ring(stacked.aug_dgm, *problem, step, ITERATIONS) @ basis.T


def alone(method, graph, size):
    network = Network(NetworkSettings(graph=graph), size, FIRST_SEED)
    # An average and three maxima come before AugDGM's second iteration.
    set_up = 2 * network.tree.reach + 3 * network.diameter
    max_rounds = 10**7 if method == "auto" else set_up + ITERATIONS
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        figures = pool.submit(measure, method, graph, size, max_rounds).result()
    return len(network.links.edges), *figures


def typical(method, graph, size):
    """A short run is at the mercy of the machine, so it is the middle one of three by time."""
    runs = [alone(method, graph, size) for _ in range(3 if size == SIZES[-2] else 1)]
    return sorted(runs, key=lambda figures: figures[3])[len(runs) // 2]


def main():
    rows = []
    for method, graph in CASES:
        runs = [typical(method, graph, size) for size in SIZES]
        for size, (links, rounds, off, seconds, peak, _) in zip(SIZES, runs, strict=True):
            counts = [f"{count:,}" for count in (size, links, rounds)]
            rows.append(
                [f"`{method}`, `{graph}`", *counts, off, f"{seconds:.2f}", f"{peak:.0f}", "", ""]
            )
        (links, _, _, seconds, _, grown), (more, _, _, longer, peak, larger) = runs[-2:]
        exponents = np.log([longer / seconds, larger / grown]) / np.log(more / links)
        holds = exponents.max() <= LINEAR and peak < 1000
        rows[-1][-2:] = "{:.2f}, {:.2f}".format(*exponents), verdict("linear, under 1 GB", holds)
    header = ["Run", "Agents", "Links", "Rounds", "Difference", "Seconds", "MB"]
    print_table([*header, "Exponents", "Target"], rows)


if __name__ == "__main__":
    main()
