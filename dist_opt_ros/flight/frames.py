"""Level vectors are complex numbers, east + north·i. Other frames end at the adapters."""

from collections.abc import Sequence

from dist_opt_ros.core.arrays import Array

Quaternion = tuple[float, float, float, float]
"""x, y, z, w: turns the body's forward-left-up axes into east-north-up."""
Vector = tuple[float, float, float]


def level(point: Sequence[float] | Array) -> complex:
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
    east, north, up = _rotated(attitude, vector)
    return complex(east, north), up


def to_body(attitude: Quaternion, velocity: complex, climb: float) -> Vector:
    x, y, z, w = attitude
    return _rotated((-x, -y, -z, w), (velocity.real, velocity.imag, climb))


def _rotated(turn: Quaternion, vector: Vector) -> Vector:
    (x, y, z, w), (a, b, c) = turn, vector
    scale = 2 / (x * x + y * y + z * z + w * w)
    p, q, r = scale * (y * c - z * b), scale * (z * a - x * c), scale * (x * b - y * a)
    return a + w * p + y * r - z * q, b + w * q + z * p - x * r, c + w * r + x * q - y * p
