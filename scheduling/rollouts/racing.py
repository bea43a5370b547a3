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
from scheduling.objectives import (
    FLOW_TIME,
    MAKESPAN,
    TARDINESS,
    Terms,
    added_by_batch,
    batch_cost,
    covers,
    job_cost,
    peak_rate,
)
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
    is_worth_holding,
    new_rollout_state,
    promising_loads,
    rank_of,
    time_to_stop,
)
from scheduling.timing import earliest_start

_TIE_WORTH = 0.02  # of flow time, beside an objective that does not count it
_JOBS_IN_A_PEAK = 20  # about; they share the worth of a maximum when ties are broken

_FIRST_ROUND = 40  # futures, enough to meet a rare costly one; each round adds half as many
_MARGIN = 2.5  # standard errors by which a choice must trail to drop out


@kernel
def race(
    problem: Problem, futures: Futures, choices: Choices, head_start: float, work: int
) -> tuple[int, int]:
    """The choice with the lowest mean cost, or the first of equals, and the jobs played in all.

    The last choice is the default. It counts as cheaper by `head_start`, and it stands unless
    another is surely better, since among many choices one always looks better by luck.
    """
    if not covers(VALID_FOR, problem.objective):
        raise NotImplementedError("rollouts are not declared valid for this objective")
    count, options = len(futures.first) - 1, len(choices.wait)
    state = new_rollout_state(problem, len(problem.size))
    for job in range(len(problem.size)):
        state.rank[job] = rank_of(problem, problem.terms, job)
    gap = _usual_gap(problem.terms, problem, futures)
    costs, totals = np.empty((options, count)), np.zeros(options)
    running = np.ones(options, np.int64)
    played, round_ends, spent, left = 0, _FIRST_ROUND, 0, options
    while played < count and left > 1 and (spent < work or played < 2):
        for choice in range(options):
            if running[choice]:
                trial = (choice, played, gap)
                costs[choice, played] = _roll_out(
                    problem, problem.terms, futures, choices, trial, state
                )
                costs[choice, played] -= head_start * (choice == options - 1)
                totals[choice] += costs[choice, played]
                spent += futures.first[0] + futures.first[played + 1] - futures.first[played]
        played += 1
        if played == round_ends:
            round_ends += round_ends // 2
            leader = _leader(totals, running)
            for choice in range(options):
                margin = _MARGIN if choice < options - 1 else _MARGIN + 1
                if (
                    running[choice]
                    and choice != leader
                    and _trails(costs, choice, leader, played, margin)
                ):
                    running[choice] = 0
                    left -= 1
    leader = _leader(totals, running)
    # Many futures leave little room for luck, so the test gets milder.
    margin = _MARGIN * 3 / math.sqrt(max(played, 9))
    if running[-1] and played > 1 and not _trails(costs, options - 1, leader, played, margin):
        return options - 1, spent
    return leader, spent


@inline_kernel
def _usual_gap(terms: Terms | None, problem: Problem, futures: Futures) -> int:
    """About the mean time between two arrivals of one family, or 0 if batches have no price."""
    if terms is None:
        return 0
    horizon = families = 0
    for job in range(futures.first[0], futures.first[-1]):
        horizon, families = max(horizon, problem.release[job]), max(families, problem.family[job])
    coming = max(futures.first[-1] - futures.first[0], 1)
    gap = horizon * (families + 1) * (len(futures.first) - 1) // coming
    return max(gap, 1) if terms.rates.batches else 0


@inline_kernel
def _leader(totals: Floats, running: Ints) -> int:
    leader = -1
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
    choices: Choices,
    trial: tuple[int, int, int],
    state: RolloutState,
) -> float:
    """The cost of making a choice now, and following the base policy from then on.

    `trial` is the choice, the future and `_usual_gap`.
    """
    (choice, future, gap), free, queue = trial, state.free, state.queue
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
            continue
        while coming < last and problem.release[coming] <= time:
            queued = enqueue(state, queued, coming)
            coming += 1
        longest, reopens = time_to_stop(problem, machine, time)
        count = best_load(problem, state, queued, machine, time, longest)
        if count == 0:
            free[machine] = min(problem.release[coming] if coming < last else NEVER, reopens)
            continue
        sizes = (count, queued)
        start = better_start(problem, state, futures.announced, (coming, last), sizes, machine)
        if terms is not None:
            may_hold = gap > 0 and start == time and coming < last
            if may_hold and is_worth_holding(problem, state, sizes, machine, gap):
                start = min(problem.release[coming], time + gap)
        if start > time and 2 * (start - time) < longest:
            free[machine] = start
            continue
        for member in range(count):
            length = problem.duration[queue[state.load[BEST, member]], machine]
            free[machine] = max(free[machine], time + length)
        latest = max(latest, free[machine])
        for member in range(count):
            job = members[member] = queue[state.load[BEST, member]]
            cost += _cost(problem, terms, job, machine, time, free[machine])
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
            cost += _cost(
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
        free[machine] = max(free[machine] or held, planned)
    return cost, latest, queued


@inline_kernel
def _drop_started(state: RolloutState, queued: int) -> int:
    left = 0
    for place in range(queued):
        state.queue[left] = state.queue[place]
        left += state.queue[place] != NOT_STARTED
    return left


@inline_kernel
def _cost(
    problem: Problem, terms: Terms | None, job: int, machine: int, start: int, end: int
) -> float:
    """The job's cost, plus a little flow time to break ties if the objective has none."""
    flow = float(end - problem.release[job])
    if terms is not None:
        rates, weight, slope = terms.rates, problem.weight[job], 0.0
        if not rates.flow_time:
            slope = rates.tardiness * weight + rates.late_jobs * weight / (end - start)
            slope += peak_rate(problem) / _JOBS_IN_A_PEAK
            # Breaking ties must not outweigh a batch's price, however small that is.
            by_price = batch_cost(problem, machine, job) / (end - start)
            if by_price > 0 and (slope == 0 or by_price < slope):
                slope = by_price
        return float(job_cost(problem, job, start, end)) + _TIE_WORTH * slope * flow
    if problem.objective == MAKESPAN:
        return _TIE_WORTH * flow
    if problem.objective == TARDINESS:
        return problem.weight[job] * (max(end - problem.due[job], 0) + _TIE_WORTH * flow)
    if problem.objective == FLOW_TIME:
        return problem.weight[job] * flow
    raise NotImplementedError("a rollout has no cost for this objective")


def warm_up(*, with_terms: bool = False) -> None:
    """Compile the kernels, or load them from the cache, before any decision is timed."""
    jobs, machines = [Job(id="a", duration=1)], [Machine(id="m", capacity=1)]
    instance = Instance(
        machines=machines, jobs=jobs, objective="batches" if with_terms else "flow_time"
    )
    problem, one = scale(instance).problem, np.ones(1, np.int64)
    promising_loads(problem, 0, one)
    futures = Futures(np.ones(2, np.int64), one)
    race(problem, futures, Choices.of([((), 0, 1)], 1, one.reshape(1, 1)), 0.0, 1)
