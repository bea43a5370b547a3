"""The beam search's states for one machine and any sizes: a dynamic programme over sets of jobs.

A state is the set of jobs that have a batch. A job that has none when its turn comes leads one of
its candidate batches. Reduced-cost fixing against the bounds of `relaxations.py` prunes both the
candidates and the states.
"""

from typing import NamedTuple

import numpy as np

from scheduling.budget import BudgetTracker
from scheduling.kernels.arrays import add, has, words_for
from scheduling.kernels.compiled import allocating_kernel, inline_kernel, kernel
from scheduling.kernels.sorting import float_key
from scheduling.model.problem import Floats, Ints
from scheduling.techniques.backward_search.beam import (
    CHOICE,
    DATA,
    NO_BATCH,
    PARENT,
    RANK,
    TIME,
    WORK_FOR_A_CALL,
    BackwardInstance,
    slack_penalty,
)
from scheduling.techniques.backward_search.relaxations import (
    EMPTY,
    PRICE_SCALE,
    DualBound,
    FeasibleBatches,
    solve_relaxation,
)

_SPARE_ROWS = 4096


class _PricedInstance(NamedTuple):
    """The instance, with its feasible batches and the duals of both relaxations."""

    instance: BackwardInstance
    batches: FeasibleBatches
    prices: Ints  # [job, suffix]
    dual_bound: DualBound
    slack_offset: float  # see `slack_penalty`


class _Slack(NamedTuple):
    """What the jobs that have no batch leave to spare. Below 0, the target is missed."""

    suffix: Ints  # [suffix], its time less their prices, in ticks times PRICE_SCALE
    dff_size: Ints  # [count of the dual bound], their size under its dual feasible function
    price: Floats  # one cell: their price in the dual bound


@allocating_kernel
def _new_slack(priced: _PricedInstance) -> _Slack:
    suffixes, counts = len(priced.prices), len(priced.dual_bound.count_dual)
    return _Slack(np.empty(suffixes, np.int64), np.empty(counts, np.int64), np.empty(1))


@inline_kernel
def _compute_slack(
    priced: _PricedInstance, job: int, placed: Ints, until: int, slack: _Slack
) -> None:
    """Fill in `slack` for the jobs from `job` on that are not `placed` and must end by `until`."""
    slack.price[0] = 0.0
    for count in range(len(slack.dff_size)):
        slack.dff_size[count] = 0
    for suffix in range(job, len(slack.suffix)):
        slack.suffix[suffix] = PRICE_SCALE * (until - priced.instance.release[suffix])
    for other in range(job, len(slack.suffix)):
        if not has(placed, other):
            _add_row(priced.prices[other, other:], -1, slack.suffix[other:])
            _add_row(priced.dual_bound.dff_size[other], 1, slack.dff_size)
            slack.price[0] += priced.dual_bound.price[other]


@inline_kernel
def _subtract_batch(
    priced: _PricedInstance, batch: int, job: int, before: _Slack, after: _Slack
) -> bool:
    """Write the slack that is left after the batch. False if a suffix runs out of time."""
    batches, left, had = priced.batches, after.suffix[job:], before.suffix[job:]
    length = PRICE_SCALE * batches.length[batch]
    for place in range(len(left)):
        left[place] = had[place] - length
    for count in range(len(after.dff_size)):
        after.dff_size[count] = before.dff_size[count]
    after.price[0] = before.price[0]
    while batch != EMPTY:
        member, batch = batches.last[batch], batches.rest[batch]
        _add_row(priced.prices[member, job:], 1, left)
        _add_row(priced.dual_bound.dff_size[member], -1, after.dff_size)
        after.price[0] -= priced.dual_bound.price[member]
    signs = 0
    for place in range(len(left)):
        signs |= left[place]
    return signs >= 0


@inline_kernel
def _dual_gap(dual_bound: DualBound, job: int, until: int, slack: _Slack) -> float:
    """The most reduced cost that the jobs from `job` on can afford, to end by `until`."""
    dual_value = slack.price[0]
    for count in range(len(slack.dff_size)):
        needed = -(-slack.dff_size[count] // dual_bound.dff_capacity[count])
        dual_value += dual_bound.count_dual[count] * needed
    available = dual_bound.time_value[job] * until - dual_bound.release_value[job]
    return float(available - dual_value + dual_bound.margin)


@inline_kernel
def _rank(priced: _PricedInstance, job: int, slack: _Slack, gap: float) -> int:
    """A state's rank. `gap` is the dual gap for the jobs from `job` on."""
    total = (len(slack.suffix) - job) * slack_penalty(PRICE_SCALE * gap, priced.slack_offset)
    for spare in slack.suffix[job:]:
        total += slack_penalty(spare, priced.slack_offset)
    return float_key(total)


@inline_kernel
def _add_row(row: Ints, sign: int, sums: Ints) -> None:
    for place in range(len(sums)):
        sums[place] += sign * row[place]


class CandidateBatches(NamedTuple):
    """The batches that one job may lead in a plan that ends by a target."""

    batch: Ints  # [row]
    reduced_cost: Floats  # [row], rising
    members: Ints  # [row, word]
    substitutes: Ints  # [row, word]: see `_mark_substitutes`


def _candidate_batches(
    priced: _PricedInstance, target: int, job: int, tracker: BudgetTracker
) -> CandidateBatches:
    """The job's candidates for a target. The list is incomplete if the budget runs out."""
    led = np.flatnonzero(priced.batches.leader == job)
    members, substitutes = np.zeros((2, len(led), words_for(len(priced.prices))), np.int64)
    draft = CandidateBatches(led, priced.dual_bound.reduced_cost[led], members, substitutes)
    kept = 0
    for first in range(0, len(led), WORK_FOR_A_CALL):
        if not tracker.exhausted:
            stop, before = min(first + WORK_FOR_A_CALL, len(led)), kept
            kept = _filter_candidates(priced, target, job, draft, first, stop, kept)
            tracker.work += kept - before + (stop - first) // 16
    order = np.argsort(draft.reduced_cost[:kept], kind="stable")
    return CandidateBatches._make(field[order] for field in draft)


@inline_kernel
def _is_available(candidates: CandidateBatches, row: int, placed: Ints) -> bool:
    """Whether none of the candidate's members has a batch, and all of its substitutes do."""
    for word in range(len(placed)):
        taken = candidates.members[row, word] & placed[word]
        if taken | (candidates.substitutes[row, word] & ~placed[word]):
            return False
    return True


@kernel
def _filter_candidates(
    priced: _PricedInstance,
    target: int,
    job: int,
    candidates: CandidateBatches,
    first: int,
    stop: int,
    count: int,
) -> int:
    """Move the affordable batches up behind the first `count`, and return the new count."""
    slack, after = _new_slack(priced), _new_slack(priced)
    _compute_slack(priced, 0, candidates.members[count], target, slack)  # that row is still blank
    gap = _dual_gap(priced.dual_bound, 0, target, slack)
    for row in range(first, stop):
        batch, reduced_cost = candidates.batch[row], candidates.reduced_cost[row]
        if reduced_cost <= gap and _subtract_batch(priced, batch, job, slack, after):
            candidates.batch[count], candidates.reduced_cost[count] = batch, reduced_cost
            part = batch
            while part != EMPTY:
                add(candidates.members[count], priced.batches.last[part])
                part = priced.batches.rest[part]
            _mark_substitutes(
                priced, batch, candidates.members[count], candidates.substitutes[count]
            )
            count += 1
    return count


@inline_kernel
def _mark_substitutes(
    priced: _PricedInstance, batch: int, members: Ints, substitutes: Ints
) -> None:
    """Mark the jobs that must have batches before this batch is needed: a dominance rule.

    A *substitute* is no longer than the batch. It fits beside the members, or in place of one that
    is released no later and is no longer or larger, and which could therefore take its place.
    """
    batches, size, duration = priced.batches, priced.instance.size, priced.instance.duration
    for job in range(batches.leader[batch] + 1, len(size)):
        if duration[job] <= batches.length[batch] and not has(members, job):
            excess, part = size[job] - batches.room[batch], batch
            fits = excess <= 0
            while not fits and batches.last[part] > job:
                member, part = batches.last[part], batches.rest[part]
                fits = excess <= size[member] <= size[job] and duration[member] <= duration[job]
            if fits:
                add(substitutes, job)


class JobSubsetStates:
    """The `StateSpace` whose states are the sets of jobs that have a batch.

    A choice is the number of one of the feasible batches.
    """

    def __init__(
        self,
        instance: BackwardInstance,
        batches: FeasibleBatches,
        prices: Ints,
        tracker: BudgetTracker,
    ) -> None:
        dual_bound = solve_relaxation(instance, batches, tracker)
        ends = instance.release - prices.sum(axis=0) // -PRICE_SCALE
        self.instance = instance
        self.root = np.zeros((1, DATA + words_for(len(prices))), np.int64)
        self.dual_bound = dual_bound
        self.bound = max(dual_bound.bound, int(ends.max()))
        self._priced = _PricedInstance(
            instance, batches, prices, dual_bound, PRICE_SCALE * instance.duration.mean()
        )
        self._candidates: list[CandidateBatches] = []
        self._target = self._candidates_target = -1

    def set_target(self, target: int, tracker: BudgetTracker) -> None:
        """List the candidates, unless those of a higher target are at hand, which serve too."""
        self._target = target
        if target > self._candidates_target:
            self._candidates, self._candidates_target = [], target
            while len(self._candidates) < len(self.instance.size) and not tracker.exhausted:
                self._candidates.append(
                    _candidate_batches(self._priced, target, len(self._candidates), tracker)
                )

    def expand(self, job: int, states: Ints, first: int, worst: int) -> tuple[Ints, int, int]:
        candidates = self._candidates[job]
        children = np.empty((_SPARE_ROWS + len(candidates.batch), self.root.size), np.int64)
        count, first, work = _expand(
            self._priced, candidates, self._target, job, states, first, worst, children
        )
        return children[:count].copy(), first, work

    def select(self, states: Ints, most: int, tracker: BudgetTracker) -> Ints:
        """Of states with the same jobs, only the earliest is needed."""
        tracker.work += len(states) // 2
        states = states[np.lexsort(states[:, TIME:].T)]
        earliest = np.ones(len(states), np.bool_)
        earliest[1:] = (states[1:, DATA:] != states[:-1, DATA:]).any(axis=1)
        states = states[earliest]
        return states[np.argsort(states[:, RANK], kind="stable")[:most]]

    def batches(self, choices: list[int]) -> list[list[int]]:
        batches = self._priced.batches
        return [list(batches.jobs_of(batch)) for batch in reversed(choices) if batch != NO_BATCH]


@kernel
def _expand(
    priced: _PricedInstance,
    candidates: CandidateBatches,
    target: int,
    job: int,
    states: Ints,
    first: int,
    worst: int,
    children: Ints,
) -> tuple[int, int, int]:
    slack, after, dual_bound = _new_slack(priced), _new_slack(priced), priced.dual_bound
    count = work = 0
    while first < len(states) and count < _SPARE_ROWS and work < WORK_FOR_A_CALL:
        state, until = states[first], target - states[first, TIME]
        placed = state[DATA:]
        _compute_slack(priced, job, placed, until, slack)
        row = tried = 0
        if has(placed, job):
            gap = _dual_gap(dual_bound, job + 1, until, slack)
            _copy_state(state, first, _rank(priced, job + 1, slack, gap), children[count])
            count += gap >= 0 and children[count, RANK] < worst
        else:
            most_reduced_cost = _dual_gap(dual_bound, job, until, slack)
            while row < len(candidates.batch) and candidates.reduced_cost[row] <= most_reduced_cost:
                if _is_available(candidates, row, placed):
                    tried += 1
                    batch, child = candidates.batch[row], children[count]
                    if _subtract_batch(priced, batch, job, slack, after):
                        start = until - priced.batches.length[batch]
                        gap = _dual_gap(dual_bound, job + 1, start, after)
                        _copy_state(state, first, _rank(priced, job + 1, after, gap), child)
                        _add_batch(priced, candidates, row, child)
                        count += gap >= 0 and child[RANK] < worst
                row += 1
        work += 1 + tried // 4 + row // 400
        first += 1
    return count, first, work


@inline_kernel
def _copy_state(state: Ints, row: int, key: int, child: Ints) -> None:
    child[RANK], child[PARENT], child[CHOICE] = key, row, NO_BATCH
    for column in range(TIME, len(state)):
        child[column] = state[column]


@inline_kernel
def _add_batch(
    priced: _PricedInstance, candidates: CandidateBatches, row: int, state: Ints
) -> None:
    state[CHOICE] = candidates.batch[row]
    state[TIME] += priced.batches.length[candidates.batch[row]]
    for word in range(candidates.members.shape[1]):
        state[DATA + word] |= candidates.members[row, word]
