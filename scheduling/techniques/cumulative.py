"""For each row of an array, a figure over that row and all later ones."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from scheduling.model.problem import Ints

_Number = TypeVar("_Number", np.int64, np.float64)


def sums_from(amounts: NDArray[_Number]) -> NDArray[_Number]:
    return amounts[::-1].cumsum(axis=0)[::-1].copy()


def greatest_from(amounts: Ints) -> Ints:
    return np.maximum.accumulate(amounts[::-1])[::-1].copy()
