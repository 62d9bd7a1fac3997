"""From a shipped name, a YAML file or a mapping, with overrides, to a checked `Scenario`."""

import dataclasses
import json
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from zlib import crc32

import numpy as np

from dist_opt_ros.errors import InputError, SettingError, suggestion
from dist_opt_ros.files import yaml_text
from dist_opt_ros.files.text import read_text
from dist_opt_ros.files.user_code import FunctionAddress
from dist_opt_ros.flight.checks import check_extra
from . import schema
from .checks import check, per_uav
from .scenario import FullScenario, Scenario
from .shipped import relocated, shipped

MAX_MEGABYTES = 10
_PATH_KEYS, _ADDED_KEYS = (
    [key.split(".") for key, field in schema.keys() if field.metadata[mark]]  # noqa: SIM118
    for mark in ("is_path", "is_added")
)
_OPTIONAL_SECTIONS = [
    field.name
    for field in dataclasses.fields(FullScenario)
    if "section" in field.metadata and field.default is None
]

Source = str | os.PathLike[str] | Mapping[str, Any]


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """`KEY=VALUE` texts, whose values are YAML."""
    overrides: dict[str, Any] = {}
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {assignment}: write KEY=VALUE, such as fleet.size=5.")
        overrides.pop(key.strip(), None)  # the later one must also be applied later
        overrides[key.strip()] = yaml_text.parse(value, f"--set {key}")
    return overrides


def dump(scenario: Scenario) -> str:
    """Every key that the run uses, so that it repeats even if defaults change."""
    document = _document(scenario)
    return yaml_text.dump({key: value for key, value in document.items() if value is not None})


def wire_digest(scenario: Scenario) -> int:
    """UAVs whose digests differ ignore each other. Optimised weights may differ by machine."""
    is_optimised = scenario.network.weights in ("fastest", "probability")
    weights = scenario.topology.weights.round(9) + 0.0 if is_optimised else np.zeros(0)
    return crc32(weights.tobytes(), digest(scenario))


def digest(scenario: Scenario) -> int:
    """Of what the UAVs must agree on. Paths, paces and the simulated truth may differ by host."""
    document = _document(scenario)
    for key in ("name", "description", "field", "weather", "world", "record"):
        del document[key]
    for key in ("timeout", "rate", "patience", "backlog"):
        del document["network"][key]
    for section, key in _PATH_KEYS:
        if document[section]:
            document[section][key] = bool(document[section][key])
    document["method"]["name"] = scenario.method.name.rpartition(":")[2]
    return crc32(json.dumps(document, sort_keys=True).encode())


class FleetFile:
    """A scenario, and where each of its keys was set."""

    def __init__(self, source: Source, overrides: Mapping[str, Any] | None = None) -> None:
        self._overrides = dict(overrides or {})
        if isinstance(source, Mapping):
            self._label, self._text = "", ""
            document = _anchor(_plain(source), Path.cwd())
        else:
            path = _locate(source)
            self._label, self._text = str(source), read_text(path, MAX_MEGABYTES)
            document = self._parse(path)
        with self.blame():
            for key, value in self._overrides.items():
                _assign(document, key, _plain(value))
            self.scenario = _complete(_anchor(document, Path.cwd()))
            check(self.scenario)

    def preflight(self) -> Scenario:
        """Read the user's files, and raise now whatever error a run would meet later."""
        scenario = self.scenario
        with self.blame():
            everyone = scenario.topology.everyone()
            for name, task in scenario.tasks.items():
                task.preflight(everyone)
                scenario.evaluators[name].check()
            if scenario.record.bag and not find_spec("rosbags"):
                fix = "Run `pip install 'dist_opt_ros[bag]'`."
                raise SettingError("record.bag", f"needs rosbags. {fix}")
            if scenario.scans:
                check_extra(scenario.flight)
        return scenario

    @contextmanager
    def blame(self) -> Iterator[None]:
        """Add to a key's error the place where that key was set."""
        try:
            yield
        except SettingError as error:
            key = error.key.split("[")[0] + "."
            if any(key.startswith(f"{o}.") or o.startswith(key) for o in self._overrides):
                place = f"{self._label}, as overridden" if self._label else ""
            else:
                line = yaml_text.line_of(self._text, error.key) if self._text else None
                place = f"{self._label}, line {line}" if line else self._label
            raise InputError(f"{place}: {error}" if place else str(error)) from None

    def _parse(self, path: Path) -> dict[str, Any]:
        document = yaml_text.parse(self._text, self._label)
        if not isinstance(document, dict):
            raise InputError(
                f"{self._label}: a scenario is a YAML mapping of sections, such as 'tracking:'. "
                "For a table, use `dist-opt solve` or `dist-opt fuse`."
            )
        # In a file, a bare `tracking:` asks for that task with its defaults.
        tasks: dict[str, Any] = {
            name: {}
            for name in _OPTIONAL_SECTIONS
            if document.get(name, {}) is None and yaml_text.is_bare(self._text, name)
        }
        return _anchor({"name": path.stem} | document | tasks, path.absolute().parent)


def _locate(source: str | os.PathLike[str]) -> Path:
    path, name = Path(source).expanduser(), str(source)
    if os.path.isfile(path) or path.suffix or (path.name != name and not os.path.isdir(path)):
        return path
    if name in shipped():
        return shipped()[name]
    if os.path.isdir(path):
        return path / "scenario.yaml"
    raise InputError(f"{name}: there is no such file or scenario. {suggestion(name, shipped())}")


def _document(scenario: Scenario) -> dict[str, Any]:
    """Without the keys that were added since format 1 and are null."""
    document = _plain(dataclasses.asdict(scenario))
    for *sections, key in _ADDED_KEYS:
        keys = document[sections[0]] if sections else document
        if keys and keys[key] is None:
            del keys[key]
    return document


def _plain(value: Any) -> Any:
    """A copy that is made only of what YAML has."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, os.PathLike | FunctionAddress):
        return str(value)
    return FunctionAddress.of(value) if callable(value) else value


def _assign(document: dict[str, Any], key: str, value: Any) -> None:
    *sections, name = key.split(".")
    for depth, section in enumerate(sections):
        if document.get(section) is None:
            document[section] = {}
        document = document[section]
        if not isinstance(document, dict):
            parent = ".".join(sections[: depth + 1])
            fault = f"{parent} has no keys of its own. Set all of {parent} at once."
            raise SettingError(key, fault)
    document[name] = value


def _anchor(document: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Make the paths in `document` absolute."""

    def absolute(value: Any) -> Any:
        if isinstance(value, list):
            return [absolute(item) for item in value]
        is_path = isinstance(value, str) and not isinstance(value, FunctionAddress)
        return relocated(os.path.normpath(folder / os.path.expanduser(value))) if is_path else value

    for section, key in _PATH_KEYS:
        if isinstance(keys := document.get(section), dict) and key in keys:
            keys[key] = absolute(keys[key])
    if isinstance(keys := document.get("method"), dict) and ":" in str(keys.get("name")):
        keys["name"] = absolute(keys["name"])
    return document


def _complete(document: dict[str, Any]) -> Scenario:
    """Fill in what other keys imply: the kind of problem, keys from files, and the fleet's size."""
    if isinstance(problem := document.get("problem"), dict):
        for key, kind in [("cost", "python"), ("values", "consensus")]:
            if problem.get(key) is not None:
                problem.setdefault("kind", kind)
    scenario = schema.build(document)
    implied = {k: v for task in scenario.tasks.values() for k, v in task.implied_keys().items()}
    for key, value in implied.items():
        _assign(document, key, value)
    scenario = schema.build(document) if implied else scenario
    if "size" not in (document.get("fleet") or {}) and (size := _implied_size(scenario)):
        _assign(document, "fleet.size", size)
        return schema.build(document)
    return scenario


def _implied_size(scenario: Scenario) -> int | None:
    tasks, edges = scenario.tasks.values(), scenario.network.graph
    lists = [scenario.fleet.start, scenario.signal.sensors, scenario.autopilots]
    sizes = [task.implied_size() for task in tasks]
    sizes += [len(entries) for entries in [*lists, *per_uav(scenario).values()] if entries]
    if isinstance(edges, list) and edges:
        sizes.append(1 + max(map(max, edges)))
    return next(filter(None, sizes + [task.default_size for task in tasks]), None)
