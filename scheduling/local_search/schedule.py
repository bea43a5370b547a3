"""The schedule that the search changes: each machine's batches in sequence, as early as can be.

The tables are arrays of records, because the search makes several calls for each move.
"""

from typing import Any, NamedTuple

import numpy as np

from scheduling.kernels.arrays import Record, Table, record_type
from scheduling.kernels.compiled import inline_kernel
from scheduling.model.problem import NEVER, Ints, Problem
from scheduling.objectives import (
    FLOW_TIME,
    MAKESPAN,
    TARDINESS,
    WITH_DUE_TIMES,
    Terms,
    batch_cost,
    charged_job,
    covers,
    job_cost,
)
from scheduling.timing import earliest_start, run_alike

NONE = -1
ZERO: Any = np.int64(0)  # a literal argument would have its callee compiled a second time
MACHINE, POSITION, START = range(3)  # the columns of a placement, which has a row for each job


_JOB = record_type(
    release=int,
    space=int,  # its size; numpy keeps that name for itself
    due=int,  # NEVER unless the objective uses due times
    weight=int,
    family=int,
    batch=int,
    next=int,  # in its batch, or NONE
    next_drafted=int,  # in its draft, or NONE
    leaving=bool,  # chosen by the move that is being drafted
)
_BATCH = record_type(
    machine=int,
    position=int,  # in its machine's sequence
    first=int,  # job, or NONE; an unused batch holds the next unused one here
    count=int,
    load=int,
    area=float,  # the sum of its jobs' sizes times their durations
    duration=int,
    release=int,
    weight=int,
    earliest_due=int,
    latest_due=int,
    end=int,
    weight_so_far=int,  # of this batch and those before it on its machine
    replaces=int,  # of a draft: the batch at its position, or NONE if it goes in before that one
)
_MACHINE = record_type(
    capacity=int,
    ready=int,
    kind=int,  # the first machine with the same capacity and durations
    length=int,  # of its sequence
)
_TOTALS = record_type(
    flow=int,
    cost=int,  # the tardiness, or under `Terms` the costs of all jobs and batches
    peak=int,  # under `Terms`, as `value_of` last found it
    overload=int,  # load beyond capacity, which the search allows at a price
    unused=int,  # the first unused batch
    settled=int,  # from this time on, no release, period or due time bends a cost
    settled_rate=int,  # the rise in `cost` from then on, for a unit of weight and of time
    has_calendar=bool,
)


class Schedule(NamedTuple):
    """The schedule that the search is changing, with running totals of its costs."""

    jobs: Table
    batches: Table
    machines: Table
    totals: Table  # one record
    sequence: Ints  # [machine, position] is a batch
    duration: Ints  # the problem's


def empty_schedule(problem: Problem) -> Schedule:
    """Allocate a schedule. `copy_problem` and `rebuild` fill it."""
    jobs, machines = problem.duration.shape
    return Schedule(
        np.zeros(jobs, _JOB),
        np.zeros(jobs + 2, _BATCH),
        np.zeros(machines, _MACHINE),
        np.zeros(1, _TOTALS),
        np.empty((machines, jobs + 2), np.int64),
        problem.duration,
    )


def new_drafts() -> Table:
    """Allocate two drafts, which are the batches that a move proposes."""
    return np.zeros(2, _BATCH)


@inline_kernel
def copy_problem(problem: Problem, terms: Terms | None, schedule: Schedule) -> None:
    """Put what the search reads most beside what it changes."""
    totals, last_due = schedule.totals[0], 0
    for index in range(len(schedule.jobs)):
        job = schedule.jobs[index]
        job.release, job.space = problem.release[index], problem.size[index]
        job.weight, job.family = problem.weight[index], problem.family[index]
        job.due = NEVER
        totals.settled = max(totals.settled, job.release)
        if covers(WITH_DUE_TIMES, problem.objective):
            job.due = problem.due[index]
            last_due = max(last_due, job.due)
    totals.settled_rate = problem.objective == TARDINESS
    if terms is not None:
        rates = terms.rates
        totals.settled_rate = rates.flow_time + rates.tardiness
        last_due = last_due + 1 if rates.tardiness or rates.late_jobs else 0
        last_due = NEVER if rates.overdue or rates.max_lateness else last_due
    totals.settled = max(totals.settled, last_due)
    for spans in (problem.stops.spans, problem.closed.spans):
        for period in range(len(spans)):
            totals.settled = max(totals.settled, spans[period, 1])
            totals.has_calendar = True
    for index in range(len(schedule.machines)):
        machine = schedule.machines[index]
        machine.capacity, machine.ready = problem.capacity[index], problem.ready[index]
        while not run_alike(problem, index, machine.kind):
            machine.kind += 1


@inline_kernel
def clear(batch: Record) -> None:
    """Empty a batch or a draft."""
    batch.first = NONE
    batch.count = batch.load = batch.duration = batch.release = batch.weight = 0
    batch.area = 0.0
    batch.earliest_due, batch.latest_due = NEVER, -NEVER


@inline_kernel
def include(batch: Record, job: Record, duration: int) -> None:
    """Count a job in the batch's sums and extremes."""
    batch.count += 1
    batch.load += job.space
    batch.area += float(job.space) * duration
    batch.duration = max(batch.duration, duration)
    batch.release = max(batch.release, job.release)
    batch.weight += job.weight
    batch.earliest_due = min(batch.earliest_due, job.due)
    batch.latest_due = max(batch.latest_due, job.due)


@inline_kernel
def free_at(schedule: Schedule, machine: int, position: int) -> int:
    """When the machine has run the batches before `position`."""
    if position == 0:
        return schedule.machines[machine].ready
    return schedule.batches[schedule.sequence[machine, position - 1]].end


@inline_kernel
def _retime(problem: Problem, schedule: Schedule, machine: int, low: int, high: int) -> None:
    """Update the batches from `low` to `high`, and later ones until nothing changes."""
    time, weight = free_at(schedule, machine, low), 0
    if low > 0:
        weight = schedule.batches[schedule.sequence[machine, low - 1]].weight_so_far
    for position in range(low, schedule.machines[machine].length):
        batch = schedule.batches[schedule.sequence[machine, position]]
        time = max(time, batch.release)
        if schedule.totals[0].has_calendar:
            time = earliest_start(problem, machine, time, batch.duration)
        time += batch.duration
        weight += batch.weight
        if position > high and time == batch.end and weight == batch.weight_so_far:
            return
        batch.end, batch.weight_so_far = time, weight


@inline_kernel
def value_of(objective: int, terms: Terms | None, schedule: Schedule) -> int:
    """The schedule's value, from its running totals."""
    if terms is not None:
        totals, rate = schedule.totals[0], terms.rates.makespan + terms.rates.max_lateness
        totals.peak = _peak(schedule, terms.rates.max_lateness > 0) if rate else 0
        return totals.cost + rate * totals.peak
    if objective == FLOW_TIME:
        return schedule.totals[0].flow
    if objective == TARDINESS:
        return schedule.totals[0].cost
    if objective != MAKESPAN:
        raise NotImplementedError("the local search keeps no total for this objective")
    last = 0
    for machine in range(len(schedule.machines)):
        length = schedule.machines[machine].length
        if length > 0:
            last = max(last, schedule.batches[schedule.sequence[machine, length - 1]].end)
    return last


@inline_kernel
def _peak(schedule: Schedule, by_due_time: bool) -> int:
    """The largest `job_peak`."""
    peak = 0
    for machine in range(len(schedule.machines)):
        length = schedule.machines[machine].length
        for position in range(0 if by_due_time else max(length - 1, 0), length):
            batch = schedule.batches[schedule.sequence[machine, position]]
            peak = max(peak, batch.end - (batch.earliest_due if by_due_time else 0))
    return peak


@inline_kernel
def price_of(problem: Problem, jobs: Table, batch: Record, is_draft: bool) -> int:
    """The `batch_cost` of a batch or a draft, which is 0 if it is empty."""
    index = charged = batch.first
    while index != NONE:
        charged = charged_job(problem, batch.machine, charged, index)
        index = jobs[index].next_drafted if is_draft else jobs[index].next
    return 0 if charged == NONE else batch_cost(problem, batch.machine, charged)


@inline_kernel
def rebuild(problem: Problem, terms: Terms | None, schedule: Schedule, placement: Ints) -> None:
    """Build the schedule from each job's machine and position, which leave no gap or overload."""
    totals = schedule.totals[0]
    totals.flow = totals.cost = totals.overload = totals.unused = 0
    for machine in range(len(schedule.machines)):
        schedule.machines[machine].length = 0
    for index in range(len(schedule.batches)):
        schedule.batches[index].first = index + 1
    for index in range(len(schedule.jobs)):
        machine, position = placement[index, MACHINE], placement[index, POSITION]
        while schedule.machines[machine].length <= position:
            _append_batch(schedule, machine)
        _join(schedule, index, schedule.sequence[machine, position])
    for machine in range(len(schedule.machines)):
        _retime(problem, schedule, machine, ZERO, len(schedule.jobs))
    for index in range(len(schedule.jobs)):
        job = schedule.jobs[index]
        batch = schedule.batches[job.batch]
        totals.flow += job.weight * (batch.end - job.release)
        if terms is None:
            totals.cost += job.weight * max(0, batch.end - job.due)
        else:
            totals.cost += job_cost(problem, index, batch.end - batch.duration, batch.end)
            if index == batch.first:
                totals.cost += price_of(problem, schedule.jobs, batch, False)


@inline_kernel
def _append_batch(schedule: Schedule, machine: int) -> None:
    index = schedule.totals[0].unused
    batch = schedule.batches[index]
    schedule.totals[0].unused = batch.first
    clear(batch)
    batch.machine, batch.position = machine, schedule.machines[machine].length
    schedule.sequence[machine, batch.position] = index
    schedule.machines[machine].length += 1


@inline_kernel
def _join(schedule: Schedule, index: int, batch_index: int) -> None:
    """Put a job in a batch."""
    job, batch = schedule.jobs[index], schedule.batches[batch_index]
    job.batch, job.next, batch.first = batch_index, batch.first, index
    include(batch, job, schedule.duration[index, batch.machine])


@inline_kernel
def note_placement(schedule: Schedule, placement: Ints) -> None:
    """Write each job's machine, position and start into `placement`."""
    for index in range(len(schedule.jobs)):
        batch = schedule.batches[schedule.jobs[index].batch]
        placement[index, MACHINE], placement[index, POSITION] = batch.machine, batch.position
        placement[index, START] = batch.end - batch.duration


@inline_kernel
def make_move(
    problem: Problem, schedule: Schedule, drafts: Table, tail_swap: bool, change: Record
) -> None:
    """Make a move that has been drafted and priced."""
    totals = schedule.totals[0]
    totals.flow += change.flow
    totals.cost += change.cost
    totals.overload += change.overload
    early, late = drafts[0], drafts[1]
    if late.position <= early.position:
        early, late = late, early
    if tail_swap:
        _swap_tails(schedule, early, late)
    else:
        for draft in (late, early):  # in this order, the first edit leaves the second in place
            _install(schedule, draft)
    for draft in (early, late):
        high = len(schedule.jobs) if tail_swap else late.position + 1
        low = min(draft.position, schedule.machines[draft.machine].length)
        _retime(problem, schedule, draft.machine, low, high)
        if early.machine == late.machine:
            break


@inline_kernel
def _install(schedule: Schedule, draft: Record) -> None:
    totals, machine, index = schedule.totals[0], draft.machine, draft.replaces
    length = schedule.machines[machine].length
    if draft.count == 0:
        if index != NONE:
            schedule.batches[index].first, totals.unused = totals.unused, index
            for position in range(draft.position, length - 1):
                _put(schedule, schedule.sequence[machine, position + 1], machine, position)
            schedule.machines[machine].length -= 1
        return
    if index == NONE:
        index = totals.unused
        totals.unused = schedule.batches[index].first
        for position in range(length, draft.position, -1):
            _put(schedule, schedule.sequence[machine, position - 1], machine, position)
        _put(schedule, index, machine, draft.position)
        schedule.machines[machine].length += 1
    clear(schedule.batches[index])
    job = draft.first
    while job != NONE:
        _join(schedule, job, index)
        job = schedule.jobs[job].next_drafted


@inline_kernel
def _swap_tails(schedule: Schedule, one: Record, other: Record) -> None:
    first, second = schedule.machines[one.machine], schedule.machines[other.machine]
    given, taken = first.length - one.position, second.length - other.position
    for offset in range(max(given, taken)):
        if offset < given:
            batch = schedule.sequence[one.machine, one.position + offset]
        if offset < taken:
            arriving = schedule.sequence[other.machine, other.position + offset]
            _put(schedule, arriving, one.machine, one.position + offset)
        if offset < given:
            _put(schedule, batch, other.machine, other.position + offset)
    first.length += taken - given
    second.length += given - taken


@inline_kernel
def _put(schedule: Schedule, batch: int, machine: int, position: int) -> None:
    schedule.sequence[machine, position] = batch
    schedule.batches[batch].machine, schedule.batches[batch].position = machine, position
