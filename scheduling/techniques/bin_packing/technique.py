"""The entry points: `improve` proves, and `polish` only looks for plans."""

from contextlib import suppress

import numpy as np

from scheduling.budget import Budget, BudgetTracker
from scheduling.model.problem import NEVER, Incumbent, Problem
from scheduling.techniques.bin_packing.branch_and_bound import (
    CountSearch,
    column_generation_bounds,
    dual_feasible_bounds,
)
from scheduling.techniques.bin_packing.column_generation import (
    TOLERANCE,
    PatternRelaxation,
    UnsolvedError,
)
from scheduling.techniques.bin_packing.diving import dive
from scheduling.techniques.bin_packing.incumbent import PackingIncumbent
from scheduling.techniques.bin_packing.instance import UNASSIGNED, CountBox
from scheduling.techniques.bin_packing.knapsack import TooLargeError
from scheduling.techniques.bin_packing.repacking import reduce_counts
from scheduling.techniques.cumulative import suffix_maxima

_SMALL_JOBS_IN_A_BIN = 4  # on average, from which on the bounds are nearly the optimum
_LONG_SEARCH, _SHORT_SEARCH = 6_000_000, 100_000  # work, without the linear programme
_FEW_ROUNDS, _MANY_ROUNDS = 4, 9


def improve(problem: Problem, budget: Budget, incumbent: Incumbent) -> int:
    """Search the counts, first without the linear programme and then with it. Return the work."""
    tracker, packings = BudgetTracker(budget), PackingIncumbent(problem, incumbent)
    instance = packings.instance
    min_counts = dual_feasible_bounds(instance)
    packings.prove(instance.cost(min_counts))
    if len(min_counts) > 1:
        with tracker.stage(0.15) as stage:
            min_counts = column_generation_bounds(
                instance, min_counts, instance.counts(packings.best), stage
            )
        packings.prove(instance.cost(min_counts))
    box = CountBox(min_counts, instance.sums_from_level(np.ones_like(instance.size)))
    small_jobs = len(min_counts) > 1 and len(instance.size) >= _SMALL_JOBS_IN_A_BIN * min_counts[0]
    with tracker.stage(0.6, _LONG_SEARCH if small_jobs else _SHORT_SEARCH) as stage:
        tree = CountSearch(packings, box, None, stage)
        tree.plunge(min_counts)
        tree.search()
    with suppress(UnsolvedError, TooLargeError):
        if not tracker.exhausted and instance.cost(min_counts) < packings.cutoff:
            _search_with_programme(packings, box, tracker)
    return tracker.work


def polish(problem: Problem, budget: Budget, incumbent: Incumbent) -> int:
    """Lower the best packing's counts by repacking, with growing effort. Return the work."""
    tracker, packings = BudgetTracker(budget), PackingIncumbent(problem, incumbent)
    min_counts = dual_feasible_bounds(packings.instance)
    packings.prove(packings.instance.cost(min_counts))
    for rounds in range(1, _MANY_ROUNDS):  # each time from the best packing of either thread
        reduce_counts(packings, packings.best, min_counts, rounds, tracker)
    return tracker.work


def _search_with_programme(
    packings: PackingIncumbent, box: CountBox, tracker: BudgetTracker
) -> None:
    relaxation = PatternRelaxation(packings.instance, tracker)
    relaxation.add_packing(packings.best)
    cutoff = packings.cutoff
    bound, solution = relaxation.solve(relaxation.kinds.demand, box, cutoff)
    packings.prove(min(bound, cutoff))
    if bound < cutoff and len(box.fewest) > 1:
        dived = dive(relaxation, box, NEVER, 1, np.random.default_rng(tracker.budget.seed % 2**32))
        start = packings.best if UNASSIGNED in dived else dived
        packings.offer(start)
        goal = suffix_maxima(box.fewest + np.ceil(solution.extra_bins - TOLERANCE).astype(np.int64))
        with tracker.stage(0.3) as stage:
            reduce_counts(packings, start, goal, _FEW_ROUNDS, stage)
    CountSearch(packings, box, relaxation, tracker).search()
