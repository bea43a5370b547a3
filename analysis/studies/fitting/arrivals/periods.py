"""Weekdays and times of day, as a scenario spells them."""

from collections.abc import Sequence

import numpy as np

from analysis.report.kit.wording import WEEKDAYS, clock_time
from analysis.studies.fitting.arrivals.profile import Stretch
from analysis.studies.fitting.entries import Entry, flow_map
from scenarios.calendars import DAY

_NAMES = [name[:3].lower() for name in WEEKDAYS]


def hours_entry(stretch: Stretch) -> Entry:
    times = time_range(stretch.start, stretch.end)
    every_day = len(stretch.weekdays) == 7
    return Entry("hours", times if every_day else flow_map({weekday_key(stretch.weekdays): times}))


def period_name(stretch: Stretch) -> str:
    days = "" if len(stretch.weekdays) == 7 else weekday_key(stretch.weekdays).strip('"') + " "
    return f"{days}from {clock_time(stretch.start)}"


def time_range(start: float, end: float) -> str:
    if end - start == DAY:
        return "00:00-24:00"
    return f"{clock_time(start)}-{'24:00' if end == DAY else clock_time(end)}"


def weekday_key(weekdays: Sequence[int]) -> str:
    runs = np.split(np.array(weekdays), np.flatnonzero(np.diff(weekdays) > 1) + 1)
    names = ["-".join(dict.fromkeys((_NAMES[run[0]], _NAMES[run[-1]]))) for run in runs]
    return names[0] if len(names) == 1 else f'"{",".join(names)}"'
