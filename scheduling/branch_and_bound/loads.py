"""Enumerate the batches that a node may start next. `dominance` says why they suffice.

Loads come in groups that share a family, a duration and a start. Within a group, jobs are tried
from the largest down, and the rules become a limit on the room that a load may leave.
"""

from typing import NamedTuple

import numpy as np

from scheduling.branch_and_bound.dominance import (
    NO_IDLING_VALID_FOR,
    PIVOT_VALID_FOR,
    costs_no_more,
    idling_limit,
    loses_nothing,
    may_trade,
    no_harder,
    no_more_urgent,
)
from scheduling.branch_and_bound.nodes import BOUND, PEAK, TIMES, waits
from scheduling.kernels.compiled import inline_kernel
from scheduling.kernels.sorting import sort_by
from scheduling.model.problem import CANNOT, NEVER, Ints, Problem
from scheduling.objectives import (
    SUMMED,
    Terms,
    covers,
)
from scheduling.timing import earliest_start, has_calendar

# The cells of `LoadEnumeration.at`. For the node:
LOAD_MACHINE = 0
_START_BEFORE = 1  # from here on, the machine would have idled long enough to run a job
_SAME_KIND_FREE = 2  # when the next machine of its kind is free
_OTHERS_FREE = 3  # when the first machine of another kind is free
_PIVOT = 4  # a job that the load must hold, or -1
_ELIGIBLE_COUNT = 5
MAY_RETIRE = 6  # 1 if it can pay to run nothing more on this kind of machine
# For the group:
_LEADER = 7  # the place in _ELIGIBLE of the first job with its family and duration
LOAD_START, LOAD_END = 8, 9
_NEXT_RELEASE = 10  # of a job that could join a later group with this leader
_CANDIDATE_COUNT = 11
# For the load:
LOAD_COUNT = 12
_PLACE = 13  # the next candidate to decide on, or -1 to take the last job out again
_ROOM = 14
_ROOM_BELOW = 15  # a load that leaves this much room breaks a rule
_NEEDS = 16  # the roles that no job fills yet
STEPS = 17  # done so far, each worth a few nanoseconds

# The rows of `LoadEnumeration.rows`.
_ORDER = 0  # all jobs, largest first
_ELIGIBLE = 1  # those that are waiting and may use the machine
_OTHER_END = 2  # [job], the soonest that it could end on another kind of machine
_CANDIDATE = 3  # those that may join the group's loads; the next five rows follow this one
_ELSEWHERE = 4  # the soonest that it could end in another batch
_ROLES = 5
_ROLES_ON = 6  # of this candidate and the later ones
_SIZE_ON = 7  # likewise
_TAKEN = 8
LOAD = 9  # the jobs of the load; the next three rows follow this one
_PICKED_AT, _ROOM_BELOW_BEFORE, _NEEDS_BEFORE = 10, 11, 12

# Roles: a job that lasts the whole duration, one that rules out an earlier start, and the pivot.
_LONGEST, _LATEST, _IS_PIVOT = 1, 2, 4

FOUND, BUSY, FINISHED = range(3)


class LoadEnumeration(NamedTuple):
    """The state of an enumeration of one node's loads, which can pause and resume."""

    at: Ints
    rows: Ints


def make_loads(job_count: int) -> LoadEnumeration:
    """Allocate an enumeration. `order_jobs` prepares it."""
    rows = np.empty((_NEEDS_BEFORE + 1, job_count + 1), np.int64)
    return LoadEnumeration(np.empty(STEPS + 1, np.int64), rows)


@inline_kernel
def order_jobs(problem: Problem, loads: LoadEnumeration, shortest: Ints) -> None:
    """Sort by falling size. Any order of equals is safe, but this one lets the rules cut most."""
    order, places, keys = loads.rows[_ORDER], loads.rows[_ELIGIBLE], loads.rows[_CANDIDATE]
    count = len(shortest)
    for job in range(count):
        order[job] = job
    for level in range(4):  # stable sorts, the last of which counts most
        for place in range(count):
            job, places[place] = order[place], place
            due, weight, size = problem.due[job], problem.weight[job], problem.size[job]
            keys[place] = (due, -weight, -shortest[job], -size)[level]
        sort_by(places, count, keys)
        for place in range(count):
            places[place] = order[places[place]]
        order, places = places, order


@inline_kernel
def begin_loads(
    problem: Problem,
    terms: Terms | None,
    loads: LoadEnumeration,
    kind: Ints,
    node: Ints,
    machine: int,
) -> None:
    """Start on the loads of `machine`, which must be the first to be free."""
    at, rows = loads
    same_kind_free = others_free = start_before = NEVER
    for other in range(len(kind)):
        if kind[other] != kind[machine]:
            others_free = min(others_free, node[TIMES + other])
        elif other != machine:
            same_kind_free = min(same_kind_free, node[TIMES + other])
    count, at[MAY_RETIRE] = 0, others_free != NEVER
    no_idling = covers(NO_IDLING_VALID_FOR, problem.objective)
    is_sum = covers(SUMMED, problem.objective)
    for place in range(len(problem.size)):
        job = rows[_ORDER, place]
        duration = problem.duration[job, machine]
        if duration != CANNOT and waits(node, len(kind), job):
            rows[_ELIGIBLE, count] = job
            count += 1
            rows[_OTHER_END, job] = _end_on_other_kinds(problem, kind, node, machine, job)
            time = max(node[TIMES + machine], problem.release[job])
            end = earliest_start(problem, machine, time, duration) + duration
            if terms is not None:
                alone, other_kinds = (end - duration, end), (others_free, rows[_OTHER_END, job])
                limit, pays = idling_limit(problem, terms, job, machine, alone, other_kinds)
                start_before = min(start_before, limit)
                if pays and not (terms.rates.makespan and end > max(other_kinds[1], node[PEAK])):
                    at[MAY_RETIRE] = 0
            elif no_idling and loses_nothing(problem, job, end, rows[_OTHER_END, job]):
                start_before = min(start_before, end)
                # Under a maximum, a batch with none after it could itself be the last to end.
                if is_sum or end <= max(rows[_OTHER_END, job], node[BOUND]):
                    at[MAY_RETIRE] = 0
    at[LOAD_MACHINE], at[_START_BEFORE], at[_ELIGIBLE_COUNT] = machine, start_before, count
    at[_SAME_KIND_FREE], at[_OTHERS_FREE] = same_kind_free, others_free
    at[_PIVOT] = _pivot(problem, loads, node[TIMES + machine])
    at[_LEADER], at[_NEXT_RELEASE], at[_PLACE], at[LOAD_COUNT] = -1, NEVER, -1, 0
    at[STEPS] += len(problem.size) * (2 + len(kind))


@inline_kernel
def next_load(problem: Problem, loads: LoadEnumeration, free: int) -> int:
    """Go on for a short while: FOUND a load, still BUSY, or FINISHED with the node."""
    at = loads.at
    pause = at[STEPS] + 1000
    while at[STEPS] < pause:
        at[STEPS] += 3
        if at[_PLACE] >= 0:
            if _extend(problem, loads):
                return FOUND
        elif at[LOAD_COUNT] > 0:
            _take_out_last(problem, problem.terms, loads)
        elif at[_NEXT_RELEASE] != NEVER:
            _begin_group(problem, loads, free)
        elif at[_LEADER] + 1 < at[_ELIGIBLE_COUNT]:
            _next_leader(problem, loads)
        else:
            return FINISHED
    return BUSY


@inline_kernel
def _end_on_other_kinds(problem: Problem, kind: Ints, node: Ints, machine: int, job: int) -> int:
    end = NEVER
    for other in range(len(kind)):
        if kind[other] != kind[machine] and problem.duration[job, other] != CANNOT:
            time = max(node[TIMES + other], problem.release[job])
            end = min(end, time + problem.duration[job, other])
    return end


@inline_kernel
def _pivot(problem: Problem, loads: LoadEnumeration, free: int) -> int:
    """The first of the longest jobs, if batches can trade places at no cost, or else -1.

    They can under makespan or a count of batches, once all jobs are released: on one machine
    without a calendar, or on machines of one kind if all durations are equal.
    """
    at, rows = loads
    valid = covers(PIVOT_VALID_FOR, problem.objective) and not problem.break_ties
    if not valid or at[_OTHERS_FREE] != NEVER:
        return -1
    pivot, longest, shortest = -1, 0, NEVER
    for place in range(at[_ELIGIBLE_COUNT]):
        job = rows[_ELIGIBLE, place]
        if problem.release[job] > free:
            return -1
        duration = problem.duration[job, at[LOAD_MACHINE]]
        shortest = min(shortest, duration)
        if duration > longest:
            pivot, longest = job, duration
    in_any_order = at[_SAME_KIND_FREE] == NEVER and not has_calendar(problem)
    return pivot if shortest == longest or in_any_order else -1


@inline_kernel
def _next_leader(problem: Problem, loads: LoadEnumeration) -> None:
    """Move on one job. It leads groups if it is the first with its family and duration."""
    at, rows = loads
    at[_LEADER] += 1
    leader, machine = rows[_ELIGIBLE, at[_LEADER]], at[LOAD_MACHINE]
    release = NEVER
    for place in range(at[_ELIGIBLE_COUNT]):
        at[STEPS] += 1
        job = rows[_ELIGIBLE, place]
        if (
            problem.duration[job, machine] == problem.duration[leader, machine]
            and problem.family[job] == problem.family[leader]
        ):
            if place < at[_LEADER]:
                return
            release = min(release, problem.release[job])
    at[_NEXT_RELEASE], at[LOAD_START] = release, -1


@inline_kernel
def _begin_group(problem: Problem, loads: LoadEnumeration, free: int) -> None:
    """List the candidates for the leader's next start."""
    at, rows = loads
    leader, machine = rows[_ELIGIBLE, at[_LEADER]], at[LOAD_MACHINE]
    duration, earlier_start = problem.duration[leader, machine], at[LOAD_START]
    start = earliest_start(problem, machine, max(free, at[_NEXT_RELEASE]), duration)
    at[_NEXT_RELEASE] = NEVER
    if start >= at[_START_BEFORE]:
        return
    count = 0
    for place in range(at[_ELIGIBLE_COUNT]):
        job = rows[_ELIGIBLE, place]
        own, release = problem.duration[job, machine], problem.release[job]
        if own > duration or problem.family[job] != problem.family[leader]:
            continue
        if release > start:
            at[_NEXT_RELEASE] = min(at[_NEXT_RELEASE], release)
            continue
        rows[_CANDIDATE, count], rows[_TAKEN, count] = job, 0
        rows[_ELSEWHERE, count] = min(rows[_OTHER_END, job], max(at[_SAME_KIND_FREE], start) + own)
        rows[_ROLES, count] = (
            _LONGEST * (own == duration)
            + _LATEST * (release > earlier_start)
            + _IS_PIVOT * (job == at[_PIVOT])
        )
        count += 1
    rows[_ROLES_ON, count] = rows[_SIZE_ON, count] = 0
    for place in range(count - 1, -1, -1):
        rows[_ROLES_ON, place] = rows[_ROLES_ON, place + 1] | rows[_ROLES, place]
        rows[_SIZE_ON, place] = rows[_SIZE_ON, place + 1] + problem.size[rows[_CANDIDATE, place]]
    at[LOAD_START], at[LOAD_END], at[_CANDIDATE_COUNT] = start, start + duration, count
    at[_PLACE], at[_ROOM], at[_ROOM_BELOW] = 0, problem.capacity[machine], NEVER
    at[_NEEDS] = _LONGEST + _LATEST + _IS_PIVOT * (at[_PIVOT] >= 0)
    at[STEPS] += 2 * at[_ELIGIBLE_COUNT]


@inline_kernel
def _extend(problem: Problem, loads: LoadEnumeration) -> bool:
    """Take the next candidate that fits. True if there is none, and the load obeys the rules."""
    at, rows = loads
    place, count = at[_PLACE], at[_CANDIDATE_COUNT]
    while place < count and problem.size[rows[_CANDIDATE, place]] > at[_ROOM]:
        place += 1
    at[STEPS] += place - at[_PLACE]
    at[_PLACE] = -1
    if at[_NEEDS] & ~rows[_ROLES_ON, place]:
        return False
    if max(0, at[_ROOM] - rows[_SIZE_ON, place]) >= at[_ROOM_BELOW]:
        return False
    if place == count:
        return True
    job, slot = rows[_CANDIDATE, place], at[LOAD_COUNT]
    rows[LOAD, slot], rows[_PICKED_AT, slot], rows[_TAKEN, place] = job, place, 1
    rows[_ROOM_BELOW_BEFORE, slot], rows[_NEEDS_BEFORE, slot] = at[_ROOM_BELOW], at[_NEEDS]
    at[LOAD_COUNT], at[_PLACE] = slot + 1, place + 1
    at[_ROOM] -= problem.size[job]
    at[_NEEDS] &= ~rows[_ROLES, place]
    _forbid_trade(problem, problem.terms, loads, place)
    return False


@inline_kernel
def _forbid_trade(
    problem: Problem, terms: Terms | None, loads: LoadEnumeration, place: int
) -> None:
    """Leave too little room to trade this candidate for an earlier one that was left out."""
    at, rows = loads
    job = rows[_CANDIDATE, place]
    for earlier in range(place - 1, -1, -1):
        at[STEPS] += 2
        other = rows[_CANDIDATE, earlier]
        extra = problem.size[other] - problem.size[job]
        if extra >= at[_ROOM_BELOW] or extra > at[_ROOM]:
            return
        if rows[_TAKEN, earlier] or not no_harder(problem, job, other, at[_OTHERS_FREE]):
            continue
        if terms is not None:
            here, elsewhere = (at[LOAD_START], at[LOAD_END]), rows[_ELSEWHERE, earlier]
            trades = may_trade(problem, terms, job, other, here, (at[_OTHERS_FREE], elsewhere))
        else:
            trades = no_more_urgent(problem, job, other, at[LOAD_END], rows[_ELSEWHERE, earlier])
        if trades:
            at[_ROOM_BELOW] = extra


@inline_kernel
def _take_out_last(problem: Problem, terms: Terms | None, loads: LoadEnumeration) -> None:
    """Go on without the job taken last, and leave no room for it if it may as well have come."""
    at, rows = loads
    at[LOAD_COUNT] -= 1
    slot = at[LOAD_COUNT]
    job, place = rows[LOAD, slot], rows[_PICKED_AT, slot]
    rows[_TAKEN, place], at[_PLACE] = 0, place + 1
    at[_ROOM] += problem.size[job]
    at[_ROOM_BELOW], at[_NEEDS] = rows[_ROOM_BELOW_BEFORE, slot], rows[_NEEDS_BEFORE, slot]
    if terms is not None:
        here, elsewhere = (at[LOAD_START], at[LOAD_END]), rows[_ELSEWHERE, place]
        may_come = costs_no_more(problem, terms, job, here, (at[_OTHERS_FREE], elsewhere))
    else:
        may_come = loses_nothing(problem, job, at[LOAD_END], rows[_ELSEWHERE, place])
    if may_come:
        at[_ROOM_BELOW] = min(at[_ROOM_BELOW], problem.size[job])
