"""The sections `stations` and `trays`, and the keys that give a set its route."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from scenarios.distributions import Due, ProgramShares, RandomSize, RandomTime
from scenarios.distributions.discrete import ONE, ZERO
from scenarios.format.machines import (
    MachineSection,
    ProgramSection,
    build_machines,
    build_programs,
    program_shares,
)
from scenarios.format.policies import PolicyKeys, build_policy
from scenarios.format.staff import unless_zero
from scenarios.model import (
    PRECLEAN,
    WASHERS_TASK,
    BatchSpec,
    DelaySpec,
    ManualSpec,
    Program,
    Route,
    StationSpec,
    Step,
    Tray,
    Washer,
)
from scenarios.reading.documents import Node, as_list, nested, under
from scenarios.reading.fields import (
    Amount,
    Count,
    Name,
    Names,
    PositiveCount,
    Section,
    Share,
    check_known,
    check_one_of,
)
from scenarios.reading.limits import MOST_ENTRIES, MOST_STOCK, check_limit
from scenarios.reading.quantities import folded, parse_clock_time, quoted
from scheduling.errors import InputError

_SINK = "sink"
_RESERVED = (_SINK, "soak", WASHERS_TASK, PRECLEAN)
# By the key that decides a station's kind: the kind's name, and the other keys that it takes.
_KINDS = {
    "time": ("manual", ("places", "send_back", "cost_per_day")),
    "machines": ("batch", ("programs", "load", "unload", "policy", "on_failure")),
    "delay": ("delay", ()),
}
_OVERRIDDEN = {ManualSpec: ("time",), BatchSpec: ("size", "program"), DelaySpec: ("delay",)}


class StationSection(Section):
    """The keys of one entry of `stations`."""

    name: Name = Field(description="Its name, which is also that of its task.")
    time: RandomTime | None = Field(None, description="Manual: one person's time with each set.")
    places: PositiveCount | None = Field(
        None, description="Manual: how many sets can be worked on at once. Default: no limit."
    )
    send_back: Share = Field(0.0, description="Manual: the share that returns to the sinks.")
    cost_per_day: Amount = Field(0.0, description="Manual: the cost of one place for a day.")
    machines: Annotated[list[MachineSection], BeforeValidator(as_list)] | None = Field(
        None, description="Batch: its machines, or groups of them, with the keys of `washers`."
    )
    programs: dict[Name, ProgramSection] = Field({}, description="Batch: its programs by name.")
    load: RandomTime = Field(ZERO, description="Batch: one person's time to load a machine.")
    unload: RandomTime = Field(ZERO, description="Batch: one person's time to unload a machine.")
    policy: PolicyKeys | None = Field(
        None, description="Batch: the policy that decides here. Default: the one being run."
    )
    on_failure: Name | None = Field(
        None, description="Batch: where a failed cycle's sets start again. Default: here."
    )
    delay: RandomTime | None = Field(None, description="Delay: how long it holds each set.")

    @model_validator(mode="after")
    def _check_kind(self) -> Self:
        check_one_of(self, *_KINDS)
        for deciding, (kind, keys) in _KINDS.items():
            for key in keys:
                if key in self.model_fields_set and getattr(self, deciding) is None:
                    cause = f"'{key}' is for a {kind} station, which has '{deciding}'"
                    on_machine = self.machines and key in MachineSection.model_fields
                    remedy = "Give it to the machines" if on_machine else "Remove it"
                    raise nested(InputError(cause, remedy), key)
        if self.machines is not None and not self.programs:
            remedy = "Add them, such as 'programs: {wrapped: {duration: 55}}'"
            raise InputError("the station has machines, but no 'programs'", remedy)
        if self.send_back >= 1:
            error = InputError("every set is sent back, so none is ever stored", "Give under 100%")
            raise nested(error, "send_back")
        return self


class AtSection(Section):
    """The keys of one entry of `at`."""

    time: RandomTime | None = Field(None, description="At a manual station, or at the `sink`.")
    delay: RandomTime | None = Field(None, description="At a delay station.")
    size: RandomSize | None = Field(None, description="At a batch station. Default: as if washed.")
    program: ProgramShares | None = Field(None, description="At a batch station. Default: first.")


class RouteKeys(Section):
    """The keys of a route, which a stream of `arrivals` and a type of tray take."""

    route: Names | None = Field(
        None, description="The stations after the washers. Default: all of them, in order."
    )
    at: dict[Name, AtSection] = Field({}, description="What differs for these sets, by station.")
    back_by: Due | None = Field(
        None, description="When a set should be stored: a time after use, or such as `next 07:00`."
    )


class TraySection(RouteKeys):
    """The keys of one entry of `trays`."""

    stock: Count = Field(description="How many there are. All are in the store at time 0.")
    size: RandomSize = Field(ONE, description="The room that one takes in a washer.")
    program: ProgramShares | None = Field(None, description="Its wash program. Default: the first.")
    cost_per_day: Amount = Field(0.0, description="The cost of owning one for a day.")


def build_stations(
    sections: Sequence[StationSection],
    washers: Sequence[Washer],
    weekday: int,
    document: Node,
    folder: Path,
) -> tuple[StationSpec, ...]:
    """Build the stations that follow the `washers`. `weekday` is that of the run's first day."""
    stations: list[StationSpec] = []
    ids = {washer.id for washer in washers}
    for position, section in enumerate(sections):
        with under(position, "name"):
            _check_name(section.name, stations)
        if section.time:
            keys = {key: getattr(section, key) for key in _KINDS["time"][1]}
            stations.append(ManualSpec(name=section.name, time=section.time, **keys))
        elif section.delay:
            stations.append(DelaySpec(name=section.name, delay=section.delay))
        else:
            with under(position):
                stations.append(
                    _batch_station(section, position, sections, ids, weekday, document, folder)
                )
    return tuple(stations)


def _check_name(name: str, earlier: Sequence[StationSpec]) -> None:
    if folded(name) in _RESERVED:
        raise InputError(
            f"{quoted(name)} is the name of a step that every set takes before these stations",
            "Choose another. The sinks are described under 'staff', and the washers at the top",
        )
    if any(name == each.name for each in earlier):
        raise InputError(f"two stations are called {quoted(name)}", "Give each its own name")


def _batch_station(
    section: StationSection,
    position: int,
    sections: Sequence[StationSection],
    ids: set[str],
    weekday: int,
    document: Node,
    folder: Path,
) -> BatchSpec:
    """`ids` are those of the machines so far, and gain this station's."""
    with under("programs"):
        check_limit(len(section.programs), MOST_ENTRIES, "entries", "Give fewer")
    programs = build_programs(section.programs)
    with under("machines"):
        groups = build_machines(
            section.machines or (),
            programs,
            weekday,
            noun="machine",
            default_id=section.name,
            ids=ids,
        )
    if section.on_failure:
        names = [_SINK, WASHERS_TASK, *(each.name for each in sections)]
        check_known(section.on_failure, names, "station", "on_failure")
    policy, keys = section.policy, ("stations", position, "policy")
    return BatchSpec(
        name=section.name,
        programs=programs,
        machines=tuple(machine for group in groups for machine in group),
        load=unless_zero(section.load),
        unload=unless_zero(section.unload),
        policy=build_policy(policy, policy.label or policy.name, document, keys, folder)
        if policy
        else None,
        on_failure=None if section.on_failure == section.name else section.on_failure,
    )


def build_route(keys: RouteKeys, stations: Sequence[StationSpec]) -> Route:
    """Build a route, with the time, size and programs of each of its steps settled."""
    positions = {station.name: position for position, station in enumerate(stations)}
    names = list(positions) if keys.route is None else keys.route
    for index, name in enumerate(names):
        with under("route", index):
            if name in _RESERVED:
                raise InputError(
                    f"{quoted(name)} comes before every route", "List only what follows the washers"
                )
            _check_station(name, list(positions))
            if name in names[:index]:
                raise InputError(
                    f"{quoted(name)} is on the route twice",
                    "Name it once, or add a second station with a name of its own",
                )
    steps = {}
    for name, changes in keys.at.items():
        with under("at", name):
            if name == WASHERS_TASK:
                cause = "the washers are not changed under 'at'"
                raise InputError(cause, "Write their 'size' and 'program' beside 'at'")
            if name == _SINK:
                _check_applies(changes, name, _OVERRIDDEN[ManualSpec])
            else:
                _check_station(name, [*positions, _SINK])
                steps[name] = _step(stations, positions[name], changes)
    usual = AtSection.model_construct()
    return Route(
        steps=tuple(steps.get(name) or _step(stations, positions[name], usual) for name in names),
        back_by=keys.back_by,
        preclean=keys.at.get(_SINK, usual).time,
    )


def back_by_warnings(document: Node) -> Iterator[str]:
    """A warning for each `back_by` that looks like a time of day, and is a length of time."""
    values = []
    for key in ("trays", "arrivals"):
        if section := document.child(key):
            held = section.value
            entries = held.values() if isinstance(held, dict) else held
            for entry in (section, *(entries if isinstance(entries, Iterable) else ())):
                if isinstance(entry, Node) and (back_by := entry.child("back_by")):
                    values.append(back_by.value)
    for text in dict.fromkeys(each for each in values if isinstance(each, str)):
        try:
            minutes = parse_clock_time(text)
        except InputError:
            continue
        yield (
            f"'back_by: {text}' is read as {minutes / 60:.4g} h after use. Did you mean "
            f"'next {text}'? If not, write it as '{minutes:g} min'."
        )


def _check_station(name: str, known: Sequence[str]) -> None:
    if not known:
        raise InputError(f"there is no station {quoted(name)}", "Describe it under 'stations'")
    if name == PRECLEAN:
        raise InputError(f"'{PRECLEAN}' is a task", f"Write the name of its station, '{_SINK}'")
    check_known(name, known, "station")


def _check_applies(changes: AtSection, name: str, allowed: Sequence[str]) -> None:
    for key, value in changes:
        if value is not None and key not in allowed:
            remedy = f"Give {' or '.join(map(quoted, allowed))}"
            raise nested(InputError(f"{quoted(name)} has no '{key}'", remedy), key)


def _step(stations: Sequence[StationSpec], position: int, changes: AtSection) -> Step:
    station = stations[position]
    _check_applies(changes, station.name, _OVERRIDDEN[type(station)])
    if isinstance(station, ManualSpec):
        return Step(station=position, time=changes.time or station.time)
    if isinstance(station, DelaySpec):
        return Step(station=position, time=changes.delay or station.delay)
    shares = program_shares(changes.program, station.programs)
    return Step(station=position, size=changes.size, programs=shares)


def build_trays(
    sections: Mapping[str, TraySection],
    programs: Mapping[str, Program],
    stations: Sequence[StationSpec],
) -> tuple[Tray, ...]:
    """Build the types of tray. `programs` are the washers'."""
    trays = []
    for name, section in sections.items():
        with under(name, "stock"):
            check_limit(section.stock, MOST_STOCK, "trays of one type", "Give fewer")
        with under(name):
            tray = Tray(
                name=name,
                stock=section.stock,
                size=section.size,
                programs=program_shares(section.program, programs),
                route=build_route(section, stations),
                cost_per_day=section.cost_per_day,
            )
        trays.append(tray)
    return tuple(trays)
