"""An integer programme to minimise, whose optimum is a whole number."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scheduling.problem import Floats, Ints

# With larger coefficients, HiGHS's tolerances are worth a whole unit and its bound is no proof.
LARGEST_TRUSTED = 10**5


class Mip(NamedTuple):
    cost: Floats  # [variable], as are the next three
    low: Floats
    high: Floats
    integer: NDArray[np.bool_]
    row_low: Floats  # [row], as is the next
    row_high: Floats
    rows: Ints  # [entry of the matrix], as are the next two; in any order, but none twice
    variables: Ints
    coefficients: Floats


class MipBuilder:
    """For models that read best one constraint at a time. Large ones fill a `Mip` directly."""

    def __init__(self) -> None:
        self._variables: list[tuple[float, float, float, bool]] = []
        self._rows: list[tuple[float, float]] = []
        self._entries: list[tuple[int, int, float]] = []

    def variable(
        self, *, cost: float = 0, low: float = 0, high: float = 1, integer: bool = True
    ) -> int:
        """Add a variable, by default a binary one, and return its position."""
        self._variables.append((cost, low, high, integer))
        return len(self._variables) - 1

    def constrain(
        self, terms: Iterable[tuple[int, float]], *, low: float = -math.inf, high: float = math.inf
    ) -> None:
        """Keep a sum of (variable, coefficient) terms between `low` and `high`."""
        row = len(self._rows)
        self._rows.append((low, high))
        self._entries += [(row, variable, factor) for variable, factor in terms]

    def build(self) -> Mip:
        cost, low, high, integer = np.array(self._variables, np.float64).T
        row_low, row_high = np.array(self._rows, np.float64).reshape(-1, 2).T
        rows, variables, coefficients = np.array(self._entries, np.float64).reshape(-1, 3).T
        entries = rows.astype(np.int64), variables.astype(np.int64), coefficients
        return Mip(cost, low, high, integer > 0, row_low, row_high, *entries)


def trusted_unit(numbers: Ints, largest: int) -> int:
    """What divides all the numbers, times enough to keep `largest` within LARGEST_TRUSTED."""
    common = int(np.gcd.reduce(numbers))
    return common * -(-largest // (common * LARGEST_TRUSTED))
