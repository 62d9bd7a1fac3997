"""Rounds to an error of 1e-6: untuned `auto` against gradient tracking at its best step."""

from functools import partial
from itertools import islice, product

import numpy as np
import stacked
from measuring import FIRST_SEED, agreed, difference, print_table, rows_of, verdict
from scipy.optimize import root
from scipy.special import expit

from dist_opt_ros import run
from dist_opt_ros.core.network.topology import Network
from dist_opt_ros.core.settings import NetworkSettings

AGENTS, UNKNOWNS, ERROR, LIMIT = 50, 10, 1e-6, 50_000
FIRST_STEP = {"squared": 2**-12, "logistic": 2**-7}
SEEDS = range(FIRST_SEED, FIRST_SEED + 5)
SLOPES = {
    "squared": lambda prediction, target: prediction - target,
    "logistic": lambda prediction, label: -label * expit(-label * prediction),
}


def gradients(features, target, loss, x):
    slopes = SLOPES[loss]((features @ x[:, :, None])[:, :, 0], target)
    return (slopes[:, None] @ features)[:, 0]


def rounds_to_error(estimates, answer, limit):
    """An observer stops the method, so it pays for no stop test."""
    for rounds, x in enumerate(islice(estimates, limit)):
        if (error := difference(x, answer)) <= ERROR:
            return rounds
        if not error < 1e6:
            break
    return limit


def at_the_best_step(method, answer, step):
    """The fewest rounds, by a search from `step` that ends with steps 4 % apart."""
    best = rounds_to_error(method(step), answer, LIMIT)
    assert best < LIMIT, "the search must start from a step that converges"
    for factor in 2 ** np.array(
        [1, -1, 1 / 2, -1 / 2, 1 / 4, -1 / 4, 1 / 8, -1 / 8, 1 / 16, -1 / 16]
    ):
        while (rounds := rounds_to_error(method(factor * step), answer, best)) < best:
            best, step = rounds, factor * step
    return best


def contest(loss, graph, seed):
    scenario = {
        "seed": seed,
        "fleet": {"size": AGENTS},
        "network": {"graph": graph, "discover": True},
        "problem": {"loss": loss, "unknowns": UNKNOWNS},
        "method": {"tolerance": ERROR},
    }
    gradient_at, start = partial(gradients, *rows_of(scenario), loss), np.zeros((AGENTS, UNKNOWNS))
    answer = root(lambda x: gradient_at(start + x).sum(axis=0), start[0], tol=1e-12).x
    result = run(scenario)
    agreed("auto", result.x, answer, ERROR)
    network = Network(NetworkSettings(graph=graph), AGENTS, seed)
    weights = network.links.matrix(network.weights)
    with np.errstate(all="ignore"):
        tracking = min(
            at_the_best_step(partial(form, weights, gradient_at, start), answer, FIRST_STEP[loss])
            for form in (stacked.aug_dgm, stacked.diging)
        )
    return result.summary["rounds"], tracking


def main():
    rows = []
    for loss, graph in product(SLOPES, ["ring", "grid", "geometric"]):
        ours, theirs = np.transpose([contest(loss, graph, seed) for seed in SEEDS])
        medians, worst = (
            [f"{np.median(rounds):,.0f}" for rounds in (ours, theirs)],
            max(ours / theirs),
        )
        rows.append(
            [loss, f"`{graph}`", *medians, f"{worst:.2f}", verdict("at most 0.5", worst <= 0.5)]
        )
    print_table(["Loss", "Graph", "`auto`", "Gradient tracking", "Worst ratio", "Target"], rows)


if __name__ == "__main__":
    main()
