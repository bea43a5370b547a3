"""The search for one policy's worst day.

It is stochastic hill climbing with random restarts, which maximises the ratio of the policy's
objective to the proven optimum: the empirical competitive ratio. The day is then shrunk, as a
property-based test shrinks a counterexample, for as long as it stays nearly as bad.
"""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import accumulate
from random import Random
from typing import NamedTuple

from analysis.metrics.registry import METRICS
from analysis.metrics.run import Run
from analysis.studies.stress.adversary.days import (
    Arrival,
    Day,
    Palette,
    Stage,
    evenly_spaced,
    in_order,
    shifted_from,
    with_trait,
)
from scenarios.model import PolicyEntry, Scenario
from scheduling.errors import InputError
from scheduling.objectives import Objective
from simulation.engine import simulate
from simulation.hindsight import plan_in_hindsight
from simulation.policies.registry import make_policy
from simulation.policies.rules import StartAtOnce
from simulation.queue import BY_ARRIVAL
from simulation.view import Planner, Policy
from simulation.workload import Workload, draw_workload

_SOLVER_WORK_FOR_A_TRY = 50_000
_REPEATED_TRY = 0.05  # not nothing, or a search among few days would never end


class Judgement(NamedTuple):
    severity: float  # 1 is optimal, and infinity a failure
    failure: str = ""


_NO_EVIDENCE = Judgement(0)


class Judge:
    def __init__(self, stage: Stage, objective: Objective, policy: PolicyEntry) -> None:
        self._stage, self._objective, self._entry = stage, objective, policy
        self._known: dict[Day, Judgement] = {}
        self.tries = 0.0  # one for each day, and more where the policy's own solver works hard
        self._offset = -float(stage.start) if objective == "makespan" else 0.0
        if objective == "tardiness":  # its optimum is often 0
            self._offset = min(each.duration.mean for each in stage.empty.programs.values())

    def reaches(self, day: Day, severity: float) -> Judgement | None:
        """The day's judgement if it is at least so severe, against an optimum that is proven."""
        self.tries += _REPEATED_TRY if day in self._known else 1
        if day not in self._known:
            self._known[day] = self._judge(day) if self._stage.admits(day) else _NO_EVIDENCE
        judgement = self._known[day]
        return judgement if judgement.severity >= severity else None

    def _judge(self, day: Day) -> Judgement:
        scenario = self._stage.scenario(day, self._objective, self._entry)
        workload = draw_workload(scenario, 1)
        try:
            if isinstance(policy := make_policy(self._entry, scenario), Planner):
                policy.check(scenario)
        except InputError:
            return _NO_EVIDENCE  # outside the assumptions of its method
        try:
            run = self._run(scenario, workload, policy)
        except InputError as error:
            return Judgement(math.inf, f"fails: {error}")
        self.tries += run.solver.work / _SOLVER_WORK_FOR_A_TRY
        if run.unwashed.any():
            simplest = self._run(scenario, workload, StartAtOnce(BY_ARRIVAL, pass_over=True))
            failure = Judgement(math.inf, "leaves sets unwashed")
            return _NO_EVIDENCE if simplest.unwashed.any() else failure
        follower, bound = plan_in_hindsight(scenario, workload, run.records)
        value = METRICS["objective"].measure(run)
        if _is_same(value, bound):
            return Judgement(1)
        best = self._run(scenario, workload, follower)
        if best.unwashed.any() or not _is_same(METRICS["objective"].measure(best), bound):
            return _NO_EVIDENCE
        return Judgement((value + self._offset) / (bound + self._offset))

    def _run(self, scenario: Scenario, workload: Workload, policy: Policy) -> Run:
        return Run(scenario, workload, simulate(scenario, workload, policy, self._entry.label))


def _is_same(value: float, other: float) -> bool:
    """But for the rounding of floats."""
    return math.isclose(value, other, rel_tol=1e-9, abs_tol=1e-9)


_CLIMBS = 3
_SAMPLING, _CLIMBING = 0.08, 0.17  # shares of the tries, for each climb; the best gets the rest
_TWO_CHANGES = 0.3  # the share of steps that make two changes at once


class Found(NamedTuple):
    day: Day
    judgement: Judgement


def climbed(judge: Judge, palette: Palette, tries: int, dice: Random) -> Found:
    def improved(found: Found, share: float, propose: Callable[[Day], Day]) -> Found:
        until = judge.tries + share * tries
        while judge.tries < until and found.judgement.severity < math.inf:
            day = propose(found.day)
            # An equal day is taken too, since many changes pay only together.
            if judgement := judge.reaches(day, found.judgement.severity):
                found = Found(day, judgement)
        return found

    def step(day: Day) -> Day:
        for _ in range(1 + (dice.random() < _TWO_CHANGES)):
            day = dice.choice(_CHANGES)(day, palette, dice)
        return day

    peaks = []
    for _ in range(_CLIMBS):
        foot = improved(Found((), Judgement(0)), _SAMPLING, lambda _: _random_day(palette, dice))
        peaks.append(improved(foot, _CLIMBING, step))
    highest = max(peaks, key=lambda peak: peak.judgement.severity)
    return improved(highest, 1 - _CLIMBS * (_SAMPLING + _CLIMBING), step)


def _random_day(palette: Palette, dice: Random) -> Day:
    """Each trait, and the gap, is either one value for the whole day or drawn for each set."""
    count = max(dice.randint(1, palette.most_sets) for _ in range(2))

    def column(values: tuple[object, ...]) -> list[object]:
        return (
            dice.choices(values, k=count) if dice.random() < 0.5 else [dice.choice(values)] * count
        )

    gaps = column(palette.steps[: dice.randint(2, len(palette.steps))])
    columns = [column(palette.traits[trait]) for trait in Arrival._fields[1:]]
    return in_order(map(Arrival._make, zip(accumulate(gaps), *columns, strict=True)))


def _signed_step(palette: Palette, dice: Random) -> Fraction:
    return dice.choice((-1, 1)) * dice.choice(palette.steps)


def _add(day: Day, palette: Palette, dice: Random) -> Day:
    if len(day) == palette.most_sets:
        day = _remove(day, palette, dice)
    at = dice.choice(day).at + _signed_step(palette, dice)
    return in_order([*day, dice.choice(day)._replace(at=at)])


def _remove(day: Day, _: Palette, dice: Random) -> Day:
    gone = dice.randrange(len(day))
    return in_order(day[:gone] + day[gone + 1 :]) or day


def _move(day: Day, palette: Palette, dice: Random) -> Day:
    at = dice.choice(day).at + _signed_step(palette, dice)
    return in_order(with_trait(day, "at", at, dice.randrange(len(day))))


def _shift(day: Day, palette: Palette, dice: Random) -> Day:
    return shifted_from(day, dice.randrange(len(day)), _signed_step(palette, dice))


def _change_gap(day: Day, palette: Palette, dice: Random) -> Day:
    first = dice.randrange(len(day))
    gap = day[first].at - day[max(first - 1, 0)].at
    return shifted_from(day, first, dice.choice(palette.steps) - gap)


def _space_evenly(day: Day, palette: Palette, dice: Random) -> Day:
    return evenly_spaced(day, dice.choice(palette.steps))


def _change_trait(day: Day, palette: Palette, dice: Random) -> Day:
    trait = dice.choice(["size", *palette.free_traits])
    position = dice.randrange(len(day)) if dice.random() < 0.8 else None
    return with_trait(day, trait, dice.choice(palette.traits[trait]), position)


_CHANGES = (_add, _remove, _move, _shift, _change_gap, _space_evenly, _change_trait, _change_trait)


_KEPT = 0.96  # of the distance from the optimum
_GRIDS = tuple(map(Fraction, ("60", "30", "10", "5", "1", "0.5", "0.1", "0.01", "0.001")))


def shrunk(found: Found, judge: Judge, palette: Palette, tries: int) -> Found:
    least = 1 + _KEPT * (found.judgement.severity - 1)
    until = judge.tries + tries
    while True:
        clutter = _clutter(found.day, palette)
        for day in _variants(found.day, palette):
            if judge.tries >= until:
                return found
            if _clutter(day, palette) < clutter and (judgement := judge.reaches(day, least)):
                found = Found(day, judgement)
                break
        else:
            return found


def _clutter(day: Day, palette: Palette) -> tuple[int, int, int, Fraction]:
    """Fewer sets come first, then plainer sets, rounder times, and a shorter day."""
    oddity = sum(
        values.index(getattr(each, trait))
        for trait, values in palette.traits.items()
        for each in day
    )
    return len(day), oddity, sum(_fineness(each.at) for each in day), day[-1].at


def _fineness(time: Fraction) -> int:
    return next((rank for rank, grid in enumerate(_GRIDS) if time % grid == 0), len(_GRIDS))


def _variants(day: Day, palette: Palette) -> Iterator[Day]:
    """The boldest first."""
    for gone in reversed(range(len(day)) if len(day) > 1 else ()):
        rest = day[:gone] + day[gone + 1 :]
        yield in_order(rest)
        if gone < len(rest):
            yield shifted_from(rest, gone, day[gone].at - rest[gone].at)
    plainest = {trait: values[0] for trait, values in palette.traits.items()}
    plain = tuple(each._replace(**plainest) for each in day)
    yield from (evenly_spaced(each, gap) for each in (plain, day) for gap in palette.steps)
    for position in (None, *range(len(day))):
        for trait in palette.free_traits:
            yield from (with_trait(day, trait, value, position) for value in palette.traits[trait])
    for position, each in enumerate(day):
        for grid in _GRIDS[: _fineness(each.at)]:
            for at in (math.floor(each.at / grid) * grid, math.ceil(each.at / grid) * grid):
                yield shifted_from(day, position, at - each.at)
                yield in_order(with_trait(day, "at", at, position))
