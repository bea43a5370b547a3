"""The jobs, seen backwards from the end of the schedule.

MERGED: Build a schedule backwards from a target makespan, a job at a time.

Each step keeps the most promising states, up to a width. If none was dropped for lack of width,
and none survives, the target is out of reach. The width grows until that happens.
"""

from collections.abc import Iterable
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from scheduling.budget import Meter
from scheduling.kernels.compiled import step
from scheduling.model.problem import Board, Ints, Plan, Problem
from scheduling.timing import dispatch


class Backlog(NamedTuple):
    """Jobs are numbered from the last released, so suffix k is the jobs from 0 to k.

    A batch's leader is its first job by that numbering. In some optimal plan, each machine runs
    its batches in the order of their leaders' releases. It ends by a target exactly when, for each
    k, its batches led by suffix k fit between the release of job k and the target.
    """

    original: Ints  # [job], its position in the problem
    release: Ints  # [job], falling, and none before a machine is ready
    duration: Ints  # [job]
    size: Ints  # [job]
    capacity: int
    ready: Ints  # [machine], rising, and none before the first release


def backlog_of(problem: Problem) -> Backlog:
    release, duration = np.maximum(problem.release, problem.ready.min()), problem.duration[:, 0]
    order = np.lexsort((-problem.size, -duration, -release))
    ready = np.maximum(np.sort(problem.ready), release.min())
    capacity = int(problem.capacity[0])
    return Backlog(order, release[order], duration[order], problem.size[order], capacity, ready)


# The columns of a state. What a space needs to know of it begins at OWN.
RANK = 0  # lower is more promising
PARENT = 1  # its row in the step before
CHOICE = 2  # the batch that the step's job leads, or NO_BATCH
TIME = 3  # the length of all batches so far
OWN = 4

NO_BATCH = -1
NARROW, WIDE = (8, 32, 128, 512), (2**11, 2**13, 2**15, 2**17)  # widths
WORK_FOR_A_CALL = 10_000  # a kernel returns after about this much
_WORK_FOR_A_STEP = 50  # in Python
_MOST_CELLS = 2**24  # of the states in a step, and of the trail of all steps
_BEYOND_ALL_RANKS = 2**63 - 1  # a rank is the key of a float, which can exceed NEVER


class Space(Protocol):
    """The states of a search, and the moves between them."""

    backlog: Backlog
    root: Ints  # [1, column]

    def aim(self, target: int, meter: Meter) -> None:
        """Get ready for a sweep."""

    def expand(self, job: int, states: Ints, first: int, worst: int) -> tuple[Ints, int, int]:
        """Place the job in some states from `first` on.

        Gives the children that rank before `worst`, the next state to expand, and the work done.
        """

    def sift(self, states: Ints, most: int, meter: Meter) -> Ints:
        """The first `most` states by rank, without those that another makes needless."""

    def batches(self, choices: list[int]) -> list[list[int]]:
        """The batches that each job's choice leads to, in order of start."""


def close_gap(
    problem: Problem, space: Space, widths: Iterable[int], meter: Meter, board: Board
) -> None:
    """At each width, aim just below the best plan, and further below while that succeeds."""
    widest = _MOST_CELLS // max(space.root.size, len(problem.size))
    for width in widths:
        stride = 1
        while stride and width <= widest and not meter.exhausted:
            known = board.plan
            if known.bound >= known.value:
                return
            target = max(known.bound, known.value - stride)
            plan, complete = sweep(problem, space, target, width, meter)
            if plan is not None:
                board.offer(plan)
                stride *= 2
                continue
            if complete:
                board.prove(target + 1)
            stride = 1 if target < board.plan.value - 1 else 0


@step
def strain(slack: float, ease: float) -> float:
    """What a suffix adds to a state's rank. Those with little time to spare count most."""
    return 1.0 / ((slack + ease) * (slack + ease))


def sweep(
    problem: Problem, space: Space, target: int, width: int, meter: Meter
) -> tuple[Plan | None, bool]:
    """A plan that meets the target, if one is found, and whether every state was followed."""
    space.aim(target, meter)
    states, complete = space.root, True
    trail = []
    for job in range(len(space.backlog.size)):
        states = _next_states(space, job, states, width + 1, meter)
        if meter.exhausted:
            return None, False
        if len(states) == 0:
            return None, complete
        complete &= len(states) <= width
        states = states[:width]
        trail.append(states[:, [PARENT, CHOICE]].astype(np.int32))
    batches = [space.backlog.original[jobs].tolist() for jobs in space.batches(_choices(trail))]
    return dispatch(problem, batches), complete


def _choices(trail: list[NDArray[np.int32]]) -> list[int]:
    choices, row = [], 0
    for links in reversed(trail):
        row, choice = links[row].tolist()
        choices.append(choice)
    return choices[::-1]


def _next_states(space: Space, job: int, states: Ints, most: int, meter: Meter) -> Ints:
    found, first, worst = [states[:0]], 0, _BEYOND_ALL_RANKS
    while first < len(states) and not meter.exhausted:
        children, first, work = space.expand(job, states, first, worst)
        meter.work += work + _WORK_FOR_A_STEP
        found.append(children)
        if first == len(states) or sum(map(len, found)) > 3 * most:
            found = [space.sift(np.concatenate(found), most, meter)]
            if len(found[0]) == most:
                worst = found[0][-1, RANK]
    return found[0]
