"""What a pilot may count on: the fleet file's limits, its vehicle's own, and those it has seen."""

from math import ceil, exp, inf, log, sqrt

from .beacons import FORGOTTEN_AFTER, latency_of
from .fence import AUTOPILOT_HEADROOM
from .frames import along
from .settings import AUTOPILOTS, FlightSettings
from .vehicle import Fix, Limits, VehicleState

STOCK = Limits(acceleration=2.0, lag=1.6), Limits(acceleration=0.8, lag=0.5)
"""Level and vertical, for an autopilot whose parameters are unknown. Stock firmware does better."""
COASTING = 0.5
"""Seconds for which a live vehicle is taken to keep its last setpoint, unless it tells."""
UNLUCKY = 1e-4
"""The chance of a run of lost beacons that is no longer allowed for."""
MEMORY = 4.0
"""Seconds after which a change of setpoint no longer explains what the vehicle does."""
LONGEST_LAG = 8.0
WIDEST_MARGIN = 5.0
"""Metres, that a poor GPS may ask for."""


def expected_limits(
    flight: FlightSettings, stated: tuple[Limits, Limits] | None = None
) -> tuple[Limits, Limits]:
    """Level and vertical: the stricter of the fleet file's and of those `stated` by a vehicle."""
    safety, (level, vertical) = flight.safety, stated or _unstated(flight)

    def stricter(own: Limits, speed: float) -> Limits:
        return Limits(
            min(own.speed, speed),
            min(own.acceleration, safety.acceleration),
            max(own.lag, flight.lag),
            own.coasting,
        )

    return stricter(level, flight.fleet.max_speed), stricter(vertical, safety.climb_rate)


def _unstated(flight: FlightSettings) -> list[Limits]:
    axes = STOCK if flight.vehicle in AUTOPILOTS else (Limits(), Limits())
    return [axis._replace(coasting=COASTING * flight.flies_live) for axis in axes]


def earshot_delay(flight: FlightSettings, tick: float = 0.0) -> float:
    """Seconds within which a UAV in range is heard, but for the worst luck."""
    network, period = flight.network, max(tick, 0.2 if flight.vehicle == "kinematic" else 0.1)
    again = max(network.loss, 1 - 1 / (network.burst or 1)) if network.loss else 0.0
    missed = ceil(log(UNLUCKY) / log(min(again, 0.999))) if again else 0
    return latency_of(network) + min(period * max(3, missed + 1), FORGOTTEN_AFTER)


def speed_in_earshot(flight: FlightSettings, limits: Limits, tick: float = 0.0) -> float:
    """The speed from which a UAV stops in its half of the room that the radio's range leaves."""
    safety = flight.safety
    if flight.network.graph != "range" or not safety.separation or flight.fleet.size == 1:
        return inf
    room = max(0.0, flight.network.range - safety.separation - safety.margin) / 2
    seconds = earshot_delay(flight, tick) + limits.lag + limits.coasting
    # The root of speed · (seconds + speed / (2 · acceleration)) = room.
    return 2 * room / (seconds + sqrt(seconds**2 + 2 * room / limits.acceleration))


def stopping_distance(flight: FlightSettings, limits: Limits) -> float:
    """Metres that a UAV at its top speed flies on once its planner has fallen silent."""
    # A tick of the planner's and one of the pilot's pass too.
    noticing = flight.safety.planner_timeout + 0.1
    return limits.speed * (noticing + limits.stopping(limits.speed))


def slowdown_note(flight: FlightSettings) -> str:
    """Says so if the radio's range keeps the fleet below its top speed."""
    limits, _ = expected_limits(flight)
    if not flight.safety.enabled or (speed := speed_in_earshot(flight, limits)) >= limits.speed:
        return ""
    return (
        f"The UAVs keep to about {speed:.2g} m/s, not fleet.max_speed. Any faster, two that first "
        f"hear each other at network.range, {flight.network.range:g} m, could not stop in time."
    )


class LagMeter:
    """Measures the seconds by which a velocity trails its setpoint.

    A vehicle with that lag falls behind by the lag times each change of its velocity. One that is
    short of thrust, or whose link is late, falls behind too, and needs as much more room to stop.
    The fit weighs by the setpoint's changes, so gusts do not count, and it forgets only as fast as
    it learns.
    """

    def __init__(self, speed: float) -> None:
        self._manoeuvre = speed**2 * MEMORY
        """The weight of about two starts or stops."""
        self._behind = self._asked = self._gained = 0j
        self._shortfall = self._delivered = 0.0
        self._last: tuple[complex, complex] | None = None

    def update(self, setpoint: complex, velocity: complex, seconds: float) -> None:
        """`setpoint` has stood for `seconds`, and the vehicle now moves at `velocity`."""
        (asked, had), self._last = self._last or (setpoint, velocity), (setpoint, velocity)
        fading = exp(-seconds / MEMORY)
        self._behind = fading * self._behind + (setpoint - (had + velocity) / 2) * seconds
        self._asked = fading * self._asked + setpoint - asked
        self._gained = fading * self._gained + velocity - had
        kept = exp(-(abs(self._asked) ** 2) * seconds / self._manoeuvre)
        self._shortfall = kept * self._shortfall + along(self._behind, self._asked) * seconds
        self._delivered = kept * self._delivered + along(self._gained, self._asked) * seconds

    def pause(self) -> None:
        """Until the next update, the setpoint has no say."""
        self._behind = self._asked = self._gained = 0j
        self._last = None

    def lag(self, expected: float) -> float:
        """No less than `expected`, which also stands in for what it has not seen yet."""
        doubt = 0.01 * self._manoeuvre
        measured = (self._shortfall + doubt * expected) / (max(0.0, self._delivered) + doubt)
        return max(expected, min(measured, LONGEST_LAG))


class Handling:
    """`level` and `vertical` are the limits that hold now.

    `doubt` and `height_doubt` are the metres that its GPS needs beyond `safety.margin`.
    """

    def __init__(self, flight: FlightSettings, tick: float) -> None:
        self._flight, self._tick = flight, tick
        self._stated: tuple[Limits, Limits] | None = None
        self.expected, self.doubt, self.height_doubt = expected_limits(flight), 0.0, 0.0
        self._meters = [LagMeter(axis.speed) for axis in self.expected]
        self._revise()

    def take(self, report: VehicleState) -> None:
        """Learn what the vehicle says of itself."""
        margin, (level, vertical) = self._flight.safety.margin, report.accuracy
        self.doubt = max(0.0, min(2 * level, WIDEST_MARGIN) - margin)
        # A barometer steadies the height, so one deviation does.
        self.height_doubt = max(0.0, min(vertical, AUTOPILOT_HEADROOM) - margin)
        if (stated := report.limits) != self._stated:
            self._stated, self.expected = stated, expected_limits(self._flight, stated)
            self._revise()

    def watch(self, setpoint: complex, climb: float, fix: Fix, seconds: float) -> None:
        """Learn from how the vehicle has followed its last setpoint."""
        if self._flight.vehicle != "kinematic":
            self._meters[0].update(setpoint, fix.velocity, seconds)
            self._meters[1].update(climb, fix.climb, seconds)
            self._revise()

    def pause(self) -> None:
        for meter in self._meters:
            meter.pause()

    def _revise(self) -> None:
        level, self.vertical = (
            axis._replace(lag=meter.lag(axis.lag))
            for axis, meter in zip(self.expected, self._meters, strict=True)
        )
        heard = speed_in_earshot(self._flight, level, self._tick)
        self.level = level._replace(speed=min(level.speed, heard))
