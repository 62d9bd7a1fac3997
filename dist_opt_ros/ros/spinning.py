"""Running the callbacks of a process's nodes.

For each wait, rclpy's executor builds a wait set anew, with a dozen QoS events in it. That is half
of a lockstep round. Here messages, timers and guard conditions are served from a wait set that is
kept, and the executor gets its turn for the rest. That takes rclpy's private API. Where a release
has changed it, the executor does all.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from rclpy.exceptions import InvalidHandle
from rclpy.executors import SingleThreadedExecutor, TimeoutException
from rclpy.node import Node

PERIOD = 0.1
"""Seconds between the executor's turns, and so the longest wait."""
_KINDS = ("subscriptions", "guards", "timers", "clients", "services")


class Spinner:
    """Callbacks are plain functions. Those of subscriptions take the message and nothing else."""

    def __init__(self, nodes: Sequence[Node]) -> None:
        self._nodes, self._context = nodes, nodes[0].context
        self._executor = SingleThreadedExecutor(context=self._context)
        for node in nodes:
            self._executor.add_node(node)
        self.keeps_wait_set = True
        self._turn = 0.0
        self._counts: list[int] = []
        self._wait_set: Any = None

    def spin_once(self) -> None:
        """Wait for work, and do all that is ready."""
        if not self.keeps_wait_set:
            self._executor.spin_once(timeout_sec=PERIOD)
        elif (left := self._turn - time.monotonic()) <= 0:
            self._executors_turn()
            self._turn = time.monotonic() + PERIOD
        else:
            for callback in self._ready_callbacks(left):
                callback()

    def _ready_callbacks(self, seconds: float) -> Iterator[Callable[[], None]]:
        """All use of the private API is in here, where no error of a callback arrives."""
        entities = [[each for node in self._nodes for each in getattr(node, k)] for k in _KINDS]
        subscriptions, guards, timers, _, _ = entities
        try:
            ready = self._wait(entities, seconds)
            for timer in _among(ready("timer"), timers):
                with suppress(InvalidHandle), timer.handle:  # an earlier callback may destroy it
                    if timer.handle.is_timer_ready():
                        timer.handle.call_timer()
                        yield timer.callback
            for own in _among(ready("subscription"), subscriptions):
                with suppress(InvalidHandle), own.handle:
                    if taken := own.handle.take_message(own.msg_type, own.raw):
                        yield partial(own.callback, taken[0])
            yield from (guard.callback for guard in _among(ready("guard_condition"), guards))
            if ready("service") or ready("client"):
                yield self._executors_turn
                self._turn = 0.0  # the callbacks of a future are run in the turn after its answer
        except (ImportError, AttributeError, TypeError) as error:
            self.keeps_wait_set = False
            self._nodes[0].get_logger().info(
                f"Using rclpy's own executor, which is slower: {error}"
            )
            for guard in guards:  # the wait may have used up its trigger
                guard.trigger()

    def _wait(self, entities: list[list[Any]], seconds: float) -> Any:
        """A function that lists the ready ones of a kind."""
        if (counts := [len(own) for own in entities]) != self._counts:
            from rclpy.impl.implementation_singleton import rclpy_implementation

            self._wait_set = rclpy_implementation.WaitSet(*counts, 0, self._context.handle)
            self._counts = counts
        waits = self._wait_set
        waits.clear_entities()
        adders = [waits.add_subscription, waits.add_guard_condition, waits.add_timer]
        for add, own in zip([*adders, waits.add_client, waits.add_service], entities, strict=True):
            for entity in own:
                add(entity.handle)
        waits.wait(int(seconds * 1e9))
        return waits.get_ready_entities

    def _executors_turn(self) -> None:
        """One wait of no length. Whatever it finds is done now, or a trigger would be lost."""
        with suppress(TimeoutException):
            while True:
                task, _, _ = self._executor.wait_for_ready_callbacks(timeout_sec=0)
                task()
                if error := task.exception():
                    raise error


def _among(pointers: list[int], entities: list[Any]) -> list[Any]:
    return [entity for entity in entities if entity.handle.pointer in pointers] if pointers else []
