"""Make a bad day as small and as round as it can be while it stays nearly as bad."""

import math
from collections.abc import Iterator
from fractions import Fraction

from analysis.studies.stress.adversary.climbing import Found
from analysis.studies.stress.adversary.days import (
    Day,
    Palette,
    evenly_spaced,
    in_order,
    shifted_from,
    with_trait,
)
from analysis.studies.stress.adversary.judging import Judge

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
