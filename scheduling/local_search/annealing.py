"""Simulated annealing (Kirkpatrick, Gelatt and Vecchi 1983) with restarts from the best schedule.

`solve` and `improve` run two kernels within a budget: `begin` keeps the best constructed schedule,
and `advance` tries moves one by one.
"""

import math
from typing import NamedTuple

import numpy as np

from scheduling.bounds import lower_bound
from scheduling.budget import Budget, BudgetTracker, clock
from scheduling.kernels.arrays import Record, Table
from scheduling.kernels.compiled import inline_kernel, kernel
from scheduling.kernels.random_numbers import random_fraction
from scheduling.local_search.construction import construct, rules_for
from scheduling.local_search.cooling import (
    CONTROL,
    MOVES_PER_ADJUSTMENT,
    adjust,
    begin_round,
    has_stalled,
    is_solved,
)
from scheduling.local_search.move_costs import CHANGE, price_loads, price_times, summed_rise
from scheduling.local_search.moves import (
    NO_MOVE,
    TAIL_SWAP,
    Neighbourhood,
    draw_move,
    new_neighbourhood,
    rank_jobs,
)
from scheduling.local_search.schedule import (
    MACHINE,
    POSITION,
    START,
    Schedule,
    copy_problem,
    empty_schedule,
    free_at,
    make_move,
    note_placement,
    rebuild,
    value_of,
)
from scheduling.model.problem import CANNOT, NEVER, Incumbent, Ints, Plan, Problem, with_terms
from scheduling.objectives import (
    FLOW_TIME,
    MAKESPAN,
    SUMMED,
    Rates,
    Terms,
    covers,
    require,
    valid_for,
)

# `cooling` has a row for each.
VALID_FOR = valid_for(
    *("makespan", "flow_time", "tardiness", "late_jobs", "max_lateness", "batches"),
    *("weighted_sum", "sum_with_maximum"),
)

_SPARE_TIME_SHARE = 0.3  # under makespan, the worth of time on a machine that is not the last
_SLOPE_SHARE = 0.05  # the same, where makespan is one term of a sum
_STEP_SHARE = 0.2  # of a late job or a batch in the unit of energy, if time has a cost too

_GUESSED_MOVES_A_SECOND = 2e6  # until the first slice has been timed


class AnnealingState(NamedTuple):
    """All that the annealing changes: the schedule, the move in hand, the prices and the best."""

    schedule: Schedule
    neighbourhood: Neighbourhood
    control: Table  # one record
    change: Table  # one record
    best: Ints  # a placement


def solve(problem: Problem, budget: Budget, start: Plan | None = None) -> Plan:
    """The best plan found within the budget, which is never worse than `start`."""
    return _search(problem, budget, start, None)


def improve(problem: Problem, budget: Budget, incumbent: Incumbent) -> int:
    """Anneal, restarting each round from the incumbent and updating it. Returns the work."""
    plan = _search(problem, budget, incumbent.plan, incumbent)
    incumbent.offer(plan)
    return plan.work


def _search(
    problem: Problem, budget: Budget, start: Plan | None, incumbent: Incumbent | None
) -> Plan:
    require(VALID_FOR, problem.objective, "the local search")
    tracker = BudgetTracker(budget)
    bound = flow_bound = int(lower_bound(problem))
    if problem.objective == FLOW_TIME and problem.break_ties:
        problem = problem._replace(break_ties=False)
    if problem.break_ties:
        by_flow = problem._replace(objective=FLOW_TIME)
        if problem.terms is not None:  # so that the same kernel serves
            by_flow = with_terms(problem, Rates(flow_time=1))
        flow_bound = int(lower_bound(by_flow))
    search = new_search(problem, budget.seed)
    if start is not None:
        bound = max(bound, int(start.bound))
        _place(start, search.best)
    begin(problem, search, start is not None, bound, flow_bound)
    control, began = search.control[0], clock.now()
    for work in tracker.slices():
        if control["finished"]:
            break
        round_ends = tracker.work + work > control["round_end"]
        if incumbent is not None and round_ends and not problem.break_ties:
            _adopt_if_better(incumbent.plan, search)
        tracker.work += advance(problem, search, work, _horizon(tracker, clock.now() - began))
        if incumbent is not None and control["best_value"] < incumbent.plan.value:
            incumbent.offer(_best_plan(search, bound, tracker.work))
    return _best_plan(search, bound, tracker.work)


def _best_plan(search: AnnealingState, bound: int, work: int) -> Plan:
    machine, starts = search.best[:, MACHINE].copy(), search.best[:, START].copy()
    return Plan(machine, starts, int(search.control[0]["best_value"]), bound, work)


def _adopt_if_better(plan: Plan, search: AnnealingState) -> None:
    """Have the next round start from another thread's plan."""
    if plan.value < search.control[0]["best_value"]:
        search.control[0]["best_value"] = plan.value
        _place(plan, search.best)


def _place(plan: Plan, placement: Ints) -> None:
    placement[:, MACHINE], placement[:, START] = plan.machine, plan.start
    for machine in set(plan.machine.tolist()):
        jobs = plan.machine == machine
        placement[jobs, POSITION] = np.unique(plan.start[jobs], return_inverse=True)[1]


def _horizon(tracker: BudgetTracker, elapsed: float) -> int:
    """How many moves the whole budget will allow, at the speed so far."""
    if math.isinf(tracker.budget.seconds):
        return tracker.budget.work
    speed = tracker.work / elapsed if tracker.work and elapsed > 0 else _GUESSED_MOVES_A_SECOND
    return int(min(tracker.budget.work, tracker.work + speed * tracker.seconds_left))


def new_search(problem: Problem, seed: int) -> AnnealingState:
    """Allocate the state of an annealing. `begin` fills it."""
    return AnnealingState(
        empty_schedule(problem),
        new_neighbourhood(problem, seed),
        np.zeros(1, CONTROL),
        np.zeros(1, CHANGE),
        np.zeros((len(problem.size), 3), np.int64),
    )


@kernel
def begin(
    problem: Problem, search: AnnealingState, given: bool, bound: int, flow_bound: int
) -> None:
    """Keep the best of the constructions and, if one is `given`, of the placement in `best`."""
    schedule, control = search.schedule, search.control[0]
    control.bound, control.flow_bound = bound, flow_bound
    control.best_value = control.best_flow = NEVER
    shortest = np.empty(len(problem.size), np.int64)
    _measure(problem, problem.terms, control, shortest)
    copy_problem(problem, problem.terms, schedule)
    placement = np.empty(search.best.shape, np.int64)
    first, end = rules_for(problem.objective)
    for rule in range(first - given, end):
        if rule >= first:
            construct(problem, shortest, rule, placement)
        rebuild(problem, problem.terms, schedule, placement if rule >= first else search.best)
        if _note_if_best(problem.terms, schedule, control):
            _save_best(schedule, control, search.best)
        if control.finished:
            return
    rank_jobs(schedule, search.neighbourhood, shortest)


@inline_kernel
def _measure(problem: Problem, terms: Terms | None, control: Record, shortest: Ints) -> None:
    control.objective, control.break_ties = problem.objective, problem.break_ties
    control.jobs = len(shortest)
    for job in range(control.jobs):
        shortest[job] = NEVER
        for machine in range(len(problem.ready)):
            if problem.duration[job, machine] != CANNOT:
                shortest[job] = min(shortest[job], problem.duration[job, machine])
        control.typical_duration += shortest[job] / control.jobs
        control.typical_weight += problem.weight[job] / control.jobs
        control.typical_size += problem.size[job] / control.jobs
        control.sizes_differ |= problem.size[job] != problem.size[0]
    if control.typical_weight == 0:
        control.typical_weight = 1.0
    control.typical_rate = control.typical_weight
    if terms is not None:
        rates, step = terms.rates, terms.rates.late_jobs * control.typical_weight
        for job in range(control.jobs):
            for machine in range(len(problem.ready)):
                step += rates.batches * terms.price[job, machine] / terms.price.size
        slope = (rates.flow_time + rates.tardiness) * control.typical_weight
        slope += rates.makespan + rates.max_lateness
        rate = slope + step / control.typical_duration * (_STEP_SHARE if slope > 0 else 1.0)
        control.typical_rate = rate if rate > 0 else 1.0


@kernel
def advance(problem: Problem, search: AnnealingState, work: int, horizon: int) -> int:
    """Try up to `work` moves of about `horizon` in all, and return how many were tried."""
    schedule, neighbourhood = search.schedule, search.neighbourhood
    control, change = search.control[0], search.change[0]
    control.horizon, began = horizon, control.moves
    while control.moves < began + work and not control.finished:
        if control.moves >= control.round_end:
            _save_best(schedule, control, search.best)
            rebuild(problem, problem.terms, schedule, search.best)
            begin_round(control)
        control.moves += 1
        move = draw_move(schedule, neighbourhood, control.sizes_differ, control.tolerance)
        if move != NO_MOVE and _accepts(problem, problem.terms, search, move == TAIL_SWAP):
            _save_best(schedule, control, search.best)
            make_move(problem, schedule, neighbourhood.drafts, move == TAIL_SWAP, change)
            _note_if_best(problem.terms, schedule, control)
        if control.moves % MOVES_PER_ADJUSTMENT == 0:
            off_value = value_of(control.objective, problem.terms, schedule) > control.best_value
            adjust(control, schedule.totals[0].overload > 0, off_value)
            control.finished |= has_stalled(control)
    _save_best(schedule, control, search.best)
    return control.moves - began


@inline_kernel
def _accepts(
    problem: Problem, terms: Terms | None, search: AnnealingState, tail_swap: bool
) -> bool:
    """Metropolis's rule. The rise in energy to allow is drawn first, so pricing can stop early."""
    schedule, drafts = search.schedule, search.neighbourhood.drafts
    control, change = search.control[0], search.change[0]
    price_loads(schedule, drafts, tail_swap, change)
    allowed = -control.temperature * math.log(random_fraction(search.neighbourhood.generator))
    allowed -= _load_energy(control, change)
    change.limit = NEVER
    if covers(SUMMED, control.objective) and not control.on_ties:  # the objective is all the rest
        limit = allowed * control.typical_duration * control.typical_rate
        change.limit = math.floor(max(-float(NEVER), min(limit, float(NEVER))))
    if terms is not None and terms.rates.max_lateness:
        # Another thread's plan brings only its value.
        peak = min(control.best_peak, control.best_value // terms.rates.max_lateness)
        change.goal = peak if control.on_ties else peak - 1
    price_times(problem, terms, schedule, drafts, tail_swap, change)
    if change.limit != NEVER:
        return summed_rise(problem, change) <= change.limit
    return _time_energy(terms, schedule, drafts, control, change) <= allowed


@inline_kernel
def _load_energy(control: Record, change: Record) -> float:
    return (
        control.busy_price * change.busy
        - control.packing_price * change.packing
        + control.overload_price * change.overload / control.typical_size
    )


@inline_kernel
def _time_energy(
    terms: Terms | None, schedule: Schedule, drafts: Table, control: Record, change: Record
) -> float:
    value = change.cost / control.typical_rate
    if terms is not None:
        # The largest lateness is flat in most moves, so each job pays for exceeding a goal.
        value += terms.rates.max_lateness * (change.excess / control.typical_rate)
        if terms.rates.makespan:
            value += (
                terms.rates.makespan
                * _last_end_rise(schedule, drafts, change)
                / control.typical_rate
            )
    elif control.objective == MAKESPAN:
        here, there = drafts[0].machine, drafts[1].machine
        value = _end_energy(schedule, control, here, change.end_here)
        if there != here:
            value += _end_energy(schedule, control, there, change.end_there)
    return control.value_price * value / control.typical_duration + control.flow_price * change.flow


@inline_kernel
def _last_end_rise(schedule: Schedule, drafts: Table, change: Record) -> float:
    """The change in the makespan, with a slight slope from the other machines' ends."""
    before = after = moved = 0
    for machine in range(len(schedule.machines)):
        end = was = free_at(schedule, machine, schedule.machines[machine].length)
        if machine == drafts[change.first].machine:
            end = change.end_here
        elif machine == drafts[change.first ^ 1].machine:
            end = change.end_there
        ready = schedule.machines[machine].ready  # where a machine without batches ends
        before, after = max(before, was * (was > ready)), max(after, end * (end > ready))
        moved += end - was
    return (1 - _SLOPE_SHARE) * (after - before) + _SLOPE_SHARE * moved


@inline_kernel
def _end_energy(schedule: Schedule, control: Record, machine: int, end: int) -> float:
    """The makespan is flat in most moves, so each machine pays for how far it ends past a goal."""
    was = free_at(schedule, machine, schedule.machines[machine].length)
    goal = control.best_value if control.on_ties else control.best_value - 1
    ready = schedule.machines[machine].ready  # where a machine without batches ends
    excess = (max(0, end - goal) if end > ready else 0) - (max(0, was - goal) if was > ready else 0)
    share = 0.0 if control.on_ties else _SPARE_TIME_SHARE
    return share * (end - was) + (1 - share) * excess


@inline_kernel
def _note_if_best(terms: Terms | None, schedule: Schedule, control: Record) -> bool:
    totals = schedule.totals[0]
    if totals.overload > 0:
        return False
    value = value_of(control.objective, terms, schedule)
    wins_tie = control.break_ties and totals.flow < control.best_flow
    if value > control.best_value or (value == control.best_value and not wins_tie):
        return False
    control.best_value, control.best_flow, control.best_peak = value, totals.flow, totals.peak
    control.best_is_unsaved, control.improved_at = True, control.moves
    control.finished = is_solved(control)
    return True


@inline_kernel
def _save_best(schedule: Schedule, control: Record, best: Ints) -> None:
    if control.best_is_unsaved:
        note_placement(schedule, best)
        control.best_is_unsaved = False
