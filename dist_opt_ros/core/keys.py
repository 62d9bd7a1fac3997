"""How a scenario key is declared: its default, a JSON schema, and its meaning."""

import dataclasses
from typing import Any

MAX_FLEET = 100_000
MAX_UNKNOWNS = 200

Schema = dict[str, Any]


def key(default: Any, schema: Schema, meaning: str) -> Any:
    """Declare a key. One whose default is None may be left null."""
    return dataclasses.field(default=default, metadata={"schema": schema, "meaning": meaning})


def section(settings: type, *, optional: bool = False) -> Any:
    if optional:
        return dataclasses.field(default=None, metadata={"section": settings})
    return dataclasses.field(default_factory=settings, metadata={"section": settings})


def number(low: float = -1e100, high: float = 1e100) -> Schema:
    return {"type": "number", "minimum": low, "maximum": high}


def positive(high: float = 1e100) -> Schema:
    return {"type": "number", "exclusiveMinimum": 0, "maximum": high}


def integer(low: int, high: int) -> Schema:
    return {"type": "integer", "minimum": low, "maximum": high}


def one_of(*names: str) -> Schema:
    return {"type": "string", "enum": list(names)}


def list_of(item: Schema, least: int = 1, most: int = MAX_FLEET) -> Schema:
    return {"type": "array", "items": item, "minItems": least, "maxItems": most}


def either(*schemas: Schema) -> Schema:
    """Alternatives, told apart by their type."""
    return {"anyOf": list(schemas)}


def shared_or_each(schema: Schema) -> Schema:
    return either(schema, list_of(schema))


def record(required: list[str], **properties: Schema) -> Schema:
    return {
        "type": "object",
        "properties": properties,
        "required": required,
        "additionalProperties": False,
    }


TEXT: Schema = {"type": "string"}
BOOLEAN: Schema = {"type": "boolean"}
COLUMN = either(TEXT, integer(-(10**9), 10**9))
UAV, TIME = integer(0, MAX_FLEET), number(0, 1e5)
VECTOR = either(number(), list_of(number(), most=MAX_UNKNOWNS))
POINTS = list_of(list_of(number(), 2, 2))
