"""Writing results so that a file appears whole or not at all."""

import csv
import json
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from math import isnan
from pathlib import Path
from typing import Any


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
