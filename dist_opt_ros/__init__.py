"""Distributed optimization, sensor fusion and source tracking for leaderless UAV swarms."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dist_opt_ros.core.evaluation import Run
    from dist_opt_ros.core.requests import Mix
    from dist_opt_ros.errors import InputError
    from dist_opt_ros.missions.robust.problem import RobustProblem, sample_size
    from dist_opt_ros.optimize.entry import Estimate, Need, method
    from dist_opt_ros.optimize.problems.custom import Cost
    from dist_opt_ros.runner import run
    from dist_opt_ros.studies.comparison import compare

__all__ = [
    "Cost",
    "Estimate",
    "InputError",
    "Mix",
    "Need",
    "RobustProblem",
    "Run",
    "compare",
    "method",
    "run",
    "sample_size",
]

_HOMES = {
    "RobustProblem": "missions.robust.problem",
    "sample_size": "missions.robust.problem",
    "Cost": "optimize.problems.custom",
    "InputError": "errors",
    "Run": "core.evaluation",
    "run": "runner",
    "compare": "studies.comparison",
    "Estimate": "optimize.entry",
    "Mix": "core.requests",
    "Need": "optimize.entry",
    "method": "optimize.entry",
}


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `dist-opt --help` and each node load only what they need.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
