"""What a `flight_node` says of itself on `/diagnostics`, and how an observer reads that back."""

from contextlib import suppress
from typing import NamedTuple

from diagnostic_msgs.msg import DiagnosticArray

from dist_opt_ros.flight.handling import stopping_distance
from dist_opt_ros.flight.pilot import Phase, Pilot
from dist_opt_ros.flight.settings import FlightSettings
from dist_opt_ros.flight.vehicle import VehicleState
from .fleet_node import ERROR, OK, WARN, Finding, FleetNode

_PLACE = ["east (m)", "north (m)", "height (m)"]


class FlightStatus(NamedTuple):
    """One UAV's, as its `flight_node` last told it."""

    phase: Phase
    fault: str
    """Why it is not doing as ordered, or would not take off."""
    warnings: list[str]
    battery: str
    place: tuple[float, ...] | None
    """East, north and height, m."""
    fleet: str
    """The digest of its fleet file."""


def vehicle_findings(
    flight: FlightSettings, pilot: Pilot, report: VehicleState, objection: str, node: FleetNode
) -> list[Finding]:
    """`objection` is why it would not take off."""
    fault, limits, fix = pilot.cause or report.deafness, pilot.handling.level, report.fix
    if pilot.phase is Phase.IDLE:
        fault = objection or (pilot.cause and f"its last flight ended early: {pilot.cause}")
    charge = "unknown" if report.battery is None else f"{report.battery:.0%}"
    figures = {"phase": pilot.phase.value, "battery": charge, "fleet": str(node.fleet)}
    figures["namespace"] = node.root
    if fix:
        place = fix.position.real, fix.position.imag, fix.height
        figures |= {name: f"{metres:.1f}" for name, metres in zip(_PLACE, place, strict=True)}
    margin = flight.safety.margin + pilot.handling.doubt
    handling = (
        f"it flies at up to {limits.speed:.2g} m/s, brakes at {limits.acceleration:.2g} m/s², "
        f"lags by {limits.lag:.1f} s, keeps a margin of {margin:.1f} m, "
        f"and stops {stopping_distance(flight, limits):.1f} m after "
        "its planner dies"
    )
    return [
        finding("vehicle", ERROR, fault, figures),
        finding("set-up", WARN, report.warning),
        ("limits", OK, handling, {}),
    ]


def finding(
    subject: str, severity: bytes, fault: str, figures: dict[str, str] | None = None
) -> Finding:
    """It is ok unless there is a `fault`."""
    return subject, severity if fault else OK, fault or "ok", figures or {}


def read_status(message: DiagnosticArray, root: str) -> tuple[str, FlightStatus] | None:
    """With the UAV's name. None unless it is from a `flight_node` of the fleet in `root`."""
    parts = {own.name.partition("/flight_node: ")[2]: own for own in message.status}
    with suppress(KeyError, ValueError):
        vehicle = parts["vehicle"]
        figures = {pair.key: pair.value for pair in vehicle.values}
        if figures.get("namespace", root) != root:
            return None
        return vehicle.hardware_id, FlightStatus(
            Phase(figures["phase"]),
            "" if vehicle.level == OK else vehicle.message,
            [f"{name}: {own.message}" for name, own in parts.items() if own.level == WARN],
            figures["battery"],
            tuple(float(figures[name]) for name in _PLACE) if _PLACE[0] in figures else None,
            figures.get("fleet", ""),
        )
    return None
