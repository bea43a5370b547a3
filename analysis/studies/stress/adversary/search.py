"""The search for one policy's worst day.

It is stochastic hill climbing with random restarts, which maximises the ratio of the policy's
objective to the proven optimum: the empirical competitive ratio. The day is then shrunk, as a
property-based test shrinks a counterexample, for as long as it stays nearly as bad.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate
from random import Random
from typing import NamedTuple, assert_never

from analysis.metrics.registry import METRICS
from analysis.metrics.run import Run
from analysis.studies.stress.adversary.days import (
    Arrival,
    Day,
    DeterministicDepartment,
    SearchSpace,
    evenly_spaced,
    in_order,
    shifted_from,
    with_trait,
)
from scenarios.model import PlainObjective, PolicyEntry, Scenario
from scheduling.errors import InputError
from simulation.engine import simulate
from simulation.hindsight import plan_in_hindsight
from simulation.policies.registry import is_simple, make_policy, reads_streams, workload_for
from simulation.policies.rules import StartAtOnce
from simulation.queue import BY_ARRIVAL
from simulation.view import Planner, Policy
from simulation.workload import Workload, draw_workload

_SOLVER_WORK_FOR_A_TRY = 50_000
_REPEATED_TRY = 0.05  # not nothing, or a search among few days would never end
_NOISE = 1e-6  # the most by which rounding can move a ratio
_RESTARTS = 3
_SAMPLING, _CLIMBING = 0.08, 0.17  # shares of the tries, for each climb; the best gets the rest
_TWO_CHANGES = 0.3  # the share of steps that make two changes at once
_SHRINKING_TRIES = 500
_KEPT = 0.96  # of the distance from the optimum
_GRIDS = tuple(map(Fraction, ("60", "30", "10", "5", "1", "0.5", "0.1", "0.01", "0.001")))


class Score(NamedTuple):
    """How badly a policy does on one day."""

    severity: float  # 1 is optimal, and infinity a failure
    failure: str = ""
    is_ceiling: bool = False  # the severity is no higher, and has not been worked out


_NO_EVIDENCE = Score(0)


class DayEvaluator:
    """Scores days for one policy against the proven optimum, and counts the effort spent."""

    def __init__(
        self, department: DeterministicDepartment, objective: PlainObjective, policy: PolicyEntry
    ) -> None:
        self._department, self._objective, self._entry = department, objective, policy
        self._quickest: dict[str, float] = {}  # by program
        for washer in department.empty.washers:
            for name, program in washer.programs.items():
                self._quickest[name] = min(
                    program.duration.mean, self._quickest.get(name, math.inf)
                )
        self._known: dict[Day, Score] = {}
        # One scenario serves for all days if the policy cannot tell, and so does one rule.
        self._shared: Scenario | None = None
        self._rule: Policy | None = None
        if not reads_streams(policy):
            self._shared = replace(department.empty, objective=objective, policies=(policy,))
            self._rule = make_policy(policy, self._shared) if is_simple(policy) else None
        self.tries = 0.0  # one for each day, and more where the policy's own solver works hard
        match objective:
            case "makespan":
                self._offset = -float(department.start)
            case "flow_time":
                self._offset = 0.0
            case "tardiness":  # its optimum is often 0
                programs = department.empty.programs.values()
                self._offset = min(each.duration.mean for each in programs)
            case _:
                assert_never(objective)

    def reaches(self, day: Day, severity: float) -> Score | None:
        """The day's score if it is at least so severe, against an optimum that is proven."""
        score = self._known.get(day)
        self.tries += _REPEATED_TRY if score else 1
        if score is None or (score.is_ceiling and score.severity >= severity):
            admitted = self._department.admits(day)
            score = self._known[day] = self._evaluate(day, severity) if admitted else _NO_EVIDENCE
        return score if score.severity >= severity else None

    def _evaluate(self, day: Day, wanted: float) -> Score:
        """The day's score, or a ceiling on it as soon as one is found to be below `wanted`."""
        scenario = self._shared or self._department.scenario(day, self._objective, self._entry)
        workload = self._department.workload(day) if self._shared else draw_workload(scenario, 1)
        workload = workload_for(self._entry, scenario, workload)
        try:
            policy = self._rule or make_policy(self._entry, scenario)
            if not self._shared and isinstance(policy, Planner):
                policy.check(scenario)
        except InputError:
            return _NO_EVIDENCE  # outside the assumptions of its method
        try:
            run = self._run(scenario, workload, policy)
        except InputError as error:
            return Score(math.inf, f"fails: {error}")
        self.tries += run.solver.work / _SOLVER_WORK_FOR_A_TRY
        if run.unwashed.any():
            simplest = self._run(scenario, workload, StartAtOnce(BY_ARRIVAL, pass_over=True))
            failure = Score(math.inf, "leaves sets unwashed")
            return _NO_EVIDENCE if simplest.unwashed.any() else failure
        value, floor = METRICS["objective"].measure(run), self._without_waits(day)
        if _is_same(value, floor):
            return Score(1)
        if (ceiling := self._ratio(value, floor) * (1 + _NOISE)) < wanted:
            return Score(ceiling, is_ceiling=True)
        follower, bound = plan_in_hindsight(scenario, workload, run.records)
        if _is_same(value, bound):
            return Score(1)
        if (severity := self._ratio(value, bound)) < wanted:
            return Score(severity, is_ceiling=True)
        best = self._run(scenario, workload, follower)
        if best.unwashed.any() or not _is_same(METRICS["objective"].measure(best), bound):
            return _NO_EVIDENCE
        return Score(severity)

    def _ratio(self, value: float, optimum: float) -> float:
        return (value + self._offset) / (optimum + self._offset)

    def _without_waits(self, day: Day) -> float:
        """The objective if each set began at once on its quickest washer, which no plan beats."""
        times = [float(each.duration or self._quickest[each.program]) for each in day]
        sets = list(zip(day, times, strict=True))
        if self._objective == "makespan":
            return float(self._department.start) + max(float(x.at) + time for x, time in sets)
        if self._objective == "tardiness":
            sets = [(x, 0 if x.due is None else max(time - float(x.due), 0)) for x, time in sets]
        weights = [float(each.weight) for each in day]
        return sum(w * time for w, (_, time) in zip(weights, sets, strict=True)) / sum(weights)

    def _run(self, scenario: Scenario, workload: Workload, policy: Policy) -> Run:
        return Run(scenario, workload, simulate(scenario, workload, policy, self._entry.label))


def _is_same(value: float, other: float) -> bool:
    """Whether two values are equal but for the rounding of floats."""
    return math.isclose(value, other, rel_tol=1e-9, abs_tol=1e-9)


class ScoredDay(NamedTuple):
    """A day with its score."""

    day: Day
    score: Score


class SearchTask(NamedTuple):
    """One search for a worst day, as a worker receives it."""

    department: DeterministicDepartment
    space: SearchSpace
    objective: PlainObjective
    policy: PolicyEntry
    tries: int
    seed: int


def search(task: SearchTask) -> ScoredDay:
    """Find a policy's worst day, and shrink it. The day is empty if the policy never loses."""
    evaluator = DayEvaluator(task.department, task.objective, task.policy)
    found = _hill_climb(evaluator, task.space, task.tries, Random(task.seed))
    if found.score.severity <= 1:
        return found._replace(day=())
    return _shrink(found, evaluator, task.space, _SHRINKING_TRIES)


def _hill_climb(
    evaluator: DayEvaluator, space: SearchSpace, tries: int, generator: Random
) -> ScoredDay:
    """Climb from the worst of some random days, several times, and go on from the highest."""

    def improved(found: ScoredDay, share: float, propose: Callable[[Day], Day]) -> ScoredDay:
        until = evaluator.tries + share * tries
        while evaluator.tries < until and found.score.severity < math.inf:
            day = propose(found.day)
            # An equal day is taken too, since many changes pay only together.
            if score := evaluator.reaches(day, found.score.severity):
                found = ScoredDay(day, score)
        return found

    def step(day: Day) -> Day:
        for _ in range(1 + (generator.random() < _TWO_CHANGES)):
            day = generator.choice(_MOVES)(day, space, generator)
        return day

    peaks = []
    for _ in range(_RESTARTS):
        start = improved(
            ScoredDay((), Score(0)), _SAMPLING, lambda _: _random_day(space, generator)
        )
        peaks.append(improved(start, _CLIMBING, step))
    highest = max(peaks, key=lambda peak: peak.score.severity)
    return improved(highest, 1 - _RESTARTS * (_SAMPLING + _CLIMBING), step)


def _random_day(space: SearchSpace, generator: Random) -> Day:
    """Each trait, and the gap, is either one value for the whole day or drawn for each set."""
    count = max(generator.randint(1, space.most_sets) for _ in range(2))

    def column(values: tuple[object, ...]) -> list[object]:
        return (
            generator.choices(values, k=count)
            if generator.random() < 0.5
            else [generator.choice(values)] * count
        )

    gaps = column(space.steps[: generator.randint(2, len(space.steps))])
    columns = [column(space.traits[trait]) for trait in Arrival._fields[1:]]
    return in_order(map(Arrival._make, zip(accumulate(gaps), *columns, strict=True)))


def _signed_step(space: SearchSpace, generator: Random) -> Fraction:
    return generator.choice((-1, 1)) * generator.choice(space.steps)


def _add(day: Day, space: SearchSpace, generator: Random) -> Day:
    if len(day) == space.most_sets:
        day = _remove(day, space, generator)
    at = generator.choice(day).at + _signed_step(space, generator)
    return in_order([*day, generator.choice(day)._replace(at=at)])


def _remove(day: Day, _: SearchSpace, generator: Random) -> Day:
    gone = generator.randrange(len(day))
    return in_order(day[:gone] + day[gone + 1 :]) or day


def _move(day: Day, space: SearchSpace, generator: Random) -> Day:
    at = generator.choice(day).at + _signed_step(space, generator)
    return in_order(with_trait(day, "at", at, generator.randrange(len(day))))


def _shift(day: Day, space: SearchSpace, generator: Random) -> Day:
    return shifted_from(day, generator.randrange(len(day)), _signed_step(space, generator))


def _change_gap(day: Day, space: SearchSpace, generator: Random) -> Day:
    first = generator.randrange(len(day))
    gap = day[first].at - day[max(first - 1, 0)].at
    return shifted_from(day, first, generator.choice(space.steps) - gap)


def _space_evenly(day: Day, space: SearchSpace, generator: Random) -> Day:
    return evenly_spaced(day, generator.choice(space.steps))


def _change_trait(day: Day, space: SearchSpace, generator: Random) -> Day:
    trait = generator.choice(["size", *space.free_traits])
    position = generator.randrange(len(day)) if generator.random() < 0.8 else None
    return with_trait(day, trait, generator.choice(space.traits[trait]), position)


_MOVES = (_add, _remove, _move, _shift, _change_gap, _space_evenly, _change_trait, _change_trait)


def _shrink(found: ScoredDay, evaluator: DayEvaluator, space: SearchSpace, tries: int) -> ScoredDay:
    """Make a bad day as small and as round as it can be while it stays nearly as bad."""
    least = 1 + _KEPT * (found.score.severity - 1)
    until = evaluator.tries + tries
    while True:
        complexity = _complexity(found.day, space)
        for day in _simplifications(found.day, space):
            if evaluator.tries >= until:
                return found
            if _complexity(day, space) < complexity and (score := evaluator.reaches(day, least)):
                found = ScoredDay(day, score)
                break
        else:
            return found


def _complexity(day: Day, space: SearchSpace) -> tuple[int, int, int, Fraction]:
    """A sort key: fewer sets first, then plainer sets, rounder times, and a shorter day."""
    oddity = sum(
        values.index(getattr(each, trait)) for trait, values in space.traits.items() for each in day
    )
    return len(day), oddity, sum(_fineness(each.at) for each in day), day[-1].at


@lru_cache(1000)
def _fineness(time: Fraction) -> int:
    return next((rank for rank, grid in enumerate(_GRIDS) if time % grid == 0), len(_GRIDS))


def _simplifications(day: Day, space: SearchSpace) -> Iterator[Day]:
    """The days that one change might make simpler, the boldest change first."""
    for gone in reversed(range(len(day)) if len(day) > 1 else ()):
        rest = day[:gone] + day[gone + 1 :]
        yield in_order(rest)
        if gone < len(rest):
            yield shifted_from(rest, gone, day[gone].at - rest[gone].at)
    plainest = {trait: values[0] for trait, values in space.traits.items()}
    plain = tuple(each._replace(**plainest) for each in day)
    yield from (evenly_spaced(each, gap) for each in (plain, day) for gap in space.steps)
    for position in (None, *range(len(day))):
        for trait in space.free_traits:
            yield from (with_trait(day, trait, value, position) for value in space.traits[trait])
    for position, each in enumerate(day):
        for grid in _GRIDS[: _fineness(each.at)]:
            for at in (math.floor(each.at / grid) * grid, math.ceil(each.at / grid) * grid):
                yield shifted_from(day, position, at - each.at)
                yield in_order(with_trait(day, "at", at, position))
