"""Running sums and maxima, taken from the last row of an array back to the first."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from scheduling.model.problem import Ints

_Number = TypeVar("_Number", np.int64, np.float64)


def suffix_sums(amounts: NDArray[_Number]) -> NDArray[_Number]:
    """For each row, the sum of that row and all later ones."""
    return amounts[::-1].cumsum(axis=0)[::-1].copy()


def suffix_maxima(amounts: Ints) -> Ints:
    """For each row, the greatest of that row and all later ones."""
    return np.maximum.accumulate(amounts[::-1])[::-1].copy()
