"""Gives a flying swarm an order, and waits to see it carried out."""

import time
from collections.abc import Callable
from math import inf
from typing import Any

from std_srvs.srv import Trigger

from dist_opt_ros.core import uav_name
from dist_opt_ros.errors import InputError
from dist_opt_ros.flight.beacons import Order
from dist_opt_ros.flight.pilot import Phase
from dist_opt_ros.scenario.loading import digest
from dist_opt_ros.scenario.scenario import Scenario
from .diagnosis import LONGEST, UNHEARD
from .flights import FlightRecord, FlightWatch
from .listener import listening

STALLED = 30.0
"""Seconds without headway after which an order has failed."""
GOALS = {
    Order.START: {Phase.MISSION},
    Order.HOLD: {Phase.HOLD, Phase.IDLE},
    Order.LAND: {Phase.IDLE},
}
Say = Callable[[str, bool], None]
"""Is given a line, and whether it tells of a fault."""


def survey(scenario: Scenario, names: list[str]) -> dict[str, FlightRecord | None]:
    """None for a UAV that is not heard."""
    with listening("swarm_status") as (node, wait):
        watch = FlightWatch(node, scenario.fleet.size, lambda *_: None)
        wait(lambda: all(name in watch.records for name in names), LONGEST)
        return {name: watch.records.get(name) for name in names}


def give(order: Order, scenario: Scenario, names: list[str], say: Say) -> dict[str, str]:
    """Returns why each UAV that has not carried it out has not."""
    with listening("swarm_order") as (node, wait):
        watch = FlightWatch(node, scenario.fleet.size, say)
        if order is Order.START:  # a hold or a landing must not wait, and does no harm to others
            wait(lambda: all(name in watch.records for name in names), LONGEST)
            _check_fleet(watch, scenario)
        # The call to the swarm is passed on by radio to those that this computer does not reach.
        called = [*names, "swarm"] if len(names) == scenario.fleet.size else names
        clients = {n: node.create_client(Trigger, f"/{n}/{order.name.lower()}") for n in called}
        calls: dict[str, Any] = {}

        def are_answered() -> bool:
            for name, client in clients.items():
                if name not in calls and client.service_is_ready():
                    calls[name] = client.call_async(Trigger.Request())
            return len(calls) == len(called) and all(call.done() for call in calls.values())

        wait(are_answered, LONGEST)
        answers = {name: call.result() for name, call in calls.items() if call.done()}
        followers = {name: _Follower(order, answers.get(name)) for name in names}

        def faults() -> dict[str, str | None]:
            return {name: own.fault(watch.records.get(name)) for name, own in followers.items()}

        wait(lambda: None not in faults().values(), inf)
        return {name: fault for name, fault in faults().items() if fault}


def _check_fleet(watch: FlightWatch, scenario: Scenario) -> None:
    for agent in range(scenario.fleet.size):
        record = watch.records.get(uav_name(agent))
        if record and record.status.fleet not in ("", str(digest(scenario))):
            raise InputError(
                f"{uav_name(agent)} runs another fleet file, so nothing was started. "
                "Give the file that it has, or the folder of its run, and check ROS_DOMAIN_ID."
            )


class _Follower:
    """Judges one UAV by the statuses that it sends after the order."""

    def __init__(self, order: Order, answer: Any) -> None:
        self._order, self._answer, self._began = order, answer, time.monotonic()
        self._verdict: str | None = None

    def fault(self, record: FlightRecord | None) -> str | None:
        """Empty if it has obeyed, and None while that is open."""
        if self._verdict is None:
            self._verdict = self._judge(record)
        return self._verdict

    def _judge(self, record: FlightRecord | None) -> str | None:
        if self._answer and not self._answer.success:
            return f"It refuses, as {self._answer.message.partition(': ')[2]}"
        waited = time.monotonic() - self._began
        # A status from before the order may still be under way.
        if not record or record.heard_at < self._began + 0.5:
            return UNHEARD if waited > (LONGEST if self._answer or record else 0) else None
        phase = record.status.phase
        # A node that has just been restarted is idle, until it has found its vehicle.
        is_blind = phase is Phase.IDLE and record.status.place is None
        if self._order is Order.START and Phase.RETURN in record.phases and not record.status.fault:
            return ""  # its mission was short
        if phase in GOALS[self._order] and not is_blind:
            # A mission without a planner turns into a hold a moment later.
            return "" if record.heard_at - record.entered_at > 0.3 else None
        has_given_up = (phase in (Phase.IDLE, Phase.MANUAL) and not is_blind) or not record.is_heard
        if has_given_up or min(waited, record.still_for) > STALLED:
            return f"It has not obeyed: {record.state}."
        return None
