"""The entry point: price the jobs, and then use the prices to find plans and to raise the bound."""

import math
import random

from scheduling import branch_and_bound, local_search
from scheduling.bounds import lower_bound
from scheduling.budget import Budget, BudgetTracker, clock
from scheduling.model.problem import Floats, Incumbent, Problem, batches_of
from scheduling.objectives import MAKESPAN, SUMMED, require, valid_for
from scheduling.techniques.time_indexed.beam import Beam, beam_search, plan_of_paths
from scheduling.techniques.time_indexed.branching import Branching
from scheduling.techniques.time_indexed.network import build_network, choose_step, estimate
from scheduling.techniques.time_indexed.relaxation import OPERATIONS_IN_WORK, Relaxation, Round

VALID_FOR = SUMMED | valid_for("sum_with_maximum")

_GUESSED_WORK_A_SECOND = 2e6  # until some has been timed
_UNLIMITED = 10**8  # work; a larger budget is planned as if it were this
_AMPLE_EVALUATIONS, _FEWEST_EVALUATIONS = 8000, 300  # that the step of time must leave room for
_MOST_OPERATIONS = 3e7  # expected of one evaluation
_SET_UP_WORK = 60  # for each job
_FIRST_ROUND, _LONGEST_ROUND = 200, 3200
_SETTLED = 0.02  # of the gap; a round that gains less ends the pricing of the root
_PRICING_SHARE = 0.3  # of the budget, after which no further round begins at the root

_EXACT_UP_TO = 40  # jobs
_BRANCHING_UP_TO = 100  # jobs; with more, it gains little and gets a smaller share
_SHORTEST_REPRICING, _REPRICING = 12, 40  # evaluations
_WIDEST_BEAM = 64
_POLISH = 1500  # moves for each job


def improve(problem: Problem, budget: Budget, incumbent: Incumbent) -> int:
    """Offer plans and bounds, and return the work. A problem too large for the budget gets none."""
    return _run(problem, budget, incumbent, find_plans=True)


def prove(problem: Problem, budget: Budget, incumbent: Incumbent) -> int:
    """As `improve`, but spend nothing on looking for plans."""
    return _run(problem, budget, incumbent, find_plans=False)


def _run(problem: Problem, budget: Budget, incumbent: Incumbent, *, find_plans: bool) -> int:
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
        search.go_on(find_plans=find_plans)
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
        """Run longer and longer rounds of the ascent, until the bound settles."""
        relaxation, tracker = self._relaxation, self._tracker
        self._prices, plan = 0 * prices, Round(_FIRST_ROUND, 0.12, 0.005, 0.85)
        while not self._is_over:
            before, work = self._bound, tracker.work
            if (bound := relaxation.run(prices, plan, self._cutoff())) > before:
                self._bound, self._prices = bound, relaxation.best_prices()
                self._prove(bound)
            if (places := relaxation.places()) is not None:
                self._incumbent.offer(plan_of_paths(self._problem, places))
                return
            left, cost = self._work_left(), tracker.work - work
            has_settled = 0 < bound < before + _SETTLED * (self._cutoff() - before)
            is_dear = tracker.work > _PRICING_SHARE * (tracker.work + left) or 3 * cost > left
            if has_settled or is_dear or plan.length == _LONGEST_ROUND:
                return
            prices, plan = relaxation.prices(), Round(2 * plan.length, 0.04, 0.001, 0.92)

    def go_on(self, *, find_plans: bool) -> None:
        """Alternate wider and wider beams with branching, while either can give something."""
        count, tracker = len(self._problem.size), self._tracker
        if count <= _EXACT_UP_TO and not self._is_over:
            self._search_exactly()
        branching = Branching(self._relaxation, self._bound, self._prices)
        share = 1.0 if count <= _BRANCHING_UP_TO else 0.25  # of the beams' work
        # Half of the jobs are left on average, and the beam tries two children or so.
        evaluation = (tracker.work - self._work_before) / max(1, self._relaxation.evaluations)
        cost = len(batches_of(self._incumbent.plan)) * _REPRICING * evaluation
        if not find_plans:
            cost = math.inf
        width = 1
        while not self._is_over and width <= _WIDEST_BEAM:
            fraction, work = min(1.0, self._work_left() / (1 + share) / cost), tracker.work
            width = int(width * fraction) if width > 1 else 1
            if not width or (length := _REPRICING * (fraction if width == 1 else 1)) < 1:
                break
            if length < _SHORTEST_REPRICING:
                break
            self._find_plan(width, int(length))
            cost = 2 * (tracker.work - work) * _REPRICING / int(length)
            self._branch(branching, tracker.work + share * (tracker.work - work))
            if fraction < 1:
                break
            width *= 2
        if count <= _BRANCHING_UP_TO or not find_plans:
            self._branch(branching, math.inf)

    def _search_exactly(self) -> None:
        pass

    def _find_plan(self, width: int, length: int) -> None:
        """Run a beam search, and let the local search polish its best plan."""
        step = self._rng.uniform(0.025, 0.055)
        beam = Beam(width, 3, Round(length, step, 0.005, 0.75))
        for plan in beam_search(self._relaxation, self._prices, beam)[:1]:
            self._incumbent.offer(plan)
            if not self._is_over:
                budget = self._tracker.share(0.2, _POLISH * len(self._problem.size))
                budget = budget._replace(seed=self._rng.getrandbits(32))
                polished = local_search.solve(self._problem, budget, plan)
                self._tracker.work += polished.work
                self._incumbent.offer(polished)
                print('beam',width,length,round(step,3),plan.value,polished.value,self._incumbent.plan.value,self._incumbent.plan.bound,round(clock.now()-self._began,2))

    def _branch(self, branching: Branching, until: float) -> None:
        while not self._is_over and self._tracker.work < until:
            if not branching.can_rise(self._cutoff()):
                return
            branching.advance(self._cutoff())
            while branching.plans:
                self._incumbent.offer(branching.plans.pop())
            self._prove(branching.bound)
