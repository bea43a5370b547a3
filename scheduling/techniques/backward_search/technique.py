"""The entry point, which chooses among the searches."""

import numpy as np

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
from scheduling.techniques.backward_search.large_neighbourhood import reoptimise
from scheduling.techniques.backward_search.relaxations import price_suffixes

_REOPTIMISING_SHARE, _MOST_REOPTIMISING = 0.45, 10_000_000  # of the budget, and work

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


def _search_job_subsets(
    problem: Problem, instance: BackwardInstance, tracker: BudgetTracker, incumbent: Incumbent
) -> None:
    """Narrow beams settle most problems. Wide ones are slow, and need a good plan to beat."""
    listed = relaxations.enumerate_batches(instance)
    if listed is None:
        _reoptimise_briefly(problem, tracker, incumbent)
        return
    space = job_subsets.JobSubsetStates(
        instance, listed, price_suffixes(instance, listed, tracker), tracker
    )
    incumbent.prove(space.bound)
    beam.search_targets(problem, space, beam.NARROW, tracker, incumbent)
    _reoptimise_briefly(problem, tracker, incumbent)
    beam.search_targets(problem, space, beam.WIDE, tracker, incumbent)


def _reoptimise_briefly(problem: Problem, tracker: BudgetTracker, incumbent: Incumbent) -> None:
    with tracker.stage(_REOPTIMISING_SHARE, _MOST_REOPTIMISING) as brief:
        reoptimise(problem, brief, incumbent)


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
