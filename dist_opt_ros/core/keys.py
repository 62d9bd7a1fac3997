"""How a scenario key is declared: its default and a JSON schema. Its docstring is its meaning."""

import dataclasses
from typing import Any

from dist_opt_ros.errors import SettingError

MAX_FLEET = 100_000
MAX_UNKNOWNS = 200
MAX_NUMBERS = 50_000_000
"""In any one array of data, readings or Hessians."""

Schema = dict[str, Any]


def key(default: Any, schema: Schema, *, is_path: bool = False, is_added: bool = False) -> Any:
    """Declare a key of a section. One whose default is None may be left null.

    A path is relative to the file that holds it, and may differ from UAV to UAV. A key that
    `is_added` came after format 1. While it is null it counts in no digest, so that stored studies
    resume and UAVs of both releases hear each other.
    """
    assert default is None or not is_added
    metadata = {"schema": schema, "is_path": is_path, "is_added": is_added}
    return dataclasses.field(default=default, metadata=metadata)


def section(settings: type, *, optional: bool = False, only_for: str = "") -> Any:
    """Declare a section of the scenario. An `optional` one is None unless it is given.

    It is refused where no task uses it, if `only_for` says which would.
    """
    metadata = {"section": settings, "only_for": only_for}
    if optional:
        return dataclasses.field(default=None, metadata=metadata)
    return dataclasses.field(default_factory=settings, metadata=metadata)


def check_limit(key: str, count: int, most: int, of_what: str) -> None:
    """Refuse `key` if `count` is above `most`. `of_what` ends the sentence."""
    if count > most:
        raise SettingError(key, f"{count:,} is past the limit of {most:,} {of_what}.")


def limit_numbers(key: str, what: str, count: int) -> None:
    """Refuse `key` if it makes an array of `count` numbers that is too large."""
    if count > MAX_NUMBERS:
        fault = f"{what} is {count:,} numbers, past the limit of {MAX_NUMBERS:,}."
        raise SettingError(key, f"{fault} Lower one of them.")


def number(low: float = -1e100, high: float = 1e100) -> Schema:
    """From `low` to `high`."""
    return {"type": "number", "minimum": low, "maximum": high}


def positive(high: float = 1e100) -> Schema:
    """A number above 0."""
    return {"type": "number", "exclusiveMinimum": 0, "maximum": high}


def integer(low: int, high: int) -> Schema:
    """From `low` to `high`."""
    return {"type": "integer", "minimum": low, "maximum": high}


def one_of(*names: str) -> Schema:
    """Blind to case."""
    return {"type": "string", "enum": list(names)}


def list_of(item: Schema, least: int = 1, most: int = MAX_FLEET) -> Schema:
    """Of `least` to `most` items."""
    return {"type": "array", "items": item, "minItems": least, "maxItems": most}


def either(*schemas: Schema) -> Schema:
    """Alternatives, told apart by their type."""
    return {"anyOf": list(schemas)}


def record(required: list[str], **properties: Schema) -> Schema:
    """A mapping with no other keys than `properties`."""
    return {
        "type": "object",
        "properties": properties,
        "required": required,
        "additionalProperties": False,
    }


TEXT: Schema = {"type": "string"}
BOOLEAN: Schema = {"type": "boolean"}
COLUMN = either(TEXT, integer(-(10**9), 10**9))
UAV = integer(0, MAX_FLEET)
VECTOR = either(number(), list_of(number(), most=MAX_UNKNOWNS))
POINTS = list_of(list_of(number(), 2, 2))
MAX_CORNERS = 200
POLYGON = list_of(list_of(number(-1e6, 1e6), 2, 2), 3, MAX_CORNERS)
