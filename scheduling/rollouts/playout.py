"""One choice, played out against one future."""

from scheduling.futures import Futures
from scheduling.kernels.arrays import copy_from, earliest
from scheduling.kernels.compiled import step
from scheduling.problem import MAKESPAN, NEVER, TARDINESS, Problem
from scheduling.rollouts.dispatching import best_load, better_start, time_to_stop
from scheduling.rollouts.state import BEST, NOT_STARTED, Choices, Scratch, enqueue
from scheduling.timing import earliest_start

_TIE_WORTH = 0.02  # of flow time, beside makespan or tardiness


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
