"""Makes one scan a period from a vehicle's positions, gas readings and winds."""

from collections import deque
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from dist_opt_ros.core import Array
from dist_opt_ros.flight.frames import Quaternion, from_body, heading, level
from dist_opt_ros.flight.scans import Scan
from dist_opt_ros.flight.settings import BODY, FlightSettings
from .naming import DriverFrame, UnusableInput
from .poses import DriverPose, Motion
from .stamps import Timeline

WIND_PERIODS = 5
"""A wind that is older than this is unknown."""
_NO_ATTITUDE = (
    "the frame '{}' turns with the vehicle, whose attitude is not known. Give an Odometry with an "
    "orientation, or publish in the frame map."
)
_IDENTITY = (
    "the frame '{}' turns with the vehicle, whose orientation is exactly the identity. Unless it "
    "does face east, the wind is wrong."
)
_FAR_AWAY = (
    "no point of the cloud is near the vehicle, if its frame is '{}', so its readings are lost. "
    "Check its frame_id, and sensor.radius."
)


class _Moment(NamedTuple):
    time: int
    place: Array
    velocity: Array
    attitude: Quaternion | None


class _Sensed(NamedTuple):
    time: int
    frame: DriverFrame
    value: Any


class ScanAssembler:
    """Stamps are nanoseconds of each driver's own clock, and `now` is seconds of the node's."""

    def __init__(
        self, flight: FlightSettings, radius: float, period: float, is_simulated: bool
    ) -> None:
        self._flight, self._period, self._is_simulated = flight, period * 1e9, is_simulated
        self._offsets = flight.area.grid.disc(radius)
        self._timeline, self._motion = Timeline(period, is_simulated), Motion()
        self._track: deque[_Moment] = deque(maxlen=1000)
        self._winds: deque[_Sensed] = deque(maxlen=100)
        self._gas: _Sensed | None = None
        self._ppm: list[float] = []
        self._scanned: int | None = None
        self._newest: dict[str, tuple[int, bytes, int]] = {}
        self.doubts = {"gas": "", "wind": ""}
        """By sensor: why its readings may be wrong."""

    @property
    def position(self) -> Array | None:
        """The newest, east and north."""
        return self._track[-1].place[:2] if self._track else None

    @property
    def due(self) -> int | None:
        """The stamp of the gas that waits to be scanned, by the odometry's clock."""
        return self._timeline.stamp_at(self._gas.time) if self._gas else None

    def take_pose(self, pose: DriverPose, stamp: int, now: float) -> None:
        place = pose.place
        if pose.is_global:  # the ground's altitude is not known, and no planner climbs
            place = np.append(place[:2], self._flight.fleet.altitude)
        has_moved = bool(self._track) and (place != self._track[-1].place)[:2].any()
        self._timeline.advance(stamp, now, has_moved)
        time = self._timeline.time
        if self._flight.flies_live or self._is_simulated:  # then the twist is this package's own
            velocity = np.zeros(3) if pose.twist is None else pose.twist
        else:
            velocity = self._motion.velocity(time / 1e9, place, pose.twist)
        self._track.append(_Moment(time, place, velocity, pose.attitude))

    def take_wind(self, vector: Array, frame: DriverFrame, stamp: int, now: float) -> None:
        if frame.fixed_to == BODY and self._track[-1].attitude is None:
            raise UnusableInput(_NO_ATTITUDE.format(frame.name))
        self._winds.append(_Sensed(self._time_of("wind", vector, stamp, now), frame, vector))

    def check_cloud(self, points: Array, readings: Array, frame: DriverFrame) -> None:
        """Refuse it, or doubt it, as if it were scanned now. That works before take-off too."""
        here, cell = self._track[-1], self._flight.area.cell
        if frame.fixed_to == BODY and not here.attitude and (np.hypot(*points.T) > cell / 2).any():
            raise UnusableInput(_NO_ATTITUDE.format(frame.name))
        is_lost = np.isnan(self._placed(points, readings, frame, here).readings).all()
        is_lost &= np.isfinite(readings).any()
        self.doubts["gas"] = _FAR_AWAY.format(frame.name) if is_lost else ""

    def take_cloud(
        self, points: Array, readings: Array, frame: DriverFrame, stamp: int, now: float
    ) -> None:
        self._offer(_Sensed(self._time_of("gas", readings, stamp, now), frame, (points, readings)))

    def take_ppm(self, ppm: float) -> None:
        """A bare number is taken where the UAV last was. Those of one period are averaged."""
        self._ppm = [*self._ppm[-999:], ppm]
        cloud = np.zeros((1, 2)), np.array([np.mean(self._ppm)])
        if self._offer(_Sensed(self._timeline.time, DriverFrame("", BODY), cloud)):
            self._ppm = []

    def is_ready(self, awaits_wind: bool = False) -> bool:
        """There is gas, and odometry that is no older than it."""
        if not (self._gas and self._timeline.time >= self._gas.time):
            return False
        # A simulated world waits, and repeats its messages until the scan is whole.
        if awaits_wind and self._timeline.time == self._gas.time:
            return bool(self._winds) and self._winds[-1].time >= self._gas.time
        return True

    def skip(self) -> None:
        assert self._gas
        self._scanned, self._gas = self._gas.time, None

    def scan(self) -> Scan:
        assert self._gas
        time, frame, (points, readings) = self._gas
        self.skip()
        here = self._at(time)
        scan = self._placed(points, readings, frame, here)
        return replace(scan, time=time / 1e9, height=float(here.place[2]), wind=self._wind(time))

    def _placed(self, points: Array, readings: Array, frame: DriverFrame, here: _Moment) -> Scan:
        position, spots = here.place[:2], frame.origin + frame.turn * (points @ [1, 1j])
        if frame.fixed_to == BODY:
            spots = level(position) + spots * (heading(here.attitude) if here.attitude else 1)
        points = np.column_stack([spots.real, spots.imag])
        return Scan.of(position, points, readings, self._offsets, self._flight.area.cell)

    def _offer(self, gas: _Sensed) -> bool:
        """Repeats are refused, and so are the extra clouds of a sensor faster than the period."""
        if self._scanned is not None and abs(gas.time - self._scanned) < 0.95 * self._period:
            return False
        if self._scanned is not None and 0 < self._scanned - gas.time <= 3 * self._period:
            return False
        # Lagging odometry would never catch up with ever newer gas.
        if self._gas is None or self.is_ready() or gas.time < self._gas.time - 3 * self._period:
            self._gas = gas
        return True

    def _time_of(self, sensor: str, values: Array, stamp: int, now: float) -> int:
        """A stalled driver repeats its last message, which is no newer for that."""
        *last, time = self._newest.get(sensor, (0, b"", 0))
        is_repeat = stamp and last == [stamp, values.tobytes()]
        if not is_repeat or self._timeline.is_on_its_clock(stamp):
            time = self._timeline.time_of(sensor, stamp, now)
        self._newest[sensor] = stamp, values.tobytes(), time
        return time

    def _wind(self, scanned: int) -> Array | None:
        """The newest that can be converted. What an anemometer on board feels holds its motion."""
        known = (w for w in reversed(self._winds) if w.frame.fixed_to != BODY or self._spans(w))
        wind = next(known, None)
        if wind is None or wind.time < scanned - WIND_PERIODS * self._period:
            return None
        air = wind.frame.turn * level(wind.value)
        if wind.frame.fixed_to == BODY:
            _, _, velocity, attitude = self._at(wind.time)
            if attitude is None:
                return None
            air = from_body(attitude, (air.real, air.imag, wind.value[2]))[0] + level(velocity)
            is_unset = all(moment.attitude == (0, 0, 0, 1) for moment in self._track)
            self.doubts["wind"] = _IDENTITY.format(wind.frame.name) if is_unset else ""
        return np.array([air.real, air.imag])

    def _spans(self, wind: _Sensed) -> bool:
        return wind.time <= self._timeline.time

    def _at(self, time: int) -> _Moment:
        after = self._track[-1]
        for before in reversed(self._track):
            if before.time <= time:
                break
            after = before
        if not before.time < time < after.time:
            return before
        share = (time - before.time) / (after.time - before.time)

        def between(one: Array, other: Array) -> Array:
            return one + share * (other - one)

        attitude = None
        if before.attitude and after.attitude:
            one, other = np.array([before.attitude, after.attitude])
            attitude = tuple(between(one, other if one @ other >= 0 else -other).tolist())
        velocity = between(before.velocity, after.velocity)
        return _Moment(time, between(before.place, after.place), velocity, attitude)
