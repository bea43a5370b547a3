"""A log's time columns, put on one clock."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from scenarios.logs.tables.columns import Column
from scenarios.logs.times.cells import DateOrder, TimeParser
from scenarios.logs.times.timestamps import Flags, Timestamps, first
from scenarios.model import Floats
from scenarios.model.calendars import DAY
from scenarios.reading.quantities import quoted
from scheduling.errors import InputError, setting

_CLOCK_CHANGE_STEP = 15  # minutes; every zone's clocks change on a multiple of this


class Timeline:
    """Puts a log's times on one clock: minutes from 00:00 of the earliest arrival's date.

    Times with offsets are put on the wall clock of `zone`, or else on the earliest arrival's.
    """

    def __init__(self, arrivals: Timestamps, order: DateOrder | None, zone: str | None) -> None:
        if (index := first(~arrivals.filled)) is not None:
            remedy = (
                "Fill in the arrival time, "
                f"or leave out such rows with {setting(skip_untimed=True)}"
            )
            raise arrivals.column.locate(InputError("The cell is empty", remedy), index)
        self._arrivals, self._order = arrivals, order
        self._zone = ZoneInfo(zone) if zone else None
        self._first_day = self._offset = 0.0
        self.arrival = self.place(arrivals)
        self.first_date = None
        if arrivals.dated.any():
            earliest = self.arrival.argmin()
            self._offset = np.nan_to_num(arrivals.offsets[earliest])
            self._first_day = arrivals.days(order)[earliest]
            if self._zone:
                self._first_day = np.clip(self.arrival[earliest] // DAY, 1, date.max.toordinal())
            self.first_date = date.fromordinal(int(self._first_day))
            self.arrival = self.place(arrivals)
            if (index := first(self.arrival < 0)) is not None:
                raise arrivals.column.refusal(index, "is before the year 1", "Correct the date")

    def place(self, stamps: Timestamps, not_before: Floats | None = None) -> Floats:
        """Each cell's minutes, or NaN. A bare clock time is its first from `not_before`."""
        floating = stamps.bare_clocks if not_before is not None else np.zeros_like(stamps.filled)
        self._check_alike(stamps, stamps.filled & ~floating)
        stamps.check_order(self._order)
        days, clock = stamps.days(self._order), np.nan_to_num(stamps.minutes)
        midnights = (days - self._first_day) * DAY + self._shifts(stamps, days * DAY + clock)
        minutes = np.where(stamps.filled, midnights + clock, np.nan)
        if not_before is None:
            return minutes
        days_later = np.ceil((not_before - clock) / DAY)
        return np.where(floating, clock + days_later * DAY, minutes)

    def remarks(self, stamps: Timestamps) -> Iterator[str]:
        """Warnings about what was assumed."""
        if (index := first(stamps.dated & np.isnan(stamps.minutes))) is not None:
            yield str(stamps.column.refusal(index, "has no time of day", "It counts as 00:00"))
        if (index := stamps.swapped()) is not None:
            fault = "may have had its day and month swapped by a spreadsheet"
            remedy = "Compare it with the export, and read that without opening it first"
            yield str(stamps.date_column.refusal(index, fault, remedy))
        changed = first(stamps.zoned & (stamps.offsets != self._offset))
        if self._zone is None and changed is not None:
            remedy = (
                "All times are put on the clock of the earliest arrival, so such ones shift "
                "against opening hours. To follow the wall clock, "
                f"give {setting(time_zone='ZONE')}"
            )
            fault = "is where the time-zone offset changes"
            yield str(stamps.column.refusal(changed, fault, remedy))

    def _shifts(self, stamps: Timestamps, written: Floats) -> Floats:
        """What takes each time from the clock that it is written on to the timeline's."""
        shifts = np.where(stamps.zoned, self._offset - stamps.offsets, 0)
        if self._zone and stamps.zoned.any():
            own = stamps.offsets[stamps.zoned]
            steps = (written[stamps.zoned] - own) // _CLOCK_CHANGE_STEP
            distinct, inverse = np.unique(steps, return_inverse=True)
            local = [_offset_in(self._zone, step * _CLOCK_CHANGE_STEP) for step in distinct]
            shifts[stamps.zoned] = np.array(local)[inverse] - own
        return shifts

    def _check_alike(self, stamps: Timestamps, checked: Flags) -> None:
        """Dates are on every time or on none, and so are offsets unless the zone is known."""
        arrivals = self._arrivals
        if not arrivals.column.cells:
            return
        example = f"{quoted(arrivals.column.cells[0])} in row {arrivals.column.rows[0]}"
        parts = [("date", stamps.dated, arrivals.dated[0], "")]
        if self._zone is None:
            way_out = f", or name the department's {setting(time_zone='ZONE')}"
            parts.append(("time-zone offset", stamps.zoned, arrivals.zoned[0], way_out))
        for part, present, expected, way_out in parts:
            if (index := first(checked & (present != expected))) is not None:
                fault = f"has {'no' if expected else 'a'} {part}, unlike the arrival {example}"
                remedy = f"Give every time a {part}, or none{way_out}"
                raise stamps.column.refusal(index, fault, remedy)


def shown_order(
    times: Sequence[Timestamps], unfiltered: Iterable[Column], reader: TimeParser
) -> DateOrder | None:
    """The order of day and month, if it matters and a date shows it, even in a row left out."""
    if not any((each.day_first != each.month_first).any() for each in times):
        return None
    if order := next(filter(None, (each.shown_order() for each in times)), None):
        return order
    for column in unfiltered:
        for cell in dict.fromkeys(column.cells):
            with suppress(InputError):  # such a row may hold anything
                month_first, day_first, _, _ = reader.read(cell)
                if bool(month_first) != bool(day_first):
                    return "day-first" if day_first else "month-first"
    return None


def _offset_in(zone: ZoneInfo, minutes: float) -> float:
    """The zone's minutes ahead of UTC, at a time counted from the day before ordinal 1."""
    within_calendar = min(max(minutes, 3 * DAY), (date.max.toordinal() - 2) * DAY)
    moment = datetime.min.replace(tzinfo=UTC) + timedelta(minutes=within_calendar - DAY)
    return (moment.astimezone(zone).utcoffset() or timedelta()) / timedelta(minutes=1)
