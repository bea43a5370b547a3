"""A manual station from its scans: how long a task takes apart from its waiting, and who does it.

The best evidence is a scan at both ends of a task. With one scan, a person's consecutive scans
are a task apart while a line stands. Without users, the time and the people are those under which
a replay of the line comes closest to the log.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from itertools import combinations
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from analysis.studies.fit.routes import Flags, integers
from analysis.studies.fit.sample import CountedDays, column
from analysis.studies.fit.staffing import (
    SLOT,
    SLOTS,
    Roster,
    Spans,
    count_at,
    fit_roster,
    in_turn,
    replay,
)
from scenarios.model import Floats
from scenarios.model.calendars import DAY
from scheduling.model.problem import Ints

ASSUMED_VARIATION = 0.4  # a task's sd over its mean, where the log cannot show it

_USUAL_TASK = 10.0  # minutes, as are the next four
_MOMENT = 1.0
_LEAST_LAG = 3.0
_LONGEST_CHANGEOVER = 15.0
_BETWEEN_SHIFTS = 300.0
_FEWEST_TASKS = 20
_ENOUGH_TASKS = 150
_MOST_REPLAYED = 4000
_NOTICEABLE = 0.05  # a difference in pace
_OFTEN_IN_LINE = 0.15  # of the rostered time
_RARE_CREW = 0.03  # of the tasks


class Tasks(NamedTuple):
    """What was found of the tasks at one station. The arrays go by visit."""

    evidence: Literal["both ends", "users", "throughput", "none"]
    begin: Floats
    finish: Floats
    lengths: Floats  # NaN where the visit shows none
    mean: float
    line: Spans
    work: Spans  # for which each kept its person, if the crews are still to be found
    by_user: bool = False  # whether a user stands for one person
    roster: Roster | None = None  # if it was found together with `mean`


def with_neighbours(visits: pd.DataFrame) -> pd.DataFrame:
    """Manual visits with `before` and `after`: their user's previous end and next start."""
    known = visits[visits["user"] >= 0]
    known = known.iloc[np.lexsort((known["start"].fillna(known["end"]), known["user"]))]
    own = known.groupby("user")
    return visits.assign(before=own["end"].shift(), after=own["start"].shift(-1))


def transfer_time(visits: pd.DataFrame) -> float:
    """The least time from the step before to a start here, even for a set with nobody ahead."""
    known = visits.dropna(subset=["ready", "start"]).sort_values("ready")
    waits = (known["start"] - known["ready"])[known["start"].cummax().shift() <= known["ready"]]
    least = float(waits.quantile(0.05)) if len(waits) >= _FEWEST_TASKS else 0
    return least if least >= _LEAST_LAG else 0


def fit_tasks(
    visits: pd.DataFrame, days: CountedDays, missed: float, others: Iterable[pd.DataFrame]
) -> Tasks:
    """The tasks of one station.

    `missed` is the share of its sets that have no scan there, and `others` are the visits to each
    of the other manual stations.
    """
    start, end = column(visits, "start"), column(visits, "end")
    if np.mean(end >= start) >= 0.3 and np.median((end - start)[end >= start]) > 0.2:
        return _from_both_ends(visits)
    at_start = bool(np.isfinite(start).sum() > np.isfinite(end).sum())
    scanned = np.fmin(start, end)
    by_user = (visits["user"] >= 0).mean() >= 0.8
    for other in others:
        is_linked = visits["user"].isin(other["user"][other["user"] >= 0]).mean() > _RARE_CREW
        if not (by_user and is_linked) and (taken := _taken_from(other, scanned, days, at_start)):
            return _of_length(visits, scanned, taken, missed, at_start)
    found = _from_users(visits, scanned, missed, at_start) if by_user else None
    return found or _from_throughput(visits, scanned, days, missed, at_start)


def _taken_from(other: pd.DataFrame, scanned: Floats, days: CountedDays, at_start: bool) -> float:
    """The minutes of work that each scan here takes from another station, or 0 if none clearly.

    If the same people do both, then an hour with a line there has less work the more is done here.
    """
    start, end = column(other, "start"), column(other, "end")
    if np.mean(end > start) < 0.5:
        return 0
    usual = np.nanmedian(end - start)
    begin, finish = np.where(np.isnan(start), end - usual, start), np.fmax(end, start)
    finish = np.where(np.isnan(end), begin + usual, finish)
    hours = (days.counted[:, None] * DAY + np.arange(0.0, DAY, 60)).ravel()
    instants = hours[:, None] + np.arange(1.5, 60, 3)
    stands = (count_at(_line(column(other, "ready"), begin), instants) > 0).mean(axis=1) >= 0.8
    since = hours - 3 * _MOMENT * (1 if at_start else -1)
    scans = np.diff(np.searchsorted(np.sort(scanned), [since, since + 60]), axis=0)[0]
    work = 60 * count_at((begin, finish), instants).mean(axis=1)
    table = pd.DataFrame({"scans": scans, "work": work})[stands]
    excess = table - table.groupby((hours % DAY + DAY * (hours // DAY % 7 >= 5))[stands]).transform(
        "mean"
    )
    if len(excess) < 2 * _FEWEST_TASKS or not excess.std().all():
        return 0
    slope = excess["scans"].cov(excess["work"]) / excess["scans"].var()
    return -float(slope) if excess["scans"].corr(excess["work"]) < -0.6 else 0


def _of_length(
    visits: pd.DataFrame, scanned: Floats, taken: float, missed: float, at_start: bool
) -> Tasks:
    """Tasks with one scan each, for which a person is `taken` so many minutes."""
    ready, mean = column(visits, "ready"), taken * (1 - missed)
    begin = scanned if at_start else np.minimum(np.fmax(scanned - mean, ready), scanned)
    finish = (
        np.maximum(np.fmin(scanned + mean, column(visits, "onward")), begin)
        if at_start
        else scanned
    )
    line = _line(ready, begin - (0 if at_start else mean / 2))
    lengths = np.full(len(scanned), np.nan)
    return Tasks("throughput", begin, finish, lengths, mean, line, (begin, begin + taken))


def _line(ready: Floats, begin: Floats) -> Spans:
    return ready + _MOMENT, in_turn(ready, begin)


def _work(begin: Floats, finish: Floats, goes_on: Flags, line: Spans) -> Spans:
    """Somebody who stops while a line stands went off duty in mid-task, on average."""
    stops = ~goes_on & (count_at(line, finish) > 0)
    return begin, np.where(stops, (begin + finish) / 2, finish)


def _from_both_ends(visits: pd.DataFrame) -> Tasks:
    names = ("start", "end", "ready", "before", "after", "onward")
    start, end, ready, before, after, onward = (column(visits, each) for each in names)
    lengths = np.where(end >= start, end - start, np.nan)
    # An end that was scanned only the next morning says nothing about the task.
    lengths[lengths > min(_longest(lengths, 4.5), 15 * np.nanmedian(lengths))] = np.nan
    mean = float(np.nanmean(lengths))
    by_user = (visits["user"] >= 0).mean() >= 0.8 and np.mean(after < end - _MOMENT) < 0.1
    if not by_user:
        before = after = np.full(len(start), np.nan)
    guess = np.minimum(np.fmax(np.fmax(end - mean, ready), before), end)
    begin = np.where(np.isnan(start), guess, start)
    guess = np.maximum(np.fmin(np.fmin(begin + mean, after), onward), begin)
    finish, line = np.where(np.isnan(end), guess, end), _line(ready, begin)
    done = np.where(np.isnan(lengths) & (finish - begin > 2 * mean), begin + mean, finish)
    if by_user:
        gaps = (after - end)[(count_at(line, end) > 1) & (after - end < _LONGEST_CHANGEOVER)]
        changeover = float(gaps.clip(0).mean()) if len(gaps) >= _FEWEST_TASKS else 0
        if len(gaps) and np.quantile(gaps, 0.3) > 0.01 * mean:
            lengths, mean = lengths + changeover, mean + changeover
        goes_on = (after - done < _LONGEST_CHANGEOVER) & (count_at(line, after - 0.01) > 0)
        done = np.where(goes_on, after, done)
    else:
        begins = np.append(np.sort(begin), math.inf)
        goes_on = begins[np.searchsorted(begins, done - _MOMENT)] < done + 3 * _MOMENT
    goes_on |= np.isnan(lengths)
    work = _work(begin, done, goes_on, line)
    return Tasks("both ends", begin, finish, lengths, mean, line, work, bool(by_user))


def _longest(lengths: Floats, deviations: float) -> float:
    """A length that a lognormal task hardly ever passes, judged by the middle of the sample."""
    middle, upper = np.nanquantile(lengths, [0.5, 0.8])
    return float(middle * max((upper / max(middle, 1e-9)) ** (deviations / 0.84), 2.5))


def _from_users(
    visits: pd.DataFrame, scanned: Floats, missed: float, at_start: bool
) -> Tasks | None:
    """None if too few tasks follow each other, or if a user seems to be several people."""
    ready, before, after = (column(visits, each) for each in ("ready", "before", "after"))
    if at_start:
        gaps, line = after - scanned, _line(ready, scanned)
        follows = count_at(line, after - 0.01) > 0
        # A long line does not run out during a task, so it favours neither long nor short ones.
        ahead = count_at((ready, line[1]), scanned + 0.01)
        long_lines = (follows & (ahead >= least) for least in (8, 5, 3, 2))
        usable = next((x for x in long_lines if x.sum() >= _ENOUGH_TASKS), follows & (ahead > 0))
    else:
        gaps = scanned - before
        usable = follows = ready <= before
    usable = usable & (gaps < _BETWEEN_SHIFTS)
    if usable.sum() < _FEWEST_TASKS or np.mean(gaps[usable] <= np.median(gaps[usable]) / 5) > 0.05:
        return None
    longest = _longest(gaps[usable], 3.6)
    pauses = _at_breaks(gaps, usable, after if at_start else scanned)
    follows = follows & (gaps <= np.where(pauses, 1.5 * np.median(gaps[usable]), longest))
    usable &= ~pauses & (gaps <= longest)
    # A missed scan makes two tasks look like one.
    seen, spread = float(gaps[usable].mean()), float(gaps[usable].std())
    mean = seen * (1 - missed)
    variance = max((spread**2 - missed * seen**2) * (1 - missed), 0)
    lengths = np.where(usable, mean + (gaps - seen) * math.sqrt(variance) / (spread or 1), np.nan)
    if at_start:
        begin, done = scanned, np.where(follows, after, np.fmin(scanned + mean, after))
        finish = np.maximum(np.fmin(done, column(visits, "onward")), begin)
        work = _work(begin, done, follows | (after <= done), line)
    else:
        guess = np.minimum(np.fmax(np.fmax(scanned - mean, ready), before), scanned)
        begin, finish = np.where(follows, before, guess), scanned
        line = _line(ready, np.where(follows, begin, begin - mean))
        work = _work(begin, finish, np.isin(finish, before[gaps <= longest]), line)
    return Tasks("users", begin, finish, lengths, mean, line, work, by_user=True)


def _at_breaks(gaps: Floats, usable: Flags, ends: Floats) -> Flags:
    """Whether each gap ends in a slot of the day in which gaps are clearly longer than usual."""
    slot = (np.nan_to_num(ends + _MOMENT) % DAY // SLOT).astype(np.int64)
    own = np.minimum(gaps[usable], 6 * np.median(gaps[usable]))
    counts = np.maximum(np.bincount(slot[usable], minlength=SLOTS), 1)
    excess = np.bincount(slot[usable], own - own.mean(), SLOTS) / counts
    return np.asarray(excess > np.maximum(0.25 * own.mean(), 3 * own.std() / np.sqrt(counts)))[slot]


class _Replayed(NamedTuple):
    """The latest sets of a station in order of `ready`, for trying rosters on."""

    rows: Ints
    ready: Floats
    usual: Flags  # its stay touches no day that is left out
    days: CountedDays

    @staticmethod
    def of(ready: Floats, left: Floats, days: CountedDays) -> "_Replayed":
        """A set whose `ready` is unknown comes with the one that left before it."""
        order = np.argsort(left, kind="stable")
        filled = ready.copy()
        filled[order] = pd.Series(ready[order]).ffill()
        filled = np.fmin(filled, left)
        most = max(_MOST_REPLAYED, 8 * len(ready) // len(days.counted))
        rows = np.argsort(filled, kind="stable")[-most:]
        first, last = filled[rows] // DAY, left[rows] // DAY
        counted = np.searchsorted(days.counted, last, "right") - np.searchsorted(
            days.counted, first
        )
        own = days.counted[days.counted >= min(first[0], days.counted[-1])]
        usual = counted == last - first + 1
        return _Replayed(rows, filled[rows], usual | ~usual.any(), CountedDays(own))

    def begins(self, mean: float, people: Ints, *, varied: bool = False) -> Floats:
        sigma = math.sqrt(math.log1p(ASSUMED_VARIATION**2)) * varied
        factors = np.random.default_rng(0).lognormal(0, sigma, len(self.rows))
        return replay(self.ready, mean * factors / factors.mean(), people)


def _from_throughput(
    visits: pd.DataFrame, scanned: Floats, days: CountedDays, missed: float, at_start: bool
) -> Tasks:
    """Try task times from short to long, each with the roster that gives the log's throughput."""
    ready, onward = column(visits, "ready"), column(visits, "onward")
    room = onward - scanned if at_start else scanned - ready
    room = room[room > 0]
    likely = float(np.clip(np.quantile(room, 0.15), 1, 60)) if len(room) else _USUAL_TASK
    sample = _Replayed.of(ready, scanned, days)
    seen = scanned[sample.rows]
    stayed = (seen - sample.ready)[sample.usual]

    def stays(mean: float, people: Ints, *, varied: bool = False) -> Floats:
        begins = sample.begins(mean, people, varied=varied)
        return np.asarray(begins + mean * (not at_start) - sample.ready)[sample.usual]

    def misfit(mean: float, roster: Roster) -> float:
        apart = np.abs(np.sqrt(stays(mean, roster.people)) - np.sqrt(stayed)).mean()
        return float(apart + 0.03 * abs(math.log(mean / likely)))

    def roster_for(mean: float) -> tuple[float, Roster]:
        begin = seen if at_start else seen - mean
        line = _line(sample.ready, begin - (0 if at_start else mean / 2))
        middle = (
            begin + 0.2 * mean * (not at_start),
            begin + 0.6 * mean + 0.2 * mean * (not at_start),
        )
        roster = fit_roster(sample.days, line, (begin, begin + mean), middle, exact=False)
        return mean / float(np.clip(roster.pace, 0.75, 1.33)), roster

    def tuned(mean: float, roster: Roster) -> tuple[float, Roster]:
        low, high = 0.85 * mean, 1.15 * mean
        for _ in range(7):
            mean = (low + high) / 2
            is_slow = stays(mean, roster.people, varied=True).mean() > stayed.mean()
            low, high = (low, mean) if is_slow else (mean, high)
        return mean, roster

    if np.isfinite(ready).mean() < 0.3:  # no line can be seen
        mean, roster = roster_for(min(likely, 2 * _USUAL_TASK))
    else:
        tried = list(map(roster_for, np.geomspace(min(2, likely), 1.8 * likely + 4, 16).tolist()))
        closest = sorted(tried, key=lambda each: misfit(*each))[:4]
        mean, roster = min((tuned(*each) for each in closest), key=lambda each: misfit(*each))
    if not roster.people.any():
        roster = Roster(roster.people + 1)
    return _of_length(visits, scanned, mean, missed, at_start)._replace(roster=roster)


def fit_unscanned(
    ready: Floats, window: Spans, is_open: Flags, active: Flags, days: CountedDays
) -> Tasks:
    """Work that no scan shows, but which each set is known to have left within a `window`.

    It is taken to be one line. A local search finds the time and the roster under which a replay
    misses the windows least. `is_open` says by weekday and slot when the machines after it may
    start, and `active` when the department has scans at all. Nobody works long outside both.
    """
    allowed = active | np.roll(active, -1) | np.roll(active, -2)
    is_open = is_open & active if (is_open & active).any() else active
    sample = _Replayed.of(ready, window[1], days)
    earliest, latest = (each[sample.rows] for each in window)
    earliest = np.fmax(earliest, sample.ready)

    def misfit(mean: float, people: Ints) -> float:
        finish = sample.begins(mean, people) + mean
        outside = np.maximum(np.maximum(earliest - finish, finish - latest), 0)
        return float((np.sqrt(outside[sample.usual] + 25) - 5).mean())

    needed = len(sample.rows) / max(is_open[sample.days.counted % 7].sum() * SLOT, 1)
    starts = {
        (mean * stretch, max(round(spare * needed * mean), 1))
        for mean in (4, 7, 11, 16, 24)
        for spare in (1.2, 1.6, 2.2, 3, 5)
        for stretch in (0.85, 1, 1.15)
    }
    least, mean, count = min((misfit(m, is_open * n), m, n) for m, n in starts if n > needed * m)
    people, step = is_open * count, max(count // 5, 1)
    weekdays = [rows for rows in (np.arange(5), np.arange(5, 7)) if is_open[rows].any()]

    def moves() -> Iterator[tuple[float, Ints]]:
        for width in (8, 2):
            for rows, first, sign in (
                (r, f, s)
                for r in weekdays
                for f in range(0, SLOTS, max(width // 2, 2))
                for s in (1, -1)
            ):
                cells = np.ix_(
                    rows[is_open[rows].any(axis=1)], np.arange(first, first + width) % SLOTS
                )
                changed = people.copy()
                changed[cells] = np.maximum(
                    changed[cells] + sign * step * (is_open if width > 2 else allowed)[cells], 0
                )
                if (changed != people).any():
                    yield mean, changed
            for factor in (1.1, 0.9, 1.04, 0.96, 1.015, 0.985):
                yield mean * factor, people

    for _ in range(3):
        before = least
        for other_mean, other_people in moves():
            needs = 0.998 if other_people is people else 0.98
            if (loss := misfit(other_mean, other_people)) < needs * least:
                least, mean, people = loss, other_mean, other_people
        if least == before:
            break
    everybody = _Replayed.of(ready, window[1], CountedDays(days.counted[:1]))
    finish = window[1].copy()
    finish[everybody.rows] = everybody.begins(mean, people) + mean
    finish = np.minimum(np.fmax(finish, window[0]), window[1])
    nothing = np.full(len(ready), np.nan)
    spans = (nothing, nothing)
    return Tasks("none", finish - mean, finish, nothing, mean, spans, spans, roster=Roster(people))


class FoundCrew(NamedTuple):
    """People who do the same tasks."""

    stations: tuple[str, ...]
    roster: Roster
    handovers: Floats  # the people who begin work in each slot of a usual day, as far as is known
    places: int | None = None  # if more people were there than could work at once
    slowdown: float = 1  # the factor on its tasks' times that gives the log's throughput


def _slowdown(roster: Roster) -> float:
    """The rostered work over that which was seen while a line stood, if they clearly differ."""
    pace = float(np.clip(roster.pace, 0.5, 2))
    return 1 / pace if abs(pace - 1) > _NOTICEABLE and roster.tested >= _OFTEN_IN_LINE else 1


def _needed(tasks: Tasks, roster: Roster, days: CountedDays) -> float:
    """As much of the slowdown as it takes for a replay of the line to have the log's mean wait.

    Lines stand most when people are missing, so the work that is seen then understates the usual.
    """
    if (most := _slowdown(roster)) == 1 or not roster.people.any():
        return 1
    sample = _Replayed.of(tasks.line[0] - _MOMENT, tasks.begin, days)
    lengths = np.nan_to_num(tasks.lengths, nan=tasks.mean)[sample.rows]

    def misfit(factor: float) -> float:
        begins = replay(sample.ready, factor * lengths, roster.people)
        return abs(float((begins - tasks.begin[sample.rows])[sample.usual].mean()))

    factor = min(np.linspace(1, most, 13).tolist(), key=misfit)
    return float(factor) if abs(factor - 1) > _NOTICEABLE / 2 else 1


def find_crews(
    stations: Mapping[str, Tasks], users: Mapping[str, Ints], days: CountedDays
) -> list[FoundCrew]:
    """The crews of all manual stations. Users who keep changing stations form a crew for both."""
    crews, unknown, order = [], np.zeros(SLOTS), list(stations)
    for pair in combinations([name for name, tasks in stations.items() if not tasks.roster], 2):
        if set(pair) <= set(stations) and (crew := _pooled(pair, stations, users, days)):
            crews.append(crew)
            stations = {name: tasks for name, tasks in stations.items() if name not in pair}
    for name, tasks in stations.items():
        if tasks.roster:
            crews.append(FoundCrew((name,), tasks.roster._replace(pace=1), unknown))
        elif not tasks.by_user:
            begin, done = tasks.work
            seen = begin, np.minimum(done, begin + 0.6 * (tasks.finish - begin))
            # Without users, an absence cannot be told from work at another station.
            roster = fit_roster(days, tasks.line, tasks.work, seen, exact=False)
            crews.append(FoundCrew((name,), roster, unknown, None, _needed(tasks, roster, days)))
    if names := [name for name, tasks in stations.items() if tasks.by_user]:
        table = pd.concat(
            pd.DataFrame({"begin": each[0], "done": each[1], "user": users[name], "bit": 1 << at})
            for at, name in enumerate(names)
            for each in [stations[name].work]
        )
        for bits, own in _with_crews(table).groupby("crew"):
            works_at = tuple(x for at, x in enumerate(names) if int(str(bits)) >> at & 1)
            begins, ends = zip(*(stations[name].line for name in works_at), strict=True)
            crews.append(_crew(works_at, own, (np.concatenate(begins), np.concatenate(ends)), days))
    crews = [each for each in crews if each.roster.people.any()]
    unstaffed = [x for x in stations if not any(x in each.stations for each in crews)]
    crews += [FoundCrew((x,), Roster(np.ones((7, SLOTS), np.int64)), unknown) for x in unstaffed]
    return sorted(crews, key=lambda each: order.index(each.stations[0]))


def _pooled(
    pair: tuple[str, str],
    stations: Mapping[str, Tasks],
    users: Mapping[str, Ints],
    days: CountedDays,
) -> FoundCrew | None:
    """One crew for two stations that no user links, if the tasks in progress show it.

    While a line stands, the people at both are then steadier in number than those at either.
    """
    own = [stations[name] for name in pair]
    linked = np.isin(users[pair[0]], users[pair[1]]) & (users[pair[0]] >= 0)
    if all(each.by_user for each in own) and linked.mean() > _RARE_CREW:
        return None
    instants = (days.counted[:, None] * DAY + np.arange(2.5, DAY, 5)).ravel()
    slot = instants % DAY // SLOT + SLOTS * (instants // DAY % 7 >= 5)
    # Between two tasks here, somebody who also works at the other station may well be there.
    spans = [
        (x.work[0], np.minimum(x.work[1], x.finish)) if x.evidence == "both ends" else x.work
        for x in own
    ]
    working = [count_at(each, instants) for each in spans]
    stands = [count_at(each.line, instants) > 0 for each in own]

    def unsteadiness(counts: Ints, when: Flags) -> float:
        seen = pd.Series(counts[when])
        return float((seen - seen.groupby(slot[when]).transform("median")).abs().sum())

    apart = sum(map(unsteadiness, working, stands))
    together = sum(unsteadiness(working[0] + working[1], each) for each in stands)
    is_known = any(each.evidence == "throughput" for each in own)  # see `_taken_from`
    if together >= (1 if is_known else 0.7) * apart or apart < 0.15 * np.sum(stands):
        return None
    line, work = (
        (np.concatenate([x[0] for x in both]), np.concatenate([x[1] for x in both]))
        for both in ([each.line for each in own], spans)
    )
    roster = fit_roster(days, line, work, (work[0], work[0] + 0.6 * (work[1] - work[0])))
    return FoundCrew(pair, roster, np.zeros(SLOTS))


def _with_crews(table: pd.DataFrame) -> pd.DataFrame:
    """The tasks with their `stint`, a user's spell at work, and `crew`, a bit for each station."""
    table = table.sort_values(["user", "begin"]).reset_index(drop=True)
    user, bit = integers(table, "user"), integers(table, "bit")
    is_new = (np.diff(user, prepend=-2) != 0) | (table["begin"].diff() > _BETWEEN_SHIFTS).to_numpy()
    stint = np.cumsum(is_new) - 1
    switches = np.bincount(stint, ~is_new & (np.diff(bit, prepend=0) != 0))
    is_flexible = (switches >= np.maximum(3, 0.05 * np.bincount(stint)))[stint] & (user >= 0)
    is_flexible |= pd.Series(is_flexible).groupby(user).transform("mean").to_numpy() >= 0.5
    crew = bit.copy()
    for each in np.unique(bit):
        does = pd.Series(is_flexible & (bit == each)).groupby(user).transform("any").to_numpy()
        crew[is_flexible & does] |= each
    counts = pd.Series(crew[user >= 0]).value_counts()
    rare = counts.index[counts < _RARE_CREW * len(crew)]
    for each in np.unique(bit):
        if able := [x for x in counts.index if x & each]:
            crew[(bit == each) & (np.isin(crew, rare) | (user < 0))] = able[0]
    return table.assign(crew=crew, stint=np.cumsum(is_new | (np.diff(crew, prepend=0) != 0)))


def _crew(
    stations: tuple[str, ...], tasks: pd.DataFrame, line: Spans, days: CountedDays
) -> FoundCrew:
    stints = tasks[tasks["user"] >= 0].groupby("stint")["begin"].agg(["min", "max"])
    there = column(stints, "min"), column(stints, "max") + 3 * _MOMENT
    work = column(tasks, "begin"), column(tasks, "done")
    slots = ((there[0][days.holds(there[0])] + _MOMENT) % DAY // SLOT).astype(np.int64)
    handovers = np.bincount(slots, minlength=SLOTS) / len(np.unique(work[0] // DAY))
    instants = np.arange(work[0].min(), work[0].max(), 7.0) if len(stations) == 1 else work[0][:0]
    instants = instants[count_at(line, instants) > 0]
    working, present = count_at(work, instants), count_at(there, instants)
    if len(instants) and (most := int(np.quantile(working, 0.98))):
        crowded = present > most
        if crowded.mean() > 0.2 and np.mean(working[crowded] == most) > 0.8:
            roster = fit_roster(days, line, there, there)._replace(pace=1)
            return FoundCrew(stations, roster, handovers, most)
    roster = fit_roster(days, line, work, there)
    return FoundCrew(
        stations, roster, handovers, None, _slowdown(roster) if len(stations) == 1 else 1
    )
