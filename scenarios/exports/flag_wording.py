"""Messages name a scenario's keys in backticks. Where there is no scenario, they name flags."""

import re
import shlex

from scheduling.errors import InputError

_FLAGS = {
    "columns": "--column",
    "where": "--where",
    "start_where": "--start-where",
    "end_where": "--end-where",
    "sheet": "--sheet",
    "time_zone": "--time-zone",
    "dates": "--dates",
}
_KEY = re.compile(rf"`({'|'.join(_FLAGS)}): (?:\{{(\w[^`]*?): ([^`]*)\}}|([^`]*))`")
_NO_FLAG = ", or give the `lookup` a `default`"


def with_flags(message: str) -> str:
    """`columns: {id: Tray no}` becomes `--column 'id=Tray no'`."""
    return _KEY.sub(_as_flag, message).replace(_NO_FLAG, "")


def error_with_flags(error: InputError) -> InputError:
    remedy = with_flags(error.remedy)
    if "`dates: day-first`" in error.remedy:
        remedy += " (in a scenario, `dates: day-first`)"
    return InputError(error.cause, remedy, error.place)


def _as_flag(written: re.Match[str]) -> str:
    key, name, value, single = written.groups()
    return f"`{_FLAGS[key]} {shlex.quote(single if name is None else f'{name}={value}')}`"
