"""Dominance rules and machine symmetry, which spare the search most loads.

A node decides the next batch of the machine that is free first. Among the best plans below the
node, take those in which a machine of that kind starts soonest. Machines of a kind can trade all
their later batches, so let it be this machine. Among those plans, take the one whose batch comes
first when loads are compared job by job, in the order in which `loads` tries the jobs.

Each rule describes a change that costs nothing and gives an earlier start or an earlier load in
that order. So no rule excludes the chosen plan, and the rules are safe together. They look only at
the node's state and never at its past, which makes them safe with `visited_states` too.

Under `Terms` the rules compare the costs themselves. They all need a batch's price not to rise when
a job leaves it, or is replaced by one that is no longer.
"""

from typing import TypeAlias

from scheduling.kernels.compiled import inline_kernel
from scheduling.model.problem import CANNOT, NEVER, Ints, Periods, Problem
from scheduling.objectives import (
    WITH_DUE_TIMES,
    Terms,
    batch_cost,
    covers,
    job_cost,
    job_peak,
    valid_for,
)
from scheduling.timing import run_alike

# The objectives for which each rule is valid. For any other, the rule never applies.
_EARLIER_END_VALID_FOR = valid_for("makespan", "flow_time", "tardiness")  # costs a job nothing
_WEIGHTLESS_JOB_VALID_FOR = valid_for("flow_time", "tardiness")  # it may end at any time
_ANY_BATCH_VALID_FOR = valid_for("makespan")  # it does not matter which job ends when
_ON_TIME_JOB_VALID_FOR = valid_for("tardiness")  # it may end at any time until it is due
_EXCHANGE_VALID_FOR = valid_for("makespan", "flow_time", "tardiness")  # see `no_more_urgent`
NO_IDLING_VALID_FOR = valid_for("makespan", "flow_time", "tardiness")  # a further batch is free
PIVOT_VALID_FOR = valid_for("makespan", "batches")  # batches may run in any order
_BY_COSTS_VALID_FOR = valid_for(
    "late_jobs", "max_lateness", "batches", "weighted_sum", "sum_with_maximum"
)

# A batch's start and its end. Or else, the soonest of either that a job could have in another.
Times: TypeAlias = tuple[int, int]


@inline_kernel
def loses_nothing(problem: Problem, job: int, end: int, elsewhere: int) -> bool:
    """Whether the job may as well join a batch that ends at `end`, as end at `elsewhere` or later.

    A load with room for such a job is not tried, and a machine does not stay idle long enough to
    run one. For any other job it can pay to wait for a shorter batch on another machine.
    """
    objective = problem.objective
    if end <= elsewhere and covers(_EARLIER_END_VALID_FOR, objective):
        return True
    if problem.weight[job] == 0 and covers(_WEIGHTLESS_JOB_VALID_FOR, objective):
        return True
    if problem.break_ties:
        return False
    return covers(_ANY_BATCH_VALID_FOR, objective) or (
        covers(_ON_TIME_JOB_VALID_FOR, objective) and end <= problem.due[job]
    )


@inline_kernel
def costs_no_more(problem: Problem, terms: Terms, job: int, here: Times, elsewhere: Times) -> bool:
    """As `loses_nothing`, under `Terms`. The batch that the job would join runs anyway."""
    start, end = here
    soonest = max(min(start, elsewhere[0]), problem.release[job]), min(end, elsewhere[1])
    return _gains(problem, terms, job, here, soonest) >= 0


@inline_kernel
def idling_limit(
    problem: Problem, terms: Terms, job: int, machine: int, alone: Times, other_kinds: Times
) -> tuple[int, bool]:
    """The rule against idling under `Terms`, by which the job runs `alone` in a further batch.

    Gives the start of this kind of machine from which that would have paid the batch's price, or
    NEVER, and whether it pays against running the job on another kind.
    """
    price = batch_cost(problem, machine, job)
    start, end = alone
    if other_kinds[1] == NEVER:
        pays = covers(_BY_COSTS_VALID_FOR, problem.objective) and terms.prices_rise
    else:
        soonest = max(other_kinds[0], problem.release[job]), other_kinds[1]
        pays = _gains(problem, terms, job, alone, soonest) >= price
    slope = terms.rates.flow_time * problem.weight[job]
    if not pays or (price > 0 and slope == 0):
        return NEVER, pays
    return max(end, start + (price + slope - 1) // max(slope, 1)), pays


@inline_kernel
def _gains(problem: Problem, terms: Terms, job: int, here: Times, there: Times) -> int:
    """How much less the job costs here than there. It is negative if anything else could suffer."""
    if not (covers(_BY_COSTS_VALID_FOR, problem.objective) and terms.prices_rise):
        return -1
    if here[1] > there[1]:
        if problem.break_ties and problem.weight[job] > 0:
            return -1
        is_later = job_peak(problem, job, here[1]) > job_peak(problem, job, there[1])
        if terms.rates.max_lateness and is_later:
            return -1
    gain: int = job_cost(problem, job, there[0], there[1]) - job_cost(
        problem, job, here[0], here[1]
    )
    return gain


@inline_kernel
def may_trade(
    problem: Problem, terms: Terms, job: int, other: int, here: Times, elsewhere: Times
) -> bool:
    """As `no_more_urgent`, under `Terms`. No single term may rise."""
    if not (covers(_BY_COSTS_VALID_FOR, problem.objective) and terms.prices_rise):
        return False
    rates, (start, end) = terms.rates, here
    sooner, soonest = elsewhere[1] < end, min(end, elsewhere[1])
    due, other_due = problem.due[job], problem.due[other]
    weighted = rates.flow_time or rates.tardiness or rates.late_jobs or problem.break_ties
    if weighted and not _yields(-problem.weight[job], -problem.weight[other], sooner):
        return False
    if rates.tardiness and not _yields(max(due, soonest), max(other_due, soonest), sooner):
        return False
    if rates.max_lateness and not _yields(due, other_due, sooner):
        return False
    # A job that is late in either batch costs the same in both, like one that is never late.
    matters, other_matters = (
        due if due >= soonest else NEVER,
        other_due if other_due >= soonest else NEVER,
    )
    if rates.late_jobs and not _yields(matters, other_matters, sooner):
        return False
    first = min(start, elsewhere[0])
    latest, other_latest = terms.latest_start[job], terms.latest_start[other]
    return _yields(max(latest, first), max(other_latest, first), first < start)


@inline_kernel
def _yields(slack: int, other_slack: int, may_be_sooner: bool) -> bool:
    """Whether a job with this much slack can take the other's batch, which may run sooner."""
    return slack == other_slack or (slack > other_slack and not may_be_sooner)


@inline_kernel
def no_harder(problem: Problem, job: int, other: int, others_free: int) -> bool:
    """Whether a job of this load, no larger than `other`, could take its place in any batch.

    Batches on this kind of machine start no sooner than this one, and those on other kinds no
    sooner than `others_free`.
    """
    if problem.release[job] > max(problem.release[other], others_free):
        return False
    for machine in range(len(problem.ready)):
        mine, theirs = problem.duration[job, machine], problem.duration[other, machine]
        if theirs != CANNOT and (mine == CANNOT or mine > theirs):
            return False
    return True


@inline_kernel
def no_more_urgent(problem: Problem, job: int, other: int, end: int, elsewhere: int) -> bool:
    """Whether a job that ends at `end` can exchange ends with `other` at no cost.

    `other` would otherwise end at `elsewhere` or later.
    """
    if not covers(_EXCHANGE_VALID_FOR, problem.objective):
        return False
    if covers(_ANY_BATCH_VALID_FOR, problem.objective) and not problem.break_ties:
        return True
    due = other_due = 0
    if covers(WITH_DUE_TIMES, problem.objective):
        soonest = min(end, elsewhere)
        due, other_due = max(problem.due[job], soonest), max(problem.due[other], soonest)
    if end <= elsewhere:
        return problem.weight[job] <= problem.weight[other] and due >= other_due
    return problem.weight[job] == problem.weight[other] and due == other_due


@inline_kernel
def find_kinds(problem: Problem, kind: Ints) -> None:
    """Note for each machine the first that differs from it in nothing but its ready time."""
    for machine in range(len(kind)):
        first = machine
        for other in range(machine):
            if kind[other] == other and _alike(problem, machine, other):
                first = other
        kind[machine] = first


@inline_kernel
def _alike(problem: Problem, one: int, other: int) -> bool:
    return (
        run_alike(problem, one, other)
        and _same(problem.stops, one, other)
        and _same(problem.closed, one, other)
    )


@inline_kernel
def _same(periods: Periods, one: int, other: int) -> bool:
    first, spans = periods
    count = first[one + 1] - first[one]
    if count != first[other + 1] - first[other]:
        return False
    for row in range(count):
        for edge in range(2):
            if spans[first[one] + row, edge] != spans[first[other] + row, edge]:
                return False
    return True
