"""Simulated vehicles, each behind its own pilot, which knows its odometry and what it hears."""

from collections.abc import Sequence
from math import ceil
from typing import Protocol

import numpy as np

from dist_opt_ros.core.arrays import Array
from dist_opt_ros.flight.beacon_channel import BeaconChannel
from dist_opt_ros.flight.beacons import Beacon, Order
from dist_opt_ros.flight.frames import level
from dist_opt_ros.flight.pilot import Phase, Pilot
from dist_opt_ros.flight.vehicle import Action, Demand, Fix, VehicleState
from dist_opt_ros.scenario.scenario import Scenario

TICKS = {"kinematic": 0.2, "rotorpy": 0.1}
"""Seconds between setpoints, and between beacons."""
MOST_TICKS = 100
"""Per scan, as far as the vehicle bears longer ones."""


class Body(Protocol):
    position: complex
    height: float
    velocity: complex
    climb: float

    def move(self, demand: Demand, time: float, seconds: float) -> None: ...


class Kinematic:
    """Follows its setpoint at once."""

    def __init__(self, position: complex, height: float) -> None:
        self.position, self.height, self.velocity, self.climb = position, height, 0j, 0.0

    def move(self, demand: Demand, time: float, seconds: float) -> None:
        _, self.velocity, self.climb = demand
        self.position += self.velocity * seconds
        self.height = max(0.0, self.height + self.climb * seconds)


class Fleet:
    """All begin in the air, above their launch points."""

    def __init__(self, scenario: Scenario, period: float) -> None:
        self._ticks = ceil(period / TICKS[scenario.vehicle] - 1e-9)
        if scenario.vehicle == "kinematic":
            self._ticks = min(self._ticks, MOST_TICKS) if scenario.safety.enabled else 1
        self._tick, self._count = period / self._ticks, 0
        self.bodies = [_body(scenario, level(point)) for point in scenario.launch_points]
        guarded = range(len(self.bodies) if scenario.safety.enabled else 0)
        self.pilots = [Pilot(scenario, agent, self._tick) for agent in guarded]
        for pilot, body in zip(self.pilots, self.bodies, strict=False):
            pilot.begin_aloft(VehicleState(self._fix(body), is_parked=False))
        network = scenario.network
        is_perfect = network.faults in ([], ["crashes"]) and network.graph != "range"
        self._receptions: list[BeaconChannel[Beacon]] = [
            BeaconChannel(scenario, agent) for agent in range(len(self.pilots)) if not is_perfect
        ]

    @property
    def positions(self) -> Array:
        return np.array([[body.position.real, body.position.imag] for body in self.bodies])

    @property
    def velocities(self) -> Array:
        return np.array([[body.velocity.real, body.velocity.imag] for body in self.bodies])

    def fly(self, commands: Sequence[Array | None]) -> None:
        """For one period. None is a silent planner."""
        wishes = [None if command is None else level(command) for command in commands]
        for _ in range(self._ticks):
            self.tick(wishes)

    def tick(self, wishes: Sequence[complex | None]) -> None:
        now = self._count * self._tick
        if self.pilots:
            demands = self._demands(wishes, now)
        else:
            demands = [Demand(Action.FLY, wish or 0j) for wish in wishes]
        for body, demand in zip(self.bodies, demands, strict=True):
            body.move(demand, now, self._tick)
        self._count += 1

    def _demands(self, wishes: Sequence[complex | None], now: float) -> list[Demand]:
        for pilot, body, wish in zip(self.pilots, self.bodies, wishes, strict=True):
            pilot.observe(VehicleState(self._fix(body), body.height <= 0))
            if wish is not None:
                pilot.wish(wish, 0.0, now)
                if body.height <= 0 and pilot.phase is Phase.IDLE:  # as its operator would
                    pilot.order(Order.START, now)
        self._exchange_beacons(now)
        return [pilot.step(now) for pilot in self.pilots]

    def _exchange_beacons(self, now: float) -> None:
        beacons = [beacon for pilot in self.pilots if (beacon := pilot.beacon(now))]
        for agent, pilot in enumerate(self.pilots):
            hear, at = pilot.traffic.hear, beacons[agent].position
            reception = self._receptions[agent] if self._receptions else None
            for sender, beacon in enumerate(beacons):
                if sender == agent:
                    continue
                if reception:
                    reception.put(sender, beacon, abs(beacon.position - at), now)
                else:
                    hear(sender, beacon, now)
            for when, sender, beacon in reception.take(now) if reception else ():
                hear(sender, beacon, when)

    def _fix(self, body: Body) -> Fix:
        return Fix(self._count * self._tick, body.position, body.height, body.velocity, body.climb)


def _body(scenario: Scenario, position: complex) -> Body:
    if scenario.vehicle != "rotorpy":
        return Kinematic(position, scenario.fleet.altitude)
    from dist_opt_ros.world.quadrotor import Quadrotor  # late, as RotorPy is an extra

    return Quadrotor(scenario, position)
