"""What a department has that a question can change, by its own names and by dotted path.

Only the scenario's file is read, and none of its logs, so that a form opens at once.
"""

import json
import os
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, NamedTuple

from analysis.report.kit.changes import capitalised, naming_sterilisers
from scenarios.format.arrivals import default_stream_name
from scenarios.format.machines import MachineSection
from scenarios.format.overrides import with_overrides
from scenarios.format.policies import build_policies
from scenarios.format.scenario import ScenarioFile
from scenarios.format.staff import CrewKeys
from scenarios.loading import open_source
from scenarios.model import PRECLEAN, WASHERS_TASK
from scenarios.reading.documents import as_list, located_in
from scenarios.reading.limits import LARGEST_SCENARIO_MB
from scenarios.reading.quantities import parse_minutes, parse_share
from scenarios.reading.text import read_text
from scenarios.reading.validation import validate
from scheduling.errors import InputError, listed
from washplan._app.wording import DAYS_A_YEAR, RULES

PLANNERS = ("rolling", "lookahead")
_RULES = RULES | {
    "full-load": "Wait until the load is {fill:.4g}% full, but at most {patience:g} minutes",
    "min-batch": "Wait until the load has {sets} sets",
    "soak": "Wait until a set has soaked for {soak:g} minutes",
}
_USUAL_RULES = ("first-fit", "fifo", "full-load")


class Price(NamedTuple):
    """What one thing costs a year, or one person an hour."""

    key: str
    label: str
    paths: tuple[str, ...]
    today: float
    is_wage: bool = False


@dataclass(frozen=True)
class Resource:
    """Things or people of which there could be more, such as the washers or a shift."""

    key: str
    kind: Literal["equipment", "people", "trays"]
    label: str
    detail: str
    path: str
    today: int
    price: Price

    @property
    def least(self) -> int:
        """How few there can be."""
        return int(self.path.endswith(("sinks", "places")))


class Setting(NamedTuple):
    """A size or a mean time that a what-if can change."""

    key: str
    label: str
    path: str
    today: float
    unit: str


class Rule(NamedTuple):
    """A policy that can be chosen. `label` is what the answer calls it."""

    key: str
    label: str
    name: str
    words: str
    is_own: bool

    @property
    def is_planner(self) -> bool:
        """Whether it needs a computer, and compiling at first use."""
        return self.name in PLANNERS

    @property
    def is_usual(self) -> bool:
        """Whether it is compared unless the user says otherwise."""
        return not self.is_planner and (self.is_own or self.name in _USUAL_RULES)


def field_key(*names: object) -> str:
    """A name for a form's field that is safe in HTML, and stays when other entries move."""
    return f"{zlib.crc32(json.dumps(names).encode()):08x}"


def as_yaml(value: object) -> str:
    """An override's value as text, which serves both the function and the command line."""
    return json.dumps(value, ensure_ascii=False)


def rule_in_words(name: str, settings: Mapping[str, object]) -> str:
    """What a built-in policy does, for somebody who does not know its name."""
    keys: dict[str, object] = {"fill": 80, "patience": 30, "soak": 15}
    with suppress(InputError):  # the run names a bad key
        keys |= {x: parse_minutes(str(settings[x])) for x in ("patience", "soak") if x in settings}
        keys["fill"] = 100 * float(parse_share(str(settings.get("fill", "80%"))))
    return _RULES[name].format(sets=settings.get("sets", 2), **keys)


class Department:
    """A scenario file as it is now. It raises `InputError` if its keys are at fault."""

    def __init__(self, path: Path) -> None:
        self.path, self.text = path, read_text(path, LARGEST_SCENARIO_MB)
        self._document = open_source(path, {}, {}, ()).document
        self.plain: Any = self._document.plain()
        self.keys = self.checked({})

    def checked(self, overrides: Mapping[str, object]) -> ScenarioFile:
        """Its keys with some overrides, checked as far as that needs no log."""
        document = with_overrides(self._document, overrides)
        with located_in(document):
            return validate(document.plain(), ScenarioFile)

    @property
    def files(self) -> list[str]:
        """The tables that it reads, by their paths from the app's folder."""
        streams = self.keys.sources.values()
        names = [x for each in streams for x in (each.file, *(y.file for y in each.lookup)) if x]
        paths = (Path(os.path.normpath(name)) for name in names)
        return sorted({x.as_posix() for x in paths if not x.is_absolute() and ".." not in x.parts})

    @property
    def streams(self) -> list[str]:
        """The names of its streams of sets and of operations."""
        sources = self.keys.sources.items()
        return [getattr(x, "name", None) or default_stream_name(at, of) for (of, at), x in sources]

    @property
    def measures(self) -> dict[str, bool]:
        """The metrics that a target can limit, and whether each is part of its usual service."""
        keys, has_cases = self.keys, bool(self.keys.cases)
        found = {"delayed_share": True, "mean_case_delay": False} if has_cases else {}
        found |= {"mean_wait": True, "p95_wait": False}
        if keys.stations or keys.trays:
            found |= {"mean_loop_time": not has_cases, "p95_loop_time": False}
        return found

    @property
    def tasks(self) -> dict[str, str]:
        """What people can do, each in words."""
        later = {each.name: each.name for each in self.keys.stations if each.delay is None}
        return {PRECLEAN: "the sinks", WASHERS_TASK: "loading the washers", **later}

    @cached_property
    def rules(self) -> list[Rule]:
        """Its own policies, today's first, and then the other built-in ones that could differ."""
        own = build_policies(self.keys.policies, self._document, self.path.parent)
        first = next((x for x in own if x.name not in ("hindsight", "recorded")), None)
        if first and first.name not in _RULES:
            cause = f"Today's loading rule, '{first.name}', is not one that the app can run"
            raise InputError(cause, "Choose one of washplan's own, or use the command line")
        found = [
            Rule(field_key(x.label), x.label, x.name, rule_in_words(x.name, x.settings), True)
            for x in own
            if x.name in _RULES
        ]
        streams = self.plain.get("arrivals") or []
        has = {key for each in streams for key, value in each.items() if value is not None}
        helps = {
            "needed-first": bool(self.keys.cases) or "back_by" in has,
            "edd": bool(has & {"due", "file"}),
            "soak": "soak" in has,
            **dict.fromkeys(("next-arrival", "best-arrival"), "notice" in has),
        }
        taken = {name for each in own for name in (each.name, each.label)}
        others = (name for name in _RULES if name not in taken and helps.get(name, True))
        return found + [Rule(field_key(x), x, x, rule_in_words(x, {}), False) for x in others]

    @cached_property
    def resources(self) -> list[Resource]:
        """Its machines, sinks, places, shifts and trays. Trays count only if cases need them."""
        found = [
            _thing("equipment", label, detail, f"{path}.count", group.count, group.cost_per_day)
            for label, path, group in self._machines()
            for detail in [listed(group.names or (), 4) or f"each holds {float(group.capacity):g}"]
        ]
        if (staff := self.keys.staff) and staff.sinks:
            price = staff.sink_cost_per_day
            found.append(_thing("equipment", "Sinks", "", "staff.sinks", staff.sinks, price))
        for at, each in enumerate(self.keys.stations):
            if each.places:
                label, path = f"Work places at {each.name}", f"{self._station(at)}.places"
                found.append(_thing("equipment", label, "", path, each.places, each.cost_per_day))
        found += self._shifts()
        for name, tray in self.keys.trays.items() if self.keys.cases else ():
            path = f"trays.{name}.stock"
            found.append(_thing("trays", f"{name} trays", "", path, tray.stock, tray.cost_per_day))
        return found

    @property
    def prices(self) -> list[Price]:
        """Those of its resources, each once."""
        return list(dict.fromkeys(each.price for each in self.resources))

    @cached_property
    def settings(self) -> list[Setting]:
        """The machines' capacities, and each time that is written with its mean."""
        found = [
            Setting(field_key(x, "capacity"), f"{x}: room in each", f"{path}.capacity", size, "")
            for x, path, group in self._machines()
            for size in [float(group.capacity)]
        ]
        times = [("A set at the sinks", "staff.preclean", _under(self.plain, "staff", "preclean"))]
        times += _cycles("the washers", "programs", self.plain["programs"])
        for at, station in enumerate(self.plain.get("stations") or ()):
            name, path = station["name"], self._station(at)
            times += [
                (f"A set at {name}", f"{path}.{x}", station.get(x)) for x in ("time", "delay")
            ]
            times += _cycles(name, f"{path}.programs", station.get("programs") or {})
        for label, path, written in times:
            for keys in ((), ("exponential",), *((x, "mean") for x in _BY_MEAN)):
                if isinstance(mean := _under(written, *keys), str) and not _under(written, "scale"):
                    own = ".".join([path, *keys])
                    found.append(Setting(field_key(label), label, own, parse_minutes(mean), "min"))
        return found

    def with_shift(self, hours: object, task: str) -> tuple[dict[str, str], str]:
        """The overrides that add a shift with nobody on it, and the path of its count."""
        assert self.keys.staff
        written, overrides = self.plain["staff"], {}
        if not (count := len(self.keys.staff.shifts)):
            crew = {key: written[key] for key in ("count", "hours") if written.get(key) is not None}
            overrides = {f"staff.{key}": "null" for key in crew}
            overrides["staff.shifts"], count = as_yaml([{"name": "staff", **crew}]), 1
        taken = {each.name for each in self.keys.staff.shifts}
        name = next(
            x for n in range(count + 1) if (x := "new" + f" {n + 1}" * (n > 0)) not in taken
        )
        shift = {
            "name": name,
            "count": 0,
            "hours": hours,
            "tasks": [task] if task else [*self.tasks],
        }
        return overrides | {f"staff.shifts.{count}": as_yaml(shift)}, f"staff.shifts.{count}.count"

    def _station(self, position: int) -> str:
        """Its path, by name where that is safe, as the search then knows whose line it shortens."""
        name = self.keys.stations[position].name
        return f"stations.{name if name.replace(' ', '').isalpha() else position}"

    def _machines(self) -> Iterator[tuple[str, str, MachineSection]]:
        stations = [("Washers", "washers", self.keys.washers)] + [
            (capitalised(label), f"{self._station(at)}.machines", each.machines or [])
            for at, each in enumerate(self.keys.stations)
            for label in [naming_sterilisers(f"machines at {each.name}")]
        ]
        for label, path, groups in stations:
            for at, group in enumerate(groups):
                which = group.id or listed(group.names or (), 2) or f"group {at + 1}"
                yield label + f" ({which})" * (len(groups) > 1), f"{path}.{at}", group

    def _shifts(self) -> Iterator[Resource]:
        if (staff := self.keys.staff) is None:
            return
        crews: dict[str, tuple[str, CrewKeys, Any]] = {}
        written: Any = as_list(self.plain["staff"].get("shifts") or [])
        for at, shift in enumerate(staff.shifts):
            label = f"Shift '{shift.name}'" if shift.name else f"Shift {at + 1}"
            label += f" ({at + 1})" * (label in crews)
            crews[label] = f"staff.shifts.{at}", shift, written[at]
        crews = crews or {"Staff": ("staff", staff, self.plain["staff"])}
        own = [path for path, crew, _ in crews.values() if "cost_per_hour" in crew.model_fields_set]
        wages = {x: (crew if x in own else staff).cost_per_hour for x, crew, _ in crews.values()}
        paths = tuple(f"{each}.cost_per_hour" for each in dict.fromkeys(["staff", *own]))
        shared = Price("wage", "One person", paths, max(wages.values()), is_wage=True)
        for label, (path, crew, keys) in crews.items():
            key, price = field_key(label), shared
            if len(set(wages.values())) > 1:
                price = Price(key, label, (f"{path}.cost_per_hour",), wages[path], is_wage=True)
            tasks = listed([self.tasks.get(x, x) for x in crew.tasks or staff.tasks or ()])
            moved = f"moved to start at {keys['start']}" if keys.get("start") else ""
            detail = "; ".join(filter(None, [_hours(keys.get("hours")), moved, tasks]))
            yield Resource(key, "people", label, detail, f"{path}.count", crew.count, price)


_BY_MEAN = ("normal", "lognormal", "gamma", "weibull")


def _thing(
    kind: Literal["equipment", "trays"], label: str, detail: str, path: str, now: int, daily: float
) -> Resource:
    price = "sink_cost_per_day" if path == "staff.sinks" else "cost_per_day"
    key, paths = field_key(label), (f"{path.rpartition('.')[0]}.{price}",)
    return Resource(
        key, kind, label, detail, path, now, Price(key, label, paths, daily * DAYS_A_YEAR)
    )


def _cycles(station: str, path: str, programs: Mapping[str, Any]) -> list[tuple[str, str, Any]]:
    return [
        (
            f"A cycle at {station}" + f" ({name})" * (len(programs) > 1),
            f"{path}.{name}.duration",
            program.get("duration"),
        )
        for name, program in programs.items()
    ]


def _under(written: Any, *keys: str) -> Any:
    for key in keys:
        written = written.get(key) if isinstance(written, dict) else None
    return written


def _hours(written: object) -> str:
    if isinstance(written, Mapping):
        return ", ".join(f"{str(days).title()} {_hours(each)}" for days, each in written.items())
    if isinstance(written, Sequence) and not isinstance(written, str):
        return " and ".join(map(_hours, written))
    return str(written or "always")
