"""Large neighbourhood search (Shaw 1998) on one machine: open some batches, and search again.

Each other batch counts as one job, which can still move and take in more. The smaller problem gets
prices of its own, which guide the beam search much better than those of the whole.
"""

import numpy as np

from scheduling import local_search
from scheduling.budget import BudgetTracker
from scheduling.model.problem import Incumbent, Plan, Problem, batches_of
from scheduling.techniques.backward_search.beam import (
    backward_instance,
    beam_search,
    search_targets,
)
from scheduling.techniques.backward_search.job_subsets import JobSubsetStates
from scheduling.techniques.backward_search.relaxations import enumerate_batches

_SPLITS = (14, 24)  # how many more jobs than batches the smaller problem has
_WIDTH = 256
_PATIENCE = 5  # tries without a gain, before a fresh start
_FRESH_WORK = 200_000


def reoptimise(problem: Problem, tracker: BudgetTracker, incumbent: Incumbent) -> None:
    """Improve the incumbent's plan, and then fresh plans from local search."""
    random, plan = np.random.default_rng(tracker.budget.seed % 2**64), incumbent.plan
    failures = 0
    while not tracker.exhausted and incumbent.plan.bound < incumbent.plan.value:
        if failures == _PATIENCE:
            fresh = tracker.share(most_work=_FRESH_WORK)._replace(seed=int(random.integers(2**31)))
            plan = local_search.solve(problem, fresh)
            tracker.work += plan.work
            failures = 0
        found = _best_of(problem, _groups(problem, plan, random), plan, tracker)
        if found is None:
            return
        plan, failures = found, 0 if found.value < plan.value else failures + 1
        incumbent.offer(plan)


def _groups(problem: Problem, plan: Plan, random: np.random.Generator) -> list[list[int]]:
    """Open the batches that are nearest to a random one, by a mix of time, length and chance."""
    batches = [jobs for _, _, jobs in batches_of(plan)]
    count, lengths = len(batches), [problem.duration[jobs, 0].max() for jobs in batches]
    ranks = np.array([np.arange(count), np.argsort(lengths).argsort(), random.permutation(count)])
    distance = random.dirichlet([0.5] * 3) @ abs(ranks - ranks[:, [random.integers(count)]])
    groups: list[list[int]] = []
    splits = random.integers(*_SPLITS)
    for batch in np.argsort(distance):
        jobs = batches[batch]
        groups += [[job] for job in jobs] if splits > 0 else [jobs]
        splits -= len(jobs) - 1
    return groups


def _best_of(
    problem: Problem, groups: list[list[int]], plan: Plan, tracker: BudgetTracker
) -> Plan | None:
    """The best plan found that keeps each group together. None if there are too many batches.

    One of equal value replaces `plan`, as it may have more time to spare in other suffixes.
    """
    merged = _merged(problem, groups)
    instance = backward_instance(merged)
    listed = enumerate_batches(instance)
    if listed is None:
        return None
    no_prices = np.zeros((len(groups), len(groups)), np.int64)  # the dual bound is guide enough
    space = JobSubsetStates(instance, listed, no_prices, tracker)
    first, _ = beam_search(merged, space, plan.value, _WIDTH, tracker)
    if first is None:
        return plan
    own = Incumbent(first._replace(bound=space.bound))  # its bounds do not hold for the whole
    search_targets(merged, space, [_WIDTH], tracker, own)
    group_of = np.empty_like(plan.start)
    for group, jobs in enumerate(groups):
        group_of[jobs] = group
    return Plan(own.plan.machine[group_of], own.plan.start[group_of], own.plan.value, 0, 0)


def _merged(problem: Problem, groups: list[list[int]]) -> Problem:
    firsts = [jobs[0] for jobs in groups]
    return problem._replace(
        release=np.array([problem.release[jobs].max() for jobs in groups]),
        size=np.array([problem.size[jobs].sum() for jobs in groups]),
        duration=np.array([problem.duration[jobs].max(axis=0) for jobs in groups]),
        due=problem.due[firsts],
        weight=problem.weight[firsts],
        family=problem.family[firsts],
    )
