"""What a run has reported so far, on disk, so that it outlives a kill -9.

One JSON list per line. The file is locked while its run lives, and goes once the results are saved.
"""

import fcntl
import json
from base64 import b64decode, b64encode
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .saving import lock

JOURNAL = "journal.jsonl"
FORMAT = 1


class Journal:
    """Each entry is on its way to the disk when `write` returns."""

    def __init__(self, folder: Path, backend: str) -> None:
        self.folder = folder
        self._file = (folder / JOURNAL).open("xb", buffering=0)
        fcntl.flock(self._file, fcntl.LOCK_EX)
        self.write(FORMAT, backend)

    def write(self, *entry: Any) -> None:
        self._file.write(json.dumps(entry, default=_packed).encode() + b"\n")

    def close(self) -> None:
        self._file.close()


def read_journal(folder: Path) -> Iterator[list[Any]]:
    """The first entry is the format and the backend. A last line that was cut short is left out."""
    with (folder / JOURNAL).open("rb") as file:
        lock(file, "run")
        for line in file:
            if line.endswith(b"\n"):
                yield json.loads(line, object_hook=_unpacked)


def _packed(array: Any) -> dict[str, Any]:
    values = np.asarray(array, "<f8")
    return {"shape": values.shape, "float64": b64encode(values.tobytes()).decode()}


def _unpacked(entry: dict[str, Any]) -> Any:
    if "float64" not in entry:
        return entry
    return np.frombuffer(b64decode(entry["float64"]), "<f8").reshape(entry["shape"])
