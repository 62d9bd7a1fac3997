"""Listens to a running swarm, in the user's own ROS domain, for what is wrong with it."""

import time
from collections import Counter

import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.executors import SingleThreadedExecutor

from dist_opt_ros.core import uav_name
from dist_opt_ros.missions.registry import TASKS
from dist_opt_ros.scenario.scenario import Scenario

ONBOARD = {"flight_node", *(task.node for task in TASKS)}
LONGEST = 10.0
"""Seconds to wait for every node's second report. A rate takes two."""


def complaints(scenario: Scenario | None) -> list[tuple[str, str]]:
    """Each with its subject."""
    due = _nodes_of(scenario) if scenario else []
    latest: dict[str, list[DiagnosticStatus]] = {}
    reports: Counter[str] = Counter()

    def take(message: DiagnosticArray) -> None:
        sender = message.status[0].name.partition(":")[0] if message.status else ""
        if sender.rpartition("/")[2] in ONBOARD:
            latest[sender] = message.status
            reports[sender] += 1

    context = rclpy.Context()
    context.init(args=[])
    try:
        node = rclpy.create_node("doctor", context=context, start_parameter_services=False)
        node.create_subscription(DiagnosticArray, "/diagnostics", take, 1000)
        executor, end = SingleThreadedExecutor(context=context), time.monotonic() + LONGEST
        executor.add_node(node)
        while time.monotonic() < end and not (due and all(reports[name] > 1 for name in due)):
            executor.spin_once(timeout_sec=0.1)
        names = Counter(f"{space}/{name}" for name, space in node.get_node_names_and_namespaces())
        topics = node.get_topic_names_and_types()
        node.destroy_node()
    finally:
        context.try_shutdown()

    unheard = "Not heard. Is it running, in this domain, on a network that passes multicast?"
    found = [(name, unheard) for name in due if name not in latest]
    if not (due or latest):
        found.append(("swarm", unheard))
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
    return found + [(s.name, s.message) for s in statuses if s.level != DiagnosticStatus.OK]


def _nodes_of(scenario: Scenario) -> list[str]:
    names = [task.node for task in scenario.tasks.values()]
    if scenario.flight.flies_live:
        names.append("flight_node")
    return [f"{uav_name(agent)}/{name}" for agent in range(scenario.fleet.size) for name in names]
