"""The neighbourhood: draw a random move, and draft the two batches that it would make.

Every move but one trades jobs between a batch and a second place, which is a batch or the gap
before one. Trading one job for none moves a job, all for none merges or moves a batch, and so on.
The other move, a tail swap, makes two machines trade all their batches from a position on.
"""

from typing import NamedTuple

import numpy as np

from scheduling.kernels.arrays import Record, Table
from scheduling.kernels.compiled import inline_kernel
from scheduling.kernels.random_numbers import new_generator, random_below
from scheduling.kernels.sorting import sort_by
from scheduling.local_search.schedule import NONE, Schedule, clear, include, new_drafts
from scheduling.model.problem import CANNOT, NEVER, Ints, Problem

NO_MOVE, EXCHANGE, TAIL_SWAP = range(3)
_BY_DURATION, _BY_SIZE, _BY_RELEASE, _BY_DUE = range(4)

# A roll of 0 to 99 picks the first kind of move whose number is above it.
_MOVE_JOB = 17
_SWAP_JOBS = 48
_TWO_FOR_ONE = 59
_TWO_FOR_TWO = 63
_REGROUP = 68
_MERGE = 70
_SWAP_BATCHES = 78
_MOVE_BATCH = 86  # from this kind on, the second place is a gap
_ISOLATE_JOB = 92
_SPLIT = 95  # and the remaining rolls are tail swaps
_ATTEMPTS = 4  # to draw a trade that adds no overload


class Neighbourhood(NamedTuple):
    """The random generator and job rankings that moves are drawn with, and the move in hand."""

    generator: Ints
    ranking: Ints  # [order, rank] is a job; jobs are sorted by family, and then by the order's key
    rank: Ints  # [order, job]
    listed: Ints  # [rank], working space
    drafts: Table  # the two proposed batches; of a tail swap, only their machines and positions


def new_neighbourhood(problem: Problem, seed: int) -> Neighbourhood:
    """Allocate a neighbourhood. `rank_jobs` fills it."""
    rows = np.empty((7, len(problem.size)), np.int64)
    return Neighbourhood(new_generator(seed), rows[:3], rows[3:6], rows[6], new_drafts())


@inline_kernel
def rank_jobs(schedule: Schedule, neighbourhood: Neighbourhood, shortest: Ints) -> None:
    """Sort the jobs by time, duration and size, so that like jobs are neighbours."""
    count = len(schedule.jobs)
    for order in (_BY_RELEASE, _BY_DURATION, _BY_SIZE):  # the first breaks the others' ties
        ranking, keys = neighbourhood.ranking[order], neighbourhood.rank[order]
        for level in range(2):  # by the key, and then by family
            for rank in range(count):
                index = rank if order == _BY_RELEASE else neighbourhood.ranking[_BY_RELEASE, rank]
                index = ranking[rank] if level else index
                job, neighbourhood.listed[rank], ranking[rank] = schedule.jobs[index], index, rank
                time = job.release + (job.due if job.due != NEVER else 0)
                keys[rank] = job.family if level else (shortest[index], job.space, time)[order]
            sort_by(ranking, count, keys)
            for rank in range(count):
                ranking[rank] = neighbourhood.listed[ranking[rank]]
        for rank in range(count):
            keys[ranking[rank]] = rank


@inline_kernel
def draw_move(
    schedule: Schedule, neighbourhood: Neighbourhood, sizes_differ: bool, tolerance: float
) -> int:
    """Draft a random move that loads no batch beyond `tolerance` times its capacity."""
    generator, jobs = neighbourhood.generator, schedule.jobs
    here, there = neighbourhood.drafts[0], neighbourhood.drafts[1]
    job, roll = random_below(generator, len(jobs)), random_below(generator, 100)
    source = schedule.batches[jobs[job].batch]
    here.machine, here.position, here.replaces = source.machine, source.position, jobs[job].batch
    partner = _choose_place(schedule, neighbourhood, job, roll >= _SWAP_BATCHES)
    if there.replaces == here.replaces or (partner == NONE and roll < _SWAP_BATCHES):
        return NO_MOVE
    if roll >= _SPLIT:
        alike = schedule.machines[here.machine].kind == schedule.machines[there.machine].kind
        if alike and here.machine != there.machine:
            return TAIL_SWAP
        roll = _MOVE_BATCH - 1
    if partner != NONE and jobs[partner].family != jobs[job].family:
        roll = _SWAP_BATCHES - 1  # the only trade between families
    if not sizes_differ and _SWAP_JOBS <= roll < _TWO_FOR_TWO:
        roll = _REGROUP - 1  # such trades serve to fit sizes together
    if roll < _TWO_FOR_TWO:
        if not _pick_jobs(schedule, neighbourhood, job, partner, roll, tolerance):
            return NO_MOVE
    elif roll < _REGROUP or roll >= _ISOLATE_JOB:
        _pick_by_key(schedule, generator, job, there.replaces)
    elif roll >= _MOVE_BATCH:
        jobs[job].leaving = True
    else:
        _pick_all(jobs, source)
        if _MERGE <= roll < _SWAP_BATCHES:
            _pick_all(jobs, schedule.batches[there.replaces])
    return EXCHANGE if _draft(schedule, here, there, tolerance) else NO_MOVE


@inline_kernel
def _choose_place(schedule: Schedule, neighbourhood: Neighbourhood, job: int, gap: bool) -> int:
    """Aim the second draft near the job in time, or at a like job. Returns a job there, or NONE."""
    generator, here, there = (
        neighbourhood.generator,
        neighbourhood.drafts[0],
        neighbourhood.drafts[1],
    )
    order, partner = random_below(generator, 6), NONE
    if order < len(neighbourhood.rank):
        rank = neighbourhood.rank[order, job] + _random_offset(generator, 6)
        if not 0 <= rank < len(schedule.jobs):
            rank = random_below(generator, len(schedule.jobs))
        partner = neighbourhood.ranking[order, rank]
        batch = schedule.batches[schedule.jobs[partner].batch]
        there.machine, there.position = batch.machine, batch.position
    else:
        there.machine = random_below(generator, len(schedule.machines))
        there.position = here.position + _random_offset(generator, 3)
        if there.machine != here.machine:
            there.position = _position_at(schedule, there.machine, here.replaces)
            there.position += _random_offset(generator, 3) // 2
    length = schedule.machines[there.machine].length
    if gap or length == 0:
        there.position = min(max(there.position + random_below(generator, 2), 0), length)
        there.replaces = NONE
        return NONE
    there.position = min(max(there.position, 0), length - 1)
    there.replaces = schedule.sequence[there.machine, there.position]
    if partner == NONE:
        partner = _random_member(schedule.jobs, generator, schedule.batches[there.replaces])
    return partner


@inline_kernel
def _random_offset(generator: Ints, octaves: int) -> int:
    """Not 0, and as often within 1 as within each further power of two."""
    reach = 1 << random_below(generator, octaves)
    offset = random_below(generator, 2 * reach) - reach
    return offset + 1 if offset >= 0 else offset


@inline_kernel
def _position_at(schedule: Schedule, machine: int, batch: int) -> int:
    """Where the machine is halfway through another machine's batch."""
    time = schedule.batches[batch].end - schedule.batches[batch].duration // 2
    low, high = 0, schedule.machines[machine].length
    while low < high:
        middle = (low + high) >> 1
        if schedule.batches[schedule.sequence[machine, middle]].end < time:
            low = middle + 1
        else:
            high = middle
    return low


@inline_kernel
def _random_member(jobs: Table, generator: Ints, batch: Record) -> int:
    job = batch.first
    for _ in range(random_below(generator, batch.count)):
        job = jobs[job].next
    return job


@inline_kernel
def _pick_jobs(
    schedule: Schedule,
    neighbourhood: Neighbourhood,
    job: int,
    partner: int,
    roll: int,
    tolerance: float,
) -> bool:
    """Pick up to two jobs on each side, unless their sizes rule the trade out."""
    jobs = schedule.jobs
    source, target = schedule.batches[jobs[job].batch], schedule.batches[jobs[partner].batch]
    here, there = schedule.machines[source.machine], schedule.machines[target.machine]
    second, second_partner, sent = job, partner, 0
    for attempt in range(1 if roll < _MOVE_JOB else _ATTEMPTS):
        if attempt > 0:
            partner = _random_member(jobs, neighbourhood.generator, target)
        second, second_partner = job, partner
        if roll >= _SWAP_JOBS:
            second = _random_member(jobs, neighbourhood.generator, source)
        if roll >= _TWO_FOR_ONE:
            second_partner = _random_member(jobs, neighbourhood.generator, target)
        sent = _space_of(jobs, job, second)
        sent -= _space_of(jobs, partner, second_partner) if roll >= _MOVE_JOB else 0
        if min(0, source.load - here.capacity) <= sent <= max(0, there.capacity - target.load):
            break
    if (
        target.load + sent > tolerance * there.capacity
        or source.load - sent > tolerance * here.capacity
    ):
        return False
    jobs[job].leaving = jobs[second].leaving = True
    jobs[partner].leaving = jobs[second_partner].leaving = roll >= _MOVE_JOB
    return True


@inline_kernel
def _space_of(jobs: Table, one: int, other: int) -> int:
    return jobs[one].space + (jobs[other].space if other != one else 0)


@inline_kernel
def _pick_all(jobs: Table, batch: Record) -> None:
    job = batch.first
    while job != NONE:
        jobs[job].leaving = True
        job = jobs[job].next


@inline_kernel
def _pick_by_key(schedule: Schedule, generator: Ints, pivot: int, other: int) -> None:
    """Pick so that the jobs of both places are divided at the pivot, by a random key."""
    jobs, source = schedule.jobs, schedule.jobs[pivot].batch
    durations = schedule.duration[:, schedule.batches[source].machine]
    order, sign = random_below(generator, 4), 2 * random_below(generator, 2) - 1
    threshold = sign * _key(jobs[pivot], durations[pivot], order)
    for batch in (source, other):
        job = NONE if batch == NONE else schedule.batches[batch].first
        while job != NONE:
            beyond = sign * _key(jobs[job], durations[job], order) >= threshold
            jobs[job].leaving = beyond == (batch == source)
            job = jobs[job].next


@inline_kernel
def _key(job: Record, duration: int, order: int) -> int:
    if order == _BY_DURATION:
        return duration
    if order == _BY_SIZE:
        return job.space
    return job.due if order == _BY_DUE and job.due != NEVER else job.release


@inline_kernel
def _draft(schedule: Schedule, here: Record, there: Record, tolerance: float) -> bool:
    """Fill both drafts, with the picked jobs on the other side. False if that is not allowed."""
    allowed = True
    clear(here)
    clear(there)
    for own, other in ((here, there), (there, here)):
        index = NONE if own.replaces == NONE else schedule.batches[own.replaces].first
        while index != NONE:
            job = schedule.jobs[index]
            draft = other if job.leaving else own
            duration = schedule.duration[index, draft.machine]
            include(draft, job, duration)
            job.next_drafted, draft.first, job.leaving = draft.first, index, False
            room = tolerance * schedule.machines[draft.machine].capacity
            allowed &= duration != CANNOT and draft.load <= room
            index = job.next
    return allowed
