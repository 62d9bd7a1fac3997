"""Finding the table in a text: its delimiter, its header, and the rows that are not data."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from dist_opt_ros.errors import InputError
from .numerals import is_missing, is_number

SAMPLE_ROWS = 300
_DELIMITERS = [",", ";", "\t", "|", " "]
_UNIT = re.compile(
    r"|[\[(].*[\])]|units?|[-%]|\S*[/°²³^]\S*|pp[mbt]v?|deg\w*|rad|sec|min|bar|mbar|utc"
    r"|[µμumckh]?(m|s|g|v|a|w|n|pa|hz)|[hkc]",
    re.IGNORECASE,
)
_SUMMARY = re.compile(r"((grand |sub)?totals?|sum|summe|gesamt|mean|average|avg):?", re.IGNORECASE)


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]
    """Without the empty ones at the end."""
    width: int
    """With them."""

    @property
    def is_comment(self) -> bool:
        return self.cells[0].startswith("#") and not re.fullmatch(r"#[A-Z/0]+[!?]?", self.cells[0])


@dataclass(frozen=True)
class Layout:
    delimiter: str
    names: list[str] | None
    rows: list[Row]
    notes: list[str]
    units: list[str]
    """From a row of them under the header."""


def find_layout(text: str, origin: str) -> Layout:
    if declared := re.match(r'"?sep=(.)"?[,;\t]*$', text[:100].split("\n")[0], re.IGNORECASE):
        delimiter, text = declared[1], text[declared.end() :]
    else:
        delimiter = max(_DELIMITERS, key=lambda mark: _fitness(text[:2_000_000], mark))
    try:
        rows = list(_split(text, delimiter))
    except csv.Error as error:
        raise InputError(f"{origin}: {error}. Look for a quote that is never closed.") from None

    header, first = _find_header(rows[:SAMPLE_ROWS], origin)
    names = header.cells if header else None
    body = [row for row in rows[first:] if not row.is_comment and row.cells != names]
    notes = [] if header else [f"{origin} has no header, so its columns are named 1, 2, ..."]
    while body and _is_footer(body[-1]):
        notes.append(f"{origin}: line {body.pop().line} was left out as a footer.")
    if not body:
        raise InputError(f"{origin}: there are no rows of numbers under the header.")
    units = rows[first - 1].cells if header and rows[first - 1] is not header else []
    return Layout(delimiter, names, body, notes, units)


def _split(text: str, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    for raw in reader:
        cells = [cell.strip().strip("\u200b") for cell in raw]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield Row(line, cells, len(cells) if delimiter == " " else len(raw))
        line = reader.line_num + 1


def _fitness(text: str, delimiter: str) -> tuple[bool, float]:
    """The right delimiter makes rows of one width, whose cells are whole numbers or whole words."""
    try:
        rows = [row for row in islice(_split(text, delimiter), SAMPLE_ROWS) if not row.is_comment]
    except csv.Error:
        return False, 0.0
    data = [row for row in rows if any(map(is_number, row.cells))]
    if not data:
        return False, 0.0
    width = Counter(row.width for row in data).most_common(1)[0][0]
    even = [row for row in rows if row.width == width]
    cells = [cell for row in even for cell in row.cells]
    torn = sum(not is_number(cell) and bool(re.search(r"[;\t|]|\d,|\d \d", cell)) for cell in cells)
    is_single_column = width == 1 and len(even) == len(rows) and "," in text
    return width > 1 or is_single_column, len(even) / len(rows) * (1 - torn / len(cells))


def _find_header(rows: list[Row], origin: str) -> tuple[Row | None, int]:
    """The header, if there is one, and the index of the first row of data."""
    data = [row for row in rows if not row.is_comment and any(map(is_number, row.cells))]
    if not data:
        raise InputError(f"{origin}: there are no rows of numbers. Is this a CSV file?")
    later = data[len(data) // 2 :]
    width = Counter(len(row.cells) for row in later).most_common(1)[0][0]
    counts = Counter(i for row in later for i, cell in enumerate(row.cells) if is_number(cell))
    numeric = [i for i, count in counts.items() if count >= len(later) / 2] or list(counts)

    def fits(row: Row) -> bool:
        cells = [row.cells[i] if i < len(row.cells) else "" for i in numeric]
        is_mostly_numbers = 2 * sum(map(is_number, cells)) > len(cells)
        return is_mostly_numbers and all(is_number(cell) or is_missing(cell) for cell in cells)

    def is_full(row: Row) -> bool:
        filled = sum(map(bool, row.cells))
        return len(row.cells) >= width and filled >= max(min(2, width), width / 2)

    def is_wordy(row: Row) -> bool:
        return not any(map(is_number, row.cells)) and not all(map(is_missing, row.cells))

    first = next((i for i, row in enumerate(rows) if not row.is_comment and fits(row)), len(rows))
    above = [i for i in range(first) if is_full(rows[i]) and not rows[i].is_comment]
    wordy = [i for i in above if is_wordy(rows[i])]
    # A row that merely has a slip in it must stay data, so that the slip is reported.
    if wordy or above:
        at = wordy[-1] if wordy else above[0]
        if at - 1 in wordy and _are_units(rows[at]):
            return rows[at - 1], at + 1
        has_units = at + 1 < first and _are_units(rows[at + 1])
        return rows[at], at + 2 if has_units else at + 1
    if first < len(rows) - 1 and _numbers_the_columns(rows[first], rows[first + 1 :]):
        return rows[first], first + 1
    if first and rows[first - 1].is_comment:  # as NumPy's savetxt writes a header
        comment = rows[first - 1]
        names = [comment.cells[0].lstrip("# "), *comment.cells[1:]]
        names = names[1:] if len(names) > width and not names[0] else names
        if len(names) == width:
            return Row(comment.line, names, width), first
    elif first and sum(map(bool, rows[first - 1].cells)) > 1 and is_wordy(rows[first - 1]):
        return rows[first - 1], first  # too short for its rows, which the reader then reports
    starts = (i for i, row in enumerate(rows) if i == first or (row.width >= width and row in data))
    return None, next(starts)


def _are_units(row: Row) -> bool:
    known = sum(bool(_UNIT.fullmatch(cell)) for cell in row.cells)
    return known >= 0.6 * len(row.cells) and any(c == "-" or not is_missing(c) for c in row.cells)


def _numbers_the_columns(row: Row, below: list[Row]) -> bool:
    """Columns named 0, 1, 2 or 1, 2, 3, above values that are not whole."""
    counting = [[str(i + start) for i in range(len(row.cells))] for start in (0, 1)]
    whole = all(cell.lstrip("-").isdigit() for other in below for cell in other.cells)
    return row.cells in counting and not whole


def _is_footer(row: Row) -> bool:
    if _SUMMARY.fullmatch(row.cells[0]):
        return True
    return len(row.cells) == 1 and bool(re.search(r"[^\W\d_]{3}", row.cells[0]))
