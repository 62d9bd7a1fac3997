"""`Evaluator`: the part of a task that never runs on a drone."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .arrays import Array
from .messages import Messages
from .recording import Recording
from .task import Configured, Task

Summary = dict[str, Any]
"""What `summary.json` holds."""
Plot = tuple[str, Any]
"""A caption, and its Matplotlib figure."""
Plots = Iterator[Plot]
BagEntries = Iterable[tuple[float, str, Any]]
"""The time in seconds, the topic and the message, in the order of time."""
STATUSES = ["converged", "finished", "not_converged", "diverged", "interrupted", "failed"]
"""A run's status is the last of these that any of its tasks has."""


@dataclass(frozen=True)
class Run:
    """The result of a run.

    Attributes:
        summary: what `summary.json` holds.
        arrays: the time series that `recording.npz` holds.
        folder: where the run was saved, if it was.
    """

    summary: dict[str, Any]
    arrays: dict[str, Array]
    folder: Path | None = None

    @property
    def status(self) -> str:
        return self.summary["status"]

    @property
    def ok(self) -> bool:
        """Whether the status is `converged` or `finished`."""
        return self.status in STATUSES[:2]

    @property
    def x(self) -> Array:
        """Each UAV's own answer to the problem, one per row. A lost UAV's is NaN."""
        if "x" not in self.summary["agents"][0]:
            raise AttributeError("This run has no x: it solved no problem.")
        return np.array([agent["x"] for agent in self.summary["agents"]], dtype=float)

    def __repr__(self) -> str:
        return f"<Run {self.summary['name']!r}: {self.status}>"


@dataclass
class Score:
    """What one task adds to a run's results."""

    summary: Summary = field(default_factory=dict)
    """Top-level keys of summary.json."""
    figures: dict[str, Any] = field(default_factory=dict)
    """Keys under `tasks.<task>`."""
    own: dict[str, list[Any]] = field(default_factory=dict)
    """Keys of `agents[]`, with a value for each agent."""
    arrays: dict[str, Array] = field(default_factory=dict)
    history: Iterable[Sequence[Any]] = ()
    header: list[str] = field(default_factory=list)
    """Of `history`."""
    notes: list[str] = field(default_factory=list)
    files: dict[str, Any] = field(default_factory=dict)
    """By name: a mapping, to be saved as JSON, or the rows of a table with its header first."""


class Section(NamedTuple):
    """A task's result in the terminal and in the report: a headline's parts, and a table."""

    facts: list[str]
    header: Sequence[str] = ()
    rows: Sequence[list[str]] = ()

    @property
    def headline(self) -> str:
        return ", ".join(self.facts)


class Evaluator(Configured):
    """Simulates a task's world, scores its run against the truth, and reports on it.

    All but `check`, `world` and `score` must work on a saved run, without the user's files.
    """

    task: Task

    def check(self) -> None:
        """Raise `SettingError` if the world cannot be built."""

    def world(self) -> Any:
        """What answers the task's inputs in a simulation: an airspace, a signal or a plant."""
        return None

    def score(self, recording: Recording) -> Score:
        """What the outcomes of the programs do not already say."""
        return Score()

    @abstractmethod
    def section(self, summary: Summary, figures: dict[str, Any]) -> Section:
        """`figures` is the task's own part of `summary`."""

    def plots(self, run: Run) -> Plots:
        yield from ()

    def html(self, run: Run) -> str:
        """Markup for the top of its section. It must escape the user's text."""
        return ""

    def bag(self, run: Run, messages: Messages) -> BagEntries:
        """What `--bag` saves of it, made from the run's arrays."""
        return ()
