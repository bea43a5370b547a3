"""The optimum of a tiny instance, by trying every sequence of loads on every machine.

It shares no code with the solvers. Its one assumption is that no batch gains by starting later
than its place in its machine's sequence allows.
"""

import math
from collections.abc import Mapping
from fractions import Fraction
from functools import cache
from itertools import chain, combinations

_NO_PEAK = -math.inf


def optimum(instance, **extras):
    return optimum_with_ties(instance, **extras)[0]


def optimum_with_ties(instance, prices=None, latest=None, overdue=0):
    """The least value, and the least weighted flow time among the schedules that have it.

    `prices[job][machine]` is what a batch counts for if that job is its longest, the cheapest among
    equals. A job pays `overdue` for each unit of time that it starts after `latest[job]`.
    """
    jobs, machines = instance.jobs, instance.machines
    # Times and costs are counted in whole ticks, since fractions would take most of the time.
    ticks = math.lcm(*(_exact(time).denominator for time in _times(instance, latest)))

    def ticked(time):
        return None if time is None else int(_exact(time) * ticks)

    loads = [[(load, ticked(time)) for load, time in _loads(jobs, each)] for each in machines]
    alone = [{x: time for x, time in each if len(x) == 1} for each in loads]
    ready = [ticked(machine.ready) for machine in machines]
    stops = [[tuple(map(ticked, period)) for period in machine.stops] for machine in machines]
    closed = [[tuple(map(ticked, period)) for period in machine.closed] for machine in machines]
    release, due = [ticked(job.release) for job in jobs], [ticked(job.due) for job in jobs]
    weight, latest = [_exact(job.weight) for job in jobs], list(map(ticked, latest or ()))
    named = {instance.objective: 1} if isinstance(instance.objective, str) else instance.objective
    rates, overdue = {name: _exact(rate) for name, rate in named.items()}, _exact(overdue)
    peak_weight = rates.get("makespan", 0) + rates.get("max_lateness", 0)

    @cache
    def run(index, start, load, length):
        end = _first_start(stops[index], closed[index], start, length) + length
        flow = sum(weight[job] * (end - release[job]) for job in load)
        late = [(weight[job], end - due[job]) for job in load if due[job] is not None]
        cost = rates.get("flow_time", 0) * flow
        if "tardiness" in rates:
            cost += rates["tardiness"] * sum(each * time for each, time in late if time > 0)
        if "late_jobs" in rates:
            cost += rates["late_jobs"] * ticks * sum(each for each, time in late if time > 0)
        if "batches" in rates:
            longest = [job for job in load if alone[index][frozenset([job])] == length]
            price = min(prices[job][index] for job in longest) if prices else 1
            cost += rates["batches"] * ticks * price
        if latest:
            cost += overdue * sum(max(end - length - latest[job], 0) for job in load)
        peaks = [time for _, time in late] if "max_lateness" in rates else [end] * bool(peak_weight)
        return end, cost, max(peaks, default=_NO_PEAK), flow

    released = {load: max(release[job] for job in load) for each in loads for load, _ in each}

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
                end, cost, peak, flow = run(index, max(free, released[load]), load, length)
                for more, later_peak, later_flow in outcomes(index, end, left - load):
                    found.append((cost + more, max(peak, later_peak), flow + later_flow))
        return _unbeaten(found)

    value, flow = min(
        (cost + (0 if peak == _NO_PEAK else peak_weight * peak), flow)
        for cost, peak, flow in outcomes(0, ready[0], frozenset(range(len(jobs))))
    )
    return Fraction(value, ticks), Fraction(flow, ticks)


def _times(instance, latest):
    times = list(latest or ())
    for job in instance.jobs:
        durations = job.duration.values() if isinstance(job.duration, Mapping) else [job.duration]
        times += [job.release, job.due, *durations]
    for machine in instance.machines:
        times += [machine.ready, *chain(*machine.stops, *machine.closed)]
    return [time for time in times if time is not None]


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


def _first_start(stops, closed, time, length):
    if not stops and not closed:
        return time
    return min(
        candidate
        for candidate in [time, *(end for _, end in stops + closed if end > time)]
        if all(candidate + length <= start or candidate >= end for start, end in stops)
        and not any(start <= candidate < end for start, end in closed)
    )


def _unbeaten(outcomes):
    kept = []
    for cost, peak, flow in sorted(set(outcomes)):
        for other in kept:
            if other[1] <= peak and (other[0] < cost or other[2] <= flow):
                break
        else:
            kept.append((cost, peak, flow))
    return kept


def _exact(number):
    number = Fraction(repr(number)) if isinstance(number, float) else number
    return int(number) if number.denominator == 1 else number
