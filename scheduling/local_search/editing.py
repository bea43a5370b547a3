"""Make a move that has been drafted and priced."""

from scheduling.kernels.compiled import step
from scheduling.kernels.records import Record, Table
from scheduling.local_search.schedule import NONE, Schedule, clear, join, retime
from scheduling.problem import Problem


@step
def make_move(
    problem: Problem, schedule: Schedule, drafts: Table, crossing: bool, change: Record
) -> None:
    totals = schedule.totals[0]
    totals.flow += change.flow
    totals.tardiness += change.tardiness
    totals.overload += change.overload
    early, late = drafts[0], drafts[1]
    if late.position <= early.position:
        early, late = late, early
    if crossing:
        _cross(schedule, early, late)
    else:
        for draft in (late, early):  # in this order, the first edit leaves the second in place
            _install(schedule, draft)
    for draft in (early, late):
        high = len(schedule.jobs) if crossing else late.position + 1
        low = min(draft.position, schedule.machines[draft.machine].length)
        retime(problem, schedule, draft.machine, low, high)
        if early.machine == late.machine:
            break


@step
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
        join(schedule, job, index)
        job = schedule.jobs[job].next_drafted


@step
def _cross(schedule: Schedule, one: Record, other: Record) -> None:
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


@step
def _put(schedule: Schedule, batch: int, machine: int, position: int) -> None:
    schedule.sequence[machine, position] = batch
    schedule.batches[batch].machine, schedule.batches[batch].position = machine, position
