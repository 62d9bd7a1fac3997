"""Rules that span several keys, and the limits on a run's size."""

from collections.abc import Sized

import numpy as np
from scipy.spatial import KDTree

from dist_opt_ros.application_settings import KINDS
from dist_opt_ros.errors import SettingError
from dist_opt_ros.missions.minmax.settings import AttackSettings
from dist_opt_ros.optimize.settings import ProblemSettings
from dist_opt_ros.scenario.scenario import Scenario

MAX_TRACKING_FLEET = 100
MAX_APPLICATION_FLEET = 1000
MAX_CELLS = 250_000
MAX_SCAN_RADIUS = 20
"""In cells."""
MAX_LIVE_WINDOW = 10_000
MAX_NUMBERS = 50_000_000
"""In any one array of data, readings or Hessians."""

_REGULARIZER = ["l1", "box", "ball"]
_KEYS_OF_KIND = {
    "regression": ["data", "target", "ignore", "loss", "l2", "intercept", *_REGULARIZER],
    "python": ["cost", *_REGULARIZER],
    "rendezvous": _REGULARIZER,
    "sensor_fusion": ["l2", *_REGULARIZER],
    "source_localization": _REGULARIZER,
    "spectrum_sensing": _REGULARIZER,
    "consensus": ["values", "rates"],
    "robust": ["cost", "box"],
    "minmax": ["cost", "box", "ball"],
    "two_stage": ["data"],
    "dispatch": ["data"],
    "wind_farm": ["data"],
    "formation": [],
    "leaks": ["data"],
}


def check(scenario: Scenario) -> None:
    if not scenario.tasks:
        raise SettingError(
            "problem", "there is nothing to run. Add a problem, tracking or fusion section."
        )
    _one_each(scenario, "fleet.start", scenario.fleet.start)
    if scenario.problem:
        _check_problem(scenario, scenario.problem)
    if scenario.attack:
        _check_attack(scenario, scenario.attack)
    if scenario.tracking:
        _check_tracking(scenario)
    if scenario.fusion and not scenario.seeks_leaks:
        _check_fusion(scenario)


def limit_numbers(key: str, what: str, count: int) -> None:
    if count > MAX_NUMBERS:
        raise SettingError(
            key,
            f"{what} is {count:,} numbers, past the limit of {MAX_NUMBERS:,}. Lower one of them.",
        )


def _check_problem(scenario: Scenario, problem: ProblemSettings) -> None:
    for name in sorted({name for names in _KEYS_OF_KIND.values() for name in names}):
        is_set = getattr(problem, name) != getattr(ProblemSettings(), name)
        if is_set and name not in _KEYS_OF_KIND[problem.kind]:
            raise SettingError(
                f"problem.{name}",
                f"has no meaning for a {problem.kind} problem. Remove it or change problem.kind.",
            )
    if problem.kind == "python" and not problem.cost:
        raise SettingError("problem.cost", "is missing. Give it as FILE.py:FUNCTION.")
    if problem.kind == "regression" and problem.data and problem.target is None:
        raise SettingError("problem.target", "is missing. Name the column to predict.")
    for name in ("data", "values", "rates", "box", "ball"):
        if isinstance(entries := getattr(problem, name), list):
            _one_each(scenario, f"problem.{name}", entries)
    if problem.kind == "regression" and not problem.data:
        drawn = scenario.fleet.size * problem.rows * problem.unknowns
        limit_numbers("problem.rows", "UAVs x rows x unknowns", drawn)
    if problem.kind in KINDS:
        _check_application(scenario, problem)


def _check_application(scenario: Scenario, problem: ProblemSettings) -> None:
    if scenario.fleet.size > MAX_APPLICATION_FLEET:
        limit = f"{MAX_APPLICATION_FLEET:,} UAVs for a {problem.kind} problem"
        raise SettingError("fleet.size", f"{scenario.fleet.size:,} is past the limit of {limit}.")
    for name in ("box", "ball"):
        if isinstance(getattr(problem, name), list):
            raise SettingError(
                f"problem.{name}", f"a {problem.kind} problem takes one for all UAVs."
            )
    if scenario.has_plant and len(scenario.tasks) > 1:
        raise SettingError("problem.kind", f"{problem.kind} runs alone. Drop tracking and fusion.")
    if problem.kind == "formation":
        for number, shape in enumerate(scenario.formation.shapes or ()):
            _one_each(
                scenario, f"formation.shapes[{number}]", None if isinstance(shape, str) else shape
            )
    if problem.kind == "wind_farm":
        _one_each(scenario, "farm.layout", scenario.farm.layout)
        for one, other in KDTree(scenario.turbines).query_pairs(0.999 * scenario.farm.diameter):
            fault = (
                f"the rotors of turbines {one} and {other} overlap. Give their places in metres."
            )
            raise SettingError("farm.layout", fault)


def _check_attack(scenario: Scenario, attack: AttackSettings) -> None:
    problem, size = scenario.problem, scenario.fleet.size
    if not problem or problem.kind not in ("minmax", "consensus") or problem.rates:
        raise SettingError(
            "attack", "is for a minmax problem, or consensus on fixed values. Remove it."
        )
    if attack.uavs and (max(attack.uavs) >= size or len(set(attack.uavs)) < len(attack.uavs)):
        raise SettingError("attack.uavs", f"must be different UAVs from 0 to {size - 1}.")
    if attack.at_once >= size:
        raise SettingError("attack.at_once", f"leaves none of the {size} UAVs honest. Lower it.")


def _check_tracking(scenario: Scenario) -> None:
    grid, size = scenario.grid, scenario.fleet.size
    if size > MAX_TRACKING_FLEET:
        raise SettingError(
            "fleet.size", f"{size:,} is past the limit of {MAX_TRACKING_FLEET} UAVs for tracking."
        )
    if (cells := grid.shape[0] * grid.shape[1]) > MAX_CELLS:
        raise SettingError(
            "area.cell", f"{cells:,} cells are past the limit of {MAX_CELLS:,}. Use larger cells."
        )
    if scenario.sensor.radius > MAX_SCAN_RADIUS * grid.cell:
        raise SettingError(
            "sensor.radius", f"is past the limit of {MAX_SCAN_RADIUS} cells. Use larger cells."
        )
    points = {f"fleet.start[{i}]": point for i, point in enumerate(scenario.fleet.start or [])}
    if isinstance(sources := scenario.field.sources, list):
        points |= {f"field.sources[{i}]": [s["east"], s["north"]] for i, s in enumerate(sources)}
    for key, point in points.items():
        if not grid.contains(np.array(point)):
            raise SettingError(
                key,
                f"{point} is outside the area, which runs from 0 to {grid.width:g} m east and "
                f"{grid.height:g} m north. Move it or enlarge the area.",
            )


def _check_fusion(scenario: Scenario) -> None:
    assert scenario.fusion
    window = scenario.live_window if scenario.fuses_live else scenario.fusion.window
    if scenario.fusion.method == "max_snr" and window and window < 3:
        raise SettingError("fusion.window", "max_snr needs 3 samples or more in a window.")
    if scenario.fuses_live:
        if scenario.live_window > MAX_LIVE_WINDOW:
            raise SettingError(
                "fusion.window", f"is past the limit of {MAX_LIVE_WINDOW:,} live samples."
            )
        _one_each(scenario, "signal.sensors", scenario.signal.sensors)
        limit_numbers("fleet.size", "UAVs x samples", scenario.fleet.size * scenario.live_samples)


def _one_each(scenario: Scenario, key: str, entries: Sized | None) -> None:
    if entries is not None and len(entries) != scenario.fleet.size:
        raise SettingError(
            key,
            f"has {len(entries)} entries, but fleet.size is {scenario.fleet.size}. "
            "Give one per UAV.",
        )
