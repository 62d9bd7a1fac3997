"""The map of a survey of leaks, and its readings. Each comes after its caption."""

from typing import Any

import numpy as np

from dist_opt_ros.core import Array, uav_name
from dist_opt_ros.core.evaluation import Plot, Run
from dist_opt_ros.flight.settings import SafetySettings
from dist_opt_ros.missions import plotting

PAUSE = 120.0
"""Seconds without a reading at which a line is broken."""
EXCESS = "above background (mg/m³)"


def readings(run: Run) -> Plot:
    rows, (figure, (axes,)) = run.arrays["excess"], plotting.new_figure(1, height=2.8)
    for agent in np.unique(rows[:, 0]).astype(int):
        _, time, _, _, excess = rows[rows[:, 0] == agent].T
        label = uav_name(agent) if agent < plotting.MAX_LEGEND else None
        pauses = np.flatnonzero(np.diff(time) > PAUSE) + 1
        time, excess = np.insert([time - time[0], excess], pauses, np.nan, axis=1)
        axes.plot(time, excess, color=plotting.uav_colour(agent), lw=0.7, label=label)
    axes.set_yscale("symlog", linthresh=10 ** np.ceil(np.log10(_noise(rows[:, 4]))))
    axes.set(xlabel="time (s), or row", ylabel=EXCESS)
    plotting.legend_beside(axes)
    return "Each sensor's readings, with its background and its lag taken out.", figure


def _noise(excess: Array) -> float:
    return max(-float(np.quantile(excess, 0.01)), 1e-4 * float(excess.max()), 1e-9)


def site_map(run: Run, safety: SafetySettings) -> Plot:
    from matplotlib.colors import LogNorm

    rows, (figure, (axes,)) = run.arrays["excess"], plotting.new_figure(1, height=7.5)
    noise, beams = _noise(rows[:, 4]), run.arrays.get("beams")
    if beams is None:
        axes.plot(*rows[:, 2:4].T, ".", color="silver", ms=2, label="clean air")
        high = rows[rows[:, 4] > 2 * noise]
        high = high[high[:, 4].argsort()]
        scale, colours = LogNorm(noise, max(rows[:, 4].max(), 3 * noise)), plotting.FIELD_COLOURS
        dots = axes.scatter(*high[:, 2:4].T, 16, high[:, 4], cmap=colours, norm=scale, zorder=2)
        if len(high):
            figure.colorbar(dots, label=EXCESS, shrink=0.7)
    else:
        for agent, ends in enumerate(beams):
            axes.plot(*ends.T, color=plotting.uav_colour(agent), label=f"path of {uav_name(agent)}")
    _mark(axes, run.summary)
    plotting.draw_fences(axes, safety)
    if (bearing := run.summary["tasks"]["optimization"].get("wind_from_deg")) is not None:
        speed = run.summary["tasks"]["optimization"]["wind_speed_m_s"]
        axes.set_title(f"Wind {speed:.1f} m/s from {bearing:.0f}°", fontsize="medium")
        east, north = -np.sin(np.radians(bearing)), -np.cos(np.radians(bearing))
        axes.quiver(0.07, 0.91, east, north, transform=axes.transAxes, pivot="middle", scale=14)
    plotting.as_map(axes)
    axes.legend(ncol=5, fontsize="small", loc="upper center", bbox_to_anchor=(0.5, -0.08))
    caption = "The readings, and each leak with the circle that holds it at 90 %. North is up."
    return caption if run.summary["sources"] else "The readings and their hot spots.", figure


def _mark(axes: Any, summary: dict[str, Any]) -> None:
    from matplotlib.patches import Circle

    def plot(places: list[dict[str, Any]], style: str, label: str, **options: Any) -> None:
        if places:
            points = [[place["east"], place["north"]] for place in places]
            axes.plot(*np.transpose(points), style, label=label, zorder=3, **options)

    leaks = summary["sources"]
    plot(leaks, "o", "leak", color="navy", ms=5)
    plot([] if leaks else summary["hot_spots"], "o", "hot spot", mfc="none", mec="navy", ms=12)
    plot(summary.get("true_sources", []), "+", "true leak", color="green", ms=14, mew=1.5)
    for leak in leaks:
        place, (low, high) = (leak["east"], leak["north"]), leak["rate_kg_h_90"]
        axes.add_patch(Circle(place, leak["radius_90"], fill=False, color="navy", zorder=3))
        text = f"{leak['rate_kg_h']:.3g} kg/h ({low:.3g} to {high:.3g})"
        box = {"facecolor": "white", "alpha": 0.8, "lw": 0, "pad": 1}
        axes.annotate(text, place, (10, 10), textcoords="offset points", color="navy", bbox=box)
