"""The safety layer of one UAV. In a process of its own, no solver can delay its setpoints."""

from contextlib import suppress
from functools import partial
from math import inf
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from std_msgs.msg import String
from std_srvs.srv import Trigger

from dist_opt_ros.core import uav_name
from dist_opt_ros.core.messages import FRAME
from dist_opt_ros.errors import RunError
from dist_opt_ros.flight.beacons import LOST_AFTER, Order, Orders
from dist_opt_ros.flight.frames import level
from dist_opt_ros.flight.pilot import Phase, Pilot
from dist_opt_ros.flight.settings import FULL_ODOMETRY
from dist_opt_ros.flight.vehicle import Fix, VehicleState
from dist_opt_ros.flight.vehicles.ros_topics import NEWEST, are_sound
from dist_opt_ros.missions.registry import TASKS
from dist_opt_ros.ros import geometry
from dist_opt_ros.ros.codec import BadMessage, decode_outcome
from dist_opt_ros.ros.fleet_node import WARN, FleetNode, latched
from dist_opt_ros.ros.flight_status import finding, vehicle_findings
from dist_opt_ros.ros.processes.isolation import simulated_uavs
from dist_opt_ros.scenario.loading import digest
from .beacon_radio import BeaconRadio, Call
from .connection import connect

TICK = 0.05
BEACON_PERIOD = 0.1
MISPLACED = 10.0
"""Metres from its launch point at which a parked UAV hints at a wrong origin or number."""


class FlightNode(FleetNode):
    def __init__(self, **options: Any) -> None:
        super().__init__("flight_node", **options)
        fleet_file = self.fleet_file()
        self._flight = flight = fleet_file.scenario.flight
        self.agent, self.fleet = self.own_number(flight.fleet.size), digest(fleet_file.scenario)
        with fleet_file.blame():
            self._vehicle = connect(self, flight, self.agent)
        self._starts_itself = self.parameter("start", False) and flight.vehicle == "gazebo"
        self._keeps_off = bool(simulated_uavs()) and flight.vehicle != "gazebo"
        """A simulation flies only an autopilot that it has been told to start."""
        self._report = VehicleState(None, is_parked=True)
        self._begin(self.seconds())
        self._shown: tuple[Phase, str] | None = None
        self._logged: set[str] = set()
        self._radio = BeaconRadio(self, flight, self.agent, self._hear)

        own = partial(self.topic, self.agent)
        self._odometry = {
            name: self.create_publisher(Odometry, own(name), 10)
            for name in dict.fromkeys([FULL_ODOMETRY, flight.odom_topic])
        }
        self._phase = self.create_publisher(String, own("phase"), latched(10))
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self.create_subscription(TwistStamped, own(flight.cmd_vel_topic), self._on_command, NEWEST)
        for planner in {task.name for task in TASKS if task.steers}:
            self.create_subscription(String, own(f"{planner}/result"), self._on_result, latched())
        for order in Order:
            name = order.name.lower()
            self.create_service(Trigger, own(name), partial(self._on_call, order, False))
            swarm = self.topic("swarm", name)
            self.create_service(Trigger, swarm, partial(self._on_call, order, True))
        self.every(TICK, self._tick)
        self.every(BEACON_PERIOD, self._send_beacon)
        self.every(1.0, self._show_health)

    def close(self, failure: str | None) -> None:
        if not self._keeps_off:
            self._vehicle.release()

    def _begin(self, now: float) -> None:
        self._pilot = Pilot(self._flight, self.agent, TICK)
        self._orders = Orders(self._flight.network, now)
        self._ticked_at, self._commanded_at = now, -inf

    def _tick(self) -> None:
        now, before = self.seconds(), self._report.fix
        if now < self._ticked_at:  # the simulation was reset
            self._begin(now)
        self._ticked_at = now
        self._radio.deliver(now)
        self._report = report = self._vehicle.report(now)
        if self._keeps_off and not report.is_parked:
            fault = "is flying already, so it may be a real one. The simulation leaves it alone."
            raise RunError(f"The vehicle of {uav_name(self.agent)} {fault}")
        self._pilot.observe(report)
        if self._starts_itself and self._has_heard_all(now) and not self._objection(now):
            self._starts_itself = False
            self._obey(Order.START, now)
        self._vehicle.obey(self._pilot.step(now), now)
        if report.fix and report.fix != before:
            self._publish_odometry(report.fix)
        self._show_phase()

    def _has_heard_all(self, now: float) -> bool:
        has_planner = now - self._commanded_at < LOST_AFTER
        return has_planner and not self._unheard(now)

    def _unheard(self, now: float) -> list[int]:
        others = (agent for agent in range(self._flight.fleet.size) if agent != self.agent)
        if self._flight.network.graph == "range":
            return []
        return [agent for agent in others if self._pilot.traffic.silence(agent, now) > LOST_AFTER]

    def _objection(self, now: float) -> str:
        return self._pilot.objection(now) or self._radio.fault(now)

    def _obey(self, order: Order, now: float) -> str:
        launches = order is Order.START and self._pilot.phase is Phase.IDLE
        refusal = (launches and self._radio.fault(now)) or self._pilot.order(order, now)
        self._keeps_off &= bool(refusal) or not launches
        if refusal:
            self.get_logger().warning(f"Will not {order.name.lower()}: {refusal}.")
        return refusal

    def _on_call(self, order: Order, for_all: bool, _: Any, response: Any) -> Any:
        now, name = self.seconds(), uav_name(self.agent)
        self._starts_itself = False
        if for_all:
            self._orders.give(order, now)
        refusal = self._obey(order, now)
        self._show_phase()
        response.success = not refusal
        response.message = f"{name}: {refusal or self._pilot.phase.value}."
        if for_all:
            response.message += " The order is passed on to the others."
        return response

    def _hear(self, sender: int, call: Call, when: float) -> None:
        beacon, relay, is_lost = call
        if beacon:
            self._pilot.traffic.hear(sender, beacon, when)
        elif is_lost:
            self._pilot.traffic.hear_lost(sender, when)
        if relay and (order := self._orders.hear(relay, when)):
            self._obey(order, self.seconds())

    def _on_command(self, message: TwistStamped) -> None:
        wish, frame = message.twist.linear, message.header.frame_id
        if frame in ("", FRAME) and are_sound(wish.x, wish.y, wish.z):
            self._commanded_at = self.seconds()
            self._pilot.wish(complex(wish.x, wish.y), wish.z, self._commanded_at)
        else:
            text = f"Ignoring cmd_vel: it must hold numbers of m/s, in the frame {FRAME}."
            self.get_logger().warning(text, throttle_duration_sec=10.0)

    def _on_result(self, message: String) -> None:
        with suppress(BadMessage):
            if decode_outcome(message).status == "finished":
                self._pilot.end_mission()

    def _send_beacon(self) -> None:
        now = self.seconds()
        beacon = self._pilot.beacon(now)
        is_lost = not (beacon or self._report.is_parked)
        self._radio.send(Call(beacon, self._orders.relay(now), is_lost))

    def _publish_odometry(self, fix: Fix) -> None:
        at, velocity = (np.array([v.real, v.imag]) for v in (fix.position, fix.velocity))
        body, stamp = f"{uav_name(self.agent)}/base_link", self.get_clock().now().nanoseconds
        stamp = max(0, stamp - round(1e9 * (self.seconds() - fix.time)))
        for name, publisher in self._odometry.items():
            attitude = fix.attitude if name == FULL_ODOMETRY else None
            motion = at, velocity, stamp, fix.height, fix.climb, attitude
            publisher.publish(geometry.odometry(body, *motion))

    def _show_phase(self) -> None:
        phase, cause = shown = self._pilot.phase, self._pilot.cause
        if shown != self._shown:
            self._shown = shown
            self._phase.publish(String(data=phase.value))
            self.get_logger().info(f"{phase.value}: {cause}." if cause else f"{phase.value}.")
            self._show_health()

    def _show_health(self) -> None:
        now, pilot, report = self.seconds(), self._pilot, self._report
        is_idle, unheard = pilot.phase is Phase.IDLE, ", ".join(map(uav_name, self._unheard(now)))
        launch_point = level(self._flight.launch_points[self.agent])
        off = abs(report.fix.position - launch_point) if report.fix else 0.0
        misplaced = f"{off:.0f} m from its fleet.start. Are site.origin and its number right?"
        silent = f"nothing comes on {self.topic(self.agent, self._flight.cmd_vel_topic)}"
        objection = self._objection(now) if is_idle else ""
        findings = [
            *vehicle_findings(self._flight, pilot, report, objection, self),
            finding("place", WARN, misplaced if is_idle and off > MISPLACED else ""),
            finding(
                "beacons", WARN, self._radio.fault(now) or (unheard and f"none from {unheard}")
            ),
            finding("planner", WARN, silent if now - self._commanded_at > 1 else ""),
        ]
        self._diagnostics.publish(self.diagnose(self.agent, findings))
        faults = {objection, report.deafness, report.warning} - {"", pilot.cause}
        for fault in sorted(faults - self._logged):
            self.get_logger().warning(f"{fault[0].upper()}{fault[1:]}.")
        self._logged = faults
