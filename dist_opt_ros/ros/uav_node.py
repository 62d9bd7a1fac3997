"""The local optimizer."""

from concurrent.futures import Future
from contextlib import suppress
from threading import Thread
from typing import Any

import numpy as np
from rclpy.exceptions import InvalidHandle
from std_msgs.msg import Float64MultiArray

from dist_opt_ros.application_settings import PLANTS
from dist_opt_ros.core.arrays import Array
from dist_opt_ros.core.drivers.endpoint import DropReason, Packet
from dist_opt_ros.core.drivers.peer import NOT_YET
from dist_opt_ros.core.reports import Outcome, Trace
from dist_opt_ros.core.samples import OwnGain, OwnLog
from dist_opt_ros.optimize.application import Actuate, Compute
from dist_opt_ros.ros.codec import BadMessage, decode, encode, encode_vector
from dist_opt_ros.ros.fleet_node import END, latched
from dist_opt_ros.ros.flight_log import FlightLog
from dist_opt_ros.ros.onboard.task_node import ProgramNode


class UavNode(ProgramNode):
    task = "optimization"

    def prepare(self) -> None:
        self._estimate = self.output(Float64MultiArray, "estimate")
        self._work: Future[Any] | None = None
        self._work_done = self.create_guard_condition(lambda: self.pace.on_input())
        self._step, self._awaiting = 0, False
        self._measurement: Array | None = None
        self._log = (
            FlightLog(self) if self.scenario.seeks_leaks and self.scenario.tracking else None
        )
        self._gain: Any = NOT_YET
        if self._log and self.scenario.fusion:
            topic = self.topic(self.agent, "gain")  # it comes once, so silence is no fault
            self.create_subscription(Float64MultiArray, topic, self._on_gain, latched())
        if self.scenario.seeks_leaks:
            self._leaks = self.output(Float64MultiArray, "leaks")
        if self.scenario.has_plant:
            self._setpoint = self.output(Float64MultiArray, "setpoint")
            self.take_input(Float64MultiArray, "measurement", self._on_measurement, latched())

    def serve(self, request: Compute | Actuate | OwnLog | OwnGain) -> Any:
        if isinstance(request, OwnLog | OwnGain):
            assert self._log
            return self._log.rows() if isinstance(request, OwnLog) else self._gain
        return self._compute(request) if isinstance(request, Compute) else self._actuate(request)

    def on_trace(self, trace: Trace) -> bool:
        if trace.kind == "x":
            self._estimate.publish(encode_vector(trace.values[0], "x"))
        elif trace.kind == "leaks":
            self._leaks.publish(encode_vector(trace.values.ravel(), "east_north_rate_low_high"))
        return True

    def is_busy(self) -> bool:
        return self._work is not None or bool(self._log and self._log.is_growing)

    def awaited_input(self) -> str:
        name = "gain" if self._log else "measurement"
        return self.resolve_topic_name(self.topic(self.agent, name))

    def while_down(self) -> None:
        if self._log:
            self._log.clear()

    def finish(self, outcome: Outcome) -> None:
        if self.scenario.has_plant:
            self._tell_plant(END, np.zeros(0))
        super().finish(outcome)

    def _compute(self, request: Compute) -> Any:
        if self._work is None:
            self._work = Future()
            # A daemon, as a solver cannot be interrupted and must not keep the process alive.
            Thread(target=self._work_on, args=(request, self._work), daemon=True).start()
        if not self._work.done():
            return NOT_YET
        work, self._work = self._work, None
        return work.result()

    def _work_on(self, request: Compute, work: Future[Any]) -> None:
        try:
            with np.errstate(over="ignore", invalid="ignore"):
                work.set_result(request.function())
        except Exception as error:
            work.set_exception(error)
        with suppress(InvalidHandle):  # the node may have been stopped meanwhile
            self._work_done.trigger()

    def _actuate(self, request: Actuate) -> Any:
        if not self._awaiting:
            self._awaiting = True
            self._tell_plant("setpoint", request.setpoint[0])
        if self._measurement is None:
            return NOT_YET
        measurement, self._measurement, self._awaiting = self._measurement, None, False
        self._step += 1
        return measurement[None]

    def _tell_plant(self, name: str, values: Array) -> None:
        self._setpoint.publish(
            encode(Packet(self.fleet, self.agent, 0, self._step, {name: values}))
        )

    def _on_gain(self, message: Float64MultiArray) -> None:
        if len(message.data) == 2 and all(0 <= value < 100 for value in message.data):
            self._gain = max(message.data[0], 0.01), message.data[1]
            self.pace.on_input()

    def _on_measurement(self, message: Float64MultiArray) -> None:
        assert self.scenario.problem
        packet, due = decode(message), (PLANTS[self.scenario.problem.kind][1],)
        if (packet.fleet, packet.round) != (self.fleet, self._step):
            raise BadMessage(DropReason.STALE if packet.fleet == self.fleet else DropReason.FLEET)
        measurement = packet.arrays.get("measurement", np.zeros(0))
        if measurement.shape != due or not np.isfinite(measurement).all():
            raise BadMessage(DropReason.VALUE if measurement.shape == due else DropReason.SIZE)
        self._measurement = measurement
        self.pace.on_input()
