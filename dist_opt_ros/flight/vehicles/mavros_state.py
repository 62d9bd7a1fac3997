"""Who flies an autopilot behind MAVROS, and what its parameters allow."""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from math import inf
from typing import Any

from rcl_interfaces.msg import ParameterType
from rcl_interfaces.srv import GetParameters
from rclpy.node import Node

from dist_opt_ros.flight.firmware import ARDUCOPTER, PX4, ParameterSet
from dist_opt_ros.flight.vehicle import Action, Demand, VehicleState
from .ros_topics import NEWEST

GUIDED = {"OFFBOARD", "GUIDED"}
CRITICAL = 5
"""MAVLink's system status in a failsafe."""
SILENCE = 3.0
"""Seconds. `state` comes with each heartbeat."""
REVIEW = 5.0
"""Seconds between readings of the parameters."""


class MavrosState:
    """Reads `state`, whose type comes with MAVROS, and the parameters that MAVROS mirrors."""

    def __init__(self, node: Node, namespace: str, clock: Callable[[], float]) -> None:
        self._topic, self._clock = f"{namespace}/state", clock
        self._state: Any = None
        self._heard_at = self._asked_at = -inf
        self._takeover, self._was_guided = "", False
        self.is_commanding = False
        self._values: dict[str, float] = {}
        self._client = node.create_client(GetParameters, f"{namespace}/param/get_parameters")
        try:
            kind = import_module("mavros_msgs.msg").State
        except ImportError:
            self._can_listen = False
        else:
            self._can_listen = True
            node.create_subscription(kind, self._topic, self._on_state, NEWEST)

    def note(self, demand: Demand) -> None:
        self.is_commanding = demand.action is not Action.NONE

    def complete(self, report: VehicleState, now: float) -> VehicleState:
        """With what the other topics do not tell."""
        self._ask_parameters(now)
        own = self._firmware
        unread = "MAVROS tells no parameters, so stock limits are assumed"
        advice = own.advice(self._values, None) if self._values else unread
        report = report._replace(limits=own.limits_in(self._values), warning=advice)
        if not self._can_listen:
            blind = "mavros_msgs cannot be imported, so a takeover or a failsafe goes unnoticed"
            return report._replace(warning=blind)
        if not (self._state and self._state.connected and now - self._heard_at < SILENCE):
            lost = f"{self._topic} tells of no connection to the autopilot"
            is_parked = not (self._was_guided or self.is_commanding) or report.is_parked
            return report._replace(
                is_parked=is_parked, takeover=self._takeover, trouble=lost, deafness=lost
            )
        return self._in_this_state(report)

    @property
    def _firmware(self) -> ParameterSet:
        return PX4 if PX4.names[0] in self._values else ARDUCOPTER

    def _in_this_state(self, report: VehicleState) -> VehicleState:
        state, was_guided = self._state, self._was_guided and not report.is_parked
        is_guided = state.armed and state.mode in GUIDED
        self._was_guided = state.armed and (was_guided or (is_guided and not report.is_parked))
        if not state.armed:
            self._takeover = ""
        elif was_guided and not is_guided:
            who = "the autopilot's failsafe" if state.system_status == CRITICAL else "a pilot"
            self._takeover = f"{who} has control, in the mode {state.mode}"
        is_awaited = not (is_guided or self._takeover)
        # Until a person has handed it over, it is that person's, in the air or not.
        is_ours = self._was_guided or (self.is_commanding and not was_guided)
        return report._replace(
            is_parked=not self._takeover and (report.is_parked or not is_ours),
            takeover=self._takeover,
            deafness="it waits to be armed and put into OFFBOARD or GUIDED" * is_awaited,
        )

    def _on_state(self, message: Any) -> None:
        self._state, self._heard_at = message, self._clock()

    def _ask_parameters(self, now: float) -> None:
        if abs(now - self._asked_at) >= REVIEW and self._client.service_is_ready():
            self._asked_at = now
            # MAVROS logs a warning for each name that it does not have.
            names = self._firmware.names if self._values else [ARDUCOPTER.names[0], PX4.names[0]]
            call = self._client.call_async(GetParameters.Request(names=names))
            call.add_done_callback(partial(self._on_parameters, names))

    def _on_parameters(self, names: list[str], call: Any) -> None:
        was_unknown = not self._values
        for name, value in zip(names, call.result().values, strict=False):
            if value.type == ParameterType.PARAMETER_DOUBLE:
                self._values[name] = value.double_value
            elif value.type == ParameterType.PARAMETER_INTEGER:
                self._values[name] = value.integer_value
        if was_unknown and self._values:
            self._asked_at = -inf
