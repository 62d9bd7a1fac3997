"""The self-contained HTML report."""

import warnings
from base64 import b64encode
from io import BytesIO
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib import colormaps
from matplotlib.figure import Figure

from dist_opt_ros.missions import plotting as plots
from dist_opt_ros.missions.leaks.plots import leaks
from dist_opt_ros.report.sections import result_tables
from dist_opt_ros.report.summary import Run
from dist_opt_ros.results.application_plots import application
from dist_opt_ros.results.colours import FIELD_COLOURS, uav_colour
from dist_opt_ros.scenario.loading import dump
from dist_opt_ros.scenario.scenario import Scenario

MAX_FRAMES = 1000
_PLOTS = {"tracking": plots.tracking, "optimization": application, "fusion": plots.fusion}
_OF_LEAKS = {"optimization": leaks}


def render(run: Run, scenario: Scenario) -> str:
    templates = Environment(
        loader=PackageLoader("dist_opt_ros.report"), autoescape=True, undefined=StrictUndefined
    )
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figures = {
            task: [(caption, _png(figure)) for caption, figure in draw(run, scenario)]
            for task, draw in (_OF_LEAKS if scenario.seeks_leaks else _PLOTS).items()
            if task in run.summary["tasks"]
        }
    return templates.get_template("report.html").render(
        run=run,
        scenario=scenario,
        tables=result_tables(run.summary),
        figures=figures,
        flight=_flight(run, scenario) if "belief" in run.arrays else None,
        scenario_text=dump(scenario),
    )


def _png(figure: Figure) -> str:
    buffer = BytesIO()
    figure.savefig(buffer, format="png", dpi=130, metadata={"Software": None})
    return b64encode(buffer.getvalue()).decode()


def _flight(run: Run, scenario: Scenario) -> dict[str, Any]:
    """What flight.js animates. Beliefs are bytes that index the palette."""
    assert scenario.tracking
    arrays, top, steps = run.arrays, plots.field_top(run), run.arrays["steps"]
    frames = np.linspace(0, len(steps) - 1, min(len(steps), MAX_FRAMES)).round().astype(int)
    truth = arrays.get("true_sources")
    beliefs = (255 * np.clip(arrays["belief"] / top, 0, 1)).astype(np.uint8)
    return {
        "area": [scenario.area.width, scenario.area.height],
        "period": scenario.tracking.period,
        "sensorRadius": scenario.sensor.radius,
        "plumeWidth": scenario.field.plume_width,
        "top": top,
        "palette": colormaps[FIELD_COLOURS](np.arange(256), bytes=True).tolist(),
        "colours": [uav_colour(agent) for agent in range(scenario.fleet.size)],
        "steps": steps[frames].tolist(),
        "positions": arrays["positions"][frames].round(2).tolist(),
        "modes": arrays["modes"][frames].tolist(),
        "sources": None if truth is None else truth[frames].round(2).tolist(),
        "beliefSteps": arrays["belief_steps"].tolist(),
        "beliefShape": beliefs.shape[1:],
        "beliefs": [b64encode(belief.tobytes()).decode() for belief in beliefs],
        "found": [s[np.isfinite(s[:, 0])].round(2).tolist() for s in arrays["belief_sources"]],
    }
