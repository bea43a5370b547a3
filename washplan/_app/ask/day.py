"""The question of how a day will go, with its two tables and their templates."""

import csv
import io
from collections.abc import Mapping
from datetime import date, timedelta
from pathlib import Path
from typing import Any

from scheduling.errors import InputError, Place
from washplan._app.ask import tasks
from washplan._app.ask.department import Department, Resource, field_key
from washplan._app.ask.form import MOST_OF_ANYTHING, Question
from washplan._app.pages import headings_of, workspace
from washplan._app.workspace import QUICKLY_READ

TABLES = ("schedule", "queue", "lookup")
COLUMNS = {
    "schedule": {
        "scheduled": "Start of the operation",
        "date": "Date, if in a column of its own",
        "id": "Name or number of the operation",
        "room": "Theatre",
        "duration": "Booked length",
        "end": "Booked end, in place of a length",
        "procedure": "Procedure",
        "needs": "Trays that it needs",
        "sets": "Number of sets",
    },
    "queue": {
        "id": "Name or barcode of the set",
        "tray": "Type of tray",
        "station": "Where it is",
        "machine": "Machine that it is in",
        "since": "Since when",
        "started": "When its work there began",
        "activity": "Label of the scan, in an export of scans",
    },
}
DATES = {"": "Work it out", "day-first": "Day first: 31/12", "month-first": "Month first: 12/31"}
_TEXTS = ("at", "date", "sheet", "queue_sheet", "lookup_by", "encoding", "time_zone")
_SWITCHES = ("skip_untimed", "skip_hidden")
_LOG_KEYS = ("dates", "sheet", "encoding", "time_zone", *_SWITCHES)
_MINUTES = {"duration": 1, "overrun": 0, "transport": 0}  # with the least of each


class Tomorrow(Question):
    """`day`."""

    name, heading = "day", "How will tomorrow go?"
    summary = (
        "Give the day's theatre list, and see when you will be busiest, when the work will be done "
        "and which operations may wait for a tray."
    )
    task = tasks.tomorrow

    def defaults(self) -> dict[str, str]:
        names = [*TABLES, *_TEXTS, *_MINUTES, *_SWITCHES, "sets_per_case", "dates"]
        names += [f"{table}-{role}" for table, roles in COLUMNS.items() for role in roles]
        names += [f"keep-{key}" for key in self.streams]
        numbers = {f"have-{each.key}": str(each.today) for each in self.available}
        return super().defaults() | dict.fromkeys(names, "") | numbers

    @property
    def available(self) -> list[Resource]:
        """The machines, places and shifts, of which a day may have fewer or more than usual."""
        return [each for each in self.department.resources if each.kind != "trays"]

    @property
    def streams(self) -> dict[str, str]:
        """The names of the department's streams, by the key of their field."""
        return {field_key(name): name for name in self.department.streams}

    def headings(self, table: str) -> list[str]:
        """Those of a chosen table, or none if it cannot be read at once."""
        sheet = self.values["sheet" if table == "schedule" else "queue_sheet"] or None
        return headings_of(self.values[table], sheet, list(COLUMNS[table]))

    def blame(self, error: InputError) -> str:
        if field := super().blame(error):
            return field
        if error.key in ("columns", "queue_columns"):
            return "schedule" if error.key == "columns" else "queue"
        place = str(Place.of(error.place))
        named = [table for table in TABLES if self.values[table] and self.values[table] in place]
        return max(named, key=lambda table: len(self.values[table]), default="")

    def read(self) -> dict[str, Any]:
        values, known = self.values, workspace().tables()
        call: dict[str, Any] = {name: values[name] for name in (*TABLES, *_TEXTS) if values[name]}
        if not values["schedule"]:
            self.refuse(
                "schedule", "Upload the day's list, or choose one that you uploaded earlier."
            )
        for table in TABLES:
            if values[table] and values[table] not in known:
                self.refuse(table, "This file is gone. Upload it again.")
        if "at" in call:
            call["at"] = call["at"].replace("T", " ")
        if dates := self.choice("dates", DATES):
            call["dates"] = dates
        call |= dict.fromkeys(filter(values.get, _SWITCHES), True)
        call |= {x: self.number(x, least, 1440) for x, least in _MINUTES.items() if values[x]}
        if values["sets_per_case"]:
            call["sets_per_case"] = int(self.number("sets_per_case", 1, 1000, whole=True))
        for table, argument in ("schedule", "columns"), ("queue", "queue_columns"):
            named = {x: values[f"{table}-{x}"] for x in COLUMNS[table] if values[f"{table}-{x}"]}
            call |= {argument: named} if named and values[table] else {}
        if kept := [name for key, name in self.streams.items() if values[f"keep-{key}"]]:
            call["keep"] = kept
        self.words = {tasks.LABELS[name]: _in_words(name, each) for name, each in call.items()}
        if self._read_numbers():
            call["overrides"] = self.overrides
        call["policy"] = self.read_rule().label
        self.title = f"How will the day go? {values['date'] or values['schedule']}"
        if not self.errors:
            self._try_reading(call)
        return {"call": call, "tables": [values[table] for table in TABLES if values[table]]}

    def _read_numbers(self) -> bool:
        """Apply the day's numbers of machines and people. Gives whether any is not the usual."""
        told = []
        for each in self.available:
            count = int(self.number(f"have-{each.key}", each.least, MOST_OF_ANYTHING, whole=True))
            if count != each.today:
                self.overrides[each.path] = str(count)
                told.append(f"{each.label}: {count} (usually {each.today})")
        self.words |= {"Machines and people": "; ".join(told)} if told else {}
        return bool(told)

    def _try_reading(self, call: Mapping[str, Any]) -> None:
        """Raise what the job would, if the tables are small enough to read at once."""
        from scenarios.day import DayInputs, read_day, read_distribution
        from scenarios.day.schedule import CaseOptions
        from scenarios.loading import load_scenario
        from scenarios.logs.roles import UnclearArrivalError

        paths = {table: workspace().path(call[table]) for table in TABLES if table in call}
        files = [*paths.values(), *(workspace().folder / x for x in self.department.files)]
        if sum(each.stat().st_size for each in files if each.is_file()) > QUICKLY_READ:
            return
        times = (read_distribution(name, call.get(name)) for name in _MINUTES)
        cases = [*times, call.get("sets_per_case"), paths.get("lookup"), call.get("lookup_by")]
        given = ("at", "date", "keep", "columns", "queue_columns", "queue_sheet")
        inputs = DayInputs(
            schedule=paths["schedule"],
            queue=paths.get("queue"),
            cases=CaseOptions._make(cases),
            keys={name: call[name] for name in _LOG_KEYS if name in call},
            **{name: call[name] for name in given if name in call},
        )
        try:
            read_day(load_scenario(self.department.path, call.get("overrides")), inputs)
        except UnclearArrivalError as error:
            if self.blame(error) != "schedule":
                raise
            self.refuse(
                "schedule",
                "washplan cannot tell which column has the start of each operation. "
                "Choose it below.",
            )
        except InputError as error:
            if not error.remedy.startswith("Add it under 'trays'"):
                raise
            remedy = "Correct the name, or add the tray on the page Describe, under Trays"
            raise InputError(error.cause, remedy, error.place, error.key) from None


def _in_words(name: str, value: object) -> str:
    if isinstance(value, Mapping):
        roles = COLUMNS["schedule" if name == "columns" else "queue"]
        return "; ".join(f"{roles[role]}: '{heading}'" for role, heading in value.items())
    if isinstance(value, list):
        return "; ".join(value)
    if value is True:
        return "Yes"
    return f"{value:g} min" if name in _MINUTES else str(value)


def template(department: Department, table: str) -> tuple[Path, bytes]:
    """The name and content of a CSV file to fill in, with example rows that fit the department."""
    day, trays = (
        date.today() + timedelta(1),
        [x for x, y in department.keys.trays.items() if y.stock],
    )
    # No cell may start as a formula does, and a list of trays is split at these signs.
    trays = [each for each in trays if each[0].isalnum() and not set(each) & set(";|,")]
    rows: list[list[object]] = [["id", "tray", "station", "since"]]
    rows += [[f"Set {n}", trays[n % len(trays)] if trays else "", "sink", "06:00"] for n in (1, 2)]
    if table == "schedule":
        rows = [["id", "scheduled", "room", "duration", "needs" if trays else "sets"]]
        for n, (time, room) in enumerate([("08:00", 1), ("10:00", 1), ("08:00", 2)]):
            needs = "; ".join((trays * 3)[n : n + min(2, len(trays))]) or 3
            rows.append([f"Operation {n + 1}", f"{day} {time}", f"Theatre {room}", 90, needs])
    csv.writer(text := io.StringIO()).writerows(rows)
    name = "theatre-list.csv" if table == "schedule" else "sets-in-the-department.csv"
    return Path(name), text.getvalue().encode("utf-8-sig")
