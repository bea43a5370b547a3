"""Fit a scenario of the whole department to the trips that a log of scans shows.

The entry is `fit_department(trips, given, notes, until=math.inf, *, name="log", poisson=False)`.
Only what happened before `until`, in minutes, shapes the scenario.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from analysis.studies.fit.sample import CountedDays


@dataclass(frozen=True)
class FittedDepartment:
    """A department's scenario, and what was rebuilt from its scans in order to fit it.

    Times are those of `Trips`. `days`, `sets`, `visits` and `cycles` cover the whole log, with any
    weeks that were held back. A station has its name in `Trips`, and so in the scenario.

    Attributes:
        body: the scenario's YAML, without its opening comment. Its day 1 is a Monday.
        days: the usual days of the whole log, and those that are left out.
        fitted_days: those of them to which the scenario was fitted.
        sets: `Trips.sets` with `size` always filled, and with `time`: when the set enters the
            model, which is its arrival, or an estimate where that scan is missing.
        visits: `Trips.visits` with `ready`, when the set left the step before (NaN if unknown),
            and `cycle`, a row of `cycles` or -1. At a batch station, `start` and `end` are the
            cycle's, and a set that missed both scans has a row if its cycle could be told.
        cycles: a row for each cycle, in order of start: `station`, `machine`, `start`, `end`,
            `sets`, `load` (their total size), `capacity` (as fitted) and `failed`.
        findings: sentences on what was found, in the order of the route.
        unanswered: sentences on the what-ifs that this log cannot answer, by what they concern:
            a station's name, "sink" or "washers". Any entry means that the model is a coarser one.
    """

    body: str
    days: CountedDays
    fitted_days: CountedDays
    sets: pd.DataFrame
    visits: pd.DataFrame
    cycles: pd.DataFrame
    findings: tuple[str, ...]
    unanswered: Mapping[str, str]
