"""A vehicle's positions, velocities and gas scans in standard messages, in the ENU frame."""

import array
from contextlib import suppress
from functools import cache
from importlib import import_module
from math import prod
from typing import Any

import numpy as np
from geometry_msgs.msg import TwistStamped, Vector3Stamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import PointCloud2, PointField
from std_msgs.msg import Header

from dist_opt_ros.core import Array, DropReason, Messages
from dist_opt_ros.flight.frames import Quaternion, level, to_body
from .codec import BadMessage

ATTITUDE_VARIANCES = [21, 28, 35]
"""Where a pose's covariance has those of roll, pitch and yaw."""
UNKNOWN_VARIANCE = 1e6
_FLOATS = {PointField.FLOAT32: "f4", PointField.FLOAT64: "f8"}
_POINT = np.dtype([("x", "<f4"), ("y", "<f4"), ("z", "<f4"), ("ppm", "<f8")], align=True)
_FIELDS = [
    PointField(name="x", offset=0, datatype=PointField.FLOAT32, count=1),
    PointField(name="y", offset=4, datatype=PointField.FLOAT32, count=1),
    PointField(name="z", offset=8, datatype=PointField.FLOAT32, count=1),
    PointField(name="ppm", offset=16, datatype=PointField.FLOAT64, count=1),
]


@cache
def message_type(name: str) -> Any:
    """For a name such as "std_msgs/Header"."""
    package, kind = name.split("/")
    return getattr(import_module(f"{package}.msg"), kind)


def _new(name: str, **fields: Any) -> Any:
    if isinstance(data := fields.get("data"), np.ndarray):  # rclpy would check it item by item
        fields["data"] = array.array(data.dtype.char, data.tobytes())
    return message_type(name)(**fields)


MESSAGES = Messages(_new)


def header(nanoseconds: int) -> Header:
    return MESSAGES.at(nanoseconds).header()


def stamp_of(message: Any) -> int:
    """In nanoseconds."""
    return message.header.stamp.sec * 10**9 + message.header.stamp.nanosec


def odometry(
    body: str,
    position: Array,
    velocity: Array,
    stamp: int,
    height: float = 0.0,
    climb: float = 0.0,
    attitude: Quaternion | None = None,
) -> Odometry:
    """`velocity` and `climb` are in the map's axes. The twist is in the body's, as nav_msgs says.

    Without an `attitude` the two are the same, and the covariance marks the orientation as unknown.
    """
    message = Odometry(header=header(stamp), child_frame_id=body)
    place, turn = message.pose.pose.position, message.pose.pose.orientation
    place.x, place.y, place.z = map(float, [*position, height])
    twist = [*velocity, climb]
    if attitude is None:
        message.pose.covariance[ATTITUDE_VARIANCES] = UNKNOWN_VARIANCE
    else:
        turn.x, turn.y, turn.z, turn.w = map(float, attitude)
        twist = [*to_body(attitude, level(velocity), climb)]
    linear = message.twist.twist.linear
    linear.x, linear.y, linear.z = map(float, twist)
    return message


def position_of(message: Odometry) -> Array:
    position = np.array([message.pose.pose.position.x, message.pose.pose.position.y])
    if not (np.abs(position) < 1e9).all():
        raise BadMessage(DropReason.VALUE, "the position is not a number of metres.")
    return position


def command(velocity: Array, stamp: int) -> TwistStamped:
    message = TwistStamped(header=header(stamp))
    message.twist.linear.x, message.twist.linear.y = map(float, velocity)
    return message


def velocity_of(message: TwistStamped) -> Array:
    return np.array([message.twist.linear.x, message.twist.linear.y])


def wind(velocity: Array, stamp: int) -> Vector3Stamped:
    message = Vector3Stamped(header=header(stamp))
    message.vector.x, message.vector.y = map(float, velocity)
    return message


def wind_of(message: Vector3Stamped) -> Array:
    """With its upward part, which is 0 where a level anemometer leaves it unknown."""
    velocity = np.array([message.vector.x, message.vector.y, np.nan_to_num(message.vector.z)])
    if not (np.abs(velocity) < 100).all():
        raise BadMessage(DropReason.VALUE, "the wind is not a number of m/s.")
    return velocity


def gas_cloud(points: Array, readings: Array, stamp: int) -> PointCloud2:
    cloud = np.zeros(len(points), _POINT)
    cloud["x"], cloud["y"], cloud["ppm"] = *points.T, readings
    message = PointCloud2(header=header(stamp), height=1, width=len(cloud), fields=_FIELDS)
    message.point_step, message.row_step = _POINT.itemsize, cloud.nbytes
    message.data = array.array("B", cloud.tobytes())
    return message


def gas_of(message: PointCloud2) -> tuple[Array, Array]:
    """The points and their readings, from float fields named x, y and ppm."""
    fields = {field.name: field for field in message.fields if field.datatype in _FLOATS}
    if missing := [name for name in ("x", "y", "ppm") if name not in fields]:
        raise BadMessage(
            DropReason.SIZE, f"the cloud has no float field named {' or '.join(missing)}."
        )
    order = ">" if message.is_bigendian else "<"
    shape, strides = (message.height, message.width), (message.row_step, message.point_step)

    def column(field: PointField) -> Array:
        if not message.height * message.width:
            return np.zeros(0)
        kind = order + _FLOATS[field.datatype]
        return np.ndarray(shape, kind, message.data, field.offset, strides).ravel().astype(float)

    if prod(shape) * max(4, message.point_step) <= len(message.data):
        with suppress(ValueError, TypeError):
            x, y, ppm = (column(fields[name]) for name in ("x", "y", "ppm"))
            return np.column_stack([x, y]), ppm
    raise BadMessage(DropReason.SIZE, "the cloud's data does not match its layout.")
