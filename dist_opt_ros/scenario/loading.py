"""From a shipped name, a YAML file or a mapping, with overrides, to a checked `Scenario`."""

import dataclasses
import json
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from zlib import crc32

import numpy as np

from dist_opt_ros.errors import InputError, SettingError, suggestion
from dist_opt_ros.files import yaml_text
from dist_opt_ros.files.logs.reader import first_fix
from dist_opt_ros.files.tables.sensors import read_sensors
from dist_opt_ros.files.tables.table import Table, plain_name
from dist_opt_ros.files.text import read_text
from dist_opt_ros.files.user_code import FunctionAddress
from dist_opt_ros.flight.checks import check_flight
from dist_opt_ros.scenario import schema
from dist_opt_ros.scenario.checks import check
from dist_opt_ros.scenario.leak_checks import check_leaks
from dist_opt_ros.scenario.link_checks import check_links
from dist_opt_ros.scenario.scenario import Scenario
from dist_opt_ros.scenario.shipped import relocated, shipped

MAX_MEGABYTES = 10
_PATH_KEYS = [("problem", "data"), ("problem", "cost"), ("fusion", "data")]
_PATH_KEYS += [("logs", "wind"), ("logs", "beams")]
_OPTIONAL_SECTIONS = ["problem", "tracking", "fusion", "attack"]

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
    document = _plain(dataclasses.asdict(scenario))
    return yaml_text.dump({key: value for key, value in document.items() if value is not None})


def digest(scenario: Scenario) -> int:
    """Of what the UAVs must agree on. Paths, paces and the simulated truth may differ by host."""
    document = _plain(dataclasses.asdict(scenario))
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
            check_leaks(self.scenario)
            check_links(self.scenario)
            check_flight(self.scenario)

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
            raise SettingError(
                key, f"{parent} has no keys of its own. Set all of {parent} at once."
            )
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


def _layout(scenario: Scenario) -> list[list[float]]:
    assert scenario.problem
    if not isinstance(scenario.problem.data, str) or scenario.farm.layout:
        raise SettingError("problem.data", "a farm takes one table, or else farm.layout.")
    table = Table(scenario.problem.data, scenario.tables.decimal)
    names = [plain_name(name) for name in table.names]
    pairs = [("east", "north"), ("easting", "northing"), ("x", "y")]
    columns = next((pair for pair in pairs if set(pair) <= set(names)), pairs[0])
    return np.column_stack([table.numbers(table.find(name)) for name in columns]).tolist()


def _complete(document: dict[str, Any]) -> Scenario:
    """Fill in what other keys imply: the kind of problem, and the size of the fleet."""
    if isinstance(problem := document.get("problem"), dict):
        for key, kind in [("cost", "python"), ("values", "consensus")]:
            if problem.get(key) is not None:
                problem.setdefault("kind", kind)
    scenario = schema.build(document)
    if scenario.problem and scenario.problem.kind == "wind_farm" and scenario.problem.data:
        # From here on the scenario holds the layout itself.
        _assign(document, "farm.layout", _layout(scenario))
        del document["problem"]["data"]
        scenario = schema.build(document)
    if scenario.problem and scenario.seeks_leaks and (logs := scenario.problem.data):
        _assign(document, "problem.data", logs if isinstance(logs, list) else [logs])
        scenario = schema.build(document)
        if not scenario.site.origin:  # so that no agent needs another's log
            _assign(document, "site.origin", first_fix(scenario))
            scenario = schema.build(document)
    if "size" in (document.get("fleet") or {}):
        return scenario

    per_uav: list[Any] = [scenario.fleet.start, scenario.signal.sensors, scenario.autopilots]
    if scenario.problem:
        per_uav += [scenario.problem.data, scenario.problem.values]
        per_uav += [scenario.farm.layout] * (scenario.problem.kind == "wind_farm")
        per_uav += [scenario.problem.box, scenario.problem.ball]
    if scenario.fusion and scenario.fusion.data:
        per_uav.insert(0, read_sensors(scenario).names)
    sizes = [len(entries) for entries in per_uav if isinstance(entries, list)]
    if isinstance(edges := scenario.network.graph, list) and edges:
        sizes.append(1 + max(map(max, edges)))
    sizes += [12] * (scenario.problem is not None and scenario.problem.kind == "wind_farm")
    if sizes:
        _assign(document, "fleet.size", sizes[0])
    return schema.build(document) if sizes else scenario
