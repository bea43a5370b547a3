"""The range of dates to which a log is narrowed."""

from datetime import date, datetime
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scenarios.model import Floats
from scenarios.model.calendars import DAY
from scenarios.reading.quantities import quoted
from scheduling.errors import InputError, argument, argument_place


class DateRange(NamedTuple):
    """The first and the last day to keep. None leaves that end open."""

    since: date | None = None
    until: date | None = None

    def holds(self, times: Floats, day_zero: date | None) -> NDArray[np.bool_]:
        """Whether each time, in minutes from 00:00 of `day_zero`, is on one of the days.

        Raises:
            InputError: if none is, or if the log has no dates.
        """
        if not any(self):
            return np.ones(len(times), bool)
        place = argument_place("since" if self.since else "until")
        if day_zero is None:
            raise InputError("the log has no dates", "Leave it out", place)
        days = day_zero.toordinal() + times // DAY
        first, last = self.since or date.min, self.until or date.max
        kept = np.asarray((days >= first.toordinal()) & (days <= last.toordinal()))
        if not kept.any():
            ends = (date.fromordinal(int(each)) for each in (days.min(), days.max()))
            remedy = "Give dates from {} to {}".format(*ends)
            raise InputError("the log has nothing on these days", remedy, place)
        return kept


EVERY_DATE = DateRange()


def read_date_range(since: object, until: object) -> DateRange:
    """Check two dates, each of which may be a `date`, text such as 2026-04-20, or None."""
    first, last = _read_date(since, "since"), _read_date(until, "until")
    if first and last and last < first:
        cause = f"{last} is before {argument('since')}, which is {first}"
        raise InputError(cause, "Give the later date here", argument_place("until"))
    return DateRange(first, last)


def _read_date(written: object, name: str) -> date | None:
    if written is None:
        return None
    try:
        return datetime.fromisoformat(str(written).strip()).date()
    except ValueError:
        cause, remedy = f"{quoted(str(written))} is not a date", "Write it as in 2026-04-20"
        raise InputError(cause, remedy, argument_place(name)) from None
