"""The report's figures of a fusion, each after its caption."""

import numpy as np

from dist_opt_ros.core.arrays import Array
from dist_opt_ros.core.evaluation import Plot, Run
from dist_opt_ros.missions.plotting import blank_figure, literal, new_figure, uav_colour

MAX_SAMPLES_SHOWN = 2500


def signals(run: Run, method: str) -> Plot:
    figures, names = run.summary["tasks"]["fusion"], _names(run)
    uav = figures["seen_by"]
    arrays = {name: array[..., :MAX_SAMPLES_SHOWN] for name, array in run.arrays.items()}
    figure = blank_figure(5.6)
    top, bottom = figure.subplots(2, sharex=True, gridspec_kw={"height_ratios": [3, 2]})
    readings = arrays["readings"]
    for row, own in enumerate(readings):
        own = own - _mean(own)
        scaled = 0.45 * own / (np.fmax.reduce(np.abs(own)) or 1)
        top.plot(scaled - row, color=uav_colour(row), lw=0.6)
    top.set_yticks(-np.arange(len(readings)), names[: len(readings)])
    top.set_title("Readings, each scaled to its own range", fontsize="medium")

    fused, mean = arrays["fused"][int(uav.removeprefix("uav"))], arrays["plain_mean"]
    if method == "max_snr":  # its result has no offset
        mean = mean - _mean(mean)
    bottom.plot(mean, color="silver", lw=0.8, label="plain mean")
    bottom.plot(fused, color="C0", lw=0.8, label=f"fused ({figures.get('method', method)})")
    if "signal" in arrays:
        signal = arrays["signal"]
        bottom.plot(signal - _mean(signal) + _mean(fused), "k--", lw=0.7, label="true signal")
    total = run.arrays["fused"].shape[1]
    part = f" (the first {MAX_SAMPLES_SHOWN:,} of {total:,})" if total > MAX_SAMPLES_SHOWN else ""
    bottom.set_xlabel(f"sample{part}")
    bottom.legend(ncol=3, fontsize="small", loc="lower center", bbox_to_anchor=(0.5, 1))
    return f"The sensors, and what {uav} makes of them.", figure


def weights(run: Run) -> Plot:
    names, (figure, (axes,)) = _names(run), new_figure(1, height=2.6)
    axes.bar(range(len(names)), np.array(run.summary["weights"], dtype=float))
    if len(names) <= 30:
        axes.set_xticks(range(len(names)), names, rotation=45 if len(names) > 12 else 0)
    axes.set(xlabel="sensor", ylabel="weight")
    return "The weights in the last window. An inverted sensor's is negative.", figure


def _names(run: Run) -> list[str]:
    return [literal(agent.get("sensor", agent["name"])) for agent in run.summary["agents"]]


def _mean(values: Array) -> float:
    read = values[np.isfinite(values)]
    return float(read.mean()) if read.size else 0.0
