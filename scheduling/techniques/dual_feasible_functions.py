"""Dual feasible functions for bin packing (Martello and Toth 1990; Fekete and Schepers 2001).

Such a function gives other sizes and another capacity, under which every feasible batch still fits.
So under any of them, jobs need as many batches as their total size over the capacity.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from scheduling.model.problem import Ints


class DualFeasibleFunction(NamedTuple):
    """A dual feasible function, as its values at the jobs' sizes and at the capacity."""

    size: Ints  # [job]
    capacity: int


def threshold_functions(
    size: Ints, capacity: int, most: int | None = None
) -> Iterator[DualFeasibleFunction]:
    """Jobs below a threshold vanish, and those that leave less fill a batch (Martello and Toth).

    Each size up to half the capacity is a threshold, or up to `most` of them, evenly spread.
    """
    small = np.unique(size[2 * size <= capacity])
    for threshold in small[:: 1 + len(small) // most if most else 1].tolist():
        kept = size * (size >= threshold)
        yield DualFeasibleFunction(np.where(size > capacity - threshold, capacity, kept), capacity)


def rounding_functions(
    size: Ints, capacity: int, most_parts: int
) -> Iterator[DualFeasibleFunction]:
    """Sizes rounded to halves of the capacity, to thirds, and so on (Fekete and Schepers)."""
    for parts in range(2, most_parts + 1):
        whole, rest = np.divmod(size * parts, capacity)
        yield DualFeasibleFunction(whole * np.where(rest, parts, parts - 1), parts * (parts - 1))
