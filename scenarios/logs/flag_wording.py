"""Messages name a scenario's keys in backticks. Where there is no scenario, they name flags."""

import re

from scenarios.logs.keys import flag_of
from scenarios.terminal import shell_word
from scheduling.errors import InputError

_KEYS = "columns|where|start_where|end_where|sheet|time_zone|dates|encoding"
_KEY = re.compile(rf"`({_KEYS}): (?:\{{(\w[^`]*?): ([^`]*)\}}|([^`]*))`")
_PHRASES = {
    ", or give the `lookup` a `default`": ", or add `--set arrivals.0.lookup.0.default=SIZE`",
    "with `lookup`": "with `--lookup FILE`",
    "`skip_untimed: true`": "`--skip-untimed`",
    "`skip_hidden: true`": "`--skip-hidden`",
    "`columns: {weight: []}`": "`--column weight=`",
}


def with_flags(message: str) -> str:
    """`columns: {id: Tray no}` becomes `--column "id=Tray no"`."""
    for phrase, with_flag in _PHRASES.items():
        message = message.replace(phrase, with_flag)
    return _KEY.sub(_as_flag, message)


def error_with_flags(error: InputError) -> InputError:
    remedy = with_flags(error.remedy)
    if "`dates: day-first`" in error.remedy:
        remedy += " (in a scenario, `dates: day-first`)"
    return InputError(error.cause, remedy, error.place)


def _as_flag(written: re.Match[str]) -> str:
    key, name, value, single = written.groups()
    return f"`{flag_of(key)} {shell_word(single if name is None else f'{name}={value}')}`"
