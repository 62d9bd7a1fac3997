"""What the loader takes for granted of every mission."""

from collections import Counter
from dataclasses import fields
from inspect import isabstract
from itertools import combinations
from pkgutil import resolve_name

import pytest

from dist_opt_ros.core.evaluation import Evaluator
from dist_opt_ros.missions.registry import ALL_METHODS, TASKS
from dist_opt_ros.optimize.entry import KINDS
from dist_opt_ros.optimize.settings import ProblemSettings
from dist_opt_ros.scenario.scenario import Scenario

DECLARED = {own for part in (*TASKS, Scenario) for own in fields(part) if own.metadata}


@pytest.mark.parametrize("task", TASKS)
def test_a_task_is_whole_and_runs_only_when_it_is_asked_for(task):
    evaluator = resolve_name(f"{task.__module__.rpartition('.')[0]}.{task.evaluator}")
    assert issubclass(evaluator, Evaluator) and not isabstract(evaluator) and not isabstract(task)
    sections = {own.name: own for own in DECLARED}
    assert sections[task.started_by].default is None, "its section must be optional"
    assert task.kinds or task.started_by != "problem", "it would take every problem"
    problem_keys = {own.name for own in fields(ProblemSettings)}
    assert {key for keys in task.kinds.values() for key in keys} <= problem_keys


def test_no_section_is_declared_twice():
    names = Counter(own.name for own in DECLARED)
    assert "tracking" in names and [name for name in names if names[name] > 1] == []


def test_a_task_takes_the_place_of_another_only_on_purpose():
    for earlier, later in combinations(TASKS, 2):
        assert (earlier.name == later.name) == (earlier.node == later.node), (earlier, later)
        if earlier.name == later.name:
            assert earlier.started_by == later.started_by and later.kinds, (earlier, later)
            is_choosy = "is_wanted" in vars(later)
            assert is_choosy or not earlier.kinds.keys() & later.kinds.keys(), (earlier, later)


def test_every_method_has_its_own_name_and_one_kind_of_problem():
    assert len({method.name for method in ALL_METHODS}) == len(ALL_METHODS)
    assert [method.name for method in ALL_METHODS if len(KINDS & set(method.needs)) != 1] == []
