"""A lower bound for the objectives that have `Terms`: each term's own bound, at its rate."""

from scheduling.bounds.makespan import lateness_bound, makespan_bound
from scheduling.bounds.min_sum import late_jobs_bound, min_sum_bound, overdue_bound
from scheduling.bounds.ordered_ends import count_batches
from scheduling.bounds.subproblem import BY_SIZE, ENDS, FREE, ITEMS, KEYS, WAITING, Subproblem
from scheduling.kernels.compiled import inline_kernel
from scheduling.kernels.sorting import sort_by
from scheduling.model.problem import CANNOT, NEVER, Problem
from scheduling.objectives import Terms, batch_cost, valid_for

TERMS_BOUND_VALID_FOR = valid_for(
    "late_jobs", "max_lateness", "batches", "weighted_sum", "sum_with_maximum"
)


@inline_kernel
def terms_bound(
    problem: Problem, terms: Terms, rest: Subproblem, peak: int, cutoff: int, cuts: int
) -> int:
    """A bound on what the waiting jobs add to a plan whose largest `job_peak` is `peak` so far.

    It stops trying at `cutoff`. With `cuts` above 1 it also tries the bounds that suit a root.
    """
    rates, bound = terms.rates, 0
    if rates.batches:
        bound += _price_bound(problem, terms, rest)
    if rates.overdue:
        bound += rates.overdue * _late_start_bound(problem, terms, rest)
    if rates.late_jobs and bound < cutoff:
        bound += rates.late_jobs * late_jobs_bound(problem, rest, cuts)
    if rates.makespan and bound < cutoff:
        enough = peak + (cutoff - bound - 1) // rates.makespan + 1
        bound += rates.makespan * max(makespan_bound(problem, rest, enough, cuts) - peak, 0)
    if rates.max_lateness and bound < cutoff:
        bound += rates.max_lateness * max(lateness_bound(problem, rest, cuts) - peak, 0)
    for by_due_time in range(2):  # a loop, so that `min_sum_bound` is inlined once
        rate = rates.tardiness if by_due_time else rates.flow_time
        if rate and bound < cutoff:
            due = problem.due if by_due_time else problem.release
            part = min_sum_bound(problem, rest, due, (cutoff - bound - 1) // rate + 1)
            if by_due_time and cuts > 1:
                part = max(part, overdue_bound(problem, rest, cuts))
            bound += rate * part
    return bound


@inline_kernel
def _price_bound(problem: Problem, terms: Terms, rest: Subproblem) -> int:
    """Each family needs as many batches as a bin-packing bound says, at its least price.

    Where prices rise with duration, one of them costs no less than the dearest job would alone.
    """
    jobs, count = rest.jobs, 0
    items, job_count = jobs[ITEMS], len(problem.size)
    for place in range(job_count):
        job = jobs[BY_SIZE, place]
        items[count], jobs[KEYS, job] = job, problem.family[job] * job_count + place
        count += jobs[WAITING, job]
    sort_by(items, count, jobs[KEYS])
    bound = first = 0
    while first < count:
        family, least, dearest, room, members = problem.family[items[first]], NEVER, 0, 0, 0
        while first + members < count and problem.family[items[first + members]] == family:
            job, price = items[first + members], NEVER
            for machine in range(len(problem.capacity)):
                if (
                    problem.duration[job, machine] != CANNOT
                    and rest.machines[FREE, machine] < NEVER
                ):
                    price = min(price, batch_cost(problem, machine, job))
                    room = max(room, problem.capacity[machine])
            least, dearest = min(least, price), max(dearest, price)
            jobs[KEYS, members] = problem.size[job]
            members += 1
        count_batches(jobs[KEYS], members, room, jobs[ENDS])
        bound += least * (jobs[ENDS, members - 1] - 1) + (dearest if terms.prices_rise else least)
        first += members
    return bound


@inline_kernel
def _late_start_bound(problem: Problem, terms: Terms, rest: Subproblem) -> int:
    """The time by which the jobs would start after their latest starts, if each were alone."""
    bound = 0
    for job in range(len(problem.size)):
        if rest.jobs[WAITING, job]:
            free = NEVER
            for machine in range(len(problem.capacity)):
                if problem.duration[job, machine] != CANNOT:
                    free = min(free, rest.machines[FREE, machine])
            bound += max(max(free, problem.release[job]) - terms.latest_start[job], 0)
    return bound
