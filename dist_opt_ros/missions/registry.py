"""The one place that knows every mission."""

from importlib import import_module
from inspect import isclass

from dist_opt_ros.core.task import Task
from .optimization.problem_task import ProblemTask

MISSIONS = [
    "tracking",
    "optimization",
    "robust",
    "minmax",
    "two_stage",
    "dispatch",
    "wind_farm",
    "formation",
    "fusion",
    "leaks",
]
"""Each folder's `task.py` defines its tasks. A run's main task is the first that it has."""


def _tasks_in(folder: str) -> list[type[Task]]:
    module = import_module(f"{__package__}.{folder}.task")
    own = [c for c in vars(module).values() if isclass(c) and c.__module__ == module.__name__]
    return [task for task in own if issubclass(task, Task) and not task.__name__.startswith("_")]


TASKS = [task for folder in MISSIONS for task in _tasks_in(folder)]
KINDS = {kind: keys for task in TASKS for kind, keys in task.kinds.items()}
"""The values of `problem.kind`, each with the keys of `problem` that it takes."""
ALL_METHODS = [method for task in TASKS if issubclass(task, ProblemTask) for method in task.methods]
