"""The top-level keys of a scenario file, and how its sections are put together."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated

from pydantic import BeforeValidator, Field

from scenarios.feasibility import (
    CLEARING_TIME,
    WasherFeasibility,
    check_days,
    check_staff,
    check_streams,
    check_washer,
    unusable_washers,
)
from scenarios.format.arrivals import Arrivals, StreamSection, build_arrivals
from scenarios.format.demand import with_demand
from scenarios.format.machines import MachineSection, ProgramSection, build_machines, build_programs
from scenarios.format.policies import DEFAULT_POLICIES, PolicySection, build_policies, split_policy
from scenarios.format.staff import StaffSection, build_staff
from scenarios.model import MATTERS, Prices, Program, Scenario, Staff, Washer
from scenarios.reading.documents import Node, describe, nested, under
from scenarios.reading.fields import (
    Amount,
    Count,
    Factor,
    Minutes,
    Name,
    ObjectiveName,
    PositiveCount,
    PositiveMinutes,
    Section,
    TimeOfDay,
    read_whole,
)
from scenarios.reading.limits import MOST_ENTRIES, MOST_REPLICATIONS, check_limit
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
    objective: ObjectiveName = Field("flow_time", description="What planning policies minimise.")
    demand: Factor = Field(1.0, description="Scales every stream: 1.3 brings 30% more sets.")
    programs: dict[Name, ProgramSection] = Field(min_length=1, description="Programs by name.")
    washers: list[MachineSection] = Field(min_length=1, description="Washers, or groups of them.")
    arrivals: list[StreamSection] = Field(min_length=1, description="Streams of sets.")
    policies: list[Annotated[PolicySection, BeforeValidator(split_policy)]] = Field(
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

    `folder` is what file names are relative to. The caller fills in `origin` and `text`, and the
    name if none is written.
    """
    _check_counts(written)
    run_length = _run_length(written)
    programs = build_programs(written.programs)
    with under("arrivals"):
        arrivals = build_arrivals(written.arrivals, programs, run_length, document, folder)
    with under("washers"):
        groups = build_machines(
            written.washers, programs, arrivals.weekday, noun="washer", default_id="W"
        )
    staff = build_staff(written.staff, arrivals.weekday)
    unusable = _check_can_run(arrivals, groups, programs, staff, run_length)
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
        washers=tuple(washer for group in groups for washer in group),
        streams=tuple(arrivals.streams),
        policies=policies,
        first_date=arrivals.first_date,
        origin="",
        text="",
        warnings=(*arrivals.warnings, *unusable),
        assumptions=tuple(
            sentence for each in arrivals.listings if each for sentence in each.assumptions
        ),
        staff=staff,
        prices=Prices(**dict(written.prices)),
        backlog_at=written.backlog_at,
        matters=written.matters,
        currency=written.currency or "",
    )
    with under("demand"):
        return with_demand(scenario, written.demand)


def _check_counts(written: ScenarioFile) -> None:
    with under("replications"):
        check_limit(written.replications, MOST_REPLICATIONS, "runs", "Give fewer")
    for key in ("programs", "washers", "arrivals", "policies", "options"):
        with under(key):
            count = len(getattr(written, key))
            check_limit(count, MOST_ENTRIES, "entries", "Give fewer")


def _run_length(written: ScenarioFile) -> float:
    if written.run_length is None:
        for position, stream in enumerate(written.arrivals):
            if stream.count is None and stream.times is None and stream.file is None:
                error = InputError(
                    "the stream never ends, and the scenario has no 'run_length'",
                    "Add one, such as 'run_length: 5 d', or give the stream a 'count'",
                )
                raise nested(error, "arrivals", position)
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


def _check_can_run(
    arrivals: Arrivals,
    groups: Sequence[Sequence[Washer]],
    programs: Mapping[str, Program],
    staff: Staff | None,
    run_length: float,
) -> list[str]:
    """Refuse what cannot run. Returns warnings of washers that can never be used."""
    with under("arrivals"):
        arrivals_end = check_streams(arrivals.streams, run_length)
    for position, group in enumerate(groups):
        if group:
            with under("washers", position):
                check_washer(group[0], arrivals_end)
    if staff:
        with under("staff"):
            check_staff(staff)
    feasibility = WasherFeasibility(groups, programs, staff)
    for position, stream in enumerate(arrivals.streams):
        with under("arrivals", position):
            listing = arrivals.listings[position]
            log, rows = (listing.path, listing.rows) if listing else (None, ())
            feasibility.check(stream, log, rows)
    return unusable_washers(groups, staff, arrivals.streams, arrivals_end + CLEARING_TIME)
