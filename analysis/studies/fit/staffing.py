"""The people at work by weekday and half hour, from the tasks in progress, and their shifts.

While a line of sets stands, everybody on duty is at work, so the tasks in progress count the
people. At other times somebody may be idle, and the count is only a lower bound. The roster is the
step function that agrees best with both kinds of evidence, found by dynamic programming.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from analysis.studies.fit.cycles import runs_of
from analysis.studies.fit.sample import CountedDays
from scenarios.model import Floats
from scenarios.model.calendars import DAY, Hours
from scheduling.model.problem import Ints

Spans: TypeAlias = tuple[Floats, Floats]  # the begins and the ends; either may be NaN

SLOT = 30  # minutes
SLOTS = DAY // SLOT

_LOOKS = 10  # instants in a slot at which people are counted
_OVERTAKEN = 8  # later sets that go first, after which a set counts as put aside
# Costs, for each look and day, against 1 for a person too many or too few while a line stands.
_COST_OF_A_PERSON = 0.012
_COST_OF_A_CHANGE = 0.04
_COST_OF_DIFFERING = (0.2, 0.03)  # from the workdays: of one workday, and of a day of the weekend
_LONGEST_BREAK = 2  # slots, as are the next three
_SHORTEST_SHIFT, _USUAL_SHIFT, _LONGEST_SHIFT = 8, 16, 21
_LEAST_ABSENCE = 0.02
_STRAY_SCANS = 0.002  # of those in the busiest slot of the day


class Roster(NamedTuple):
    """The people of one crew, and how the work that they really did compares."""

    people: Ints  # by weekday and slot
    absence: float = 0
    pace: float = 1  # the people at work while a line stands, over those who are there
    tested: float = 0  # the share of the rostered time in which a line stood


def count_at(spans: Spans, instants: Floats) -> Ints:
    """How many of the spans hold each instant."""
    begin, end = (np.sort(each[spans[0] < spans[1]]) for each in spans)
    return np.searchsorted(begin, instants, "right") - np.searchsorted(end, instants, "right")


def in_turn(ready: Floats, begin: Floats) -> Floats:
    """When each set left the line: at `begin`, or sooner if many that came after it went first."""
    order = np.argsort(ready, kind="stable")[::-1]
    later = pd.Series(begin[order]).shift().rolling(_OVERTAKEN, min_periods=_OVERTAKEN // 2).max()
    left = begin.copy()
    left[order] = np.where(later < begin[order], later, begin[order])
    return left


def active_slots(scans: Floats, days: CountedDays) -> NDArray[np.bool_]:
    """By weekday and slot, whether the department may be at work. The workdays count together.

    It is not in long stretches of the week that have hardly any scan.
    """
    slots = (scans[np.isfinite(scans)] % (7 * DAY) // SLOT).astype(np.int64)
    counts = np.bincount(slots, minlength=7 * SLOTS).reshape(7, SLOTS)
    if len(days.counted) < 7:
        return np.ones(counts.shape, bool)
    counts[:5] = counts[:5].sum(axis=0)
    active = (counts > _STRAY_SCANS * counts.max(axis=1, keepdims=True)).ravel()
    for run in list(runs_of(~active)):
        active[run] = len(run) < _SHORTEST_SHIFT
    return np.asarray(active.reshape(7, SLOTS))


def fit_roster(
    days: CountedDays, line: Spans, busy: Spans, seen: Spans, *, exact: bool = True
) -> Roster:
    """The roster, from when sets stood in line, tasks went on, and people were surely there.

    `exact` says that the tasks' ends are known, so that a missing person can be told.
    """
    minutes = (np.arange(SLOTS * _LOOKS) + 0.5) * SLOT / _LOOKS
    instants = (days.counted[:, None] * DAY + minutes).reshape(-1, SLOTS, _LOOKS)
    waiting, working, there = (count_at(each, instants) for each in (line, busy, seen))
    stands = waiting > 0
    count = np.where(stands, working, there)
    levels = np.arange(max(int(count.max()), 1) + 1)
    weekday = days.counted % 7
    cell = (weekday[:, None, None] * SLOTS + np.arange(SLOTS)[:, None]) * 2 + stands
    looks = np.bincount((cell * len(levels) + count).ravel(), minlength=14 * SLOTS * len(levels))
    looks = looks.reshape(7, SLOTS, 2, -1)
    short = levels[:, None] - levels
    each_day = np.bincount(weekday, minlength=7) * _LOOKS
    costs = looks[:, :, 1] @ np.abs(short) + looks[:, :, 0] @ np.maximum(short, 0)
    costs = costs + _COST_OF_A_PERSON * each_day[:, None, None] * levels
    change = _COST_OF_A_CHANGE * np.sqrt(max(len(levels) / 4, 1))

    has_work = np.bincount(weekday, working.sum(axis=(1, 2)), 7) > 0
    usual = has_work & (np.arange(7) < 5) if has_work[:5].any() else has_work
    common = _cheapest(costs[usual].sum(axis=0), change * each_day[usual].sum(), np.zeros(SLOTS))
    people = np.tile(common, (7, 1))
    for day in range(0 if days.single else 7):
        if not has_work[day]:
            people[day] *= day < 5 and not each_day[day]
        elif day >= 5 or each_day[day] >= 3 * _LOOKS:
            differing = _COST_OF_DIFFERING[day >= 5] * np.abs(levels - common[:, None])
            prior = each_day[day] * (differing - _COST_OF_A_PERSON * levels * (day < 5))
            people[day] = _cheapest(costs[day] + prior, 4 * change * each_day[day], common)

    planned, looked = people[weekday], stands.sum(axis=2)
    is_tested = (looked >= 0.7 * _LOOKS) & (planned > 0)
    if is_tested.sum() < SLOTS // 4:
        return Roster(people)
    at_work = ((working * stands).sum(axis=2) / np.maximum(looked, 1))[is_tested]
    absent = np.rint(median_filter(planned[is_tested] - at_work, 7)).clip(0) * exact
    is_known = is_tested | (there.max(axis=2) >= planned)
    if (absence := float(absent.sum() / planned[is_known].sum())) < _LEAST_ABSENCE:
        absence, absent = 0, absent * 0
    pace = float(at_work.sum() / max((planned[is_tested] - absent).sum(), 1))
    return Roster(
        people, min(absence, 0.5), pace or 1, float(is_tested.sum() / (planned > 0).sum())
    )


def _cheapest(costs: Floats, change: float, usual: Floats | Ints) -> Ints:
    """The level of each slot with the least cost. A step is free if `usual` takes the same one."""
    levels = np.arange(costs.shape[1])
    steps = levels[:, None] - levels  # by the level after and the one before
    total, before = costs[0], []
    for cost, usual_step in zip(costs[1:], np.diff(usual), strict=True):
        paths = total + change * np.minimum(np.abs(steps), np.abs(steps - usual_step))
        before.append(paths.argmin(axis=1))
        total = cost + paths.min(axis=1)
    path = [int(total.argmin())]
    for choices in reversed(before):
        path.append(int(choices[path[-1]]))
    return np.array(path[::-1])


def replay(ready: Floats, lengths: Floats, people: Ints) -> Floats:
    """When each task would begin under a roster, first come first served. `ready` is sorted."""
    week = people.ravel()
    if not week.any():
        return np.full(len(ready), np.inf)
    changes = np.flatnonzero(week != np.roll(week, 1))
    ahead = np.append(changes, changes[0] + len(week)) if len(changes) else np.array([10**9])
    slots = np.arange(len(week))
    lasts = (ahead[np.searchsorted(ahead, slots, "right")] - slots).tolist()
    on_duty, count, until, now = week.tolist(), 0, -np.inf, -np.inf
    ends: list[float] = []
    begins = []
    for since, length in zip(ready.tolist(), lengths.tolist(), strict=True):
        now = since if since > now else now
        while True:
            if now >= until:
                slot = int(now // SLOT)
                count, until = on_duty[slot % len(week)], (slot + lasts[slot % len(week)]) * SLOT
            while ends and ends[0] <= now:
                heapq.heappop(ends)
            if len(ends) < count:
                break
            now = ends[0] if ends and ends[0] < until else until
        heapq.heappush(ends, now + length)
        begins.append(now)
    return np.array(begins)


class Shift(NamedTuple):
    """People who work the same hours."""

    people: int
    start: int  # the minute of the day
    weekdays: tuple[int, ...]  # on which it starts
    hours: Hours
    breaks: Hours


def as_shifts(people: Ints, handovers: Floats, most: int) -> list[Shift]:
    """Shifts that add up to a roster, made coarser if it would take more than `most` of them.

    `handovers` has how many people begin work in each slot of a usual day, as far as is known.
    """
    for block in (1, 2, 4, 8, 16, SLOTS):
        coarse = people.reshape(7, -1, block).mean(axis=2).repeat(block, axis=1)
        if block > 1:
            coarse[:5] = coarse[:5].mean(axis=0)
        if len(shifts := list(_shifts(np.rint(coarse).astype(np.int64), handovers))) <= most:
            break
    return sorted(shifts, key=lambda each: (each.weekdays[0] >= 5, each.start))


def _shifts(people: Ints, handovers: Floats) -> Iterator[Shift]:
    week, rises = people.ravel(), np.diff(people[:5].mean(axis=0), prepend=0).clip(0)
    unexplained = handovers - rises
    alike: dict[tuple[int, int, tuple[int, ...]], Ints] = defaultdict(lambda: np.zeros(7, np.int64))
    for run, level in _stints(week):
        if len(run) == len(week):
            run = np.roll(run, -int(unexplained.argmax() if unexplained.max() > 0.3 else 14))
        for piece in _cut(run, unexplained):
            breaks = tuple(np.flatnonzero(week[piece] < level).tolist())
            alike[piece[0] % SLOTS, len(piece), breaks][piece[0] // SLOTS] += 1
    for (first, length, breaks), counts in alike.items():
        steps = np.unique(counts[counts > 0])
        for level, more in zip(steps, np.diff(steps, prepend=0), strict=True):
            days = np.flatnonzero(counts >= level).tolist()
            begins = [int(day * DAY + first * SLOT) for day in days]
            yield Shift(
                int(more),
                int(first * SLOT),
                tuple(days),
                Hours.weekly((each, each + length * SLOT) for each in begins),
                Hours.weekly((b + x * SLOT, b + (x + 1) * SLOT) for b in begins for x in breaks),
            )


def _stints(week: Ints) -> list[tuple[Ints, int]]:
    """Each stretch of slots with at least some number of people, but for breaks, and that number.

    One that is too short for a shift, within one that is too long, is where two shifts overlap.
    """
    stints: list[tuple[Ints, int]] = []
    for level in range(1, week.max() + 1):
        paid = week >= level
        for gap in list(runs_of(~paid)):
            paid[gap] = len(gap) <= _LONGEST_BREAK
        for run in runs_of(paid):
            is_short = len(run) < _SHORTEST_SHIFT and (week[run] >= level).all()
            for at, (long, lower) in enumerate(stints if is_short else ()):
                first = (run[0] - long[0]) % len(week)
                parts = long[: first + len(run)], long[first:]
                if _LONGEST_SHIFT < len(long) < len(week) and all(
                    _SHORTEST_SHIFT <= len(each) < len(long) for each in parts
                ):
                    stints[at : at + 1] = [(each, lower) for each in parts]
                    break
            else:
                stints.append((run, level))
    return stints


def _cut(run: Ints, handovers: Floats) -> Iterator[Ints]:
    """A stretch of slots as shifts of a usual length, which change over when people really do."""
    while len(run) > _LONGEST_SHIFT:
        cuts = np.arange(_SHORTEST_SHIFT, min(len(run) - _SHORTEST_SHIFT, 3 * _SHORTEST_SHIFT) + 1)
        seen = handovers[run[cuts] % SLOTS]
        at = cuts[(seen >= 0.7 * seen.max()).argmax()] if seen.max() > 0.3 else None
        at = at or min(_USUAL_SHIFT, cuts[-1])
        yield run[:at]
        run = run[at:]
    yield run
