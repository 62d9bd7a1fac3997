"""The interface that methods see: every agent's own cost f_i, evaluated at its own x_i."""

from abc import ABC, abstractmethod

import numpy as np

from dist_opt_ros.core import Array


class LocalCosts(ABC):
    """The swarm minimises Σ f_i(x). Each agent's f_i is taken at its row of x (agents, unknowns).

    Values are (agents,), gradients like x, and Hessians (agents, unknowns, unknowns).
    """

    unknowns: int
    smooth: bool = True
    quadratic: bool = False
    bounded_below: bool = False
    """Whether that is known."""
    has_prox: bool = False
    """Whether `prox` is known."""
    may_lack_minimum: bool = False
    """Whether a direction that loses its curvature means that the cost falls forever."""

    @abstractmethod
    def value(self, x: Array) -> Array: ...

    @abstractmethod
    def gradient(self, x: Array) -> Array: ...

    @abstractmethod
    def hessian(self, x: Array) -> Array: ...

    def prox(self, point: Array, step: Array) -> Array | None:
        """The minimiser of f_i(x) + |x - point|²/(2 step), if it has a closed form."""
        return None

    def curvature(self, x: Array) -> Array:
        """A positive semidefinite matrix to tune by: a bound on the Hessian, if one is known."""
        eigenvalues, vectors = np.linalg.eigh(self.hessian(x))
        return (vectors * np.abs(eigenvalues)[:, None, :]) @ vectors.swapaxes(1, 2)

    def in_basis(self, basis: Array) -> "LocalCosts":
        """The same costs as functions of z, where x = basis @ z."""
        return _InBasis(self, basis)


class _InBasis(LocalCosts):
    def __init__(self, costs: LocalCosts, basis: Array) -> None:
        self._costs, self._basis = costs, basis
        self.unknowns, self.smooth = costs.unknowns, costs.smooth

    def value(self, x: Array) -> Array:
        return self._costs.value(x @ self._basis.T)

    def gradient(self, x: Array) -> Array:
        return self._costs.gradient(x @ self._basis.T) @ self._basis

    def hessian(self, x: Array) -> Array:
        return self._basis.T @ self._costs.hessian(x @ self._basis.T) @ self._basis

    def curvature(self, x: Array) -> Array:
        return self._basis.T @ self._costs.curvature(x @ self._basis.T) @ self._basis


class PooledCosts(LocalCosts):
    """All agents' costs in the hands of one, at x (1, unknowns): for observers to compare with."""

    def __init__(self, costs: LocalCosts, agents: int) -> None:
        self._costs, self._agents = costs, agents
        self.unknowns, self.smooth = costs.unknowns, costs.smooth
        self.may_lack_minimum, self.bounded_below = costs.may_lack_minimum, costs.bounded_below

    def value(self, x: Array) -> Array:
        return self._costs.value(x.repeat(self._agents, axis=0)).sum(axis=0)[None]

    def gradient(self, x: Array) -> Array:
        return self._costs.gradient(x.repeat(self._agents, axis=0)).sum(axis=0)[None]

    def hessian(self, x: Array) -> Array:
        return self._costs.hessian(x.repeat(self._agents, axis=0)).sum(axis=0)[None]

    def curvature(self, x: Array) -> Array:
        return self._costs.curvature(x.repeat(self._agents, axis=0)).sum(axis=0)[None]

    def in_basis(self, basis: Array) -> LocalCosts:
        return PooledCosts(self._costs.in_basis(basis), self._agents)
