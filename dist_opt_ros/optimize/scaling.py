"""A common change of variables in which the mean cost is equally curved in every direction.

It makes the methods blind to the units and correlations of a user's columns.
"""

from dataclasses import dataclass

import numpy as np

from dist_opt_ros.core import Agents, Array, Program, average, norm
from .problems.problem import Optimization

FLAT = 1e-11
"""Relative curvature that averaging cannot tell from none."""


@dataclass(frozen=True)
class Scaling:
    """`problem` is the user's problem in z, where x = basis @ z."""

    problem: Optimization
    basis: Array
    flat_directions: int

    @property
    def notes(self) -> list[str]:
        note = (
            f"At the start the cost is flat in {self.flat_directions} of its {len(self.basis)} "
            "directions (collinear columns, or too few rows), so other answers may fit equally "
            "well."
        )
        return [note] if self.flat_directions else []

    def relative_error(self, z: Array, error: Array, gradient_size: float) -> float:
        """The worse of the relative errors in z and in x."""
        # An optimum at 0 has no size of its own, so the agents' pull on it lends it one.
        size = np.abs(z) + 1e-5 * gradient_size + 1e-150
        in_x = max(norm(self.basis @ z), 1e-5 * norm(np.abs(self.basis) @ size))
        return max(norm(error) / norm(size), norm(self.basis @ error) / in_x)


def agree_on_scaling(problem: Optimization, agents: Agents) -> Program[Scaling]:
    """Whiten the swarm's mean curvature at the start."""
    basis, flat = _basis_for(problem, (yield from _mean_curvature(problem, agents)), FLAT)
    if flat.any():
        # Stretched like this, nearly collinear columns show their curvature. Others are collinear.
        stretched = basis * np.where(flat, FLAT**-0.5, 1)
        curvature = yield from _mean_curvature(problem.in_basis(stretched), agents)
        whitening, flat = _whiten(curvature, FLAT)
        basis = stretched @ whitening * np.where(flat, FLAT**0.5, 1)
    return _least_norm_scaling(problem, basis, flat)


def scaling_for(problem: Optimization, curvature: Array) -> Scaling:
    """The same, from a mean curvature that is exact."""
    return _least_norm_scaling(problem, *_basis_for(problem, curvature, 1e-14))


def _basis_for(problem: Optimization, curvature: Array, floor: float) -> tuple[Array, Array]:
    diagonal = np.diag(curvature)
    units = 1 / np.sqrt(np.where(diagonal > 0, diagonal, 1))
    curvature = curvature * np.outer(units, units)
    if problem.regularizer.sparsifies:  # ℓ1 has a cheap prox, and exact zeros, on its own axes only
        steepest = max(1.0, np.linalg.eigvalsh(curvature)[-1])
        return np.diag(units) / np.sqrt(steepest), np.zeros(len(units), bool)
    whitening, flat = _whiten(curvature, floor)
    return units[:, None] * whitening, flat


def _least_norm_scaling(problem: Optimization, basis: Array, flat: Array) -> Scaling:
    if flat.any():
        # No method moves along the flat axes. With the others square to them, |x| is the least.
        flat_axes = np.linalg.qr(basis[:, flat])[0]
        basis[:, ~flat] -= flat_axes @ (flat_axes.T @ basis[:, ~flat])
    return Scaling(problem.in_basis(basis), basis, int(flat.sum()))


def _mean_curvature(problem: Optimization, agents: Agents) -> Program[Array]:
    (curvature,) = yield from average(agents, problem.costs.curvature(problem.start))
    return curvature


def _whiten(curvature: Array, floor: float) -> tuple[Array, Array]:
    eigenvalues, axes = np.linalg.eigh(curvature)
    # An eigenvector's sign is up to the library, which may differ from drone to drone.
    axes = np.where(np.exp(np.cos(np.arange(len(axes)))) @ axes < 0, -axes, axes)
    flat = eigenvalues <= floor * max(1.0, eigenvalues[-1])
    return axes / np.sqrt(np.where(flat, 1, eigenvalues)), flat
