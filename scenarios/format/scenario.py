"""The top-level keys of a scenario file, and how its sections are put together."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate
from pathlib import Path
from typing import Self

from pydantic import Field, model_validator

from scenarios.distributions.discrete import ZERO
from scenarios.feasibility import check_can_run, check_days
from scenarios.format.arrivals import Arrivals, SourceKeys, StreamSection, build_arrivals
from scenarios.format.calibration import CalibrationSection
from scenarios.format.cases import CaseSection, with_cases, with_types
from scenarios.format.demand import with_demand
from scenarios.format.machines import MachineSection, ProgramSection, build_machines, build_programs
from scenarios.format.policies import DEFAULT_POLICIES, PolicyKeys, build_policies
from scenarios.format.staff import StaffSection, break_warnings, build_staff
from scenarios.format.stations import (
    RouteKeys,
    StationSection,
    TraySection,
    back_by_warnings,
    build_route,
    build_stations,
    build_trays,
)
from scenarios.model import (
    MATTERS,
    Prices,
    Scenario,
    Staff,
    StationSpec,
    Stream,
    Tray,
    Washer,
)
from scenarios.reading.documents import Keys, Node, describe, nested, under
from scenarios.reading.fields import (
    Amount,
    Count,
    Factor,
    Minutes,
    Name,
    PositiveCount,
    PositiveMinutes,
    ScenarioObjective,
    Section,
    Share,
    TimeOfDay,
    read_whole,
)
from scenarios.reading.limits import (
    MOST_ENTRIES,
    MOST_REPLICATIONS,
    MOST_STATIONS,
    MOST_TRAY_TYPES,
    check_limit,
)
from scheduling.errors import InputError

FORMAT = 1


class PricesSection(Section):
    """The keys of `prices`."""

    water: Amount = Field(0.0, description="The cost of one unit of water.")
    energy: Amount = Field(0.0, description="The cost of one unit of energy.")


class ScenarioFile(Section):
    """The keys at the top of a scenario file."""

    format: PositiveCount = Field(FORMAT, description="The version of this format.")
    name: Name | None = Field(None, description="What results call it. Default: the file's name.")
    run_length: PositiveMinutes | None = Field(None, description="Sets arrive until this time.")
    warmup: Minutes = Field(0.0, description="Sets that arrive earlier are left out of metrics.")
    replications: PositiveCount = Field(30, description="How many times the run is drawn.")
    seed: Count = Field(1, description="Decides every random draw.")
    objective: ScenarioObjective = Field(
        "flow_time", description="What planning policies minimise: a name, or a weighted sum."
    )
    demand: Factor = Field(1.0, description="Scales every stream: 1.3 brings 30% more sets.")
    day_variation: Share = Field(
        0.0, description="Busy and quiet days: the sd of a random factor on each day's arrivals."
    )
    programs: dict[Name, ProgramSection] = Field(min_length=1, description="Programs by name.")
    washers: list[MachineSection] = Field(min_length=1, description="Washers, or groups of them.")
    arrivals: list[StreamSection] = Field([], description="Streams of sets.")
    stations: list[StationSection] = Field([], description="What follows the washers, in order.")
    trays: dict[Name, TraySection] = Field({}, description="Types of set with a finite stock.")
    cases: list[CaseSection] = Field([], description="Streams of operations, which need trays.")
    policies: list[PolicyKeys] = Field(
        list(DEFAULT_POLICIES),
        min_length=1,
        validate_default=True,
        description="The policies to compare. The first is the baseline.",
    )
    staff: StaffSection | None = Field(None, description="The people, and their tasks.")
    prices: PricesSection = Field(
        default_factory=lambda: PricesSection.model_validate({}),
        description="What water and energy cost.",
    )
    backlog_at: TimeOfDay | None = Field(None, description="The time of day to count what is left.")
    matters: Minutes = Field(
        MATTERS, description="The least difference in a mean time that is worth acting on."
    )
    currency: Name | None = Field(None, description="What verdicts call money, such as EUR.")
    options: dict[Name, dict[str, object]] = Field(
        {}, description="Named alternatives, each a map from dotted paths to values."
    )
    calibration: CalibrationSection | None = Field(
        None, description="How the scenario compared with its log. `fit` writes it."
    )

    @model_validator(mode="after")
    def _check_demand(self) -> Self:
        if not self.arrivals and not self.cases:
            if "arrivals" in self.model_fields_set:
                error = InputError("an empty list is given", "Give one entry at least")
                raise nested(error, "arrivals")
            raise InputError("the key 'arrivals' is missing", "Add it, or 'cases' and 'trays'")
        if self.cases and not self.trays:
            remedy = "Add them, such as 'trays: {hip: {stock: 8, size: 2}}'"
            raise nested(InputError("there are cases, but no 'trays'", remedy), "cases")
        if self.objective == "case_delay" and not self.cases:
            error = InputError("there are no cases to delay", "Add 'cases', or choose 'loop_time'")
            raise nested(error, "objective")
        return self

    @property
    def sources(self) -> dict[tuple[str, int], SourceKeys]:
        """The streams of `arrivals` and then of `cases`, by section and position."""
        sections: dict[str, Sequence[SourceKeys]] = {"arrivals": self.arrivals, "cases": self.cases}
        return {(key, at): x for key, each in sections.items() for at, x in enumerate(each)}


def check_format(written: object) -> None:
    """Refuse a file of a newer format.

    Call it before validation, which would call the newer keys misspelt.
    """
    if written is not None and read_whole(written) > FORMAT:
        raise InputError(
            f"the file is in format {describe(written)}, and this washplan reads format {FORMAT}",
            "Upgrade washplan",
        )


def build_scenario(written: ScenarioFile, document: Node, folder: Path) -> Scenario:
    """Build each section, and check that together they can be run.

    `folder` is what file names are relative to. The caller fills in `origin`, `text` and
    `calibration`, and the name if none is written.
    """
    _check_counts(written)
    run_length = _run_length(written)
    programs = build_programs(written.programs)
    arrivals = build_arrivals(
        written.sources, programs, list(written.trays), run_length, document, folder
    )
    with under("washers"):
        groups = build_machines(
            written.washers, programs, arrivals.weekday, noun="washer", default_id="W", ids=set()
        )
    washers = tuple(washer for group in groups for washer in group)
    with under("stations"):
        stations = build_stations(written.stations, washers, arrivals.weekday, document, folder)
    with under("trays"):
        trays = build_trays(written.trays, programs, stations)
    arrivals = replace(arrivals, streams=_in_the_loop(written, arrivals, stations, trays))
    tasks = [station.name for station in written.stations if station.delay is None]
    staff = _with_sinks(build_staff(written.staff, arrivals.weekday, tasks), written)
    with under("policies"):
        policies = build_policies(written.policies, document, folder)
    scenario = Scenario(
        name=written.name or "",
        run_length=run_length,
        warmup=written.warmup,
        replications=written.replications,
        replications_given="replications" in written.model_fields_set,
        seed=written.seed,
        objective=written.objective,
        programs=programs,
        washers=washers,
        streams=tuple(arrivals.streams),
        policies=policies,
        first_date=arrivals.first_date,
        origin="",
        text="",
        warnings=(*arrivals.warnings, *break_warnings(written.staff), *back_by_warnings(document)),
        assumptions=tuple(
            sentence for each in arrivals.listings if each for sentence in each.assumptions
        ),
        staff=staff,
        prices=Prices(**dict(written.prices)),
        backlog_at=written.backlog_at,
        matters=written.matters,
        currency=written.currency or "",
        stations=stations,
        trays=trays,
    )
    logs = [(each.path, each.rows) if each else (None, ()) for each in arrivals.listings]
    unusable = check_can_run(scenario, _first_machines(written, scenario), logs)
    scenario = replace(scenario, warnings=(*scenario.warnings, *unusable))
    with under("demand"):
        return with_demand(scenario, written.demand)


def _in_the_loop(
    written: ScenarioFile,
    arrivals: Arrivals,
    stations: Sequence[StationSpec],
    trays: Sequence[Tray],
) -> list[Stream]:
    """The streams, each with its route or with its cases."""
    streams = []
    built = zip(written.sources.items(), arrivals.streams, arrivals.listings, strict=True)
    for (keys, section), stream, listing in built:
        with under(*keys):
            if isinstance(section, StreamSection) and section.types:
                with under("types"):
                    typed = with_types(stream, section.types, trays)
                streams.append(replace(typed, route=build_route(section, stations)))
            elif isinstance(section, CaseSection):
                streams.append(with_cases(stream, section, listing, trays))
            elif isinstance(section, StreamSection):
                streams.append(replace(stream, route=build_route(section, stations)))
    return [
        replace(each, day_variation=0 if listing else written.day_variation)
        for each, listing in zip(streams, arrivals.listings, strict=True)
    ]


def _check_counts(written: ScenarioFile) -> None:
    with under("replications"):
        check_limit(written.replications, MOST_REPLICATIONS, "runs", "Give fewer")
    keys = ("programs", "washers", "arrivals", "cases", "policies", "options")
    limits = dict.fromkeys(keys, MOST_ENTRIES) | {
        "stations": MOST_STATIONS,
        "trays": MOST_TRAY_TYPES,
    }
    for key, limit in limits.items():
        with under(key):
            check_limit(len(getattr(written, key)), limit, "entries", "Give fewer")


def _run_length(written: ScenarioFile) -> float:
    if written.run_length is None:
        for keys, stream in written.sources.items():
            if stream.count is None and stream.times is None and stream.file is None:
                error = InputError(
                    "the stream never ends, and the scenario has no 'run_length'",
                    "Add one, such as 'run_length: 5 d', or give the stream a 'count'",
                )
                raise nested(error, *keys)
        return math.inf
    with under("run_length"):
        check_days(written.run_length)
    if written.warmup >= written.run_length:
        error = InputError(
            f"a warm-up of {written.warmup:g} min leaves nothing of a run of "
            f"{written.run_length:g} min",
            "Shorten it, or lengthen 'run_length'",
        )
        raise nested(error, "warmup")
    return written.run_length


def _first_machines(written: ScenarioFile, scenario: Scenario) -> dict[Keys, Washer]:
    """The first machine of each entry that has any, by where the entry is written."""
    entries: dict[Keys, MachineSection] = {
        ("washers", at): each for at, each in enumerate(written.washers)
    }
    for position, station in enumerate(written.stations):
        for at, each in enumerate(station.machines or ()):
            entries["stations", position, "machines", at] = each
    machines = scenario.machines
    firsts = accumulate((each.count for each in entries.values()), initial=0)
    return {
        keys: machines[first]
        for (keys, each), first in zip(entries.items(), firsts, strict=False)
        if each.count
    }


def _with_sinks(staff: Staff | None, written: ScenarioFile) -> Staff | None:
    """The staff, who work at the sinks even if only some routes have a time there."""
    routes: dict[Keys, RouteKeys] = {("arrivals", at): x for at, x in enumerate(written.arrivals)}
    routes |= {("trays", name): tray for name, tray in written.trays.items()}
    for keys, route in routes.items():
        if "sink" in route.at and route.at["sink"].time:
            if staff is None:
                error = InputError("there is nobody to work at the sinks", "Add 'staff'")
                raise nested(error, *keys, "at", "sink")
            return replace(staff, preclean=staff.preclean or ZERO)
    return staff
