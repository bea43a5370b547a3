"""What stands in for a scenario when only a log is given."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TypedDict


class LogOptions(TypedDict, total=False):
    """None counts as left out. Text is read as it would be in a scenario."""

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
    lookup: str | Path | None  # a file
    lookup_by: str | None


def flag_of(option: str) -> str:
    return "--column" if option == "columns" else f"--{option.replace('_', '-')}"
