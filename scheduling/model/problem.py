"""What methods work on: a problem as integer arrays, a plan for it, and the best plan so far."""

import threading
from collections.abc import Iterable, Sequence
from functools import cache
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from scheduling.objectives import BATCHES, WEIGHTED_SUM, Rates, Terms, code_of

Ints: TypeAlias = NDArray[np.int64]
Floats: TypeAlias = NDArray[np.float64]


CANNOT = -1  # the duration of a job on a machine that may not take it, or is too small for it
NEVER = 2**62  # later than any time, and dearer than any plan


class Periods(NamedTuple):
    """Half-open periods for each machine: sorted, and neither overlapping nor touching."""

    first: Ints  # machine m has the rows from first[m] up to first[m + 1]
    spans: Ints  # [period, 0] is its start, and [period, 1] its end


class Problem(NamedTuple):
    """A scheduling problem as integer arrays, with jobs and machines known by their positions.

    Arrays are C-contiguous, and no method writes to them. Whoever builds one guarantees that it has
    a job, that each job has a machine, and that the latest sensible end, times the total weight or
    the total size, stays below `NEVER`. So does the value of any plan that ends by then.
    """

    objective: int  # a code from `scheduling.objectives`
    break_ties: bool  # among plans of equal value, prefer the least weighted flow time
    release: Ints  # [job], 0 or more
    size: Ints  # [job], 1 or more
    duration: Ints  # [job, machine], 1 or more, or CANNOT
    due: Ints  # [job], may be negative, or NEVER
    weight: Ints  # [job], 0 or more
    family: Ints  # [job], 0 or more
    capacity: Ints  # [machine]
    ready: Ints  # [machine], 0 or more
    stops: Periods  # no batch overlaps one
    closed: Periods  # no batch starts in one
    terms: Terms | None = None  # unless the objective is plain; see `with_terms`


def with_terms(
    problem: Problem, rates: Rates, price: Ints | None = None, latest_start: Ints | None = None
) -> Problem:
    """The problem under an objective that is not plain.

    By default each batch has a price of 1, and no job has a latest start.
    """
    code = code_of(rates)
    if price is None:
        price = np.ones_like(problem.duration)
    elif code == BATCHES:
        code = WEIGHTED_SUM
    if latest_start is None:
        latest_start = np.full(len(problem.size), NEVER, np.int64)
    terms = Terms(Rates._make(map(int, rates)), price, latest_start, _prices_rise(problem, price))
    return problem._replace(objective=code, terms=terms)


def _prices_rise(problem: Problem, price: Ints) -> bool:
    if (price == price[0]).all():
        return True
    for lengths, prices in zip(problem.duration.T, price.T, strict=True):
        able = np.flatnonzero(lengths != CANNOT)
        order = able[np.lexsort((-prices[able], lengths[able], problem.family[able]))]
        if ((np.diff(prices[order]) < 0) & (np.diff(problem.family[order]) == 0)).any():
            return False
    return True


class Plan(NamedTuple):
    """A method's answer. Jobs that share a machine and a start form a batch."""

    machine: Ints  # [job]
    start: Ints  # [job]
    value: int  # of the problem's objective
    bound: int  # proven: no plan has a lower value
    work: int  # in the units of `Budget.work`


def make_periods(by_machine: Sequence[Iterable[tuple[int, int]]]) -> Periods:
    """Sort and merge each machine's periods, and drop the empty ones."""
    first = [0]
    spans: list[list[int]] = []
    for periods in by_machine:
        for start, end in sorted(periods):
            if len(spans) > first[-1] and start <= spans[-1][1]:
                spans[-1][1] = max(spans[-1][1], end)
            elif start < end:
                spans.append([start, end])
        first.append(len(spans))
    return Periods(np.array(first, np.int64), np.array(spans, np.int64).reshape(-1, 2))


@cache
def no_periods(machines: int) -> Periods:
    """An empty calendar for so many machines."""
    return make_periods([[]] * machines)


def batches_of(plan: Plan) -> list[tuple[int, int, list[int]]]:
    """The plan as (start, machine, jobs), in order of start."""
    members: dict[tuple[int, int], list[int]] = {}
    for job, slot in enumerate(zip(plan.start.tolist(), plan.machine.tolist(), strict=True)):
        members.setdefault(slot, []).append(job)
    return [(start, machine, jobs) for (start, machine), jobs in sorted(members.items())]


class Futures(NamedTuple):
    """Sampled future arrivals, as ranges of a problem's jobs.

    The problem's first jobs wait now. The others belong to one future each, in order of release.
    """

    first: Ints  # future f has the jobs from first[f] up to first[f + 1]
    announced: Ints  # [job], when it becomes known


class Incumbent:
    """The best plan and the best bound so far, shared by the searches on one problem.

    It is safe to use from several threads. Nobody writes to the arrays of a plan once it is here.
    """

    def __init__(self, plan: Plan) -> None:
        self.plan = plan  # the best one, with the best bound from anyone
        self.closed = threading.Event()  # set once the plan is proven optimal
        self._lock = threading.Lock()
        self.offer(plan)

    def offer(self, plan: Plan) -> None:
        """Keep the plan if it is better, and its bound if that is."""
        with self._lock:
            best = plan if plan.value < self.plan.value else self.plan
            bound = max(plan.bound, self.plan.bound)
            self.plan = best._replace(value=int(best.value), bound=int(bound))
            if bound >= best.value:
                self.closed.set()

    def prove(self, bound: int) -> None:
        """Raise the bound: no plan has a lower value."""
        self.offer(self.plan._replace(bound=bound))
