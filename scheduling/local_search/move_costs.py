"""Incremental evaluation: what a drafted move would change, found without making it.

Flow time and tardiness are priced from a batch's sums, which is quicker than job by job. Any other
objective is priced by `job_cost` and `batch_cost`.
"""

from scheduling.kernels.arrays import Record, Table, record_type
from scheduling.kernels.compiled import inline_kernel
from scheduling.local_search.schedule import NONE, Schedule, free_at, price_of
from scheduling.model.problem import NEVER, Problem
from scheduling.objectives import FLOW_TIME, Terms, job_cost, job_peak
from scheduling.timing import earliest_start

CHANGE = record_type(
    limit=int,  # a greater rise of a summed objective is refused; the caller sets it
    flow=int,
    cost=int,  # see `Schedule.totals`
    goal=int,  # under maximum lateness, the lateness to get down to, or else 0; the caller sets it
    excess=int,  # the lateness beyond that goal, over all jobs
    overload=int,
    busy=int,  # time that machines run
    longer=int,  # the second draft's part of that
    packing=float,  # see `_packing`
    first=int,  # the draft that was timed first
    end_here=int,  # the new last end of that draft's machine, or its ready time if idle
    end_there=int,  # and of the other draft's
)


@inline_kernel
def price_loads(schedule: Schedule, drafts: Table, tail_swap: bool, change: Record) -> None:
    """Fill the part of `change` that does not depend on when batches run."""
    change.overload = change.busy = change.longer = 0
    change.packing = 0.0
    for side in range(0 if tail_swap else 2):
        draft = drafts[side]
        capacity = schedule.machines[draft.machine].capacity
        change.longer = draft.duration
        if draft.replaces != NONE:
            old = schedule.batches[draft.replaces]
            change.overload -= max(0, old.load - capacity)
            change.longer -= old.duration
            change.packing -= _packing(old, capacity)
        if draft.count > 0:
            change.overload += max(0, draft.load - capacity)
            change.packing += _packing(draft, capacity)
        change.busy += change.longer


@inline_kernel
def price_times(
    problem: Problem,
    terms: Terms | None,
    schedule: Schedule,
    drafts: Table,
    tail_swap: bool,
    change: Record,
) -> None:
    """Fill the rest of `change`, or stop once the objective is sure to rise beyond its limit."""
    change.flow = change.cost = change.excess = 0
    if terms is not None and terms.rates.batches and not tail_swap:
        for side in range(2):
            change.cost += price_of(problem, schedule.jobs, drafts[side], True)
            if drafts[side].replaces != NONE:
                old = schedule.batches[drafts[side].replaces]
                change.cost -= price_of(problem, schedule.jobs, old, False)
    shared = drafts[0].machine == drafts[1].machine
    # Only the second turn can stop early, so a machine that is delayed should come second.
    first = 1 if 2 * change.longer < change.busy else 0
    if shared:
        first = 1 if drafts[1].position <= drafts[0].position else 0
    time, change.first = 0, first
    for turn in range(2):
        draft, other = drafts[first ^ turn], drafts[first ^ turn ^ 1]
        if turn == 0 or not shared:
            time = free_at(schedule, draft.machine, draft.position)
        if tail_swap:
            owner, low = other.machine, other.position
        else:
            time = _run_draft(problem, terms, schedule, draft, time, change)
            owner, low = draft.machine, draft.position + (draft.replaces != NONE)
        high = other.position if shared and turn == 0 else schedule.machines[owner].length
        limit = change.limit if turn == 1 and not tail_swap else NEVER
        stretch = (owner, low, high)
        time = _run_batches(problem, schedule, draft.machine, stretch, time, limit, change)
        if turn == 0 or shared:
            change.end_here = time
        change.end_there = time


@inline_kernel
def _run_draft(
    problem: Problem,
    terms: Terms | None,
    schedule: Schedule,
    draft: Record,
    time: int,
    change: Record,
) -> int:
    """Run a draft from `time` in place of the batch that it replaces, and return its end."""
    if draft.count == 0:
        return time
    time = max(time, draft.release)
    if schedule.totals[0].has_calendar:
        time = earliest_start(problem, draft.machine, time, draft.duration)
    time += draft.duration
    index = draft.first
    while index != NONE:
        job = schedule.jobs[index]
        old = schedule.batches[job.batch]
        change.flow += job.weight * (time - old.end)
        if terms is None:
            change.cost += _added_tardiness(job, old.end, time)
        else:
            _reprice(problem, index, old, time - draft.duration, time, change)
        index = job.next_drafted
    return time


@inline_kernel
def _packing(batch: Record, capacity: int) -> float:
    """Convex in the fill, so that it rises as waste gathers in a batch that may then vanish."""
    used = batch.area / capacity
    return used * min(1.0, used / batch.duration)


@inline_kernel
def _run_batches(
    problem: Problem,
    schedule: Schedule,
    machine: int,
    stretch: tuple[int, int, int],
    time: int,
    limit: int,
    change: Record,
) -> int:
    """Run a stretch (owner, from, to) of unchanged batches on `machine`, and return its end."""
    owner, low, high = stretch
    totals = schedule.totals[0]
    for position in range(low, high):
        batch = schedule.batches[schedule.sequence[owner, position]]
        time = max(time, batch.release)
        if totals.has_calendar:
            time = earliest_start(problem, machine, time, batch.duration)
        time += batch.duration
        delay = time - batch.end
        rejoined = delay == 0 and (machine == owner or not totals.has_calendar)
        if rejoined or min(time, batch.end) >= totals.settled:
            # The rest moves as one block, and each of its jobs pays for the delay in full.
            last = schedule.batches[schedule.sequence[owner, high - 1]]
            cost = delay * (last.weight_so_far - batch.weight_so_far)
            change.flow += cost
            change.cost += cost * totals.settled_rate
            _delay(problem, problem.terms, schedule.jobs, batch, time, change)
            return last.end + delay
        _delay(problem, problem.terms, schedule.jobs, batch, time, change)
        if delay > 0 and summed_rise(problem, change) > limit:
            break  # no later batch can end sooner than it did
    return time


@inline_kernel
def summed_rise(problem: Problem, change: Record) -> int:
    """The change in the objective, which must be a sum of costs."""
    return change.flow if problem.objective == FLOW_TIME else change.cost


@inline_kernel
def _delay(
    problem: Problem, terms: Terms | None, jobs: Table, batch: Record, end: int, change: Record
) -> None:
    change.flow += batch.weight * (end - batch.end)
    if terms is not None:
        if max(end, batch.end) - change.goal <= batch.earliest_due and not terms.rates.overdue:
            change.cost += terms.rates.flow_time * batch.weight * (end - batch.end)
            return
        job = batch.first
        while job != NONE:
            _reprice(problem, job, batch, end - batch.duration, end, change)
            job = jobs[job].next
        return
    if max(end, batch.end) <= batch.earliest_due:
        return
    if min(end, batch.end) >= batch.latest_due:
        change.cost += batch.weight * (end - batch.end)
        return
    index = batch.first
    while index != NONE:
        change.cost += _added_tardiness(jobs[index], batch.end, end)
        index = jobs[index].next


@inline_kernel
def _reprice(problem: Problem, job: int, old: Record, start: int, end: int, change: Record) -> None:
    """Count a job that runs from `start` to `end`, having left the times of its `old` batch."""
    change.cost += job_cost(problem, job, start, end)
    change.cost -= job_cost(problem, job, old.end - old.duration, old.end)
    change.excess += max(job_peak(problem, job, end), change.goal)
    change.excess -= max(job_peak(problem, job, old.end), change.goal)


@inline_kernel
def _added_tardiness(job: Record, was: int, end: int) -> int:
    return job.weight * (max(end, job.due) - max(was, job.due))
