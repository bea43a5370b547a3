"""Instances that charge for more than their objective's terms: by a batch's price, or a late start.

A planner's problem has them under the objective `cost` and the key `max_wait`.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from scheduling.model.exact_numbers import Number, Rational, rational
from scheduling.model.instance import Instance, Job, Machine
from scheduling.model.problem import NEVER, Ints, Problem, with_terms
from scheduling.model.scaling import ScaledInstance, scale
from scheduling.objectives import KINDS, Rates

_LARGEST_VALUE = NEVER // 4
_LONGEST = 2**48  # ticks


@dataclass(frozen=True, kw_only=True)
class ChargedJob(Job):
    """A job with a price or a latest start."""

    # What a batch counts for in the term `batches` if it is charged to this job, or that by machine
    # id. A batch is charged to its longest job, and among equals to the cheapest.
    price: Number | Mapping[str, Number] = 1
    latest_start: Number | None = None


@dataclass(frozen=True, kw_only=True)
class ChargedInstance(Instance):
    """An instance whose jobs are each a `ChargedJob`."""

    overdue: Number = 0  # the cost of each unit of time by which a job starts after its latest


def price_on(job: Job, machine: Machine) -> Rational:
    """What a batch on that machine counts for if it is charged to this job."""
    price = job.price if isinstance(job, ChargedJob) else 1
    return rational(price.get(machine.id, 1) if isinstance(price, Mapping) else price)


def scale_with_charges(instance: Instance) -> ScaledInstance:
    """As `scale`, for any instance. What cannot be held exactly is rounded to be cheaper."""
    if not isinstance(instance, ChargedInstance):
        return scale(instance)
    prices = []
    for job in instance.jobs:
        able = {m.id: price_on(job, m) for m in instance.machines if job.duration_on(m) is not None}
        prices.append([able.get(machine.id, min(able.values())) for machine in instance.machines])
    scaled = scale(instance, prices=prices)
    latest = {
        position: Fraction(rational(job.latest_start) - scaled.origin) / scaled.tick
        for position, job in enumerate(instance.jobs)
        if isinstance(job, ChargedJob) and job.latest_start is not None
    }
    if not (instance.overdue and latest):
        return scaled
    rate = Fraction(rational(instance.overdue) * scaled.tick) / scaled.value_unit
    return _with_latest_starts(scaled, latest, rate)


def _with_latest_starts(
    scaled: ScaledInstance, latest: Mapping[int, Fraction], rate: Fraction
) -> ScaledInstance:
    """`latest` is in ticks, and `rate` in the problem's units. Both are made finer to hold them."""
    problem, jobs = scaled.problem, len(scaled.instance.jobs)
    terms = problem.terms
    rates = terms.rates if terms else Rates(**{KINDS[problem.objective]: 1})
    ends = (problem.release, problem.ready, problem.stops.spans, problem.closed.spans)
    horizon = max(int(each.max(initial=0)) for each in ends) + jobs * int(problem.duration.max())
    earliest = Fraction(-_LONGEST)
    latest = {job: max(time, earliest) for job, time in latest.items() if time < horizon}
    span = horizon - min(0, int(problem.due.min()), *map(math.floor, latest.values()))
    weight = sum(problem.weight.tolist())
    slope = weight * (rates.flow_time + rates.tardiness) + rates.makespan + rates.max_lateness
    dearest = rates.batches * int(terms.price.max()) if terms else 0
    extent = slope * span + weight * rates.late_jobs + jobs * dearest
    room = _LARGEST_VALUE // max(1, math.ceil(extent + rate * jobs * span))
    split = math.lcm(*(time.denominator for time in latest.values()))  # of a tick
    if (
        scaled.rounded
        or split > room
        or split * span > min(_LONGEST, NEVER // (4 * _mass(problem)))
    ):
        split = 1
    factor = rate.denominator if rate.denominator * split <= room else max(1, room // split)
    overdue = min(int(rate * factor), _LARGEST_VALUE // (jobs * span * split))
    finer = Rates._make(each * factor for each in rates)
    finer = finer._replace(
        late_jobs=finer.late_jobs * split, batches=finer.batches * split, overdue=overdue
    )
    starts = [math.ceil(latest[job] * split) if job in latest else NEVER for job in range(jobs)]

    def times(column: Ints) -> Ints:
        return column * np.where(column == NEVER, 1, split)

    problem = problem._replace(
        release=times(problem.release),
        duration=np.where(problem.duration > 0, times(problem.duration), problem.duration),
        due=times(problem.due),
        ready=times(problem.ready),
        stops=problem.stops._replace(spans=times(problem.stops.spans)),
        closed=problem.closed._replace(spans=times(problem.closed.spans)),
    )
    price = terms.price if terms else None
    return replace(
        scaled,
        problem=with_terms(problem, finer, price, np.array(starts, np.int64)),
        tick=rational(Fraction(scaled.tick, split)),
        value_unit=rational(Fraction(scaled.value_unit, split * factor)),
    )


def _mass(problem: Problem) -> int:
    return max(sum(problem.weight.tolist()), sum(problem.size.tolist()))
