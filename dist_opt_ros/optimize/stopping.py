"""Distributed stop tests. Each is given every estimate, and ends the method with a `Verdict`."""

from collections import deque

import numpy as np

from dist_opt_ros.core import Agents, Array, Program, norm
from dist_opt_ros.core.agreement import bracket, largest
from .entry import Verdict
from .methods.newton import agree_on_model, check_for_minimum
from .scaling import Scaling


class StopTest:
    """Now and then, finds by max consensus how far apart the agents are and how far they moved."""

    def __init__(self, agents: Agents, tolerance: float) -> None:
        self.agents, self.tolerance = agents, tolerance
        self.iteration = self.due = 0
        self.middle: Array | None = None
        self.first_size = 0.0

    def __call__(self, x: Array, basis: Array | None) -> Program[None]:
        """What is judged is x @ basis. Most calls only count."""
        self.iteration += 1
        if self.iteration != 2 and self.iteration <= self.due:
            return
        x = x if basis is None else x @ basis
        if self.iteration == 2:
            (first,) = yield from largest(self.agents, np.abs(x))
            self.first_size = norm(first)
            return
        self.due += self.interval()
        previous, (self.middle, widths) = self.middle, (yield from bracket(self.agents, x))
        if previous is None:
            return
        if not norm(self.middle) + norm(widths) <= 1e15 * (self.first_size or 1.0):
            raise Verdict("diverged")
        if (yield from self.passes(self.middle, widths, self.middle - previous)):
            raise Verdict("converged")

    def interval(self) -> int:
        """Iterations between tests, which keeps them to a fifth of the rounds or less."""
        return max(20, 4 * self.agents.network.diameter)

    def passes(self, middle: Array, widths: Array, moved: Array) -> Program[bool]:
        """Consensus keeps the mean inside the bracket, so the widths bound the error."""
        yield from ()
        return norm(widths) <= self.tolerance * max(norm(middle), 1e-5 * self.first_size)


class SettlingTest(StopTest):
    """For kinks and private sets: x has hardly moved in the later half of the run. No proof."""

    def interval(self) -> int:
        return max(super().interval(), self.due)

    def passes(self, middle: Array, widths: Array, moved: Array) -> Program[bool]:
        yield from ()
        size = max(norm(middle), 1e-2 * self.first_size)
        return norm(widths) + norm(moved) <= self.tolerance * size


class OptimalityTest(StopTest):
    """For smooth costs: the Newton step at the agents' middle measures the true error.

    A method that crawls looks settled long before it is right, so small moves only prompt this
    dearer test.
    """

    def __init__(self, agents: Agents, tolerance: float, scaling: Scaling) -> None:
        super().__init__(agents, tolerance)
        self.scaling = scaling
        self.trigger, self.tests_at_rest = tolerance, 0
        self.deadline = 100 * self.interval()

    def passes(self, middle: Array, widths: Array, moved: Array) -> Program[bool]:
        change = self.scaling.relative_error(middle, widths + np.abs(moved), self.first_size)
        at_rest = self.scaling.relative_error(middle, moved, self.first_size) < 1e-13
        self.tests_at_rest = self.tests_at_rest + 1 if at_rest else 0
        if self.tests_at_rest < 3 and change > self.trigger and self.iteration < self.deadline:
            return False
        self.deadline = 2 * self.iteration
        model = yield from agree_on_model(self.scaling.problem, self.agents, middle)
        check_for_minimum(model, self.scaling)
        error = sum(
            self.scaling.relative_error(middle, part, model.gradient_size)
            for part in (model.step, widths)
        )
        if error <= self.tolerance:
            return True
        if self.tests_at_rest >= 3 and not self.agents.network.varying:
            raise Verdict(
                "not_converged",
                f"x has come to rest at a relative error of about {error:.1e}. A method whose "
                "error shrinks with its step needs a smaller or a decaying one; `auto` is exact.",
            )
        self.tests_at_rest = 0
        self.trigger = change * min(0.5, self.tolerance / error)
        return False


class Certificate:
    """The asynchronous test, on each member's x and a slope of its own cost there.

    If those x agree and the slopes sum to 0, then x is the optimum of just these members. That
    holds however old the records are, and whatever has been lost on the way.
    """

    def __init__(self, scaling: Scaling, tolerance: float, slow_after: float) -> None:
        """A method is slow if its error does not fall tenfold in `slow_after` rounds."""
        self._scaling, self._tolerance, self._slow_after = scaling, tolerance, slow_after
        self._to_z = np.linalg.inv(scaling.basis).T
        self._round = self._best_round = self._next_checkpoint = 0
        self._checkpoints: deque[Array] = deque(maxlen=3)
        self._best, self._lowest, self._ceiling = np.inf, np.inf, 0.0
        self._passed = self._stalled = self.is_ringing = False
        """The last: it is slow, and its error is huge or has risen, as with too long a step."""

    @property
    def is_slow(self) -> bool:
        return self._round - self._best_round > self._slow_after

    def judge(self, x: Array, every_x: Array, slopes: Array) -> Verdict | None:
        """Call once a round with the agent's own x, and a row for each member."""
        z, slopes = x @ self._to_z, slopes @ self._scaling.basis
        widths = np.abs(every_x @ self._to_z - z).max(axis=0)
        size = norm(z) + norm(widths) + norm(slopes)
        if self._round < 20 or not self._ceiling:
            self._ceiling = max(self._ceiling, 1e12 * size)
        if not size <= self._ceiling:
            return Verdict("diverged")

        # The slopes tell the error by the curvature at the start. Where the cost has since become
        # flatter, x creeps on, which a look back over a tenth of the run shows.
        if self._round >= self._next_checkpoint:
            self._checkpoints.append(z)
            self._next_checkpoint += 3 + self._round // 20
        self._round += 1
        residual = np.abs(slopes.mean(axis=0)) + widths + np.abs(z - self._checkpoints[0])
        error = self._scaling.relative_error(z, residual, float(np.abs(slopes).mean()))
        # The margin keeps rounding from undoing a verdict.
        self._passed = self._round > 6 and error <= self._tolerance * (10 if self._passed else 1)
        if self._passed or error < self._best / 10:
            self._best, self._best_round = error, self._round
        if self._passed:
            self._stalled = self.is_ringing = False
            return Verdict("converged")
        self._lowest = min(self._lowest, error)
        since = self._round - self._best_round
        self.is_ringing = since > self._slow_after and error > min(1.0, 5 * self._lowest)
        self._stalled |= since > max(10 * self._slow_after, 3 * self._best_round)
        if self._stalled:
            return Verdict(
                "not_converged",
                f"The relative error has stalled at about {error:.1e}. The links may be too poor, "
                "or the cost has no minimum (for classes that can be separated, set problem.l2), "
                "or nearly has kinks (raise problem.huber_delta).",
            )
        return None
