"""Fusion in lockstep: read a window of samples, fuse it, and repeat."""

import numpy as np

from dist_opt_ros.core import Agents, Array, Outcome, Program, Trace, random_stream
from dist_opt_ros.core.arrays import varies
from dist_opt_ros.core.requests import Budget, OutOfRoundsError
from dist_opt_ros.core.streams import Read
from .averaging import DynamicAverage, plain_average
from .max_snr import max_snr
from .settings import FusionSettings


def fuse_window(
    settings: FusionSettings, readings: Array, agents: Agents, seed: int
) -> Program[tuple[Array, Array]]:
    """The fused samples and the weights, by a method that takes each window on its own."""
    if settings.method == "average":
        return plain_average(readings, agents)
    guess = random_stream(seed, "fusion").standard_normal(readings.shape[1:])
    return max_snr(readings, agents, settings.iteration, guess)


def fuse(settings: FusionSettings, agents: Agents, reads: list[Read]) -> Program[Outcome]:
    dynamic_average = DynamicAverage()
    rounds = unfinished = 0
    for read in reads:
        readings: Array = yield read
        budget = Budget(settings.max_rounds)
        if settings.method == "dynamic_average":
            budget.limit = readings.shape[1]
            method = dynamic_average(readings, agents)
        else:
            method = fuse_window(settings, readings, agents, agents.network.seed)
        try:
            fused, weights = yield from budget.spend(method)
        except OutOfRoundsError:
            unfinished += 1
            fused, weights = np.full_like(readings, np.nan), np.full(len(readings), np.nan)
        rounds += budget.rounds
        yield Trace("weight", read.start, weights)
        yield Trace("readings", read.start, readings)
        yield Trace("fused", read.start, fused)

    common = {"method": settings.method, "rounds": rounds, "windows": len(reads)}
    own = {"weight": weights.tolist(), "condition": conditions(readings, weights)}
    if unfinished:
        note = (
            f"{unfinished} of {len(reads)} windows used all {settings.max_rounds} rounds and have "
            "no result. Raise fusion.max_rounds."
        )
        return Outcome("not_converged", common, own, [note])
    return Outcome("finished" if settings.method == "dynamic_average" else "converged", common, own)


def conditions(readings: Array, weights: Array) -> list[str]:
    dead = ~np.isfinite(readings).any(axis=1)
    constant = ~varies(readings) & (readings.shape[1] > 1)
    return np.select([dead, constant, weights < 0], ["dead", "constant", "inverted"], "ok").tolist()
