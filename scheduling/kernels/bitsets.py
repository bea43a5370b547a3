"""Sets of jobs, as the bits of a row of integers."""

from scheduling.kernels.compiled import step
from scheduling.problem import Ints

_JOBS_IN_A_WORD = 62  # so that no word is negative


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
