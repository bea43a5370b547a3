"""Seeded random numbers for kernels: Marsaglia's multiply-with-carry, with its state in an array.

No step overflows 63 bits, so compiled and interpreted code draw the same numbers.
"""

import numpy as np

from scheduling.kernels.compiled import inline_kernel
from scheduling.model.problem import Ints

_MULTIPLIER = 1_791_398_085
_MODULUS = _MULTIPLIER * 2**32 - 1  # a safe prime, so the period is half of it
_SPREAD = 0x9E3779B97F4A7C15  # sends neighbouring seeds far apart


def new_generator(seed: int) -> Ints:
    """The state of a generator. Any integer is a seed."""
    return np.array([1 + ((int(seed) + 1) * _SPREAD) ** 2 % (_MODULUS - 1)], np.int64)


@inline_kernel
def random_below(generator: Ints, limit: int) -> int:
    """A whole number from 0 up to `limit`, which is at most 2**31."""
    return (_random_bits(generator) * limit) >> 32


@inline_kernel
def random_fraction(generator: Ints) -> float:
    """A number strictly between 0 and 1."""
    return (_random_bits(generator) + 0.5) / 2**32


@inline_kernel
def _random_bits(generator: Ints) -> int:
    generator[0] = _MULTIPLIER * (generator[0] & 0xFFFFFFFF) + (generator[0] >> 32)
    return generator[0] & 0xFFFFFFFF
