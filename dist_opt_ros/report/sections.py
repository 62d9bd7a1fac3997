"""A result's short tables, for the terminal and the report alike."""

from collections import Counter

from dist_opt_ros.core.evaluation import Section, Summary
from dist_opt_ros.core.wording import counted
from dist_opt_ros.scenario.scenario import Scenario

MAX_ROWS = 24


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
