"""The answer of one solver that has all the data. For observers only."""

from dataclasses import replace

import numpy as np

from dist_opt_ros.core import Array, Network, norm, run_stacked
from dist_opt_ros.core.settings import NetworkSettings
from dist_opt_ros.errors import RunError
from .catalogue import CATALOGUE
from .problems.costs import PooledCosts
from .problems.problem import Optimization
from .settings import MethodSettings
from .solver import solve


def central_answer(problem: Optimization) -> Array | None:
    """x (unknowns,). None for a cost with kinks or no minimum, or if a private ball binds."""
    if not problem.costs.smooth:
        return None
    size, h = len(problem.start), problem.regularizer
    lower, upper = np.atleast_2d(h.lower).max(axis=0), np.atleast_2d(h.upper).min(axis=0)
    whole = replace(h, l1=size * h.l1, lower=lower, upper=upper, private=False)
    if np.ndim(h.radius):
        whole = replace(whole, centre=0.0, radius=np.inf)
    pooled = Optimization(PooledCosts(problem.costs, size), problem.start.mean(axis=0)[None], whole)
    alone = Network(NetworkSettings(), 1)
    try:
        program = solve(pooled, MethodSettings(), alone.everyone(), CATALOGUE["newton"])
        outcome = run_stacked(program, alone)
    except (RunError, np.linalg.LinAlgError):
        return None
    x = np.repeat(outcome.own["x"], size, axis=0)
    is_found = outcome.status == "converged" and norm(h.project(x) - x) <= 1e-9 * norm(x)
    return x[0] if is_found else None
