"""How to read a log: a stream's keys, and the options for a log that has no scenario."""

import codecs
import json
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Annotated, ClassVar, Literal, Self, TypeAlias, TypedDict
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from scenarios.reading.documents import Keys, as_list, nested
from scenarios.reading.fields import (
    Amount,
    Count,
    Minutes,
    Name,
    Names,
    Needs,
    Section,
    Size,
    Switch,
    check_one_of,
)
from scenarios.reading.frames import TableSource
from scenarios.reading.quantities import quoted
from scheduling.errors import InputError, Wording, current_wording

_Heading: TypeAlias = Annotated[Names, Field(max_length=1)]  # an empty list: no such column
_TimeHeadings: TypeAlias = Annotated[Names, Field(max_length=2)]  # a date's and a time's
_Conditions: TypeAlias = dict[Name, Annotated[Names, Field(min_length=1)]]

# The roles that only a log of sets has, and those that only a theatre list has.
_OF_SETS = ("size", "program", "due", "weight", "expected", "sets", "start", "end", "washer")
_OF_CASES = ("scheduled", "needs", "duration", "room", "tray", "quantity")


class Columns(Section):
    """The keys of a stream's `columns`: the log's own heading for each role."""

    arrival: Annotated[_TimeHeadings, Field(min_length=1)] | None = Field(
        None, description="When the set arrives: one column, or those of its date and its time."
    )
    date: _Heading | None = Field(None, description="The date of the row's clock times.")
    id: _Heading | None = Field(None, description="The set's name.")
    size: _Heading | None = Field(None, description="The room that the set takes.")
    program: _Heading | None = Field(None, description="The set's program.")
    due: _TimeHeadings | None = Field(None, description="When it must be washed by.")
    weight: _Heading | None = Field(None, description="How much it counts in the objective.")
    expected: _TimeHeadings | None = Field(None, description="When it was expected.")
    sets: _Heading | None = Field(None, description="How many sets the row brings.")
    start: _TimeHeadings | None = Field(None, description="When its wash really began.")
    end: _TimeHeadings | None = Field(None, description="When its wash really ended.")
    washer: _Heading | None = Field(None, description="The washer that really took it.")
    scheduled: Annotated[_TimeHeadings, Field(min_length=1)] | None = Field(
        None, description="Cases: when the case is to start. The same as `arrival`."
    )
    needs: _Heading | None = Field(None, description="Cases: its trays, such as `hip x2; basic`.")
    duration: _Heading | None = Field(None, description="Cases: how long it is booked for.")
    room: _Heading | None = Field(None, description="Cases: its operating room.")

    @model_validator(mode="after")
    def _check_one_time(self) -> Self:
        if self.arrival and self.scheduled:
            check_one_of(self, "scheduled", "arrival")
        return self


class LookupEntry(Section):
    """The keys of one entry of a lookup table."""

    size: Size | None = Field(None, description="The room that each such set takes.")
    program: Name | None = Field(None, description="The program of such sets.")
    sets: Count | None = Field(None, description="How many sets such a row brings.")
    weight: Amount | None = Field(None, description="How much each counts in the objective.")
    needs: Needs | None = Field(None, description="Cases: the trays that such a case takes.")
    duration: Minutes | None = Field(None, description="Cases: how long one is booked for.")


class LookupColumns(Section):
    """The keys of a lookup's `columns`: the table's own headings."""

    by: Name | None = Field(None, description="The values. Default: as in the log, or the first.")
    size: Name | None = Field(None, description="The sizes.")
    program: Name | None = Field(None, description="The programs.")
    sets: Name | None = Field(None, description="The numbers of sets.")
    weight: Name | None = Field(None, description="The weights.")
    needs: Name | None = Field(None, description="Cases: lists such as `hip x2; basic`.")
    tray: Name | None = Field(None, description="Cases: the tray, if each has a row of its own.")
    quantity: Name | None = Field(None, description="Cases: how many of the row's `tray`.")
    duration: Name | None = Field(None, description="Cases: the booked durations.")


_Entry: TypeAlias = Annotated[
    LookupEntry, BeforeValidator(lambda v: v if isinstance(v, Mapping) else {"size": v})
]


class Lookup(Section):
    """The keys of one entry of a stream's `lookup`."""

    by: Name | None = Field(None, description="The log's column. Default: a file's first.")
    table: dict[Name, _Entry] | None = Field(
        None, description="For each value, a size or such as {size: 2, program: eye, sets: 3}."
    )
    file: Name | None = Field(None, description="The table as a file, relative to the scenario.")
    sheet: Name | None = Field(None, description="The file's sheet, if it is a workbook.")
    columns: LookupColumns | None = Field(None, description="The file's own headings.")
    default: _Entry | None = Field(None, description="For the values that the table lacks.")

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        if (self.table is None) == (self.file is None):
            raise InputError("a lookup needs either 'table' or 'file'", "Give one of the two")
        if self.file is None:
            _refuse_given(self, ["sheet", "columns"], "a table in a file")
            if self.by is None:
                raise InputError("the key 'by' is missing", "Name the log's column to look up")
        return self


def _known_zone(name: str) -> str:
    try:
        return ZoneInfo(name).key
    except (KeyError, ValueError, OSError):
        ending = f"/{name}".lower().replace(" ", "_")
        near = sorted(zone for zone in available_timezones() if f"/{zone}".lower().endswith(ending))
        remedy = f"Did you mean '{near[0]}'?" if near else "Write one such as Europe/Paris"
        raise InputError(f"there is no time zone {quoted(name)}", remedy) from None


def _known_code_page(name: str) -> str:
    with suppress(LookupError, ValueError):
        b"text".decode(name, "ignore")  # refuses what is no text encoding, such as zip
        return codecs.lookup(name).name
    raise InputError(f"there is no encoding {quoted(name)}", "Write one such as cp1250")


class LogKeys(Section):
    """The keys of a stream that say how to read its log."""

    holds_cases: ClassVar[bool] = False  # whether the log is a theatre list

    file: Name | None = Field(None, description="A log of arrivals, relative to the scenario.")
    sheet: Name | None = Field(None, description="The workbook's sheet, by name or from 1.")
    columns: Columns | None = Field(None, description="The log's own heading for each column.")
    where: _Conditions = Field({}, description="Keeps the log's rows with these values.")
    start_where: _Conditions = Field({}, description="The scans at which washes really began.")
    end_where: _Conditions = Field({}, description="The scans at which washes really ended.")
    dates: Literal["month-first", "day-first"] | None = Field(
        None, description="How to read a date such as 03/04/2026 in the log."
    )
    time_zone: Annotated[Name, AfterValidator(_known_zone)] | None = Field(
        None, description="The department's clock, such as Europe/Paris, for times with offsets."
    )
    encoding: Annotated[Name, AfterValidator(_known_code_page)] | None = Field(
        None, description="The code page, such as cp1250, of a text file that is not Unicode."
    )
    skip_untimed: Switch = Field(False, description="Leave out the rows with no arrival time.")
    skip_hidden: Switch = Field(False, description="Leave out the rows that a workbook hides.")
    lookup: Annotated[list[Lookup], BeforeValidator(as_list)] = Field(
        [],
        description="Tables that give a row's size, program, sets or needs by one of its columns.",
    )

    @model_validator(mode="after")
    def _check_has_log(self) -> Self:
        if self.file is None:
            _refuse_given(self, list(LogKeys.model_fields), "a log")
        return self

    @model_validator(mode="after")
    def _check_roles(self) -> Self:
        parts: dict[Keys, Section | None] = {("columns",): self.columns}
        for at, each in enumerate(self.lookup):
            parts |= {("lookup", at, key): getattr(each, key) for key in ("columns", "default")}
            parts |= {("lookup", at, "table", key): x for key, x in (each.table or {}).items()}
        for keys, part in parts.items():
            for role in _OF_SETS if self.holds_cases else _OF_CASES:
                if getattr(part, role, None) not in (None, []):
                    raise nested(_misplaced(role, self.holds_cases), *keys, role)
        return self


def _misplaced(role: str, in_cases: bool) -> InputError:
    if in_cases:
        return InputError(
            f"a case has no '{role}'",
            "A theatre list gives 'scheduled', 'date', 'id', 'room', 'needs' and 'duration', and "
            "each tray is described under 'trays'",
        )
    return InputError(f"'{role}' is for a theatre list", "Remove it, or list the log under 'cases'")


def _refuse_given(section: Section, keys: list[str], purpose: str) -> None:
    for key in keys:
        value = getattr(section, key)
        if value.model_fields_set if isinstance(value, Section) else value:
            raise nested(InputError(f"'{key}' is for {purpose}", "Remove it, or give 'file'"), key)


class LogOptions(TypedDict, total=False):
    """The options that stand in for a scenario when only a log is given.

    None counts as left out. Text is read as it would be in a scenario.
    """

    washers: int | None
    capacity: float | str | None
    cycle: float | str | None
    size: float | str | Mapping[str, object] | None  # of the sets to which the log gives none
    hours: str | Sequence[str] | Mapping[str, object] | None  # when a cycle may start
    columns: Mapping[str, str | Sequence[str]] | None
    where: Mapping[str, str | Sequence[str]] | None
    start_where: Mapping[str, str | Sequence[str]] | None
    end_where: Mapping[str, str | Sequence[str]] | None
    dates: str | None
    sheet: str | int | None
    time_zone: str | None
    encoding: str | None
    skip_untimed: bool | None
    skip_hidden: bool | None
    lookup: TableSource | None
    lookup_by: str | int | None


class ScanOptions(LogOptions, total=False):
    """The options for a log that may have one row for each scan."""

    # The labels of each step, as a mapping or as a list of `STEP=LABEL`.
    scans: Mapping[str, str | Sequence[str]] | Sequence[str] | None


class _KeyWording(Wording):
    """Makes the messages about a log speak of the keys of the stream that names it."""

    def setting(self, values: Mapping[str, object]) -> str:
        return f"`{_as_yaml(values)[1:-1]}`"


KEY_WORDING = _KeyWording()


def names_keys() -> bool:
    """Whether the log being read is named in a scenario, so that its messages speak of keys."""
    return current_wording() is KEY_WORDING


def _as_yaml(value: object) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_as_yaml(key)}: {_as_yaml(value[key])}" for key in value) + "}"
    if isinstance(value, str) and re.fullmatch(r"(?!(?i:null)$)\w([\w ()./-]*[\w).])?", value):
        return value
    return json.dumps(value, ensure_ascii=False)
