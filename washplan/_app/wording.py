"""The arguments of the public functions, spelled as the labels of the app's forms."""

from collections.abc import Mapping

from scheduling.errors import Wording

# Any other label is its argument's name, with spaces.
LABELS = {
    "overrides": "Changes",
    "policies": "Loading rules",
    "targets": "Targets",
}


class FormWording(Wording):
    """Makes the library's messages speak of fields, and not of keywords or flags."""

    def argument(self, name: str) -> str:
        return f"the field '{label(name)}'"

    def setting(self, values: Mapping[str, object]) -> str:
        return " and ".join(f"'{label(name)}' set to {_plain(v)}" for name, v in values.items())

    def command(self, name: str, *values: str) -> str:
        return "the Start page" if name in ("fit", "init", "examples") else "the Ask page"

    def place(self, name: str, entry: str) -> str:
        return f"{label(name)}, {entry}" if entry else label(name)


def label(name: str) -> str:
    """What the forms call an argument."""
    return LABELS.get(name, name.replace("_", " ").capitalize())


def _plain(value: object) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{key}: {_plain(each)}" for key, each in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(map(_plain, value))
    return "yes" if value is True else str(value)
