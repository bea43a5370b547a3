"""An epoch's problem as an instance: for the user's solver, and for the record of every solve.

The instance is in minutes from the epoch and in DIN. It states the problem exactly, with the same
roundings, so the two have the same optimal schedules.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

from scenarios.instances.schema import as_written
from scenarios.model import StationObjective
from scheduling.budget import Budget, clock
from scheduling.methods import Method
from scheduling.model.charges import ChargedInstance, ChargedJob
from scheduling.model.exact_numbers import Number, exact, plain, rational
from scheduling.model.instance import Instance, Job, Machine
from scheduling.model.problem import CANNOT, NEVER, Periods, Plan, Problem
from scheduling.objectives import KINDS, Rates, uses_due_times, weights_of
from simulation.planning.problems import planned_due
from simulation.sets import Set
from simulation.view import View

_SECOND = Fraction(1, 60)


class Solve(NamedTuple):
    """One call of a method at an epoch."""

    station: str
    time: float
    size: int  # sets
    method: str
    status: str
    value: float
    bound: float
    gap: float  # a share of the value
    work: int
    seconds: float
    instance: str  # as JSON, without a name


_solves: ContextVar[list[Solve] | None] = ContextVar("solves", default=None)


@contextmanager
def recording_solves(wanted: bool) -> Iterator[list[Solve]]:
    """A list that gets each solve of a `recorded` method in the block, if that is wanted."""
    solves: list[Solve] = []
    token = _solves.set(solves if wanted else None)
    try:
        yield solves
    finally:
        _solves.reset(token)


def recorded(
    method: Method, view: View, sets: Sequence[Set], objective: StationObjective
) -> Method:
    """The method for one epoch. Inside `recording_solves`, it notes whatever it solves."""
    if (solves := _solves.get()) is None:
        return method

    def solve(problem: Problem, budget: Budget) -> Plan:
        search, began = method.solve, clock.now()
        plan = search(problem, budget)
        seconds = clock.now() - began
        with clock.paused():
            instance, unit, origin = _stated(view, sets, problem, objective)
            value, bound = (plain(origin + int(x) * unit) for x in (plan.value, plan.bound))
            proven = bool(plan.bound == plan.value)
            is_share = "max_lateness" not in weights_of(
                instance.objective
            )  # whose zero is arbitrary
            gap = 0.0 if proven else (value - bound) / value if is_share else float("nan")
            text = as_written(instance, reference={"best": value, "bound": bound, "proven": proven})
            found = ("optimal" if proven else "feasible", value, bound, gap, int(plan.work))
            size = len(problem.size)
            solves.append(Solve(view.station, view.now, size, method.name, *found, seconds, text))
        return plan

    return replace(method, location=solve)


def seeded(method: Method, view: View) -> Method:
    """The user's method, with a seed of its own for this solve, from the run's draws."""
    if view.random is None:
        return method
    seed = int(view.random.integers(2**31))
    return replace(method, location=lambda p, budget: method.solve(p, budget._replace(seed=seed)))


def as_instance(
    view: View, sets: Sequence[Set], problem: Problem, objective: StationObjective
) -> Instance:
    """An epoch's problem as the user's own solver takes it. Its jobs are numbered."""
    return _stated(view, sets, problem, objective)[0]


def _stated(
    view: View, sets: Sequence[Set], problem: Problem, objective: StationObjective
) -> tuple[Instance, Fraction, Fraction]:
    """The instance, and the unit and the origin that turn the problem's values into its own.

    A paper's method may get only one of the machines, with some of the sets.
    """
    machines, weights = _machines(view, problem), weights_of(objective)
    is_whole = len(problem.size) == len(sets)
    steps = problem.weight.tolist()
    step = Fraction(f"{(max(item.weight for item in sets) or 1) / max(steps):.6g}")
    ends = [item.due + view.washers[0].unloading - view.now for item in sets]
    moved = 0  # under max_lateness, the problem's due times were moved back until the last is 0
    if "max_lateness" in weights and (problem.due != NEVER).any():
        last = max(x for x in map(planned_due, sets) if x < float("inf"))
        moved = round((last + view.washers[0].unloading - view.now) * 60)
    terms = problem.terms
    rates = terms.rates if terms else Rates(**{KINDS[problem.objective]: 1})
    if rates.max_lateness:  # a planner also solves this to share out the excess over `max_wait`
        objective, weights = "max_lateness", weights_of("max_lateness")
    # What one step of each term in the problem is in the instance.
    sizes = dict.fromkeys(("makespan", "max_lateness", "overdue"), _SECOND)
    sizes |= {"flow_time": step * _SECOND, "tardiness": step * _SECOND, "late_jobs": step}
    dearest = rates.batches * int(terms.price.max()) if terms else 0
    if leading := next((term for term in weights if term in sizes and getattr(rates, term)), None):
        unit = exact(weights[leading]) * sizes[leading] / getattr(rates, leading)
    else:
        price = max(w.prices.get(item.program, 0) for item in sets for w in view.washers)
        charged = weights.get("batches", 0) + weights.get("cost", 0) * price
        unit = Fraction(f"{float(charged) or 1:.6g}") / (dearest or 1)
    stated = {term: rate * unit / sizes.get(term, 1) for term, rate in rates._asdict().items()}
    overdue = stated.pop("overdue")
    is_priced = terms is not None and (terms.price.min() < terms.price.max() or not any(rates[:-1]))
    stated["batches"] = Fraction(1) if is_priced else dearest * unit

    jobs: list[Job] = []
    for job, needs in enumerate(problem.duration.tolist()):
        due = None if problem.due[job] == NEVER else _minutes(problem.due[job] + moved)
        if is_whole and not uses_due_times(objective) and ends[job] < float("inf"):
            due = round(ends[job], 6)
        able = [at for at, time in enumerate(needs) if time != CANNOT]
        keys: dict[str, Any] = {
            "id": str(job + 1),
            "release": _minutes(problem.release[job]),
            "size": rational(Fraction(int(problem.size[job]), view.units_per_din)),
            "duration": _minutes(needs[0])
            if len(set(needs)) == 1
            else {machines[at].id: _minutes(needs[at]) for at in able},
            "due": due,
            "weight": _simplest(steps[job] * step),
            "family": sets[job].family if is_whole else None,
        }
        if terms and is_priced:
            row = [_simplest(x * rates.batches * unit) for x in terms.price[job].tolist()]
            keys["price"] = row[0] if len(set(row)) == 1 else {machines[x].id: row[x] for x in able}
        if terms and overdue and terms.latest_start[job] != NEVER:
            keys["latest_start"] = _minutes(terms.latest_start[job])
        jobs.append(ChargedJob(**keys) if is_priced or overdue else Job(**keys))
    counted: Any = {term: weight for term, weight in stated.items() if weight}
    if list(counted.values()) == [1]:
        (counted,) = counted
    kind = (
        partial(ChargedInstance, overdue=_simplest(overdue)) if is_priced or overdue else Instance
    )
    instance = kind(machines=machines, jobs=jobs, objective=counted, break_ties=problem.break_ties)
    return instance, unit, -moved * _SECOND


def _machines(view: View, problem: Problem) -> list[Machine]:
    def periods(kind: Periods, machine: int) -> list[tuple[Number, Number]]:
        spans = kind.spans[kind.first[machine] : kind.first[machine + 1]].tolist()
        return [(_minutes(start), _minutes(end)) for start, end in spans]

    is_whole = len(problem.ready) == len(view.washers)
    return [
        Machine(
            id=view.washers[at].id if is_whole else str(at + 1),
            capacity=rational(Fraction(int(problem.capacity[at]), view.units_per_din)),
            ready=_minutes(problem.ready[at]),
            stops=periods(problem.stops, at),
            closed=periods(problem.closed, at),
        )
        for at in range(len(problem.ready))
    ]


def _minutes(seconds: Any) -> float:
    """A float, which `exact` reads as so many sixtieths."""
    return int(seconds) / 60


def _simplest(number: Fraction) -> Number:
    """A whole number or a float, if one stands for it exactly."""
    return plain(number) if exact(plain(number)) == number else number
