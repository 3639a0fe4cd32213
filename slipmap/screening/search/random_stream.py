"""Random numbers for kernels: SplitMix64 (Steele, Lea and Flood 2014), the same on every machine.

A stream's state is an array of one uint64.
"""

import math

import numpy as np

from slipmap.arrays import Array
from slipmap.jit import inner


def stream(*key: int) -> Array:
    """Return the state of the stream that belongs to a key."""
    return np.random.SeedSequence(key).generate_state(1, np.uint64)


@inner
def _next_bits(random: Array) -> np.uint64:
    random[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = random[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inner
def uniform(random: Array) -> float:
    """Return a number from 0 up to 1."""
    return np.int64(_next_bits(random) >> np.uint64(11)) * 2.0**-53


@inner
def between(random: Array, limits: tuple[float, float]) -> float:
    """Return a number from the first limit up to the second."""
    return limits[0] + (limits[1] - limits[0]) * uniform(random)


@inner
def bell(random: Array) -> float:
    """Return a number of mean 0 and variance 1, from a triangular distribution."""
    bits = _next_bits(random)
    return (
        math.sqrt(6.0) * 2.0**-32 * (np.int64(bits >> np.uint64(32)) - np.int64(bits & np.uint64(2**32 - 1)))
    )
