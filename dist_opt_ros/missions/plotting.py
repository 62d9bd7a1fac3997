"""The report's figures, drawn from a saved run alone."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy.spatial.distance import cdist

from dist_opt_ros.core.arrays import Array
from dist_opt_ros.core.grid import Grid
from dist_opt_ros.core.network.faults import fault_times
from dist_opt_ros.core.settings import uav_name
from dist_opt_ros.missions.tracking.regret import HELD_WITHIN
from dist_opt_ros.missions.tracking.uav import Mode
from dist_opt_ros.report.summary import Run
from dist_opt_ros.results.colours import FIELD_COLOURS, uav_colour
from dist_opt_ros.scenario.scenario import Scenario
from dist_opt_ros.world.field import concentration

MAX_LEGEND = 8
MAX_SAMPLES = 2500
MAX_UNKNOWNS = 8

Figures = Iterator[tuple[str, Figure]]
"""Each with its caption."""


def field_top(run: Run) -> float:
    """The concentration at the top of the colour scale."""
    truth = run.arrays.get("true_sources", np.zeros((1, 0, 3)))
    if truth.size:
        return float(truth[..., 2].max())
    return max(1.0, float(run.arrays["belief"][-1].max())) if "belief" in run.arrays else 1.0


def tracking(run: Run, scenario: Scenario) -> Figures:
    if "belief" in run.arrays:
        uav = run.summary["tasks"]["tracking"]["seen_by"]
        yield (
            f"The flights, and the field at the end as {uav} believes it.",
            _maps(run, scenario, uav),
        )
    if "regret" in run.arrays and run.arrays["true_sources"].size:
        caption = "Regret stops growing once each of the strongest sources has a UAV on it."
        yield caption, _scores(run, scenario)


def optimization(run: Run, scenario: Scenario) -> Figures:
    if not len(rounds := run.arrays.get("x_rounds", np.zeros(0))):
        return
    figure, (left, right) = new_figure(2)
    x = _drawable(run.arrays["x"])
    errors = {
        "spread of the UAVs": np.linalg.norm(
            np.fmax.reduce(x, axis=1) - np.fmin.reduce(x, axis=1), axis=1
        )
    }
    if "x_error" in run.arrays:
        errors["spread of the UAVs"] /= np.linalg.norm(run.arrays["x_central"][-1]) or 1.0
        errors = {"largest error": np.fmax.reduce(run.arrays["x_error"], axis=1)} | errors
    else:
        errors["distance from the last x"] = np.fmax.reduce(
            np.linalg.norm(x - x[-1], axis=2), axis=1
        )
    marker = "o" if len(rounds) < 30 else ""
    for label, values in errors.items():
        left.plot(rounds, _drawable(np.maximum(values, 1e-16)), marker=marker, ms=4, label=label)
    for number, time in enumerate(fault_times(scenario.network)):
        style = {
            "color": "grey",
            "ls": ":",
            "lw": 1,
            "label": None if number else "fault or repair",
        }
        left.axvline(time * scenario.rate("optimization"), **style)
    left.set_yscale("log")
    left.set(xlabel="round", ylabel="relative" if "x_error" in run.arrays else "absolute")
    left.legend()

    for i, name in enumerate(run.summary["unknowns"][:MAX_UNKNOWNS]):
        lines = right.plot(rounds, x[:, :, i], color=f"C{i}", lw=1, marker=marker, ms=3)
        lines[0].set_label(_literal(name))
        if "x_central" in run.arrays:
            right.plot(rounds, run.arrays["x_central"][:, i], color=f"C{i}", ls=":", lw=1)
    right.set(xlabel="round", ylabel="x")
    right.legend(fontsize="small", loc="center left", bbox_to_anchor=(1, 0.5))
    shown = f" The first {x.shape[1]} UAVs are shown." * (x.shape[1] < scenario.fleet.size)
    central = " Dotted lines are the central answer." * ("x_central" in run.arrays)
    yield f"Convergence, and each UAV's own x.{central}{shown}", figure


def fusion(run: Run, scenario: Scenario) -> Figures:
    if "fused" not in run.arrays:
        return
    names = [_literal(agent.get("sensor", agent["name"])) for agent in run.summary["agents"]]
    uav = run.summary["tasks"]["fusion"]["seen_by"]
    yield f"The sensors, and what {uav} makes of them.", _signals(run, scenario, names, uav)
    assert scenario.fusion
    if scenario.fusion.method == "max_snr":
        figure, (axes,) = new_figure(1, height=2.6)
        axes.bar(range(len(names)), np.array(run.summary["weights"], dtype=float))
        if len(names) <= 30:
            axes.set_xticks(range(len(names)), names, rotation=45 * (len(names) > 12))
        axes.set(xlabel="sensor", ylabel="weight")
        yield "The weights in the last window. An inverted sensor's is negative.", figure


def comparison(curves: dict[str, list[Array]], costs: list[str], error: str) -> Figure:
    """Each curve has an array per cost, and then its errors."""
    figure, panels = new_figure(len(costs), height=4)
    figure.set_figwidth(13)
    for column, (axes, cost) in enumerate(zip(panels, costs, strict=True)):
        for number, (label, curve) in enumerate(curves.items()):
            style = {"color": f"C{number}", "ls": ["-", "--", ":"][number // 10 % 3]}
            errors = _drawable(np.maximum(curve[-1], 1e-16))
            axes.plot(np.maximum(curve[column], 1), errors, label=_literal(label), **style)
        axes.set(xscale="log", yscale="log", xlabel=cost)
        axes.set_ylim(top=min(axes.get_ylim()[1], 1e3))
    panels[0].set_ylabel(error)
    if curves:
        panels[-1].legend(fontsize="small", loc="center left", bbox_to_anchor=(1, 0.5))
    return figure


def _maps(run: Run, scenario: Scenario, uav: str) -> Figure:
    arrays, area = run.arrays, scenario.area
    panels = [
        (f"{uav}'s belief", arrays["belief"][-1], arrays["belief_sources"][-1], "found source")
    ]
    if "true_sources" in arrays:
        fine = Grid(area.width, area.height, max(area.width, area.height) / 200)
        sources = arrays["true_sources"][-1]
        field = concentration(
            fine.centres, sources[:, :2], sources[:, 2], scenario.field.plume_width
        )
        panels.insert(0, ("True field", field.reshape(fine.shape), sources, "source"))

    height = np.clip(4.2 * area.height / area.width, 2, 6) + 1.2
    figure, all_axes = new_figure(len(panels), height=height)
    for axes, (title, field, sources, label) in zip(all_axes, panels, strict=True):
        extent = (0, area.width, 0, area.height)
        image = axes.imshow(
            field, FIELD_COLOURS, origin="lower", extent=extent, vmin=0, vmax=field_top(run)
        )
        for agent, path in enumerate(arrays["positions"].swapaxes(0, 1)):
            if axes is all_axes[0]:
                axes.plot(*path.T, color=uav_colour(agent), lw=1.2)
            name = uav_name(agent) if agent < MAX_LEGEND and axes is all_axes[0] else None
            marker = "X" if arrays["modes"][-1, agent] == Mode.LOST else "o"
            axes.plot(*path[-1], marker, color=uav_colour(agent), mec="white", ms=8, label=name)
        axes.plot(*sources[:, :2].T, "k+", ms=14, label=label)
        draw_fences(axes, scenario)
        axes.set(title=title, xlabel="east (m)", xlim=extent[:2], ylim=extent[2:])
        axes.grid(False)
        below = (0.5, -0.55 / (height - 1.2))
        axes.legend(ncols=5, fontsize="small", loc="upper center", bbox_to_anchor=below)
    all_axes[0].set_ylabel("north (m)")
    figure.colorbar(image, ax=all_axes, label="methane above background (ppm)", shrink=0.8)
    return figure


def draw_fences(axes: Any, scenario: Scenario) -> None:
    if fence := scenario.safety.fence:
        axes.fill(*np.transpose(fence), fill=False, ec="dimgrey", ls="--")
    for zone in scenario.safety.no_fly or ():
        axes.fill(*np.transpose(zone), fill=False, ec="dimgrey", hatch="//")


def _scores(run: Run, scenario: Scenario) -> Figure:
    assert scenario.tracking
    arrays = run.arrays
    time = arrays["steps"] * scenario.tracking.period
    figure, (left, right) = new_figure(2)
    left.plot(time, arrays["regret"].cumsum())
    left.set(xlabel="time (s)", ylabel="summed regret (ppm)")
    flying = np.where(arrays["modes"][..., None] == Mode.LOST, np.nan, arrays["positions"])
    pairs = zip(arrays["true_sources"], flying, strict=True)
    nearest = np.array(
        [np.fmin.reduce(cdist(sources[:, :2], uavs), axis=1) for sources, uavs in pairs]
    )
    for number, distance in enumerate(nearest.T):
        label = f"{arrays['true_sources'][0, number, 2]:.1f} ppm source"
        right.plot(time, distance, lw=1, label=label if number < MAX_LEGEND else None)
    right.axhline(HELD_WITHIN, color="grey", ls=":", label=f"{HELD_WITHIN:g} m")
    right.set(xlabel="time (s)", ylabel="nearest UAV (m)", ylim=(0, None))
    right.legend(fontsize="small")
    return figure


def _signals(run: Run, scenario: Scenario, names: list[str], uav: str) -> Figure:
    arrays = {name: array[..., :MAX_SAMPLES] for name, array in run.arrays.items()}
    figure = Figure(figsize=(10, 5.6), layout="constrained")
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[3, 2])
    readings = arrays["readings"]
    for row, own in enumerate(readings):
        own = own - _mean(own)
        top.plot(
            0.45 * own / (np.fmax.reduce(np.abs(own)) or 1) - row, color=uav_colour(row), lw=0.6
        )
    top.set_yticks(-np.arange(len(readings)), names[: len(readings)])
    top.set_title("Readings, each scaled to its own range", fontsize="medium")

    assert scenario.fusion
    fused, mean = arrays["fused"][int(uav.removeprefix("uav"))], arrays["plain_mean"]
    if scenario.fusion.method == "max_snr":  # its result has no offset
        mean = mean - _mean(mean)
    bottom.plot(mean, color="silver", lw=0.8, label="plain mean")
    bottom.plot(
        fused,
        color="C0",
        lw=0.8,
        label=f"fused ({run.summary['tasks']['fusion'].get('method', scenario.fusion.method)})",
    )
    if "signal" in arrays:
        signal = arrays["signal"]
        bottom.plot(signal - _mean(signal) + _mean(fused), "k--", lw=0.7, label="true signal")
    total = run.arrays["fused"].shape[1]
    bottom.set_xlabel(
        "sample" + f" (the first {MAX_SAMPLES:,} of {total:,})" * (total > MAX_SAMPLES)
    )
    bottom.legend(ncols=3, fontsize="small", loc="lower center", bbox_to_anchor=(0.5, 1))
    return figure


def new_figure(columns: int, height: float = 3.3) -> tuple[Figure, list[Any]]:
    figure = Figure(figsize=(10, height), layout="constrained")
    all_axes = list(figure.subplots(1, columns, squeeze=False)[0])
    for axes in all_axes:
        axes.grid(alpha=0.3)
        axes.set_axisbelow(True)
    return figure, all_axes


def _mean(values: Array) -> float:
    read = values[np.isfinite(values)]
    return float(read.mean()) if read.size else 0.0


def _drawable(values: Array) -> Array:
    """Matplotlib's axes overflow on what a diverged run reaches."""
    return np.where(np.abs(values) < 1e150, values, np.nan)


def _literal(name: str) -> str:
    """Matplotlib takes text between dollars as mathematics, and hides labels that begin with _."""
    return ("\u200b" * name.startswith("_") + name[:30]).replace("$", r"\$")
