"""Branch and cut on the counts of long batches, for one machine and any sizes.

The makespan's relaxation falls short mostly because a tight suffix has a fractional number of
batches of some length or more. So the search branches on those counts, and also on whether a job
leads its batch, and on whether two jobs share one (Ryan and Foster 1981), which makes it complete.

Each depth-first search meets or refutes one target. The targets rise from the bound, since a low
one leaves few batches after reduced-cost fixing, and its search teaches the next where to branch.
"""

import numpy as np

from scheduling.budget import BudgetTracker
from scheduling.model.problem import Floats, Incumbent, Ints, Problem
from scheduling.techniques.backward_search import dual_simplex
from scheduling.techniques.backward_search.beam import (
    WORK_FOR_A_CALL,
    BackwardInstance,
    backward_instance,
)
from scheduling.techniques.backward_search.dual_simplex import (
    FAILED,
    PERTURBATION,
    REFUTED,
    SOLVED,
    UNFINISHED,
    Columns,
    Node,
)
from scheduling.techniques.backward_search.relaxations import (
    EMPTY,
    DualBound,
    FeasibleBatches,
    batch_count_bounds,
    enumerate_batches,
    solve_relaxation,
)
from scheduling.timing import dispatch

_MOST_COLUMNS = 200_000
_MOST_BYTES = 2**28  # of the nodes that wait
_WORK_FOR_A_CHILD = 60  # in Python
_WORK_FOR_A_NODE = 150
_MOST_WORK_FOR_A_NODE = 3_000_000  # beyond which its pivots are taken to be cycling
_FIRST_STRIDE = 0.03  # of the longest duration
_TRIALS, _PATIENCE = 12, 4  # of strong branching at a node: in all, and in a row without a gain
_TRIAL_WORK = 2000  # for a child, beside some for each column
_LEAST_GAIN = 1e-4  # in longest durations, as is the next
_FIRST_GUESS = 1e-2  # of a pseudo-cost
_SUFFIX_SHARE = 0.4  # of the budget that is left, for a suffix by itself
_LONGEST_SUFFIX = 0.8  # of the jobs
_SUFFIX_GROWTH = 1.2


def bound_by_suffixes(
    problem: Problem,
    instance: BackwardInstance,
    dual_bound: DualBound,
    tracker: BudgetTracker,
    incumbent: Incumbent,
) -> None:
    """Raise the bound by solving ever longer suffixes alone, from the longest that is tight.

    Jobs outside the tight suffixes have no price, so reduced costs rule out few of their batches,
    and branching on them gains nothing. Without them, the search is far quicker.
    """
    count = int((dual_bound.time_value > PERTURBATION).sum())
    while (count := int(_SUFFIX_GROWTH * count) + 1) <= _LONGEST_SUFFIX * len(instance.size):
        known, jobs = incumbent.plan, instance.original[:count]
        if tracker.exhausted or known.bound >= known.value:
            return
        fields = ("release", "size", "duration", "due", "weight", "family")
        part = problem._replace(**{name: getattr(problem, name)[jobs] for name in fields})
        own = Incumbent(known._replace(machine=known.machine[jobs], start=known.start[jobs]))
        suffix = backward_instance(part)
        batches = enumerate_batches(suffix)
        assert batches is not None  # they are some of the whole problem's
        with tracker.stage(_SUFFIX_SHARE) as stage:
            duals = solve_relaxation(suffix, batches, stage)
            own.prove(duals.bound)
            BranchAndCut(part, suffix, batches, duals, own).search_targets(stage)
        incumbent.prove(own.plan.bound)
        if own.plan.bound < own.plan.value:
            return


class BranchAndCut:
    """The search, with its pseudo-costs: what branching on each cell has gained so far."""

    def __init__(
        self,
        problem: Problem,
        instance: BackwardInstance,
        batches: FeasibleBatches,
        dual_bound: DualBound,
        incumbent: Incumbent,
    ) -> None:
        self._problem, self._instance, self._incumbent = problem, instance, incumbent
        self._batches, self._dual_bound = batches, dual_bound
        counts, jobs = batch_count_bounds(instance), len(instance.size)
        self._lengths, self._unit = counts.lengths, float(counts.lengths[-1])
        self._limits = np.array([counts.needed, np.full_like(counts.needed, jobs)], np.int16)
        self._width = len(counts.lengths) + jobs  # of the table of `dual_simplex.fractions`
        self._gains = np.zeros((2, jobs * self._width))  # [down or up, cell], summed
        self._trials = np.zeros(jobs * self._width)  # [cell]
        self._target = 0

    def search_targets(self, tracker: BudgetTracker) -> None:
        """Raise the target until it is met, or until a search is left undecided."""
        stride, before = max(1, int(_FIRST_STRIDE * self._unit)), 0
        while not tracker.exhausted and (known := self._incumbent.plan).bound < known.value:
            self._target, began = known.bound + stride - 1, tracker.work
            if self._target + stride // 2 + 1 >= known.value - 1:
                self._target = known.value - 1
            if not self._refute(tracker):
                return
            self._incumbent.prove(self._target + 1)
            spent = tracker.work - began
            if spent < 2 * before:
                stride += (stride + 1) // 2
            before = spent

    def _refute(self, tracker: BudgetTracker) -> bool:
        """Whether no plan meets the target, which is kept below the best plan's value."""
        columns = self._columns(tracker)
        if columns is None:
            return False
        everything = np.arange(len(columns.level), dtype=np.uint32)
        waiting = [(dual_simplex.first_node(columns, everything, self._limits), UNFINISHED)]
        complete, most = True, _MOST_BYTES // sum(part.nbytes for part in waiting[0][0])
        while waiting:
            node, state = waiting.pop()
            if self._target >= self._incumbent.plan.value:
                self._target = self._incumbent.plan.value - 1
            if state != SOLVED:
                state = self._finish(columns, node, state, tracker)
            if state == FAILED:  # rounding errors have built up in its basis
                node = dual_simplex.first_node(columns, node.allowed[: node.sizes[1]], node.limits)
                state = self._finish(columns, node, UNFINISHED, tracker)
            if tracker.exhausted or len(waiting) > most:
                return False
            if self._target < self._incumbent.plan.bound:
                return True
            if state != SOLVED:
                complete &= state == REFUTED
                continue
            tracker.work += _WORK_FOR_A_NODE
            cells, values = dual_simplex.fractions(columns, node)
            if len(cells):
                waiting += self._branch(columns, node, cells, values, tracker)
            else:
                self._offer(columns, node)
                complete &= self._solve(columns, node, WORK_FOR_A_CALL, tracker) == REFUTED
        return complete

    def _columns(self, tracker: BudgetTracker) -> Columns | None:
        """The batches whose reduced cost the target can afford, or None if they are too many."""
        batches, duals, release = self._batches, self._dual_bound, self._instance.release
        gap = duals.time_value[0] * self._target - duals.value + duals.margin
        chosen = 1 + np.flatnonzero(duals.reduced_cost[1:] <= gap)
        tracker.work += len(batches.last) // 500 + len(chosen) // 4
        if len(chosen) > _MOST_COLUMNS:
            return None
        parts = [chosen]
        while (parts[-1] != EMPTY).any():
            parts.append(batches.rest[parts[-1]])
        members = batches.last[np.array(parts[::-1]).T]
        sizes = (members >= 0).sum(axis=1)
        order = np.argsort(sizes, kind="stable")  # loops of equal length run faster
        members = members[order]
        return Columns(
            first=np.append(0, sizes[order].cumsum()).astype(np.uint32),
            members=members[members >= 0].astype(np.uint32),
            level=np.searchsorted(self._lengths, batches.length[chosen[order]]).astype(np.uint32),
            cost=PERTURBATION * np.random.default_rng(0).uniform(0.5, 1, len(chosen)),
            length=self._lengths / self._unit,
            release=(release - release[0]) / self._unit,
        )

    @property
    def _scaled_target(self) -> float:
        return float(self._target - self._instance.release[0]) / self._unit

    def _solve(self, columns: Columns, node: Node, most_work: int, tracker: BudgetTracker) -> int:
        state, work = dual_simplex.solve(columns, node, self._scaled_target, most_work)
        tracker.work += work
        return state

    def _finish(self, columns: Columns, node: Node, state: int, tracker: BudgetTracker) -> int:
        until = tracker.work + _MOST_WORK_FOR_A_NODE
        while state == UNFINISHED and tracker.work < until and not tracker.exhausted:
            state = self._solve(columns, node, WORK_FOR_A_CALL, tracker)
        return state

    def _offer(self, columns: Columns, node: Node) -> None:
        """Offer the plan of a node whose solution is whole, and go on below its value."""
        basic, value = node.basic[: node.sizes[0]], node.value[: node.sizes[0]]
        batches = sorted(
            columns.members[columns.first[column] : columns.first[column + 1]].tolist()
            for column in basic[(basic >= 0) & (value > 0.5)]
        )
        original = self._instance.original
        if sorted(job for jobs in batches for job in jobs) == list(range(len(original))):
            loads = [original[jobs].tolist() for jobs in reversed(batches)]
            self._incumbent.offer(dispatch(self._problem, loads))
            self._target = min(self._target, self._incumbent.plan.value - 1)

    def _branch(
        self, columns: Columns, node: Node, cells: Ints, values: Floats, tracker: BudgetTracker
    ) -> list[tuple[Node, int]]:
        """The children that are not refuted, the more promising last.

        Strong branching tries the cells with the best pseudo-costs, and takes the one whose
        children's bounds gain the greatest product.
        """
        jobs, levels = len(columns.release), len(columns.length)
        bound = node.value[jobs]
        room = max(self._scaled_target - bound, _LEAST_GAIN)
        part = values % 1
        moves = np.array([part, 1 - part])
        trials = self._trials[cells]
        mean = (self._gains[:, cells].sum() + _FIRST_GUESS) / (2 * trials.sum() + 1)
        rates = (self._gains[:, cells] + mean) / trials.clip(1)  # optimistic, if seldom tried
        estimate = (rates * moves).clip(_LEAST_GAIN).prod(axis=0)
        best, best_score, failures = [], -1.0, 0
        for at in np.argsort(-estimate, kind="stable")[:_TRIALS].tolist():
            cell = int(cells[at])
            one, other = divmod(cell, self._width)
            choice = (one, other, int(values[at])) if other < levels else (one, other - levels, -1)
            children, score = [], 1.0
            for up in (False, True):
                child = dual_simplex.child_of(columns, node, *choice, up)
                state = self._solve(columns, child, _TRIAL_WORK + node.sizes[1] // 2, tracker)
                tracker.work += _WORK_FOR_A_CHILD
                gain = room if state == REFUTED else min(room, max(0.0, child.value[jobs] - bound))
                self._gains[int(up), cell] += gain / max(moves[int(up), at], 0.1)
                score *= max(gain, _LEAST_GAIN)
                if state != REFUTED:
                    children.append((gain, child, state))
            self._trials[cell] += 1
            failures += 1
            if score > best_score or not children:
                best, best_score, failures = children, score, 0
            if len(best) < 2 or failures == _PATIENCE or tracker.exhausted:
                break
        return [(child, state) for _, child, state in sorted(best, key=lambda each: -each[0])]
