"""MAVROS's `state` and parameters. Its message package cannot be installed, so no DDS is used."""

import sys
from concurrent.futures import Future
from types import SimpleNamespace
from unittest.mock import Mock

import pytest

pytest.importorskip("rclpy")
pytest.importorskip("pymavlink")

from rcl_interfaces.msg import ParameterValue
from stand_ins import ArduCopter, Px4

from dist_opt_ros.flight.beacons import Order
from dist_opt_ros.flight.pilot import Phase, Pilot
from dist_opt_ros.flight.vehicle import Action, Fix, VehicleState
from dist_opt_ros.flight.vehicles.mavros_state import MavrosState
from dist_opt_ros.scenario.loading import FleetFile

pytestmark = pytest.mark.ros


class Flight:
    def __init__(self, parameters, height=0.0, **state):
        def answer(request):
            values = [parameters.get(name) for name in request.names]
            kinds = {int: (2, "integer_value"), float: (3, "double_value")}
            typed = [
                ParameterValue(type=kinds[type(v)][0], **{kinds[type(v)][1]: v})
                if v is not None
                else ParameterValue()
                for v in values
            ]
            (future := Future()).set_result(SimpleNamespace(values=typed))
            return future

        self.node, self.now, self.height = Mock(), 0.0, height
        self.node.create_client.return_value.call_async = answer
        self.reader = MavrosState(self.node, "/fcu", lambda: self.now)
        keys = {"tracking": {}, "vehicle": "mavros", "site": {"origin": [47, 8]}}
        self.pilot = Pilot(FleetFile(keys, {"fleet.start": [[9, 9]]}).scenario.flight, 0, 0.05)
        self.state = SimpleNamespace(connected=True, armed=False, mode="LOITER", system_status=3)
        self.run(**state)

    def run(self, **state):
        vars(self.state).update(state)
        for _ in range(20):
            self.now += 0.05
            for (_, topic, take, _), _ in self.node.create_subscription.call_args_list:
                assert topic == "/fcu/state"
                take(self.state)
            fix = Fix(self.now, 9 + 9j, self.height, 0j, 0.0)
            is_parked = self.height == 0 and self.pilot.phase is Phase.IDLE
            self.report = self.reader.complete(VehicleState(fix, is_parked), self.now)
            self.pilot.observe(self.report)
            self.pilot.wish(0j, 0.0, self.now)
            self.demand = self.pilot.step(self.now)
            self.reader.note(self.demand)
        return self.pilot.phase


@pytest.fixture
def installed(monkeypatch):
    monkeypatch.setitem(sys.modules, "mavros_msgs.msg", SimpleNamespace(State=object))


@pytest.mark.usefixtures("installed")
@pytest.mark.parametrize(("status", "who"), [(4, "a pilot"), (5, "failsafe")])
def test_a_mission_waits_for_the_handover_and_ends_with_a_takeover(status, who):
    flight = Flight(ArduCopter.STOCK)
    assert flight.pilot.order(Order.START, flight.now) == ""
    flight.height = 2.0
    assert flight.run(armed=True) is Phase.TAKEOFF and "waits" in flight.report.deafness
    assert flight.run(mode="GUIDED") is Phase.MISSION
    assert flight.run(mode="RTL", system_status=status) is Phase.MANUAL
    assert who in flight.pilot.cause and "RTL" in flight.pilot.cause
    assert flight.run(mode="GUIDED") is Phase.MANUAL and flight.demand.action is Action.NONE
    flight.height = 0.0
    assert flight.run(armed=False) is Phase.IDLE


@pytest.mark.usefixtures("installed")
@pytest.mark.parametrize(("mode", "phase"), [("GUIDED", Phase.HOLD), ("LOITER", Phase.IDLE)])
def test_a_restarted_node_takes_on_only_a_guided_vehicle(mode, phase):
    assert Flight(ArduCopter.STOCK, 5.0, armed=True, mode=mode).pilot.phase is phase


@pytest.mark.usefixtures("installed")
def test_a_lost_connection_refuses_a_start():
    flight = Flight(Px4.STOCK, connected=False)
    assert "no connection" in flight.pilot.order(Order.START, flight.now)


@pytest.mark.usefixtures("installed")
@pytest.mark.parametrize(
    ("kind", "acceleration", "advice"),
    [(ArduCopter, 2.0, "GUID_TIMEOUT to 0.5"), (Px4, 2.4, "COM_OBL_RC_ACT to 4")],
)
def test_the_limits_and_the_advice_come_from_its_parameters(kind, acceleration, advice):
    flight = Flight(kind.STOCK)
    assert flight.pilot.handling.level.acceleration == pytest.approx(acceleration)
    assert advice in flight.report.warning


def test_without_its_message_package_it_says_what_it_misses(monkeypatch):
    monkeypatch.setitem(sys.modules, "mavros_msgs.msg", None)
    flight = Flight(Px4.STOCK)
    assert "takeover" in flight.report.warning and not flight.pilot.objection(flight.now)
