"""A study's plot: each figure against the first varied key, and the course of the runs."""

from collections import defaultdict
from dataclasses import astuple, replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from dist_opt_ros.core import Array
from dist_opt_ros.missions.plotting import drawable, legend_beside
from .cases import as_text
from .result import StudyResult
from .statistics import GEOMETRIC, OK, mean_curve

MAX_LEGEND = 20
_COURSES = {
    "tracking.regret": ("step", "regret so far"),
    "optimization.error": ("round", "relative error"),
}


def draw(outcome: StudyResult, path: Path) -> None:
    trials = [trial for own in outcome.trials for trial in own]
    course = next((name for trial in trials for name in trial.curves), None)
    figure = Figure(figsize=(13, 8 if course else 4), layout="constrained")
    figure.suptitle(f"Means of {len(trials):,} runs, with 95 % confidence intervals")
    rows = figure.subfigures(2 if course else 1, 1, squeeze=False)[:, 0]
    panels = rows[0].subplots(1, len(outcome.headlines), squeeze=False)[0]
    for axes, (name, title) in zip(panels, outcome.headlines.items(), strict=True):
        _prepare(axes, name, title)
        _against_the_key(axes, outcome, name)
    _legend(panels[-1])
    if course:
        axes, (unit, title) = rows[1].subplots(), _COURSES[course]
        _prepare(axes, course, title)
        for number, (case, own) in enumerate(zip(outcome.cases, outcome.trials, strict=True)):
            _band(axes, *mean_curve(own, course), case.label, number)
        axes.set_xlabel(unit)
        _legend(axes)
    figure.savefig(path, dpi=110)


def _against_the_key(axes: Any, outcome: StudyResult, name: str) -> None:
    """A line for each combination of the other keys."""
    key = next(iter(outcome.cases[0].values), "")
    lines: dict[str, list[Any]] = defaultdict(list)
    for case, means in zip(outcome.cases, outcome.means, strict=True):
        others = replace(case, values={k: v for k, v in case.values.items() if k != key})
        ends = astuple(means[name])[1:] if name in means else (np.nan,) * 3
        lines[others.label].append((case.values.get(key, ""), ends))
    values = [value for value, _ in next(iter(lines.values()))]
    are_numbers = len(values) > 1 and all(type(value) in (int, float) for value in values)
    places = np.array(values, float) if are_numbers else np.arange(len(values))
    for number, (label, points) in enumerate(lines.items()):
        band, order = drawable(np.transpose([ends for _, ends in points])), places.argsort()
        if are_numbers:
            _band(axes, places[order], band[:, order], label, number, marker="o")
        else:  # nothing lies between two names
            aside = 0.6 * ((number + 0.5) / len(lines) - 0.5)
            style = {"fmt": "o", "capsize": 3, "color": f"C{number}", "label": _literal(label)}
            axes.errorbar(places + aside, band[0], np.abs(band[1:] - band[0]), **style)
    axes.set_xlabel(_literal(key))
    if are_numbers and places.max() > 20 * places.min() > 0:
        axes.set_xscale("log")
        axes.set_xticks([], minor=True)
    if not are_numbers:
        axes.set_xlim(-0.5, len(values) - 0.5)
    if not are_numbers or len(values) <= 6:
        labels = [_literal(as_text(value)[:24]) for value in values]
        slant = {"rotation": 30, "ha": "right"} if sum(map(len, labels)) > 24 else {}
        axes.set_xticks(places, labels, **slant)


def _band(axes: Any, x: Array, band: Array, label: str, number: int, **style: Any) -> None:
    mean, low, high = drawable(band)
    dashes = ["-", "--", ":"][number // 10 % 3]
    axes.plot(x, mean, color=f"C{number}", ls=dashes, label=_literal(label), **style)
    axes.fill_between(x, low, high, color=f"C{number}", alpha=0.2, linewidth=0)


def _prepare(axes: Any, name: str, title: str) -> None:
    axes.set_ylabel(title)
    axes.grid(alpha=0.3)
    if name in GEOMETRIC:
        axes.set_yscale("log")
    elif name == OK:
        axes.set_ylim(-0.03, 1.03)


def _legend(axes: Any) -> None:
    if 1 < len(axes.get_legend_handles_labels()[1]) <= MAX_LEGEND:
        legend_beside(axes)


def _literal(text: str) -> str:
    """Matplotlib takes text between dollars as mathematics."""
    return text[:80].replace("$", r"\$")
