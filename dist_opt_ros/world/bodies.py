"""Simulated vehicles. They begin in the air, and `obey` moves them on by `tick` seconds."""

from dist_opt_ros.flight.vehicle import Demand, Fix, Vehicle, VehicleState


class Body(Vehicle):
    """Its odometry is its true state, in m and m/s. It follows its setpoint at once."""

    def __init__(self, position: complex, height: float, tick: float) -> None:
        self.position, self.height, self.velocity, self.climb = position, height, 0j, 0.0
        self._tick = tick

    def report(self, now: float) -> VehicleState:
        fix = Fix(now, self.position, self.height, self.velocity, self.climb)
        return VehicleState(fix, is_parked=self.height <= 0)

    def obey(self, demand: Demand, now: float) -> None:
        _, self.velocity, self.climb = demand
        self.position += self.velocity * self._tick
        self.height = max(0.0, self.height + self.climb * self._tick)

    def release(self) -> None:
        pass
