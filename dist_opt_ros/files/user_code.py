"""Finding the functions that users write: the one that gives each UAV its `Cost`, and a method."""

import inspect
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import replace
from functools import wraps
from importlib.machinery import SourceFileLoader
from importlib.util import module_from_spec, spec_from_loader
from pathlib import Path
from typing import Any

import numpy as np

from dist_opt_ros.core import Program
from dist_opt_ros.core.requests import T
from dist_opt_ros.errors import RunError, SettingError, suggestion
from dist_opt_ros.optimize.entry import Method
from dist_opt_ros.optimize.problems.custom import Cost, CustomCosts, describe_exception, fault_in

_importing = ContextVar("importing", default=False)


class FunctionAddress(str):
    """`FILE.py:FUNCTION` for a function that this process already has."""

    function: Callable[..., Any]

    @classmethod
    def of(cls, function: Callable[..., Any]) -> "FunctionAddress":
        file = Path(inspect.getfile(function)).absolute() if inspect.isfunction(function) else ""
        address = cls(f"{file}:{getattr(function, '__qualname__', '<callable>')}")
        address.function = function
        return address

    @property
    def importable(self) -> bool:
        file, _, name = self.rpartition(":")
        return name.isidentifier() and Path(file).is_file()


class _ReachedRun(BaseException):
    """Passes through the `except Exception` of a user's script."""


def stop_if_importing() -> None:
    """A script that defines a cost and then runs it is imported only up to that run."""
    if _importing.get():
        raise _ReachedRun


def call_for_each(
    address: str, agents: Iterable[int], kind: type[T], fault_of: Callable[[T], str | None]
) -> Iterator[tuple[str, T]]:
    """Each agent's call of `problem.cost`, as text, and the sound `kind` that it returns."""
    function = find_function(address, "problem.cost")
    wrong = f"must return a dist_opt_ros.{kind.__name__}"
    for agent in agents:
        call = f"{address.rpartition(':')[2]}({agent})"
        try:
            own = function(agent)
            fault = fault_of(own) if isinstance(own, kind) else wrong
        except Exception as error:
            fault = f"{call} raised {describe_exception(error)}"
            raise SettingError("problem.cost", fault) from error
        if fault:
            raise SettingError("problem.cost", f"{call}: {fault}.")
        yield call, own


def load_costs(address: str, agents: Iterable[int]) -> CustomCosts:
    """The costs that the user's function gives to `agents`."""
    costs: list[Cost] = []
    for call, cost in call_for_each(address, agents, Cost, fault_in):
        if costs and np.size(cost.start) != np.size(costs[0].start):
            raise SettingError("problem.cost", f"{call}: start must be as long as that of uav0.")
        costs.append(cost)
    return CustomCosts(costs)


def load_method(address: str) -> Method:
    """The catalogue entry of a user's generator under `@method`."""
    entry = getattr(find_function(address, "method.name"), "entry", None)
    if not isinstance(entry, Method) or not inspect.isgeneratorfunction(entry.function):
        raise SettingError(
            "method.name", f"{address} must be a generator under @dist_opt_ros.method(needs=...)."
        )
    return replace(entry, function=_blaming_the_user(entry.function))


def _blaming_the_user(function: Callable[..., Program[None]]) -> Callable[..., Program[None]]:
    @wraps(function)
    def run(**arguments: Any) -> Program[None]:
        try:
            yield from function(**arguments)
        except RunError:
            raise
        except Exception as error:
            raise RunError(f"The method raised {describe_exception(error)}") from error

    return run


def find_function(address: str, key: str) -> Callable[..., Any]:
    """The function at `FILE.py:FUNCTION`, whose file is run. Errors blame the scenario's `key`."""
    if isinstance(address, FunctionAddress):
        return address.function
    file, colon, name = address.rpartition(":")
    if not colon or not Path(file).is_file():
        unnamed = f"'{Path(address).name}' names no function."
        fault = f"there is no file {file}." if colon else unnamed
        raise SettingError(key, f"{fault} Give it as FILE.py:FUNCTION.")
    loader = SourceFileLoader(f"dist_opt_ros_user_{key.partition('.')[0]}", file)
    spec = spec_from_loader(loader.name, loader)
    assert spec
    module = sys.modules[loader.name] = module_from_spec(spec)
    if (folder := str(Path(file).parent)) not in sys.path:
        sys.path.append(folder)  # for the modules beside it
    importing = _importing.set(True)
    try:
        with suppress(_ReachedRun):
            loader.exec_module(module)
    except (Exception, SystemExit) as error:
        raise SettingError(key, f"importing {file} raised {describe_exception(error)}") from error
    finally:
        _importing.reset(importing)
    if not callable(function := getattr(module, name, None)):
        hint = suggestion(name, [n for n, value in vars(module).items() if callable(value)])
        raise SettingError(key, f"{file} has no function '{name}'. {hint}")
    return function
