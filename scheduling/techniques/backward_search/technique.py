"""The entry points: `improve` chooses among the searches, and `polish` only looks for plans."""

import numpy as np

from scheduling import local_search
from scheduling.budget import Budget, BudgetTracker
from scheduling.model.assumptions import EQUAL_DURATIONS, EQUAL_SIZES, ONE_MACHINE
from scheduling.model.problem import Incumbent, Problem
from scheduling.papers.equal_sizes import branch_and_bound
from scheduling.papers.equal_sizes.instance import equal_size_instance, new_schedule, plan_of
from scheduling.techniques.backward_search import (
    beam,
    bisection,
    free_slots,
    job_subsets,
    relaxations,
)
from scheduling.techniques.backward_search.beam import BackwardInstance, backward_instance
from scheduling.techniques.backward_search.branch_and_cut import BranchAndCut, bound_by_suffixes
from scheduling.techniques.backward_search.large_neighbourhood import reoptimise
from scheduling.techniques.backward_search.relaxations import price_suffixes

_REOPTIMISING_SHARE, _MOST_REOPTIMISING = 0.45, 10_000_000  # of the budget, and work
_FIRST_LOCAL_SHARE, _MOST_FIRST_LOCAL = 0.2, 10_000_000
_POLISHING_SHARE = 0.8  # of what that leaves
_BRANCHING_SHARE = 0.8  # of the budget that the narrow beams leave

_MOST_FORWARD_WORK = 600_000  # about a tenth of a second: no other thread's proof can stop it
_BLANK = -1


def improve(problem: Problem, budget: Budget, incumbent: Incumbent) -> int:
    """Run the search that suits the problem, and return the work.

    It does nothing if sizes and durations both differ and there are several machines.
    """
    tracker, instance = BudgetTracker(budget), backward_instance(problem)
    if EQUAL_SIZES.holds(problem):
        search_forwards(problem, tracker, incumbent)
        if free_slots.is_small_enough(instance):
            space = free_slots.FreeSlotStates(instance)
            beam.search_targets(problem, space, beam.NARROW + beam.WIDE, tracker, incumbent)
    elif EQUAL_DURATIONS.holds(problem):
        bisection.search_targets(problem, instance, tracker, incumbent)
    elif ONE_MACHINE.holds(problem):
        _search_job_subsets(problem, instance, tracker, incumbent)
    return tracker.work


def polish(problem: Problem, budget: Budget, incumbent: Incumbent) -> int:
    """Reoptimise parts of the best plan, where `improve` is busy proving. Return the work."""
    tracker = BudgetTracker(budget)
    if (
        ONE_MACHINE.holds(problem)
        and not (EQUAL_SIZES.holds(problem) or EQUAL_DURATIONS.holds(problem))
        and relaxations.enumerate_batches(backward_instance(problem)) is not None
    ):
        with tracker.stage(_FIRST_LOCAL_SHARE, _MOST_FIRST_LOCAL) as brief:
            brief.work += local_search.improve(problem, brief.share(), incumbent)
        with tracker.stage(_POLISHING_SHARE, _MOST_REOPTIMISING) as brief:
            reoptimise(problem, brief, incumbent)
    return tracker.work


def _search_job_subsets(
    problem: Problem, instance: BackwardInstance, tracker: BudgetTracker, incumbent: Incumbent
) -> None:
    """Narrow beams give a good plan, and branch and cut proves. Wide beams are the last resort."""
    listed = relaxations.enumerate_batches(instance)
    if listed is None:
        with tracker.stage(_REOPTIMISING_SHARE, _MOST_REOPTIMISING) as brief:
            reoptimise(problem, brief, incumbent)
        return
    space = job_subsets.JobSubsetStates(
        instance, listed, price_suffixes(instance, listed, tracker), tracker
    )
    incumbent.prove(space.bound)
    beam.search_targets(problem, space, beam.NARROW[:-1], tracker, incumbent)
    with tracker.stage(_BRANCHING_SHARE) as stage:
        bound_by_suffixes(problem, instance, space.dual_bound, stage, incumbent)
        BranchAndCut(problem, instance, listed, space.dual_bound, incumbent).search_targets(stage)
    beam.search_targets(problem, space, beam.NARROW[-1:] + beam.WIDE, tracker, incumbent)


def search_forwards(problem: Problem, tracker: BudgetTracker, incumbent: Incumbent) -> None:
    """Briefly run the search of Ozturk, Begen and Zaric (2017), for jobs of one size.

    It works forwards in time, which is quickest when all jobs are released early.
    """
    instance, known = equal_size_instance(problem), incumbent.plan
    schedule = np.full_like(new_schedule(instance), _BLANK)
    with tracker.stage(0.5, _MOST_FORWARD_WORK) as brief:
        bound = branch_and_bound.improve(instance, schedule, known.value, known.bound, brief)
    if (schedule != _BLANK).all():
        incumbent.offer(plan_of(problem, instance, schedule, 0, 0))
    incumbent.prove(bound)
