"""The rolling horizon: plan what is known, start what the plan starts now, and plan again."""

import math
from collections import deque
from dataclasses import replace
from functools import cached_property
from itertools import islice
from typing import Literal, NamedTuple

from pydantic import Field

from scenarios.model import (
    BatchSpec,
    LoopObjective,
    Scenario,
    StationObjective,
    as_batch_objective,
    has_price,
    has_terms,
)
from scenarios.reading.fields import (
    Count,
    Minutes,
    Name,
    PositiveCount,
    PositiveMinutes,
    ScenarioObjective,
    Section,
)
from scheduling.budget import Budget, clock
from scheduling.errors import InputError
from scheduling.methods import OwnSolver, as_method, find_method, load_solver
from scheduling.model.assumptions import NO_RELEASES
from scheduling.model.problem import Problem
from scheduling.objectives import uses_due_times, weights_of
from simulation.clock import snap
from simulation.planning.adaptation import Planned, check_serves, plan_with, with_least_excess
from simulation.planning.epochs import as_instance, recorded, seeded
from simulation.planning.holding import Hold, Holding
from simulation.planning.problems import (
    ProblemBuilder,
    planned_due,
)
from simulation.planning.replanning import (
    ALWAYS_EXACT,
    AdaptiveSearch,
    Batches,
    LastPlan,
    only_plan,
)
from simulation.planning.shortlist import shortlist
from simulation.planning.sparing_staff import sparing_staff
from simulation.sets import NOT_ARRIVED, Set
from simulation.view import Decision, Load, SolverEffort, View

_MOST_UNPLANNED = 8  # announced sets that may await the next search
_MOST_SEARCHED = 1000  # sets of a queue
_LONGEST_QUIET = 1  # minutes for which a plan stands under a shorter `replan`, if nothing happens


class RollingSettings(Section):
    """The keys of the policy `rolling`."""

    objective: ScenarioObjective | None = Field(
        None, description="What it minimises. Default: the scenario's."
    )
    max_wait: Minutes | None = Field(
        None, description="It keeps every wait within this where it can. Default: no limit."
    )
    method: Name = Field("auto", description="The method that plans.")
    horizon: Minutes | None = Field(None, description="How far ahead it plans. Default: no limit.")
    exact_up_to: Count | None = Field(None, description="With more sets, it uses local search.")
    work: PositiveCount = Field(20_000, description="The budget of one solve, in search steps.")
    replan: Literal["event"] | PositiveMinutes = Field(
        "event", description="`event`, or an interval during which it follows its plan."
    )


class RollingPlan(NamedTuple):
    """What the rolling horizon plans at one epoch."""

    batches: Batches
    effort: SolverEffort
    held_for: int | None  # seconds, unless a set comes, if any loads are held and so left out


class Rolling:
    """The policy `rolling`: a rolling horizon, which plans the known sets at each epoch."""

    def __init__(self, settings: RollingSettings, scenario: Scenario, code: object = None) -> None:
        """`code` is the user's own solver, if the method is one."""
        self._name, self._code = settings.method, code
        self._method = find_method("auto" if code else settings.method)
        self.goal: StationObjective | LoopObjective = (
            settings.objective or self._method.objective or scenario.objective
        )
        self.objective = as_batch_objective(self.goal)
        self._heuristic = find_method("local-search")
        self._horizon = math.inf if settings.horizon is None else settings.horizon
        if NO_RELEASES in self._method.assumptions:
            self._horizon = 0
        self._plan_at_least = settings.exact_up_to or 0
        self._exact_up_to = math.inf if settings.exact_up_to is None else settings.exact_up_to
        self._is_auto = settings.method == "auto"  # a method that the user names always runs
        self._search = AdaptiveSearch() if self._is_auto and settings.exact_up_to is None else None
        self._last: LastPlan | None = None
        self._budget = Budget(work=settings.work)
        self._interval = None if settings.replan == "event" else settings.replan
        self._max_wait = settings.max_wait
        peaks = {"makespan", "max_lateness"}
        self._adds_up = self._max_wait is None and peaks.isdisjoint(weights_of(self.objective))
        self._holding = (
            Holding(scenario, self._interval or 0) if has_price(self.objective) else None
        )
        self._builder: ProblemBuilder | None = None
        self._next_plan = 0.0
        self._arrived_then = 0
        self._planned_loads: dict[
            int, deque[list[Set]]
        ] = {}  # each washer's planned loads, in order

    @cached_property
    def _solver(self) -> OwnSolver:
        return load_solver(self._code)

    def check(self, scenario: Scenario, station: BatchSpec | None = None) -> None:
        if self._code:
            load_solver(self._code)
        if self._max_wait is not None and (self._code or self._method.assumptions):
            cause = f"the method {self._name} knows no limit on waits"
            raise InputError(cause, "Remove 'max_wait', or use the method auto")
        check_serves(self._method, self.objective, scenario, station)

    def warm_up(self) -> None:
        with_terms = has_terms(self.objective, self._max_wait)
        method = self._heuristic if self._code else self._method  # the first has the bound too
        method.warm_up(with_terms=with_terms)
        if self._is_auto or self._exact_up_to < math.inf:
            self._heuristic.warm_up(with_terms=with_terms)

    def decide(self, view: View) -> Decision:
        view = view.for_planning()
        if view.now < self._next_plan:
            return Decision(self._follow_plan(view), self._next_plan)
        batches, effort, held_for = self.plan(view)
        loads = [Load(view.washers[washer], sets) for start, washer, sets in batches if start == 0]
        loads, later = self.as_charged(loads), batches[len(loads) :]
        if self._interval is None:
            # Usually an arrival or a cycle's end prompts first, but a repair may run late.
            waits = filter(None, (later[0][0] if later else None, held_for))
            wake = min((view.now + seconds / 60 for seconds in waits), default=None)
            decision = Decision(loads, wake, effort)
            if self._method.assumptions:
                return decision  # a paper's method is judged as it is
            return sparing_staff(decision, view, self.objective, self._max_wait)
        self._planned_loads, self._arrived_then = {}, len(view.arrived)
        for _, washer, sets in later:
            self._planned_loads.setdefault(view.washers[washer].position, deque()).append(sets)
        self._next_plan = snap(view.now + self._interval)
        quiet = min(later[0][0] / 60, _LONGEST_QUIET) if later else _LONGEST_QUIET
        return Decision(loads, max(self._next_plan, snap(view.now + quiet)), effort)

    def as_charged(self, loads: list[Load]) -> list[Load]:
        """The loads in an order that the department charges as the plan does."""
        is_charged = "cost" in weights_of(self.objective)
        return [load.cheapest_first() for load in loads] if is_charged else loads

    def plan(self, view: View) -> RollingPlan:
        """Plan the known sets. Where cycles have a price, some part loads are held and left out."""
        sets = shortlist(view, self.objective, self._horizon, self._plan_at_least)
        if self._is_auto and not self._holding and (known := self._without_search(view, sets)):
            return known
        sets, problem, batches, effort = self._solve(view, sets)
        holds: list[Hold] = []
        # With a backlog beyond the shortlist, no washer should stand idle.
        has_backlog = self._holding and sum(item.number != NOT_ARRIVED for item in sets) < len(
            view.queue
        )
        while self._holding and not has_backlog:
            settled = [hold.sets[0].family for hold in holds]
            if not (more := self._holding.holds(view, sets, problem, batches, settled)):
                break
            holds += more
            held = {item.number for hold in more for item in hold.sets}
            sets, batches = [item for item in sets if item.number not in held], []
            if all(item.number == NOT_ARRIVED for item in sets):
                break
            sets, problem, batches, further = self._solve(view, sets)  # with the washers left free
            effort = SolverEffort(
                effort.proven and further.proven,
                effort.work + further.work,
                effort.seconds + further.seconds,
            )
        planned = [(at, washer, [sets[job] for job in jobs]) for at, washer, jobs in batches]
        if self._is_auto and not (view.upstream or view.loop):  # whose forecasts keep moving
            self._last = LastPlan(view, planned, problem, effort.proven)
        return RollingPlan(planned, effort, min((hold.seconds for hold in holds), default=None))

    def _without_search(self, view: View, sets: list[Set]) -> RollingPlan | None:
        """The plan, if there is no choice, or if the last one still says what to do now."""
        if only := only_plan(view, sets):
            self._last = None
            return RollingPlan(only, SolverEffort(True, 0, 0), None)
        last = self._last
        if not (last and (rest := last.remainder(view, sets)) and rest.batches):
            return None
        if last.proven:
            # The rest of an optimal plan is optimal, unless a maximum lay in what has begun.
            stands = not rest.new and (self._adds_up or not rest.has_begun)
        elif self._interval is not None:  # a set that is left out would wait a whole interval
            stands = False
        else:
            # The search is kept for when a load is due, unless a new set could be here by then.
            wait = rest.batches[0][0] / 60
            stands = (
                wait > 0
                and len(rest.new) <= _MOST_UNPLANNED
                and all(item.arrival > view.now + wait for item in rest.new)
            )
        return RollingPlan(rest.batches, SolverEffort(last.proven, 0, 0), None) if stands else None

    def _solve(
        self, view: View, sets: list[Set]
    ) -> tuple[list[Set], Problem, list[tuple[int, int, list[int]]], SolverEffort]:
        """The sets by job, their problem, and the batches of its plan."""
        if self._builder is None:
            large_first = not self._method.assumptions
            self._builder = ProblemBuilder(
                view.washers, self.objective, large_first=large_first, max_wait=self._max_wait
            )
        problem = self._builder.problem(view, sets)
        method = self._method
        if len(sets) > self._exact_up_to:
            method = self._heuristic
        elif self._code:
            method = as_method(
                self._name, self._solver, as_instance(view, sets, problem, self.objective)
            )
            method = seeded(method, view)
        method = recorded(method, view, sets, self.objective)
        began = clock.now()

        def solve(problem: Problem) -> Planned:
            if (search := self._search) is None or len(sets) <= ALWAYS_EXACT:
                return plan_with(method, problem, self._budget)
            start = self._last.as_start(sets, problem) if self._last else None
            adaptive = replace(self._method, location=lambda p, most: search.solve(p, most, start))
            return plan_with(recorded(adaptive, view, sets, self.objective), problem, self._budget)

        batches, proven, work = with_least_excess(problem, solve(problem), solve)
        effort = SolverEffort(proven, work, clock.now() - began)
        if len(view.queue) > 1 and len(batches) > 1:
            sets = self._oldest_of_equals_first(sets, batches, view.now)
            if self._max_wait is not None and self._holding:  # which reads their latest starts
                problem = self._builder.problem(view, sets)
        return sets, problem, batches, effort

    def _oldest_of_equals_first(
        self, sets: list[Set], batches: list[tuple[int, int, list[int]]], now: float
    ) -> list[Set]:
        """Exchange waiting sets that the objective cannot tell apart, so that none is starved."""
        due_matters = uses_due_times(self.objective)
        kinds = [
            (
                s.program,
                s.units,
                s.duration,
                s.weight,
                due_matters and planned_due(s),
                max(s.arrival, now),
            )
            for s in sets
        ]
        equals: dict[object, deque[Set]] = {}
        for kind, item in zip(kinds, sets, strict=True):
            equals.setdefault(kind, deque()).append(item)
        exchanged = list(sets)
        for _, _, jobs in batches:
            for job in jobs:
                exchanged[job] = equals[kinds[job]].popleft()
        return exchanged

    def _follow_plan(self, view: View) -> list[Load]:
        """Start each washer's next planned load as soon as all of it is here."""
        loads = []
        since = {id(item.announcement): item for item in view.arrived[self._arrived_then :]}
        for washer in view.free:
            if planned := self._planned_loads.get(washer.position):
                sets = [since.get(id(item), item) for item in map(_stood_for, planned[0])]
                if view.loop:  # where a set is shown anew at each station, or even at each epoch
                    here = {item.number: item for item in islice(view.queue, _MOST_SEARCHED)}
                    sets = [here.get(item.number, item) for item in sets]
                if all(item in view.queue and washer.can_take(item, view.now) for item in sets):
                    loads.append(Load(washer, sets))
                    planned.popleft()
        return loads


def _stood_for(item: Set) -> Set:
    return item.announcement if item.number == NOT_ARRIVED and item.announcement else item
