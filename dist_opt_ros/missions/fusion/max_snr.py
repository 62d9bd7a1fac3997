"""Du's distributed max-SNR fusion (2021, 6.1).

With R the covariance of the readings, the weights α maximise αᵀRα / αᵀdiag(R)α. Let u_i be sensor
i's readings, centred and scaled to length 1. The fused signal s is then the top eigenvector of
Σ u_i u_iᵀ, and α_i ∝ u_i·s / σ_i. One product with that matrix is one average over the swarm.
"""

from collections.abc import Callable

import numpy as np

from dist_opt_ros.core import Agents, Array, Program, norm
from dist_opt_ros.core.agreement import swarm_sum
from dist_opt_ros.core.arrays import varies

TOLERANCE = 1e-10
KRYLOV_VECTORS = 40

Product = Callable[[Array], Program[Array]]


def max_snr(
    readings: Array, agents: Agents, iteration: str, guess: Array
) -> Program[tuple[Array, Array]]:
    """The fused signal, whose mean is 0, and each agent's weight, with Σ|α| = 1."""
    u, spread = _standardise(readings)

    def product(s: Array) -> Program[Array]:
        (summed,) = yield from swarm_sum(agents, u * (u @ s)[:, None])
        return summed

    s = yield from product(guess)
    if not s.any():  # no sensor varies
        return agents.each(s), np.zeros(len(u))
    s = yield from ITERATIONS[iteration](product, s / norm(s))

    v = u @ s
    weights = v / spread
    size, eigenvalue, majority, first = yield from swarm_sum(
        agents, np.abs(weights), v * v, v * np.abs(v), v / (1 + agents.ids)
    )
    # An eigenvector has no sign of its own. Most sensors are upright, and in a tie the first is.
    scale = np.copysign(1 / size, majority if abs(majority) > 1e-6 else first)
    return agents.each(scale * eigenvalue * s), scale * weights + 0.0


def power(product: Product, s: Array) -> Program[Array]:
    """Du's iteration. Its error falls by the ratio of the top two eigenvalues per average."""
    while True:
        previous, s = s, (yield from product(s))
        s = s / norm(s)
        if norm(s - previous) <= TOLERANCE:
            return s


def lanczos(product: Product, s: Array) -> Program[Array]:
    """The best vector in the span of the power iterates, exact after one average per sensor."""
    while True:
        basis, images = [s], []
        for _ in range(KRYLOV_VECTORS):
            images.append((yield from product(basis[-1])))
            span, image = np.array(basis), np.array(images)
            values, vectors = np.linalg.eigh(span @ image.T)
            s = vectors[:, -1] @ span
            residual = vectors[:, -1] @ image - values[-1] * s
            if norm(residual) <= TOLERANCE * values[-1]:
                return s
            residual -= (span @ residual) @ span
            basis.append(residual / norm(residual))


ITERATIONS = {iteration.__name__: iteration for iteration in (power, lanczos)}


def _standardise(readings: Array) -> tuple[Array, Array]:
    """u and σ. A missing reading counts as its sensor's mean, and a constant sensor as all 0."""
    used = np.isfinite(readings) & varies(readings)[:, None]
    mean = np.sum(readings, axis=1, where=used) / np.maximum(used.sum(axis=1), 1)
    centred = np.where(used, readings - mean[:, None], 0.0)
    spread = np.linalg.norm(centred, axis=1)
    spread[spread == 0] = 1.0
    return centred / spread[:, None], spread
