"""A fusion's results, beside the plain mean and, for a simulated signal, the truth."""

from typing import Any

import numpy as np

from dist_opt_ros.core import Array, Messages, Recording, uav_name
from dist_opt_ros.core.evaluation import BagEntries, Evaluator, Plots, Run, Score, Section, Summary
from dist_opt_ros.core.wording import formatted, status_after
from dist_opt_ros.missions.plotting import blank_figure, literal, new_figure, uav_colour
from dist_opt_ros.world.ecg import EcgSignal
from .task import FusionTask

MAX_SAMPLES_SHOWN = 2500


class FusionEvaluator(Evaluator):
    task: FusionTask

    def world(self) -> EcgSignal | None:
        """In flight, the readings are those of the scans."""
        if not self.task.stream or self.task.scans:
            return None
        return EcgSignal(self.task.signal, self.task.fleet.size, self.task.seed)

    def score(self, recording: Recording) -> Score:
        stream, size = self.task.stream, recording.size
        table = None if self.task.inputs() else self.task.table
        score = Score(header=["sample", "time", "fused", "plain_mean"])
        if table:
            score.own, score.notes = {"sensor": list(table.names)}, table.notes
        fused, readings = recording.samples("fused"), recording.samples("readings")
        starts, weights = recording.series("weight")
        present = recording.present("fusion")
        if not fused.size or not readings.size or weights.shape[1] <= present[-1]:
            return score
        weights = np.pad(weights, [(0, 0), (0, size - weights.shape[1])], constant_values=np.nan)
        seen_by = min(recording.witness, len(fused) - 1)
        score.figures["seen_by"] = uav_name(seen_by)

        samples = min(fused.shape[1], readings.shape[1])
        fused, readings = fused[:, :samples], readings[:, :samples]
        read = np.isfinite(readings)
        mean = np.sum(readings, axis=0, where=read) / read.sum(axis=0)
        if self.task.field:  # each UAV numbers its results from its own start
            mean = fused[seen_by]
        whole, last = weights[np.isfinite(weights[:, present]).all(axis=1)], np.full(size, np.nan)
        last[present] = (whole if len(whole) else weights)[-1, present]
        score.summary = {"weights": last.tolist()}
        score.own["weight"] = score.summary["weights"]
        score.arrays = {
            "fused": fused,
            "readings": readings[: self.task.retention["fused"].agents],
            "plain_mean": mean,
            "window_starts": starts,
            "weights": weights,
        }
        if (truth := recording.samples("true_signal")).shape[1] >= samples:
            signal = score.arrays["signal"] = truth[0, :samples]
            score.figures["snr_db"] = {
                "fused": snr_db(fused[seen_by], signal),
                "plain_mean": snr_db(mean, signal),
                "best_sensor": np.fmax.reduce([snr_db(own, signal) for own in readings]),
            }
        period = stream.period if stream else np.nan
        times = table.times if table and table.times else period * np.arange(samples)
        score.history = zip(range(samples), times, fused[seen_by], mean, strict=False)
        return score

    def section(self, summary: Summary, figures: dict[str, Any]) -> Section:
        facts = [f"{figures.get('method', 'the method')} {status_after(figures, 'round')}"]
        if snr := figures.get("snr_db"):
            fused, mean = formatted(snr["fused"], ".1f"), formatted(snr["plain_mean"], ".1f")
            facts.append(f"SNR {fused} dB against {mean} dB for the plain mean")
        rows = [
            [a.get("sensor", a["name"]), formatted(a["weight"], ".5g"), a.get("condition", "")]
            for a in summary["agents"]
            if "weight" in a
        ]
        return Section(facts, ["sensor", "weight", "condition"], rows)

    def plots(self, run: Run) -> Plots:
        if "fused" in run.arrays:
            yield from _plot_signals(run, self.task.fusion.method)
            if self.task.fusion.method == "max_snr":
                yield from _plot_weights(run)

    def bag(self, run: Run, messages: Messages) -> BagEntries:
        starts = run.arrays.get("window_starts", np.zeros(0, int)).tolist()
        period = self.task.scans.period if self.task.scans else 1 / self.task.signal.rate
        for start, stop in zip(starts, [*starts[1:], None], strict=False):
            for agent, values in enumerate(run.arrays["fused"][:, start:stop]):
                if not np.isnan(values).all():
                    times = (start + np.arange(len(values))) * (period if self.task.stream else 1)
                    topic = f"/{uav_name(agent)}/fused"
                    yield start * period, topic, messages.samples(times, values)


def snr_db(estimate: Array, signal: Array) -> float:
    """The power of the signal in `estimate` over that of the rest, whatever its gain and offset."""
    if not (known := np.isfinite(estimate)).any():
        return np.nan
    signal, estimate = (values[known] - values[known].mean() for values in (signal, estimate))
    part = signal * (estimate @ signal) / (signal @ signal)
    return float(10 * np.log10(np.sum(part**2) / np.sum((estimate - part) ** 2)))


def _plot_signals(run: Run, method: str) -> Plots:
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
    yield f"The sensors, and what {uav} makes of them.", figure


def _plot_weights(run: Run) -> Plots:
    names, (figure, (axes,)) = _names(run), new_figure(1, height=2.6)
    axes.bar(range(len(names)), np.array(run.summary["weights"], dtype=float))
    if len(names) <= 30:
        axes.set_xticks(range(len(names)), names, rotation=45 if len(names) > 12 else 0)
    axes.set(xlabel="sensor", ylabel="weight")
    yield "The weights in the last window. An inverted sensor's is negative.", figure


def _names(run: Run) -> list[str]:
    return [literal(agent.get("sensor", agent["name"])) for agent in run.summary["agents"]]


def _mean(values: Array) -> float:
    read = values[np.isfinite(values)]
    return float(read.mean()) if read.size else 0.0
