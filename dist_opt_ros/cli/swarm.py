"""`dist-opt swarm`: orders to a flying swarm, and what each UAV is doing."""

from argparse import Namespace
from importlib.util import find_spec

from dist_opt_ros.core import uav_name
from dist_opt_ros.errors import InputError
from dist_opt_ros.flight.beacons import Order
from dist_opt_ros.scenario.loading import FleetFile, parse_assignments
from dist_opt_ros.scenario.scenario import Scenario
from . import display
from .doctor import OK, PROBLEM, WARNING

DONE = {
    Order.START: "It flies its mission.",
    Order.HOLD: "It holds, or is down.",
    Order.LAND: "It is down.",
}


def swarm(arguments: Namespace) -> int:
    """Returns 0 only if every UAV has obeyed, or for `status` has no fault."""
    scenario = FleetFile(arguments.scenario, parse_assignments(arguments.set)).scenario
    names = _addressees(scenario, arguments.uav)
    if not find_spec("rclpy"):
        fix = "Source a ROS installation, or run `pip install 'dist_opt_ros[ros]'`."
        raise InputError(f"Orders travel over ROS 2, which Python cannot find. {fix}")
    if arguments.order == "status":
        findings = _status(scenario, names)
    else:
        from dist_opt_ros.ros.monitor.orders import give

        order = Order[arguments.order.upper()]
        faults = give(order, scenario, names, display.show_event)
        findings = [(n, PROBLEM if n in faults else OK, faults.get(n, DONE[order])) for n in names]
    display.show_findings(findings)
    return int(any(level == PROBLEM for _, level, _ in findings))


def _addressees(scenario: Scenario, agents: list[int] | None) -> list[str]:
    size = scenario.fleet.size
    for agent in agents or ():
        if not 0 <= agent < size:
            raise InputError(f"--uav: must be from 0 to {size - 1}, not {agent}.")
    return [uav_name(agent) for agent in sorted(set(agents or range(size)))]


def _status(scenario: Scenario, names: list[str]) -> list[tuple[str, str, str]]:
    from dist_opt_ros.ros.monitor.diagnosis import UNHEARD
    from dist_opt_ros.ros.monitor.orders import survey

    findings = []
    for name, record in survey(scenario, names).items():
        if not record:
            findings.append((name, PROBLEM, UNHEARD))
            continue
        status = record.status
        place = "At {:g} m east, {:g} m north, {:g} m up" if status.place else "No position"
        text = f"{record.state}. {place.format(*status.place or ())}. Battery {status.battery}."
        findings.append((name, PROBLEM if status.fault else OK, text))
        findings += [(name, WARNING, warning) for warning in status.warnings]
    return findings
