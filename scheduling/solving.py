"""Solve an instance: scale it, run a method, and verify what comes back."""

import math
from pathlib import Path

from scheduling.budget import Budget, Meter
from scheduling.clock import clock
from scheduling.exact_numbers import Rational, plain
from scheduling.instance import Instance
from scheduling.methods import find_method, find_solver
from scheduling.own_method import as_method, loaded
from scheduling.refining import Result, refined
from scheduling.scaling import scale
from scheduling.solution import Batch, ExactBatch, Solution
from scheduling.verify import ScheduleError, verify

_FIRST_SHARE = 0.9  # of the budget for a rounded problem, which may need solving again


def solve_instance(instance: Instance, method: str, budget: Budget) -> Solution:
    """The best schedule that the method finds within the budget, with a proven bound."""
    own = find_solver(method, Path())
    chosen = as_method(method, loaded(own), instance) if own else find_method(method)
    began, meter = clock.now(), Meter(budget)
    batches: list[ExactBatch] = []
    bound: Rational = 0
    value: Rational = 0
    if instance.jobs:
        scaled = scale(instance)
        chosen.check(scaled.problem)
        # The way back to true times and the verifier take about twice as long as the way in.
        seconds = max(0.0, meter.seconds_left - 2 * (clock.now() - began))
        first = budget._replace(seconds=seconds)
        if scaled.rounded:
            first = Meter(first).share(_FIRST_SHARE)
        plan = chosen.solve(scaled.problem, first._replace(work=max(1, first.work)))
        batches, bound = scaled.true_batches(plan), scaled.true_bound(int(plan.bound))
        value, meter.work = verify(instance, batches), plan.work
        if bound < value and not own and (scaled.rounded or plan.bound == plan.value):
            result = Result(batches, value, bound)
            batches, value, bound = refined(scaled, plan, result, chosen, meter)
    if bound > value:
        raise ScheduleError(f"{method} claims a bound of {plain(bound)}, above {plain(value)}")
    return Solution(
        name=instance.name,
        status="optimal" if bound == value else "feasible",
        objective=instance.objective,
        value=plain(value),
        bound=_shown_bound(bound, value),
        method=method,
        seconds=clock.now() - began,
        batches=tuple(
            Batch(machine=machine, start=plain(start), end=plain(end), jobs=jobs)
            for machine, start, end, jobs in batches
        ),
    )


def _shown_bound(bound: Rational, value: Rational) -> float:
    """Keep an open gap open when both ends round to the same float."""
    if bound < value and plain(bound) == plain(value):
        return math.nextafter(float(bound), -math.inf)
    return plain(bound)
