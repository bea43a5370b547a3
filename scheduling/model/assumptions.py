"""What a method may take for granted about a problem."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from scheduling.model.problem import CANNOT, Ints, Problem


class Assumption(NamedTuple):
    """A named property of a problem, such as equal sizes, that a method may require."""

    name: str  # completes "The method assumes ..."
    breach: str  # completes "..., but ..."
    holds: Callable[[Problem], bool]


def _all_equal(values: Ints) -> bool:
    return bool(values.min() == values.max())


def _identical_machines(problem: Problem) -> bool:
    return _all_equal(problem.capacity) and bool(
        (problem.duration[:, 0] == problem.duration.T).all()
    )


def _strongly_divisible(problem: Problem) -> bool:
    chain = np.unique(problem.size).tolist()
    # Scaling cuts spare capacity down to the total size, which need not be a multiple.
    if problem.capacity[0] < problem.size.sum():
        chain.append(problem.capacity[0])
    return all(larger % smaller == 0 for smaller, larger in pairwise(chain))


def _largest_takes_all(problem: Problem) -> bool:
    largest = problem.duration[:, problem.capacity == problem.capacity.max()]
    return bool((largest != CANNOT).all(axis=0).any())


LARGEST_TAKES_ALL = Assumption(
    "a largest machine that may take every job", "none does", _largest_takes_all
)
ONE_MACHINE = Assumption("one machine", "there are several", lambda p: len(p.capacity) == 1)
IDENTICAL_MACHINES = Assumption(
    "identical machines", "their capacities or durations differ", _identical_machines
)
NO_RELEASES = Assumption(
    "no release times", "some jobs are released later than others", lambda p: not p.release.any()
)
EQUAL_SIZES = Assumption("equal sizes", "the sizes differ", lambda p: _all_equal(p.size))
DIVISIBLE_SIZES = Assumption(
    "strongly divisible sizes",
    "some size does not divide the next larger one, or the capacity",
    _strongly_divisible,
)
EQUAL_DURATIONS = Assumption(
    "equal durations", "the durations differ", lambda p: _all_equal(p.duration)
)
EQUAL_WEIGHTS = Assumption("equal weights", "the weights differ", lambda p: _all_equal(p.weight))
ONE_FAMILY = Assumption("one family", "there are several families", lambda p: _all_equal(p.family))
NO_CALENDAR = Assumption(
    "no stops or closed hours",
    "a machine has some",
    lambda p: not (len(p.stops.spans) or len(p.closed.spans)),
)
