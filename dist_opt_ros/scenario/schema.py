"""Checks a scenario's keys against their declarations, and says in plain words what is wrong."""

import dataclasses
from collections.abc import Iterator
from contextlib import suppress
from math import isfinite
from typing import Any

from jsonschema import Draft7Validator, ValidationError

from dist_opt_ros.core.keys import Schema, one_of
from dist_opt_ros.errors import SettingError, suggestion
from dist_opt_ros.missions.registry import KINDS
from .scenario import FORMAT, FullScenario, Scenario

_TYPES = {"boolean": "true or false", "string": "text", "array": "a list", "object": "a mapping"}


def build(document: dict[str, Any]) -> Scenario:
    if isinstance(version := document.get("format"), int) and version > FORMAT:
        fault = f"{version} is newer than this release reads ({FORMAT}). Upgrade dist_opt_ros."
        raise SettingError("format", fault)
    return _section(FullScenario, document, "")


def keys(settings: type = FullScenario, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Every key's dotted name and its declaration."""
    for field in dataclasses.fields(settings):
        if "section" in field.metadata:
            yield from keys(field.metadata["section"], f"{prefix}{field.name}.")
        else:
            yield prefix + field.name, field


def schema_of(key: str, field: Any) -> Schema:
    return one_of(*KINDS) if key == "problem.kind" else field.metadata["schema"]


def describe(schema: Schema) -> str:
    if "anyOf" in schema:
        return ", or ".join(map(describe, schema["anyOf"]))
    if "enum" in schema:
        return "one of " + ", ".join(schema["enum"])
    if schema["type"] in _TYPES:
        return _TYPES[schema["type"]]
    if schema["type"] == "integer":
        return f"a whole number from {schema['minimum']:,} to {schema['maximum']:,}"
    low, high = schema.get("minimum"), schema["maximum"]
    start = " above 0" if low is None else f" from {low:g}" if low > -1e100 else ""
    return f"a number{start}{f' up to {high:g}' if high < 1e100 else ''}"


def _section(settings: type, given: Any, prefix: str) -> Any:
    fields = {field.name: field for field in dataclasses.fields(settings)}
    if not isinstance(given, dict):
        fault = f"must hold keys, not {_show(given)}. Set one of {', '.join(fields)} under it."
        raise SettingError(prefix[:-1], fault)
    values = {}
    for name, value in given.items():
        if name not in fields:
            raise SettingError(f"{prefix}{name}", f"unknown key. {_meant(name, prefix, [*fields])}")
        field = fields[name]
        if "section" in field.metadata:
            if value is not None:
                values[name] = _section(field.metadata["section"], value, f"{prefix}{name}.")
        elif value is not None or field.default not in (None, ""):
            values[name] = _value(schema_of(prefix + name, field), value, prefix + name)
    return settings(**values)


def _meant(name: object, prefix: str, siblings: list[str]) -> str:
    """A sibling with a similar name, unless the key is right and only in the wrong section."""
    hint = suggestion(name, siblings)
    homes = [key for key, _ in keys() if f".{key}".endswith(f".{name}")]
    if homes and not prefix and "." in str(name):
        return "In a file, write each part of it on its own level."
    if homes:
        return f"Did you mean '{' or '.join(homes)}'?"
    return hint


def _value(schema: Schema, value: Any, key: str) -> Any:
    value = _coerce(schema, value, key)
    for error in Draft7Validator(schema).iter_errors(value):
        raise _explain(error, key)
    return value


def _coerce(schema: Schema, value: Any, key: str) -> Any:
    """Make 1 and 1.0 alike, and names blind to case. Refuse NaN, which passes every bound."""
    if isinstance(value, str) and schema.get("type") in ("number", "integer"):
        with suppress(ValueError):
            value = int(value) if value.isdecimal() else float(value)
    if isinstance(value, float) and not isfinite(value):
        raise SettingError(key, f"{value} is not a finite number. Give {describe(schema)}.")
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    for option in schema.get("anyOf", [schema]):
        kind = option["type"]
        if kind == "array" and isinstance(value, list):
            return [_coerce(option["items"], item, f"{key}[{i}]") for i, item in enumerate(value)]
        if kind == "object" and isinstance(value, dict):
            known = option["properties"]
            return {
                name: _coerce(known[name], item, f"{key}.{name}") if name in known else item
                for name, item in value.items()
            }
        if kind == "number" and is_number and abs(value) <= 1e100:
            return float(value)
        if kind == "integer" and is_number and value == int(value):
            return int(value)
        if "enum" in option and isinstance(value, str):
            return value.strip().casefold().replace("-", "_")
    return str(value) if is_number and schema == {"type": "string"} else value


def _explain(error: ValidationError, key: str) -> SettingError:
    # Alternatives differ in type, so the one of the right type has the real complaint.
    while real := [e for e in error.context or [] if e.validator != "type" or e.relative_path]:
        error = real[0]
    key += "".join(f"[{p}]" if isinstance(p, int) else f".{p}" for p in error.absolute_path)
    schema: Any = error.schema
    value: Any = error.instance
    if error.validator == "additionalProperties":
        name = next(name for name in value if name not in schema["properties"])
        hint = suggestion(name, schema["properties"])
        return SettingError(f"{key}.{name}", f"unknown key. {hint}")
    if error.validator == "required":
        missing = [name for name in schema["required"] if name not in value]
        return SettingError(key, f"lacks {' and '.join(missing)}. Add what is missing.")
    if error.validator == "enum":
        return SettingError(key, f"{_show(value)} is unknown. {suggestion(value, schema['enum'])}")
    if error.validator in ("minItems", "maxItems"):
        least, most = schema["minItems"], schema["maxItems"]
        due = f"{least}" if least == most else f"{least} to {most:,}"
        return SettingError(key, f"must have {due} entries, not {len(value):,}.")
    return SettingError(key, f"must be {describe(schema)}, not {_show(value)}.")


def _show(value: Any) -> str:
    shown = "null" if value is None else repr(value)
    return shown if len(shown) <= 40 else shown[:37] + "..."
