"""The best plan that can be found knowing every arrival, and a bound that no policy can beat.

It decomposes by time. The sets are cut into segments where a known run has an empty department.
Solving each as if it had the washers to itself only drops constraints, so the segments' bounds add
up to a valid one. That holds for any cut, so one that is too long to prove is cut again.
Where cycles have a price, `SegmentSolver.bound` sees to it that none is paid for twice.
"""

import math
from collections.abc import Iterator

import numpy as np
from pydantic import Field

from scenarios.model import Floats, Scenario, has_terms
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


def warm_up(scenario: Scenario) -> None:
    """Compile the methods that hindsight uses."""
    for name in ("auto", "local-search"):
        find_method(name).warm_up(with_terms=has_terms(scenario.batch_objective))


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
    plan, bounds, first = [], [solver.no_bound], 0
    cuts = [*_cuts(solver.reference_end, workload.sets.arrival)]
    if solver.is_priced and len(sets) <= _LONGEST_JOINED:
        cuts = cuts[-1:]  # each cut could cost the plan and the bound a cycle
    for until in cuts:
        batches, bound = solver.solve(range(first, until), likely)
        overruns = until < len(sets) and any(b.end > sets[until].arrival for b in batches)
        if overruns and until - first < _LONGEST_JOINED:
            continue
        if too_quick:
            bound = solver.no_bound
        else:
            if not exact or (solver.is_priced and not solver.is_whole(range(first, until))):
                bound = solver.bound(range(first, until), easiest)
            if until - first > _LONGEST_JOINED and is_sum(scenario.batch_objective):
                pieces = _pieces(range(first, until), batches, workload.sets.arrival)
                bound = max(bound, sum(solver.bound(each, easiest, 0.2) for each in pieces))
        plan += batches
        bounds.append(bound)
        first = until
    if not is_sum(scenario.batch_objective):
        if max(bounds) == -math.inf:  # a lateness has no floor, unless nothing is ever late
            is_due = any(item.due < math.inf and item.arrival >= scenario.warmup for item in sets)
            return PlanFollower(plan), math.nan if is_due else 0
        return PlanFollower(plan), max(bounds)
    total = math.fsum(bounds)
    if solver.is_priced and len(bounds) > 1 and not too_quick:
        total = max(total, solver.bound(range(len(sets)), easiest, 0))
    total_weight = sum(item.weight for item in sets if item.arrival >= scenario.warmup)
    return PlanFollower(plan), total / total_weight if total_weight else math.nan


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
