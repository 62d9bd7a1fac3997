"""Rules for a survey of leaks, flown or recorded."""

from dist_opt_ros.core.gases import molar_mass
from dist_opt_ros.errors import SettingError
from dist_opt_ros.files.logs.settings import LogSettings
from dist_opt_ros.scenario.scenario import Scenario

MAX_LOGS = 100
MAX_STEPS = 4000
"""A UAV's log is kept on a topic, for nodes that start late."""


def check_leaks(scenario: Scenario) -> None:
    if scenario.site.origin and abs(scenario.site.origin[0]) > 90:
        raise SettingError("site.origin", "is [latitude, longitude], so the first is at most 90.")
    _check_sources(scenario)
    if not scenario.seeks_leaks:
        if scenario.fusion and scenario.fusion.method == "calibration":
            raise SettingError("fusion.method", "calibration needs problem.kind: leaks.")
        return
    assert scenario.problem
    if scenario.method.name != "auto" or scenario.method.despite_loss:
        raise SettingError("method", "leaks have a method of their own. Leave this out.")
    if scenario.problem.data:
        _check_logs(scenario)
    else:
        _check_flight(scenario)


def _check_sources(scenario: Scenario) -> None:
    listed = scenario.field.sources if isinstance(scenario.field.sources, list) else []
    for number, source in enumerate(listed):
        if scenario.seeks_leaks and "peak" in source:
            raise SettingError(f"field.sources[{number}]", "a leak has rate_kg_h, not peak.")
        if not scenario.seeks_leaks and {"rate_kg_h", "height"} & set(source):
            raise SettingError(
                f"field.sources[{number}]",
                "rate_kg_h and height are for leaks in wind. Run methane_survey, or give a peak.",
            )


def _check_logs(scenario: Scenario) -> None:
    logs, size = scenario.logs, scenario.fleet.size
    if scenario.tracking or scenario.fusion:
        raise SettingError("problem.data", "logs are fitted alone. Drop tracking and fusion.")
    if size > MAX_LOGS:
        raise SettingError("problem.data", f"{size} logs are past the limit of {MAX_LOGS}.")
    if isinstance(logs.wind, list) and len(logs.wind) not in (1, size):
        raise SettingError("logs.wind", f"give one table, or one for each of the {size} logs.")


def _check_flight(scenario: Scenario) -> None:
    tracking, fusion, leaks = scenario.tracking, scenario.fusion, scenario.leaks
    if not tracking:
        raise SettingError("problem.data", "is missing. Give logs, or add tracking to fly.")
    if tracking.strategy not in ("ucb", "survey"):
        raise SettingError(
            "tracking.strategy",
            f"{tracking.strategy} seeks the highest reading, which in wind is not the leak. "
            "Use ucb or survey.",
        )
    if tracking.steps > MAX_STEPS:
        raise SettingError("tracking.steps", f"is past the limit of {MAX_STEPS:,} for leaks.")
    if scenario.sensor.radius:
        raise SettingError("sensor.radius", "leaks are sought with a point sensor. Set it to 0.")
    if fusion and (fusion.method != "calibration" or fusion.data):
        raise SettingError("fusion.method", "must be calibration, without data, to seek leaks.")
    if leaks.reference is not None and leaks.reference >= scenario.fleet.size:
        raise SettingError("leaks.reference", f"must be from 0 to {scenario.fleet.size - 1}.")
    if scenario.logs != LogSettings():
        raise SettingError("logs", "is for recorded data. Give problem.data, or leave this out.")
    molar_mass(leaks)
