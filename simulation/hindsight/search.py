"""Plan a whole run, and bound it, stretch by stretch.

The sets are cut into stretches where a known run has an empty department. Solving each as if it
had the washers to itself only drops constraints, so the stretches' bounds add up to a valid one.
That holds for any cut, so a stretch that is too long to prove is cut again for its bound.
"""

import math
from collections.abc import Iterator

import numpy as np
from pydantic import Field

from scenarios.fields import PositiveCount, Section
from scenarios.model import Floats, Scenario
from scheduling.methods import find_method
from simulation.hindsight.follow_plan import FollowPlan, PlannedBatch
from simulation.hindsight.stretches import StretchSolver
from simulation.hindsight.terms import easiest_terms, likely_terms
from simulation.records import Records
from simulation.workload import Workload

HINDSIGHT = "hindsight"

_USUAL_STRETCH = 24  # sets; shorter ones are joined, since each cut may cost the plan something
_LONGEST_JOINED = 80
_WORK_FOR_EACH_SET = 30_000
_NEGLIGIBLE = 0.01  # minutes; a cycle that may be shorter gives no useful bound


class HindsightSettings(Section):
    work: PositiveCount = Field(_WORK_FOR_EACH_SET, description="Search steps for each set.")


def warm_up() -> None:
    for name in ("auto", "local-search"):
        find_method(name).warm_up()


def plan_in_hindsight(
    scenario: Scenario, workload: Workload, guide: Records, work: int = _WORK_FOR_EACH_SET
) -> tuple[FollowPlan, float]:
    """A policy that carries the plan out, and a bound on the metric `objective`.

    `guide` is a good run of the same workload, from which the search starts.
    """
    solver, likely = StretchSolver(scenario, workload, guide, work), likely_terms(scenario, guide)
    sets, easiest = solver.sets, easiest_terms(scenario, workload, likely)
    too_quick = any(time < _NEGLIGIBLE for each in easiest.durations for time in each.values())
    exact = easiest == likely
    plan, bounds, first = [], [0.0], 0
    for until in _cuts(solver.guide_end, workload.sets.arrival):
        batches, bound = solver.solve(range(first, until), likely)
        overruns = until < len(sets) and any(b.end > sets[until].arrival for b in batches)
        if overruns and until - first < _LONGEST_JOINED:
            continue
        if too_quick:
            bound = 0
        else:
            if not exact:
                bound = solver.solve(range(first, until), easiest)[1]
            if until - first > _LONGEST_JOINED and scenario.objective != "makespan":
                pieces = _pieces(range(first, until), batches, workload.sets.arrival)
                bound = max(bound, sum(solver.solve(each, easiest, 0.2)[1] for each in pieces))
        plan += batches
        bounds.append(bound)
        first = until
    if scenario.objective == "makespan":
        return FollowPlan(plan), max(bounds)
    total_weight = sum(item.weight for item in sets if item.arrival >= scenario.warmup)
    return FollowPlan(plan), math.fsum(bounds) / total_weight if total_weight else math.nan


def _cuts(end: Floats, arrival: Floats) -> Iterator[int]:
    """The first set of each stretch after the first, and then the number of sets."""
    previous = 0
    for cut in (np.flatnonzero(np.maximum.accumulate(end)[:-1] <= arrival[1:]) + 1).tolist():
        if cut - previous >= _USUAL_STRETCH and len(end) - cut >= _USUAL_STRETCH / 2:
            yield (previous := cut)
    if len(end):
        yield len(end)


def _pieces(numbers: range, plan: list[PlannedBatch], arrival: Floats) -> Iterator[range]:
    """A stretch that never empties, cut short enough to prove, where its plan is least busy."""
    end = {number: batch.end for batch in plan for number in batch.numbers}
    first = numbers.start
    while numbers.stop - first > 1.5 * _USUAL_STRETCH:
        cut = min(
            range(first + _USUAL_STRETCH * 2 // 3 + 1, first + _USUAL_STRETCH * 3 // 2 + 1),
            key=lambda cut: sum(
                max(end.get(n, 0) - float(arrival[cut]), 0) for n in range(first, cut)
            ),
        )
        yield range(first, cut)
        first = cut
    yield range(first, numbers.stop)
