"""A line of a model file, so that an error can name it."""

from dataclasses import dataclass
from math import isfinite, isnan, nan
from pathlib import Path

from dist_opt_ros.errors import InputError
from dist_opt_ros.files.text import read_text

MAX_MEGABYTES = 100


@dataclass(frozen=True)
class Line:
    path: Path
    number: int
    text: str

    def error(self, fault: str) -> InputError:
        shown = "".join(letter if letter.isprintable() else "?" for letter in fault)
        return InputError(f"{self.path}, line {self.number}: {shown}")

    def value(self, word: str, infinite: bool = False) -> float:
        """`word` as a number, which Fortran may have written with a D."""
        try:
            value = float(word.lower().replace("d", "e").replace("_", "?"))
        except ValueError:
            value = nan
        if not (isfinite(value) or (infinite and not isnan(value))):
            raise self.error(f"'{word[:40]}' is not a number.")
        return value


def read_lines(path: Path) -> list[Line]:
    texts = read_text(path, MAX_MEGABYTES).rstrip().split("\n")
    return [Line(path, number, text) for number, text in enumerate(texts, 1)]
