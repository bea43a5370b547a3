"""Dual feasible functions: other sizes and capacities under which every load still fits.

So under any of them, jobs need as many batches as their total size over the capacity.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from scheduling.model.problem import Ints


class Measure(NamedTuple):
    size: Ints  # [job]
    capacity: int


def threshold_measures(size: Ints, capacity: int, most: int | None = None) -> Iterator[Measure]:
    """Jobs below a threshold vanish, and those that leave less fill a batch (Martello and Toth).

    Each size up to half the capacity is a threshold, or up to `most` of them, evenly spread.
    """
    small = np.unique(size[2 * size <= capacity])
    for threshold in small[:: 1 + len(small) // most if most else 1].tolist():
        kept = size * (size >= threshold)
        yield Measure(np.where(size > capacity - threshold, capacity, kept), capacity)


def rounded_measures(size: Ints, capacity: int, most_parts: int) -> Iterator[Measure]:
    """Sizes rounded to halves of the capacity, to thirds, and so on (Fekete and Schepers)."""
    for parts in range(2, most_parts + 1):
        whole, rest = np.divmod(size * parts, capacity)
        yield Measure(whole * np.where(rest, parts, parts - 1), parts * (parts - 1))
