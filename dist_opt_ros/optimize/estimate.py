"""What a method tells its host."""

from dataclasses import dataclass

from dist_opt_ros.core.arrays import Array


@dataclass(frozen=True)
class Estimate:
    """The answers so far, `x` (agents, unknowns), yielded once an iteration. It sends nothing."""

    x: Array
    slope: Array | None = None
    """A subgradient of its whole local cost at `x`, for the asynchronous stop test."""


class Verdict(Exception):
    """Ends a method. It rests on values that all agents share, so all raise it in one round."""

    def __init__(self, status: str, reason: str = "") -> None:
        super().__init__(reason)
        self.status, self.reason = status, reason
