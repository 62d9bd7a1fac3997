"""What a program may ask of its host, other than messages from the neighbours.

A task lists its `Input`s, and the host sets up a handler for the requests that go with each.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from dist_opt_ros.core.arrays import Array
from dist_opt_ros.errors import RunError

Handlers = dict[type, Callable[[Any], Any]]
"""For each type of request, what answers it."""


def answer(handlers: Handlers, request: Any) -> Any:
    """Hand `request` to the handler of its type."""
    if type(request) not in handlers:
        raise RunError(f"A program yielded a {type(request).__name__}, which nothing answers.")
    return handlers[type(request)](request)


@dataclass(frozen=True)
class Compute:
    """Asks the host to call `function`, which may take long. A node goes on serving meanwhile."""

    function: Callable[[], Any]


class Input:
    """A source of data that a task needs on its UAV."""


@dataclass(frozen=True)
class Actuator(Input):
    """Something to control, which answers `Actuate`. The sizes are those of one agent."""

    setpoint_size: int
    measurement_size: int


@dataclass(frozen=True)
class Actuate:
    """Applies `setpoint` (agents, size) for one step. Answered with each agent's measurement."""

    setpoint: Array


@dataclass(frozen=True)
class OwnLog(Input):
    """What the same UAV's flight has traced as `kind`, and published on `topic`, scan by scan.

    As a request, it is answered with (scans, columns) once the flight is over.
    """

    kind: str
    topic: str
    columns: Sequence[str]


@dataclass(frozen=True)
class OwnResult(Input):
    """A vector that another task of the same UAV traces as `kind`, and publishes on `topic`.

    It is its own request. `default` stands in if that task has ended without one, and entries
    outside `limits` mark a message as bad.
    """

    kind: str
    topic: str
    default: Sequence[float]
    limits: tuple[float, float]
