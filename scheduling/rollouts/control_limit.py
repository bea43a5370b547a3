"""When the base policy holds a part load: a control limit (Deb and Serfozo 1973) with parameters.

A load waits while the jobs that are expected to join it gain more, each second, than its own lose.
A job that joins saves a part of a batch's price. It also saves the wait for the next machine, which
is long when the others have only just started. Holding then staggers the machines.
"""

from typing import NamedTuple

import numpy as np

from scheduling.kernels.compiled import inline_kernel
from scheduling.model.problem import CANNOT, NEVER, Floats, Futures, Ints, Problem
from scheduling.objectives import (
    FLOW_TIME,
    MAKESPAN,
    TARDINESS,
    Terms,
    batch_cost,
    charged_job,
    job_cost,
    peak_rate,
)
from scheduling.timing import earliest_start

# A rule is an array of these parameters. A headway is a cycle divided by the number of machines.
(
    PRICE,  # a job that joins q others saves this many times 2 / (q + 1) of a batch's price
    FLOOR,  # it saves this many headways of waiting, whatever the other machines do
    SPARE,  # the same, while another machine is idle
    STAGGER,  # and this much of the time by which the start would be too early for even spacing
    SHIFT,  # headways that are added to that time
    ANNOUNCED,  # how much of all that waiting counts for a job that is announced
    UNKNOWN,  # jobs yet unknown, whom waiting for an announced job delays too
) = range(7)

# It holds only for the price, by the best limit for Poisson arrivals and ample machines.
PLAIN_RULE = np.array([1.0, 0, 0, 0, 0, 0, 0.5])

_TIE_WORTH = 0.02  # of flow time, beside an objective that does not count it
_JOBS_IN_A_PEAK = 20  # about; they share the worth of a maximum when ties are broken
_STEPS = 24  # of a cycle, after each of which a hold is judged again
_TYPICAL, _RANKED = 24, 480  # jobs that stand for all, and those that they are picked from
_MOST_PERIODS, _PERIODS_AHEAD = 256, 8


class Demand(NamedTuple):
    """What the futures have in common, which is all that the base policy may know of them."""

    period: int  # half a usual cycle
    rate: Floats  # [period], arrivals in a unit of time; the last is 0, and holds from then on
    lasting_rate: Floats  # [period], or the mean of the next few if that is more
    typical: Ints  # jobs, spread evenly over the families and sizes
    notice: int  # the median
    delay_cost: float  # of a unit of time, for a typical job


def demand_of(problem: Problem, futures: Futures, cycle: int) -> Demand:
    """Summarise the futures, for batches that usually last `cycle`."""
    first, last, period = futures.first[0], futures.first[-1], max(cycle // 2, 1)
    counts = np.bincount(np.minimum(problem.release[first:last] // period, _MOST_PERIODS))
    rate = np.append(counts[:_MOST_PERIODS], 0) / (period * (len(futures.first) - 1))
    ahead = np.convolve(rate, np.ones(_PERIODS_AHEAD) / _PERIODS_AHEAD)[_PERIODS_AHEAD - 1 :]
    if first == last:
        return Demand(period, rate, rate, np.zeros(0, np.int64), 0, 0.0)
    jobs = first + np.arange(_RANKED) * (last - first) // _RANKED
    jobs = jobs[np.lexsort((problem.weight[jobs], problem.size[jobs], problem.family[jobs]))]
    typical = jobs[_RANKED // _TYPICAL // 2 :: _RANKED // _TYPICAL].copy()
    notice = np.sort(problem.release[typical] - futures.announced[typical])[_TYPICAL // 2]
    loss = 0.0
    for job in typical[::2].tolist():
        machine, start = int(problem.duration[job].argmax()), int(problem.release[job])
        end = start + max(int(problem.duration[job, machine]), 1)
        loss += rollout_cost(problem, problem.terms, job, machine, start, end + period)
        loss -= rollout_cost(problem, problem.terms, job, machine, start, end)
    # A few heavy jobs may be missing among the typical ones.
    loss *= problem.weight[jobs].mean() / max(problem.weight[typical[::2]].sum(), 1)
    lasting = np.maximum(rate, ahead)
    return Demand(period, rate, lasting, typical, max(int(notice), 0), float(loss / period))


@inline_kernel
def rollout_cost(
    problem: Problem, terms: Terms | None, job: int, machine: int, start: int, end: int
) -> float:
    """The job's cost, plus a little flow time to break ties if the objective has none."""
    flow = float(end - problem.release[job])
    if terms is not None:
        rates, weight, slope = terms.rates, problem.weight[job], 0.0
        if not rates.flow_time:
            length = max(problem.duration[job, machine], 1)
            slope = rates.tardiness * weight + rates.late_jobs * weight / length
            slope += peak_rate(problem) / _JOBS_IN_A_PEAK
            # Breaking ties must not outweigh a batch's price, however small that is.
            by_price = batch_cost(problem, machine, job) / length
            if by_price > 0 and (slope == 0 or by_price < slope):
                slope = by_price
        return float(job_cost(problem, job, start, end)) + _TIE_WORTH * slope * flow
    if problem.objective == MAKESPAN:
        return _TIE_WORTH * flow
    if problem.objective == TARDINESS:
        return problem.weight[job] * (max(end - problem.due[job], 0) + _TIE_WORTH * flow)
    if problem.objective == FLOW_TIME:
        return problem.weight[job] * flow
    raise NotImplementedError("a rollout has no cost for this objective")


@inline_kernel
def held_until(
    problem: Problem,
    demand: Demand,
    rule: Floats,
    load: Ints,
    machine: int,
    back: Ints,
    times: tuple[int, int, int],
    is_all: bool,
) -> int:
    """When a rule starts a load, if no job comes first.

    `back` says when each machine can start again. `times` are now, the latest answer of interest,
    and the release of an announced job that could join, or NEVER. Unless the load `is_all` that
    waits, it is held only for its price.
    """
    (time, latest, joins), charged, room = times, load[0], problem.capacity[machine]
    for job in load:
        room -= problem.size[job]
        charged = charged_job(problem, machine, charged, job)
    saved = rule[PRICE] * 2.0 * batch_cost(problem, machine, charged) / (len(load) + 1)
    if room == 0 or not (is_all or saved > 0):
        return time
    fitting, length = 0.0, problem.duration[charged, machine]
    for job in demand.typical:
        is_kin = problem.family[job] == problem.family[charged]
        if is_kin and problem.size[job] <= room and problem.duration[job, machine] != CANNOT:
            fitting += 1 / _TYPICAL
    soonest, last, machines = NEVER, 0, 1
    for other in range(len(back)):
        is_able = other != machine and problem.duration[charged, other] != CANNOT
        if is_able and back[other] < time + 2 * length:
            soonest, last = min(soonest, back[other]), max(last, back[other])
            machines += 1
    step, headway = max(length // _STEPS, 1), length / machines
    while time < latest and earliest_start(problem, machine, time + step, length) == time + step:
        middle = time + step // 2
        # Even spacing puts this start midway between the others' latest and their next.
        early = min(max(soonest - middle, 0), length) - length + min(max(last - middle, 0), length)
        waiting = rule[FLOOR if soonest > middle else SPARE] * headway
        waiting += rule[STAGGER] * max(early + rule[SHIFT] * headway, 0.0)
        waiting *= demand.delay_cost * is_all
        period = min(middle // demand.period, len(demand.rate) - 1)
        rate, lasting = fitting * demand.rate[period], fitting * demand.lasting_rate[period]
        gain = waiting * rate / (1 + rate * demand.notice)
        gain += saved * lasting / (1 + lasting * demand.notice)
        if time < joins < NEVER:
            gain = max(gain, (saved + rule[ANNOUNCED] * waiting) / (joins - time))
        for job in load:
            later = rollout_cost(
                problem, problem.terms, job, machine, time + step, time + step + length
            )
            now = rollout_cost(problem, problem.terms, job, machine, time, time + length)
            gain -= (later - now) / step
        if gain <= 0:
            break
        time += step
    return min(time, latest)
