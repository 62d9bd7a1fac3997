"""What a study keeps of one run."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dist_opt_ros.core.evaluation import Run
from dist_opt_ros.errors import InputError
from dist_opt_ros.runner import run

CURVE_POINTS = 100


@dataclass(frozen=True)
class Trial:
    case: str
    """The digest of its case."""
    seed: int
    status: str
    reason: str | None = None
    figures: dict[str, float] = field(default_factory=dict)
    """The numbers of each task as `TASK.NAME`, those of the main task first."""
    curves: dict[str, list[list[float]]] = field(default_factory=dict)
    """Of the main task: when, and how much."""


def run_trial(case: str, seed: int, scenario: dict[str, Any]) -> Trial:
    try:
        result = run(scenario, seed=seed)
    except InputError as error:  # what is drawn from this seed may not fit
        return Trial(case, seed, "failed", str(error))
    summary = result.summary
    if result.status == "failed":
        return Trial(case, seed, "failed", summary["reason"])
    tasks = summary["tasks"]
    if "regret" in summary:
        tasks["tracking"]["regret"] = summary["regret"]
    figures = dict(_numbers(tasks, ""))
    return Trial(case, seed, result.status, summary["reason"], figures, _curves(result))


def _numbers(tree: dict[str, Any], prefix: str) -> Iterator[tuple[str, float]]:
    for name, value in tree.items():
        if isinstance(value, dict):
            yield from _numbers(value, f"{prefix}{name}.")
        elif isinstance(value, int | float):
            yield prefix + name, value


def _curves(result: Run) -> dict[str, list[list[float]]]:
    arrays = result.arrays
    if "regret" in arrays:
        name, when, values = "tracking.regret", arrays["steps"], arrays["regret"].cumsum()
    elif "x_error" in arrays:
        name, when = "optimization.error", arrays["x_rounds"]
        values = np.fmax.reduce(arrays["x_error"], axis=1)
    else:
        return {}
    when, values = when[np.isfinite(values)], values[np.isfinite(values)]
    kept = np.linspace(0, len(when) - 1, min(len(when), CURVE_POINTS)).round().astype(int)
    return {name: [when[kept].tolist(), values[kept].tolist()]} if len(kept) else {}
