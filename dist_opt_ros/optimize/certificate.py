"""The asynchronous stop test. Its evidence is each member's x, with a slope of its own cost there.

If those x agree and the slopes sum to 0, then x is the optimum of just these members. That holds
however old the records are, and whatever has been lost on the way.
"""

from collections import deque

import numpy as np

from dist_opt_ros.core.arrays import Array, norm
from dist_opt_ros.optimize.entry import Verdict
from dist_opt_ros.optimize.scaling import Scaling


class Certificate:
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
