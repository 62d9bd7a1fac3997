"""A driver's `Odometry` or `NavSatFix`, in the site's frame."""

from cmath import phase
from collections import deque
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from dist_opt_ros.core import Array, Site
from dist_opt_ros.core.messages import FRAME
from dist_opt_ros.flight.frames import Quaternion
from dist_opt_ros.flight.settings import BODY, SITE, FlightSettings
from .naming import DriverFrame, FrameBook, UnusableInput, has_other_axes

YAW_VARIANCE = 35
"""Its place in a pose's covariance."""
UNKNOWN_YAW = 10.0
"""A variance from which on the heading could be any, rad²."""
DERIVED_OVER, COMPARED_OVER = 0.4, 1.0
"""Seconds of positions that give a velocity, and that a driver's own is checked against."""
DOUBT = 1.5
"""Seconds of disagreement after which the driver's own is given up."""


class DriverPose(NamedTuple):
    """Vectors are east, north and up, in m and m/s. What the driver does not give is None."""

    place: Array
    twist: Array | None
    attitude: Quaternion | None
    frame: DriverFrame
    is_global: bool = False
    """Its height is an altitude, which counts from the ellipsoid and not from the ground."""


class PoseReader:
    """It keeps no origin of its own, so a node that is restarted in flight reads the same."""

    def __init__(self, flight: FlightSettings, frames: FrameBook) -> None:
        self._frames = frames
        self._site = Site(*flight.site.origin) if flight.site.origin else None

    def read(self, message: Any) -> DriverPose:
        is_global = hasattr(message, "latitude")
        pose = self._of_fix(message) if is_global else self._of_odometry(message)
        if not (np.abs(pose.place[:2]) < 1e9).all():
            raise UnusableInput("the position is not a number of metres.")
        return pose

    def _of_fix(self, message: Any) -> DriverPose:
        if not self._site:
            raise UnusableInput(
                "a NavSatFix needs site.origin, the latitude and longitude of east 0, north 0."
            )
        if message.status.status < 0 or not (message.latitude or message.longitude):
            raise UnusableInput("the receiver has no fix.")
        place = np.append(self._site.local(message.latitude, message.longitude), message.altitude)
        return DriverPose(place, None, None, DriverFrame(FRAME, SITE), is_global=True)

    def _of_odometry(self, message: Any) -> DriverPose:
        frame, child = self._frames.of_position(message.header.frame_id), message.child_frame_id
        at, turn = message.pose.pose.position, message.pose.pose.orientation
        point = frame.origin + frame.turn * complex(at.x, at.y)
        parts, linear = np.array([turn.x, turn.y, turn.z, turn.w]), message.twist.twist.linear
        twist, axes = np.array([linear.x, linear.y, linear.z]), about_up(frame.turn)
        is_turned = 0.1 < np.abs(parts).max() < 10
        orientation = axes * Rotation.from_quat(parts) if is_turned else axes
        mount = self._frames.declared(child) if child else None
        if child and (child == message.header.frame_id or (mount and mount.fixed_to != BODY)):
            twist, mount = about_up((mount or frame).turn).apply(twist), None
        else:
            twist = orientation.apply(twist)
        attitude = None
        is_known = is_turned and message.pose.covariance[YAW_VARIANCE] < UNKNOWN_YAW
        if is_known and not has_other_axes(child):
            body = orientation * about_up(mount.turn).inv() if mount else orientation
            attitude = tuple(body.as_quat().tolist())
        is_given = twist.any() and (np.abs(twist) < 1e4).all()
        place = np.array([point.real, point.imag, at.z])
        return DriverPose(place, twist if is_given else None, attitude, frame)


class Motion:
    """The velocity: the driver's own while its positions bear that out, else from those."""

    def __init__(self) -> None:
        self._past: deque[tuple[float, Array, Array | None]] = deque(maxlen=2000)
        self._doubt = 0.0
        self.derived = np.zeros(3)
        self.warning = ""

    def velocity(self, time: float, place: Array, twist: Array | None) -> Array:
        past = self._past
        if past and time < past[-1][0] - COMPARED_OVER:  # a simulated clock was reset
            past.clear()
        step = max(time - past[-1][0], 0.0) if past else 0.0
        past.append((time, place, twist))
        while len(past) > 2 and past[1][0] <= time - COMPARED_OVER:
            past.popleft()
        then, there, _ = next((p for p in reversed(past) if p[0] <= time - DERIVED_OVER), past[0])
        if time - then > DERIVED_OVER / 2:
            self.derived = np.nan_to_num((place - there) / (time - then))
        if twist is not None and not self.warning:
            self._compare(min(step, DOUBT / 3))
        return self.derived if twist is None or self.warning else twist

    def _compare(self, step: float) -> None:
        (start, first, _), (end, last, _) = self._past[0], self._past[-1]
        if end - start < COMPARED_OVER:
            return
        moved = (last - first) / (end - start)
        told = np.mean([twist for _, _, twist in self._past if twist is not None], axis=0)
        is_off = np.linalg.norm(told - moved) > 0.4 + 0.3 * np.linalg.norm(moved)
        self._doubt = max(self._doubt + (step if is_off else -step / 2), 0.0)
        if self._doubt > DOUBT:
            self.warning = (
                "its twist disagrees with its positions, so the velocity is derived from those. "
                "A twist belongs in the axes of child_frame_id"
            )


def about_up(turn: complex) -> Rotation:
    """The rotation that takes east to `turn`."""
    return Rotation.from_rotvec([0.0, 0.0, phase(turn)])
