"""What a program may ask of its neighbours. Each request is one communication round.

A program is a generator that does no I/O. It yields a request, whose arrays have a leading agent
axis, and is resumed with the answer. Anything else that it yields is for its host: a sensor
reading that it waits for, or an estimate that it wants recorded.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from functools import reduce
from types import UnionType
from typing import Any, SupportsInt, TypeVar

import numpy as np

from .arrays import Array
from .network.links import Graph
from .network.neighbourhood import Neighbourhood

T = TypeVar("T")
Program = Generator[Any, Any, T]
"""A generator that yields requests, is sent their answers, and returns a T."""


class Request(ABC):
    """Sends `arrays` to every agent that listens. Answered with one array, or a tuple of them.

    `messages` is how many transmissions the round needs in the whole swarm, if not one per agent.
    """

    per_neighbour = False

    def __init__(self, *arrays: Array, messages: SupportsInt | None = None) -> None:
        self.arrays, self.messages = arrays, messages

    def shapes(self, neighbours: int) -> list[tuple[int, ...]]:
        """What one agent sends in this round, given how many it hears."""
        rows = neighbours if self.per_neighbour else 1
        return [(rows, *array.shape[1:]) for array in self.arrays]

    @abstractmethod
    def combine(self, neighbourhood: Neighbourhood, sent: Sequence[Array]) -> list[Any]: ...

    def answer(self, neighbourhood: Neighbourhood, sent: Sequence[Array]) -> Any:
        combined = self.combine(neighbourhood, sent)
        return combined[0] if len(combined) == 1 else tuple(combined)


class Mix(Request):
    """Σ_j W_ij a_j over the agent and its neighbours, for each array a (agents, ...).

    W is the network's matrix of this round, unless `weights` gives one number per arc.
    """

    def __init__(
        self, *arrays: Array, weights: Array | None = None, messages: SupportsInt | None = None
    ) -> None:
        self.arrays, self.weights, self.messages = arrays, weights, messages

    def combine(self, neighbourhood: Neighbourhood, sent: Sequence[Array]) -> list[Array]:
        matrix = neighbourhood.matrix(self.weights)
        return [(matrix @ a.reshape(len(a), -1)).reshape(-1, *a.shape[1:]) for a in sent]


class Max(Request):
    """The largest value among the agent and its neighbours, for each entry of (agents, ...)."""

    def combine(self, neighbourhood: Neighbourhood, sent: Sequence[Array]) -> list[Array]:
        first, count = neighbourhood.first[:-1], np.diff(neighbourhood.first)
        if count.max() > 8 or len(first) < 200:
            return [np.maximum.reduceat(array[neighbourhood.heard], first) for array in sent]
        # With many agents and few neighbours, a pass for each is several times faster.
        rows = [neighbourhood.heard[first + np.minimum(k, count - 1)] for k in range(count.max())]
        return [reduce(np.maximum, (array[row] for row in rows)) for array in sent]


class Newest(Request):
    """For each row of a table (agents, rows, n), the copy with the highest version: entry 0."""

    def combine(self, neighbourhood: Neighbourhood, sent: Sequence[Array]) -> list[Array]:
        (table,) = sent
        rows = np.arange(table.shape[1])
        groups = np.split(table[neighbourhood.heard], neighbourhood.first[1:-1])
        return [np.stack([copies[copies[:, :, 0].argmax(axis=0), rows] for copies in groups])]


class Exchange(Request):
    """Swaps arrays (arcs, ...), a row per neighbour along `Agents.arcs`. Links must be two-way."""

    per_neighbour = True

    def combine(self, neighbourhood: Neighbourhood, sent: Sequence[Array]) -> list[Array]:
        return [array[neighbourhood.reverse] for array in sent]


@dataclass(frozen=True)
class News:
    """`arrays` (arcs, ...) and `arrived` (arcs, 1), along `Agents.arcs`; and the links in use."""

    arrays: list[Array]
    arrived: Array
    graph: Graph

    def newest(self, position: int, before: Array) -> Array:
        """One of the arrays where a message came, and `before` where none did."""
        return np.where(self.arrived, self.arrays[position], before)


class Tell(Request):
    """Sends arrays (agents, ...), or (arcs, ...), that may not arrive. Answered with `News`.

    It is the one request that asynchronous links serve. In lockstep, a link that is down loses it.
    """

    def __init__(self, *arrays: Array, per_neighbour: bool = False) -> None:
        super().__init__(*arrays)
        self.per_neighbour = per_neighbour

    def combine(self, neighbourhood: Neighbourhood, sent: Sequence[Array]) -> list[News]:
        rows = neighbourhood.reverse if self.per_neighbour else neighbourhood.from_neighbours
        heard = [array[rows] for array in sent]
        return [News(heard, neighbourhood.arrivals(), neighbourhood.graph)]


class WithLoss(Request):
    """`request`, but the arcs `lost` do not deliver. A receiver uses its own value instead."""

    def __init__(self, request: Request, lost: Array) -> None:
        super().__init__(*request.arrays, messages=request.messages)
        self.per_neighbour, self._request, self._lost = request.per_neighbour, request, lost

    def combine(self, neighbourhood: Neighbourhood, sent: Sequence[Array]) -> list[Any]:
        with neighbourhood.losing(self._lost):
            return [self._request.answer(neighbourhood, sent)]


class Together(Request):
    """Several requests in one message. Answered with a tuple of their answers."""

    def __init__(self, *requests: Request) -> None:
        super().__init__(*(array for request in requests for array in request.arrays))
        self._requests = requests

    def combine(self, neighbourhood: Neighbourhood, sent: Sequence[Array]) -> list[Any]:
        arrays = iter(sent)
        return [r.answer(neighbourhood, [next(arrays) for _ in r.arrays]) for r in self._requests]


class Sweep(ABC):
    """Several rounds, after which all agents hold the same row. That row is the answer.

    A peer sends every round. The stacked driver skips to the end, as the diameter times the arcs
    would be quadratic in the fleet.
    """

    rounds: int

    @abstractmethod
    def in_rounds(self) -> Program[Array]: ...

    @abstractmethod
    def at_once(self) -> Array:
        """The very same answer, for one who holds all agents."""


def round_by_round(program: Program[T]) -> Program[T]:
    """`program`, with each `Sweep` spelt out as the rounds that it takes."""
    return intercept(program, Sweep, lambda sweep: sweep.in_rounds())


def intercept(
    program: Program[T], kind: type[Any] | UnionType, handle: Callable[[Any], Program[Any]]
) -> Program[T]:
    """Run `program`, but answer its requests of one kind with the sub-program `handle`."""
    answer = None
    while True:
        try:
            request = program.send(answer)
        except StopIteration as stop:
            return stop.value
        answer = (yield from handle(request)) if isinstance(request, kind) else (yield request)


class OutOfRoundsError(Exception):
    """A program has used up its rounds. All agents get there in the same round."""


class Budget:
    """Counts a program's traffic, and ends it with `OutOfRoundsError` after `limit` rounds.

    A sweep that cannot end in time uses up the rounds that are left, and is not begun.
    """

    def __init__(self, limit: int, fleet: int = 1) -> None:
        self.limit, self._fleet = limit, fleet
        self.rounds = self.messages = 0

    def spend(self, program: Program[T]) -> Program[T]:
        return intercept(program, Request | Sweep, self._count)

    def _count(self, request: Request | Sweep) -> Program[Any]:
        if isinstance(request, Sweep):
            rounds, each = request.rounds, None
        else:
            rounds, each = 1, request.messages
        allowed = min(rounds, self.limit - self.rounds)
        self.rounds += allowed
        self.messages += allowed * (self._fleet if each is None else int(each))
        if allowed < rounds:
            raise OutOfRoundsError
        return (yield request)
