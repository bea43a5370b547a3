"""Lower bounds on the ordered completion times: how soon the k-th job to end can do so."""

from scheduling.bounds.subproblem import (
    BATCHES,
    BY_DURATION,
    BY_SIZE,
    COUNTED,
    ENDS,
    FREE,
    ITEMS,
    KEYS,
    NEXT_END,
    SHORTEST,
    Subproblem,
)
from scheduling.kernels.arrays import earliest
from scheduling.kernels.compiled import inline_kernel
from scheduling.model.problem import NEVER, Ints, Problem
from scheduling.timing import earliest_start


@inline_kernel
def bound_ordered_ends(problem: Problem, rest: Subproblem) -> int:
    """Put in ENDS[i] a time before which i + 1 counted jobs cannot have ended. Returns how many.

    Any i jobs need as many batches, and as much room, as the i smallest. A machine's k-th batch
    ends no sooner than the k shortest jobs would in a row, nor than the shortest would if it
    followed the batch before through the calendar.
    """
    sizes, sums, ends = rest.jobs[ITEMS], rest.jobs[KEYS], rest.jobs[ENDS]
    count, released = _list_counted(problem, rest)
    if count == 0:
        return 0
    count_batches(sizes, count, rest.capacity, ends)
    free, next_end, ran = rest.machines[FREE], rest.machines[NEXT_END], rest.machines[BATCHES]
    for machine in range(len(free)):
        time = max(free[machine], released)
        start = earliest_start(problem, machine, time, sums[0]) if rest.has_calendar else time
        next_end[machine], ran[machine] = start + sums[0], 0
    batches = room = end = 0
    for rank in range(count):
        room -= sizes[rank]
        while room < 0 or batches < ends[rank]:
            machine = earliest(next_end)
            end = next_end[machine]
            batches += 1
            room += problem.capacity[machine]
            ran[machine] += 1
            start = earliest_start(problem, machine, end, sums[0]) if rest.has_calendar else end
            in_a_row = max(free[machine], released) + sums[min(ran[machine], count - 1)]
            next_end[machine] = max(start + sums[0], in_a_row)
        ends[rank] = end
    return count


@inline_kernel
def _list_counted(problem: Problem, rest: Subproblem) -> tuple[int, int]:
    """List rising sizes in ITEMS and summed rising durations in KEYS; (count, first release)."""
    jobs = rest.jobs
    count = summed = total = 0
    released = NEVER
    for place in range(len(problem.size)):
        # Each cell is written and then kept or not, which is faster than a branch.
        job = jobs[BY_SIZE, place]
        jobs[ITEMS, count] = problem.size[job]
        count += jobs[COUNTED, job]
        released = min(released, problem.release[job] if jobs[COUNTED, job] else NEVER)
        job = jobs[BY_DURATION, place]
        total += jobs[SHORTEST, job] * jobs[COUNTED, job]
        jobs[KEYS, summed] = total
        summed += jobs[COUNTED, job]
    return count, released


@inline_kernel
def count_batches(sizes: Ints, count: int, capacity: int, needed: Ints) -> None:
    """Put in needed[i] a bound on the batches that hold the first i + 1 of the rising sizes.

    This is Martello and Toth's L2: the room beside the jobs above half the capacity is wasted,
    except for what the jobs small enough can fill. Also, no batch holds more jobs than the
    smallest that fit together, nor three above a third of the capacity.
    """
    batches = total = most = large = thirds = fillers = filling = 0
    waste = -NEVER
    for rank in range(count):
        size = sizes[rank]
        total += size
        most += total <= capacity
        thirds += (3 * size > capacity) + (3 * size > 2 * capacity)
        if 2 * size <= capacity:
            fillers, filling = rank + 1, total
        else:
            large += 1
            while fillers > 0 and sizes[fillers - 1] > capacity - size:
                fillers -= 1
                filling -= sizes[fillers]
            waste = max(waste, -filling) + capacity - size
        if (
            total + max(waste, 0) > batches * capacity
            or large > batches
            or thirds > 2 * batches
            or rank >= most * batches
        ):
            batches += 1
        needed[rank] = batches
