"""Listens to a running swarm, in the user's own ROS domain, for what is wrong with it."""

from collections import Counter

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus

from dist_opt_ros.core import uav_name
from dist_opt_ros.missions.registry import TASKS
from dist_opt_ros.scenario.scenario import Scenario
from .listener import listening

ONBOARD = {"flight_node", *(task.node for task in TASKS)}
UNHEARD = "Not heard. Is it running, in this domain, on a network that passes multicast?"
LONGEST = 10.0
"""Seconds to wait for every node's second report. A rate takes two."""


def diagnose(scenario: Scenario | None) -> tuple[list[tuple[str, str]], list[tuple[str, str]]]:
    """The complaints, and each vehicle's limits. Each has its subject."""
    due = _nodes_of(scenario) if scenario else []
    latest: dict[str, list[DiagnosticStatus]] = {}
    reports: Counter[str] = Counter()

    def take(message: DiagnosticArray) -> None:
        sender = message.status[0].name.partition(":")[0] if message.status else ""
        if sender.rpartition("/")[2] in ONBOARD:
            latest[sender] = message.status
            reports[sender] += 1

    with listening("doctor") as (node, wait):
        node.create_subscription(DiagnosticArray, "/diagnostics", take, 1000)
        wait(lambda: due and all(reports[name] > 1 for name in due), LONGEST)
        names = Counter(f"{space}/{name}" for name, space in node.get_node_names_and_namespaces())
        topics = node.get_topic_names_and_types()

    found = [(name, UNHEARD) for name in due if name not in latest]
    if not (due or latest):
        found.append(("swarm", UNHEARD))
    found += [
        (name, f"Runs {count} times. Give each UAV its own number.")
        for name, count in names.items()
        if count > 1 and name.rpartition("/")[2] in ONBOARD
    ]
    found += [
        (topic, f"Is used with the types {' and '.join(kinds)}, which never connect.")
        for topic, kinds in topics
        if len(kinds) > 1
    ]
    statuses = [status for _, report in sorted(latest.items()) for status in report]
    found += [(own.name, own.message) for own in statuses if own.level != DiagnosticStatus.OK]
    return found, [(own.name, own.message) for own in statuses if own.name.endswith(": limits")]


def _nodes_of(scenario: Scenario) -> list[str]:
    names = [task.node for task in scenario.tasks.values()]
    if scenario.flight.flies_live:
        names.append("flight_node")
    return [f"{uav_name(agent)}/{name}" for agent in range(scenario.fleet.size) for name in names]
