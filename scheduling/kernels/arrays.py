"""Plain loops for what numpy would be slow to compile."""

import numpy as np

from scheduling.kernels.compiled import allocating_step, step
from scheduling.problem import Ints


@step
def earliest(times: Ints) -> int:
    """The first position of the least time."""
    best = 0
    for position in range(1, len(times)):
        if times[position] < times[best]:
            best = position
    return best


@step
def copy_from(source: Ints, target: Ints) -> None:
    for place in range(len(source)):
        target[place] = source[place]


@allocating_step
def copy_of(numbers: Ints) -> Ints:
    copy = np.empty(len(numbers), np.int64)
    copy_from(numbers, copy)
    return copy
