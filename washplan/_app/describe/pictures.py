"""What the page draws from a draft, even a faulty one: the flow, and who is on duty."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from scenarios.format.staff import StaffSection, build_staff
from scenarios.model import Crew
from scenarios.model.calendars import WEEK
from scenarios.reading.fields import read_number
from scenarios.reading.validation import validate
from scheduling.errors import InputError, listed
from washplan._app.describe.controls import GROWTH, Spot, counted, decimal
from washplan._app.describe.distributions import Random
from washplan._app.describe.editor import entries_of, value_at
from washplan._app.describe.layout import stations_of, tasks
from washplan._app.describe.timetables import weekly_arrivals

_DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_HALF_HOURS = np.arange(15.0, WEEK, 30)  # the middle of each
_MOST_LINES = 5


class Stop(NamedTuple):
    """A box of the diagram, and the place of its form.

    Attributes:
        lines: for each route, whether it stops here.
    """

    title: str
    facts: Sequence[str]
    part: str
    id: str
    lines: Sequence[bool]
    is_absent: bool = False


class Flow(NamedTuple):
    """The boxes from the theatres to the store, and for each route its users and its stations."""

    stops: list[Stop]
    routes: list[tuple[str, str]]


def flow(spot: Spot) -> Flow:
    """The diagram of a department. Each route is a line that stops at some of the boxes."""
    data, crews = spot.data, _crews(spot)
    routes = _routes(spot)
    drawn = list(routes)[:_MOST_LINES] or [tuple(stations_of(data))]
    everyone = [True] * len(drawn)
    streams = {
        f"{key}-{at}": spot.into(key, at)
        for key in ("arrivals", "cases")
        for at in range(len(entries_of(data.get(key))))
    }
    first = next(iter(streams), "arrivals-list")
    moved = [x for x in streams if streams[x].get("transport") or streams[x].get("collect")]
    carried = list(dict.fromkeys(fact for x in moved for fact in _transport(streams[x])))
    sinks = spot.get("staff", "sinks")
    at_sinks = [*_count(sinks, "sink"), *_time(spot.into("staff", "preclean"), " a set")]
    stops = [
        Stop("Theatres", _demand(spot, list(streams.values())), "demand", first, everyone),
        Stop(
            "Transport",
            carried[:2] or ["takes no time"],
            "demand",
            f"{next(iter(moved), first)}-about-transport-and-soak",
            everyone,
            not moved,
        ),
        Stop(
            "Sinks",
            [*at_sinks, *_people(crews, "preclean")] if at_sinks else ["not described"],
            "staff",
            "staff-about-sinks-and-loading" if data.get("staff") else "staff",
            everyone,
            not at_sinks,
        ),
        Stop(
            "Washers",
            [
                *_machines(spot, "washers", "washer"),
                *(_people(crews, "washers") if _is_loaded_by_hand(spot.into("staff")) else ()),
            ],
            "machines",
            "washers-list",
            everyone,
        ),
    ]
    for position in range(len(entries_of(data.get("stations")))):
        station = spot.into("stations", position)
        name = str(station.get("name") or f"Station {position + 1}")
        facts = [
            *_machines(station, "machines", "machine"),
            *_count(station.get("places"), "workplace"),
            *_time(station.into("time"), " a set"),
            *_time(station.into("delay")),
            *(_people(crews, name) if station.get("time") or _is_loaded_by_hand(station) else ()),
        ]
        lines = [name in route for route in drawn]
        is_unused = bool(routes) and not any(name in route for route in routes)
        stops.append(Stop(name, facts, "stations", f"stations-{position}", lines, is_unused))
    if not data.get("stations"):
        step = Stop(
            "Later stations", ["not described"], "stations", "stations-list", everyone, True
        )
        stops.append(step)
    stocks = [_number(spot.get("trays", name, "stock")) for name in _tray_names(spot)]
    owned = f"{counted(sum(stocks), 'tray')} of {counted(len(stocks), 'type')}"
    stops.append(
        Stop(
            "Store", [owned if stocks else "no trays"], "trays", "trays-list", everyone, not stocks
        )
    )
    legend = [(listed(who, 3), " → ".join([*way, "store"])) for way, who in routes.items()]
    return Flow(stops, legend if len(legend) > 1 else [])


def _tray_names(spot: Spot) -> list[str]:
    return list(trays) if isinstance(trays := spot.get("trays"), dict) else []


def _routes(spot: Spot) -> dict[tuple[str, ...], list[str]]:
    """Who takes each route, the most taken first."""
    users = [(name, spot.get("trays", name)) for name in _tray_names(spot)]
    for position, stream in enumerate(entries_of(spot.get("arrivals")), 1):
        if not value_at(stream, ("types",)):
            users.append((str(value_at(stream, ("name",)) or f"stream {position}"), stream))
    routes: dict[tuple[str, ...], list[str]] = {}
    for name, keys in users:
        route = value_at(keys, ("route",))
        steps = stations_of(spot.data) if route is None else entries_of(route)
        routes.setdefault(tuple(map(str, steps)), []).append(name)
    return dict(sorted(routes.items(), key=lambda pair: -len(pair[1])))


def _demand(spot: Spot, streams: Sequence[Spot]) -> list[str]:
    weekly, facts = {"arrivals": 0.0, "cases": 0.0}, []
    for stream in streams:
        if stream.get("file") or stream.get("times"):
            facts.append("cases from a list" if stream.path[0] == "cases" else "sets from a list")
        elif isinstance(stream.value, dict):
            with suppress(InputError):
                sets = Random(is_time=False).distribution(stream.get("sets") or "1").mean
                weekly[str(stream.path[0])] += weekly_arrivals(stream.value) * sets
    facts += [
        f"about {decimal(number, 3)} {'cases' if key == 'cases' else 'sets'} a week"
        for key, number in weekly.items()
        if number
    ]
    with suppress(InputError):
        if growth := GROWTH.shown(spot.get("demand") or "1"):
            facts.append(f"{'plus' if growth > 0 else 'less'} {decimal(abs(growth))}%")
    return list(dict.fromkeys(facts))


def _transport(stream: Spot) -> list[str]:
    return ["in rounds"] * bool(stream.get("collect")) + _time(stream.into("transport"))


def _machines(station: Spot, key: str, noun: str) -> list[str]:
    by_capacity: dict[float, float] = {}
    for group in entries_of(station.get(key)):
        capacity = _number(value_at(group, ("capacity",)))
        count = _number(value_at(group, ("count",)) or "1")
        by_capacity[capacity] = by_capacity.get(capacity, 0) + count
    return [f"{counted(n, noun)} of capacity {size:.4g}" for size, n in by_capacity.items() if n]


def _is_loaded_by_hand(spot: Spot) -> bool:
    return bool(spot.get("load") or spot.get("unload"))


def _number(value: Any) -> float:
    with suppress(InputError):
        return float(read_number(value))
    return 0


def _count(value: Any, noun: str) -> list[str]:
    return [counted(number, noun)] if (number := _number(value)) else []


def _time(spot: Spot, suffix: str = "") -> list[str]:
    with suppress(InputError):
        if words := Random().words(spot):
            return [words + suffix]
    return []


def _crews(spot: Spot) -> Sequence[Crew] | None:
    """The shifts by weekday from Monday, or None if there are no staff or they have a fault."""
    with suppress(InputError):
        section = validate(spot.get("staff"), StaffSection)
        if staff := build_staff(section, 0, list(tasks(spot))):
            return staff.crews
    return None


def _on_duty(crews: Sequence[Crew], task: str) -> list[int]:
    able = (crew for crew in crews if crew.tasks is None or task in crew.tasks)
    people = sum((x.count * x.hours.is_open(_HALF_HOURS) for x in able), np.zeros(len(_HALF_HOURS)))
    return [int(each) for each in people]


def _people(crews: Sequence[Crew] | None, task: str) -> list[str]:
    if crews is None:
        return []
    most = max(_on_duty(crews, task))
    return [f"up to {counted(most, 'person', 'people')}" if most else "nobody has this task"]


class Stretch(NamedTuple):
    """Half hours in a row with the same number of people."""

    people: int
    half_hours: int
    times: str


def coverage(spot: Spot) -> Iterator[tuple[str, list[tuple[str, list[Stretch]]]]]:
    """For tasks that have the same people, how many are on duty on days that are alike."""
    crews = _crews(spot)
    alike: dict[tuple[int, ...], list[str]] = {}
    for task, label in tasks(spot).items() if crews else ():
        alike.setdefault(tuple(_on_duty(crews or (), task)), []).append(label)
    for week, labels in alike.items():
        rows = []
        for day, same in groupby(range(7), lambda at: week[48 * at : 48 * at + 48]):  # noqa: B023
            first, *others = (_DAYS[each] for each in same)
            rows.append(("-".join([first, *others[-1:]]), list(_stretches(day))))
        yield "All tasks" if len(alike) == 1 else ", ".join(labels), rows


def _stretches(day: Sequence[int]) -> Iterator[Stretch]:
    for people, same in groupby(range(len(day)), day.__getitem__):
        slots = list(same)
        ends = (f"{slot // 2:02}:{slot % 2 * 30:02}" for slot in (slots[0], slots[-1] + 1))
        yield Stretch(people, len(slots), "-".join(ends))
