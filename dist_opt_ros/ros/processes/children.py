"""The node processes of a `dist-opt` run: starting, watching and stopping them."""

import json
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

from dist_opt_ros.errors import RunError, describe_exit
from dist_opt_ros.ros.plan import Process

GRACE = 5.0
"""Seconds that a child has to stop before it is killed."""


class NodeProcesses:
    """Each child watches its stdin, and ends when that closes: also if this process is killed."""

    def __init__(self, scenario_file: Path, logs: Path) -> None:
        self._scenario_file, self._logs = scenario_file, logs
        self._running: dict[Process, subprocess.Popen[bytes]] = {}

    def start(self, process: Process) -> None:
        command = [sys.executable, "-m", "dist_opt_ros.ros.executables", process.executable]
        command += ["--ros-args", "-r", f"__ns:=/{process.namespace}"]
        for name, value in {"scenario": str(self._scenario_file), **process.parameters}.items():
            command += ["-p", f"{name}:={json.dumps(value, ensure_ascii=False)}"]
        with self._log(process).open("wb") as log:
            # In a session of its own, a child gets no Ctrl-C, and is stopped in good order.
            self._running[process] = subprocess.Popen(
                [*command, "--disable-external-lib-logs"],
                stdin=subprocess.PIPE,
                stderr=log,
                start_new_session=True,
            )

    def check(self, asynchronous: bool) -> None:
        """Nodes stay until they are stopped, so one that has ended has failed."""
        for process, child in self._running.items():
            if (code := child.poll()) is not None and not is_tolerated(process, code, asynchronous):
                last_words = self._log(process).read_text(errors="replace").splitlines()[-8:]
                raise RunError("\n".join([describe_exit(process.label, code), *last_words]))

    def stop(self) -> None:
        for child in self._running.values():
            assert child.stdin
            child.stdin.close()
        deadline = time.monotonic() + GRACE
        with suppress(subprocess.TimeoutExpired, KeyboardInterrupt):
            for child in self._running.values():
                child.wait(deadline - time.monotonic())
        for child in self._running.values():
            child.kill()
            child.wait()

    def _log(self, process: Process) -> Path:
        return self._logs / f"{process.label.replace('/', '.')}.log"


def is_tolerated(process: Process, code: int, asynchronous: bool) -> bool:
    """An asynchronous swarm flies on without a UAV that was stopped or killed."""
    return asynchronous and code <= 0 and process.executable not in ("world_node", "flight_node")
