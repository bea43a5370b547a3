"""Arrays in kernels: plain loops in place of numpy's functions, records, and bit sets of jobs.

A record reaches a function as one pointer, whereas each array costs seven words on every call.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from scheduling.kernels.compiled import allocating_kernel, inline_kernel
from scheduling.model.problem import Ints

Record: TypeAlias = Any
Table: TypeAlias = NDArray[Any]  # of records
_JOBS_IN_A_WORD = 62  # so that no word is negative


@inline_kernel
def earliest(times: Ints) -> int:
    """The first position of the least time."""
    best = 0
    for position in range(1, len(times)):
        if times[position] < times[best]:
            best = position
    return best


@inline_kernel
def copy_from(source: Ints, target: Ints) -> None:
    """Copy `source` into the start of `target`."""
    for place in range(len(source)):
        target[place] = source[place]


@allocating_kernel
def copy_of(numbers: Ints) -> Ints:
    """A new array with the same numbers."""
    copy = np.empty(len(numbers), np.int64)
    copy_from(numbers, copy)
    return copy


def record_type(**fields: type) -> np.dtype[Any]:
    """A numpy record whose fields are attributes, whether or not the code is compiled."""
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))


def words_for(jobs: int) -> int:
    """The length of a bit set that holds so many jobs."""
    return jobs // _JOBS_IN_A_WORD + 1


@inline_kernel
def has(jobs: Ints, job: int) -> bool:
    """Whether the bit set holds the job."""
    return bool(jobs[job // _JOBS_IN_A_WORD] >> job % _JOBS_IN_A_WORD & 1)


@inline_kernel
def add(jobs: Ints, job: int) -> None:
    """Put the job into the bit set."""
    jobs[job // _JOBS_IN_A_WORD] |= 1 << job % _JOBS_IN_A_WORD


@inline_kernel
def flip(jobs: Ints, job: int) -> None:
    """Put the job into the bit set, or take it out if it is there."""
    jobs[job // _JOBS_IN_A_WORD] ^= 1 << job % _JOBS_IN_A_WORD
