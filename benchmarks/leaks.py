"""How well and how soon leaks are found, on seeds that nothing was tuned on."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from measuring import FIRST_SEED, print_table, verdict

from dist_opt_ros.core.drivers.events import run_peers
from dist_opt_ros.core.gases import ppm_as_mass
from dist_opt_ros.core.samples import Samples
from dist_opt_ros.core.totals import on_totals
from dist_opt_ros.missions.leaks.estimator import estimate
from dist_opt_ros.missions.leaks.evaluation import FOUND_WITHIN, matched
from dist_opt_ros.report.recorder import Recorder
from dist_opt_ros.scenario.loading import FleetFile
from dist_opt_ros.sim.host import simulate

LAWNMOWER = {"tracking.strategy": "survey"}
CASES = {
    "`ucb`": {},
    "`survey`": LAWNMOWER,
    "`ucb`, no leak": {"field.sources": 0},
    "`ucb` at 2 m": {"fleet.altitude": 2},
}
RACED = ["`ucb`", "`survey`"]
EVERY = 60
"""Seconds between two looks at what has been found so far."""


def survey(overrides, race, seed):
    """The true leaks, each with the listed one that stands for it; the false ones; the time."""
    overrides = {"field.sources": 1 + seed % 3, "seed": seed} | overrides
    recorder = Recorder(FleetFile("methane_survey", overrides).scenario)
    simulate(recorder)
    truth = recorder.series("true_sources")[1][-1, 0]
    listed = recorder.outcomes["optimization"][0].own["sources"][0]
    pairs = [
        (true, None if true["source"] is None else listed[true["source"]])
        for true in matched(truth, listed)
    ]
    false = len(listed) - sum(leak is not None for _, leak in pairs)
    return pairs, false, seconds_to_find(recorder, truth) if race else None


def seconds_to_find(recorder, truth):
    """When the logs so far first place every leak. Infinite if they never do."""
    scenario, samples = recorder.scenario, recorder.series("sample")[1]
    network = scenario.topology

    def program(agents, log):
        fit = partial(estimate, log, scenario.leaks, scenario.sensor, agents)
        return on_totals(agents, [], fit, scenario.method.max_rounds)

    for seconds in range(2 * EVERY, len(samples) + 1, EVERY):
        logs = [
            Samples.of_flight(own, ppm_as_mass(scenario.leaks))
            for own in samples[:seconds].swapaxes(0, 1)
        ]
        programs = [program(network.only(i), log) for i, log in enumerate(logs)]
        peers = run_peers(programs, network, lambda *_: None)
        if all(map(is_found, matched(truth, peers[0].result.own["sources"][0]))):
            return seconds
    return np.inf


def is_found(true):
    return true["distance"] is not None and true["distance"] <= FOUND_WITHIN


def accuracy(results):
    pairs = [pair for own, _, _ in results for pair in own]
    false = f"{sum(count > 0 for _, count, _ in results)} of {len(results)}"
    if not pairs:
        return ["", "", "", "", false]
    errors, held, circled = np.transpose(
        [
            [
                abs(leak["rate_kg_h"] / true["rate_kg_h"] - 1),
                leak["rate_kg_h_90"][0] <= true["rate_kg_h"] <= leak["rate_kg_h_90"][1],
                true["distance"] <= leak["radius_90"],
            ]
            for true, leak in pairs
            if leak
        ]
    )
    found = sum(is_found(true) for true, _ in pairs)
    shares = [f"{100 * x:.0f} %" for x in (np.median(errors), held.mean(), circled.mean())]
    return [f"{found} of {len(pairs)}, {100 * found / len(pairs):.1f} %", *shares, false]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100)
    seeds = range(FIRST_SEED, FIRST_SEED + parser.parse_args().seeds)
    with ProcessPoolExecutor() as pool:
        results = {
            name: list(pool.map(partial(survey, overrides, name in RACED), seeds))
            for name, overrides in CASES.items()
        }
    header = ["Case", "Within 5 m", "Rate error, median", "Rate in its interval"]
    header += ["Place in its circle", "Runs with a false leak"]
    print_table(header, [[name, *accuracy(own)] for name, own in results.items()])

    ours, theirs = times = np.array([[seconds for *_, seconds in results[n]] for n in RACED])
    medians, means = np.median(times, axis=1), np.minimum(times, 600).mean(axis=1)
    rows = [
        [name, f"{own[0]:.0f}", f"{own[1]:.0f}", f"{own[0] / own[1]:.2f}", target]
        for name, own in {"Median, s": medians, "Mean, s, with 600 for never": means}.items()
        for target in [verdict("at most 0.7", own[0] <= 0.7 * own[1])]
    ]
    rows.append(["Never, runs", np.isinf(ours).sum(), np.isinf(theirs).sum(), "", ""])
    print_table(["Until every leak is within 5 m", *RACED, "Ratio", "Target"], rows)


if __name__ == "__main__":
    main()
