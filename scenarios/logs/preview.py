"""A first look at a log: its rows, and as much of their meaning as the readers can make out."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from scenarios.logs.exports import export_keys, read_export
from scenarios.logs.keys import Lookup
from scenarios.logs.lookups import LookupTable, read_lookup
from scenarios.logs.period import DateRange
from scenarios.logs.reading import opened
from scenarios.logs.roles import assign_roles, wanted_headings
from scenarios.logs.scans.order import Coded
from scenarios.logs.scans.reading import ANY_MONDAY, ScanFindings, read_scans
from scenarios.logs.scans.words import KINDS, heads, meaning_of
from scenarios.logs.tables.columns import NumberParser
from scenarios.logs.tables.files import TableFile, likeness_to_a_log
from scenarios.logs.tables.table import Table
from scenarios.logs.times.notations import NUMBER
from scenarios.model import Floats
from scenarios.model.calendars import DAY
from scenarios.reading.validation import validate
from scheduling.errors import InputError, setting

_ROWS_SHOWN = 6
_MOST_COLUMNS = 60
_MOST_VALUES = 1_000  # of a column whose values are counted
_FAULTS = 4  # that are looked for in one preview


@dataclass
class Preview:
    """What a log holds. Whatever could not be read is left empty, and `problems` say why."""

    sheets: list[str] = field(default_factory=list)  # if there are several
    sheet: str = ""
    headings: list[str] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)  # the first few
    row_count: int = 0
    values: dict[str, dict[str, int]] = field(default_factory=dict)  # rows by heading and value
    has_scans: bool = False  # a row for each scan, and not for each set
    columns: dict[str, list[str]] = field(default_factory=dict)  # the headings of each role
    labels: dict[str, int] = field(default_factory=dict)
    steps: dict[str, str] = field(default_factory=dict)  # by label
    stations: dict[str, str] = field(default_factory=dict)  # the kind of each, in order
    sets: int = 0
    sized: int = 0  # how many of the sets have a size
    period: list[str] = field(default_factory=list)  # the first and the last date, if it has dates
    has_washes: bool = False  # whether it shows when sets were really washed
    warnings: list[str] = field(default_factory=list)
    problems: list[InputError] = field(default_factory=list)


def preview_log(path: Path, options: Mapping[str, Any], dates: DateRange) -> Preview:
    """Read a log as `fit` would with these options, but go on past a fault where that is possible.

    A fault that one option would settle has that option as its `key`.
    """
    preview = Preview()
    try:
        table = _look_at_rows(preview, path, options)
    except InputError as error:
        return replace(preview, problems=[error])
    options = {**options, "sheet": preview.sheet or None}
    for _ in range(_FAULTS):
        try:
            _read(preview, path, options, dates)
            break
        except InputError as error:
            key, value = _way_round(error, options)
            if str(error) in map(str, preview.problems):  # the option was not at fault after all
                preview.problems.pop()
            problem = InputError(error.cause, error.remedy, error.place, key or error.key)
            preview.problems.append(problem)
            if not key:
                break
            options = {**options, key: value} | ({"lookup_by": None} if key == "lookup" else {})
    if not preview.columns:
        preview.columns = _likely_columns(table, options.get("columns") or {}, preview.has_scans)
    if not preview.stations:
        steps = [*(options.get("scans") or ()), *preview.steps.values()]
        names = (step.rpartition(".")[0] for step in steps if "." in step)
        preview.stations = {x: KINDS.get(meaning_of(x).subject, "manual") for x in names}
    for heading in preview.columns.get("user", ()):
        preview.values.pop(heading, None)
    return preview


def _way_round(error: InputError, options: Mapping[str, Any]) -> tuple[str, object]:
    """An option with which the reading may get further, and its value."""
    order = "month-first" if options.get("dates") == "day-first" else "day-first"
    for key, value in (("dates", order), ("skip_untimed", True)):
        if options.get(key) != value and setting(**{key: value}) in error.remedy:
            return key, value
    return ("lookup" if options.get("lookup") is not None else ""), None


def _file(path: Path, encoding: str | None = None) -> TableFile:
    return opened(path, export_keys(path, {"encoding": encoding}))


def _look_at_rows(preview: Preview, path: Path, options: Mapping[str, Any]) -> Table:
    named = [x for each in (options.get("columns") or {}).values() for x in each or ()]
    tables = _file(path, options.get("encoding")).tables(None, [*wanted_headings({}), *named])
    chosen = [each for each in tables if each.sheet == options.get("sheet")]
    table = max(chosen or tables, key=_likeness)
    table.is_private = True
    if len(tables) > 1:
        preview.sheets, preview.sheet = [each.sheet or "" for each in tables], table.sheet or ""
    headings = dict(list(table.header.headings.items())[:_MOST_COLUMNS])
    preview.headings = list(headings.values())
    try:
        columns = table.columns(headings, key=next(iter(headings), 0))
    except InputError:  # the readers report it
        first = table.opening[table.header.row :][:_ROWS_SHOWN]
        preview.rows = [[row[at] if at < len(row) else "" for at in headings] for row in first]
        return table
    cells = [columns[at].cells for at in headings]
    preview.rows = [list(row) for row in zip(*(x[:_ROWS_SHOWN] for x in cells), strict=True)]
    preview.row_count = len(cells[0]) if cells else 0
    for heading, coded in zip(preview.headings, map(Coded.of, cells), strict=True):
        if 0 < len(coded.names) <= _MOST_VALUES:
            preview.values[heading] = dict(zip(coded.names, coded.counts().tolist(), strict=True))
    return table


def _likeness(table: Table) -> tuple[bool, bool, int]:
    try:
        return likeness_to_a_log(table)
    except InputError:  # a faulty row, which the readers report
        return True, False, 0


def _read(preview: Preview, path: Path, given: Mapping[str, Any], dates: DateRange) -> None:
    options: Any = dict(given)
    findings = ScanFindings()
    preview.has_scans = True
    try:
        trips = read_scans(path, options, dates=dates, findings=findings)
    finally:
        preview.columns = {
            role: [" ".join(each.split()) for each in headings]
            for role, headings in findings.columns.items()
        }
        preview.labels, preview.steps = findings.labels, findings.steps
    if trips:
        times = np.concatenate([trips.sets["arrival"], trips.visits["start"], trips.visits["end"]])
        preview.stations = {each.name: each.kind for each in trips.stations}
        preview.sets, preview.sized = len(trips.sets), int(trips.sets["size"].notna().sum())
        preview.period = _period(None if trips.monday == ANY_MONDAY else trips.monday, times)
        preview.has_washes = True
        preview.warnings = [*trips.warnings, *filter(None, [trips.doubt])]
        return
    preview.has_scans = False
    options.pop("scans", None)
    log = read_export(path, options).log
    if not log.rows:
        raise InputError("It has no rows", "Export a period in which sets arrived", str(path))
    listed, kept = log.listed, dates.holds(log.listed.arrival, log.first_date)
    counts = kept * (1 if listed.sets is None else np.nan_to_num(listed.sets, nan=1))
    is_sized = np.array([each is not None for each in listed.size or [None] * len(kept)], bool)
    preview.sets, preview.sized = int(counts.sum()), int(counts[is_sized].sum())
    preview.period = _period(log.first_date, listed.arrival[kept])
    preview.has_washes = listed.start is not None and bool(np.isfinite(listed.start).any())
    preview.warnings = list(log.warnings)


def _period(day_zero: date | None, times: Floats) -> list[str]:
    if day_zero is None or not np.isfinite(times).any():
        return []
    return [str(day_zero + timedelta(end(times) // DAY)) for end in (np.nanmin, np.nanmax)]


def _likely_columns(
    table: Table, given: Mapping[str, Sequence[str] | None], has_scans: bool
) -> dict[str, list[str]]:
    """The given roles, and those that the headings suggest, or the cells of a column of times."""
    named = {role: list(each) for role, each in given.items() if each is not None}
    headings, found = table.header.headings, dict[str, list[str]]()
    with suppress(InputError):
        roles = assign_roles(table, {} if has_scans else named, guess=True).positions
        found = {role: [headings[at] for at in own] for role, own in roles.items()}
    if has_scans:
        found["time"] = found.pop("arrival", [])
        for role in ("id", "activity", "type", "machine", "user"):
            found.setdefault(role, [x for x in headings.values() if heads(role, x)][:1])
    return found | named


def has_times(path: Path) -> bool:
    """Whether a file has a column of dates or clock times, as a log does."""
    with suppress(InputError):
        return any(_likeness(each)[0] for each in _file(path).tables(None, wanted_headings({})))
    return False


def lookup_in(path: Path) -> LookupTable | None:
    """The lookup table that a file holds, or None if it cannot be read as one."""
    with suppress(InputError):
        return read_lookup(validate({"file": str(path)}, Lookup), _file(path), None)
    return None


def plain_sizes(path: Path) -> list[dict[str, object]]:
    """The rows of a table of names and numbers, with the numbers under the heading `size`.

    There are none if the file is another kind of table, or serves as a lookup table as it is.
    """
    with suppress(InputError):
        tables = [] if lookup_in(path) else _file(path).tables(None, ["size"])
        for table in (each for each in tables if len(each.header.headings) == 2):
            names, sizes = sorted(table.header.headings, key=lambda at: _numbers(table.sample[at]))
            if _numbers(table.sample[sizes]) and not _numbers(table.sample[names]):
                columns = table.columns([names, sizes], key=names)
                parser = NumberParser([columns[sizes]], table.header.separator)
                pairs = zip(columns[names].cells, columns[sizes].convert(parser.size), strict=True)
                return [{columns[names].heading: x, "size": str(size or "")} for x, size in pairs]
    return []


def _numbers(cells: Iterable[str]) -> bool:
    return all(map(NUMBER.fullmatch, cells))
