import numpy as np

from dist_opt_ros.core.arrays import Array


def varies(readings: Array) -> Array:
    """For each sensor, whether its readings differ by more than rounding. Missing ones are NaN."""
    read = np.isfinite(readings)
    high = np.max(readings, axis=1, where=read, initial=-np.inf)
    low = np.min(readings, axis=1, where=read, initial=np.inf)
    return high - low > 1e-14 * np.abs(high)
