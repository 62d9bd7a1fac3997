"""Runs a program that is not ours, and ends it and its children when stdin closes or on a signal.

So Gazebo does not outlive whoever started it, even if that was killed.
"""

import ctypes
import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress

PATIENCE = 3.0
"""Seconds that the program has to stop before it is killed."""
_PR_SET_PDEATHSIG = 1


def _die_with_parent() -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def main(command: list[str]) -> int:
    """The program's status, as a shell gives it, or 0 if it was ended from here."""
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda *_: stop.set())
    child = subprocess.Popen(
        command, stdin=subprocess.DEVNULL, start_new_session=True, preexec_fn=_die_with_parent
    )

    def watch_stdin() -> None:
        while os.read(0, 1):
            pass
        stop.set()

    threading.Thread(target=watch_stdin, daemon=True).start()
    while child.poll() is None and not stop.is_set():
        with suppress(subprocess.TimeoutExpired):
            child.wait(0.2)
    for number in (signal.SIGINT, signal.SIGKILL):
        with suppress(ProcessLookupError, subprocess.TimeoutExpired):
            os.killpg(child.pid, number)
            child.wait(PATIENCE)
    code = child.wait()
    return 0 if stop.is_set() else code if code >= 0 else 128 - code


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
