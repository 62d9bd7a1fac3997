"""Distributed model predictive control of a formation (Nedić and Liu 2018, 5.3).

A UAV is a double integrator. Its error e is its offset from its place in the formation. A step
costs Σ_i (|e_i|² + SPEED |v_i|² + EFFORT |a_i|²) + cohesion Σ_links |e_i - e_j|², and the horizon's
last error costs TERMINAL times more, once.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import scipy
from scipy.linalg import solve_triangular

from dist_opt_ros.core import Actuate, Agents, Array, Exchange, Outcome, Program
from dist_opt_ros.core.hosting import Compute
from dist_opt_ros.core.keys import POINTS, either, integer, key, list_of, number, one_of, positive
from dist_opt_ros.optimize.application import Application
from dist_opt_ros.optimize.entry import Estimate, Method, Need

SPEED, EFFORT, TERMINAL = 0.2, 0.5, 5.0
SIDES = 32
"""The limits are polygons inside their circles, which makes each local problem a QP."""


@dataclass(frozen=True)
class FormationSettings:
    shapes: list[Any] | None = key(
        None, list_of(either(one_of("line", "column", "circle", "wedge"), POINTS), most=1000)
    )
    """Flown in turn: `line`, `column`, `circle`, `wedge` or offsets. Null: circle, wedge."""
    spacing: float = key(8.0, positive(1e4))
    """Between neighbours in a named shape, m."""
    steps_per_shape: int = key(30, integer(1, 10_000))
    """How long each shape is flown."""
    period: float = key(0.5, number(1e-2, 10))
    """Seconds per step."""
    horizon: int = key(10, integer(1, 50))
    """Steps that each plan looks ahead."""
    max_acceleration: float = key(1.5, positive(1e3))
    """m/s²."""
    cohesion: float = key(2.0, number(0, 1e3))
    """Weight of keeping the shape with a neighbour."""
    gusts: float = key(0.1, number(0, 100))
    """Standard deviation of the wind's push, m/s."""


@dataclass(frozen=True)
class Formation(Application):
    kind = Need.FORMATION
    settings: FormationSettings
    max_speed: float
    places: Array
    """By shape and agent."""

    @property
    def steps(self) -> int:
        return len(self.places) * self.settings.steps_per_shape

    def goals(self, step: int) -> Array:
        return self.places[step // self.settings.steps_per_shape]


class Horizon:
    """One UAV's plan, as a function of its accelerations a: east and north, step by step."""

    def __init__(self, settings: FormationSettings, max_speed: float) -> None:
        length, dt = settings.horizon, settings.period
        ages = np.subtract.outer(np.arange(length), np.arange(length))
        self._to_speed = np.kron(dt * (ages >= 0), np.eye(2))
        self.to_error = np.kron(dt**2 * (ages + 0.5) * (ages >= 0), np.eye(2))
        self._times = dt * np.arange(1, length + 1)[:, None]
        self._weights = np.append(np.ones(length - 1), 1 + TERMINAL).repeat(2)
        self.hessian = 2 * (self.to_error.T * self._weights) @ self.to_error
        effort = 2 * EFFORT * np.eye(2 * length)
        self.hessian += 2 * SPEED * self._to_speed.T @ self._to_speed + effort

        angles = 2 * np.pi * np.arange(SIDES) / SIDES
        self._faces = np.column_stack([np.cos(angles), np.sin(angles)])
        faces, inside = np.kron(np.eye(length), self._faces), np.cos(np.pi / SIDES) * (1 - 1e-6)
        self.rows = np.vstack([faces, faces @ self._to_speed])
        self._most = inside * settings.max_acceleration, inside * max_speed

    def coasting(self, error: Array, velocity: Array) -> Array:
        """The errors ahead with no acceleration."""
        return (error + self._times * velocity).ravel()

    def slope(self, error: Array, velocity: Array) -> Array:
        """Of the UAV's own cost, at no acceleration."""
        on_speed = SPEED * np.tile(velocity, len(self._times)) @ self._to_speed
        return 2 * (self._weights * self.coasting(error, velocity)) @ self.to_error + 2 * on_speed

    def unforced(self, errors: Array, velocities: Array) -> tuple[Array, Array]:
        """`coasting` and `slope` for each of several UAVs."""
        coasting = np.array([*map(self.coasting, errors, velocities)])
        return coasting, np.array([*map(self.slope, errors, velocities)])

    def limits(self, velocity: Array) -> Array:
        """rows @ a must stay below these."""
        room = np.maximum(self._most[1] - self._faces @ velocity, 0)
        accelerations = np.full(len(self.rows) // 2, self._most[0])
        return np.append(accelerations, np.tile(room, len(self._times)))


class QuadraticProgram:
    """min aᵀHa/2 + slope·a with rows @ a ≤ limits, as a least distance problem by NNLS."""

    def __init__(self, hessian: Array, rows: Array) -> None:
        self._root = solve_triangular(np.linalg.cholesky(hessian), np.eye(len(hessian)), lower=True)
        self._rows, self._whitened = rows, self._root @ rows.T

    def solve(self, slope: Array, limits: Array) -> Array:
        free = -self._root.T @ (self._root @ slope)
        if (excess := self._rows @ free - limits).max() <= 0:
            return free
        scale = excess.max()
        system = np.vstack([-self._whitened, excess / scale])
        target = np.eye(len(system))[-1]
        multipliers, _ = scipy.optimize.nnls(system, target, maxiter=50 * len(limits))
        residual = system @ multipliers - target
        return free - scale * self._root.T @ residual[:-1] / residual[-1]


def formation_admm(
    problem: Formation, agents: Agents, step: float | None, *, iterations: int = 8
) -> Program[Outcome]:
    """At each step, ADMM on copies z_ij of each UAV's planned errors e_i, one for each link:
    e_i ← argmin own cost + ρ/2 Σ_j |e_i - z_ij + u_ij|², z ← the link's prox, u ← u + e - z.

    It starts from the last step's z and u, moved on by one. Every iterate keeps the UAV's own
    limits.
    """
    settings, holder = problem.settings, agents.holder
    horizon = Horizon(settings, problem.max_speed)
    rho = 1 / step if step else 2 * settings.cohesion + 0.1
    bend = rho * horizon.to_error.T @ horizon.to_error
    degrees = agents.network.graph.degree[agents.ids]
    programs = [QuadraticProgram(horizon.hessian + d * bend, horizon.rows) for d in degrees]

    def plan(slopes: Array, limits: list[Array]) -> Array:
        return np.array([*map(QuadraticProgram.solve, programs, slopes, limits)])

    state = yield Actuate(np.zeros_like(problem.start))
    z, u = np.zeros((2, len(holder), 2 * settings.horizon))
    for k in range(problem.steps):
        yield Estimate(state[:, :2])
        coasting, slopes = horizon.unforced(state[:, :2] - problem.goals(k), state[:, 2:])
        limits = [horizon.limits(velocity) for velocity in state[:, 2:]]
        is_new = k % settings.steps_per_shape == 0  # the last plan is then of no use
        z = coasting[holder] if is_new else z
        for _ in range(3 * iterations if is_new else iterations):
            pull = rho * agents.total(coasting[holder] - z + u) @ horizon.to_error
            accelerations = yield Compute(partial(plan, slopes + pull, limits))
            mine = (coasting + accelerations @ horizon.to_error.T)[holder] + u
            theirs = yield Exchange(mine)
            z = (mine + theirs) / 2 + (mine - theirs) / 2 * rho / (rho + 4 * settings.cohesion)
            u = mine - z
        state = yield Actuate(accelerations[:, :2])
        z, u = (np.hstack([planned[:, 2:], planned[:, -2:]]) for planned in (z, u))
    yield Estimate(state[:, :2])
    return Outcome("finished", {"steps": problem.steps}, {})


def places_of(shape: str | list[list[float]], size: int, spacing: float) -> Array:
    """Offsets from the formation's centre."""
    if not isinstance(shape, str):
        return np.array(shape, dtype=float)
    along = np.arange(size) - (size - 1) / 2
    if shape == "circle":
        angles, radius = 2 * np.pi * along / size, 0.5 / np.sin(np.pi / max(size, 2))
        return spacing * radius * np.column_stack([np.sin(angles), np.cos(angles)])
    offsets = {"line": [along, 0 * along], "column": [0 * along, along]}
    places = np.column_stack(offsets.get(shape, [along / 2**0.5, -np.abs(along) / 2**0.5]))
    return spacing * (places - places.mean(axis=0))


METHODS = [
    Method(
        "formation_admm",
        formation_admm,
        "Model predictive control by warm-started ADMM",
        (Need.FORMATION, Need.UNDIRECTED, Need.STATIC),
    ),
]
