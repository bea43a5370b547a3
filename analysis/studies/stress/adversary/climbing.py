"""The search: random days, and then small changes that make the worst of them worse."""

import math
from collections.abc import Callable
from fractions import Fraction
from itertools import accumulate
from random import Random
from typing import NamedTuple

from analysis.studies.stress.adversary.days import (
    Arrival,
    Day,
    Palette,
    evenly_spaced,
    in_order,
    shifted_from,
    with_trait,
)
from analysis.studies.stress.adversary.judging import Judge, Judgement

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
