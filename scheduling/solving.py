"""Solve an instance: scale it to integers, run a method, and verify what comes back.

Where the instance had to be rounded, the problem is a slight relaxation. Its plan may then hold a
load that does not really fit, and its bound falls short of the true optimum by the rounding error.
The second half of this module wins both back.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from scheduling.budget import Budget, BudgetTracker, clock
from scheduling.errors import InputError
from scheduling.methods import Method, OwnSolver, as_method, find_method, find_solver, load_solver
from scheduling.model.charges import ChargedInstance, scale_with_charges
from scheduling.model.exact_numbers import Number, Rational, common_unit, plain, rational
from scheduling.model.instance import Batch, ExactBatch, Instance, Machine, Solution
from scheduling.model.problem import Plan, Problem, batches_of
from scheduling.model.scaling import Load, ScaledInstance, earliest_batches, scale, start_finder
from scheduling.model.verify import ScheduleError, verify
from scheduling.objectives import Rates, Terms, load_costs, peak_rate, uses_due_times, weights_of

_MOST_ENUMERATED = 7  # jobs, and machines
_MOST_ROUNDINGS = 200
_NO_LIMITS: Any = [math.inf] * _MOST_ENUMERATED  # as latest starts

_FIRST_SHARE = 0.9  # of the budget for a rounded problem, which may need solving again


@dataclass(frozen=True, kw_only=True)
class ClaimedSolution(Solution):
    """A solution whose solver, the user's own, gave a bound. `status` does not rest on it."""

    claimed_bound: float


@dataclass(frozen=True)
class ChosenMethod:
    """A method as it was asked for: what results call it, and the user's solver if it is one."""

    label: str
    code: str | OwnSolver  # the name of a built-in method


def solve_instance(instance: Instance, method: str | ChosenMethod, budget: Budget) -> Solution:
    """The best schedule that the method finds within the budget, with a proven bound."""
    return solve_counting_work(instance, method, budget)[0]


def solve_counting_work(
    instance: Instance, asked: str | ChosenMethod, budget: Budget
) -> tuple[Solution, int]:
    """As `solve_instance`, with the work that was done."""
    if isinstance(asked, str):
        found = find_solver(asked, Path())
        asked = ChosenMethod(asked, OwnSolver(found) if found else asked)
    method, claims = asked.label, list[float]()
    if isinstance(asked.code, str):
        chosen = find_method(asked.code)
    else:
        chosen = as_method(method, load_solver(asked.code), instance, claims.append)
    can_refine = isinstance(asked.code, str) and not isinstance(instance, ChargedInstance)
    began, tracker = clock.now(), BudgetTracker(budget)
    batches: list[ExactBatch] = []
    bound: Rational = 0
    value: Rational = 0
    if instance.jobs:
        scaled = scale_with_charges(instance)
        chosen.check(scaled.problem)
        # The way back to true times and the verifier take about twice as long as the way in.
        seconds = max(0.0, tracker.seconds_left - 2 * (clock.now() - began))
        first = budget._replace(seconds=seconds)
        if scaled.rounded:
            first = BudgetTracker(first).share(_FIRST_SHARE)
        plan = chosen.solve(scaled.problem, first._replace(work=max(1, first.work)))
        batches, bound = scaled.true_batches(plan), scaled.true_bound(int(plan.bound))
        value, tracker.work = verify(instance, batches), plan.work
        if bound < value and can_refine and (scaled.rounded or plan.bound == plan.value):
            result = _Result(batches, value, bound)
            batches, value, bound = _refined(scaled, plan, result, chosen, tracker)
    if bound > value:
        raise ScheduleError(f"{method} claims a bound of {plain(bound)}, above {plain(value)}")
    solution = Solution(
        name=instance.name,
        status="optimal" if bound == value else "feasible",
        objective=instance.objective
        if isinstance(instance.objective, str)
        else {term: plain(weight) for term, weight in instance.objective.items()},
        value=plain(value),
        bound=_shown_bound(bound, value),
        method=method,
        seconds=clock.now() - began,
        batches=tuple(
            Batch(machine=machine, start=plain(start), end=plain(end), jobs=jobs)
            for machine, start, end, jobs in batches
        ),
    )
    if claims:
        solution = ClaimedSolution(**vars(solution), claimed_bound=min(*claims, solution.value))
    return solution, int(tracker.work)


def _shown_bound(bound: Rational, value: Rational) -> float:
    """Keep an open gap open when both ends round to the same float."""
    if bound < value and plain(bound) == plain(value):
        return math.nextafter(float(bound), -math.inf)
    return plain(bound)


class _Result(NamedTuple):
    """A verified schedule in true times, with its value and a proven bound."""

    batches: list[ExactBatch]
    value: Rational
    bound: Rational


def _refined(
    scaled: ScaledInstance, plan: Plan, result: _Result, method: Method, tracker: BudgetTracker
) -> _Result:
    """A result no worse than that of `plan`, which `method` made for the rounded problem."""
    instance, proven = scaled.instance, plan.bound == plan.value
    small = max(len(instance.jobs), len(instance.machines)) <= _MOST_ENUMERATED
    if proven and small and (best := _enumerated(scaled, tracker)):
        return _better(instance, result, best[1])._replace(bound=best[0])
    with suppress(InputError):  # rounding in another way may break one of the method's assumptions
        if scaled.rounding_mattered(plan, result.batches) and not tracker.exhausted:
            cautious = _solved(scale(instance, cautious=True), method, tracker)
            result = _better(instance, result, _loads(cautious))
        if proven and result.bound < result.value and instance.objective != "max_lateness":
            result = _by_every_rounding(scaled, result, method, tracker)
    return result


def _solved(scaled: ScaledInstance, method: Method, tracker: BudgetTracker) -> Plan:
    method.check(scaled.problem)
    plan = method.solve(scaled.problem, tracker.share())
    tracker.work += plan.work
    return plan


def _loads(plan: Plan) -> list[Load]:
    return [(0, machine, jobs) for _, machine, jobs in batches_of(plan)]


def _better(instance: Instance, result: _Result, loads: list[Load]) -> _Result:
    batches = earliest_batches(instance, loads)
    value = verify(instance, batches)
    return _Result(batches, value, result.bound) if value < result.value else result


def _by_every_rounding(
    scaled: ScaledInstance, result: _Result, method: Method, tracker: BudgetTracker
) -> _Result:
    """Bound an instance whose durations have a common unit, though its instants have none.

    Take a grid that measures the durations, and move each instant t to the grid point at or below
    t + s. For any shift s within one step, a schedule stays a schedule, and over all such shifts
    its mean value is its true value. So the mean of the moved instances' optima is a bound, and it
    is exact if one schedule is optimal in them all. They differ only where s passes an instant.
    A late job may cease to be late, which keeps the bound valid. The mean of a maximum lateness
    can rise, which does not.
    """
    instance = scaled.instance
    times = (job.duration_on(machine) for job in instance.jobs for machine in instance.machines)
    lengths = {rational(time) for time in times if time is not None}
    unit, rounded = common_unit(lengths, scaled.tick, 1)
    if rounded:
        return result
    step = Fraction(unit, max(1, unit // (2 * scaled.tick)))
    starts, others = _instants(instance)
    shifts = sorted({Fraction(0), step, *(Fraction(-time) % step for time in starts | others)})
    if not 2 < len(shifts) <= _MOST_ROUNDINGS:
        return result
    phases = {time % unit for time in starts}
    bound: Rational = 0
    for done, (shift, following) in enumerate(pairwise(shifts), 1):
        moved = scale(_moved(instance, step, shift, unit, phases))
        with tracker.stage(min(1, 3 / (len(shifts) - done))) as stage:
            if stage.exhausted or (plan := _solved(moved, method, stage)).bound < plan.value:
                return result
        bound += moved.true_bound(int(plan.bound)) * (following - shift) / step
        result = _better(instance, result, _loads(plan))
    return result._replace(bound=max(result.bound, bound))


def _instants(instance: Instance) -> tuple[set[Rational], set[Rational]]:
    """The instants that a batch may be waiting for, and the instance's other instants."""
    periods = [period for each in instance.machines for period in (*each.stops, *each.closed)]
    starts = [job.release for job in instance.jobs] + [each.ready for each in instance.machines]
    starts += [end for _, end in periods]
    others = [start for start, _ in periods]
    if uses_due_times(instance.objective):
        others += [job.due for job in instance.jobs if job.due is not None]
    return set(map(rational, starts)), set(map(rational, others))


def _moved(
    instance: Instance, step: Fraction, shift: Rational, unit: Rational, phases: set[Rational]
) -> Instance:
    """The instance with its instants on the grid.

    Every batch can start at one of `phases`, plus a multiple of `unit`.
    """

    def move(time: Number) -> Rational:
        return rational((rational(time) + shift) // step * step)

    def move_closing(time: Number) -> Rational:
        """A start just before closing must not be moved onto it."""
        close = any(0 < (rational(time) - phase) % unit < step for phase in phases)
        return move(time) + step * close

    def moved(machine: Machine) -> Machine:
        stops = [(move(start), move(end)) for start, end in machine.stops]
        closed = [(move_closing(start), move(end)) for start, end in machine.closed]
        return replace(
            machine,
            ready=move(machine.ready),
            stops=[(start, end) for start, end in stops if start < end],
            closed=[(start, end) for start, end in closed if start < end],
        )

    jobs = [
        replace(job, release=move(job.release), due=None if job.due is None else move(job.due))
        for job in instance.jobs
    ]
    return replace(instance, jobs=jobs, machines=[moved(each) for each in instance.machines])


class _Way(NamedTuple):
    """A way to run some of the jobs."""

    cost: Rational
    peak: Rational
    loads: list[Load]


def _keep_unless_beaten(ways: list[_Way], new: _Way) -> bool:
    if any(way.cost <= new.cost and way.peak <= new.peak for way in ways):
        return False
    ways[:] = [*(way for way in ways if way.cost < new.cost or way.peak < new.peak), new]
    return True


def _enumerated(
    scaled: ScaledInstance, tracker: BudgetTracker
) -> tuple[Rational, list[Load]] | None:
    """The optimum by dynamic programming over sets of jobs, unless time runs out.

    The arithmetic is exact, and the sets are bit masks.
    """
    instance, (problem, earlier_by) = scaled.instance, _in_fractions(scaled)
    best = {0: [_Way(0, 0, [])]}
    for machine in range(len(instance.machines)):
        before = {done: list(ways) for done, ways in best.items()}
        for subset, (cost, peak, loads) in _best_on(instance, problem, machine):
            if not tracker.seconds_left:
                return None
            for done, ways in before.items():
                for way in () if done & subset else ways:
                    both = _Way(way.cost + cost, max(way.peak, peak), way.loads + loads)
                    _keep_unless_beaten(best.setdefault(done | subset, []), both)
    whole = best[2 ** len(instance.jobs) - 1]
    values = [way.cost + peak_rate(problem) * way.peak - earlier_by for way in whole]
    return min(values), whole[values.index(min(values))].loads


def _in_fractions(scaled: ScaledInstance) -> tuple[Problem, Rational]:
    """A problem with the true numbers that costs depend on, and how far its due times moved."""
    jobs, problem = scaled.instance.jobs, scaled.problem
    rates = Rates(**weights_of(scaled.instance.objective))
    due = [math.inf if job.due is None else rational(job.due) for job in jobs]
    last: Any = max((x for x in due if x < math.inf), default=0) if rates.max_lateness else 0
    columns: dict[str, Any] = {
        "weight": [rational(job.weight) for job in jobs],
        "release": [rational(job.release) for job in jobs],
        "due": [time - last for time in due],
        "terms": Terms(rates, np.ones(problem.duration.shape, object), _NO_LIMITS, True),
    }
    return problem._replace(**columns), last


def _best_on(instance: Instance, problem: Problem, position: int) -> Iterator[tuple[int, _Way]]:
    """For each set of jobs that one machine can run, the ways to that no other beats."""
    machine, count = instance.machines[position], len(instance.jobs)
    first_start, batches = start_finder(machine), {}
    for mask in range(1, 2**count):
        members = [job for job in range(count) if mask >> job & 1]
        jobs = [instance.jobs[job] for job in members]
        needs = [job.duration_on(machine) for job in jobs]
        fits = sum(rational(job.size) for job in jobs) <= rational(machine.capacity)
        if fits and None not in needs and len({job.family for job in jobs}) == 1:
            length = max(rational(time or 0) for time in needs)
            batches[mask] = (members, max(rational(job.release) for job in jobs), length)
    # By set of jobs, with its end. A way is kept unless another is no later and no dearer.
    ways: dict[int, list[tuple[Rational, _Way]]] = {0: [(rational(machine.ready), _Way(0, 0, []))]}
    has_peak = bool(peak_rate(problem))
    for done in range(2**count):
        kept: list[_Way] = []
        for free, way in sorted(ways.pop(done, ()), key=lambda pair: (pair[0], *pair[1][:2])):
            if not _keep_unless_beaten(kept, way):
                continue
            for mask, (members, released, length) in batches.items():
                if not mask & done:
                    end = (start := first_start(max(free, released), length)) + length
                    cost, peak = load_costs(problem, position, members, start, end)
                    loads = [*way.loads, (0, position, members)]
                    further = _Way(way.cost + cost, max(way.peak, peak * has_peak), loads)
                    ways.setdefault(done | mask, []).append((end, further))
        yield from ((done, way) for way in kept)
