"""What the missions' parts of the report share. Matplotlib is slow to import, so it loads late."""

from typing import Any

import numpy as np

from dist_opt_ros.core import Array
from dist_opt_ros.flight.settings import SafetySettings

MAX_LEGEND = 8
FIELD_COLOURS = "YlOrRd"
_UAVS = ["#1f77b4", "#2ca02c", "#9467bd", "#17becf", "#7f7f7f", "#8c564b", "#e377c2", "#bcbd22"]


def uav_colour(agent: int) -> str:
    """One that shows on the field's yellows and reds."""
    return _UAVS[agent % len(_UAVS)]


def blank_figure(height: float) -> Any:
    """As wide as the page. `height` is in inches."""
    from matplotlib.figure import Figure

    return Figure(figsize=(10, height), layout="constrained")


def new_figure(columns: int, height: float = 3.3) -> tuple[Any, list[Any]]:
    """A figure, and its row of axes."""
    figure = blank_figure(height)
    all_axes = list(figure.subplots(1, columns, squeeze=False)[0])
    for axes in all_axes:
        axes.grid(alpha=0.3)
        axes.set_axisbelow(True)
    return figure, all_axes


def draw_fences(axes: Any, safety: SafetySettings) -> None:
    """On axes in m east and north."""
    if fence := safety.fence:
        axes.fill(*np.transpose(fence), fill=False, ec="dimgrey", ls="--")
    for zone in safety.no_fly or ():
        axes.fill(*np.transpose(zone), fill=False, ec="dimgrey", hatch="//")


def drawable(values: Array) -> Array:
    """Matplotlib's axes overflow on what a diverged run reaches."""
    return np.where(np.abs(values) < 1e150, values, np.nan)


def literal(name: str) -> str:
    """Matplotlib takes text between dollars as mathematics, and hides labels that begin with _."""
    text = name[:30].replace("$", r"\$")
    return f"\u200b{text}" if text.startswith("_") else text


def legend_beside(axes: Any) -> None:
    """To the right, where it hides no curve."""
    axes.legend(fontsize="small", loc="center left", bbox_to_anchor=(1, 0.5))


def as_map(axes: Any) -> None:
    """In m east and north, to one scale."""
    axes.set(xlabel="east (m)", ylabel="north (m)")
    axes.set_aspect("equal", adjustable="datalim")


def render(package: str, template: str, **values: Any) -> str:
    """Fill in a file of the package's `templates` folder. Text is escaped."""
    from jinja2 import Environment, PackageLoader, StrictUndefined

    pages = Environment(loader=PackageLoader(package), autoescape=True, undefined=StrictUndefined)
    return pages.get_template(template).render(**values)
