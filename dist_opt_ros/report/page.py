"""A run's result for people: its short tables, and the self-contained HTML page."""

import warnings
from base64 import b64encode
from collections import Counter
from io import BytesIO
from typing import Any

import numpy as np

from dist_opt_ros.core.evaluation import Run, Section, Summary
from dist_opt_ros.core.wording import counted
from dist_opt_ros.missions.plotting import render
from dist_opt_ros.scenario.loading import dump
from dist_opt_ros.scenario.scenario import Scenario

MAX_ROWS = 24


def page(run: Run, scenario: Scenario) -> str:
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figures = {
            task: [(caption, _png(figure)) for caption, figure in evaluator.plots(run)]
            for task, evaluator in scenario.evaluators.items()
        }
    return render(
        __package__,
        "report.html",
        run=run,
        scenario=scenario,
        sections=sections(run.summary, scenario),
        markup={task: evaluator.html(run) for task, evaluator in scenario.evaluators.items()},
        figures=figures,
        scenario_text=dump(scenario),
    )


def _png(figure: Any) -> str:
    buffer = BytesIO()
    figure.savefig(buffer, format="png", dpi=130, metadata={"Software": None})
    return b64encode(buffer.getvalue()).decode()


def sections(summary: Summary, scenario: Scenario) -> dict[str, Section]:
    """By title: one for each task, and one for the radio if it is asynchronous."""
    tasks = summary["tasks"]
    found = {task: scenario.evaluators[task].section(summary, tasks[task]) for task in tasks}
    if summary["mode"] == "async":
        found["radio"] = _radio(summary)
    return {title: _shortened(own) for title, own in found.items()}


def _shortened(section: Section) -> Section:
    facts, header, rows = section
    if len(rows) <= MAX_ROWS:
        return section
    more = [f"{len(rows) - MAX_ROWS:,} more"] + [""] * (len(header) - 1)
    return Section(facts, header, [*rows[:MAX_ROWS], more])


def _radio(summary: Summary) -> Section:
    rows, dropped = [], Counter[str]()
    for task, by_uav in summary["radio"].items():
        counts = by_uav.values()
        sent = sum(own["sent"] for own in counts)
        mean = sum(own["sent_bytes"] for own in counts) / max(sent, 1)
        figures = [sent / len(counts), mean, max(own["largest_bytes"] for own in counts)]
        rows.append([task, *(f"{figure:,.0f}" for figure in figures)])
        for own in counts:
            dropped.update(own["dropped"])
    facts = [f"{len(summary['present'])} of {counted(len(summary['agents']), 'UAV')} present"]
    facts += [f"{counted(count, 'message')} dropped ({why})" for why, count in dropped.items()]
    return Section(facts, ["task", "messages per UAV", "mean bytes", "most bytes"], rows)
