"""Options that several commands share. A group of them is written as a function's parameters."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

from typer import Option

from scheduling.errors import InputError

if TYPE_CHECKING:
    from scenarios.logs.keys import LogOptions

JsonFlag = Annotated[bool, Option("--json", help="Print nothing but JSON.")]
SetOption = Annotated[
    list[str] | None,
    Option("--set", metavar="PATH=VALUE", help="Change a value, as in washers.0.count=5."),
]
JobsOption = Annotated[
    int | None, Option("--jobs", metavar="N", help="Worker processes.  [default: all cores]")
]
PublishOption = Annotated[
    Path | None, Option(metavar="DIR", help="For tables as LaTeX, and charts as SVG with data.")
]


def assignments(option: str, given: Sequence[str] | None) -> dict[str, str]:
    """The NAME=VALUE pairs of a repeated option."""
    pairs = {}
    for text in given or ():
        name, equals, value = text.partition("=")
        if not (equals and name.strip()):
            remedy = "Write a name, an equals sign and a value, without spaces"
            raise InputError("this is not PATH=VALUE", remedy, f"{option} {text}")
        pairs[name.strip()] = value
    return pairs


Result = TypeVar("Result")


def with_options(
    group: Callable[..., Mapping[str, Any]],
) -> Callable[[Callable[..., Result]], Callable[..., Result]]:
    """Add the group's parameters to a command, whose `**options` gets what the group returns."""
    added = inspect.signature(group).parameters

    def decorate(command: Callable[..., Result]) -> Callable[..., Result]:
        @wraps(command)
        def call(**given: Any) -> Result:
            own = {name: value for name, value in given.items() if name not in added}
            return command(**own, **group(**{name: given[name] for name in added}))

        kept = inspect.signature(command).parameters.values()
        every = [*(each for each in kept if each.kind != each.VAR_KEYWORD), *added.values()]
        call.__signature__ = inspect.Signature(every)  # type: ignore[attr-defined]
        call.__annotations__ = {each.name: each.annotation for each in every}
        return call

    return decorate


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
) -> "LogOptions":
    """The flags for a log that is given in place of a scenario, as keyword arguments."""
    return {
        "washers": washers,
        "capacity": capacity,
        "cycle": cycle,
        "size": size,
        "hours": hours,
        "columns": headings_by_role("--column", column),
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


# The scenario describes the washers, and a queue or a list has no washes yet.
_NOT_FOR_A_QUEUE = ("washers", "capacity", "cycle", "size", "hours", "start_where", "end_where")


def reading_options(**given: Any) -> dict[str, object]:
    """The flags that say how to read a log beside a scenario, as keyword arguments."""
    return {key: value for key, value in log_options(**given).items() if value is not None}


reading_options.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
    [
        each
        for each in inspect.signature(log_options).parameters.values()
        if each.name not in _NOT_FOR_A_QUEUE
    ]
)


def headings_by_role(flag: str, given: Sequence[str] | None) -> dict[str, list[str]] | None:
    """The ROLE=HEADING pairs of a repeated option."""
    return _grouped(flag, "ROLE=HEADING", [_lower_role(each) for each in given or ()])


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
