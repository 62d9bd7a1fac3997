"""Newton's method on the swarm's mean cost, with consensus in the place of a server."""

from dataclasses import dataclass

import numpy as np

from dist_opt_ros.core import Agents, Array, Program, average, dot, norm
from dist_opt_ros.core.agreement import bracket
from dist_opt_ros.optimize.entry import Estimate, Verdict
from dist_opt_ros.optimize.problems.problem import Optimization
from dist_opt_ros.optimize.scaling import FLAT, Scaling

MAX_ITERATIONS = 2000


def newton(scaling: Scaling, agents: Agents, tolerance: float) -> Program[None]:
    """x ← x + t p, where p minimises the mean cost's quadratic model, plus any ℓ1, over the set.

    Each iteration averages the agents' values, gradients and Hessians at their common x, so a
    message has about d² numbers. t is 1 unless that fails to descend.
    """
    problem = scaling.problem
    middle, _ = yield from bracket(agents, problem.start)
    model = yield from agree_on_model(problem, agents, problem.project(middle[None])[0])
    unbounded_below = -1e9 * (1 + model.value_size + model.gradient_size**2)
    for iteration in range(MAX_ITERATIONS):
        yield Estimate(agents.each(model.x))
        if not np.isfinite(model.value):
            raise Verdict("diverged", "The cost became NaN or infinite. Is it bounded below?")
        if model.value < unbounded_below and iteration > 50:  # a deep minimum is found sooner
            raise Verdict("diverged", "The cost falls without end. Is it bounded below?")
        check_for_minimum(model, scaling)
        if scaling.relative_error(model.x, model.step, model.gradient_size) <= tolerance:
            yield Estimate(agents.each(model.x + model.step))
            return
        ahead = yield from agree_on_model(problem, agents, model.x + model.step)
        if not ahead.value <= model.value + 1e-4 * model.slope + 1e-11 * model.value_size:
            t = yield from _line_search(problem, agents, model)
            ahead = yield from agree_on_model(problem, agents, model.x + t * model.step)
        model = ahead
    raise Verdict(
        "not_converged",
        f"{MAX_ITERATIONS} Newton steps did not reach method.tolerance. The cost may have kinks or "
        "no minimum, or the tolerance may be below its rounding error.",
    )


@dataclass(frozen=True)
class NewtonModel:
    """The mean cost around a common x. Near the optimum, `step` is the error of x."""

    x: Array
    value: float
    step: Array
    slope: float
    flat_directions: int
    value_size: float
    gradient_size: float


def agree_on_model(problem: Optimization, agents: Agents, x: Array) -> Program[NewtonModel]:
    h, own = problem.regularizer, agents.each(x)
    values, gradients = problem.costs.value(own) + h.value(own), problem.gradient(own)
    sizes = np.abs(values), np.linalg.norm(gradients, axis=1)
    means = yield from average(agents, values, gradients, problem.hessian(own), *sizes)
    value, gradient, hessian, value_size, gradient_size = means
    if not np.isfinite(value + gradient.sum() + hessian.sum()):
        return NewtonModel(x, np.nan, np.full_like(x, np.nan), np.nan, 0, np.nan, np.nan)

    bends, axes = np.linalg.eigh(hessian)
    bends, slopes = np.abs(bends), gradient @ axes  # |bend| turns a saddle's step downhill
    flat_directions = int(np.sum(bends < FLAT))
    floor = FLAT * (bends.max() or 1.0)
    # Along a flat axis, a slope within rounding must not become a long step.
    rounding = FLAT * gradient_size + floor * norm(x) * problem.costs.bounded_below
    is_level = (bends <= floor) & (np.abs(slopes) <= 10 * rounding)
    if h.sparsifies:  # the penalty does slope along such axes
        bends = np.maximum(bends, 1e3 * floor)
    else:
        bends = np.where(is_level, floor / FLAT, np.maximum(bends, floor))
    if not h.is_zero:
        # The projection would lose all its digits on a target that is much farther than this.
        bends = np.maximum(bends, np.abs(slopes) / (1e3 * (norm(x) + gradient_size) or 1.0))
    target = x - axes @ (slopes / bends)
    metric, guess = (axes * bends) @ axes.T, h.project(x[None])
    step = h.prox(target[None], 1.0, metric[None], guess)[0] - x
    slope = gradient @ step + h.value(x + step) - h.value(x)
    mean_sizes = float(value_size), float(gradient_size)
    return NewtonModel(x, float(value), step, slope, flat_directions, *mean_sizes)


def check_for_minimum(model: NewtonModel, scaling: Scaling) -> None:
    problem = scaling.problem
    flattened = model.flat_directions > scaling.flat_directions
    if flattened and problem.costs.may_lack_minimum and problem.regularizer.is_zero:
        raise Verdict(
            "diverged",
            "The classes can be separated, so the cost has no minimum and x grows without end. "
            "Set problem.l2, for example to 1.",
        )


def _line_search(problem: Optimization, agents: Agents, model: NewtonModel) -> Program[float]:
    """Where the slope along the step turns positive. Each average tries 32 lengths at once."""
    shortest = min(1e-3, 1e-12 * (norm(model.x) or 1.0) / norm(model.step))
    lengths = np.append(0, np.geomspace(shortest, 1, 31))
    for _ in range(6):
        points = (agents.each(model.x + t * model.step) for t in lengths)
        gradients = (problem.gradient(x) + problem.regularizer.slope(x) for x in points)
        local = np.column_stack([dot(gradient, model.step) for gradient in gradients])
        (slopes,) = yield from average(agents, local)
        if (slopes < 0).all():
            return float(lengths[-1])
        turn = max(1, int(np.argmin(slopes < 0)))
        (near, far), (falling, rising) = lengths[turn - 1 : turn + 1], slopes[turn - 1 : turn + 1]
        if falling < rising and rising - falling < 0.1 * abs(model.slope):
            return float(near + (far - near) * falling / (falling - rising))
        lengths = np.linspace(near, far, 32)
    return float(near)
