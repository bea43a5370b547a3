"""Incremental evaluation: what a drafted move would change, found without making it."""

from scheduling.kernels.arrays import Record, Table, record_type
from scheduling.kernels.compiled import inline_kernel
from scheduling.local_search.schedule import NONE, Schedule, free_at
from scheduling.model.problem import NEVER, Problem
from scheduling.objectives import TARDINESS
from scheduling.timing import earliest_start

CHANGE = record_type(
    limit=int,  # a greater rise of a summed objective is refused; the caller sets it
    flow=int,
    tardiness=int,
    overload=int,
    busy=int,  # time that machines run
    longer=int,  # the second draft's part of that
    packing=float,  # see `_packing`
    end_here=int,  # the new last end of the first draft's machine, or its ready time if idle
    end_there=int,  # and of the second draft's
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
    problem: Problem, schedule: Schedule, drafts: Table, tail_swap: bool, change: Record
) -> None:
    """Fill the rest of `change`, or stop once the objective is sure to rise beyond its limit."""
    change.flow = change.tardiness = 0
    shared = drafts[0].machine == drafts[1].machine
    # Only the second turn can stop early, so a machine that is delayed should come second.
    first = 1 if 2 * change.longer < change.busy else 0
    if shared:
        first = 1 if drafts[1].position <= drafts[0].position else 0
    time = 0
    for turn in range(2):
        draft, other = drafts[first ^ turn], drafts[first ^ turn ^ 1]
        if turn == 0 or not shared:
            time = free_at(schedule, draft.machine, draft.position)
        if tail_swap:
            owner, low = other.machine, other.position
        else:
            time = _run_draft(problem, schedule, draft, time, change)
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
    problem: Problem, schedule: Schedule, draft: Record, time: int, change: Record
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
        was = schedule.batches[job.batch].end
        change.flow += job.weight * (time - was)
        change.tardiness += _added_tardiness(job, was, time)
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
            change.tardiness += cost if problem.objective == TARDINESS else 0
            _delay(schedule.jobs, batch, time, change)
            return last.end + delay
        _delay(schedule.jobs, batch, time, change)
        if delay > 0 and summed_rise(problem, change) > limit:
            break  # no later batch can end sooner than it did
    return time


@inline_kernel
def summed_rise(problem: Problem, change: Record) -> int:
    """The change in the objective, which must be flow time or tardiness."""
    return change.tardiness if problem.objective == TARDINESS else change.flow


@inline_kernel
def _delay(jobs: Table, batch: Record, end: int, change: Record) -> None:
    change.flow += batch.weight * (end - batch.end)
    if max(end, batch.end) <= batch.earliest_due:
        return
    if min(end, batch.end) >= batch.latest_due:
        change.tardiness += batch.weight * (end - batch.end)
        return
    index = batch.first
    while index != NONE:
        change.tardiness += _added_tardiness(jobs[index], batch.end, end)
        index = jobs[index].next


@inline_kernel
def _added_tardiness(job: Record, was: int, end: int) -> int:
    return job.weight * (max(end, job.due) - max(was, job.due))
