"""The optimum of a tiny instance, by trying every sequence of loads on every machine.

It shares no code with the solvers. Its one assumption is that no batch gains by starting later
than its place in its machine's sequence allows.
"""

import math
from collections.abc import Mapping
from fractions import Fraction
from functools import cache
from itertools import combinations

_NO_PEAK = -math.inf


def optimum(instance, **extras):
    return optimum_with_ties(instance, **extras)[0]


def optimum_with_ties(instance, prices=None, latest=None, overdue=0):
    """The least value, and the least weighted flow time among the schedules that have it.

    `prices[job][machine]` is what a batch counts for if that job is its longest, the cheapest among
    equals. A job pays `overdue` for each unit of time that it starts after `latest[job]`.
    """
    jobs, machines = instance.jobs, instance.machines
    loads = [list(_loads(jobs, machine)) for machine in machines]
    alone = [{time: {x for x, own in each if own == time} for _, time in each} for each in loads]
    ready = [_exact(machine.ready) for machine in machines]
    weights = {instance.objective: 1} if isinstance(instance.objective, str) else instance.objective
    peak_weight = weights.get("makespan", 0) + weights.get("max_lateness", 0)

    @cache
    def run(index, free, load, length):
        members = [jobs[job] for job in load]
        start = max(free, *(_exact(job.release) for job in members))
        end = _first_start(machines[index], start, length) + length
        flow = sum(_exact(job.weight) * (end - _exact(job.release)) for job in members)
        late = [(_exact(j.weight), end - _exact(j.due)) for j in members if j.due is not None]
        longest = [job for job in load if frozenset([job]) in alone[index][length]]
        terms = {
            "flow_time": flow,
            "tardiness": sum(weight * max(time, 0) for weight, time in late),
            "late_jobs": sum(weight for weight, time in late if time > 0),
            "batches": min(prices[job][index] for job in longest) if prices else 1,
        }
        cost = sum(weights.get(name, 0) * amount for name, amount in terms.items())
        if latest:
            cost += overdue * sum(max(end - length - latest[job], 0) for job in load)
        peaks = (
            [time for _, time in late] if "max_lateness" in weights else [end] * bool(peak_weight)
        )
        return end, cost, max(peaks, default=_NO_PEAK), flow

    @cache
    def outcomes(index, free, left):
        """(summed cost, maximum, flow time) of the ways to run `left` from this machine on."""
        if not left:
            return [(0, _NO_PEAK, 0)]
        found = []
        if index + 1 < len(machines):
            found += outcomes(index + 1, ready[index + 1], left)
        for load, length in loads[index]:
            if load <= left:
                end, cost, peak, flow = run(index, free, load, length)
                for more, later_peak, later_flow in outcomes(index, end, left - load):
                    found.append((cost + more, max(peak, later_peak), flow + later_flow))
        return _unbeaten(found)

    value, flow = min(
        (cost + (0 if peak == _NO_PEAK else peak_weight * peak), flow)
        for cost, peak, flow in outcomes(0, ready[0], frozenset(range(len(jobs))))
    )
    return Fraction(value), Fraction(flow)


def _loads(jobs, machine):
    """Each set of jobs that may run together on the machine, with the time that it takes."""
    needs = {
        index: job.duration.get(machine.id) if isinstance(job.duration, Mapping) else job.duration
        for index, job in enumerate(jobs)
    }
    allowed = [index for index in needs if needs[index] is not None]
    for count in range(1, len(allowed) + 1):
        for load in combinations(allowed, count):
            fits = sum(_exact(jobs[job].size) for job in load) <= _exact(machine.capacity)
            if fits and len({jobs[job].family for job in load}) == 1:
                yield frozenset(load), max(_exact(needs[job]) for job in load)


def _first_start(machine, time, length):
    stops = [(_exact(start), _exact(end)) for start, end in machine.stops]
    closed = [(_exact(start), _exact(end)) for start, end in machine.closed]
    return min(
        candidate
        for candidate in [time, *(end for _, end in stops + closed if end > time)]
        if all(candidate + length <= start or candidate >= end for start, end in stops)
        and not any(start <= candidate < end for start, end in closed)
    )


def _unbeaten(outcomes):
    kept = []
    for cost, peak, flow in sorted(outcomes):
        if not any(other[1] <= peak and (other[0] < cost or other[2] <= flow) for other in kept):
            kept.append((cost, peak, flow))
    return kept


def _exact(number):
    return Fraction(repr(number)) if isinstance(number, float) else number
