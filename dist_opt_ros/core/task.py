"""`Task`: all that the scenario loader and the hosts know of a mission."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from .hosting import Handlers, Input, Trace
from .keys import MAX_FLEET
from .messages import Messages
from .network.topology import Agents
from .requests import Program
from .settings import FleetSettings, NetworkSettings, ScanSettings


class Topic(NamedTuple):
    """A topic under `/uavN/`, on which each trace of one kind is published as `build` makes it."""

    name: str
    kind: str
    build: Callable[[Messages, Trace], Any]
    type: str = "std_msgs/Float64MultiArray"
    depth: int = 1
    """How many messages are kept for those who join late."""


class Retention(NamedTuple):
    """How much the record of a run keeps of one kind of trace."""

    agents: int = MAX_FLEET
    """It is kept for this many, from the first on."""
    of_witness: bool = False
    """It is kept for one agent alone, which never crashes."""
    side: int | None = None
    """A larger map is thinned to this many cells a side."""
    is_iterate: bool = False
    """Every agent's newest is kept too, and what comes after the task's end is not."""


class Configured(ABC):  # noqa: B024
    """A subclass is a dataclass, each of whose fields gets the scenario's entry of that name.

    So it lists the settings that it uses.
    """

    def __init_subclass__(cls) -> None:
        dataclass(cls, kw_only=True)


class Task(Configured):
    """The work of one node on every UAV. It runs on the drone, and so never sees the truth.

    A field that is declared with `section` adds that section to every scenario.
    """

    name: ClassVar[str]
    """In topics and results. Of two tasks with one name, the later in the registry is run."""
    node: ClassVar[str]
    """The name of its ROS node."""
    started_by: ClassVar[str]
    """The section without which it does not run."""
    evaluator: ClassVar[str]
    """`module:Class` in its folder, which scores and reports it. A drone never imports that."""
    kinds: ClassVar[Mapping[str, Sequence[str]]] = {}
    """If it runs only for some values of `problem.kind`: each, with the keys that it takes."""
    after: ClassVar[Sequence[str]] = ()
    """Tasks whose results it needs."""
    stacks: ClassVar[bool] = True
    """Whether one program can hold all agents, along the leading axis of its arrays."""
    steers: ClassVar[bool] = False
    """Whether it flies the UAV, with a round for each scan."""
    bears_faults: ClassVar[bool] = False
    """Whether it has a program for asynchronous links too."""
    unit: ClassVar[str] = "rounds"
    """Of its progress."""
    default_size: ClassVar[int | None] = None
    """Of the fleet, if no key implies one."""
    retention: ClassVar[Mapping[str, Retention]] = {}
    """By kind of trace. Other kinds are kept whole."""
    files: ClassVar[Sequence[str]] = ()
    """What its evaluator may add to the run folder."""

    seed: int
    fleet: FleetSettings
    network: NetworkSettings
    scans: ScanSettings | None
    """Of the fleet's flight, if there is one."""
    asynchronous: bool

    @abstractmethod
    def program(self, agents: Agents) -> Program[Any]:
        """What `agents` run, on their own data alone. In lockstep it returns an `Outcome`."""

    def is_wanted(self) -> bool:
        """A last say, once `started_by` and `kinds` have selected it."""
        return True

    def implied_keys(self) -> dict[str, Any]:
        """Values that follow from the user's files, by dotted key. The scenario takes them in."""
        return {}

    def implied_size(self) -> int | None:
        """The size of fleet that its data calls for. It is asked only if none is given."""
        return None

    def per_uav(self) -> dict[str, Any]:
        """Keys with their values. One that is a list must have an entry for each UAV."""
        return {}

    def check(self) -> None:
        """Raise `SettingError` for settings that cannot work together. No file is read."""

    def preflight(self, agents: Agents) -> None:
        """Raise now whatever error its files, or the network, would cause later."""

    def check_simulation(self) -> None:
        """Raise `SettingError` if it works on real input only, for which no world can stand in."""

    def inputs(self) -> list[Input]:
        return []

    def handlers(self, agents: Agents) -> Handlers:
        """For requests that it answers by itself, such as from a file."""
        return {}

    def topics(self) -> list[Topic]:
        return []

    def progress(self, trace: Trace) -> tuple[int, int | None] | None:
        """If `trace` shows it: how far it is, and how far it has to go if that is known."""
        return None

    @property
    def rate(self) -> float:
        """Rounds per second on asynchronous links."""
        return self.network.rate or (4 / self.scans.period if self.scans else 20.0)

    @property
    def max_rounds(self) -> int:
        return 200_000

    @property
    def may_end_apart(self) -> bool:
        """Whether groups that cannot hear each other have still done the job."""
        return False
