"""The report's figures of a flight, drawn from a saved run alone."""

from base64 import b64encode

import numpy as np
from scipy.spatial.distance import cdist

from dist_opt_ros.core import Grid, uav_name
from dist_opt_ros.core.evaluation import Plot, Run
from dist_opt_ros.flight.settings import FlightSettings
from dist_opt_ros.missions import plotting
from dist_opt_ros.world.field import concentration
from .regret import HELD_WITHIN
from .search_task import SearchTask
from .uav import Mode

MAX_FRAMES = 1000


def maps(run: Run, flight: FlightSettings, plume_width: float) -> Plot:
    arrays, area, uav = run.arrays, flight.area, run.summary["tasks"]["tracking"]["seen_by"]
    believed = arrays["belief"][-1], arrays["belief_sources"][-1]
    panels = [(f"{uav}'s belief", *believed, "found source")]
    if "true_sources" in arrays:
        fine = Grid(area.width, area.height, max(area.width, area.height) / 200)
        sources = arrays["true_sources"][-1]
        field = concentration(fine.centres, sources[:, :2], sources[:, 2], plume_width)
        panels.insert(0, ("True field", field.reshape(fine.shape), sources, "source"))

    height = np.clip(4.2 * area.height / area.width, 2, 6) + 1.2
    figure, all_axes = plotting.new_figure(len(panels), height=height)
    for axes, (title, field, sources, label) in zip(all_axes, panels, strict=True):
        extent = (0, area.width, 0, area.height)
        scale = {"vmin": 0, "vmax": _field_top(run)}
        image = axes.imshow(field, plotting.FIELD_COLOURS, origin="lower", extent=extent, **scale)
        for agent, path in enumerate(arrays["positions"].swapaxes(0, 1)):
            if axes is all_axes[0]:
                axes.plot(*path.T, color=plotting.uav_colour(agent), lw=1.2)
            name = uav_name(agent) if agent < plotting.MAX_LEGEND and axes is all_axes[0] else None
            marker = "X" if arrays["modes"][-1, agent] == Mode.LOST else "o"
            axes.plot(
                *path[-1], marker, color=plotting.uav_colour(agent), mec="white", ms=8, label=name
            )
        axes.plot(*sources[:, :2].T, "k+", ms=14, label=label)
        plotting.draw_fences(axes, flight.safety)
        axes.set(title=title, xlabel="east (m)", xlim=extent[:2], ylim=extent[2:])
        axes.grid(False)
        below = (0.5, -0.55 / (height - 1.2))
        axes.legend(ncol=5, fontsize="small", loc="upper center", bbox_to_anchor=below)
    all_axes[0].set_ylabel("north (m)")
    figure.colorbar(image, ax=all_axes, label="methane above background (ppm)", shrink=0.8)
    return f"The flights, and the field at the end as {uav} believes it.", figure


def regret_over_time(run: Run, period: float) -> Plot:
    arrays = run.arrays
    time = arrays["steps"] * period
    figure, (left, right) = plotting.new_figure(2)
    left.plot(time, arrays["regret"].cumsum())
    left.set(xlabel="time (s)", ylabel="summed regret (ppm)")
    flying = np.where(arrays["modes"][..., None] == Mode.LOST, np.nan, arrays["positions"])
    pairs = zip(arrays["true_sources"], flying, strict=True)
    nearest = np.array([np.fmin.reduce(cdist(true[:, :2], uavs), axis=1) for true, uavs in pairs])
    for number, distance in enumerate(nearest.T):
        label = f"{arrays['true_sources'][0, number, 2]:.1f} ppm source"
        right.plot(time, distance, lw=1, label=label if number < plotting.MAX_LEGEND else None)
    right.axhline(HELD_WITHIN, color="grey", ls=":", label=f"{HELD_WITHIN:g} m")
    right.set(xlabel="time (s)", ylabel="nearest UAV (m)", ylim=(0, None))
    right.legend(fontsize="small")
    return "Regret stops growing once each of the strongest sources has a UAV on it.", figure


def animation(run: Run, task: SearchTask, plume_width: float) -> str:
    """The flight as HTML. Beliefs are bytes that index the palette."""
    from matplotlib import colormaps

    arrays, top, steps = run.arrays, _field_top(run), run.arrays["steps"]
    frames = np.linspace(0, len(steps) - 1, min(len(steps), MAX_FRAMES)).round().astype(int)
    truth = arrays.get("true_sources")
    beliefs = (255 * np.clip(arrays["belief"] / top, 0, 1)).astype(np.uint8)
    flight = {
        "area": [task.flight.area.width, task.flight.area.height],
        "period": task.tracking.period,
        "sensorRadius": task.sensor.radius,
        "plumeWidth": plume_width,
        "top": top,
        "palette": colormaps[plotting.FIELD_COLOURS](np.arange(256), bytes=True).tolist(),
        "colours": [plotting.uav_colour(agent) for agent in range(task.fleet.size)],
        "steps": steps[frames].tolist(),
        "positions": arrays["positions"][frames].round(2).tolist(),
        "modes": arrays["modes"][frames].tolist(),
        "sources": None if truth is None else truth[frames].round(2).tolist(),
        "beliefSteps": arrays["belief_steps"].tolist(),
        "beliefShape": beliefs.shape[1:],
        "beliefs": [b64encode(belief.tobytes()).decode() for belief in beliefs],
        "found": [s[np.isfinite(s[:, 0])].round(2).tolist() for s in arrays["belief_sources"]],
    }
    return plotting.render(__package__, "flight.html", flight=flight, run=run)


def _field_top(run: Run) -> float:
    """The concentration at the top of the colour scale."""
    truth = run.arrays.get("true_sources", np.zeros((1, 0, 3)))
    if truth.size:
        return float(truth[..., 2].max())
    return max(1.0, float(run.arrays["belief"][-1].max())) if "belief" in run.arrays else 1.0
