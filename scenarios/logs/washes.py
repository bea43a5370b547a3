"""When and where each set was really washed, from its own row or from later scans of it."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from scenarios.logs.keys import LogKeys
from scenarios.logs.rows import Rows
from scenarios.logs.tables.columns import Column
from scenarios.logs.times.timeline import Timeline
from scenarios.logs.times.timestamps import Flags, TimestampReader, first
from scenarios.model import Floats
from scenarios.model.calendars import DAY
from scenarios.reading.frames import row_place
from scenarios.reading.quantities import folded, quoted
from scheduling.errors import InputError, setting

_MOST_OUT_OF_ORDER = 0.1  # of the rows; with more, the column is about something else
# A clock time that is earlier than the step before it by more than this is on the next day.
_SLIP = 60
_LONGEST_UNASKED_WAIT = 16 * 60  # past midnight, where only a heading says that it is a wash
_LONGEST_STEP = 180 * DAY  # a time that is later than the step before it by more is a mistake
_LONGEST_USUAL_WASH = 12 * 60
_SAME_SCAN = 20  # minutes; scans of one set that are closer belong to one wash
_BEFORE = {"start": "arrives", "end": "starts to be washed"}


class RecordedWashes:
    """When and where each set was really washed, as far as the log records it.

    `start`, `end` and `washer` have an entry for each arrival, in the file's order, or are None.
    """

    start: Floats | None = None
    end: Floats | None = None
    washer: Sequence[str | None] | None = None

    def __init__(
        self,
        whole: Rows,
        arrivals: Rows,
        keys: LogKeys,
        timeline: Timeline,
        reader: TimestampReader,
    ) -> None:
        self._whole, self._arrivals = whole, arrivals
        self._timeline, self._reader = timeline, reader
        self.warnings: list[str] = []
        self.roles: list[str] = []  # whose columns were used
        washers = arrivals["washer"].cells if "washer" in arrivals else None
        conditions = {"start": keys.start_where, "end": keys.end_where}
        self._scans = {role: self._read_scans(role, own) for role, own in conditions.items() if own}
        if keys.start_where:
            self.start, scans, chosen = self._from_scans("start", timeline.arrival)
            if "washer" in scans:
                cells = scans["washer"].cells
                washers = [cells[index] if index >= 0 else "" for index in chosen]
        else:
            self.start = self._from_column("start", timeline.arrival)
        if self.start is None:
            if keys.end_where or ("end" in arrivals and "end" not in arrivals.roles.unasked):
                remedy = (
                    f"Give {setting(columns={'start': 'HEADING'})} "
                    f"or {setting(start_where={'HEADING': 'VALUE'})} too"
                )
                cause = "The end of each wash is given, but not its start"
                raise InputError(cause, remedy, arrivals["arrival"].place)
            return
        if keys.end_where:
            self.end = self._from_scans("end", self.start)[0]
        else:
            self.end = self._from_column("end", self.start)
        if self.end is not None:
            self._check_lengths(self.end - self.start)
        if washers is not None:
            self.washer = [cell or None for cell in washers]
            self.roles.append("washer")

    def _from_column(self, role: str, earliest: Floats) -> Floats | None:
        if role not in self._arrivals:
            return None
        column, unasked = self._arrivals[role], role in self._arrivals.roles.unasked
        try:
            stamps = self._reader.read(self._arrivals.parts(role))
            minutes = self._timeline.place(stamps, not_before=earliest - _SLIP)
            if (index := first(stamps.dated & np.isnan(stamps.minutes))) is not None:
                raise column.refusal(index, "has no time of day", "Add it, or empty the cell")
            early = minutes <= earliest - 1  # one of the two may lack its seconds
            if unasked:
                early |= stamps.bare_clocks & (minutes - earliest > _LONGEST_UNASKED_WAIT)
            self._check_order(role, column, early, int(stamps.filled.sum()))
        except InputError as error:
            if not unasked:
                raise
            self.warnings.append(
                f"{error.place}: {error.cause}. So it is not taken for the {role} of the wash."
            )
            return None
        if unasked and not stamps.filled.any():
            return None
        self.roles.append(role)
        late = minutes - np.fmax(earliest, self._timeline.arrival) > _LONGEST_STEP
        if (index := first(late)) is not None:
            fault = f"is more than {_LONGEST_STEP // DAY} days after the set {_BEFORE[role]}"
            remedy = f"Such times count as missing: {late.sum():,} of {stamps.filled.sum():,}"
            self.warnings.append(str(column.refusal(index, fault, remedy)))
        return np.where(early | late, np.nan, np.maximum(minutes, earliest))

    def _check_lengths(self, minutes: Floats) -> None:
        if (index := first(long := minutes > _LONGEST_USUAL_WASH)) is not None:
            column = self._arrivals["arrival"]
            self.warnings.append(
                f"{row_place(column.place, column.rows[index])}: This set's wash ends "
                f"{minutes[index] / 60:.0f} hours after it starts. Washes of more than "
                f"{_LONGEST_USUAL_WASH // 60} hours count as they are: {long.sum():,} in all. "
                "Check them for a missed scan or a wrong date."
            )

    def _check_order(self, role: str, column: Column, early: Flags, filled: int) -> None:
        if (index := first(early)) is None:
            return
        fault, count = f"is before the set {_BEFORE[role]}", int(early.sum())
        if count > _MOST_OUT_OF_ORDER * filled:
            remedy = f"Correct it, or check that this column is the {role} of the wash"
            raise column.refusal(index, fault, remedy)
        remedy = f"Such times count as missing: {count:,} of {filled:,}"
        self.warnings.append(str(column.refusal(index, fault, remedy)))

    def _read_scans(
        self, role: str, conditions: Mapping[str, Sequence[str]]
    ) -> tuple[Rows, list[str], Floats]:
        """The scans of a wash's start or end, with their ids and times."""
        if "id" not in self._arrivals:
            cause = "Scans cannot be matched with arrivals, as the log has no column 'id'"
            remedy = f"Name it: {setting(columns={'id': 'HEADING'})}"
            raise self._whole.table.header.refusal(cause, remedy)
        scans = self._whole.matching(conditions)
        own = role if role in scans and role not in scans.roles.unasked else "arrival"
        for column in scans.parts(own):
            column.check_calculated()
        times = self._timeline.place(self._reader.read(scans.parts(own)))
        return scans, scans["id"].convert(folded), times

    def _from_scans(self, role: str, earliest: Floats) -> tuple[Floats, Rows, list[int]]:
        """Each arrival's first such scan from `earliest`, before its set goes round again.

        Returns the times, the scans, and which of them each arrival has, or -1.
        """
        scans, names, times = self._scans[role]
        chosen, spare = self._match(names, times, earliest)
        for index in self._of_later_washes(role, chosen, earliest):
            spare.append(chosen[index])
            chosen[index] = -1
        place = scans["id"].place
        lacking = [index for index, scan in enumerate(chosen) if scan < 0]
        if lacking:
            ids = self._arrivals["id"]
            self.warnings.append(
                f"{row_place(place, ids.rows[lacking[0]])}: No scan gives the {role} of the wash "
                f"of {quoted(ids.cells[lacking[0]])}. That holds for {len(lacking):,} of "
                f"{len(chosen):,} arrivals."
            )
        if spare:
            self.warnings.append(
                f"{row_place(place, scans['id'].rows[min(spare)])}: This {role} of a wash follows "
                f"no arrival, or repeats one. Such scans are left out: {len(spare):,} in all."
            )
        return np.append(times, np.nan)[np.array(chosen, np.intp)], scans, chosen

    def _of_later_washes(self, role: str, chosen: Sequence[int], earliest: Floats) -> list[int]:
        """The arrivals whose own scan was missed, so that the chosen one is of a later wash.

        Another start before the end shows that, and so does an end before the start.
        """
        if (other := self._scans.get("end" if role == "start" else "start")) is None:
            return []
        between: dict[str, list[float]] = defaultdict(list)
        for scan in np.argsort(other[2]).tolist():
            between[other[1][scan]].append(other[2][scan])
        _, names, times = self._scans[role]
        after, before = (0, _SAME_SCAN) if role == "start" else (_SAME_SCAN, 0)
        later = []
        for index, scan in enumerate(chosen):
            if scan >= 0:
                own = between[names[scan]]
                at = bisect_right(own, earliest[index] + after)
                if at < len(own) and own[at] < times[scan] - before:
                    later.append(index)
        return later

    def _match(
        self, ids: Sequence[str], times: Floats, earliest: Floats
    ) -> tuple[list[int], list[int]]:
        """The scan of each arrival, and the scans that are left over."""
        arrival, not_before = self._timeline.arrival.tolist(), earliest.tolist()
        names = self._arrivals["id"].convert(folded)
        visits: dict[str, list[int]] = defaultdict(list)
        for index in np.argsort(self._timeline.arrival, kind="stable").tolist():
            if names[index]:
                visits[names[index]].append(index)
        chosen, spare, minutes = [-1] * len(arrival), [], times.tolist()
        for scan in np.argsort(times, kind="stable").tolist():
            own = visits.get(ids[scan], [])
            count = bisect_right(own, minutes[scan], key=arrival.__getitem__)
            if count and chosen[own[count - 1]] < 0 and minutes[scan] >= not_before[own[count - 1]]:
                chosen[own[count - 1]] = scan
            else:
                spare.append(scan)
        return chosen, spare
