"""What a theatre list says of how far its cases have come: a status, and real starts and ends."""

import math
import re
from collections.abc import Mapping, Sequence
from datetime import date
from typing import NamedTuple

from scenarios.day.sheets import Notes, Sheet
from scenarios.model.calendars import DAY
from scenarios.reading.quantities import folded, quoted
from scheduling.errors import InputError, argument, listed

HEADINGS = {  # by the stem of a heading
    "status": "(case )?(status|state|progress)",
    "started": "started|began|(actual|real) (start|begin)|(wheels|patient) in|in room",
    "ended": "ended|finished|(actual|real) (end|finish)|(wheels|patient) out|out( of)? room",
}
BOOKED, WAITING, UNDER_WAY, DONE, CANCELLED = "booked", "waiting", "started", "done", "cancelled"
_STATUSES = {
    BOOKED: "booked|scheduled|planned|confirmed",
    WAITING: "waiting|delayed|late|held|on hold|not started",
    UNDER_WAY: "started|in progress|under ?way|ongoing|running|in (room|theat(re|er)|or|surgery)",
    DONE: "done|finished|completed?|ended|over|performed|(in )?recovery",
    CANCELLED: "cancell?ed|called off|postponed",
}


class Known(NamedTuple):
    """What is known of a case when the forecast starts. By default nothing is."""

    has_begun: bool = False
    is_under_way: bool = False
    is_waiting: bool = False  # it has not begun
    started: float | None = None
    ended: float | None = None
    over_by: float | None = None  # its end, or a time by which it had ended


def read_statuses(sheet: Sheet, notes: Notes) -> dict[int, str]:
    """By row, without those whose word is unknown."""
    found, unknown = {}, dict[str, None]()
    for row, cell in sheet.by_row("status").items():
        word = re.sub("[-_ ]+", " ", folded(cell))
        if own := [name for name, words in _STATUSES.items() if re.fullmatch(words, word)]:
            found[row] = own[0]
        else:
            unknown[quoted(cell)] = None
    if unknown:
        notes.warnings.append(
            f"{sheet.path.name}: The status {listed(list(unknown), 3)} is passed over. Those that "
            f"count are {listed(list(_STATUSES))}."
        )
    return found


def read_times(
    sheet: Sheet, role: str, booked: Mapping[int, float], today: date
) -> dict[int, float]:
    """By row, in minutes from 00:00 of `today`. A clock time lies nearest to the booked one."""
    if not (cells := sheet.by_row(role)):
        return {}
    log = sheet.log({"arrival": sheet.heading(role), "date": []}, today, skip_untimed=True)
    times = dict(zip(log.rows, log.listed.arrival.tolist(), strict=True))
    if untimed := [row for row in cells if row not in times]:
        cause = f"{quoted(cells[untimed[0]])} is not a time"
        raise InputError(cause, "Write one such as 14:30, or nothing", sheet.place(untimed[0]))
    if log.first_date:
        return {row: times[row] + (log.first_date - today).days * DAY for row in cells}
    return {row: times[row] + DAY * round((booked[row] - times[row]) / DAY) for row in cells}


class Entry(NamedTuple):
    """What the list has for one case."""

    place: str
    room: str | None
    scheduled: float
    status: str | None
    started: float | None
    ended: float | None


def what_is_known(
    entries: Sequence[Entry], now: float, notes: Notes, *, has_ends: bool
) -> list[Known]:
    """For each case. A real time after `now` only shows what had not happened by then.

    `has_ends` says that the list has a column of real ends, in which a blank is a case under way.
    """
    has_starts = any(each.started is not None for each in entries)
    is_kept_up = any(each.status in (UNDER_WAY, DONE) for each in entries)
    found = []
    for place, _, _, status, started, ended in entries:
        if started is not None and ended is not None and ended < started:
            raise InputError("the case ends before it starts", "Correct one of the times", place)
        if started is not None and started >= now:
            found.append(Known(is_waiting=True))
        elif ended is not None and ended <= now:
            found.append(Known(True, started=started, ended=ended, over_by=ended))
        elif status == DONE and ended is None:
            found.append(Known(True, started=started, over_by=now))
        elif started is not None or status == UNDER_WAY:
            found.append(Known(True, has_ends or status == UNDER_WAY, started=started))
        else:
            found.append(Known(is_waiting=status == WAITING))
    begun = [
        (entry.room, entry.scheduled if known.started is None else known.started)
        for entry, known in zip(entries, found, strict=True)
        if known.has_begun and entry.room is not None
    ]
    blank = 0
    for at, (entry, known) in enumerate(zip(entries, found, strict=True)):
        if known.is_waiting or known.ended is not None:
            continue
        own = entry.scheduled if known.started is None else known.started
        following = min(
            (x for room, x in begun if room == entry.room and x > own), default=math.inf
        )
        is_blank = (has_starts and entry.ended is None) or (is_kept_up and entry.status == BOOKED)
        if following < math.inf:  # its room has gone on to another case
            found[at] = Known(True, started=known.started, over_by=min(following, now))
        elif not known.has_begun and is_blank:
            found[at], blank = Known(is_waiting=True), blank + (entry.scheduled < now)
    if blank:
        notes.assumptions.append(
            f"Cases booked before {argument('at')} that the list does not show as started, "
            f"{blank:,} in all, are taken to be still waiting."
        )
    return found
