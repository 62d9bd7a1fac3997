"""A process per core, by `multiprocessing`.

Its pools will not do: when one process dies, they hang or fail the runs of all the others.
"""

import multiprocessing
import os
import signal
import sys
from collections import deque
from collections.abc import Generator, Sequence
from contextlib import suppress
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from threading import Thread
from typing import cast

from dist_opt_ros.errors import describe_exit
from .cases import Case
from .trials import Trial, run_trial


def cores() -> int:
    """Those that this process may use, so that `taskset` sets a limit."""
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def run_trials(due: Sequence[tuple[Case, int]]) -> Generator[Trial, None, None]:
    """Runs each case with its seed, and yields them as they end. Closing it stops them at once."""
    waiting = deque(due)
    idle: list[Connection] = []
    busy: dict[Connection, tuple[str, int]] = {}
    workers: dict[Connection, BaseProcess] = {}
    try:
        while waiting or busy:
            while waiting and len(busy) < cores():
                case, seed = waiting.popleft()
                pipe = idle.pop() if idle else _add_worker(workers)
                busy[pipe] = case.digest, seed
                with suppress(ConnectionError):  # `recv` will tell
                    pipe.send((case.digest, seed, case.scenario))
            pipe = cast(Connection, wait(busy)[0])
            run = busy.pop(pipe)
            try:
                trial = pipe.recv()
                idle.append(pipe)
            except (EOFError, OSError):  # the run took its process with it
                workers[pipe].join()
                status = workers.pop(pipe).exitcode or 0
                trial = Trial(*run, "failed", describe_exit("Its process", status))
            yield trial
    finally:
        for worker in workers.values():
            worker.kill()
            worker.join()


def _add_worker(workers: dict[Connection, BaseProcess]) -> Connection:
    pipe, far_end = multiprocessing.Pipe()
    worker = multiprocessing.get_context("spawn").Process(target=_serve, args=[far_end])
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")
    # It inherits the mask, and so Ctrl-C gives no traceback, not even during its imports.
    resource_tracker.ensure_running()  # or `start` would, which clears the mask
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        with far_end:
            worker.start()
        workers[pipe] = worker
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    return pipe


def _serve(pipe: Connection) -> None:
    Thread(target=_end_with_the_study, daemon=True).start()
    sys.argv = [__file__]  # a user's file is not to take the study's arguments for its own
    os.dup2(2, 1)  # what it prints stays out of the study's table
    with suppress(EOFError, ConnectionError):  # the study is gone
        while True:
            pipe.send(run_trial(*pipe.recv()))


def _end_with_the_study() -> None:
    cast(BaseProcess, multiprocessing.parent_process()).join()
    os._exit(0)
