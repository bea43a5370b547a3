"""Arrays in kernels: plain loops in place of numpy's functions, records, and bit sets of jobs.

A record reaches a function as one pointer, whereas each array costs seven words on every call.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from scheduling.kernels.compiled import allocating_step, step
from scheduling.model.problem import Ints

Record: TypeAlias = Any
Table: TypeAlias = NDArray[Any]  # of records
_JOBS_IN_A_WORD = 62  # so that no word is negative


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


def record_type(**fields: type) -> np.dtype[Any]:
    """A numpy record whose fields are attributes, whether or not the code is compiled."""
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))


def words_for(jobs: int) -> int:
    return jobs // _JOBS_IN_A_WORD + 1


@step
def has(jobs: Ints, job: int) -> bool:
    return bool(jobs[job // _JOBS_IN_A_WORD] >> job % _JOBS_IN_A_WORD & 1)


@step
def add(jobs: Ints, job: int) -> None:
    jobs[job // _JOBS_IN_A_WORD] |= 1 << job % _JOBS_IN_A_WORD


@step
def flip(jobs: Ints, job: int) -> None:
    jobs[job // _JOBS_IN_A_WORD] ^= 1 << job % _JOBS_IN_A_WORD
