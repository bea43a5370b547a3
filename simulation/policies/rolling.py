"""The rolling horizon: plan what is known, start what the plan starts now, and plan again."""

import math
from collections import deque
from functools import cached_property
from itertools import islice
from typing import Literal

from pydantic import Field

from scenarios.model import BatchSpec, LoopObjective, Scenario, as_batch_objective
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
from scheduling.methods import Solver, as_method, find_method, load_solver
from scheduling.model.assumptions import NO_RELEASES
from scheduling.objectives import Objective, uses_due_times
from simulation.clock import snap
from simulation.planning.adaptation import check_serves, plan_with
from simulation.planning.problems import ProblemBuilder, as_instance, planned_due
from simulation.planning.shortlist import shortlist
from simulation.planning.sparing_staff import sparing_staff
from simulation.sets import NOT_ARRIVED, Set
from simulation.view import Decision, Load, SolverEffort, View

_EXACT_UP_TO = 12  # for `auto`; a method that the user names runs at any size
_MOST_SEARCHED = 1000  # sets of a queue
_LONGEST_QUIET = 1  # minutes for which a plan stands under a shorter `replan`, if nothing happens


class RollingSettings(Section):
    """The keys of the policy `rolling`."""

    objective: ScenarioObjective | None = Field(
        None, description="What it minimises. Default: the scenario's."
    )
    method: Name = Field("auto", description="The method that plans.")
    horizon: Minutes | None = Field(None, description="How far ahead it plans. Default: no limit.")
    exact_up_to: Count | None = Field(None, description="With more sets, it uses local search.")
    work: PositiveCount = Field(20_000, description="The budget of one solve, in search steps.")
    replan: Literal["event"] | PositiveMinutes = Field(
        "event", description="`event`, or an interval during which it follows its plan."
    )


class Rolling:
    """The policy `rolling`: a rolling horizon, which plans the known sets at each epoch."""

    def __init__(
        self, settings: RollingSettings, objective: Objective | LoopObjective, code: object = None
    ) -> None:
        """`code` is the user's own solver, if the method is one."""
        self._name, self._code = settings.method, code
        self._method = find_method("auto" if code else settings.method)
        self.goal = settings.objective or self._method.objective or objective
        self.objective = as_batch_objective(self.goal)
        self._heuristic = find_method("local-search")
        self._horizon = math.inf if settings.horizon is None else settings.horizon
        if NO_RELEASES in self._method.assumptions:
            self._horizon = 0
        self._plan_at_least = settings.exact_up_to or 0
        self._exact_up_to: float = _EXACT_UP_TO if settings.method == "auto" else math.inf
        if settings.exact_up_to is not None:
            self._exact_up_to = settings.exact_up_to
        self._budget = Budget(work=settings.work)
        self._interval = None if settings.replan == "event" else settings.replan
        self._builder: ProblemBuilder | None = None
        self._next_plan = 0.0
        self._arrived_then = 0
        self._planned_loads: dict[
            int, deque[list[Set]]
        ] = {}  # each washer's planned loads, in order

    @cached_property
    def _solver(self) -> Solver:
        return load_solver(self._code)

    def check(self, scenario: Scenario, station: BatchSpec | None = None) -> None:
        if self._code:
            load_solver(self._code)
        check_serves(self._method, self.objective, scenario, station)

    def warm_up(self) -> None:
        (self._heuristic if self._code else self._method).warm_up()  # it has the bound too
        if self._exact_up_to < math.inf:
            self._heuristic.warm_up()

    def decide(self, view: View) -> Decision:
        view = view.for_planning()
        if view.now < self._next_plan:
            return Decision(self._follow_plan(view), self._next_plan)
        batches, effort = self.plan(view)
        loads = [Load(view.washers[washer], sets) for start, washer, sets in batches if start == 0]
        later = batches[len(loads) :]
        if self._interval is None:
            # Usually an arrival or a cycle's end prompts first, but a repair may run late.
            decision = Decision(loads, view.now + later[0][0] / 60 if later else None, effort)
            if self._method.assumptions:
                return decision  # a paper's method is judged as it is
            return sparing_staff(decision, view, self.objective)
        self._planned_loads, self._arrived_then = {}, len(view.arrived)
        for _, washer, sets in later:
            self._planned_loads.setdefault(view.washers[washer].position, deque()).append(sets)
        self._next_plan = snap(view.now + self._interval)
        quiet = min(later[0][0] / 60, _LONGEST_QUIET) if later else _LONGEST_QUIET
        return Decision(loads, max(self._next_plan, snap(view.now + quiet)), effort)

    def plan(self, view: View) -> tuple[list[tuple[int, int, list[Set]]], SolverEffort]:
        """The plan as (seconds from now, place in `view.washers`, sets), in order of start."""
        if self._builder is None:
            self._builder = ProblemBuilder(
                view.washers, self.objective, large_first=not self._method.assumptions
            )
        sets = shortlist(view, self.objective, self._horizon, self._plan_at_least)
        problem = self._builder.problem(view, sets)
        method = self._method
        if len(sets) > self._exact_up_to:
            method = self._heuristic
        elif self._code:
            method = as_method(self._name, self._solver, as_instance(view, sets, problem))
        began = clock.now()
        batches, proven, work = plan_with(method, problem, self._budget)
        effort = SolverEffort(proven, work, clock.now() - began)
        if len(view.queue) > 1 and len(batches) > 1:
            sets = self._oldest_of_equals_first(sets, batches, view.now)
        return [(at, washer, [sets[job] for job in jobs]) for at, washer, jobs in batches], effort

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
