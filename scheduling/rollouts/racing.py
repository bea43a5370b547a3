"""Choose among decisions by racing (Maron and Moore 1994), with common random numbers.

Every choice is rolled out against the same futures, and one that is significantly worse than the
leader drops out.
"""

import math

import numpy as np

from scheduling.kernels.arrays import copy_from, earliest
from scheduling.kernels.compiled import kernel, step
from scheduling.model.instance import Instance, Job, Machine
from scheduling.model.problem import NEVER, Floats, Futures, Ints, Problem
from scheduling.model.scaling import scale
from scheduling.objectives import MAKESPAN, TARDINESS
from scheduling.rollouts.base_policy import (
    BEST,
    NOT_STARTED,
    Choices,
    Scratch,
    best_load,
    better_start,
    enqueue,
    new_scratch,
    promising_loads,
    rank_of,
    time_to_stop,
)
from scheduling.timing import earliest_start

_TIE_WORTH = 0.02  # of flow time, beside makespan or tardiness

_FIRST_HEAT = 40  # futures, enough to meet a rare costly one; each heat adds half as many
_SURE = 2.5  # standard errors by which a choice must trail to drop out


@kernel
def race(
    problem: Problem, futures: Futures, choices: Choices, head_start: float, work: int
) -> tuple[int, int]:
    """The choice with the lowest mean cost, or the first of equals, and the jobs played in all.

    The last choice is the default. It counts as cheaper by `head_start`, and it stands unless
    another is surely better, since among many choices one always looks better by luck.
    """
    count, options = len(futures.first) - 1, len(choices.wait)
    scratch = new_scratch(problem, len(problem.size))
    for job in range(len(problem.size)):
        scratch.rank[job] = rank_of(problem, job)
    costs, totals = np.empty((options, count)), np.zeros(options)
    running = np.ones(options, np.int64)
    played, heat_ends, spent, left = 0, _FIRST_HEAT, 0, options
    while played < count and left > 1 and (spent < work or played < 2):
        for choice in range(options):
            if running[choice]:
                costs[choice, played] = play(problem, futures, choices, choice, played, scratch)
                costs[choice, played] -= head_start * (choice == options - 1)
                totals[choice] += costs[choice, played]
                spent += futures.first[0] + futures.first[played + 1] - futures.first[played]
        played += 1
        if played == heat_ends:
            heat_ends += heat_ends // 2
            leader = _leader(totals, running)
            for choice in range(options):
                sure = _SURE if choice < options - 1 else _SURE + 1
                if (
                    running[choice]
                    and choice != leader
                    and _trails(costs, choice, leader, played, sure)
                ):
                    running[choice] = 0
                    left -= 1
    leader = _leader(totals, running)
    # Many futures leave little room for luck, so the test gets milder.
    sure = _SURE * 3 / math.sqrt(max(played, 9))
    if running[-1] and played > 1 and not _trails(costs, options - 1, leader, played, sure):
        return options - 1, spent
    return leader, spent


@step
def _leader(totals: Floats, running: Ints) -> int:
    leader = -1
    for choice in range(len(totals)):
        if running[choice] and (leader < 0 or totals[choice] < totals[leader]):
            leader = choice
    return leader


@step
def _trails(costs: Floats, choice: int, leader: int, played: int, sure: float) -> bool:
    total, squares = 0.0, 0.0
    for future in range(played):
        behind = costs[choice, future] - costs[leader, future]
        total += behind
        squares += behind * behind
    variance = max(squares - total * total / played, 0.0) / (played - 1)
    return total >= sure * math.sqrt(variance * played)


@step
def play(
    problem: Problem, futures: Futures, choices: Choices, choice: int, future: int, scratch: Scratch
) -> float:
    """The cost of making the choice now, and following the quick rule from then on."""
    free, queue = scratch.free, scratch.queue
    coming, last = futures.first[future], futures.first[future + 1]
    cost, latest, queued = _begin(problem, futures, choices, choice, future, scratch)
    while queued or coming < last:
        machine = earliest(free)
        time = free[machine]
        if time == NEVER:
            break  # what is left fits no machine, under any choice
        free[machine] = earliest_start(problem, machine, time, 1)
        if free[machine] > time:
            continue
        while coming < last and problem.release[coming] <= time:
            queued = enqueue(scratch, queued, coming)
            coming += 1
        longest, reopens = time_to_stop(problem, machine, time)
        count = best_load(problem, scratch, queued, machine, time, longest)
        if count == 0:
            free[machine] = min(problem.release[coming] if coming < last else NEVER, reopens)
            continue
        sizes = (count, queued)
        start = better_start(problem, scratch, futures.announced, (coming, last), sizes, machine)
        if start > time and 2 * (start - time) < longest:
            free[machine] = start
            continue
        for member in range(count):
            length = problem.duration[queue[scratch.load[BEST, member]], machine]
            free[machine] = max(free[machine], time + length)
        latest = max(latest, free[machine])
        for member in range(count):
            cost += _cost(problem, queue[scratch.load[BEST, member]], free[machine])
            queue[scratch.load[BEST, member]] = NOT_STARTED
        queued = _close_ranks(scratch, queued)
    if problem.objective == MAKESPAN:
        return latest + cost / (futures.first[0] + last - futures.first[future])
    return cost


@step
def _begin(
    problem: Problem, futures: Futures, choices: Choices, choice: int, future: int, scratch: Scratch
) -> tuple[float, int, int]:
    """Start the choice's loads and hold the idle machines. Gives the cost, end and jobs left."""
    free, where = scratch.free, choices.machine[choice]
    copy_from(problem.ready, free)
    for job in range(len(where)):
        if where[job] != NOT_STARTED:
            free[where[job]] = max(free[where[job]], problem.duration[job, where[job]])
    cost, latest, queued = 0.0, 0, 0
    for job in range(len(where)):
        if where[job] == NOT_STARTED:
            queued = enqueue(scratch, queued, job)
        else:
            cost += _cost(problem, job, free[where[job]])
            latest = max(latest, free[where[job]])
    held, first = choices.wait[choice], futures.first[future]
    if choices.arrivals[choice] <= futures.first[future + 1] - first:
        held = min(held, problem.release[first + choices.arrivals[choice] - 1])
    surprise = NEVER
    for job in range(first, futures.first[future + 1]):
        if futures.announced[job] > 0:
            surprise = min(surprise, problem.release[job])
    for machine in range(len(free)):
        planned = min(choices.planned[choice, machine], surprise)
        free[machine] = max(free[machine] or held, planned)
    return cost, latest, queued


@step
def _close_ranks(scratch: Scratch, queued: int) -> int:
    left = 0
    for place in range(queued):
        scratch.queue[left] = scratch.queue[place]
        left += scratch.queue[place] != NOT_STARTED
    return left


@step
def _cost(problem: Problem, job: int, end: int) -> float:
    flow = float(end - problem.release[job])
    if problem.objective == MAKESPAN:
        return _TIE_WORTH * flow
    if problem.objective == TARDINESS:
        return problem.weight[job] * (max(end - problem.due[job], 0) + _TIE_WORTH * flow)
    return problem.weight[job] * flow


def warm_up() -> None:
    jobs, machines = [Job(id="a", duration=1)], [Machine(id="m", capacity=1)]
    problem, one = scale(Instance(machines=machines, jobs=jobs)).problem, np.ones(1, np.int64)
    promising_loads(problem, 0, one)
    futures = Futures(np.ones(2, np.int64), one)
    race(problem, futures, Choices.of([((), 0, 1)], 1, one.reshape(1, 1)), 0.0, 1)
