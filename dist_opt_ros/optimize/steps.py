"""Step rules, for variables in which the swarm's mean curvature is 1. L is the steepest agent's."""

from math import sqrt

import numpy as np

from dist_opt_ros.core import Array, Network, dot
from .entry import StepRule


def dual_step(L: float, network: Network) -> float:
    """1/ρ that balances the network's condition against the cost's."""
    return sqrt(network.gap / L)


def edge_step(L: float, network: Network) -> float:
    """The same, where the penalty is on every link and not on their weighted mean."""
    return float(network.graph.degree.mean() + 1) * sqrt(network.steady.gap / L)


def _tracker_limit(network: Network) -> float:
    """x must not outrun the tracker. One-way cycles make that ring, and so allow less."""
    return network.gap**1.5 / 4 if network.directed else network.gap / 2


def tracking_step(L: float, network: Network) -> float:
    return min(0.5 / L, _tracker_limit(network))


def cautious_step(L: float, network: Network) -> float:
    """For a step that is taken after the mix, which a negative eigenvalue of W makes unstable."""
    return min((1 + network.steady.spectrum[0]) ** 2 / (3 * L), _tracker_limit(network))


def push_step(L: float, network: Network) -> float:
    """An agent that few hear holds little of the mass, and feels a step all the more."""
    uptime = float(network.uptime.mean()) if network.varying else 1.0
    return uptime * min(0.25 / L, _tracker_limit(network.steady))


def robust_step(L: float, network: Network) -> float:
    """Late messages make one-way cycles ring sooner."""
    is_late = network.directed and bool(network.settings.delay or network.settings.jitter)
    return (0.7 if is_late else 1.5) * push_step(L, network)


def extra_step(L: float, network: Network) -> float:
    return min(0.9 * (1 + network.spectrum[0]) / L, sqrt(network.gap))


def nids_step(L: float, network: Network) -> float:
    return min(1.2 / L, sqrt(network.gap))


def netprox_step(L: float, network: Network) -> float:
    return float(network.graph.degree.mean() + 1) / L


def share_of_limit(share: float) -> StepRule:
    return lambda L, network: share / L


def polyak_step(v: Array, excess: Array, slope: Array, relaxation: float) -> Array:
    """`v` (agents, unknowns), moved towards the set in which a constraint holds, if it is outside.

    `excess` (agents,) is the constraint's value at `v`, and `slope` its gradient there.
    """
    length = relaxation * np.maximum(excess, 0) / np.maximum(dot(slope, slope), 1e-300)
    return v - length[:, None] * slope
