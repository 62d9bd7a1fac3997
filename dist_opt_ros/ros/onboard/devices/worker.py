"""Answers `Compute` in a thread, so that the node goes on serving."""

from concurrent.futures import Future
from contextlib import suppress
from threading import Thread
from typing import Any

import numpy as np
from rclpy.exceptions import InvalidHandle

from dist_opt_ros.core import NOT_YET
from dist_opt_ros.core.hosting import Compute
from dist_opt_ros.ros.onboard.node import Device, TaskNode


class Worker(Device):
    def __init__(self, node: TaskNode) -> None:
        super().__init__(node)
        self.handlers = {Compute: self._compute}
        self._work: Future[Any] | None = None
        self._work_done = node.create_guard_condition(lambda: node.pace.on_input())

    def is_busy(self) -> bool:
        return self._work is not None

    def _compute(self, request: Compute) -> Any:
        if self._work is None:
            self._work = Future()
            # A daemon, as a solver cannot be interrupted and must not keep the process alive.
            Thread(target=self._work_on, args=(request, self._work), daemon=True).start()
        if not self._work.done():
            return NOT_YET
        work, self._work = self._work, None
        return work.result()

    def _work_on(self, request: Compute, work: Future[Any]) -> None:
        try:
            with np.errstate(over="ignore", invalid="ignore"):
                work.set_result(request.function())
        except Exception as error:
            work.set_exception(error)
        with suppress(InvalidHandle):  # the node may have been stopped meanwhile
            self._work_done.trigger()
