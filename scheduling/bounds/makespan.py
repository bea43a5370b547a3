"""Lower bounds on makespan and maximum lateness, from the batches and area that jobs need.

A release suffix is the set of jobs that are released at some instant or later. A job's area is its
size times its duration.
"""

from scheduling.bounds.ordered_ends import bound_ordered_ends
from scheduling.bounds.subproblem import (
    BY_DURATION,
    BY_FREE,
    BY_RELEASE,
    COUNTED,
    END_ALONE,
    ENDS,
    FREE,
    ITEMS,
    NEXT_END,
    SHORTEST,
    WAITING,
    Subproblem,
    list_counted,
)
from scheduling.kernels.arrays import earliest
from scheduling.kernels.compiled import inline_kernel
from scheduling.model.problem import NEVER, Ints, Problem
from scheduling.objectives import (
    valid_for,
)

MAKESPAN_BOUND_VALID_FOR = valid_for("makespan")

# The columns of `Subproblem.families`.
_BATCHES, _SIZE, _LARGE, _THIRDS = range(4)


@inline_kernel
def makespan_bound(problem: Problem, rest: Subproblem, cutoff: int, cuts: int) -> int:
    """A bound on when the waiting jobs end. It stops trying at `cutoff`.

    The jobs released from any instant on must all run after it. Every such suffix gets a quick
    bound; the most telling one, and up to `cuts` others evenly spread, get `_split_bound` too.
    """
    jobs, count = rest.jobs, len(problem.size)
    bound = 0
    for job in range(count):
        jobs[COUNTED, job] = jobs[WAITING, job]
        bound = max(bound, jobs[END_ALONE, job] * jobs[WAITING, job])
    ranked = bound_ordered_ends(problem, rest)
    quick, since = _best_suffix(problem, rest)
    bound = max(bound, quick, jobs[ENDS, ranked - 1])
    first_free, done = rest.machines[FREE, rest.machines[BY_FREE, 0]], -1
    for cut in range(cuts + 1):
        time = since if cut == cuts else problem.release[jobs[BY_RELEASE, cut * count // cuts]]
        if bound < cutoff and max(time, first_free) != done:
            done = max(time, first_free)
            bound = max(bound, _split_bound(problem, rest, time if time > first_free else 0))
    return bound


@inline_kernel
def lateness_bound(problem: Problem, rest: Subproblem, cuts: int) -> int:
    """A bound on the waiting jobs' largest lateness, or else 0.

    The jobs that are due by any instant are late by at least their makespan less that instant.
    Every due time gets a quick bound. The most telling one, and `cuts` others evenly spread, get
    the makespan's other bounds too.
    """
    jobs, bound = rest.jobs, 0
    for job in range(len(problem.due)):
        jobs[COUNTED, job] = jobs[WAITING, job] & (problem.due[job] != NEVER)
        if jobs[COUNTED, job]:
            bound = max(bound, jobs[END_ALONE, job] - problem.due[job])
    count = bound_ordered_ends(problem, rest)
    if count == 0:
        return 0
    quick, telling = _best_prefix(problem, rest, count)
    bound, done = max(bound, quick), NEVER
    for job in range(len(problem.due)):
        jobs[ENDS, job] = jobs[WAITING, job]  # to put back
    for cut in range(cuts + 1):
        due = telling if cut == cuts else problem.due[jobs[ITEMS, count - 1 - cut * count // cuts]]
        if due != done:
            for job in range(len(problem.due)):
                jobs[WAITING, job] = jobs[COUNTED, job] & (problem.due[job] <= due)
            end, since = _best_suffix(problem, rest)
            for turn in range(1 + (since > 0)):
                end = max(end, _split_bound(problem, rest, since * turn))
            bound, done = max(bound, end - due), due
    for job in range(len(problem.due)):
        jobs[WAITING, job] = jobs[ENDS, job]
    return bound


@inline_kernel
def _best_prefix(problem: Problem, rest: Subproblem, count: int) -> tuple[int, int]:
    """The best bound on lateness from the jobs that are due first, and the last of their due times.

    It lists the counted jobs in ITEMS, by due time.
    """
    jobs = rest.jobs
    list_counted(rest, problem.due)
    _clear(rest.families)
    best, telling, batches, area = -NEVER, 0, 0, 0
    released = shortest = NEVER
    for rank in range(count):
        job = jobs[ITEMS, rank]
        released, shortest = min(released, problem.release[job]), min(shortest, jobs[SHORTEST, job])
        area += problem.size[job] * jobs[SHORTEST, job]
        end = max(jobs[ENDS, rank], _level(problem, rest, released, area))
        if _opens_batch(rest.families[problem.family[job]], problem.size[job], rest.capacity):
            batches += 1
            end = max(end, _last_end(rest, released, batches, shortest))
        if end - problem.due[job] > best:
            best, telling = end - problem.due[job], problem.due[job]
    return best, telling


@inline_kernel
def _best_suffix(problem: Problem, rest: Subproblem) -> tuple[int, int]:
    """The best bound from a suffix's count of batches or its area, and that suffix's release."""
    _clear(rest.families)
    first_free = rest.machines[FREE, rest.machines[BY_FREE, 0]]
    best = since = batches = area = 0
    shortest = NEVER
    for place in range(len(problem.size) - 1, -1, -1):
        job = rest.jobs[BY_RELEASE, place]
        release, size = problem.release[job], problem.size[job]
        if release <= first_free:
            break
        if rest.jobs[WAITING, job]:
            shortest = min(shortest, rest.jobs[SHORTEST, job])
            area += size * rest.jobs[SHORTEST, job]
            bound = _level(problem, rest, release, area)
            if _opens_batch(rest.families[problem.family[job]], size, rest.capacity):
                batches += 1
                bound = max(bound, _last_end(rest, release, batches, shortest))
            if bound > best:
                best, since = bound, release
    return best, since


@inline_kernel
def _split_bound(problem: Problem, rest: Subproblem, since: int) -> int:
    """A bound from the waiting jobs that are released at `since` or later.

    The jobs that last p or more need a certain number of batches, which all last p or more.
    Adding that up over p gives running time that the machines must share.
    """
    _clear(rest.families)
    running = area = 0
    released = NEVER
    for place in range(len(problem.size) - 1, -1, -1):
        job = rest.jobs[BY_DURATION, place]
        if rest.jobs[WAITING, job] and problem.release[job] >= since:
            released = min(released, problem.release[job])
            area += problem.size[job] * rest.jobs[SHORTEST, job]
            if _opens_batch(rest.families[problem.family[job]], problem.size[job], rest.capacity):
                running += rest.jobs[SHORTEST, job]
    if running == 0:
        return 0
    by_time = _last_end(rest, released, running // rest.duration_unit, rest.duration_unit)
    return max(by_time, _level(problem, rest, released, area))


@inline_kernel
def _clear(families: Ints) -> None:
    for family in range(len(families)):
        for column in range(families.shape[1]):
            families[family, column] = 0


@inline_kernel
def _opens_batch(tally: Ints, size: int, capacity: int) -> bool:
    """Add a job to its family's tally. True if the family now needs one batch more."""
    tally[_SIZE] += size
    tally[_LARGE] += 2 * size > capacity
    tally[_THIRDS] += (3 * size > capacity) + (3 * size > 2 * capacity)
    batches = tally[_BATCHES]
    opens = (
        tally[_SIZE] > batches * capacity or max(2 * tally[_LARGE], tally[_THIRDS]) > 2 * batches
    )
    tally[_BATCHES] += opens
    return opens


@inline_kernel
def _level(problem: Problem, rest: Subproblem, since: int, area: int) -> int:
    """The first time by which the machines offer `area` of capacity times time, from `since`."""
    rate, now = 0, since
    for machine in rest.machines[BY_FREE]:
        free = max(rest.machines[FREE, machine], since)
        if rate > 0 and (free == NEVER or (free > now and area // rate < free - now)):
            break
        area -= rate * (free - now)
        rate, now = rate + problem.capacity[machine], free
    return now + (area + rate - 1) // max(rate, 1)


@inline_kernel
def _last_end(rest: Subproblem, since: int, pieces: int, length: int) -> int:
    """The first time by which the machines can run `pieces` of one `length`, from `since`."""
    ends = rest.machines[NEXT_END]
    # First all the pieces that fit below the level which they would reach if they could be cut.
    total, sharing, level = pieces * length, 0, NEVER
    for machine in rest.machines[BY_FREE]:
        ends[machine] = max(rest.machines[FREE, machine], since)
        if ends[machine] < level:
            total += ends[machine]
            sharing += 1
            level = total // sharing
    for machine in range(len(ends)):
        below = max(0, level - ends[machine]) // length
        pieces -= below
        ends[machine] += (below + 1) * length
    for _ in range(pieces):
        machine = earliest(ends)
        level = ends[machine]
        ends[machine] += length
    return level
