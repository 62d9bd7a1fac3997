"""When an asynchronous task is over. Its nodes never stop, so that is for an observer to say."""

from collections.abc import Collection, Mapping

from dist_opt_ros.core import Outcome
from dist_opt_ros.core.network.faults import fault_times, survivors
from dist_opt_ros.core.task import Task


class CompletionCheck:
    """Times are the swarm's, in seconds."""

    def __init__(self, task: Task, duration: float) -> None:
        """`duration` is how long the task's inputs last."""
        network, rate = task.network, task.rate
        self._expected = survivors(network, task.fleet.size)
        self._wait = max(network.timeout, 3 * network.patience_in_rounds(rate) / rate)
        self.limit = max(fault_times(network), default=0) + 2 * task.max_rounds / rate
        self.limit += self._wait + duration
        self._still_since: float | None = None

    def note_change(self) -> None:
        self._still_since = None

    def finishers(
        self, outcomes: Mapping[int, Outcome], now: float, silent: Collection[int]
    ) -> list[int] | None:
        """Those who remain, once each has an outcome that rests on all of them.

        Groups that cannot hear each other get some time to meet.
        """
        if self._still_since is None or now < self._still_since:
            self._still_since = now
        live = [agent for agent in self._expected if agent not in silent]
        if not live or any(agent not in outcomes for agent in live):
            return None
        agreed = all(outcomes[agent].members in (None, live) for agent in live)
        return live if agreed or now - self._still_since >= self._wait else None
