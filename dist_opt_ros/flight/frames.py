"""Level vectors are complex numbers, east + north·i. Other frames end at the adapters."""

from collections.abc import Sequence

from scipy.spatial.transform import Rotation

from dist_opt_ros.core import Array

Quaternion = tuple[float, float, float, float]
"""x, y, z, w: turns the body's forward-left-up axes into east-north-up."""
Vector = tuple[float, float, float]


def level(point: Sequence[float] | Array) -> complex:
    """The level part of [east, north, ...]."""
    return complex(point[0], point[1])


def along(vector: complex, direction: complex) -> float:
    return vector.real * direction.real + vector.imag * direction.imag


def shortened(vector: complex, length: float) -> complex:
    size = abs(vector)
    return vector if size <= length else vector * (length / size)


def to_ned(velocity: complex, climb: float) -> Vector:
    return velocity.imag, velocity.real, -climb


def from_ned(north: float, east: float, down: float) -> tuple[complex, float]:
    return complex(east, north), -down


def from_body(attitude: Quaternion, vector: Vector) -> tuple[complex, float]:
    """The level and the upward part of a forward-left-up vector, in its own unit."""
    east, north, up = Rotation.from_quat(attitude).apply(vector).tolist()
    return complex(east, north), up


def to_body(attitude: Quaternion, velocity: complex, climb: float) -> Vector:
    """A level velocity and a climb rate as forward, left and up, m/s."""
    east_north_up = velocity.real, velocity.imag, climb
    return tuple(Rotation.from_quat(attitude).apply(east_north_up, inverse=True).tolist())


def heading(attitude: Quaternion) -> complex:
    """Where the nose points, as a level vector of length 1."""
    nose, _ = from_body(attitude, (1.0, 0.0, 0.0))
    return nose / abs(nose) if nose else 1 + 0j
