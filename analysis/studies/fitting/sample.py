"""A log's sets as one table, on a clock that starts on a Monday."""

from collections.abc import Sequence
from datetime import timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.report.kit.wording import counted
from analysis.studies.fitting.days import Days, usual_days
from analysis.studies.fitting.notes import Notes
from scenarios import limits
from scenarios.calendars import DAY
from scenarios.logs.arrivals import Log
from scenarios.model import Floats, Listed
from scenarios.run_size import check_days
from scheduling.errors import InputError, placed

STANDARD = "standard"  # the program of sets that name none

_MOST_PROGRAMS = 30
_LONGEST_NAME = 100
_MOST_DAYS_NAMED = 6


class Sample(NamedTuple):
    """`sets` has `time`, `size`, `program`, `due`, `weight`, `start`, `end` and `washer`, in order
    of time. NaN stands for what the log does not say."""

    sets: pd.DataFrame
    days: Days

    @property
    def usual(self) -> pd.DataFrame:
        """The sets of the counted days."""
        return self.sets[self.days.holds(column(self.sets, "time"))]


def column(sets: pd.DataFrame, name: str) -> Floats:
    return sets[name].to_numpy(np.float64)


def take_sample(log: Log, pooled_days: int | None, notes: Notes) -> Sample:
    sets = _table(log.listed, notes)
    if sets.empty:
        raise InputError("the log has no sets to fit", "Check its rows, and any --where")
    if log.first_date is None and sets["time"].max() <= DAY:
        return _from_times_of_day(sets, pooled_days, notes)
    if pooled_days is not None:
        cause = "it is for times of day without dates, and this log tells its own days"
        raise InputError(cause, "Leave it out", "--days")
    weekday = log.first_date.weekday() if log.first_date else 0
    sets[["time", "due", "start", "end"]] += weekday * DAY
    check_days(sets["time"].max())
    monday = log.first_date and log.first_date - timedelta(days=weekday)
    days = usual_days(column(sets, "time"), monday)
    _describe(days, notes)
    if days.single:
        return _on_the_first_day(Sample(sets, days))
    return Sample(sets, days)


def _table(listed: Listed, notes: Notes) -> pd.DataFrame:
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
        return rows
    brings = np.nan_to_num(listed.sets, nan=1)
    limits.check_limit(brings.sum(), limits.MOST_SETS, "sets", "Check the column of sets")
    return rows.take(np.repeat(np.arange(len(rows)), brings.astype(np.int64)))


def _programs(listed: Listed, notes: Notes) -> "pd.Series[str] | str":
    if listed.program is None:
        return STANDARD
    names = pd.Series([(name or "")[:_LONGEST_NAME].strip() or STANDARD for name in listed.program])
    ranked = names.value_counts()
    if len(ranked) <= _MOST_PROGRAMS:
        return names
    notes.findings.append(
        f"The log has {len(ranked):,} programs. All but the {_MOST_PROGRAMS - 1} most common are "
        "merged into 'other'."
    )
    return names.where(names.isin(ranked.index[: _MOST_PROGRAMS - 1]), "other")


def _from_times_of_day(sets: pd.DataFrame, days: int | None, notes: Notes) -> Sample:
    if days is None:
        days = 1
        notes.assumptions.append(
            f"The log is taken as one day with {counted(len(sets), 'set')}. "
            "If it pools several days, the rates are that many times too high: give --days."
        )
    with placed("--days"):
        check_days(days * DAY)
    if days > 1:
        notes.assumptions.append(
            f"The log pools {days:,} days, which hides bunching and weekdays. Sets are taken to "
            "come one by one and at random, alike on every day."
        )
    # Dealing the sets out to the days leaves the mean rate of each hour as it is.
    shift = np.arange(len(sets)) % days * DAY - sets["time"] // DAY * DAY
    for key in ("time", "due", "start", "end"):
        sets[key] += shift
    return Sample(sets.sort_values("time", kind="stable"), Days(np.arange(days), pooled=days > 1))


def _on_the_first_day(sample: Sample) -> Sample:
    """A scenario of one day runs on day 1, whatever the weekday."""
    day, sets = int(sample.days.counted[0]), sample.usual.copy()
    sets[["time", "due", "start", "end"]] -= day * DAY
    first = sample.days.day_zero and sample.days.day_zero + timedelta(days=day)
    return Sample(sets, Days(np.arange(1), first))


def _describe(days: Days, notes: Notes) -> None:
    def named(which: Sequence[int]) -> str:
        more = len(which) - _MOST_DAYS_NAMED
        return ", ".join(map(days.name, which[:_MOST_DAYS_NAMED])) + f" and {more:,} more" * (
            more > 0
        )

    if days.quiet:
        notes.findings.append(f"Left out as holidays or breaks: {named(days.quiet)}.")
    if days.partial:
        notes.findings.append(f"Left out, as the log has only a part of it: {named(days.partial)}.")
    seen = set((days.counted % 7).tolist())
    if days.single:
        notes.assumptions.append("The log has one whole day, which is taken to be a usual one.")
        return
    if not seen >= set(range(5)):
        notes.assumptions.append("Workdays that the log lacks are like the days that it has.")
    if not seen >= {5, 6}:
        notes.assumptions.append("No sets arrive on days of the weekend that the log lacks.")
