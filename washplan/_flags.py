"""The arguments of the public functions, spelled as the flags of the command line."""

from collections.abc import Iterator, Mapping

from scenarios.terminal import shell_command
from scheduling.errors import Wording

# Any other flag is its argument's name, with hyphens.
_RENAMED = {
    "columns": "column",
    "methods": "method",
    "overrides": "set",
    "policies": "policy",
    "prices": "price",
    "ranges": "range",
    "scans": "scan",
    "queue_columns": "queue_column",
    "settings": "set",
    "stressors": "stressor",
    "tables": "table",
    "targets": "target",
}
_MAPS_AS_ONE_VALUE = ("size", "hours", "duration", "overrun", "transport")


class FlagWording(Wording):
    """Makes the library's messages speak of commands and flags."""

    def argument(self, name: str) -> str:
        return _flag(name)

    def setting(self, values: Mapping[str, object]) -> str:
        return f"`{shell_command(flag_words(values))}`"

    def command(self, name: str, *values: str) -> str:
        name = "init" if name == "examples" else name  # which lists them when it is given none
        return f"'{shell_command(['washplan', name, *values])}'"

    def place(self, name: str, entry: str) -> str:
        return f"{_flag(name)} {entry}" if entry else _flag(name)


def flag_words(arguments: Mapping[str, object]) -> Iterator[str]:
    """The words of a command line that give these arguments.

    A list repeats its flag, as does a mapping for each NAME=VALUE. None and False are left out.
    """
    for name, value in arguments.items():
        if value is True:
            yield _flag(name)
        elif isinstance(value, Mapping) and name not in _MAPS_AS_ONE_VALUE:
            for entry, values in value.items():
                for each in _as_list(values) or [""]:
                    yield from (_flag(name), f"{entry}={each}")
        elif value is not False:
            for each in [value] if name in _MAPS_AS_ONE_VALUE and value else _as_list(value):
                yield from (_flag(name), str(each))


def _flag(name: str) -> str:
    return "--" + _RENAMED.get(name, name).replace("_", "-")


def _as_list(value: object) -> list[object]:
    if isinstance(value, list | tuple):
        return list(value)
    return [] if value is None else [value]
