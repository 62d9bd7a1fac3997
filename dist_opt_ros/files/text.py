"""Text files, in whichever encoding they were saved, and their lines by number."""

import codecs
from dataclasses import dataclass
from math import isfinite, isnan, nan
from pathlib import Path

from dist_opt_ros.errors import InputError, suggestion

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_PACKED = {
    (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"): "a spreadsheet or an archive. Save the sheet as CSV",
    (b"\x1f\x8b",): "compressed. Unpack it first",
}
MAX_MEGABYTES = 100


def read_text(path: Path, megabytes: int) -> str:
    """The text of a file of at most `megabytes`, with every line ending in a line feed."""
    try:
        with path.open("rb") as file:
            too_large = path.stat().st_size > megabytes * 10**6
            raw = b"" if too_large else file.read(megabytes * 10**6 + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file.{_similar_file(path)}") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    if too_large or len(raw) > megabytes * 10**6:
        raise InputError(f"{path}: the file is past the limit of {megabytes} MB. Use a part of it.")
    for starts, advice in _PACKED.items():
        if raw.startswith(starts):
            raise InputError(f"{path}: this file is {advice}.")

    text = _decode(raw).rstrip("\x1a\x00")  # old programs end a file with these
    if "\x00" in text:
        raise InputError(f"{path}: this is not a text file, or it is damaged. Save it as UTF-8.")
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")


def _decode(raw: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8")
    even, odd = raw[0:400:2].count(0), raw[1:400:2].count(0)
    if encoding == "utf-8" and max(even, odd) > len(raw[:400]) / 4:
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    try:
        return raw.decode(encoding)
    except UnicodeDecodeError:
        text = raw.decode(encoding, errors="replace")
        if sum(letter > "\x7f" for letter in text) > 2 * text.count("\ufffd"):
            return text  # a few stray bytes
        return raw.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")


def _similar_file(path: Path) -> str:
    hint = suggestion(path.name, (other.name for other in path.parent.glob("*")))
    return f" {hint}" if hint.startswith("Did") else " Check the path."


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
