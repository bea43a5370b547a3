"""A log's sets as one table on a clock that starts on a Monday, and which of its days are usual."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.report.kit.wording import counted
from analysis.studies.fit.assumptions import FitNotes, OptionValues
from scenarios.feasibility import check_days
from scenarios.logs.period import EVERY_DATE, DateRange
from scenarios.logs.reading import Log
from scenarios.model import Floats, Listed
from scenarios.model.calendars import DAY
from scenarios.reading import limits
from scenarios.reading.quantities import quoted
from scheduling.errors import InputError, argument, argument_place, listed, placed
from scheduling.errors import listed as listed_names
from scheduling.model.problem import Ints

_UNLIKELY = 1e-3
_MOMENT = 5  # minutes
_FEWEST_FOR_A_TREND = 100  # sets
_HOLIDAY_SHARE = 0.25  # of a weekday's usual arrivals
_STRAY_SHARE = 0.1  # of the busiest weekday's arrivals
_FEWEST_TO_MISS = 10  # arrivals; with fewer, chance alone makes a day look like a holiday
_LONG_BREAK = 14  # days
_RECENT = 28  # days
_CLEAR_TREND = 0.1
_STANDARD = "standard"  # the program of sets that name none
_SIZES = ("arrivals.*.size", "trays.*.size")
_MOST_PROGRAMS = 30
_LONGEST_NAME = 100
_TIMES = ["time", "due", "start", "end"]


@dataclass(frozen=True)
class CountedDays:
    """The days of a log that tell what a usual day is like, and those that are left out.

    Days count from 0, the Monday of the log's first week, as a scenario's do.
    """

    counted: Ints
    day_zero: date | None = None
    quiet: tuple[int, ...] = ()  # holidays and breaks, which are left out
    partial: tuple[int, ...] = ()  # the log starts or ends within them, so they are left out too
    pooled: bool = False  # only times of day are known, and not which sets came on one day

    @property
    def single(self) -> bool:
        """Whether there is nothing to know about weekdays."""
        return self.pooled or len(self.counted) == 1

    def holds(self, times: Floats) -> NDArray[np.bool_]:
        """Whether each time lies on a counted day."""
        return np.isin(times // DAY, self.counted)

    def position(self, times: Floats) -> Ints:
        """The position of each time's day among the counted ones."""
        return np.searchsorted(self.counted, times // DAY)

    def working(self, times: Floats) -> "CountedDays":
        """The days that are on a weekday with more than stray arrivals."""
        means = self._by_weekday(times)[self.counted % 7]
        return replace(self, counted=self.counted[means >= _STRAY_SHARE * means.max()])

    def mean_a_day(self, times: Floats) -> float:
        """The mean arrivals a day, over a whole week.

        A missing workday is like the others; a missing weekend is empty.
        """
        means, is_workday = self._by_weekday(times), self.counted % 7 < 5
        like = self.counted[is_workday] if is_workday.any() else self.counted
        means[:5] = np.nan_to_num(means[:5], nan=means[like % 7].mean())
        return len(times) / len(self.counted) if self.single else float(np.nansum(means)) / 7

    def _by_weekday(self, times: Floats) -> Floats:
        """The mean arrivals of each, or NaN if it is not among the days."""
        days = np.bincount(self.counted % 7, minlength=7)
        sets = np.bincount((times // DAY % 7).astype(np.int64), minlength=7)
        return np.asarray(sets / np.where(days, days, np.nan))

    def name(self, day: int) -> str:
        """A day's date, or else its number."""
        return str(self.day_zero + timedelta(days=day)) if self.day_zero else f"day {day + 1}"


def usual_days(times: Floats, monday: date | None) -> CountedDays:
    """Leave out holidays, breaks and incomplete days, given sorted times.

    A day without arrivals counts, unless its weekday is usually busy.
    """
    moments = np.unique(times // _MOMENT) * _MOMENT  # so that a bunch is one piece of evidence
    sets, evidence = (np.bincount((each // DAY).astype(np.int64)) for each in (times, moments))
    span = np.arange(int(moments[0] // DAY), len(sets))
    partial = _partial(moments, span)
    whole = np.setdiff1d(span, partial)
    running = np.setdiff1d(whole, _breaks(sets))
    counted = np.setdiff1d(running, _holidays(sets, evidence, running))
    return CountedDays(counted, monday, tuple(np.setdiff1d(whole, counted).tolist()), partial)


def describe_days(days: CountedDays, times: Floats, notes: FitNotes) -> None:
    """Note the days that are left out, those that are assumed, and any recent trend."""
    for why, left_out in (("as holidays or breaks", days.quiet), ("as incomplete", days.partial)):
        if left_out:
            notes.remarks.append(f"Left out {why}: {listed(list(map(days.name, left_out)), 7)}.")
    if days.single:
        notes.assume("The log has one whole day, which is taken to be a usual one.")
        return
    seen = set((days.counted % 7).tolist())
    if not seen >= set(range(5)):
        notes.assume(
            "Workdays that the log lacks are like the days that it has.", "arrivals.*.rate"
        )
    if not seen >= {5, 6}:
        notes.assume("No sets arrive on days of the weekend that the log lacks.", "arrivals.*.rate")
    if level := _recent_level(times[days.holds(times)], days):
        notes.remarks.append(
            f"The log's last four weeks are {abs(level - 1):.0%} "
            f"{'busier' if level > 1 else 'quieter'} than its mean, which the model has. "
            f"Set 'demand: {level:.2f}' for their level."
        )


def _recent_level(times: Floats, days: CountedDays) -> float | None:
    """The last weeks' sets over those of usual weeks, if that is clearly not 1."""
    recent, weekday = days.counted > days.counted[-1] - _RECENT, days.counted % 7
    if recent.sum() * 2 > len(recent) or len(times) < _FEWEST_FOR_A_TREND:
        return None
    sets = np.bincount(days.position(times), minlength=len(recent))
    usual = np.bincount(weekday, sets)[weekday] / np.bincount(weekday)[weekday]
    excess = sets - usual
    by_chance = 3.3 * excess.std() * np.sqrt(recent.sum() * (1 - recent.mean()))
    if abs(excess[recent].sum()) <= max(by_chance, _CLEAR_TREND * usual[recent].sum()):
        return None
    return float(sets[recent].sum() / usual[recent].sum())


def _partial(moments: Floats, span: Ints) -> tuple[int, ...]:
    """The first day if it starts much later than the days between, and the last likewise."""
    day, minute = np.divmod(moments, DAY)
    between = (day > span[0]) & (day < span[-1])
    partial = []
    for end, side in ((int(span[0]), 1), (int(span[-1]), -1)):
        same_weekday = between & (day % 7 == end % 7)
        # A Saturday may be short by habit, so only another Saturday can show that it is cut.
        alike = same_weekday if same_weekday.any() or end % 7 > 4 else between & (day % 7 < 5)
        if alike.any():
            own, usual = side * minute[day == end], side * minute[alike]
            missed = np.mean(usual < own.min())
            a_day = len(usual) / len(np.unique(day[alike]))
            if missed > 0.1 and np.exp(-missed * a_day) < _UNLIKELY:
                partial.append(end)
    return tuple(partial)


def _breaks(sets: Ints) -> Ints:
    """Long runs of empty days: a shutdown, or a stray row with a wrong date."""
    used = np.flatnonzero(sets)
    longest = _LONG_BREAK if sets[used].mean() >= 3 and sets.max() >= _FEWEST_TO_MISS else 366
    runs = [np.arange(used[at] + 1, used[at + 1]) for at in np.flatnonzero(np.diff(used) > longest)]
    return np.concatenate([used[:0], *runs])


def _holidays(sets: Ints, moments: Ints, days: Ints) -> Ints:
    usual, evidence = np.zeros((2, len(days)))
    for weekday in np.unique(days % 7):
        own = days % 7 == weekday
        # Two Mondays cannot show which of them is the odd one, but the other workdays can.
        alike = days[days % 7 < 5 if weekday < 5 and own.sum() < 3 else own]
        usual[own], evidence[own] = np.median(sets[alike]), np.median(moments[alike])
    share = _HOLIDAY_SHARE - 0.5 / np.sqrt(np.maximum(evidence, 1))
    return days[(sets[days] < share * usual) & (evidence >= _FEWEST_TO_MISS)]


class LogSample(NamedTuple):
    """A log's sets as a table, with the days that count.

    `sets` has `time`, `size`, `program`, `due`, `weight`, `start`, `end` and `washer`, in order of
    time. The first three are always filled; NaN stands for what the log does not say.
    """

    sets: pd.DataFrame
    days: CountedDays
    sized: bool  # whether any size is the log's own

    @property
    def usual(self) -> pd.DataFrame:
        """The sets of the counted days."""
        return self.sets[self.days.holds(column(self.sets, "time"))]


def column(sets: pd.DataFrame, name: str) -> Floats:
    """A column of a table as floats."""
    return sets[name].to_numpy(np.float64)


def take_sample(
    log: Log, given: OptionValues, notes: FitNotes, dates: DateRange = EVERY_DATE
) -> LogSample:
    """Turn a log's `dates` into a sample, fill in its missing sizes, and note what that assumes."""
    sets = _table(log.listed, notes)
    if sets.empty:
        raise InputError(
            "the log has no sets to fit", f"Check its rows, and any {argument('where')}"
        )
    sets = sets[dates.holds(column(sets, "time"), log.first_date)].copy()
    sized = bool(sets["size"].notna().any())
    sets["size"] = filled_sizes(column(sets, "size"), given, notes)
    within_a_day = np.ptp(column(sets, "time")) < DAY
    if log.first_date is None and (within_a_day or sets["time"].max() == DAY):
        days = _pooled_days(given.days, len(sets), notes)
        return LogSample(
            _spread_over_days(sets, days), CountedDays(np.arange(days), pooled=days > 1), sized
        )
    if given.days is not None:
        cause = "it is for times of day without dates, and this log tells its own days"
        raise InputError(cause, "Leave it out", argument_place("days"))
    if within_a_day:  # such as one night shift, which is no two days
        notes.assume("The log covers one day, which is taken to be a usual one.")
        return LogSample(
            _spread_over_days(sets, 1), CountedDays(np.arange(1), log.first_date), sized
        )
    weekday = log.first_date.weekday() if log.first_date else 0
    sets[_TIMES] += weekday * DAY
    check_days(sets["time"].max())
    times = column(sets, "time")
    calendar = usual_days(times, log.first_date and log.first_date - timedelta(days=weekday))
    describe_days(calendar, times, notes)
    sample = LogSample(sets, calendar, sized)
    if not calendar.single:
        return sample
    # A scenario of one day runs on day 1, whatever the weekday.
    return LogSample(_spread_over_days(sample.usual, 1), CountedDays(np.arange(1)), sized)


def _table(listed: Listed, notes: FitNotes) -> pd.DataFrame:
    def numbers(values: Floats | Sequence[object] | None) -> Floats | float:
        return np.nan if values is None else np.array(values, np.float64)

    rows = pd.DataFrame(
        {
            "time": listed.arrival,
            **{k: numbers(getattr(listed, k)) for k in ("size", "due", "weight", "start", "end")},
            "program": _programs(listed, notes),
            "washer": listed.washer,
        }
    )
    if listed.sets is None:
        notes.assume("Each row is one set.")
        return rows
    brings = np.nan_to_num(listed.sets, nan=1)
    limits.check_limit(brings.sum(), limits.MOST_SETS, "sets", "Check the column of sets")
    return rows.loc[rows.index.repeat(brings.astype(np.int64))].reset_index(drop=True)


def _programs(listed: Listed, notes: FitNotes) -> "pd.Series[str] | str":
    if listed.program is None:
        return _STANDARD
    names = pd.Series(
        [(name or "")[:_LONGEST_NAME].strip() or _STANDARD for name in listed.program]
    )
    if unnamed := listed.program.count(None):
        notes.assume(
            f"The program is '{_STANDARD}' where the log has none: {counted(unnamed, 'row')}."
        )
    ranked = names.value_counts()
    if len(ranked) <= _MOST_PROGRAMS:
        return names
    notes.remarks.append(
        f"The log has {len(ranked):,} programs. All but the {_MOST_PROGRAMS - 1} most common are "
        "merged into 'other'."
    )
    return names.where(names.isin(ranked.index[: _MOST_PROGRAMS - 1]), "other")


def filled_sizes(
    sizes: Floats, given: OptionValues, notes: FitNotes, types: "pd.Series[str] | None" = None
) -> Floats:
    """The sizes, with any that the log lacks as given, like the others, or else 1."""
    missing, filled = np.isnan(sizes), sizes.copy()
    count, generator = int(missing.sum()), np.random.default_rng(0)
    if given.size:
        drawn = given.size.draw(generator, count)
        if given.size.denominator is None:  # as in a run, a long tail is cut at a full load
            drawn = np.clip(drawn.round(3), 0.001, float(given.capacity or np.inf))
        filled[missing] = drawn
        if 0 < count < len(sizes):
            names = [] if types is None else list(types[missing].dropna().unique())
            which = listed_names([quoted(str(each)) for each in names if each])
            notes.assume(
                f"No size is known for {counted(count, 'set')}{f' ({which})' * bool(which)}, so "
                f"the one given for all others is used: {given.size.mean:g}. A capacity that is "
                "taken from the loads rests on it too.",
                *_SIZES,
            )
    elif missing.all():
        filled[:] = float(min(given.capacity or 1, 1))
        notes.assume(
            f"Every set has size {filled[0]:g}. A wrong size can change the waits a hundredfold. "
            f"Give {argument('size')}.",
            *_SIZES,
        )
        notes.assumptions.insert(0, notes.assumptions.pop())
    elif count:
        filled[missing] = generator.choice(sizes[~missing], count)
        notes.assume(
            f"Sizes are like the others where the log has none: {counted(count, 'set')}. "
            f"Give {argument('size')} if not.",
            *_SIZES,
        )
    return filled


def _pooled_days(days: int | None, sets: int, notes: FitNotes) -> int:
    if days is None:
        notes.assume(
            f"The log is one day with {counted(sets, 'set')}. "
            "If it pools several days, the rates are that many times too high. "
            f"Give {argument('days')}.",
            "arrivals.*.rate",
        )
        return 1
    with placed(argument_place("days")):
        check_days(days * DAY)
    if days > 1:
        notes.assume(
            f"Sets come one by one and at random, alike on every day. Pooling {days:,} days hides "
            "any bunches and weekdays."
        )
    return days


def _spread_over_days(sets: pd.DataFrame, days: int) -> pd.DataFrame:
    """Share the sets out among some days, which leaves the total of each hour as it is."""
    shift = (np.arange(len(sets)) % days - column(sets, "time") // DAY) * DAY
    return sets.assign(**{key: sets[key] + shift for key in _TIMES}).sort_values(
        "time", kind="stable"
    )
