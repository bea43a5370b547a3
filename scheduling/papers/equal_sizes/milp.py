"""The integer programme that the paper compares with, rebuilt: it cites one but prints none.

Each machine has a row of slots. A slot holds one batch or is empty, and then takes no time.
"""

import numpy as np

from scheduling.budget import Budget, BudgetTracker
from scheduling.highs.integer import Mip, MipBuilder, solve_mip, trusted_unit
from scheduling.model.problem import Ints, Plan, Problem
from scheduling.papers.equal_sizes import moving_interval
from scheduling.papers.equal_sizes.instance import EqualSizeInstance, equal_size_instance
from scheduling.timing import lay_out

_MOST_CHOICES = 50_000  # of a job and a slot
_SECONDS_TO_BUILD_A_CHOICE = 1e-4  # ten times the need, to leave HiGHS most of the limit
_WORK_FOR_A_CHOICE = 200  # HiGHS's root node, which no limit on nodes cuts short


def solve(problem: Problem, budget: Budget) -> Plan:
    """Improve on the moving-interval heuristic with HiGHS, if the budget allows for the model."""
    tracker, instance = BudgetTracker(budget), equal_size_instance(problem)
    fallback = moving_interval.solve(problem, tracker.share(0.25))
    tracker.work += fallback.work
    if fallback.bound == fallback.value or not _is_affordable(instance, tracker):
        return fallback
    found = solve_model(problem, instance, fallback.value, tracker)
    if found is None:
        return fallback._replace(work=tracker.work)
    best = found if found.value <= fallback.value else fallback
    return best._replace(bound=max(found.bound, fallback.bound), work=tracker.work)


def solve_model(
    problem: Problem, instance: EqualSizeInstance, horizon: int, tracker: BudgetTracker
) -> Plan | None:
    """HiGHS's own plan and bound, if it finds a plan. Some schedule ends by `horizon`."""
    origin = int(instance.ready[0])
    release, ready = np.maximum(instance.release - origin, 0), instance.ready - origin
    tick = trusted_unit(np.concatenate([release, ready, instance.duration]), horizon - origin)
    # Times that are rounded down give a relaxation, so the bound stays valid.
    coarse = instance._replace(
        release=release // tick,
        duration=instance.duration // tick,
        ready=np.minimum(ready, horizon - origin) // tick,
    )
    mip, choices = _model(coarse)
    result = solve_mip(mip, tracker.share())
    tracker.work += result.work
    if result.values is None:
        return None
    sequences: list[list[list[int]]] = [[] for _ in problem.ready]
    by_ready = np.argsort(problem.ready, kind="stable")
    for machine, slots in zip(by_ready, result.values[choices] > 0.5, strict=False):
        sequences[machine] = [instance.original[members].tolist() for members in slots]
    return lay_out(problem, sequences, origin + tick * max(0, result.bound), tracker.work)


def _is_affordable(instance: EqualSizeInstance, tracker: BudgetTracker) -> bool:
    choices = len(instance.release) ** 2 * len(instance.ready)
    return (
        choices <= _MOST_CHOICES
        and choices * _WORK_FOR_A_CHOICE <= tracker.work_left
        and choices * _SECONDS_TO_BUILD_A_CHOICE <= tracker.seconds_left
    )


def _model(instance: EqualSizeInstance) -> tuple[Mip, Ints]:
    """The model, and its binary variables by [machine, slot, job]."""
    model, count = MipBuilder(), len(instance.release)
    makespan = model.variable(cost=1, high=np.inf)
    choices = np.array([_add_machine(model, instance, ready, makespan) for ready in instance.ready])
    for slots in choices.reshape(-1, count).T.tolist():
        model.constrain([(choice, 1) for choice in slots], low=1, high=1)
    return model.build(), choices


def _add_machine(
    model: MipBuilder, instance: EqualSizeInstance, ready: int, makespan: int
) -> list[list[int]]:
    # The machine's ready time acts as a release, so that one which is not used costs nothing.
    releases, durations = np.maximum(instance.release, ready).tolist(), instance.duration.tolist()
    starts = [model.variable(high=np.inf, integer=False) for _ in releases]
    slots = []
    for start, following in zip(starts, [*starts[1:], makespan], strict=True):
        length = model.variable(high=np.inf, integer=False)
        members = [model.variable() for _ in releases]
        model.constrain([(member, 1) for member in members], high=instance.per_batch)
        model.constrain([(following, 1), (start, -1), (length, -1)], low=0)
        for member, release, duration in zip(members, releases, durations, strict=True):
            model.constrain([(start, 1), (member, -release)], low=0)
            model.constrain([(length, 1), (member, -duration)], low=0)
        slots.append(members)
    return slots
