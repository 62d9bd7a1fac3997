"""A fusion's results, beside the plain mean and, for a simulated signal, the truth."""

import numpy as np

from dist_opt_ros.core.arrays import Array
from dist_opt_ros.core.settings import uav_name
from dist_opt_ros.report.recorder import KEPT_AGENTS, Recorder
from dist_opt_ros.results.findings import Score


def findings(recorder: Recorder) -> Score:
    scenario = recorder.scenario
    table = None if scenario.fuses_live else recorder.inputs.sensors
    found = Score(header=["sample", "time", "fused", "plain_mean"])
    if table:
        found.own, found.notes = {"sensor": list(table.names)}, table.notes
    fused, readings = recorder.samples("fused"), recorder.samples("readings")
    starts, weights = recorder.series("weight")
    present = recorder.present("fusion")
    if not fused.size or not readings.size or weights.shape[1] <= present[-1]:
        return found
    weights = np.pad(
        weights, [(0, 0), (0, scenario.fleet.size - weights.shape[1])], constant_values=np.nan
    )
    seen_by = min(recorder.witness, len(fused) - 1)
    found.figures["seen_by"] = uav_name(seen_by)

    samples = min(fused.shape[1], readings.shape[1])
    fused, readings = fused[:, :samples], readings[:, :samples]
    read = np.isfinite(readings)
    mean = np.sum(readings, axis=0, where=read) / read.sum(axis=0)
    whole, last = (
        weights[np.isfinite(weights[:, present]).all(axis=1)],
        np.full(scenario.fleet.size, np.nan),
    )
    last[present] = (whole if len(whole) else weights)[-1, present]
    found.summary = {"weights": last.tolist()}
    found.own["weight"] = found.summary["weights"]
    found.arrays = {
        "fused": fused,
        "readings": readings[: KEPT_AGENTS["fused"]],
        "plain_mean": mean,
        "window_starts": starts,
        "weights": weights,
    }
    if (truth := recorder.samples("true_signal")).shape[1] >= samples:
        signal = found.arrays["signal"] = truth[0, :samples]
        found.figures["snr_db"] = {
            "fused": snr_db(fused[seen_by], signal),
            "plain_mean": snr_db(mean, signal),
            "best_sensor": np.fmax.reduce([snr_db(own, signal) for own in readings]),
        }
    period = scenario.live_period if scenario.fuses_live else np.nan
    times = table.times if table and table.times else period * np.arange(samples)
    found.history = zip(range(samples), times, fused[seen_by], mean, strict=False)
    return found


def snr_db(estimate: Array, signal: Array) -> float:
    """The power of the signal in `estimate` over that of the rest, whatever its gain and offset."""
    if not (known := np.isfinite(estimate)).any():
        return np.nan
    signal, estimate = (
        signal[known] - signal[known].mean(),
        estimate[known] - estimate[known].mean(),
    )
    part = signal * (estimate @ signal) / (signal @ signal)
    return float(10 * np.log10(np.sum(part**2) / np.sum((estimate - part) ** 2)))
