"""The array type, and linear algebra over a leading agent axis."""

from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

if "optimize" not in dir(scipy):  # Ubuntu 22.04's SciPy does not load it on first use
    import scipy.optimize

Array = NDArray[Any]
"""Of any shape and type. In a program, its leading axis is the agents that the program holds."""


def dot(a: Array, b: Array) -> Array:
    """Along the last axis: two of (..., n) give (...)."""
    return np.einsum("...i,...i->...", a, b)


def apply(matrices: Array, vectors: Array) -> Array:
    """Each matrix (..., m, n) times its own vector (..., n)."""
    return (matrices @ vectors[..., None])[..., 0]


def solve(matrices: Array, vectors: Array) -> Array:
    """Each x (..., n) for which its matrix (..., n, n) times x is its vector (..., n)."""
    return np.linalg.solve(matrices, vectors[..., None])[..., 0]


def norm(array: Array) -> float:
    """The Euclidean length of all entries together, whatever the shape."""
    return float(np.linalg.norm(array))


def limit(vector: Array, length: float) -> Array:
    """`vector` (n,), shortened to `length` if it is longer."""
    return vector * (length / max(norm(vector), length))


def random_stream(seed: int, purpose: str, agent: int = 0) -> np.random.Generator:
    """Random numbers that depend on nothing but the arguments, so every process draws the same."""
    return np.random.default_rng([seed, agent, *purpose.encode()])


def pack_bits(bits: Array) -> Array:
    """32 to a number, as messages hold nothing but floats."""
    padded = np.zeros((len(bits) + 31) // 32 * 32, bool)
    padded[: len(bits)] = bits
    return np.packbits(padded).view("<u4").astype(float)


def unpack_bits(numbers: Array, count: int) -> Array:
    words = np.minimum(np.abs(numbers), 2**32 - 1).astype("<u4")
    return np.unpackbits(words.view(np.uint8), axis=-1, count=count).view(bool)


def varies(readings: Array) -> Array:
    """For each sensor, whether its readings differ by more than rounding. Missing ones are NaN."""
    read = np.isfinite(readings)
    high = np.max(readings, axis=1, where=read, initial=-np.inf)
    low = np.min(readings, axis=1, where=read, initial=np.inf)
    return high - low > 1e-14 * np.abs(high)
