"""The app's words for the library's arguments, metrics, rules and errors, and its numbers."""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Literal, NamedTuple

from scenarios.reading.quantities import quoted
from scheduling.errors import InputError, Wording

DAYS_A_YEAR = 365  # as in the metric `cost_per_year`
# Any other label is its argument's name, with spaces.
LABELS = {
    "overrides": "Changes",
    "policies": "Loading rules",
    "targets": "Targets",
}


class Measure(NamedTuple):
    """A metric in plain words."""

    label: str
    unit: Literal["min", "share", "money"]

    @property
    def is_share(self) -> bool:
        """Whether forms and pages have it in percent."""
        return self.unit == "share"

    @property
    def suffix(self) -> str:
        """What follows its number."""
        return {"min": " min", "share": "%", "money": ""}[self.unit]

    @property
    def in_sentence(self) -> str:
        """Its label without the capital."""
        return self.label[0].lower() + self.label[1:]

    def amount(self, value: float, currency: str = "") -> str:
        """A value with its unit."""
        if self.unit == "money":
            return f"{value:,.0f} {currency}".strip()
        value *= 100 if self.is_share else 1
        return f"{value:,.{int(value < 100)}f}".removesuffix(".0") + self.suffix


MEASURES = {
    "delayed_share": Measure("Share of operations delayed", "share"),
    "mean_case_delay": Measure("Average delay of an operation", "min"),
    "mean_wait": Measure("Average wait before washing", "min"),
    "p95_wait": Measure("Wait before washing, for 19 sets in 20", "min"),
    "mean_loop_time": Measure("Average time back to the store", "min"),
    "p95_loop_time": Measure("Time back to the store, for 19 sets in 20", "min"),
    "cost_per_year": Measure("Cost a year", "money"),
}

# The loading rules, without their settings.
RULES = {
    "first-fit": "Start at once, with every waiting set that fits",
    "fifo": "Start at once, strictly in order of arrival",
    "full-load": "Wait for a fuller load",
    "min-batch": "Wait for a number of sets",
    "edd": "Start at once, with the sets that are due soonest",
    "needed-first": "Start at once, and take first the trays that an operation needs soonest",
    "soak": "Wait until a set has soaked",
    "next-arrival": "Wait for the next announced set, if that saves time",
    "best-arrival": "Wait for as many announced sets as saves the most time",
    "rolling": "A computer plans the waiting and announced sets",
    "lookahead": "A computer plans, and allows for sets that are not announced",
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


def respelt(text: str, may_be_thousands: bool = False) -> str:
    """A number and any unit, with a decimal point and no marks between the thousands.

    Raises:
        InputError: for one such as 1,200, which countries read differently.
    """
    found = re.fullmatch(r"(-?[0-9][0-9.,' \u00a0\u202f]*?)(\s*(?:%|[^\W\d_]+\.?|))", text)
    if not found:
        return text
    number, unit = found[1], re.sub(r"(?i)^\s*(?:std\.?|stunden?|heures?)$", " h", found[2])
    unclear = re.fullmatch(r"-?[1-9][0-9]{0,2}([.,])[0-9]{3}", number)
    if unclear and (may_be_thousands or unclear[1] == "," or number.endswith("0")):
        small = number.replace(",", ".").rstrip("0").rstrip(".")
        small += "0" * (len(small) == len(number))
        whole = number.replace(unclear[1], "")
        raise InputError(f"{quoted(text)} can be read in two ways", f"Write {whole} or {small}")
    grouped = re.fullmatch(
        r"-?[1-9][0-9]{0,2}(\D)[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)[.,]\d+)?", number
    )
    if grouped and not unclear:
        number = number.replace(grouped[1], "")
    return (number.replace(",", ".") if re.fullmatch(r"-?\d+,\d+", number) else number) + unit


def moment(text: str) -> str:
    """An ISO time as pages show it."""
    with suppress(ValueError):
        return f"{datetime.fromisoformat(text):%d %b %Y, %H:%M}".lstrip("0")
    return ""


def sentence(text: str) -> str:
    """A part of an error, with a capital and a full stop."""
    first = text[:1] if text.startswith("washplan") else text[:1].upper()
    return text and first + text[1:] + "." * (not text.endswith((".", "?")))


def without_folder(text: str, folder: Path) -> str:
    """A message that names the files in a folder as the pages do, by their names alone."""
    return text.replace(str(folder / "_")[:-1], "")


def error_without_folder(error: InputError, folder: Path) -> InputError:
    """An error whose every part is `without_folder`."""
    cause, remedy, place = (
        without_folder(each, folder) for each in (error.cause, error.remedy, error.place)
    )
    return InputError(cause, remedy, place, error.key)


def _plain(value: object) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{key}: {_plain(each)}" for key, each in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(map(_plain, value))
    return "yes" if value is True else str(value)
