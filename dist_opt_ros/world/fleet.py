"""Simulated vehicles, each behind its own pilot, which knows its odometry and what it hears."""

from collections.abc import Sequence
from math import ceil

import numpy as np

from dist_opt_ros.core import Array
from dist_opt_ros.flight.beacons import Beacon, BeaconChannel, Order
from dist_opt_ros.flight.frames import level
from dist_opt_ros.flight.pilot import Phase, Pilot
from dist_opt_ros.flight.settings import FlightSettings
from dist_opt_ros.flight.vehicle import Action, Demand
from .bodies import Body
from .weather import Weather

TICKS = {"kinematic": 0.2, "rotorpy": 0.1}
"""Seconds between setpoints, and between beacons."""
MOST_TICKS = 100
"""Per scan, as far as the vehicle bears longer ones."""
Wish = tuple[complex, float]
"""A level velocity and a climb rate."""


class Fleet:
    """All begin in the air, above their launch points."""

    def __init__(self, flight: FlightSettings, period: float, weather: Weather) -> None:
        self._ticks = ceil(period / TICKS[flight.vehicle] - 1e-9)
        if flight.vehicle == "kinematic":
            self._ticks = min(self._ticks, MOST_TICKS) if flight.safety.enabled else 1
        self._tick, self._count = period / self._ticks, 0
        self.bodies = [
            _body(flight, level(point), self._tick, weather) for point in flight.launch_points
        ]
        guarded = range(len(self.bodies) if flight.safety.enabled else 0)
        self.pilots = [Pilot(flight, agent, self._tick) for agent in guarded]
        for pilot, body in zip(self.pilots, self.bodies, strict=False):
            pilot.begin_aloft(body.report(0.0))
        network = flight.network
        is_perfect = network.faults in ([], ["crashes"]) and network.graph != "range"
        self._channels: list[BeaconChannel[Beacon]] = [
            BeaconChannel(network, flight.seed, agent) for agent in guarded if not is_perfect
        ]

    @property
    def positions(self) -> Array:
        return np.array([[body.position.real, body.position.imag] for body in self.bodies])

    @property
    def velocities(self) -> Array:
        return np.array([[body.velocity.real, body.velocity.imag] for body in self.bodies])

    def fly(self, commands: Sequence[Array | None]) -> None:
        """For one period, at [east, north] or [east, north, up] m/s. None is a silent planner."""
        wishes = [
            None if command is None else (level(command), float(sum(command[2:])))
            for command in commands
        ]
        for _ in range(self._ticks):
            self.tick(wishes)

    def tick(self, wishes: Sequence[Wish | None]) -> None:
        now = self._count * self._tick
        if self.pilots:
            demands = self._demands(wishes, now)
        else:
            demands = [Demand(Action.FLY, *wish or ()) for wish in wishes]
        for body, demand in zip(self.bodies, demands, strict=True):
            body.obey(demand, now)
        self._count += 1

    def _demands(self, wishes: Sequence[Wish | None], now: float) -> list[Demand]:
        for pilot, body, wish in zip(self.pilots, self.bodies, wishes, strict=True):
            pilot.observe(body.report(now))
            if wish is not None:
                pilot.wish(*wish, now)
                if body.height <= 0 and pilot.phase is Phase.IDLE:  # as its operator would
                    pilot.order(Order.START, now)
        self._exchange_beacons(now)
        return [pilot.step(now) for pilot in self.pilots]

    def _exchange_beacons(self, now: float) -> None:
        beacons = [beacon for pilot in self.pilots if (beacon := pilot.beacon(now))]
        for agent, pilot in enumerate(self.pilots):
            hear, at = pilot.traffic.hear, beacons[agent].position
            channel = self._channels[agent] if self._channels else None
            for sender, beacon in enumerate(beacons):
                if sender == agent:
                    continue
                if channel:
                    channel.put(sender, beacon, abs(beacon.position - at), now)
                else:
                    hear(sender, beacon, now)
            for when, sender, beacon in channel.take(now) if channel else ():
                hear(sender, beacon, when)


def _body(flight: FlightSettings, position: complex, tick: float, weather: Weather) -> Body:
    if flight.vehicle != "rotorpy":
        return Body(position, flight.fleet.altitude, tick)
    from .quadrotor import Quadrotor  # late, as RotorPy is an extra

    return Quadrotor(position, flight.fleet.altitude, tick, weather)
