"""The report's figure of a method's progress."""

import numpy as np

from dist_opt_ros.core.evaluation import Plot, Run
from dist_opt_ros.missions.plotting import drawable, legend_beside, literal, new_figure

MAX_UNKNOWNS_SHOWN = 8


def convergence(run: Run, faults: list[float]) -> Plot:
    """The caption and the figure. `faults` are the rounds in which something broke or healed."""
    arrays, is_scored = run.arrays, "x_error" in run.arrays
    rounds, x = arrays["x_rounds"], drawable(arrays["x"])
    spread = np.linalg.norm(np.fmax.reduce(x, axis=1) - np.fmin.reduce(x, axis=1), axis=1)
    if is_scored:
        spread /= np.linalg.norm(arrays["x_central"][-1]) or 1.0
        largest = np.fmax.reduce(arrays["x_error"], axis=1)
        errors = {"largest error": largest, "spread of the UAVs": spread}
    else:
        to_go = np.fmax.reduce(np.linalg.norm(x - x[-1], axis=2), axis=1)
        errors = {"spread of the UAVs": spread, "distance from the last x": to_go}

    figure, (left, right) = new_figure(2)
    marker = "o" if len(rounds) < 30 else ""
    for label, values in errors.items():
        left.plot(rounds, drawable(np.maximum(values, 1e-16)), marker=marker, ms=4, label=label)
    for number, round_ in enumerate(faults):
        left.axvline(
            round_, color="grey", ls=":", lw=1, label=None if number else "fault or repair"
        )
    left.set_yscale("log")
    left.set(xlabel="round", ylabel="relative" if is_scored else "absolute")
    left.legend()

    for i, name in enumerate(run.summary["unknowns"][:MAX_UNKNOWNS_SHOWN]):
        lines = right.plot(rounds, x[:, :, i], color=f"C{i}", lw=1, marker=marker, ms=3)
        lines[0].set_label(literal(name))
        if is_scored:
            right.plot(rounds, arrays["x_central"][:, i], color=f"C{i}", ls=":", lw=1)
    right.set(xlabel="round", ylabel="x")
    legend_beside(right)
    caption = "Convergence, and each UAV's own x."
    if is_scored:
        caption += " Dotted lines are the central answer."
    if x.shape[1] < len(run.summary["agents"]):
        caption += f" The first {x.shape[1]} UAVs are shown."
    return caption, figure
