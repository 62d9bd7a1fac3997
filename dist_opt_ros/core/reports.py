"""What a program tells observers. The swarm runs the same whether or not anyone listens."""

from dataclasses import dataclass, field
from typing import Any

from dist_opt_ros.core.arrays import Array

RUNNING = "running"
"""The status with which an asynchronous program takes back its last outcome."""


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
