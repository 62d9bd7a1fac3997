"""A gradient step, then many rounds of consensus (Du 2021, ch. 2)."""

from itertools import count
from typing import Literal

from dist_opt_ros.core import Agents, Program, norm
from dist_opt_ros.core.agreement import bracket
from dist_opt_ros.optimize.entry import Estimate, Share
from dist_opt_ros.optimize.problems.problem import Optimization
from .consensus import average_on_tree, average_within
from .mixing import mix_repeatedly


def dgdx(
    problem: Optimization,
    agents: Agents,
    step: float,
    *,
    schedule: Literal["geometric", "harmonic"] = "geometric",
    epsilon: float | None = None,
    ratio: Share = 0.9,
    on_tree: bool,
) -> Program[None]:
    """x ← C^ε_k (x - α g(x)), where C^ε averages to within ε (Alg. 1, eq. 2.9).

    ε_k is ε ratio^k, or ε/k if `harmonic`. By default ε is the spread of the first step, so that it
    has the units of x. `on_tree` averages exactly, in D rounds.
    """
    x = problem.start
    for k in count(1):
        yield Estimate(x)
        descended = x - step * problem.gradient(x)
        if on_tree:
            x = yield from average_on_tree(descended, agents)
            continue
        if epsilon is None:
            epsilon = norm((yield from bracket(agents, descended))[1])
        shrunk = ratio**k if schedule == "geometric" else 1 / k
        x = yield from average_within(descended, agents, epsilon * shrunk)


def near_dgd(
    problem: Optimization, step: float, *, rounds: int = 1, growing: bool
) -> Program[None]:
    """x ← W^t (x - α g(x)) (Berahas, Bollapragada, Keskar and Wei 2019; Du 2021, 2.2).

    t is `rounds`, which leaves an error. NEAR-DGD+ multiplies that by k, and is exact.
    """
    x = problem.start
    for k in count(1):
        yield Estimate(x)
        t = rounds * k if growing else rounds
        (x,) = yield from mix_repeatedly(t, x - step * problem.gradient(x))
