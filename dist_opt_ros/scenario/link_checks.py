"""Rules for the link mode and the faults."""

from math import inf

from dist_opt_ros.core.network.faults import survivors
from dist_opt_ros.errors import SettingError
from dist_opt_ros.missions.tracking.sharing import log_shape
from dist_opt_ros.scenario.checks import limit_numbers
from dist_opt_ros.scenario.scenario import Scenario

MAX_ASYNC_FLEET = 200
"""A message has a row for every UAV."""


def check_links(scenario: Scenario) -> None:
    network = scenario.network
    if network.burst and network.loss < 1 and network.burst < network.loss / (1 - network.loss):
        least = network.loss / (1 - network.loss)
        raise SettingError("network.burst", f"must be {least:.3g} or more for this network.loss.")
    if scenario.method.despite_loss:
        _check_study(scenario)
    elif network.asynchronous:
        _check_asynchronous(scenario)
        _check_schedule(scenario)


def _check_study(scenario: Scenario) -> None:
    network = scenario.network
    if network.faults != ["loss"] or network.mode == "async" or network.graph == "range":
        raise SettingError(
            "method.despite_loss",
            "runs in lockstep, with network.loss and no other fault. Set that, or leave this out.",
        )
    if scenario.tasks != ["optimization"]:
        raise SettingError("method.despite_loss", "is for a problem alone. Drop the other tasks.")


def _check_asynchronous(scenario: Scenario) -> None:
    network, size = scenario.network, scenario.fleet.size
    if network.mode == "lockstep":
        cause = f"network.{network.faults[0]}" if network.faults else "a range graph"
        raise SettingError(
            "network.mode", f"lockstep delivers every message, so {cause} needs async or auto."
        )
    if size > MAX_ASYNC_FLEET:
        raise SettingError(
            "fleet.size", f"{size:,} is past the limit of {MAX_ASYNC_FLEET} on asynchronous links."
        )
    if network.uptime != 1 or network.discover:
        key = "network.discover" if network.discover else "network.uptime"
        raise SettingError(key, "is for lockstep only. Leave it out.")
    if tracking := scenario.tracking:
        if tracking.strategy == "extremum_seeking" and tracking.consensus_gain:
            raise SettingError(
                "tracking.strategy",
                "extremum_seeking needs lossless links in lockstep. "
                "Use ucb, or set tracking.consensus_gain to 0.",
            )
        span, width = log_shape(scenario)
        limit_numbers("fleet.size", "UAVs² x kept scans x readings", size**2 * span * width)


def _check_schedule(scenario: Scenario) -> None:
    network, size, tracking = scenario.network, scenario.fleet.size, scenario.tracking
    last = (tracking.steps - 1) * tracking.period if tracking else inf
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
