"""A log's sets as one table, on a clock that starts on a Monday."""

from collections.abc import Sequence
from datetime import timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.report.kit.wording import counted
from analysis.studies.fitting.days import Days, describe_days, usual_days
from analysis.studies.fitting.given import Values
from analysis.studies.fitting.notes import Notes
from scenarios.feasibility import check_days
from scenarios.logs.reading import Log
from scenarios.model import Floats, Listed
from scenarios.model.calendars import DAY
from scenarios.reading import limits
from scheduling.errors import InputError, placed

_STANDARD = "standard"  # the program of sets that name none
_MOST_PROGRAMS = 30
_LONGEST_NAME = 100
_TIMES = ["time", "due", "start", "end"]


class Sample(NamedTuple):
    """`sets` has `time`, `size`, `program`, `due`, `weight`, `start`, `end` and `washer`, in order
    of time. The first three are always filled; NaN stands for what the log does not say."""

    sets: pd.DataFrame
    days: Days
    sized: bool  # whether any size is the log's own

    @property
    def usual(self) -> pd.DataFrame:
        """The sets of the counted days."""
        return self.sets[self.days.holds(column(self.sets, "time"))]


def column(sets: pd.DataFrame, name: str) -> Floats:
    return sets[name].to_numpy(np.float64)


def take_sample(log: Log, given: Values, notes: Notes) -> Sample:
    sets = _table(log.listed, notes)
    if sets.empty:
        raise InputError("the log has no sets to fit", "Check its rows, and any --where")
    sized = bool(sets["size"].notna().any())
    sets["size"] = _filled_sizes(column(sets, "size"), given, notes)
    within_a_day = np.ptp(column(sets, "time")) < DAY
    if log.first_date is None and (within_a_day or sets["time"].max() == DAY):
        days = _pooled_days(given.days, len(sets), notes)
        return Sample(_dealt(sets, days), Days(np.arange(days), pooled=days > 1), sized)
    if given.days is not None:
        cause = "it is for times of day without dates, and this log tells its own days"
        raise InputError(cause, "Leave it out", "--days")
    if within_a_day:  # such as one night shift, which is no two days
        notes.assume("The log covers one day, which is taken to be a usual one.")
        return Sample(_dealt(sets, 1), Days(np.arange(1), log.first_date), sized)
    weekday = log.first_date.weekday() if log.first_date else 0
    sets[_TIMES] += weekday * DAY
    check_days(sets["time"].max())
    times = column(sets, "time")
    calendar = usual_days(times, log.first_date and log.first_date - timedelta(days=weekday))
    describe_days(calendar, times, notes)
    sample = Sample(sets, calendar, sized)
    if not calendar.single:
        return sample
    # A scenario of one day runs on day 1, whatever the weekday.
    return Sample(_dealt(sample.usual, 1), Days(np.arange(1)), sized)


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
        notes.assume("Each row is one set.")
        return rows
    brings = np.nan_to_num(listed.sets, nan=1)
    limits.check_limit(brings.sum(), limits.MOST_SETS, "sets", "Check the column of sets")
    return rows.loc[rows.index.repeat(brings.astype(np.int64))].reset_index(drop=True)


def _programs(listed: Listed, notes: Notes) -> "pd.Series[str] | str":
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
    notes.findings.append(
        f"The log has {len(ranked):,} programs. All but the {_MOST_PROGRAMS - 1} most common are "
        "merged into 'other'."
    )
    return names.where(names.isin(ranked.index[: _MOST_PROGRAMS - 1]), "other")


def _filled_sizes(sizes: Floats, given: Values, notes: Notes) -> Floats:
    missing, filled = np.isnan(sizes), sizes.copy()
    count, generator = int(missing.sum()), np.random.default_rng(0)
    if given.size:
        drawn = given.size.draw(generator, count)
        if given.size.denominator is None:  # as in a run, a long tail is cut at a full load
            drawn = np.clip(drawn.round(3), 0.001, float(given.capacity or np.inf))
        filled[missing] = drawn
    elif missing.all():
        filled[:] = float(min(given.capacity or 1, 1))
        notes.assumptions.insert(
            0,
            f"Every set has size {filled[0]:g}. A wrong size can change the waits a hundredfold: "
            "give --size.",
        )
    elif count:
        filled[missing] = generator.choice(sizes[~missing], count)
        notes.assume(
            f"Sizes are like the others where the log has none: {counted(count, 'set')}. "
            "Give --size if not."
        )
    return filled


def _pooled_days(days: int | None, sets: int, notes: Notes) -> int:
    if days is None:
        notes.assume(
            f"The log is one day with {counted(sets, 'set')}. "
            "If it pools several days, the rates are that many times too high: give --days."
        )
        return 1
    with placed("--days"):
        check_days(days * DAY)
    if days > 1:
        notes.assume(
            f"Sets come one by one and at random, alike on every day. Pooling {days:,} days hides "
            "any bunches and weekdays."
        )
    return days


def _dealt(sets: pd.DataFrame, days: int) -> pd.DataFrame:
    """Dealing the sets out to some days leaves the total of each hour as it is."""
    shift = (np.arange(len(sets)) % days - column(sets, "time") // DAY) * DAY
    return sets.assign(**{key: sets[key] + shift for key in _TIMES}).sort_values(
        "time", kind="stable"
    )
