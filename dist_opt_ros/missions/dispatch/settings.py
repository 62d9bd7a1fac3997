"""The scenario section of economic dispatch."""

from dataclasses import dataclass

from dist_opt_ros.core.keys import key, number


@dataclass(frozen=True)
class DispatchSettings:
    demand: float | None = key(None, number(-1e9, 1e9), "Total MW, in place of the case's loads.")
