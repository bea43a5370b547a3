"""Iterative beam search (Zhang 1998), which builds a schedule backwards from a target makespan.

Each step places one job, and keeps the most promising states, up to a width. If none was dropped
for lack of width, and none survives, the target is out of reach. The width grows until that
happens.
"""

from collections.abc import Iterable
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from scheduling.budget import BudgetTracker
from scheduling.kernels.compiled import inline_kernel
from scheduling.model.problem import Incumbent, Ints, Plan, Problem
from scheduling.timing import dispatch

# The columns of a state. Those that belong to its `StateSpace` begin at DATA.
RANK = 0  # lower is more promising
PARENT = 1  # its row in the step before
CHOICE = 2  # the batch that the step's job leads, or NO_BATCH
TIME = 3  # the length of all batches so far
DATA = 4

NO_BATCH = -1
NARROW, WIDE = (8, 32, 128, 512), (2**11, 2**13, 2**15, 2**17)  # widths
WORK_FOR_A_CALL = 10_000  # a kernel returns after about this much
_WORK_FOR_A_STEP = 50  # in Python
_MOST_CELLS = 2**24  # of the states in a step, and of the back pointers of all steps
_BEYOND_ALL_RANKS = 2**63 - 1  # a rank is the key of a float, which can exceed NEVER


class BackwardInstance(NamedTuple):
    """The problem with its jobs numbered from the last released, so suffix k is jobs 0 to k.

    A batch's *leader* is its first job by that numbering. In some optimal plan, each machine runs
    its batches in the order of their leaders' releases. It ends by a target exactly when, for each
    k, its batches led by suffix k fit between the release of job k and the target.
    """

    original: Ints  # [job], its position in the problem
    release: Ints  # [job], falling, and none before a machine is ready
    duration: Ints  # [job]
    size: Ints  # [job]
    capacity: int
    ready: Ints  # [machine], rising, and none before the first release


def backward_instance(problem: Problem) -> BackwardInstance:
    """Number the jobs of a problem on identical machines from the last released."""
    release, duration = np.maximum(problem.release, problem.ready.min()), problem.duration[:, 0]
    order = np.lexsort((-problem.size, -duration, -release))
    ready = np.maximum(np.sort(problem.ready), release.min())
    capacity = int(problem.capacity[0])
    return BackwardInstance(
        order, release[order], duration[order], problem.size[order], capacity, ready
    )


class StateSpace(Protocol):
    """The states of a beam search, and the moves between them."""

    instance: BackwardInstance
    root: Ints  # [1, column]

    def set_target(self, target: int, tracker: BudgetTracker) -> None:
        """Prepare for a search that must meet this makespan."""

    def expand(self, job: int, states: Ints, first: int, worst: int) -> tuple[Ints, int, int]:
        """Place the job in some states from `first` on.

        Gives the children that rank before `worst`, the next state to expand, and the work done.
        """

    def select(self, states: Ints, most: int, tracker: BudgetTracker) -> Ints:
        """The first `most` states by rank, without those that another dominates."""

    def batches(self, choices: list[int]) -> list[list[int]]:
        """The batches that each job's choice leads to, in order of start."""


def search_targets(
    problem: Problem,
    space: StateSpace,
    widths: Iterable[int],
    tracker: BudgetTracker,
    incumbent: Incumbent,
) -> None:
    """At each width, try a target just below the best plan, and lower ones while that succeeds."""
    widest = _MOST_CELLS // max(space.root.size, len(problem.size))
    for width in widths:
        stride = 1
        while stride and width <= widest and not tracker.exhausted:
            known = incumbent.plan
            if known.bound >= known.value:
                return
            target = max(known.bound, known.value - stride)
            plan, complete = beam_search(problem, space, target, width, tracker)
            if plan is not None:
                incumbent.offer(plan)
                stride *= 2
                continue
            if complete:
                incumbent.prove(target + 1)
            stride = 1 if target < incumbent.plan.value - 1 else 0


@inline_kernel
def slack_penalty(slack: float, slack_offset: float) -> float:
    """What a suffix adds to a state's rank. Those with little time to spare count most."""
    return 1.0 / ((slack + slack_offset) * (slack + slack_offset))


def beam_search(
    problem: Problem, space: StateSpace, target: int, width: int, tracker: BudgetTracker
) -> tuple[Plan | None, bool]:
    """A plan that meets the target, if one is found, and whether every state was followed."""
    space.set_target(target, tracker)
    states, complete = space.root, True
    back_pointers = []
    for job in range(len(space.instance.size)):
        states = _next_states(space, job, states, width + 1, tracker)
        if tracker.exhausted:
            return None, False
        if len(states) == 0:
            return None, complete
        complete &= len(states) <= width
        states = states[:width]
        back_pointers.append(states[:, [PARENT, CHOICE]].astype(np.int32))
    batches = [
        space.instance.original[jobs].tolist() for jobs in space.batches(_choices(back_pointers))
    ]
    return dispatch(problem, batches), complete


def _choices(back_pointers: list[NDArray[np.int32]]) -> list[int]:
    choices, row = [], 0
    for links in reversed(back_pointers):
        row, choice = links[row].tolist()
        choices.append(choice)
    return choices[::-1]


def _next_states(
    space: StateSpace, job: int, states: Ints, most: int, tracker: BudgetTracker
) -> Ints:
    found, first, worst = [states[:0]], 0, _BEYOND_ALL_RANKS
    while first < len(states) and not tracker.exhausted:
        children, first, work = space.expand(job, states, first, worst)
        tracker.work += work + _WORK_FOR_A_STEP
        found.append(children)
        if first == len(states) or sum(map(len, found)) > 3 * most:
            found = [space.select(np.concatenate(found), most, tracker)]
            if len(found[0]) == most:
                worst = found[0][-1, RANK]
    return found[0]
