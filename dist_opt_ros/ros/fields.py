"""One number in a message of any type, by a path such as `wind.vector.x` or `data[2]`."""

import re
from collections.abc import Iterator
from importlib import import_module
from typing import Any

from dist_opt_ros.core import DropReason
from dist_opt_ros.errors import InputError
from .codec import BadMessage

_NUMBER = re.compile(r"float|double|long double|u?int\d+|float\d+")
_ARRAY = re.compile(r"sequence<(?P<of>.+?)(, *(?P<most>\d+))?>|(?P<fixed>.+)\[(?P<size>\d+)\]")
_PART = re.compile(r"([A-Za-z]\w*)(?:\[(\d+)\])?")
_TIMES = ("std_msgs/Header", "builtin_interfaces/Time")
MAX_LISTED = 40


def import_type(name: str) -> Any:
    """For a name such as "sensor_msgs/msg/Temperature", with or without its middle."""
    package, *middle, kind = name.split("/")
    try:
        return getattr(import_module(".".join([package, *(middle or ["msg"])])), kind)
    except (ImportError, AttributeError) as error:
        fix = f"Source the workspace that has {package}."
        raise InputError(f"its type {name} cannot be imported ({error}). {fix}") from None


class NumberField:
    """Without a `path`, it is the type's one obvious number. A misfit raises `InputError`."""

    def __init__(self, type_name: str, path: str | None) -> None:
        self.type, self._name = import_type(type_name), type_name
        self._numbers = list(_numbers_of(self.type))
        self.path = path or self._obvious()
        self._steps = self._follow()
        kinds = self.type.get_fields_and_field_types()
        self._has_header = kinds.get("header") == _TIMES[0]
        self._has_stamp = kinds.get("stamp") == _TIMES[1]

    def value(self, message: Any) -> float:
        for name, index in self._steps:
            message = getattr(message, name)
            if index is not None:
                if index >= len(message):
                    fault = f"there is no {self.path}, as {name} has {len(message)} entries."
                    raise BadMessage(DropReason.SIZE, fault)
                message = message[index]
        return float(message)

    def stamp(self, message: Any) -> float | None:
        """In seconds. None if it has none, or that is 0."""
        if not (self._has_header or self._has_stamp):
            return None
        stamp = (message.header if self._has_header else message).stamp
        return stamp.sec + stamp.nanosec / 1e9 or None

    def _obvious(self) -> str:
        """The only one but for variances, or the one that the type is named after."""
        own = [path for path in self._numbers if "variance" not in path]
        named = [path for path in own if path.replace("_", "") == self.type.__name__.lower()]
        if len(found := named or own) != 1 or "[" in found[0]:
            raise self._refusal("has no one obvious number")
        return found[0]

    def _follow(self) -> list[tuple[str, int | None]]:
        kind, steps = self._name, []
        for part in self.path.split("."):
            fields = import_type(kind).get_fields_and_field_types() if "/" in kind else {}
            if not (found := _PART.fullmatch(part)) or found[1] not in fields:
                raise self._refusal(f"has no field {self.path}")
            name, index = found[1], int(found[2]) if found[2] else None
            array = _ARRAY.fullmatch(kind := fields[name])
            if (index is None) != (array is None):
                what = f"an array, so give an index such as {name}[0]" if array else "no array"
                raise self._refusal(f"has {name}, but that is {what}")
            if array and index is not None:
                kind, size = array["of"] or array["fixed"], array["size"] or array["most"]
                if size and index >= int(size):
                    raise self._refusal(f"has no {self.path}, as {name} has {size} entries")
            steps.append((name, index))
        if not _NUMBER.fullmatch(kind):
            raise self._refusal(f"has {self.path}, but that is a {kind} and no number")
        return steps

    def _refusal(self, fault: str) -> InputError:
        names = self._numbers or list(self.type.get_fields_and_field_types())
        listed = ", ".join(names[:MAX_LISTED]) + (", ..." if len(names) > MAX_LISTED else "")
        has = "Set fusion.field to one of" if self._numbers else "It holds no numbers, only"
        return InputError(f"{self._name} {fault}. {has}: {listed or 'nothing'}.")


def _numbers_of(message_type: Any, prefix: str = "") -> Iterator[str]:
    for name, kind in message_type.get_fields_and_field_types().items():
        if array := _ARRAY.fullmatch(kind):
            name, kind = f"{name}[N]", array["of"] or array["fixed"]
        if _NUMBER.fullmatch(kind):
            yield prefix + name
        elif "/" in kind and kind not in (*_TIMES, "std_msgs/MultiArrayLayout"):
            yield from _numbers_of(import_type(kind), f"{prefix}{name}.")
