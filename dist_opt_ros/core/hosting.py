"""What passes between a program and its host, other than messages from the neighbours.

A program tells of its progress, and the swarm runs the same whether or not anyone listens. A task
lists its `Input`s, and the host sets up a handler for the requests that go with each.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from dist_opt_ros.errors import RunError
from .arrays import Array

RUNNING = "running"
"""The status with which an asynchronous program takes back its last outcome."""
Handlers = dict[type, Callable[[Any], Any]]
"""For each type of request, what answers it."""


@dataclass(frozen=True)
class Trace:
    """One entry of a time series, yielded to the host. `values` has a leading agent axis."""

    kind: str
    index: int
    values: Array
    passing: bool = False
    """Whether it is only for showing now, and not for keeping."""


@dataclass(frozen=True)
class Outcome:
    """How a program ended. `common` is what its agents agree on; `own` has an entry for each."""

    status: str
    common: dict[str, Any]
    own: dict[str, list[Any]]
    notes: list[str] = field(default_factory=list)
    members: list[int] | None = None
    """On asynchronous links: the agents whose data it rests on."""


@dataclass(frozen=True)
class Notice:
    """For the operator: the log and the diagnostics. It replaces the last one on its `subject`."""

    subject: str
    text: str
    is_fault: bool = False
    """Whether something is still wrong, and not only worth knowing."""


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
