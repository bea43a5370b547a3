"""A rollout policy (Bertsekas, Tsitsiklis and Wu, 1997), with common random numbers.

It chooses what to start, or to wait, by playing each choice out against the same sampled futures.
The quick rule that plays them has learnt when to hold a load, and also proposes the default.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from pydantic import Field

from scenarios.model import BatchSpec, Floats, Scenario, as_batch_objective, has_price, has_terms
from scenarios.reading.fields import Minutes, PositiveCount, ScenarioObjective, Section
from scheduling.budget import Budget, clock
from scheduling.model.problem import NEVER, Futures, Ints, Problem, batches_of
from simulation.planning.futures import FutureSampler
from simulation.planning.holding import LONGEST_HOLD
from simulation.planning.problems import ProblemBuilder, with_jobs
from simulation.planning.shortlist import shortlist
from simulation.planning.sparing_staff import sparing_staff
from simulation.planning.training import Trainer
from simulation.policies.rolling import Rolling, RollingPlan, RollingSettings
from simulation.sets import Set
from simulation.view import Decision, Load, SolverEffort, View, WasherState

if TYPE_CHECKING:
    from scheduling.rollouts import Demand

_WAITS = (1 / 12, 1 / 4, 1 / 2)  # in cycles; the next arrival ends a wait early
_FEWEST_FUTURES, _MOST_FUTURES = 12, 4096
_FIRST_FUTURES = 60  # which settle most decisions, so that no more need be sampled
_PLAYS_FOR_EACH_FUTURE = 3  # about, since poor choices drop out early
_MOST_STEERED, _STEERING_WORK = 12, 500  # known sets, and the work of one plan for them
_FEW_ANNOUNCED, _TRUST = 3, 0.15  # the rolling plan's head start, in cycles for each further one
_CAUTION = 2.0  # standard errors by which a choice must beat that of the learnt rule

_Batches = Sequence[tuple[int, int, Sequence[object]]]  # (seconds from now, washer, its sets)


class LookaheadSettings(Section):
    """The keys of the policy `lookahead`."""

    objective: ScenarioObjective | None = Field(
        None, description="What it minimises. Default: the scenario's."
    )
    max_wait: Minutes | None = Field(
        None, description="It keeps every wait within this where it can. Default: no limit."
    )
    work: PositiveCount = Field(40_000, description="The sets played out for one decision.")


class _Choice(NamedTuple):
    loads: tuple[tuple[int, tuple[int, ...]], ...] = ()  # (washer, positions among the waiting)
    wait: int = 0  # seconds for which the other free washers are held; 0 leaves them undecided
    arrivals: int = 1  # this many end the wait early


class _Epoch(NamedTuple):
    """What is the same at one decision, whichever futures are sampled."""

    view: View
    waiting: list[Set]
    has_coming: bool
    planned: _Choice  # by the rolling plan
    planned_starts: Ints
    steered: Callable[[_Choice], Ints]
    trusted: float  # announced sets that earn the plan a head start


class Lookahead:
    """The policy `lookahead`: it compares loads and waits by rollouts over sampled futures."""

    def __init__(self, settings: LookaheadSettings, scenario: Scenario) -> None:
        self.goal = settings.objective or scenario.objective
        self.objective = as_batch_objective(self.goal)
        self._scenario, self._work = scenario, settings.work
        self._max_wait = settings.max_wait
        plan_settings = RollingSettings.model_validate({"work": max(1, settings.work // 2)})
        self._rolling = Rolling(
            plan_settings.model_copy(update={"max_wait": settings.max_wait}),
            replace(scenario, objective=self.objective),
        )
        self._sampler = FutureSampler(scenario)
        self._trainer = Trainer(scenario, self.objective, settings.max_wait, settings.work)
        self._builder: ProblemBuilder | None = None

    def check(self, scenario: Scenario, station: BatchSpec | None = None) -> None:
        """It serves every scenario."""

    def warm_up(self) -> None:
        from scheduling.rollouts import warm_up

        self._rolling.warm_up()
        warm_up(with_terms=has_terms(self.objective, self._max_wait))

    def decide(self, view: View) -> Decision:
        began, view = clock.now(), view.for_planning()
        plan = self._rolling.plan(view)
        planned = [item for start, _, sets in plan.batches if start == 0 for item in sets]
        shortlisted = shortlist(view, self.objective, 0, 0)
        waiting = sorted({item.number: item for item in (*shortlisted, *planned)}.values())
        chosen, work = self._choose(view, waiting, plan)
        loads = [
            Load(view.washers[at], [waiting[job] for job in jobs]) for at, jobs in chosen.loads
        ]
        wake = None
        if 0 < chosen.wait < NEVER:
            # A set that fails to come is news too.
            expected = (item.arrival for item in view.coming if item.arrival > view.now)
            wake = min(view.now + chosen.wait / 60, next(expected, math.inf))
        effort = SolverEffort(plan.effort.proven, plan.effort.work + work, clock.now() - began)
        decision = Decision(self._rolling.as_charged(loads), wake, effort)
        return sparing_staff(decision, view, self.objective, self._max_wait)

    def _choose(self, view: View, waiting: list[Set], plan: RollingPlan) -> tuple[_Choice, int]:
        coming = [item for item in view.coming if item.arrival > view.now]
        planned = _as_choice(plan, waiting)
        if len(coming) > 2 * _FEW_ANNOUNCED or _is_one_full_load(view, plan):
            return planned, 0  # no other choice would make up its head start, or differ
        builder = self._builder = self._builder or ProblemBuilder(
            view.washers, self.objective, max_wait=self._max_wait
        )
        known = builder.problem(view, waiting + coming)
        steered = cache(partial(_steered_starts, known))
        its_starts = _next_starts([batch for batch in plan.batches if batch[0] > 0], known.ready)
        # The more is announced, the better the rolling plan is, and the more the quick rule errs.
        trusted = max(0, len(coming) - _FEW_ANNOUNCED, self._sampler.usually_announced - 2)
        epoch = _Epoch(view, waiting, bool(coming), planned, its_starts, steered, trusted)
        share = self._work / _PLAYS_FOR_EACH_FUTURE / (len(waiting) + self._sampler.usual_length)
        count, work = int(np.clip(share, _FEWEST_FUTURES, _MOST_FUTURES)), 0
        programs = list(self._scenario.programs.values())
        for futures in [_FIRST_FUTURES] * (count > 3 * _FIRST_FUTURES) + [count]:
            sampled = self._sampler.sample(view, futures)
            chosen, is_clear, spent = self._race(
                epoch, *builder.with_futures(view, waiting, sampled, programs)
            )
            work += spent
            if is_clear:
                break
        return chosen, work

    def _race(self, epoch: _Epoch, problem: Problem, futures: Futures) -> tuple[_Choice, bool, int]:
        """The best choice on these futures, whether that is clear, and the work that it took."""
        from scheduling.rollouts import PLAIN_RULE, Choices, demand_of, race

        view, waiting, rule = epoch.view, epoch.waiting, self._trainer.rule(epoch.view)
        cycle = int(problem.duration[: len(waiting)].max(axis=1).mean())
        demand = demand_of(problem, futures, cycle)
        soonest = problem.release[len(waiting) :].min(initial=NEVER)
        head_start = _TRUST * cycle * epoch.trusted * _worth_of_a_second(problem, cycle)
        proposed = (
            None if epoch.has_coming else self._by_rule(epoch, problem, demand, rule, soonest)
        )
        default = proposed or epoch.planned
        trust = (head_start, _CAUTION if proposed and rule is not PLAIN_RULE else 0.0)

        # One washer at a time, since all combinations of loads would be too many.
        chosen, work, is_clear = _Choice(), 0, True
        while not chosen.wait and (more := [*_further_loads(problem, len(waiting), view, chosen)]):
            waits = _waits(chosen, cycle, self._longest_wait(view, waiting, problem, chosen))
            # A wait that no arrival can end only loses time.
            options = [*more, *(each for each in waits if each.wait >= soonest)]
            starts = [epoch.steered(each) for each in options]
            if epoch.has_coming:
                # Steering is blind to what is not announced, so each is also tried without it.
                starts += [problem.ready] * len(options)
                options *= 2
            if default != epoch.planned:
                options.append(epoch.planned)
                starts.append(epoch.planned_starts)
            options.append(default)
            allowed = max(self._work - work, self._work // 4, 1)
            starts.append(epoch.planned_starts)
            arrays = Choices.of(options, len(waiting), np.array(starts), rule)
            best, settled, spent, _ = race(problem, futures, demand, arrays, trust, allowed)
            chosen, work, is_clear = options[best], work + spent, is_clear and settled
        if proposed and chosen.loads == proposed.loads and 0 < proposed.wait < chosen.wait:
            chosen = proposed  # which decides again sooner
        return chosen, is_clear, work

    def _by_rule(
        self, epoch: _Epoch, problem: Problem, demand: "Demand", rule: Floats, soonest: int
    ) -> _Choice | None:
        """The plan's loads. If they can take all that waits, the learnt rule times the last."""
        from scheduling.rollouts import held_until

        view, waiting, planned = epoch.view, epoch.waiting, epoch.planned
        loads = planned.loads
        if sum(len(jobs) for _, jobs in loads) < len(waiting) and planned.arrivals == 1:
            more = _further_loads(problem, len(waiting), view, planned)  # of what the plan holds
            loads = min(more, key=partial(_largest_first, problem), default=planned).loads
        if sum(len(jobs) for _, jobs in loads) < len(view.queue):
            return None
        (machine, jobs), *others = sorted(loads, key=lambda load: problem.size[[*load[1]]].sum())
        back, held = problem.ready.copy(), _Choice(tuple(others))
        for position, washer in enumerate(view.washers):
            if not (back[position] or washer in view.free):
                back[position] = NEVER  # closed or stopped
        for other, members in others:
            back[other] = problem.duration[members, other].max()
        longest = min(self._longest_wait(view, waiting, problem, held), 2 * demand.period)
        times = (0, longest, NEVER)
        wait = held_until(problem, demand, rule, np.array(jobs), machine, back, times, True)
        if wait >= soonest:
            return held._replace(wait=int(wait))
        # The plan knows better whether a set is worth waiting for that cannot come so soon.
        return None if soonest > demand.period else _Choice(loads, NEVER)

    def _longest_wait(
        self, view: View, waiting: list[Set], problem: Problem, chosen: _Choice
    ) -> int:
        """The seconds for which the sets that are left may be held, under a price or a limit."""
        if problem.terms is None:
            return NEVER
        started = {job for _, jobs in chosen.loads for job in jobs}
        left = [job for job in range(len(waiting)) if job not in started]
        longest = int(problem.terms.latest_start[left].min())
        if has_price(self.objective):
            ready = min(view.ready_at(waiting[job]) for job in left)
            longest = min(longest, int((ready + LONGEST_HOLD - view.now) * 60))
        return longest


def _is_one_full_load(view: View, plan: RollingPlan) -> bool:
    """Whether all that is known fills one of several like washers, and the plan starts it now."""
    if len(plan.batches) != 1 or len({_kind_of(washer) for washer in view.washers}) > 1:
        return False
    start, washer, sets = plan.batches[0]
    is_full = sum(item.units for item in sets) == view.washers[washer].units
    is_spare = len(view.free) > 1 or len(sets) > 1  # or it might better take several small sets
    return start == 0 and len(sets) == len(view.queue) and is_full and is_spare


def _kind_of(washer: WasherState) -> tuple[object, ...]:
    return washer.units, *washer.durations.items(), washer.hours, washer.stops


def _largest_first(problem: Problem, choice: _Choice) -> tuple[int, int]:
    """An order for choices, by their last load: the most jobs first, and then the cheapest."""
    machine, jobs = choice.loads[-1]
    return -len(jobs), 0 if problem.terms is None else problem.terms.price[jobs, machine].max()


def _worth_of_a_second(problem: Problem, cycle: int) -> float:
    """About what it adds to the problem's value if a typical set ends a second later."""
    weight = float(problem.weight.mean())
    if problem.terms is None:
        return weight
    rates = problem.terms.rates
    slope = (rates.flow_time + rates.tardiness) * weight + rates.makespan + rates.max_lateness
    steps = rates.late_jobs * weight + rates.batches * float(problem.terms.price.mean())
    return slope or steps / cycle


def _as_choice(planned: RollingPlan, waiting: Sequence[Set]) -> _Choice:
    position, plan = {item.number: job for job, item in enumerate(waiting)}, planned.batches
    loads = tuple(
        (washer, tuple(position[item.number] for item in sets))
        for start, washer, sets in plan
        if start == 0
    )
    if planned.held_for is not None:
        later = (start for start, _, _ in plan if start > 0)
        return _Choice(loads, min(planned.held_for, next(later, NEVER)))
    if len(plan) == len(loads):
        return _Choice(loads, NEVER)
    return _Choice(loads, plan[len(loads)][0], arrivals=NEVER)


def _next_starts(batches: _Batches, otherwise: Ints) -> Ints:
    """Each washer's first start."""
    starts = otherwise.copy()
    for start, washer, _ in reversed(batches):
        starts[washer] = start
    return starts


def _steered_starts(known: Problem, choice: _Choice) -> Ints:
    """Each washer's next start in the best plan that follows the choice.

    What is announced is the same in every future, so the quick rule's errors on it would not
    average out. These times steer the rule.
    """
    from scheduling import branch_and_bound

    ready, left = known.ready.copy(), np.ones(len(known.size), bool)
    releases = known.release[known.release > 0]
    if not len(releases) or len(left) > _MOST_STEERED:
        return ready
    for washer, jobs in choice.loads:
        ready[washer], left[list(jobs)] = known.duration[jobs, washer].max(), False
    held = min(choice.wait, *releases[choice.arrivals - 1 : choice.arrivals], releases[-1])
    ready[ready == 0] = held
    rest = with_jobs(known, np.flatnonzero(left))._replace(ready=ready)
    plan = branch_and_bound.solve(rest, Budget(work=_STEERING_WORK))
    return _next_starts(batches_of(plan), ready)


def _waits(chosen: _Choice, cycle: int, longest: int) -> list[_Choice]:
    if longest <= 0:
        return []
    waits = [chosen._replace(wait=min(max(1, round(part * cycle)), longest)) for part in _WAITS]
    return [*waits, waits[-1]._replace(arrivals=2)]


def _further_loads(problem: Problem, count: int, view: View, chosen: _Choice) -> Iterator[_Choice]:
    """The choice with one more load, for each load worth trying on each kind of free washer."""
    from scheduling.rollouts import promising_loads

    used = {washer for washer, _ in chosen.loads}
    left = np.ones(count, np.int64)
    left[[job for _, jobs in chosen.loads for job in jobs]] = 0
    kinds = set()
    for washer in view.free:
        kind = _kind_of(washer)
        if problem.terms is not None:
            kind += tuple(washer.prices.items())
        if (machine := view.washers.index(washer)) not in used and kind not in kinds:
            kinds.add(kind)
            for jobs in promising_loads(problem, machine, left):
                yield _Choice((*chosen.loads, (machine, jobs)))
