"""What the tests of all methods share."""

from dataclasses import replace
from fractions import Fraction
from itertools import repeat

import numpy as np
import pytest

from scheduling.budget import Budget, BudgetTracker
from scheduling.methods import METHODS
from scheduling.model.instance import Instance, Job, Machine
from scheduling.model.problem import Incumbent, with_terms
from scheduling.model.scaling import scale
from scheduling.model.verify import verify
from scheduling.objectives import Rates, weights_of
from scheduling.solving import solve_instance
from scheduling.timing import dispatch


def on_like_machines(objective, capacity, ready=(0,), **columns):
    """A machine for each `ready` time. A column has a value for each job, or one for all."""
    (count,) = {len(column) for column in columns.values() if hasattr(column, "__len__")}
    lists = [each if hasattr(each, "__len__") else repeat(each, count) for each in columns.values()]
    jobs = [
        Job(id=str(number), **dict(zip(columns, row, strict=True)))
        for number, row in enumerate(zip(*lists, strict=True))
    ]
    machines = [Machine(id=f"M{m}", capacity=capacity, ready=at) for m, at in enumerate(ready)]
    return Instance(machines=machines, jobs=jobs, objective=objective)


def with_extras(rng, instance):
    """The instance scaled with random prices and latest starts, and those for the enumerator."""
    scaled, jobs = scale(instance), instance.jobs
    weights, extras = weights_of(instance.objective), {}
    if "batches" in weights and rng.random() < 0.7:
        rising = rng.random() < 0.6  # with the duration
        lengths, own = scaled.problem.duration.tolist(), [rng.randint(0, 2) for _ in range(5)]
        extras["prices"] = [
            [
                own[m] + max(time, 0) // 3 if rising else rng.randint(0, 3)
                for m, time in enumerate(row)
            ]
            for row in lengths
        ]
    scaled = scale(instance, prices=extras.get("prices"))
    problem = scaled.problem
    if rng.random() < 0.6:
        rates = problem.terms.rates if problem.terms else Rates(**dict.fromkeys(weights, 1))
        latest = problem.release + np.array([rng.randint(-1, 8) for _ in jobs])
        rates = rates._replace(overdue=rng.choice([1, 3, 50]) * max(rates))
        problem = with_terms(problem, rates, problem.terms and problem.terms.price, latest)
        extras["latest"] = [scaled.origin + time * scaled.tick for time in latest.tolist()]
        extras["overdue"] = Fraction(rates.overdue * scaled.value_unit) / scaled.tick
    return replace(scaled, problem=problem), extras


def problem_of(instance):
    return scale(instance).problem


def methods_from(source):
    names = [method.name for method in METHODS.values() if method.source == source]
    assert names
    return names


def solved(instance, method, **limits):
    return solve_instance(instance, method, Budget(**limits))


def checked_value(scaled, plan):
    """The verifier's value of the plan, which must be the value that the plan claims."""
    value = verify(scaled.instance, scaled.true_batches(plan))
    assert value == scaled.true_bound(plan.value)
    return value


def poor_incumbent(problem):
    """Its plan runs each job alone, so that a search has everything left to do."""
    return Incumbent(dispatch(problem, [[job] for job in range(len(problem.size))]))


def from_poor_plan(improve, instance, work):
    """The checked value that a technique reaches, and its bound."""
    scaled = scale(instance)
    incumbent = poor_incumbent(scaled.problem)
    improve(scaled.problem, Budget(work=work, stop=incumbent.closed), incumbent)
    return checked_value(scaled, incumbent.plan), scaled.true_bound(incumbent.plan.bound)


def fix_slices(monkeypatch, size):
    def slices(tracker):
        while not tracker.exhausted:
            yield min(size, tracker.work_left)

    monkeypatch.setattr(BudgetTracker, "slices", slices)


def quick_and_thorough(quick, thorough):
    """Two values of a parameter, the second of which runs only with `-m thorough`."""
    return [quick, pytest.param(thorough, marks=pytest.mark.thorough)]
