"""The beam search's states for jobs of one size: a dynamic programme over free slots.

A *slot* is a batch's room for one job. A batch is given its length when its leader opens it. Any
job with a later number that is no longer may take a slot in it. So a state need only count the free
slots of each length, and need not know which jobs are where.
"""

from bisect import insort
from typing import NamedTuple

import numpy as np

from scheduling.budget import BudgetTracker
from scheduling.kernels.compiled import inline_kernel, kernel
from scheduling.kernels.sorting import float_key
from scheduling.model.problem import Ints
from scheduling.techniques.backward_search.beam import (
    CHOICE,
    DATA,
    NO_BATCH,
    PARENT,
    RANK,
    TIME,
    WORK_FOR_A_CALL,
    BackwardInstance,
    slack_penalty,
)

_MOST_JOBS = 1000
_MOST_STEPS = 30_000_000  # to expand one state, during which the clock is not read
_STEPS_IN_A_UNIT = 500  # of work
_SPARE_ROWS = 4096


class _DurationLevels(NamedTuple):
    """The distinct durations, rising.

    Column DATA + l of a state counts its slots of level l or more. From column `used` on, it has
    the time that each machine has used, rising among machines that are ready together.
    """

    length: Ints  # [level]
    rise: Ints  # [level], over the level below
    of_job: Ints  # [job]
    later: Ints  # [job, level]: how many jobs after this one have that level or more
    release: Ints  # [job]
    ready: Ints  # [machine]
    per_batch: int
    used: int
    slack_offset: float  # see `slack_penalty`


def is_small_enough(instance: BackwardInstance) -> bool:
    """Whether one state can be expanded without a long wait between looks at the clock."""
    jobs, machines = len(instance.size), len(instance.ready)
    levels = len(np.unique(instance.duration))
    return jobs <= _MOST_JOBS and levels * machines * jobs * (levels + machines) <= _MOST_STEPS


class FreeSlotStates:
    """The `StateSpace` whose states count the free slots, and each machine's time.

    A choice numbers the level and the machine of the batch that a job opens.
    """

    def __init__(self, instance: BackwardInstance) -> None:
        length, of_job = np.unique(instance.duration, return_inverse=True)
        reaches = of_job[:, None] >= np.arange(len(length) + 1)
        self._levels = _DurationLevels(
            length=length,
            rise=np.diff(length, prepend=0),
            of_job=of_job,
            later=reaches.sum(axis=0) - reaches.cumsum(axis=0),
            release=instance.release,
            ready=instance.ready,
            per_batch=min(int(instance.capacity // instance.size[0]), len(of_job)),
            used=DATA + len(length) + 1,
            slack_offset=float(instance.duration.mean()),
        )
        self.instance = instance
        self.root = np.zeros((1, self._levels.used + len(instance.ready)), np.int64)
        rows = _SPARE_ROWS + len(length) * len(instance.ready) + 1
        self._children = np.zeros((rows, self.root.size), np.int64)
        self._target = 0

    def set_target(self, target: int, tracker: BudgetTracker) -> None:
        self._target = target

    def expand(self, job: int, states: Ints, first: int, worst: int) -> tuple[Ints, int, int]:
        count, first, work = _expand(
            self._levels, self._target, job, states, first, worst, self._children
        )
        return self._children[:count].copy(), first, work

    def select(self, states: Ints, most: int, tracker: BudgetTracker) -> Ints:
        states = states[np.lexsort((states[:, TIME], states[:, RANK]))]
        kept = seen = 0
        while seen < len(states) and kept < most and not tracker.exhausted:
            kept, seen, work = _keep_undominated(self._levels, states, kept, seen, most)
            tracker.work += work
        return states[:kept]

    def batches(self, choices: list[int]) -> list[list[int]]:
        levels = self._levels
        machines = [(ready, 0) for ready in levels.ready.tolist()]  # (ready, time used)
        opened: list[tuple[int, list[int]]] = []  # (time from its start to the target, jobs)
        with_room: list[tuple[int, int]] = []  # (level, place in `opened`)
        for job, choice in enumerate(choices):
            if choice == NO_BATCH:
                slot = min(each for each in with_room if each[0] >= levels.of_job[job])
            else:
                level, machine = divmod(choice, len(machines))
                ready, used = machines.pop(machine)
                used += int(levels.length[level])
                insort(machines, (ready, used))
                slot = level, len(opened)
                with_room.append(slot)
                opened.append((used, []))
            jobs = opened[slot[1]][1]
            jobs.append(job)
            if len(jobs) == levels.per_batch:
                with_room.remove(slot)
        return [jobs for _, jobs in sorted(opened, reverse=True)]


@kernel
def _expand(
    levels: _DurationLevels,
    target: int,
    job: int,
    states: Ints,
    first: int,
    worst: int,
    children: Ints,
) -> tuple[int, int, int]:
    """The job takes the shortest slot that suits it, or opens a batch shorter than that slot.

    In any other plan it can change places with whoever gets that slot.
    """
    own, later, machines = levels.of_job[job], levels.later[job], len(levels.ready)
    scratch = np.empty((2, len(later)), np.int64)
    effort = 1 + (len(levels.of_job) - job) * (len(later) + machines) // _STEPS_IN_A_UNIT
    count = work = 0
    while first < len(states) and count < _SPARE_ROWS and work < WORK_FOR_A_CALL:
        state = states[first]
        for level in range(own, len(levels.length)):
            has_slot = state[DATA + level] > state[DATA + level + 1]
            wanted = level == own or later[level] > later[level + 1]
            for machine in range(1 if has_slot else machines * wanted):
                if has_slot or _may_open(levels, target, job, level, machine, state):
                    child = children[count]
                    _count_slots(levels, job, level, has_slot, state, child)
                    child[PARENT] = first
                    if not has_slot:
                        _open(levels, level, machine, child)
                    count += _evaluate(levels, target, job, child, scratch) and child[RANK] < worst
                    work += effort
            if has_slot:
                break
        first += 1
    return count, first, work


@inline_kernel
def _may_open(
    levels: _DurationLevels, target: int, job: int, level: int, machine: int, state: Ints
) -> bool:
    """Whether the batch fits, on a machine that is not just like the one before it."""
    ready, column = levels.ready, levels.used + machine
    if machine and ready[machine] == ready[machine - 1] and state[column] == state[column - 1]:
        return False
    return bool(levels.length[level] <= _time_left(levels, target, job, machine, state))


@inline_kernel
def _time_left(levels: _DurationLevels, target: int, job: int, machine: int, state: Ints) -> int:
    since = max(levels.release[job], levels.ready[machine])
    return max(0, target - state[levels.used + machine] - since)


@inline_kernel
def _count_slots(
    levels: _DurationLevels, job: int, level: int, has_slot: bool, state: Ints, child: Ints
) -> None:
    """Write the child's free slots, without any beyond the jobs that could take them."""
    child[CHOICE], child[TIME] = NO_BATCH, state[TIME]
    gained = -1 if has_slot else levels.per_batch - 1
    for each in range(len(levels.length)):
        slots = state[DATA + each] + (gained if each <= level else 0)
        child[DATA + each] = min(slots, levels.later[job, each])
    for column in range(levels.used, len(state)):
        child[column] = state[column]


@inline_kernel
def _open(levels: _DurationLevels, level: int, machine: int, state: Ints) -> None:
    ready, used = levels.ready, state[levels.used :]
    state[CHOICE] = level * len(ready) + machine
    state[TIME] += levels.length[level]
    time = used[machine] + levels.length[level]
    for other in range(machine + 1, len(ready)):
        if ready[other] == ready[machine] and used[other] < time:
            used[machine], machine = used[other], other
    used[machine] = time


@inline_kernel
def _evaluate(levels: _DurationLevels, target: int, job: int, state: Ints, scratch: Ints) -> bool:
    """Rank the state. False if some suffix cannot end by the target.

    At each level, the suffix's jobs that find no slot need new batches of that level or more.
    """
    slots, batches = scratch[0], scratch[1]
    for level in range(len(slots)):
        slots[level], batches[level] = state[DATA + level], 0
    needed, rank = 0, 0.0
    for other in range(job + 1, len(levels.of_job)):
        own = levels.of_job[other]
        for level in range(own, -1, -1):
            opens = (slots[level] == 0) | (batches[level] < batches[level + 1])
            needed += opens * levels.rise[level]
            batches[level] += opens
            slots[level] += opens * levels.per_batch - 1
        slack, longest = -needed, 0
        for machine in range(len(levels.ready)):
            left = _time_left(levels, target, other, machine, state)
            slack, longest = slack + left, max(longest, left)
        if slack < 0 or (state[DATA + own] == 0 and longest < levels.length[own]):
            return False
        rank += slack_penalty(slack, levels.slack_offset)
    state[RANK] = float_key(rank)
    return True


@kernel
def _keep_undominated(
    levels: _DurationLevels, states: Ints, kept: int, seen: int, most: int
) -> tuple[int, int, int]:
    """Move to the front each state that none before it dominates."""
    work = 0
    while seen < len(states) and kept < most and work < WORK_FOR_A_CALL:
        earlier = 0
        while earlier < kept and not _dominates(levels, states[earlier], states[seen]):
            earlier += 1
        if earlier == kept:
            for column in range(states.shape[1]):
                states[kept, column] = states[seen, column]
            kept += 1
        seen += 1
        work += 1 + earlier // 50
    return kept, seen, work


@inline_kernel
def _dominates(levels: _DurationLevels, one: Ints, other: Ints) -> bool:
    """Whether `one` could open batches for the slots that it lacks, and have no machine later."""
    lead = 0
    for column in range(levels.used, len(one)):
        if one[column] > other[column]:
            return False
        lead = max(lead, other[column] - one[column])
    gained = 0
    for level in range(len(levels.length) - 1, -1, -1):
        while one[DATA + level] + gained < other[DATA + level]:
            gained += levels.per_batch
            lead -= levels.length[level]
            if lead < 0:
                return False
    return True
