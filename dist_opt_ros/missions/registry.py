"""The one place that knows every mission."""

from importlib import import_module

from dist_opt_ros.core.task import Task
from dist_opt_ros.missions.optimization.problem_task import ProblemTask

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
"""Folders whose `task.py` lists its `TASKS`. A run's main task is the first that it has."""

TASKS: list[type[Task]] = [
    task for folder in MISSIONS for task in import_module(f"{__package__}.{folder}.task").TASKS
]
KINDS = {kind: keys for task in TASKS for kind, keys in task.kinds.items()}
"""The values of `problem.kind`, each with the keys of `problem` that it takes."""
ALL_METHODS = [method for task in TASKS if issubclass(task, ProblemTask) for method in task.methods]
