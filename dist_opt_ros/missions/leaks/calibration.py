"""The sensors' gains, from the background that all of them breathe."""

from dataclasses import replace

import numpy as np

from dist_opt_ros.core import Agents, Array, Outcome, Program, Samples, Trace
from dist_opt_ros.core.totals import gather, total
from dist_opt_ros.flight.settings import SensorSettings
from .baseline import clean_level, noise_below, without_lag

WINDOWS = 20


def calibrate(
    log: Samples, sensor: SensorSettings, reference: int | None, seconds: float, agents: Agents
) -> Program[Outcome]:
    """Regress the own clean-air level on the fleet's: level = gain · mean + offset.

    That gives gains relative to each other. The scale is anchored by UAV `reference`, or else by
    taking the mean gain as 1. Where the background stood still, the data sheet's spreads of gain
    and offset divide the difference in level between the two.
    """
    assert log.times is not None
    has_log = len(log.times) > 0
    logs, start = yield from total(has_log, log.times[0] if has_log else 0)
    length = seconds / WINDOWS
    levels = _levels(log, sensor.lag, start / max(logs, 1) + length * np.arange(WINDOWS + 1))
    sums, counts = yield from total(np.nan_to_num(levels), np.isfinite(levels))
    shared = (counts > max(logs, 1) - 0.5) & has_log
    spreads = np.maximum([sensor.gain_spread, sensor.offset_spread], 1e-6)
    gain, offset, error = _regress(sums[shared] / counts[shared], levels[shared], spreads)

    fleet = yield from gather(agents, np.array([has_log, np.log(gain), error]))
    present, notes = fleet[:, 0] > 0.5, []
    if reference is not None and present[reference]:
        anchor, scale_error = fleet[reference, 1], np.sqrt(2) * fleet[present, 2].mean()
    else:
        anchor = fleet[present, 1].mean() if present.any() else 0.0
        scale_error = sensor.gain_spread / np.sqrt(max(present.sum(), 1))
        if reference is not None:
            notes.append("The reference UAV is lost, so the mean gain is taken as 1.")
    gain /= np.exp(anchor)
    yield Trace("gain", 0, np.array([[gain, scale_error]]))
    common = {"method": "calibration", "scale_error": float(scale_error)}
    own = {"gain": [float(gain)], "gain_error": [error], "offset": [offset]}
    return Outcome("finished", common, own, notes)


def in_mission_time(log: Samples, last_scan: float) -> Samples:
    """With seconds since the mission began, as the UAVs' clocks may differ by any amount.

    All UAVs end it together, so a log that is shorter than up to `last_scan` has begun late.
    """
    assert log.times is not None
    if not len(log.times):
        return log
    start = round(float(min(log.times[0], log.times[-1] - last_scan)), 6)
    return replace(log, times=log.times - start)


def _levels(log: Samples, lag: float | None, edges: Array) -> Array:
    """NaN for a window that was mostly in a plume."""
    assert log.times is not None
    levels = np.full(WINDOWS, np.nan)
    if len(log.times) < 10:
        return levels
    readings = without_lag(log.readings, log.times, lag)[0] if lag else log.readings
    changes = np.diff(readings)
    noise = noise_below(changes[np.abs(changes).argsort()[: len(readings) // 2]])
    for number, window in enumerate(np.split(readings, np.searchsorted(log.times, edges))[1:-1]):
        if len(window) >= 8:
            clean = window[np.abs(window - clean_level(window)) <= 5 * noise]
            levels[number] = clean.mean() if len(clean) > len(window) / 3 else np.nan
    return levels


def _regress(means: Array, levels: Array, spreads: Array) -> tuple[float, float, float]:
    """The gain, the offset, and the gain's standard error."""
    if len(means) < 4:
        return 1.0, 0.0, float(spreads[0])
    design, differences = np.column_stack([means, np.ones(len(means))]), levels - means
    scatter = np.full(len(means), differences.var() + 1e-12)
    for _ in range(10):  # Student's weights, as a window may hold a plume's faint edge
        weighted = design.T / scatter
        covariance = np.linalg.inv(weighted @ design + np.diag(spreads**-2))
        slope, offset = estimate = covariance @ weighted @ differences
        squares = (differences - design @ estimate) ** 2
        scatter = (4 * np.average(squares, weights=1 / scatter) + squares) / 4 + 1e-12
    return max(1 + float(slope), 0.1), float(offset), float(np.sqrt(covariance[0, 0]))
