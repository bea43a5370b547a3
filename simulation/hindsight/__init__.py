"""The best plan that can be found knowing every arrival, and a bound that no policy can beat.

It decomposes by time. The sets are cut into segments where a known run has an empty department.
Solving each as if it had the washers to itself only drops constraints, so the segments' bounds add
up to a valid one. That holds for any cut, so one that is too long to prove is cut again.
"""

import math
from collections.abc import Iterator

import numpy as np
from pydantic import Field

from scenarios.model import Floats, Scenario
from scenarios.reading.fields import PositiveCount, Section
from scheduling.methods import find_method
from scheduling.objectives import is_sum
from simulation.hindsight.assumptions import (
    easiest_assumptions,
    likely_assumptions,
    relaxations,
    why_no_hindsight,
)
from simulation.hindsight.segments import PlanFollower, PlannedBatch, SegmentSolver
from simulation.records import Records
from simulation.workload import Workload

HINDSIGHT = "hindsight"

_USUAL_SEGMENT = 24  # sets; shorter ones are joined, since each cut may cost the plan something
_LONGEST_JOINED = 80
_WORK_FOR_EACH_SET = 30_000
_NEGLIGIBLE = 0.01  # minutes; a cycle that may be shorter gives no useful bound


class HindsightSettings(Section):
    """The keys of the policy `hindsight`."""

    work: PositiveCount = Field(_WORK_FOR_EACH_SET, description="Search steps for each set.")


def warm_up() -> None:
    """Compile the methods that hindsight uses."""
    for name in ("auto", "local-search"):
        find_method(name).warm_up()


def plan_in_hindsight(
    scenario: Scenario, workload: Workload, reference: Records, work: int = _WORK_FOR_EACH_SET
) -> tuple[PlanFollower, float]:
    """A policy that carries the plan out, and a bound on the metric `objective`.

    `reference` is a good run of the same workload, from which the search starts.
    """
    solver, likely = (
        SegmentSolver(scenario, workload, reference, work),
        likely_assumptions(scenario, reference),
    )
    sets, easiest = solver.sets, easiest_assumptions(scenario, workload, likely)
    too_quick = any(time < _NEGLIGIBLE for each in easiest.durations for time in each.values())
    exact = easiest == likely
    plan, bounds, first = [], [0.0], 0
    for until in _cuts(solver.reference_end, workload.sets.arrival):
        batches, bound = solver.solve(range(first, until), likely)
        overruns = until < len(sets) and any(b.end > sets[until].arrival for b in batches)
        if overruns and until - first < _LONGEST_JOINED:
            continue
        if too_quick:
            bound = 0
        else:
            if not exact:
                bound = solver.solve(range(first, until), easiest)[1]
            if until - first > _LONGEST_JOINED and is_sum(scenario.batch_objective):
                pieces = _pieces(range(first, until), batches, workload.sets.arrival)
                bound = max(bound, sum(solver.solve(each, easiest, 0.2)[1] for each in pieces))
        plan += batches
        bounds.append(bound)
        first = until
    if not is_sum(scenario.batch_objective):
        return PlanFollower(plan), max(bounds)
    total_weight = sum(item.weight for item in sets if item.arrival >= scenario.warmup)
    return PlanFollower(plan), math.fsum(bounds) / total_weight if total_weight else math.nan


def _cuts(end: Floats, arrival: Floats) -> Iterator[int]:
    """The first set of each segment after the first, and then the number of sets."""
    previous = 0
    for cut in (np.flatnonzero(np.maximum.accumulate(end)[:-1] <= arrival[1:]) + 1).tolist():
        if cut - previous >= _USUAL_SEGMENT and len(end) - cut >= _USUAL_SEGMENT / 2:
            yield (previous := cut)
    if len(end):
        yield len(end)


def _pieces(numbers: range, plan: list[PlannedBatch], arrival: Floats) -> Iterator[range]:
    """A segment that never empties, cut short enough to prove, where its plan is least busy."""
    end = {number: batch.end for batch in plan for number in batch.numbers}
    first = numbers.start
    while numbers.stop - first > 1.5 * _USUAL_SEGMENT:
        cut = min(
            range(first + _USUAL_SEGMENT * 2 // 3 + 1, first + _USUAL_SEGMENT * 3 // 2 + 1),
            key=lambda cut: sum(
                max(end.get(n, 0) - float(arrival[cut]), 0) for n in range(first, cut)
            ),
        )
        yield range(first, cut)
        first = cut
    yield range(first, numbers.stop)


__all__ = [
    "HINDSIGHT",
    "HindsightSettings",
    "plan_in_hindsight",
    "relaxations",
    "warm_up",
    "why_no_hindsight",
]
