"""The options for a log that is given in place of a scenario."""

from collections.abc import Sequence
from typing import Annotated, Any

from typer import Option

from scenarios.exports.options import LogOptions
from scheduling.errors import InputError

_PANEL = "For a log"
_CONDITION = "HEADING=VALUE"


def _option(metavar: str, text: str) -> Any:
    return Option(metavar=metavar, help=text, rich_help_panel=_PANEL)


def log_options(
    washers: Annotated[int | None, _option("N", "How many washers there are.")] = None,
    capacity: Annotated[str | None, _option("X", "The total size that a washer takes.")] = None,
    cycle: Annotated[str | None, _option("TIME", "How long a cycle lasts, such as 60.")] = None,
    size: Annotated[str | None, _option("X", "The size of a set, if the log has none.")] = None,
    hours: Annotated[
        str | None, _option("RANGE", "When cycles may start, such as 07:00-22:00.")
    ] = None,
    column: Annotated[
        list[str] | None,
        _option("ROLE=HEADING", "Name a column, as in 'arrival=Wheels Out'. May be repeated."),
    ] = None,
    where: Annotated[
        list[str] | None, _option(_CONDITION, "Keep only such rows. May be repeated.")
    ] = None,
    start_where: Annotated[
        list[str] | None, _option(_CONDITION, "The scans at which a wash really began.")
    ] = None,
    end_where: Annotated[
        list[str] | None, _option(_CONDITION, "The scans at which a wash really ended.")
    ] = None,
    dates: Annotated[str | None, _option("ORDER", "day-first or month-first.")] = None,
    sheet: Annotated[str | None, _option("NAME", "The workbook's sheet to read.")] = None,
    time_zone: Annotated[
        str | None, _option("ZONE", "The department's clock, such as Europe/Paris.")
    ] = None,
    encoding: Annotated[
        str | None, _option("NAME", "The code page of a file that is not Unicode, as cp1250.")
    ] = None,
    skip_untimed: Annotated[
        bool,
        Option(
            "--skip-untimed", help="Leave out rows with no arrival time.", rich_help_panel=_PANEL
        ),
    ] = False,
    skip_hidden: Annotated[
        bool,
        Option(
            "--skip-hidden", help="Leave out rows that a workbook hides.", rich_help_panel=_PANEL
        ),
    ] = False,
    lookup: Annotated[
        str | None, _option("FILE", "A table of size, program or sets for each kind of row.")
    ] = None,
    lookup_by: Annotated[
        str | None, _option("HEADING", "The log's column to look up in that table.")
    ] = None,
) -> LogOptions:
    return {
        "washers": washers,
        "capacity": capacity,
        "cycle": cycle,
        "size": size,
        "hours": hours,
        "columns": _grouped(
            "--column", "ROLE=HEADING", [_lower_role(each) for each in column or ()]
        ),
        "where": _grouped("--where", _CONDITION, where),
        "start_where": _grouped("--start-where", _CONDITION, start_where),
        "end_where": _grouped("--end-where", _CONDITION, end_where),
        "dates": dates,
        "sheet": sheet,
        "time_zone": time_zone,
        "encoding": encoding,
        "skip_untimed": skip_untimed or None,
        "skip_hidden": skip_hidden or None,
        "lookup": lookup,
        "lookup_by": lookup_by,
    }


def _lower_role(text: str) -> str:
    role, equals, heading = text.partition("=")
    return f"{role.lower()}={heading}" if equals else text


def _grouped(flag: str, form: str, given: Sequence[str] | None) -> dict[str, list[str]] | None:
    """All the values that a repeated flag gives to each name."""
    groups: dict[str, list[str]] = {}
    for text in given or ():
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (equals and name):
            remedy = "Write both, with an equals sign, and in quotes if there is a space"
            raise InputError(f"this is not {form}", remedy, f"{flag} {text}")
        groups.setdefault(name, []).extend([value] if value else [])
    return groups or None
