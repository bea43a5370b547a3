"""The entry point: price the jobs, and then use the prices to find plans and to raise the bound."""

import math
import random

from scheduling import branch_and_bound, local_search
from scheduling.bounds import lower_bound
from scheduling.budget import Budget, BudgetTracker, clock
from scheduling.model.problem import NEVER, Floats, Incumbent, Problem, batches_of
from scheduling.objectives import MAKESPAN, SUMMED, require, valid_for
from scheduling.techniques.time_indexed.beam import Beam, beam_search, plan_of_paths
from scheduling.techniques.time_indexed.branching import Branching
from scheduling.techniques.time_indexed.layout import build_network, choose_step, estimate
from scheduling.techniques.time_indexed.relaxation import OPERATIONS_IN_WORK, Relaxation, Round

VALID_FOR = SUMMED | valid_for("sum_with_maximum")

_GUESSED_WORK_A_SECOND = 2e6  # until some has been timed
_UNLIMITED = 10**8  # work; a larger budget is planned as if it were this
_AMPLE_EVALUATIONS, _FEWEST_EVALUATIONS = 8000, 300  # that the step of time must leave room for
_MOST_OPERATIONS = 3e7  # expected of one evaluation
_SET_UP_WORK = 60  # for each job
_ROOT_ROUNDS = (
    Round(200, 0.12, 0.005, 0.85),
    Round(400, 0.04, 0.001, 0.92),
    Round(800, 0.03, 0.0005, 0.93),
    Round(1600, 0.012, 0.0002, 0.95),
    Round(3200, 0.006, 0.0001, 0.95),
)
# A round that closes less of the gap than this is the last, with and without branching to follow.
_SETTLED, _FINELY_SETTLED = 0.02, 0.002
_PRICING_SHARE = 0.4  # of the budget, within which the root's further rounds must end

_EXACT_UP_TO = 40  # jobs
_EXACT_SHARE = 0.15  # of the budget, or else:
_EXACT_SHARE_IF_ROUNDED = 0.6  # since branching cannot close the gap that rounding leaves
_WHOLE_BUDGET_UP_TO = 60  # jobs; with more, a second local search may use the core better
_BRANCHING_UP_TO = 100  # jobs; with more, its gains are lost in the noise of the ascent
_BRANCHING_SHARE = 0.18  # of the budget
_SHORTEST_REPRICING, _REPRICING = 10, 40  # evaluations
_REPRICINGS_FOR_A_BATCH = 1.6  # two or three children, each with part of the problem left
_WIDEST_BEAM = 4
_FEWEST_BEAMS = 2  # before they are given up because another search has a better plan
_MOST_FRUITLESS = 3  # beam searches in a row
_POLISH = 2500  # moves for each job


def improve(problem: Problem, budget: Budget, incumbent: Incumbent) -> int:
    """Offer plans and bounds, and return the work. A problem too large for the budget gets none."""
    require(VALID_FOR, problem.objective, "the time-indexed relaxation")
    problem, tracker = problem._replace(break_ties=False), BudgetTracker(budget)
    work = min(budget.work, budget.seconds * _GUESSED_WORK_A_SECOND, _UNLIMITED)
    set_up = _SET_UP_WORK * len(problem.size)
    if incumbent.closed.is_set() or work < 10 * set_up:
        return 0
    guess, operations = estimate(problem, incumbent.plan), work * OPERATIONS_IN_WORK
    most = min(operations / _FEWEST_EVALUATIONS, _MOST_OPERATIONS)
    step = choose_step(problem, guess, operations / _AMPLE_EVALUATIONS, most)
    tracker.work += set_up
    if step is not None:
        network = build_network(problem, guess, step)
        search = _Search(Relaxation(problem, network, tracker), incumbent)
        search.price_root(guess.prices * 2.0 ** (network.doublings - network.halvings))
        search.go_on()
    return min(tracker.work, budget.work)


def _least_peak_cost(problem: Problem) -> int:
    """A bound on the part of the value that is a maximum, which the relaxation leaves out."""
    if problem.terms is None or not problem.terms.rates.makespan:
        return 0
    makespan = lower_bound(problem._replace(objective=MAKESPAN, terms=None))
    return problem.terms.rates.makespan * int(makespan)


class _Search:
    """Shares the budget among the uses of one relaxation."""

    def __init__(self, relaxation: Relaxation, incumbent: Incumbent) -> None:
        self._relaxation, self._incumbent = relaxation, incumbent
        self._problem, self._tracker = relaxation.problem, relaxation.tracker
        self._peak_cost = _least_peak_cost(self._problem)
        self._rng = random.Random(self._tracker.budget.seed)
        self._began, self._work_before = clock.now(), self._tracker.work
        self._bound = 0  # at the root, in the network's units
        self._prices: Floats  # of that bound
        self._own_value = NEVER  # of the last plan with which a beam search beat the incumbent

    @property
    def _is_over(self) -> bool:
        return self._relaxation.has_ended or self._incumbent.closed.is_set()

    def _cutoff(self) -> int:
        return self._relaxation.network.cutoff(self._incumbent.plan.value - self._peak_cost)

    def _prove(self, units: int) -> None:
        self._incumbent.prove(self._relaxation.network.bound(units) + self._peak_cost)

    def _work_left(self) -> float:
        tracker, elapsed = self._tracker, clock.now() - self._began
        done = tracker.work - self._work_before
        speed = done / elapsed if elapsed > 0.05 and done else _GUESSED_WORK_A_SECOND
        return min(tracker.work_left, tracker.seconds_left * speed)

    def price_root(self, prices: Floats) -> None:
        """Run longer and finer rounds of the ascent, until the bound settles."""
        relaxation, tracker = self._relaxation, self._tracker
        settled = _SETTLED if len(prices) <= _BRANCHING_UP_TO else _FINELY_SETTLED
        self._prices = 0 * prices
        for plan in _ROOT_ROUNDS:
            before, work = self._bound, tracker.work
            if (bound := relaxation.run(prices, plan, self._cutoff())) > before:
                self._bound, self._prices = bound, relaxation.best_prices()
                self._prove(bound)
            if (places := relaxation.places()) is not None:
                self._incumbent.offer(plan_of_paths(self._problem, places))
                return
            left, cost = self._work_left(), tracker.work - work
            has_settled = 0 < bound < before + settled * (self._cutoff() - before)
            is_dear = tracker.work + 2 * cost > _PRICING_SHARE * (tracker.work + left)
            if has_settled or is_dear or self._is_over:
                return
            prices = relaxation.prices()

    def go_on(self) -> None:
        """Alternate beam searches with branching, for as long as either can give something."""
        count, tracker = len(self._problem.size), self._tracker
        evaluation = (tracker.work - self._work_before) / max(1, self._relaxation.evaluations)
        if count <= _EXACT_UP_TO:
            is_exact = self._relaxation.network.is_exact
            self._search_exactly(_EXACT_SHARE if is_exact else _EXACT_SHARE_IF_ROUNDED)
        branching = Branching(self._relaxation, self._bound, self._prices)
        share = _BRANCHING_SHARE if count <= _BRANCHING_UP_TO else 0
        for_branching, fruitless, turn = share * self._work_left(), 0, 0
        while not self._is_over and fruitless < _MOST_FRUITLESS:
            work, value = tracker.work, self._own_value
            if turn >= _FEWEST_BEAMS and self._incumbent.plan.value < value:
                break
            if not self._find_plan(turn, (1 - share) * self._work_left() / evaluation):
                break
            for_branching -= self._branch(branching, (tracker.work - work) * share / (1 - share))
            fruitless, turn = 0 if self._own_value < value else fruitless + 1, turn + 1
        if count <= _BRANCHING_UP_TO:
            self._branch(branching, math.inf if count <= _WHOLE_BUDGET_UP_TO else for_branching)
        if count <= _EXACT_UP_TO:
            self._search_exactly(1.0)

    def _search_exactly(self, share: float) -> None:
        if not self._is_over:
            prices, budget = self._relaxation.tables(self._prices), self._tracker.share(share)
            work = branch_and_bound.improve(self._problem, budget, self._incumbent, prices)
            self._tracker.work += work

    def _find_plan(self, turn: int, evaluations: float) -> bool:
        """Run a beam search, if so many evaluations allow one, and polish its plan.

        The first is narrow. Later ones are wider, and every second keeps the incumbent's beginning.
        """
        rng, batches = self._rng, batches_of(self._incumbent.plan)
        kept = int(len(batches) * rng.uniform(0.1, 0.6)) if turn and turn % 2 == 0 else 0
        left = len(batches) - kept
        affordable = evaluations / (_REPRICINGS_FOR_A_BATCH * left * left / len(batches))
        if affordable < _SHORTEST_REPRICING:
            return False
        width = max(1, min(1 + turn, _WIDEST_BEAM, int(affordable / _REPRICING)))
        repricing = Round(min(_REPRICING, int(affordable)), rng.uniform(0.03, 0.06), 0.005, 0.75)
        first = [(machine, jobs) for _, machine, jobs in batches[:kept]]
        if plan := beam_search(self._relaxation, self._prices, Beam(width, repricing), first):
            if not self._is_over:
                budget = self._tracker.share(0.2, _POLISH * len(self._problem.size))
                budget = budget._replace(seed=rng.getrandbits(32))
                plan = local_search.solve(self._problem, budget, plan)
                self._tracker.work += plan.work
            if plan.value < self._incumbent.plan.value:
                self._own_value = plan.value
                self._incumbent.offer(plan)
        return True

    def _branch(self, branching: Branching, work: float) -> int:
        """Branch until about so much work is done, and return how much was."""
        before = self._tracker.work
        while not self._is_over and self._tracker.work < before + work:
            if not branching.can_rise(self._cutoff()):
                break
            branching.advance(self._cutoff())
            while branching.plans:
                self._incumbent.offer(branching.plans.pop())
            self._prove(branching.bound)
        return self._tracker.work - before
