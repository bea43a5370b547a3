"""Choose among decisions by racing (Maron and Moore 1994), with common random numbers.

Every choice is rolled out against the same futures, and one that is significantly worse than the
leader drops out.
"""

import math

import numpy as np

from scheduling.kernels.arrays import copy_from, earliest
from scheduling.kernels.compiled import inline_kernel, kernel
from scheduling.model.instance import Instance, Job, Machine
from scheduling.model.problem import NEVER, Floats, Futures, Ints, Problem
from scheduling.model.scaling import scale
from scheduling.objectives import MAKESPAN, Terms, added_by_batch, covers
from scheduling.rollouts.base_policy import (
    BEST,
    NOT_STARTED,
    TRIAL,
    VALID_FOR,
    Choices,
    RolloutState,
    best_load,
    better_start,
    enqueue,
    new_rollout_state,
    next_to_join,
    promising_loads,
    rank_of,
    time_to_stop,
)
from scheduling.rollouts.control_limit import (
    PLAIN_RULE,
    UNKNOWN,
    Demand,
    demand_of,
    held_until,
    rollout_cost,
)
from scheduling.timing import earliest_start

_FIRST_ROUND = 40  # futures, enough to meet a rare costly one; each round adds half as many
_MARGIN = 2.5  # standard errors by which a choice must trail to drop out


@kernel
def race(
    problem: Problem,
    futures: Futures,
    demand: Demand,
    choices: Choices,
    trust: tuple[float, float],
    work: int,
) -> tuple[int, bool, int, Floats]:
    """The cheapest choice, whether that is clear, the jobs played, and each choice's total cost.

    The last choice is the default. It stands unless another is surely better, since among many
    choices one always looks better by luck. `trust` is by how much it counts as cheaper, and the
    fewest standard errors by which it must be beaten. The race is clear, and ends, once all that
    are left start the same loads. With a `work` of 0, every choice plays every future.
    """
    if not covers(VALID_FOR, problem.objective):
        raise NotImplementedError("rollouts are not declared valid for this objective")
    count, options, (head_start, caution) = len(futures.first) - 1, len(choices.wait), trust
    state = new_rollout_state(problem, len(problem.size))
    for job in range(len(problem.size)):
        state.rank[job] = rank_of(problem, problem.terms, job)
    costs, totals = np.empty((options, count)), np.zeros(options)
    running = np.ones(options, np.int64)
    played, round_ends, spent, is_clear = 0, _FIRST_ROUND, 0, False
    while played < count and not is_clear and (spent < work or played < 2 or work == 0):
        for choice in range(options):
            if running[choice]:
                costs[choice, played] = _roll_out(
                    problem, problem.terms, futures, demand, choices, (choice, played), state
                )
                costs[choice, played] -= head_start * (choice == options - 1)
                totals[choice] += costs[choice, played]
                spent += futures.first[0] + futures.first[played + 1] - futures.first[played]
        played += 1
        if work and played >= _FIRST_ROUND and played in (round_ends, count):
            round_ends += round_ends // 2
            leader, is_clear = _leader(totals, running), True
            for choice in range(options):
                if not running[choice] or choice == leader:
                    continue
                differs = choices.action[choice] != choices.action[leader]
                if choice < options - 1:  # one that trails the default will hardly beat it surely
                    margin = _MARGIN - caution * (leader == options - 1)
                elif differs:
                    margin = _MARGIN + 1
                else:
                    continue  # it remains the standard for the others
                if _trails(costs, choice, leader, played, margin):
                    running[choice] = 0
                elif differs:
                    is_clear = False
    leader = _leader(totals, running)
    # Many futures leave little room for luck, so the test gets milder.
    margin = max(_MARGIN * 3 / math.sqrt(max(played, 9)), caution)
    if running[-1] and played > 1 and not _trails(costs, options - 1, leader, played, margin):
        leader = options - 1
    return leader, is_clear, spent, totals


@inline_kernel
def _leader(totals: Floats, running: Ints) -> int:
    """The default if none is cheaper, and otherwise the first of the cheapest."""
    leader = len(totals) - 1 if running[-1] else -1
    for choice in range(len(totals)):
        if running[choice] and (leader < 0 or totals[choice] < totals[leader]):
            leader = choice
    return leader


@inline_kernel
def _trails(costs: Floats, choice: int, leader: int, played: int, margin: float) -> bool:
    total, squares = 0.0, 0.0
    for future in range(played):
        behind = costs[choice, future] - costs[leader, future]
        total += behind
        squares += behind * behind
    variance = max(squares - total * total / played, 0.0) / (played - 1)
    return total >= margin * math.sqrt(variance * played)


@inline_kernel
def _roll_out(
    problem: Problem,
    terms: Terms | None,
    futures: Futures,
    demand: Demand,
    choices: Choices,
    trial: tuple[int, int],
    state: RolloutState,
) -> float:
    """The cost of making a choice now, and following the base policy from then on.

    `trial` is the choice and the future.
    """
    (choice, future), free, queue = trial, state.free, state.queue
    rule = choices.rule[choice]
    coming, last = futures.first[future], futures.first[future + 1]
    cost, latest, queued = _begin(problem, futures, choices, choice, future, state)
    peak, members = 0, state.load[TRIAL]
    if terms is not None:
        for machine in range(len(free)):
            count = end = 0
            for job in range(futures.first[0]):
                if choices.machine[choice, job] == machine:
                    members[count], count = job, count + 1
                    end = max(end, problem.duration[job, machine])
            if count:
                added, peak = added_by_batch(terms, problem, machine, members[:count], end, peak)
                cost += added
    while queued or coming < last:
        machine = earliest(free)
        time = free[machine]
        if time == NEVER:
            break  # what is left fits no machine, under any choice
        free[machine] = earliest_start(problem, machine, time, 1)
        if free[machine] > time:
            state.back[machine] = free[machine]
            continue
        while coming < last and problem.release[coming] <= time:
            queued = enqueue(state, queued, coming)
            coming += 1
        longest, reopens = time_to_stop(problem, machine, time)
        count = best_load(problem, state, queued, machine, time, longest)
        if count == 0:
            free[machine] = min(problem.release[coming] if coming < last else NEVER, reopens)
            continue
        kin = 0
        for member in range(count):
            members[member] = queue[state.load[BEST, member]]
        for place in range(queued):
            kin += problem.family[queue[place]] == problem.family[members[0]]
        load, rest, known = members[:count], (coming, last), futures.announced
        start = better_start(problem, state, known, rest, (count, queued), machine, rule[UNKNOWN])
        if start > time and 2 * (start - time) >= longest:
            start = time
        if start == time and kin == count:
            joins = next_to_join(problem, known, rest, load, machine, time)
            times = (time, problem.release[coming] if coming < last else NEVER, joins)
            start = held_until(
                problem, demand, rule, load, machine, state.back, times, count == queued
            )
        if start > time:
            free[machine] = start
            continue
        for job in load:
            free[machine] = max(free[machine], time + problem.duration[job, machine])
        latest, state.back[machine] = max(latest, free[machine]), free[machine]
        for member in range(count):
            cost += rollout_cost(problem, terms, load[member], machine, time, free[machine])
            queue[state.load[BEST, member]] = NOT_STARTED
        if terms is not None:
            end = free[machine]
            added, peak = added_by_batch(terms, problem, machine, members[:count], end, peak)
            cost += added
        queued = _drop_started(state, queued)
    if problem.objective == MAKESPAN:
        return latest + cost / (futures.first[0] + last - futures.first[future])
    return cost


@inline_kernel
def _begin(
    problem: Problem,
    futures: Futures,
    choices: Choices,
    choice: int,
    future: int,
    state: RolloutState,
) -> tuple[float, int, int]:
    """Start the choice's loads and hold the idle machines. Gives the cost, end and jobs left."""
    free, where = state.free, choices.machine[choice]
    copy_from(problem.ready, free)
    for job in range(len(where)):
        if where[job] != NOT_STARTED:
            free[where[job]] = max(free[where[job]], problem.duration[job, where[job]])
    cost, latest, queued = 0.0, 0, 0
    for job in range(len(where)):
        if where[job] == NOT_STARTED:
            queued = enqueue(state, queued, job)
        else:
            machine = where[job]
            cost += rollout_cost(
                problem, problem.terms, job, machine, problem.ready[machine], free[machine]
            )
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
        state.back[machine] = free[machine]
        free[machine] = max(free[machine] or held, planned)
    return cost, latest, queued


@inline_kernel
def _drop_started(state: RolloutState, queued: int) -> int:
    left = 0
    for place in range(queued):
        state.queue[left] = state.queue[place]
        left += state.queue[place] != NOT_STARTED
    return left


def warm_up(*, with_terms: bool = False) -> None:
    """Compile the kernels, or load them from the cache, before any decision is timed."""
    jobs, machines = [Job(id="a", duration=1)], [Machine(id="m", capacity=1)]
    instance = Instance(
        machines=machines, jobs=jobs, objective="batches" if with_terms else "flow_time"
    )
    problem, one = scale(instance).problem, np.ones(1, np.int64)
    promising_loads(problem, 0, one)
    futures = Futures(np.ones(2, np.int64), one)
    choices = Choices.of([((), 0, 1)], 1, one.reshape(1, 1), PLAIN_RULE)
    race(problem, futures, demand_of(problem, futures, 1), choices, (0.0, 0.0), 1)
