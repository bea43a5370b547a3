"""Fit an epoch's problem to a method that was made for a narrower one."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from scenarios.model import BatchSpec, Scenario, StationObjective
from scenarios.model.availability import as_washers
from scheduling.budget import Budget
from scheduling.errors import InputError
from scheduling.methods import Method
from scheduling.model.assumptions import NO_CALENDAR, ONE_MACHINE
from scheduling.model.problem import (
    CANNOT,
    NEVER,
    Ints,
    Plan,
    Problem,
    batches_of,
    no_periods,
    with_terms,
)
from scheduling.objectives import MAKESPAN, Rates
from simulation.planning.problems import ProblemBuilder, with_jobs
from simulation.queue import Queue
from simulation.sets import Set, sets_of
from simulation.view import View, idle_states
from simulation.workload import Workload, draw_workload

_SAMPLE = 5000  # sets; anything too rare to show among them is refused at its epoch
_LARGEST_EXCESS = 4  # times that the largest excess over `max_wait` counts, beside the total


class Planned(NamedTuple):
    """A method's plan for one epoch, and what the solve took."""

    batches: list[tuple[int, int, list[int]]]  # (start, machine, jobs), in order of start
    proven: bool
    work: int

    @staticmethod
    def of(plan: Plan) -> "Planned":
        """A method's answer in this form."""
        return Planned(batches_of(plan), plan.bound == plan.value, plan.work)


def plan_with(method: Method, problem: Problem, budget: Budget) -> Planned:
    """Solve an epoch's problem with a method, after adapting it to the method's assumptions."""
    if not method.assumptions:
        return Planned.of(method.solve(problem, budget))
    if NO_CALENDAR in method.assumptions:
        problem = _calendars_as_ready_times(problem)
    if ONE_MACHINE in method.assumptions:
        return _plan_each_free_machine(method, problem, budget)
    return Planned.of(_solve(method, problem, budget))


def with_least_excess(
    problem: Problem, planned: Planned, solve: Callable[[Problem], Planned]
) -> Planned:
    """Where a plan breaks the limit on waits, one that shares the excess out more evenly.

    The total excess is blind to who bears it, so one set could be passed over again and again. A
    second problem counts the largest excess too, and its starts become the limits for a third.
    """
    if problem.terms is None or not problem.terms.rates.overdue:
        return planned
    latest = problem.terms.latest_start
    excess = _starts(planned) - latest
    if excess.max() <= max(0, (np.maximum(problem.release, problem.ready.min()) - latest).max()):
        return planned
    due = latest + np.where(problem.duration == CANNOT, NEVER, problem.duration).min(axis=1)
    shifted = problem._replace(due=due - max(due.max(), 0), break_ties=True)
    even = solve(with_terms(shifted, Rates(max_lateness=_LARGEST_EXCESS, overdue=1), None, latest))
    starts, work = _starts(even), planned.work + even.work
    if (starts - latest).max() >= excess.max():
        return planned._replace(proven=planned.proven and even.proven, work=work)
    limits = problem.terms._replace(latest_start=np.maximum(latest, starts))
    best = solve(problem._replace(terms=limits))
    return Planned(best.batches, even.proven and best.proven, work + best.work)


def _starts(planned: Planned) -> Ints:
    by_job = sorted((job, start) for start, _, jobs in planned.batches for job in jobs)
    return np.array([start for _, start in by_job], np.int64)


def check_serves(
    method: Method, objective: StationObjective, scenario: Scenario, station: BatchSpec | None
) -> None:
    """Refuse washers or a later station that no adaptation fits to the method's assumptions."""
    if not method.assumptions:
        return
    sets: list[Set] = []
    for replication in range(1, scenario.replications + 1):
        workload = draw_workload(scenario, replication)
        sets += [item._replace(arrival=0) for item in _sets_at(station, scenario, workload)]
        if len(sets) >= _SAMPLE:
            break
    if not sets:
        return
    washers = idle_states(
        as_washers(scenario, station) if station else scenario, workload.units_per_din
    )
    view = View(0, Queue(), (), (), washers, washers).for_planning()
    washers = tuple(view.washers)
    problem = _calendars_as_ready_times(ProblemBuilder(washers, objective).problem(view, sets))
    if ONE_MACHINE not in method.assumptions:
        _check(method, problem)
        return
    for machine in range(len(washers)):
        if len(jobs := np.flatnonzero(problem.duration[:, machine] != CANNOT)):
            _check(method, _part(problem, jobs, machine))


def _sets_at(station: BatchSpec | None, scenario: Scenario, workload: Workload) -> list[Set]:
    """The sets that visit the washers or a later station, with their sizes and programs there."""
    sets = sets_of(scenario, workload)[0]
    if station is None or workload.loop is None:
        return sets
    place = [each.name for each in scenario.stations].index(station.name)
    trips, programs = workload.loop.trips, list(station.programs.values())
    there = zip(sets, trips.units[:, place].tolist(), trips.program[:, place].tolist(), strict=True)
    return [
        item._replace(
            units=units, program=programs[at].name, family=programs[at].family, duration=None
        )
        for item, units, at in there
        if units
    ]


def _check(method: Method, problem: Problem) -> None:
    try:
        method.check(problem)
    except InputError as error:
        raise InputError(f"this scenario cannot be planned: {error.cause}", error.remedy) from None


def _solve(method: Method, problem: Problem, budget: Budget) -> Plan:
    from scheduling.timing import dispatch  # loads numba, which the simple rules do without

    _check(method, problem)
    plan = method.solve(problem, budget)
    if problem.objective != MAKESPAN:
        return plan
    # The makespan is often blind to which batch runs first and how full; waiting sets are not.
    batches = [jobs for _, _, jobs in batches_of(plan)]
    batches.sort(key=lambda jobs: (problem.release[jobs].max(), jobs[0]))
    oldest_first = dispatch(problem, batches, plan.bound, plan.work)
    return _topped_up(problem, oldest_first if oldest_first.value <= plan.value else plan)


def _topped_up(problem: Problem, plan: Plan) -> Plan:
    """Bring jobs forward into room that earlier batches leave. That delays nothing."""
    from scheduling.timing import lay_out

    release, size = problem.release.tolist(), problem.size.tolist()
    left = set(range(len(size)))
    sequences: list[list[list[int]]] = [[] for _ in problem.capacity]
    for start, machine, planned in batches_of(plan):
        if not (jobs := [job for job in planned if job in left]):
            continue
        needs = problem.duration[:, machine].tolist()
        room = problem.capacity[machine] - sum(size[job] for job in jobs)
        length = max(needs[job] for job in jobs)
        for job in sorted(left.difference(jobs)):
            if release[job] <= start and size[job] <= room and CANNOT < needs[job] <= length:
                jobs.append(job)
                room -= size[job]
        left.difference_update(jobs)
        sequences[machine].append(jobs)
    return lay_out(problem, sequences, plan.bound, plan.work)


def _calendars_as_ready_times(problem: Problem) -> Problem:
    """A machine is ready once it is open and has time for the longest job before a stop."""
    from scheduling.timing import earliest_start

    longest = np.maximum(problem.duration.max(axis=0), 1)
    ready = [earliest_start(problem, m, at, longest[m]) for m, at in enumerate(problem.ready)]
    none = no_periods(len(ready))
    return problem._replace(ready=np.array(ready, np.int64), stops=none, closed=none)


def _plan_each_free_machine(method: Method, problem: Problem, budget: Budget) -> Planned:
    """Each plans all that is left as if it were alone, and keeps its first batch."""
    left = np.ones(len(problem.release), bool)
    firsts, proven, work = [], True, 0
    for machine in np.flatnonzero(problem.ready == 0).tolist():
        jobs = np.flatnonzero(left & (problem.duration[:, machine] != CANNOT))
        if (problem.release[jobs] == 0).any():
            plan = _solve(method, _part(problem, jobs, machine), budget)
            start, _, members = batches_of(plan)[0]
            firsts.append((start, machine, jobs[members].tolist()))
            left[jobs[members]] = False
            proven, work = proven and plan.bound == plan.value, work + plan.work
    return Planned(sorted(firsts), proven, work)


def _part(problem: Problem, jobs: Ints, machine: int) -> Problem:
    none = no_periods(1)
    return with_jobs(problem, jobs)._replace(
        duration=problem.duration[jobs, machine].reshape(-1, 1),
        capacity=problem.capacity[[machine]],
        ready=problem.ready[[machine]],
        stops=none,
        closed=none,
    )
