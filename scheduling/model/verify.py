"""The verifier, which checks every schedule that `solve` returns.

It shares no code with the methods, and computes each objective by itself.
"""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Sequence
from itertools import accumulate

from scheduling.model.charges import ChargedInstance, ChargedJob, price_on
from scheduling.model.exact_numbers import Number, Rational, rational
from scheduling.model.instance import ExactBatch, Instance, Job, Machine


class ScheduleError(RuntimeError):
    """A schedule breaks a rule. It is a fault in the method, never in the user's input."""


def verify(instance: Instance, batches: Sequence[ExactBatch]) -> Rational:
    """The schedule's value, in exact arithmetic. Raises ScheduleError if it breaks a rule."""
    jobs = {job.id: job for job in instance.jobs}
    machines = {machine.id: machine for machine in instance.machines}
    _check_each_job_once(jobs, batches)
    free = {machine.id: rational(machine.ready) for machine in instance.machines}
    for batch in sorted(batches, key=lambda batch: batch.start):
        _require(batch.machine in machines, batch, "is on an unknown machine")
        _require(batch.start >= free[batch.machine], batch, "starts before its machine is free")
        _check_load(batch, [jobs[name] for name in batch.jobs], machines[batch.machine])
        free[batch.machine] = batch.end
    for machine in instance.machines:
        if machine.stops or machine.closed:
            _check_calendar(machine, batches)
    terms = {instance.objective: 1} if isinstance(instance.objective, str) else instance.objective
    value = sum(rational(x) * _value(name, instance, batches) for name, x in terms.items())
    if isinstance(instance, ChargedInstance):
        started = ((jobs[name], batch.start) for batch in batches for name in batch.jobs)
        value += rational(instance.overdue) * sum(
            max(start - rational(job.latest_start), 0)
            for job, start in started
            if isinstance(job, ChargedJob) and job.latest_start is not None
        )
    return value


def _check_each_job_once(jobs: dict[str, Job], batches: Sequence[ExactBatch]) -> None:
    names = [name for batch in batches for name in batch.jobs]
    if len(names) == len(jobs) and jobs.keys() == set(names):
        return
    placed = Counter(names)
    for name in jobs.keys() | placed.keys():
        if name not in jobs:
            raise ScheduleError(f"there is no job '{name}'")
        if placed[name] != 1:
            raise ScheduleError(f"job '{name}' is in {placed[name]} batches")


def _check_load(batch: ExactBatch, members: list[Job], machine: Machine) -> None:
    _require(bool(members), batch, "is empty")
    total: Rational = 0
    longest: Rational = 0
    for job in members:
        if (needs := job.duration_on(machine)) is None:
            raise _fault(batch, "holds a job that its machine cannot take")
        if batch.start < rational(job.release):
            raise _fault(batch, "starts before a job's release")
        if job.family != members[0].family:
            raise _fault(batch, "mixes families")
        total, longest = total + rational(job.size), max(longest, rational(needs))
    _require(total <= rational(machine.capacity), batch, "is over capacity")
    _require(batch.end - batch.start == longest, batch, "does not last as long as its longest job")


class _Periods:
    """A machine's periods, sorted so that a long calendar can be searched for each batch."""

    def __init__(self, periods: Sequence[tuple[Number, Number]]) -> None:
        in_order = sorted((rational(start), rational(end)) for start, end in periods)
        self.starts = [start for start, _ in in_order]
        self._latest_end = list(accumulate((end for _, end in in_order), max))

    def reach_past(self, time: Rational, first: int) -> bool:
        """Whether any of the `first` periods ends after `time`."""
        return first > 0 and self._latest_end[first - 1] > time


def _check_calendar(machine: Machine, batches: Sequence[ExactBatch]) -> None:
    stops, closed = _Periods(machine.stops), _Periods(machine.closed)
    for batch in batches:
        if batch.machine == machine.id:
            stopped = stops.reach_past(batch.start, bisect_left(stops.starts, batch.end))
            _require(not stopped, batch, "overlaps a stop")
            shut = closed.reach_past(batch.start, bisect_right(closed.starts, batch.start))
            _require(not shut, batch, "starts in closed hours")


def _value(term: str, instance: Instance, batches: Sequence[ExactBatch]) -> Rational:
    """The objectives once more, from the jobs' ends and without `scheduling.objectives`."""
    ends = {name: batch.end for batch in batches for name in batch.jobs}

    def weighted_time_past(job: Job, since: Number | None) -> Rational:
        return 0 if since is None else rational(job.weight) * max(ends[job.id] - rational(since), 0)

    def lateness() -> list[tuple[Job, Rational]]:
        jobs = instance.jobs
        return [(job, ends[job.id] - rational(job.due)) for job in jobs if job.due is not None]

    match term:
        case "makespan":
            return max(ends.values(), default=0)
        case "flow_time":
            return sum(weighted_time_past(job, job.release) for job in instance.jobs)
        case "tardiness":
            return sum(weighted_time_past(job, job.due) for job in instance.jobs)
        case "late_jobs":
            return sum(rational(job.weight) for job, late in lateness() if late > 0)
        case "max_lateness":
            return max((late for _, late in lateness()), default=0)
        case "batches":
            return _prices(instance, batches)
    raise NotImplementedError(f"the verifier does not know the objective {term}")


def _prices(instance: Instance, batches: Sequence[ExactBatch]) -> Rational:
    """Each batch counts for the least price among its longest jobs."""
    jobs = {job.id: job for job in instance.jobs}
    machines = {machine.id: machine for machine in instance.machines}
    return sum(
        min(
            price_on(jobs[name], machines[batch.machine])
            for name in batch.jobs
            if rational(jobs[name].duration_on(machines[batch.machine]) or 0)
            == batch.end - batch.start
        )
        for batch in batches
    )


def _require(holds: bool, batch: ExactBatch, fault: str) -> None:
    if not holds:
        raise _fault(batch, fault)


def _fault(batch: ExactBatch, fault: str) -> ScheduleError:
    return ScheduleError(f"the batch at {float(batch.start):g} on '{batch.machine}' {fault}")
