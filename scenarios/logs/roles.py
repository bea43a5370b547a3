"""Which column of a log plays which role."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

from scenarios.logs.keys import Columns
from scenarios.logs.tables.columns import DITTOS
from scenarios.logs.tables.header import (
    DATE_WORDS,
    NO_HEADER_REMEDY,
    TIME_WORDS,
    names_beginning,
    names_date,
    names_duration,
    names_time,
    stem,
)
from scenarios.logs.tables.table import Table
from scenarios.logs.times.cells import CellKind, kind_of
from scenarios.logs.times.notations import DAY_NUMBERS, notation_of
from scenarios.logs.times.timestamps import without_dummy_date
from scenarios.reading.quantities import folded, quoted
from scheduling.errors import InputError, setting, suggest

Positions: TypeAlias = tuple[int, ...]  # one column, or a date's and then a time's

TIME_ROLES = ("arrival", "due", "expected")
WASH_ROLES = ("start", "end", "washer")
_PLAIN_ROLES = ("arrival", "id", "size", "program", "due", "weight", "expected")
_CASE_ROLES = ("arrival", "id", "needs", "duration", "room")

# By the stem of a heading.
_OTHER_NAMES = {
    "arrival": "(arrivals?|arrived|received|intake)( (h|s|hours|seconds))?"
    r"|ankunft(szeit)?|eingangszeit|((et )?heure )?(d\W)?arriv[eé]e",
    "id": "id|set|tray|kit|barcode|case id|encounter id|case concept name",
    "size": "size|din|size din|din size|din trays",
    "program": "(wash )?program(me)?",
    "due": "due|due by|deadline",
    "expected": "expected|expected arrival",
    "sets": "sets|number sets",
    "start": "(wash|washer|washing|cycle) start(ed)?|start (wash|cycle)",
    "end": "(wash|washer|washing|cycle) end(ed)?|end (wash|cycle)",
    "washer": "washer( id)?",
}
CASE_HEADINGS = {
    "arrival": "(or |theatre )?scheduled?( start)?|(planned|booked) start"
    "|(op |geplanter )?beginn|schnitt(zeit)?|(heure (de )?)?d[eé]but( pr[eé]vu)?",
    "id": "id|case|(case|encounter|booking) (id|number)",
    "needs": "needs|trays( needed| required)?|siebe|bo[iî]tes|plateaux",
    "duration": "((booked|planned|scheduled|expected|estimated|case) )?(duration|length)|booked"
    "|(op |plan ?|geplante )?dauer|dur[eé]e( pr[eé]vue)?",
    "room": "(operating |or )?(room|suite|theat(re|er))|or|(op )?saal|salle",
}
_TIMES_OF_DAY = (CellKind.CLOCK, CellKind.NUMBER)  # what may stand beside a column of dates
_LATER_STEP = re.compile(r"\b(?:wash|cycle|due|deadline|needed|next)")
_MOST_LISTED = 20


@dataclass(frozen=True)
class Roles:
    """The positions of a log's columns by role, such as `arrival` or `size`."""

    positions: Mapping[str, Positions]
    unasked: frozenset[str]  # taken by their headings alone, and given up if they do not fit
    earlier: Positions = ()  # clock times that may be of steps before the arrival


class UnclearArrivalError(InputError):
    """Raised when a log can be read, but nothing tells which column holds the arrivals."""

    has_sizes = False


def named_roles(columns: Columns | None) -> dict[str, list[str]]:
    """The headings that the user gave, by role."""
    named = {role: headings for role, headings in columns or () if headings is not None}
    return {"arrival" if role == "scheduled" else role: each for role, each in named.items()}


def wanted_headings(named: Mapping[str, Sequence[str]], of_cases: bool = False) -> list[str]:
    """The headings that mark the header's row, with the arrival's first."""
    taken = {folded(heading) for headings in named.values() for heading in headings}
    plain = (*_CASE_ROLES, "scheduled") if of_cases else _PLAIN_ROLES
    own = [role for role in plain if role not in named and role not in taken]
    given = [heading for headings in named.values() for heading in headings]
    return [*named.get("arrival", ["arrival"]), *given, *own]


def assign_roles(table: Table, named: Mapping[str, Sequence[str]], *, guess: bool) -> Roles:
    """Decide which column plays which role.

    A role goes by the heading in `named`, or else by its own name. Other usual headings count too
    with `guess`, or when the arrival itself has one. With `guess` the arrival may also be told by
    what its cells hold.
    """
    search = _RoleSearch(table)
    found = search.found
    for role, headings in named.items():
        found[role] = search.named(headings)
    for role in _PLAIN_ROLES:
        if role not in found and (at := table.header.find(role)) is not None:
            search.take(role, (at,), even_if_used=role == "arrival")
    if guess or "arrival" not in found:
        for role in (*_PLAIN_ROLES, "sets"):
            search.take(role, search.by_other_name(role))
    asked = set(found)
    for role in WASH_ROLES:
        search.take(role, search.by_own_name(role) or search.by_other_name(role))
    search.settle_arrival(guess)
    positions = {role: at for role, at in found.items() if at}
    unasked = frozenset(positions.keys() - asked - {"arrival"})
    return Roles(positions, unasked, search.earlier_clocks(unasked))


def assign_case_roles(table: Table, named: Mapping[str, Sequence[str]]) -> Roles:
    """Decide which column of a theatre list plays which role. The scheduled start is `arrival`.

    Other usual headings count only when the scheduled start itself has one.
    """
    search = _RoleSearch(table)
    found = search.found
    for role, headings in named.items():
        found[role] = search.named(headings)
    search.take("arrival", search.by_own_name("scheduled"))
    for role in _CASE_ROLES:
        search.take(role, search.by_own_name(role) or search.by_other_name(role, role))
    if "arrival" not in found:
        for role, pattern in (*CASE_HEADINGS.items(), ("arrival", "start")):
            search.take(role, search.by_other_name(role, pattern))
    asked = set(found)
    search.settle_arrival(guess=False)
    positions = {role: at for role, at in found.items() if at}
    return Roles(positions, frozenset(positions.keys() - asked - {"arrival"}))


class _RoleSearch:
    """Finds the column for one role after another, among those that are still free."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._header = table.header
        self.found: dict[str, Positions] = {}

    def take(self, role: str, positions: Positions, *, even_if_used: bool = False) -> None:
        if positions and (even_if_used or positions[-1] in self._free()):
            self.found.setdefault(role, positions)

    def settle_arrival(self, guess: bool) -> None:
        """Find the arrival by its cells if no heading told it, and the other half of its time."""
        found = self.found
        if "arrival" not in found:
            found["arrival"] = self.arrival_by_content(guess)
        if len(found["arrival"]) == 1 and "date" not in found:
            self.take("date", self.date_beside(found["arrival"][0], guess))
            found["arrival"] += self.time_beside(found["arrival"][0])

    def named(self, headings: Sequence[str]) -> Positions:
        if len(headings) == 1 and self._header.find(headings[0]) is None:
            halves = [self._header.find(f"{headings[0]} {half}") for half in ("date", "time")]
            if halves[0] is not None and halves[1] is not None:
                return halves[0], halves[1]
        positions = tuple(map(self._header.require, headings))
        return self._date_first(positions) if len(positions) == 2 else positions

    def by_own_name(self, role: str) -> Positions:
        positions = self._header.positions(role)
        return tuple(positions) if len(positions) == 1 else ()

    def by_other_name(self, role: str, pattern: str = "") -> Positions:
        pattern = pattern or _OTHER_NAMES.get(role, role)
        matches = tuple(
            at for at, heading in self._free().items() if re.fullmatch(pattern, stem(heading))
        )
        if role in ("weight", "date"):  # a weight with a unit is a mass
            return ()
        if role not in (*TIME_ROLES, "start", "end"):
            return matches[:1] if len(matches) == 1 or role == "id" else ()
        kinds = [self._kinds[at] for at in self._date_first(matches)]
        is_pair = len(kinds) == 2 and kinds[0] is CellKind.DATE and kinds[1] in _TIMES_OF_DAY
        if is_pair or (len(kinds) == 1 and kinds != [CellKind.DATE]):
            return self._date_first(matches)
        return ()

    def arrival_by_content(self, guess: bool) -> Positions:
        free = self._free()
        timed = [at for at in free if self._kinds[at] in (CellKind.CLOCK, CellKind.DATE_AND_TIME)]
        if not timed:
            # A bare "Start" or "End" may be a case's, and is likelier meant than a count or a date.
            headings = self._header.headings
            claimed = [headings[at] for role in ("start", "end") for at in self.found.get(role, ())]
            plain = [each for each in claimed if stem(each) in ("start", "end")]
            if any(
                self._kinds[self._header.require(each)] is not CellKind.NUMBER for each in plain
            ):
                raise self._unclear_arrival(plain)
            timed = [at for at in free if self._kinds[at] is CellKind.DATE] or [
                at
                for at in free
                if self._kinds[at] is CellKind.NUMBER and (len(free) == 1 or not stem(free[at]))
            ]
        if any(kind_of(free[at]) is not CellKind.OTHER for at in timed):
            raise self._header.refusal("The log has no header", NO_HEADER_REMEDY)
        if len(timed) == 1:
            is_half = folded(free[timed[0]]) == "time" and self.date_beside(timed[0], guess=False)
            if guess or is_half or self.time_beside(timed[0]):
                return (timed[0],)
        raise self._unclear_arrival([free[at] for at in timed])

    def date_beside(self, at: int, guess: bool) -> Positions:
        """The column that dates the times of day in another."""
        named = self._partners(at, DATE_WORDS)
        if not (named or guess) or self._kinds[at] not in _TIMES_OF_DAY:
            return ()
        any_other = self._free() if guess and self._kinds[at] is CellKind.CLOCK else ()
        return self._only(named, CellKind.DATE) or self._only(any_other, CellKind.DATE)

    def time_beside(self, at: int) -> Positions:
        """The column that gives a time of day to the dates in another."""
        headings = self._header.cells
        named = [each for each in self._partners(at, TIME_WORDS) if names_time(headings[each])]
        return (
            self._only(named, *_TIMES_OF_DAY) if named and self._kinds[at] is CellKind.DATE else ()
        )

    def earlier_clocks(self, unasked: Collection[str]) -> Positions:
        """The other columns of clock times, unless the row's date is the arrival's own."""
        *dates, own = (*self.found.get("date", ()), *self.found["arrival"])
        headings = self._header.cells
        if self._kinds[own] not in _TIMES_OF_DAY or any(
            stem(headings[at]) == stem(headings[own]) or _is_arrival(headings[at]) for at in dates
        ):
            return ()
        taken = {at for role, each in self.found.items() if role not in unasked for at in each}
        return tuple(
            at
            for at, heading in self._header.headings.items()
            if at not in taken
            and self._kinds[at] in (CellKind.CLOCK, self._kinds[own])
            and (at < own or names_beginning(heading))
            and not names_duration(heading)
            and not _LATER_STEP.search(stem(heading))
        )

    def _partners(self, at: int, words: Collection[str]) -> list[int]:
        """The free columns that are headed by one of the words alone, or much as this one is."""
        own = stem(self._header.cells[at])
        free = self._free().items()
        return [other for other, name in free if folded(name) in words or stem(name) == own]

    def _only(self, choices: Iterable[int], *kinds: CellKind) -> Positions:
        found = tuple(at for at in choices if self._kinds[at] in kinds)
        return found if len(found) == 1 else ()

    def _unclear_arrival(self, candidates: Sequence[str]) -> InputError:
        headings = list(candidates or self._header.headings.values())
        listing = ", ".join(map(quoted, headings[:_MOST_LISTED]))
        remedy = f"Set {setting(columns={'arrival': 'HEADING'})} to one of {listing}"
        if (hint := suggest("arrival", self._header.headings.values())).endswith("?"):
            remedy = f"{hint} {remedy}"
        fault = self._header.lacks("arrival", remedy)
        error = UnclearArrivalError(fault.cause, fault.remedy, fault.place)
        error.has_sizes = "size" in self.found
        return error

    def _free(self) -> dict[int, str]:
        used = {at for positions in self.found.values() for at in positions}
        return {at: heading for at, heading in self._header.headings.items() if at not in used}

    def _date_first(self, positions: Positions) -> Positions:
        rank = {CellKind.DATE: -1, CellKind.CLOCK: 1}
        return tuple(sorted(positions, key=lambda at: rank.get(self._kinds[at], 0)))

    @cached_property
    def _kinds(self) -> list[CellKind]:
        return list(map(_column_kind, self._header.cells, self._table.sample))


def _column_kind(heading: str, cells: Sequence[str]) -> CellKind:
    """What most of it holds. Dates that all have the time 00:00 are dates alone."""
    is_about_time = names_date(heading) or names_time(heading) or _is_arrival(heading)
    notation = notation_of(heading, cells)
    # Under other headings, such numbers are likelier ids or amounts.
    if notation and (is_about_time or notation is DAY_NUMBERS):
        cells = [notation.spell(float(cell.replace(",", "."))) for cell in cells]
    kinds = [kind_of(without_dummy_date(cell)) for cell in cells if cell not in DITTOS]
    if CellKind.DATE_AND_TIME in kinds:
        kinds = [CellKind.DATE_AND_TIME if kind is CellKind.DATE else kind for kind in kinds]
    return max(CellKind, key=kinds.count)


def _is_arrival(heading: str) -> bool:
    return re.fullmatch(_OTHER_NAMES["arrival"], stem(heading)) is not None
