"""Writing results so that a file appears whole or not at all, and has one writer."""

import csv
import fcntl
import json
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from math import isnan
from pathlib import Path
from typing import Any, BinaryIO

from dist_opt_ros.errors import InputError


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Gives a draft to write, which then takes the place of `path`."""
    draft = path.with_name(f".{path.name}.part")
    try:
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_json(path: Path, document: dict[str, Any]) -> None:
    with replacing(path) as draft:
        draft.write_text(json.dumps(document, indent=1, ensure_ascii=False) + "\n", "utf-8")


def write_table(path: Path, header: list[str], rows: Iterable[Iterable[Any]]) -> None:
    """As CSV. NaN and None are empty cells."""
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(_cell, header))
        writer.writerows(map(_cell, row) for row in rows)


def _cell(value: Any) -> Any:
    if isinstance(value, str):  # a spreadsheet would run a user's text that looks like a formula
        return f"'{value}" if re.match(r"[=@\t\r]|[-+](?![\d.,]+$)", value) else value
    return value if not isinstance(value, float) else "" if isnan(value) else float(value)


def lock(file: BinaryIO, what: str) -> None:
    """Hold `file` until it is closed, unless the run or study that writes it still does."""
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        fault = f"its {what} is still going. Wait for it, or stop it."
        raise InputError(f"{Path(file.name).parent}: {fault}") from None
