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
        self._running: dict[str, subprocess.Popen[bytes]] = {}
        self._nodes: dict[str, Process] = {}
        self._dispensable: set[str] = set()

    def start(self, process: Process) -> None:
        command = [sys.executable, "-m", "dist_opt_ros.ros.executables", process.executable]
        command += ["--ros-args", "-r", f"__ns:=/{process.namespace}"]
        for name, value in {"scenario": str(self._scenario_file), **process.parameters}.items():
            command += ["-p", f"{name}:={json.dumps(value, ensure_ascii=False)}"]
        self._nodes[process.label] = process
        self.run(process.label, [*command, "--disable-external-lib-logs"])

    def run(self, label: str, command: list[str], is_needed: bool = True) -> None:
        """Start any program that ends when its stdin closes."""
        if not is_needed:
            self._dispensable.add(label)
        with self._log(label).open("wb") as log:
            # In a session of its own, a child gets no Ctrl-C, and is stopped in good order.
            self._running[label] = subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=None if label in self._nodes else log,
                stderr=log,
                start_new_session=True,
            )

    def check(self, asynchronous: bool) -> None:
        """Children stay until they are stopped, so one that has ended has failed."""
        for label, child in list(self._running.items()):
            code, node = child.poll(), self._nodes.get(label)
            if code is None or (node and is_tolerated(node, code, asynchronous)):
                continue
            last_words = self._log(label).read_text(errors="replace").splitlines()[-8:]
            message = "\n".join([describe_exit(label, code), *last_words])
            if label not in self._dispensable:
                raise RunError(message)
            self._running.pop(label).communicate()
            if code:
                print(f"{message}\nThe run goes on without it.", file=sys.stderr)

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

    def _log(self, label: str) -> Path:
        return self._logs / f"{label.replace('/', '.')}.log"


def is_tolerated(process: Process, code: int, asynchronous: bool) -> bool:
    """An asynchronous swarm flies on without a UAV that was stopped or killed."""
    return asynchronous and code <= 0 and process.executable not in ("world_node", "flight_node")
