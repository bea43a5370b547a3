"""Checks a schedule of lots against the instance, sharing no code with the methods."""

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction

from scheduling.lots.instance import ExactLot, LotInstance
from scheduling.model.verify import ScheduleError


def verify_lots(instance: LotInstance, lots: Sequence[ExactLot], *, whole: bool) -> Fraction:
    """The total actual flow time. Raises ScheduleError if a rule is broken."""
    jobs = {job.id: job for job in instance.jobs}
    turns = {job.id: (job.due, -position) for position, job in enumerate(instance.jobs)}
    machines = {name: position for position, name in enumerate(instance.machines)}
    made: dict[str, Fraction] = defaultdict(Fraction)
    previous: dict[str, ExactLot] = {}
    for lot in sorted(lots, key=lambda lot: lot.start):
        _require(lot.job in jobs and lot.machine in machines, lot, "has an unknown name")
        job, machine, before = jobs[lot.job], machines[lot.machine], previous.get(lot.machine)
        _require(lot.size > 0 and (not whole or lot.size % 1 == 0), lot, "has a wrong size")
        _require(lot.end - lot.start == lot.size * job.unit_time[machine], lot, "has a wrong end")
        _require(lot.end <= job.due, lot, "is late")
        free_from = before.end if before else 0
        _require(lot.start - job.setup[machine] >= free_from, lot, "has no time for its setup")
        _require(not before or turns[before.job] <= turns[lot.job], lot, "is out of order")
        made[lot.job] += lot.size
        previous[lot.machine] = lot
    for job in instance.jobs:
        if made[job.id] != job.demand:
            raise ScheduleError(f"job '{job.id}' gets {made[job.id]} of its {job.demand} units")
    return sum((lot.size * (jobs[lot.job].due - lot.start) for lot in lots), Fraction(0))


def _require(holds: bool, lot: ExactLot, fault: str) -> None:
    if not holds:
        raise ScheduleError(f"a lot of job '{lot.job}' on machine '{lot.machine}' {fault}")
