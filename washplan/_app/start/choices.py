"""The form of an import: what the user has chosen, and the arguments of `fit` that it means."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

from werkzeug.datastructures import MultiDict

from washplan._app.wording import FormWording

LABELS = {
    "name": "Name of the department",
    "sheet": "Sheet",
    "dates": "Order of day and month",
    "time_zone": "Time zone",
    "encoding": "Character set",
    "since": "First day",
    "until": "Last day",
    "days": "Days that the export covers",
    "holdout": "Weeks kept for the check",
    "skip_untimed": "Leave out rows without a time",
    "skip_hidden": "Leave out rows that the workbook hides",
    "lookup": "Table of sizes",
    "lookup_by": "Column with the type of set",
    "size": "Size of a set",
    "washers": "Number of washers",
    "capacity": "Capacity of a washer",
    "cycle": "Length of a cycle",
    "hours": "Hours when a cycle may start",
}
_SECTIONS = {"columns": "Columns", "scans": "Scan labels", "where": "Use only some rows"}
_DATE = "Date, if it has its own column"
# For each kind of log, the label of each role. `edge` is the second column of `activity`.
ROLES = {
    "scans": {
        "time": "Time of the scan",
        "id": "Barcode of the set",
        "activity": "What the scan was for",
        "type": "Type of set",
        "machine": "Machine or place",
        "user": "Who scanned",
        "date": _DATE,
        "edge": "Start or end, if it has its own column",
        "size": "Size of the set",
        "program": "Wash program",
    },
    "sets": {
        "arrival": "Time of arrival",
        "id": "Name or barcode of the set",
        "size": "Size of the set",
        "start": "Start of its wash",
        "end": "End of its wash",
        "washer": "Washer that took it",
        "date": _DATE,
        "program": "Wash program",
        "sets": "Number of sets in the row",
        "due": "Time by which it is due",
    },
}
NEEDED_ROLES = ("time", "id", "activity"), ("arrival",)
MOST_LABELS = 600
_MOST_FILTER_VALUES = 30
_WHOLE_NUMBERS = ("washers", "days")
_NUMBERS = (*_WHOLE_NUMBERS, "capacity", "cycle", "size", "holdout")
_SWITCHES = ("skip_untimed", "skip_hidden")

# A `Preview` of the library, as the job that made it has stored it.
Seen = Mapping[str, Any]


class ImportWording(FormWording):
    """Makes the library's messages about a log speak of this form."""

    def argument(self, name: str) -> str:
        if name in _SECTIONS:
            return f"the fields under '{_SECTIONS[name]}'"
        return f"the field '{LABELS[name]}'" if name in LABELS else super().argument(name)

    def setting(self, values: Mapping[str, object]) -> str:
        return " and ".join(self._setting(*each) for each in values.items())

    def _setting(self, name: str, value: object) -> str:
        if name == "overrides":
            return "it by choosing 'Type a size for each type of set'"
        if name in ("start_where", "end_where"):
            return "the choice 'One scan' under 'Columns'"
        if name == "columns" and isinstance(value, Mapping) and len(value) == 1:
            roles = {**ROLES["sets"], **ROLES["scans"]}
            if label := roles.get(next(iter(value))):
                return f"the field '{label}'"
        is_example = name in (*_SECTIONS, *_SWITCHES, "lookup", "lookup_by", "time_zone", "size")
        return self.argument(name) + f" set to {value}" * (not is_example)

    def place(self, name: str, entry: str) -> str:
        return (LABELS | _SECTIONS).get(name) or super().place(name, entry)


@dataclass(frozen=True)
class Choices:
    """What the user has said of an export. Whatever is empty is left to the library.

    A guess that the user leaves alone is not stated, as the library's own reading is finer than
    the form: one label may mark both a start and an end, or steps at two stations.

    Attributes:
        fields: the text of the fields in `LABELS`.
        kind: a key of `ROLES`.
        scans: the step of each label, in the order of the route.
        sizes: where they come from: `table`, `typed` or `one`.
        typed: the size of each type of set.
    """

    file: str
    fields: dict[str, str] = field(default_factory=dict)
    kind: str = ""
    columns: dict[str, list[str]] = field(default_factory=dict)
    scans: dict[str, str] = field(default_factory=dict)
    where: dict[str, list[str]] = field(default_factory=dict)
    sizes: str = ""
    typed: dict[str, str] = field(default_factory=dict)

    def options(self) -> dict[str, Any]:
        """The keywords of `fit`, but for the table of sizes and its column."""
        fields = {name: text for name, text in self.fields.items() if text}
        options: dict[str, Any] = {
            name: True if name in _SWITCHES else text
            for name, text in fields.items()
            if name not in ("name", "lookup", "lookup_by", *_NUMBERS)
        }
        for name in _NUMBERS:
            if (value := number(fields.get(name, ""))) is not None:
                options[name] = f"{value:g} w" if name == "holdout" else value
        columns: dict[str, Any] = dict(self.columns)
        if edge := columns.pop("edge", None):
            columns["activity"] = columns.get("activity", []) + edge
        if (
            self.kind == "sets"
        ):  # a role that scans lack tells the kind, and `fit` has no use for it
            columns["expected"] = []
        scans: dict[str, list[str]] = {}
        for label, step in self.scans.items():
            if step:
                scans.setdefault(step, []).append(label)
        chosen = {"columns": columns, "scans": scans, "where": self.where}
        return options | {name: value for name, value in chosen.items() if value}


def number(text: str) -> float | None:
    """A typed number, which may have a decimal comma or be a fraction. None if it is not one."""
    above, _, below = text.replace(",", ".").partition("/")
    try:
        value = float(above) / float(below or 1)
    except (ValueError, ZeroDivisionError):
        return None
    if not math.isfinite(value):
        return None
    return int(value) if value.is_integer() else value


def kind_of(choices: Choices, seen: Seen) -> str:
    """The kind of log that the form shows."""
    return choices.kind or ("scans" if seen["has_scans"] else "sets")


def columns_of(choices: Choices, seen: Seen, kind: str) -> dict[str, list[str]]:
    """The headings that the form shows for each role of one kind of log."""
    found = dict(seen["columns"])
    time = found.get("time") or found.get("arrival") or []
    found |= {"time": time[-1:], "arrival": time[-1:], "date": time[:-1] or found.get("date", [])}
    activity = found.get("activity", [])
    found |= {"activity": activity[:1], "edge": activity[1:]}
    found |= choices.columns if kind == kind_of(choices, seen) else {}
    return {role: found.get(role, []) for role in ROLES[kind]}


def steps_offered(seen: Seen) -> dict[str, str]:
    """The steps that a label can mark, in the order of the route, each in plain words."""
    kinds = {"sink": "manual", "washers": "batch"}
    later = {name: kind for name, kind in seen["stations"].items() if name not in kinds}
    if "inspection" not in later:
        kinds["inspection"] = "manual"
    if "packing" not in later:
        kinds |= dict.fromkeys({"inspection"} & later.keys(), "manual") | {"packing": "manual"}
    kinds |= later
    if "batch" not in later.values():
        kinds["sterilisers"] = "batch"
    kinds.setdefault("low-temperature", "batch")
    titles = {
        "sink": "Cleaning at the sink",
        "washers": "Washer",
        "sterilisers": "Steriliser",
        "steam": "Steam steriliser",
        "low-temperature": "Low-temperature steriliser",
    }
    steps = {"arrival": "The set arrives"}
    for name, kind in kinds.items():
        start, end = ("goes in", "comes out") if kind == "batch" else ("starts", "ends")
        title = titles.get(name, name.capitalize()) + ": the set" * (kind == "batch")
        steps |= {f"{name}.start": f"{title} {start}", f"{name}.end": f"{title} {end}"}
    return steps | {"stored": "The set is stored, ready for use"}


def labels_of(seen: Seen) -> list[str]:
    """The scans' labels, in the order of the route and then the commonest first."""
    places = {step: at for at, step in enumerate(steps_offered(seen))}
    labels = sorted(seen["labels"], key=lambda label: -seen["labels"][label])[:MOST_LABELS]
    return sorted(labels, key=lambda label: places.get(seen["steps"].get(label), len(places)))


def filters_of(seen: Seen) -> list[tuple[str, dict[str, int]]]:
    """The columns with so few values that rows can be chosen by them."""
    return [
        (heading, values)
        for heading, values in seen["values"].items()
        if 1 < len(values) <= _MOST_FILTER_VALUES and len(values) < seen["row_count"]
    ]


def type_column(choices: Choices, seen: Seen) -> str:
    """The heading of the column for whose values sizes can be typed."""
    return str(choices.fields.get("lookup_by") or next(iter(seen["columns"].get("type", ())), ""))


def types_of(choices: Choices, seen: Seen) -> dict[str, int]:
    """The types of set, each with its number of rows."""
    return dict(sorted(seen["values"].get(type_column(choices, seen), {}).items()))


def read_form(form: "MultiDict[str, str]", before: Choices, seen: Seen) -> Choices:
    """The choices in a form that showed `seen`, which was read with `before`."""
    fields = {name: form.get(name, "").strip() for name in LABELS}
    if fields["sheet"] != seen["sheet"]:  # all that was said of the columns is of another table
        return Choices(before.file, fields | {"lookup_by": ""}, sizes=before.sizes)
    shown_kind = kind_of(before, seen)
    kind = form["kind"] if form.get("kind") in ROLES else shown_kind
    shown = columns_of(before, seen, kind)
    columns = {}
    for role, headings in shown.items():
        heading = form.get(f"{kind}.{role}", "")
        columns[role] = headings if [heading] == headings[-1:] else [heading] * bool(heading)
    is_stated = bool(before.kind) or kind != shown_kind or columns != shown
    cleared = {role for role in shown if shown[role] or role in before.columns}
    stated = {role: headings for role, headings in columns.items() if headings or role in cleared}

    scans = {x: form.get(f"label.{at}", "") for at, x in enumerate(labels_of(seen))}
    places = {step: at for at, step in enumerate(steps_offered(seen))}
    scans = {label: step for label, step in scans.items() if step in places}
    are_same_labels = kind == shown_kind == "scans" and all(
        columns[role] == shown[role] for role in ("activity", "edge")
    )
    if not are_same_labels or (scans == seen["steps"] and not before.scans):
        scans = {}
    elif seen["steps"] and not scans:  # all were left out, which is not to leave them to be guessed
        scans = dict.fromkeys(seen["steps"], "")

    where = {
        heading: [x for at, x in enumerate(values) if str(at) in form.getlist(f"where.{position}")]
        for position, (heading, values) in enumerate(filters_of(seen))
    }
    types = enumerate(types_of(before, seen))
    return replace(
        before,
        fields=fields,
        kind=kind if is_stated else "",
        columns=stated if is_stated else {},
        scans=dict(sorted(scans.items(), key=lambda each: places.get(each[1], 0))),
        where={heading: values for heading, values in where.items() if values},
        sizes=form.get("sizes", "one"),
        typed={name: form.get(f"typed.{at}", "").strip() for at, name in types},
    )


def needs_reading(choices: Choices, before: Choices, seen: Seen) -> bool:
    """Whether the form could show other columns, labels or types if the file were read again."""
    kind = kind_of(before, seen)
    has_other_types = type_column(choices, seen) != type_column(before, seen)
    return (
        choices.fields["sheet"] != seen["sheet"]
        or kind_of(choices, seen) != kind
        or choices.where != before.where
        or columns_of(choices, seen, kind) != columns_of(before, seen, kind)
        or (choices.sizes == "typed" and has_other_types)
    )


def faults(choices: Choices, seen: Seen, is_final: bool) -> dict[str, str]:
    """What is wrong with the form, by field. Some may stay empty until it `is_final`."""
    fields, found = choices.fields, {}
    for name in filter(fields.get, _NUMBERS):
        value = number(fields[name])
        if name in _WHOLE_NUMBERS and not (isinstance(value, int) and value > 0):
            found[name] = "Give a whole number above 0."
        elif value is None or value < 0 or (value == 0 and name != "holdout"):
            found[name] = "Give a number" + (", or 0." if name == "holdout" else " above 0.")
    for name in filter(fields.get, ("since", "until")):
        try:
            date.fromisoformat(fields[name])
        except ValueError:
            found[name] = "Give a date, such as 2026-04-20."
    if not found.keys() & {"since", "until"} and "" < fields["until"] < fields["since"]:
        found["until"] = "This is before the first day."
    kind = kind_of(choices, seen)
    for role in NEEDED_ROLES[kind == "sets"] if choices.kind else ():
        if not choices.columns.get(role):
            found[f"{kind}.{role}"] = "Choose the column that holds this."
    if choices.scans and not any(x.startswith("washers.") for x in choices.scans.values()):
        found["scans"] = "Say which label marks that a set goes into a washer, or comes out."
    if choices.sizes == "typed":
        for at, text in enumerate(choices.typed.values()):
            if (number(text) or 0) <= 0 and (text or (is_final and not fields["size"])):
                found[f"typed.{at}"] = "Give a number above 0."
    if not is_final:
        return found
    if choices.sizes == "table" and not fields["lookup"]:
        found["lookup"] = "Choose or add a table, or give the sizes in another way."
    if choices.sizes == "typed" and not choices.typed:
        found["lookup_by"] = "Choose a column with at most 1,000 different values."
    for name in () if seen["has_washes"] else ("washers", "capacity", "cycle"):
        if not fields[name]:
            found[name] = "The export does not show this, so please give it."
    if not fields["name"]:
        found["name"] = "Give the department a name."
    return found
