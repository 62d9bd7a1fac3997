"""The mean of the sensors that have a reading. The swarm averages readings and their count."""

import numpy as np

from dist_opt_ros.core import Agents, Array, Mix, Program, average


def plain_average(readings: Array, agents: Agents) -> Program[tuple[Array, Array]]:
    """The exact mean of each sample, and each agent's share in the last one."""
    inputs = _with_counts(readings)
    (mean,) = yield from average(agents, inputs)
    return _fused(agents.each(mean), inputs, agents)


class DynamicAverage:
    """y ← W(y + z(k+1) - z(k)): follows the mean of the readings z at one round a sample.

    Adding the change after the mix, as in Xu (2016, eq. 3.3), would leave a sensor's noise whole.
    """

    def __init__(self) -> None:
        self._surplus: Array | float = 0.0  # y - z, carried from window to window

    def __call__(self, readings: Array, agents: Agents) -> Program[tuple[Array, Array]]:
        z = _with_counts(readings)
        y = np.empty_like(z)
        for k in range(z.shape[1]):
            y[:, k] = yield Mix(self._surplus + z[:, k])
            self._surplus = y[:, k] - z[:, k]
        return _fused(y, z, agents)


def _with_counts(readings: Array) -> Array:
    read = np.isfinite(readings)
    return np.stack([np.where(read, readings, 0.0), read], axis=-1)


def _fused(means: Array, inputs: Array, agents: Agents) -> tuple[Array, Array]:
    size = agents.network.size
    share = np.where(means[..., 1] > 0.5 / size, means[..., 1], np.nan)
    return means[..., 0] / share, np.nan_to_num(inputs[:, -1, 1] / (size * share[:, -1]))
