"""The base policy of a rollout: which load to start, and whether to wait for an announced job.

It builds a load around each of a few anchor jobs. The same loads are the candidates for a decision.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scheduling.kernels.compiled import allocating_kernel, inline_kernel, kernel
from scheduling.model.problem import CANNOT, NEVER, Floats, Ints, Problem
from scheduling.objectives import (
    MAKESPAN,
    TARDINESS,
    Terms,
    plain_guide,
    require,
    valid_for,
)

NOT_STARTED = -1
# The rows of `RolloutState.load`: the best load so far, and the one being tried.
BEST, TRIAL = range(2)

# `rank_of` and `_worth` start from the rule for flow time, and say how makespan and tardiness
# differ. Any other objective follows its `plain_guide`.
VALID_FOR = valid_for(
    *("makespan", "flow_time", "tardiness", "late_jobs", "max_lateness", "batches"),
    *("weighted_sum", "sum_with_maximum"),
)

_MOST_ANCHORS = 10
_FILL_WORTH = 1.5  # of a full machine, in jobs: room that is wasted now is missed later
_SLACK_SCALE = 2.0  # cycles of slack over which a job's urgency falls by a factor of e
_ORDERS = 3  # the objective's own, the largest first, and the oldest first
_OLDEST_FIRST = 2


class Choices(NamedTuple):
    """The decisions to compare: for each, the loads that start now and how long machines wait."""

    machine: Ints  # [choice, waiting job]: where it starts at 0, or NOT_STARTED
    wait: Ints  # [choice]: until when the other idle machines are held
    arrivals: Ints  # [choice]: this many end the wait early
    planned: Ints  # [choice, machine]: its next start, unless an unannounced job comes first
    rule: Floats  # [choice, parameter]: the base policy's control limit from then on
    action: Ints  # [choice]: the same for those that start the same loads now

    @staticmethod
    def of(
        choices: Sequence[tuple[Sequence[tuple[int, Sequence[int]]], int, int]],
        waiting: int,
        planned: Ints,
        rule: Floats,
    ) -> "Choices":
        """Build the arrays from ((machine, jobs) pairs, wait, arrivals) for each choice."""
        machine = np.full((len(choices), waiting), NOT_STARTED, np.int64)
        for row, (loads, _, _) in zip(machine, choices, strict=True):
            for position, jobs in loads:
                row[list(jobs)] = position
        wait, arrivals = np.array([choice[1:] for choice in choices], np.int64).T.copy()
        loads_now = [sorted((at, sorted(jobs)) for at, jobs in each[0]) for each in choices]
        action = np.array([loads_now.index(each) for each in loads_now], np.int64)
        rules = np.broadcast_to(rule, (len(choices), rule.shape[-1])).copy()
        return Choices(machine, wait, arrivals, planned, rules, action)


class RolloutState(NamedTuple):
    """The machines, the queue and the load in hand during one rollout."""

    free: Ints  # [machine], when it next looks for a load
    back: Ints  # [machine], when it could start, if it did not wait for jobs
    queue: Ints  # the released jobs that are left, by `rank`
    load: Ints  # [row, member], a place in the queue
    rank: Floats  # [job], the lower the sooner


@allocating_kernel
def new_rollout_state(problem: Problem, jobs: int) -> RolloutState:
    """Allocate a rollout's state."""
    return RolloutState(
        np.empty(len(problem.ready), np.int64),
        np.empty(len(problem.ready), np.int64),
        np.empty(jobs, np.int64),
        np.empty((2, jobs), np.int64),
        np.empty(jobs, np.float64),
    )


@inline_kernel
def enqueue(state: RolloutState, queued: int, job: int) -> int:
    """Insert a job into the queue by its rank, and return the queue's new length."""
    place = queued
    while place and state.rank[state.queue[place - 1]] > state.rank[job]:
        state.queue[place] = state.queue[place - 1]
        place -= 1
    state.queue[place] = job
    return queued + 1


@inline_kernel
def rank_of(problem: Problem, terms: Terms | None, job: int) -> float:
    """A job's priority, lowest first. Under tardiness, jobs with a due time precede all others."""
    guide = plain_guide(terms, problem.objective)
    if terms is not None and terms.rates.overdue and guide != TARDINESS:
        return float(terms.latest_start[job])
    if guide == MAKESPAN:
        return -float(problem.size[job])
    if guide == TARDINESS and problem.due[job] < NEVER:
        return float(problem.due[job]) - 1e15
    return problem.size[job] / (problem.weight[job] + 1e-9)


@inline_kernel
def _worth(problem: Problem, job: int, machine: int, time: int) -> float:
    share = problem.size[job] / problem.capacity[machine]
    guide = plain_guide(problem.terms, problem.objective)
    if guide == MAKESPAN:
        return problem.duration[job, machine] * (share + 0.01)
    worth = problem.weight[job] * (1 + _FILL_WORTH * share)
    if guide == TARDINESS:
        length = problem.duration[job, machine]
        slack = max(problem.due[job] - time - length, 0)
        worth *= 0.1 + math.exp(-slack / (_SLACK_SCALE * length))
    return worth


@inline_kernel
def time_to_stop(problem: Problem, machine: int, time: int) -> tuple[int, int]:
    """How long a batch from `time` may last, and when the stop that limits it ends."""
    for row in range(problem.stops.first[machine], problem.stops.first[machine + 1]):
        if problem.stops.spans[row, 1] > time:
            return problem.stops.spans[row, 0] - time, problem.stops.spans[row, 1]
    return NEVER, NEVER


@inline_kernel
def _fill_around(
    problem: Problem, state: RolloutState, queued: int, machine: int, longest: int, anchor: int
) -> int:
    """Put in `load[TRIAL]` the anchor and the best-ranked jobs that fit too, and count them."""
    queue, load = state.queue, state.load[TRIAL]
    family = problem.family[queue[anchor]]
    room, count = problem.capacity[machine] - problem.size[queue[anchor]], 1
    load[0], by_due_time = anchor, plain_guide(problem.terms, problem.objective) == TARDINESS
    for place in range(queued):
        job = queue[place]
        if place == anchor or problem.family[job] != family:
            continue
        if not CANNOT < problem.duration[job, machine] <= longest:
            continue
        if problem.size[job] <= room:
            room -= problem.size[job]
            load[count] = place
            count += 1
        elif count > 1:
            # A larger job that is worth as much fills the last place better.
            last = queue[load[count - 1]]
            more = problem.size[job] - problem.size[last]
            as_urgent = not by_due_time or problem.due[job] <= problem.due[last]
            if 0 < more <= room and problem.weight[job] >= problem.weight[last] and as_urgent:
                room -= more
                load[count - 1] = place
    return count


@inline_kernel
def _is_new_anchor(problem: Problem, queue: Ints, place: int, machine: int, longest: int) -> bool:
    """Whether the job may start, and is not just like the one before it in the queue."""
    job = queue[place]
    if not CANNOT < problem.duration[job, machine] <= longest:
        return False
    before = queue[max(place - 1, 0)]
    return (
        place == 0
        or problem.size[job] != problem.size[before]
        or problem.family[job] != problem.family[before]
        or problem.duration[job, machine] != problem.duration[before, machine]
    )


@inline_kernel
def best_load(
    problem: Problem, state: RolloutState, queued: int, machine: int, time: int, longest: int
) -> int:
    """Put the load with the most worth for its time in `load[BEST]`, and count its jobs."""
    best_count, best_rate, anchors = 0, -1.0, 0
    for anchor in range(queued):
        if anchors < _MOST_ANCHORS and _is_new_anchor(
            problem, state.queue, anchor, machine, longest
        ):
            anchors += 1
            count = _fill_around(problem, state, queued, machine, longest, anchor)
            worth, length = 0.0, 0
            for member in range(count):
                job = state.queue[state.load[TRIAL, member]]
                worth += _worth(problem, job, machine, time)
                length = max(length, problem.duration[job, machine])
            if worth > best_rate * length:
                best_count, best_rate = count, worth / length
                for member in range(count):
                    state.load[BEST, member] = state.load[TRIAL, member]
            if count == queued:
                break
    return best_count


@inline_kernel
def better_start(
    problem: Problem,
    state: RolloutState,
    announced: Ints,
    coming: tuple[int, int],
    sizes: tuple[int, int],
    machine: int,
    unknown: float,
) -> int:
    """The release of an announced job that is worth holding `load[BEST]` for, or else now.

    `coming` is the range of jobs yet to be released, and `sizes` counts the load and the queue.
    A later start also delays so many `unknown` jobs.
    """
    (count, queued), time = sizes, state.free[machine]
    if coming[0] == coming[1] or (announced[coming[0]] > time and count < 4):
        return time
    room, weight, length = problem.capacity[machine], 0.0, 0
    for member in range(count):
        job = state.queue[state.load[BEST, member]]
        room -= problem.size[job]
        weight += problem.weight[job]
        length = max(length, problem.duration[job, machine])
    family = problem.family[state.queue[state.load[BEST, 0]]]
    next_chance = time + length
    for other in range(len(state.free)):
        if other != machine and count == queued:
            next_chance = min(next_chance, state.free[other])
    delayed = weight * (1 + ((queued - count) + unknown) / len(state.free) / count)
    joining = 0.0
    for job in range(coming[0], coming[1]):
        release = problem.release[job]
        if release >= next_chance or 2 * (release - time) > length:
            break
        if announced[job] > time or problem.family[job] != family or problem.size[job] > room:
            continue
        if problem.duration[job, machine] != CANNOT:
            room -= problem.size[job]
            joining += problem.weight[job]
            if joining * (next_chance - release) > delayed * (release - time):
                return release
    return time


@inline_kernel
def next_to_join(
    problem: Problem, announced: Ints, coming: tuple[int, int], load: Ints, machine: int, time: int
) -> int:
    """The release of the first of the next few jobs that is announced and fits, or NEVER."""
    room = problem.capacity[machine]
    for job in load:
        room -= problem.size[job]
    for job in range(coming[0], min(coming[1], coming[0] + _MOST_ANCHORS)):
        fits = problem.size[job] <= room and problem.duration[job, machine] != CANNOT
        if announced[job] <= time and fits and problem.family[job] == problem.family[load[0]]:
            return int(problem.release[job])
    return NEVER


def promising_loads(problem: Problem, machine: int, left: Ints) -> list[tuple[int, ...]]:
    """Distinct loads from the waiting jobs that `left` flags, each built around one of them."""
    require(VALID_FOR, problem.objective, "the base policy")
    rows = _loads(problem, machine, left).tolist()
    loads = dict.fromkeys(tuple(job for job, taken in enumerate(row) if taken) for row in rows)
    return [load for load in loads if load]


@kernel
def _loads(problem: Problem, machine: int, left: Ints) -> Ints:
    state = new_rollout_state(problem, len(left))
    loads = np.zeros((_ORDERS * _MOST_ANCHORS, len(left)), np.int64)
    queue, longest = state.queue, time_to_stop(problem, machine, 0)[0]
    for order in range(_ORDERS):
        queued, anchors = 0, 0
        for job in range(len(left)):
            own = rank_of(problem, problem.terms, job)
            state.rank[job] = (own, -1.0 * problem.size[job], 1.0 * job)[order]
            if left[job]:
                queued = enqueue(state, queued, job)
        for anchor in range(min(queued, 1) if order == _OLDEST_FIRST else queued):
            if anchors < _MOST_ANCHORS and _is_new_anchor(problem, queue, anchor, machine, longest):
                count = _fill_around(problem, state, queued, machine, longest, anchor)
                for member in range(count):
                    loads[order * _MOST_ANCHORS + anchors, queue[state.load[TRIAL, member]]] = 1
                anchors += 1
    return loads
