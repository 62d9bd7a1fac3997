"""Methods that cancel DGD's error with the difference of two gradients. W̃ is (I + W)/2."""

from dist_opt_ros.core import Mix, Program
from dist_opt_ros.optimize.entry import Estimate
from dist_opt_ros.optimize.problems.problem import Optimization


def extra(problem: Optimization, step: float) -> Program[None]:
    """z ← z + W x - W̃ x⁻ - α (g(x) - g(x⁻)), x⁺ = prox(z), from z = W x - α g(x).

    PG-EXTRA (Shi, Ling, Wu and Yin 2015), which is their EXTRA when the prox is the identity.
    """
    x = problem.project(problem.start)
    correction = 0.0
    while True:
        yield Estimate(x)
        mixed = yield Mix(x)
        z = mixed - step * problem.gradient(x) + correction
        correction += (mixed - x) / 2  # the recursion, summed: Σ (W - W̃) x
        x = problem.shrink(z, step)


def nids(problem: Optimization, step: float) -> Program[None]:
    """z ← z - x + W̃ (2x - x⁻ - α (g(x) - g(x⁻))), x⁺ = prox(z), from z = x - α g(x).

    Li, Shi and Yan (2019, Alg. 1). Any α < 2/L converges, whatever the network.
    """
    x = problem.project(problem.start)
    z = descended = x - step * problem.gradient(x)
    while True:
        yield Estimate(x)
        x = problem.shrink(z, step)
        descended, previous = x - step * problem.gradient(x), descended
        sent = x + descended - previous
        z = z - x + (sent + (yield Mix(sent))) / 2
