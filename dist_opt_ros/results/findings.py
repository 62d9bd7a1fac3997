"""What one task adds to a run's results."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from dist_opt_ros.core.arrays import Array


@dataclass
class Score:
    summary: dict[str, Any] = field(default_factory=dict)
    """Top-level keys of summary.json."""
    figures: dict[str, Any] = field(default_factory=dict)
    """Keys under `tasks.<task>`."""
    own: dict[str, list[Any]] = field(default_factory=dict)
    """Keys of `agents[]`, with a value for each agent."""
    arrays: dict[str, Array] = field(default_factory=dict)
    header: list[str] = field(default_factory=list)
    history: Iterable[Sequence[Any]] = ()
    notes: list[str] = field(default_factory=list)
