"""The scenario section of a survey of leaks."""

from dataclasses import dataclass

from dist_opt_ros.core.gases import CLASSES, GasSettings
from dist_opt_ros.core.keys import integer, key, number, one_of


@dataclass(frozen=True)
class LeakSettings(GasSettings):
    stability: str | None = key(None, one_of(*CLASSES))
    """Pasquill's class, if known. Null judges by the wind and the plume."""
    source_height: float | None = key(None, number(0, 1e3))
    """Of the leaks, if known, m. Null fits it, from about 1 m."""
    background: float | None = key(None, number())
    """What clean air reads. Null follows the lowest readings."""
    reference: int | None = key(None, integer(0, 100))
    """The UAV whose sensor is calibrated. Null trusts the mean gain."""
    most: int = key(8, integer(1, 20))
    """How many leaks to look for at most."""
