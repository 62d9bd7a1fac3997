"""Rules that span several keys. Each task adds its own."""

import dataclasses
from math import inf
from typing import Any

from dist_opt_ros.core import Actuator
from dist_opt_ros.core.keys import check_limit
from dist_opt_ros.core.network.faults import survivors
from dist_opt_ros.core.settings import NetworkSettings, ScanSettings
from dist_opt_ros.errors import SettingError
from dist_opt_ros.flight.checks import check_flight
from dist_opt_ros.flight.drivers.naming import has_other_axes
from dist_opt_ros.flight.settings import STEPPED, FlightSettings
from dist_opt_ros.missions.registry import KINDS, TASKS
from dist_opt_ros.optimize.settings import ProblemSettings
from .scenario import Scenario

MAX_ASYNC_FLEET = 200
"""A message has a row for every UAV."""


def check(scenario: Scenario) -> None:
    """Raise `SettingError` for settings that cannot work together. No file is read."""
    tasks, size = scenario.tasks.values(), scenario.fleet.size
    if not tasks:
        *first, last = sorted({task.started_by for task in TASKS})
        fault = f"there is nothing to run. Add a {', '.join(first)} or {last} section."
        raise SettingError("problem", fault)
    if scenario.problem:
        _check_keys_of_kind(scenario.problem)
    for key, entries in per_uav(scenario).items():
        if len(entries) != size:
            fault = f"has {len(entries)} entries, but fleet.size is {size}. Give one per UAV."
            raise SettingError(key, fault)
    _check_all_is_used(scenario)
    if scenario.site.origin and abs(scenario.site.origin[0]) > 90:
        raise SettingError("site.origin", "is [latitude, longitude], so the first is at most 90.")
    for task in sorted(tasks, key=lambda task: task.started_by != "problem"):
        if task.asynchronous and not task.bears_faults:
            raise SettingError("network", f"{task.name} needs lossless links in lockstep.")
        task.check()
    _check_links(scenario)
    _check_drivers(scenario.flight)
    check_flight(scenario.flight, is_flown=scenario.scans is not None)


def per_uav(scenario: Scenario) -> dict[str, list[Any]]:
    """The lists that must have an entry for each UAV, by key."""
    keys = {"fleet.start": scenario.fleet.start}
    for name in ("data", "values", "box", "ball", "rates"):
        keys[f"problem.{name}"] = getattr(scenario.problem, name, None)
    for task in scenario.tasks.values():
        keys |= task.per_uav()
    return {key: value for key, value in keys.items() if isinstance(value, list)}


def _check_keys_of_kind(problem: ProblemSettings) -> None:
    others = {name for names in KINDS.values() for name in names} - set(KINDS[problem.kind])
    for name in sorted(others):
        if getattr(problem, name) != getattr(ProblemSettings, name):
            fault = f"has no meaning for a {problem.kind} problem."
            raise SettingError(f"problem.{name}", f"{fault} Remove it or change problem.kind.")


def _check_all_is_used(scenario: Scenario) -> None:
    tasks = scenario.tasks.values()
    for own in dataclasses.fields(scenario):
        is_unused = not any(hasattr(task, own.name) for task in tasks)
        if own.metadata.get("only_for") and getattr(scenario, own.name) and is_unused:
            raise SettingError(own.name, f"is for {own.metadata['only_for']}. Remove it.")
    if scenario.problem and scenario.input(Actuator) and len(tasks) > 1:
        others = " and ".join(task.started_by for task in tasks if task.started_by != "problem")
        raise SettingError("problem.kind", f"{scenario.problem.kind} runs alone. Drop {others}.")


def _check_drivers(flight: FlightSettings) -> None:
    if flight.cmd_vel_frame and flight.vehicle not in ("topics", *STEPPED):
        raise SettingError("drivers.cmd_vel_frame", "is for vehicle: topics. Remove it.")
    seen = set()
    for number, frame in enumerate(flight.driver_frames):
        key, name = f"drivers.frames[{number}]", frame["name"].lstrip("/")
        if frame.get("uav", 0) >= flight.fleet.size:
            fault = f"names UAV {frame['uav']}, but the fleet is 0 to {flight.fleet.size - 1}."
            raise SettingError(key, fault)
        if has_other_axes(name):
            raise SettingError(key, f"'{name}' has axes that are not converted. Use REP 103's.")
        if (name, frame.get("uav")) in seen:
            raise SettingError(key, f"gives '{name}' again. Remove one, or give each its uav.")
        seen.add((name, frame.get("uav")))


def _check_links(scenario: Scenario) -> None:
    network, size = scenario.network, scenario.fleet.size
    if network.burst and network.loss < 1 and network.burst < network.loss / (1 - network.loss):
        least = network.loss / (1 - network.loss)
        raise SettingError("network.burst", f"must be {least:.3g} or more for this network.loss.")
    if scenario.method.despite_loss:
        if network.faults != ["loss"] or network.mode == "async" or network.graph == "range":
            fault = "runs in lockstep, with network.loss and no other fault."
            raise SettingError("method.despite_loss", f"{fault} Set that, or leave this out.")
        if any(task.started_by != "problem" for task in scenario.tasks.values()):
            fault = "is for a problem alone. Drop the other tasks."
            raise SettingError("method.despite_loss", fault)
    elif network.asynchronous:
        _check_asynchronous(network, size)
        _check_schedule(network, size, scenario.scans)


def _check_asynchronous(network: NetworkSettings, size: int) -> None:
    if network.mode == "lockstep":
        cause = f"network.{network.faults[0]}" if network.faults else "a range graph"
        fault = f"lockstep delivers every message, so {cause} needs async or auto."
        raise SettingError("network.mode", fault)
    check_limit("fleet.size", size, MAX_ASYNC_FLEET, "on asynchronous links")
    if network.uptime != 1 or network.discover:
        key = "network.discover" if network.discover else "network.uptime"
        raise SettingError(key, "is for lockstep only. Leave it out.")


def _check_schedule(network: NetworkSettings, size: int, scans: ScanSettings | None) -> None:
    last = (scans.steps - 1) * scans.period if scans else inf
    for name, end in (("crashes", "restart"), ("partitions", "until")):
        for number, span in enumerate(getattr(network, name) or ()):
            key = f"network.{name}[{number}]"
            if (uav := max(span.get("uavs") or [span["uav"]])) >= size:
                raise SettingError(key, f"names UAV {uav}, but the fleet is 0 to {size - 1}.")
            if span.get(end, inf) <= span["at"]:
                raise SettingError(key, f"{end} must be later than at.")
            if span.get(end, span["at"]) > last:
                raise SettingError(key, f"is after the last scan, at {last:g} s. Move it forward.")
    if not survivors(network, size):
        raise SettingError("network.crashes", "leave no UAV at the end. Give one a restart.")
