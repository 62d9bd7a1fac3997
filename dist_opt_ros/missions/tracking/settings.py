"""The scenario section of source tracking."""

from dataclasses import dataclass

from dist_opt_ros.core.keys import key, number, one_of, positive
from dist_opt_ros.core.settings import ScanSettings


@dataclass(frozen=True)
class TrackingSettings(ScanSettings):
    """The section `tracking`."""

    strategy: str = key("ucb", one_of("ucb", "extremum_seeking", "doss", "survey", "adasearch"))
    """How the UAVs look for sources."""
    length_scale: float = key(4.0, positive(1e4))
    """Expected width (standard deviation) of a plume, m."""
    prior_std: float = key(3.0, positive(1e6))
    """Prior standard deviation of the field, ppm."""
    threshold: float = key(1.5, positive(1e6))
    """The weakest peak that counts as a source, ppm."""
    memory: float = key(60.0, positive(1e9))
    """Seconds in which a reading's weight falls by 1/e."""
    beta: float = key(2.0, number(0, 1e9))
    """Standard deviations of optimism in the UCB."""
    travel_cost: float = key(0.05, number(0))
    """UCB given up per metre of flight, ppm/m."""
    separation: float = key(6.0, positive(1e5))
    """Peaks closer than this are one source, m."""
    lane_spacing: float | None = key(None, number(1e-2, 1e5))
    """`survey`: metres between lanes. Null fits it to the sensor."""
    form: str = key("high_order", one_of("basic", "high_order", "discrete"))
    """The form of D-SPA that is flown."""
    dither: float | None = key(None, positive(1e4))
    """Radius of the D-SPA dither, m. Null fits it to the sensor."""
    gain: float | None = key(None, positive())
    """D-SPA's gain alpha, 1/(ppm s). Null fits it to the plume and dither."""
    consensus_gain: float = key(1.0, number(0, 1))
    """`extremum_seeking`: D-SPA's beta times the period. 0 is each UAV alone."""
