"""Find the day on which a department changed during its log, and what changed.

Each station has some daily figures, such as its people and its mean wait. A change is the split of
the workdays into earlier and later ones for which a figure's two-sample t statistic is largest.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.report.kit.wording import amount, number
from analysis.studies.fit.department import FittedDepartment
from analysis.studies.fit.sample import column
from analysis.studies.fit.survey import place_name
from scenarios.logs.trips import Trips
from scenarios.model import Floats
from scenarios.model.calendars import DAY

_FEWEST_BEFORE, _FEWEST_AFTER = 5, 4  # days
_CLEAR = 7.0  # standard errors; many splits of many figures are tried, and days are not independent
_SAME_CHANGE = 3  # days


class _Figure(NamedTuple):
    """A station's figure on each day, and how much it must change to matter."""

    station: str
    words: str
    by_day: "pd.Series[float]"
    least: float  # as a difference for a count, and otherwise as the logarithm of a ratio
    is_count: bool = False
    is_wait: bool = False


class _Shift(NamedTuple):
    strength: float
    day: int
    figure: _Figure
    before: float
    after: float

    def __str__(self) -> str:
        values = (self.before, self.after)
        before, after = (amount(round(x, 1)) if self.figure.is_count else number(x) for x in values)
        return f"{self.figure.words} went from {before} to {after}" + " min" * (
            not self.figure.is_count
        )


class Change(NamedTuple):
    """The first day of a changed department, and what the log shows of the change."""

    day: int
    evidence: str
    is_sure: bool  # whether more than waits changed, which a busy spell could explain too


def find_change(trips: Trips, fitted: FittedDepartment) -> Change | None:
    """The clearest change. One of people, machines or times goes before one of waits alone."""
    times = column(fitted.sets, "time")
    days = fitted.days.working(times[fitted.days.holds(times)]).counted
    days = days[days % 7 < 5]
    found = (_shift(each, each.by_day.reindex(days).dropna()) for each in _figures(trips, fitted))
    if not (shifts := [each for each in found if each]):
        return None
    main = max(shifts, key=lambda each: (not each.figure.is_wait, each.strength))
    own = [
        str(each)
        for each in shifts
        if abs(each.day - main.day) <= _SAME_CHANGE and each.figure.station == main.figure.station
    ]
    evidence = f"at {place_name(main.figure.station)}, {', and '.join(own)}"
    return Change(main.day, evidence, not main.figure.is_wait)


def _figures(trips: Trips, fitted: FittedDepartment) -> Iterator[_Figure]:
    last = fitted.visits.drop_duplicates("trip", keep="last").set_index("trip")
    stored = fitted.sets["stored"]
    to_store = (stored - last["end"].fillna(last["start"])).groupby(stored // DAY).median()
    yield _Figure(trips.stations[-1].name, "the time to the store", to_store, 0.25)
    for station in trips.stations:
        name, own = station.name, fitted.visits[fitted.visits["station"] == station.name]
        day = own["start"].fillna(own["end"]) // DAY
        if station.kind == "manual":
            people = own["user"].where(own["user"] >= 0).groupby(day).nunique().astype(float)
            yield _Figure(name, "the people on a day", people, 0.7, is_count=True)
        if station.kind == "batch":
            used = own["machine"].where(own["machine"] != "").groupby(day).nunique().astype(float)
            yield _Figure(name, "the machines in use", used, 0.7, is_count=True)
        if station.start_labels and station.end_labels:
            lengths = (own["end"] - own["start"]).groupby(day).median()
            yield _Figure(name, "the time a set takes", lengths, 0.15)
        waits = (
            (own["start"].fillna(own["end"]) - own["ready"]).groupby(own["ready"] // DAY).median()
        )
        yield _Figure(name, "the median wait", waits, 0.4, is_wait=True)


def _shift(figure: _Figure, by_day: "pd.Series[float]") -> _Shift | None:
    raw: Floats = np.asarray(by_day, np.float64)
    if (count := len(raw)) < _FEWEST_BEFORE + _FEWEST_AFTER:
        return None
    values = raw if figure.is_count else np.log(raw.clip(0) + (5 if figure.is_wait else 0.5))
    values = np.asarray(values - values.mean(), np.float64)
    earlier = np.arange(_FEWEST_BEFORE, count - _FEWEST_AFTER + 1)
    weight = earlier * (count - earlier) / count
    difference = -values.cumsum()[earlier - 1] / weight
    within = (values @ values - weight * difference**2) / (count - 2)
    strength = abs(difference) * np.sqrt(weight / np.maximum(within, (figure.least / 4) ** 2))
    best = int(np.argmax(weight * difference**2))
    clear = _CLEAR * (0.7 if figure.is_wait else 1)  # a wait alone only explains a failed check
    if strength[best] < clear or abs(difference[best]) < figure.least:
        return None
    at = int(earlier[best])
    means = float(raw[:at].mean()), float(raw[at:].mean())
    return _Shift(float(strength[best]), int(by_day.index[at]), figure, *means)
