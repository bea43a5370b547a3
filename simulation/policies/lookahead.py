"""A rollout policy (Bertsekas, Tsitsiklis and Wu, 1997), with common random numbers.

It chooses what to start, or to wait, by playing each choice out against the same sampled futures.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from pydantic import Field

from scenarios.model import BatchSpec, Scenario, as_batch_objective, has_price, has_terms
from scenarios.reading.fields import Minutes, PositiveCount, ScenarioObjective, Section
from scheduling.budget import Budget, clock
from scheduling.model.problem import NEVER, Ints, Problem, batches_of
from simulation.planning.futures import FutureSampler
from simulation.planning.holding import LONGEST_HOLD
from simulation.planning.problems import ProblemBuilder, with_jobs
from simulation.planning.shortlist import shortlist
from simulation.planning.sparing_staff import sparing_staff
from simulation.policies.rolling import Rolling, RollingPlan, RollingSettings
from simulation.sets import Set
from simulation.view import Decision, Load, SolverEffort, View

_WAITS = (1 / 12, 1 / 4, 1 / 2)  # in cycles; the next arrival ends a wait early
_FEWEST_FUTURES, _MOST_FUTURES = 12, 4096
_PLAYS_FOR_EACH_FUTURE = 3  # about, since poor choices drop out early
_MOST_STEERED, _STEERING_WORK = 12, 500  # known sets, and the work of one plan for them
_FEW_ANNOUNCED, _TRUST = 3, 0.15  # the rolling plan's head start, in cycles for each further one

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
        from scheduling.rollouts import Choices, race

        coming = [item for item in view.coming if item.arrival > view.now]
        default = _as_choice(plan, waiting)
        # The more is announced, the better the rolling plan is, and the more the quick rule errs.
        trusted = max(0, len(coming) - _FEW_ANNOUNCED, self._sampler.usually_announced - 2)
        if len(coming) > 2 * _FEW_ANNOUNCED:
            return default, 0  # no other choice would make up its head start
        builder = self._builder = self._builder or ProblemBuilder(
            view.washers, self.objective, max_wait=self._max_wait
        )
        count = self._work / _PLAYS_FOR_EACH_FUTURE / (len(waiting) + self._sampler.usual_length)
        sampled = self._sampler.sample(view, int(np.clip(count, _FEWEST_FUTURES, _MOST_FUTURES)))
        programs = list(self._scenario.programs.values())
        problem, futures = builder.with_futures(view, waiting, sampled, programs)
        known = builder.problem(view, waiting + coming)
        cycle = int(problem.duration[: len(waiting)].max(axis=1).mean())
        soonest = problem.release[len(waiting) :].min(initial=NEVER)
        head_start = _TRUST * cycle * trusted * _worth_of_a_second(problem, cycle)
        its_starts = _next_starts([batch for batch in plan.batches if batch[0] > 0], known.ready)

        # One washer at a time, since all combinations of loads would be too many.
        chosen, work = _Choice(), 0
        while not chosen.wait and (more := [*_further_loads(problem, len(waiting), view, chosen)]):
            waits = _waits(chosen, cycle, self._longest_wait(view, waiting, problem, chosen))
            # A wait that no arrival can end only loses time.
            options = [*more, *(each for each in waits if each.wait >= soonest)]
            starts = [_steered_starts(known, each) for each in options]
            if coming:
                # Steering is blind to what is not announced, so each is also tried without it.
                starts += [known.ready] * len(options)
                options *= 2
            options.append(default)
            allowed = max(self._work - work, self._work // 4)
            arrays = Choices.of(options, len(waiting), np.array([*starts, its_starts]))
            best, spent = race(problem, futures, arrays, head_start, allowed)
            chosen, work = options[best], work + spent
        return chosen, work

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
        kind: tuple[object, ...] = (
            washer.units,
            *washer.durations.items(),
            washer.hours,
            washer.stops,
        )
        if problem.terms is not None:
            kind += tuple(washer.prices.items())
        if (machine := view.washers.index(washer)) not in used and kind not in kinds:
            kinds.add(kind)
            for jobs in promising_loads(problem, machine, left):
                yield _Choice((*chosen.loads, (machine, jobs)))
