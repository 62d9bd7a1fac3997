"""A process per core. Each takes a run as a line of JSON, and answers with a line."""

import json
import os
import selectors
import subprocess
import sys
from collections.abc import Generator, Sequence
from contextlib import suppress
from dataclasses import asdict
from queue import SimpleQueue
from threading import Thread

from dist_opt_ros.ros.processes.children import describe_exit
from dist_opt_ros.studies.monte_carlo.cases import Case
from dist_opt_ros.studies.monte_carlo.trial import Trial, run_trial


def cores() -> int:
    """Those that this process may use, so that `taskset` sets a limit."""
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def run_trials(due: Sequence[tuple[Case, int]]) -> Generator[Trial, None, None]:
    """As they end. Closing the generator stops the workers at once."""
    waiting, workers = list(reversed(due)), [_Worker() for _ in range(min(cores(), len(due)))]
    with selectors.DefaultSelector() as busy:

        def employ(worker: _Worker) -> None:
            if waiting:
                busy.register(worker.begin(*waiting.pop()), selectors.EVENT_READ, worker)

        try:
            for worker in workers:
                employ(worker)
            while busy.get_map():
                for key, _ in busy.select():
                    busy.unregister(key.fileobj)
                    yield key.data.end()
                    employ(key.data)
        finally:
            for worker in workers:
                worker.stop()


class _Worker:
    """A run that takes its process with it has failed, and the next one gets a new process."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None

    def begin(self, case: Case, seed: int) -> int:
        """The descriptor on which the answer will come."""
        # In a session of its own it gets no Ctrl-C, and so prints no traceback.
        self._process = self._process or subprocess.Popen(
            [sys.executable, "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
            start_new_session=True,
        )
        assert self._process.stdin and self._process.stdout
        self._run = case.digest, seed
        with suppress(BrokenPipeError):  # `end` will tell
            self._process.stdin.write(json.dumps([*self._run, case.scenario]).encode() + b"\n")
            self._process.stdin.flush()
        return self._process.stdout.fileno()

    def end(self) -> Trial:
        assert self._process and self._process.stdout
        if (line := self._process.stdout.readline()).endswith(b"\n"):
            return Trial(**json.loads(line))
        reason = describe_exit("Its process", self._process.wait())
        self.stop()
        return Trial(*self._run, "failed", reason)

    def stop(self) -> None:
        if self._process:
            with suppress(BrokenPipeError), self._process:
                self._process.kill()
        self._process = None


def _serve() -> None:
    orders: SimpleQueue[bytes] = SimpleQueue()

    def listen() -> None:
        with open(0, "rb") as pipe:  # not sys.stdin, whose lock would hold up an exit
            for line in pipe:
                orders.put(line)
        os._exit(0)  # the study is gone

    Thread(target=listen, daemon=True).start()
    with open(os.dup(1), "w") as answers:
        os.dup2(2, 1)  # for what a user's cost prints
        while True:
            print(
                json.dumps(asdict(run_trial(*json.loads(orders.get())))), file=answers, flush=True
            )


if __name__ == "__main__":
    _serve()
