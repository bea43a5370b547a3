"""The keys of a scenario file, with the checks that need no other part of the file."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from scenarios.calendars import ALWAYS
from scenarios.department_fields import Collection, Factor, Switch, TimeOfDay
from scenarios.distributions import Constant
from scenarios.documents import as_text, describe, nested
from scenarios.fields import (
    Amount,
    Count,
    Minutes,
    Name,
    ObjectiveName,
    PositiveCount,
    PositiveMinutes,
    Section,
    Share,
    Size,
    Times,
    as_list,
    read_name,
    read_whole,
)
from scenarios.logs.keys import LogKeys
from scenarios.model import MATTERS
from scenarios.random_fields import (
    Due,
    ProgramShares,
    RandomAmount,
    RandomCount,
    RandomDuration,
    RandomShift,
    RandomSize,
    RandomTime,
)
from scenarios.timetables import HourlyRates, WeeklyHours
from scheduling.errors import InputError

FORMAT = 1
DEFAULT_POLICIES = ("first-fit", "fifo", "full-load", "rolling")
ZERO, ONE = Constant(Fraction(0)), Constant(Fraction(1))
_MOST_CANCELLED = 0.95


def _check_one_of(section: Section, *keys: str) -> None:
    given = [key for key in keys if getattr(section, key) is not None]
    choices = ", ".join(f"'{key}'" for key in keys)
    if not given:
        raise InputError(f"one of {choices} is needed", "Add it")
    if len(given) > 1:
        cause = f"'{given[0]}' and '{given[1]}' are given together"
        raise nested(InputError(cause, f"Keep one of {choices}; null removes a key"), given[1])


class ProgramSection(Section):
    duration: RandomDuration = Field(description="How long a cycle lasts.")
    family: Name | None = Field(None, description="Different families never share a batch.")
    fail_rate: Share = Field(0.0, description="The share of cycles that must be run again.")
    water: Amount = Field(0.0, description="Water used by a cycle.")
    energy: Amount = Field(0.0, description="Energy used by a cycle.")
    cost: Amount = Field(0.0, description="The cost of a cycle.")


class ProgramOnWasher(Section):
    """What differs when a program runs on one washer."""

    duration: RandomDuration | None = Field(None, description="How long a cycle lasts here.")
    fail_rate: Share | None = Field(None, description="The share of cycles that fail here.")
    water: Amount | None = Field(None, description="Water used by a cycle here.")
    energy: Amount | None = Field(None, description="Energy used by a cycle here.")
    cost: Amount | None = Field(None, description="The cost of a cycle here.")


class StopSection(Section):
    start: Minutes = Field(description="When the first stop begins.")
    end: Minutes = Field(description="When the first stop ends.")
    every: PositiveMinutes | None = Field(None, description="From one start to the next.")

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        length = self.end - self.start
        if length <= 0:
            cause = f"the stop ends at minute {self.end:g} and starts at minute {self.start:g}"
            remedy = "Give an end after the start; 02:00 on day 2 is 26:00"
            raise nested(InputError(cause, remedy), "end")
        if self.every is not None and self.every <= length:
            cause = f"a stop of {length:g} min every {self.every:g} min leaves no time to wash"
            raise nested(InputError(cause, "Repeat it less often, such as every 1 d"), "every")
        return self


class BreakdownsSection(Section):
    between: RandomDuration | None = Field(None, description="From a repair to the next fault.")
    at: Times | None = Field(None, description="The times of the faults.")
    repair: RandomTime = Field(description="How long a repair takes.")

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        _check_one_of(self, "between", "at")
        return self


def _as_program_map(written: object) -> object:
    if isinstance(written, Mapping):
        return {name: changes or {} for name, changes in written.items()}
    return {read_name(name): {} for name in (written if isinstance(written, list) else [written])}


class DailyTestSection(Section):
    duration: PositiveMinutes = Field(description="How long it blocks the washer.")
    at: TimeOfDay | None = Field(None, description="When it starts. Default: on opening.")
    water: Amount = Field(0.0, description="The water that it uses.")
    energy: Amount = Field(0.0, description="The energy that it uses.")
    cost: Amount = Field(0.0, description="Its cost.")


class WasherSection(Section):
    id: Name | None = Field(None, description="Its name, numbered if `count` is above 1.")
    count: Count = Field(1, description="How many such washers there are.")
    capacity: Size = Field(description="The total size that one cycle takes.")
    programs: Annotated[dict[Name, ProgramOnWasher], BeforeValidator(_as_program_map)] | None = (
        Field(None, description="The programs that it runs, or what differs in each. Default: all.")
    )
    hours: WeeklyHours = Field(ALWAYS, description="When a cycle may start.")
    stops: Annotated[list[StopSection], BeforeValidator(as_list)] = Field(
        [], description="Planned periods that no cycle overlaps."
    )
    breakdowns: BreakdownsSection | None = Field(None, description="Faults that abort a cycle.")
    cost_per_day: Amount = Field(0.0, description="The cost of having it for a day.")
    test_cycle: DailyTestSection | None = Field(None, description="Run on each day of use.")
    end_by_closing: Switch = Field(False, description="Cycles must end within `hours` too.")


class ForecastSection(Section):
    error: RandomShift = Field(ZERO, description="The real arrival less the expected one.")
    missed: Share = Field(0.0, description="The share of sets that are never announced.")
    cancelled: Share = Field(0.0, description="The share of announcements that never come.")

    @model_validator(mode="after")
    def _check_cancelled(self) -> Self:
        if self.cancelled > _MOST_CANCELLED:
            cause = f"{self.cancelled:.0%} of the announcements would be false"
            raise nested(InputError(cause, f"Give {_MOST_CANCELLED:.0%} at most"), "cancelled")
        return self


class SoakSection(Section):
    min: Minutes = Field(0.0, description="A set is not loaded sooner than this after its use.")
    max: Minutes | None = Field(None, description="A cycle that starts later is over the limit.")

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.max is not None and self.max < self.min:
            cause = f"the longest soak, {self.max:g} min, is below the shortest, {self.min:g} min"
            raise nested(InputError(cause, "Raise 'max' or lower 'min'"), "max")
        return self


class StreamSection(LogKeys):
    name: Name | None = Field(None, description="Its name, on which its random draws depend.")
    gap: RandomTime | None = Field(None, description="The time from one arrival to the next.")
    rate: HourlyRates | None = Field(None, description="Poisson arrivals an hour.")
    times: Times | None = Field(None, description="The time of each arrival.")
    hours: WeeklyHours = Field(ALWAYS, description="When sets arrive.")
    count: Count | None = Field(None, description="The stream ends after this many sets.")
    sets: RandomCount = Field(ONE, description="The sets that one arrival brings.")
    size: RandomSize = Field(ONE, description="The room that a set takes in a washer.")
    program: ProgramShares | None = Field(None, description="A set's program. Default: the first.")
    duration: RandomDuration | None = Field(None, description="A set's own washing time.")
    due: Due | None = Field(None, description="A time after arrival, or such as `next 07:00`.")
    weight: RandomAmount | None = Field(
        None, description="How much a set counts in the objective. Default: 1, or 10 if fast-track."
    )
    notice: Minutes = Field(0.0, description="How long before its arrival a set is announced.")
    forecast: ForecastSection | None = Field(None, description="How notice errs. Default: exact.")
    collect: Collection | None = Field(
        None, description="The time between collection rounds, or a list of their clock times."
    )
    transport: RandomTime | None = Field(None, description="From collection, or use, to arrival.")
    soak: SoakSection | None = Field(None, description="Limits on the time from use to washing.")
    fast_track: Switch = Field(False, description="Its sets go first, at the sink and the washers.")

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        _check_one_of(self, "gap", "rate", "times", "file")
        return self


class CrewKeys(Section):
    count: Count = Field(1, description="How many people there are.")
    hours: WeeklyHours = Field(ALWAYS, description="When they take on tasks.")
    cost_per_hour: Amount = Field(0.0, description="The cost of one person for an hour.")


class ShiftSection(CrewKeys):
    name: Name | None = Field(None, description="Its name, for paths such as `--set` takes.")


class StaffSection(CrewKeys):
    shifts: Annotated[list[ShiftSection], BeforeValidator(as_list)] = Field(
        [], max_length=100, description="Crews, in place of one `count` and `hours`."
    )
    sinks: PositiveCount | None = Field(
        None, description="How many sets can be pre-cleaned at once. Default: one for each person."
    )
    sink_cost_per_day: Amount = Field(0.0, description="The cost of having one sink for a day.")
    preclean: RandomTime = Field(ZERO, description="One person's time with each set at a sink.")
    load: RandomTime = Field(ZERO, description="One person's time to load a washer.")
    unload: RandomTime = Field(ZERO, description="One person's time to unload a washer.")

    @model_validator(mode="after")
    def _check_crews(self) -> Self:
        for key in ("count", "hours"):
            if self.shifts and key in self.model_fields_set:
                cause = f"'{key}' and 'shifts' are given together"
                raise nested(InputError(cause, f"Give each shift its own '{key}'"), key)
        return self

    @model_validator(mode="after")
    def _check_sinks(self) -> Self:
        if self.sink_cost_per_day and self.sinks is None:
            error = InputError("the sinks have a cost, but no number", "Give 'sinks' too")
            raise nested(error, "sink_cost_per_day")
        return self


class PricesSection(Section):
    water: Amount = Field(0.0, description="The cost of one unit of water.")
    energy: Amount = Field(0.0, description="The cost of one unit of energy.")


class PolicySection(Section):
    name: Name = Field(description="The policy.")
    label: Name | None = Field(None, description="What results call it. Default: its name.")
    settings: dict[str, object] = Field(description="The other keys, which the policy checks.")


def _split_policy(written: object) -> dict[str, object]:
    if not isinstance(written, Mapping):
        written = {"name": as_text(written, "a policy's name, or {name: ..., key: value}")}
    given = {key: value for key, value in written.items() if value is not None}
    if "name" not in given:
        raise InputError("the key 'name' is missing", "Write, say, {name: full-load, fill: 0.8}")
    return {"name": given.pop("name"), "label": given.pop("label", None), "settings": given}


class ScenarioFile(Section):
    format: PositiveCount = Field(FORMAT, description="The version of this format.")
    name: Name | None = Field(None, description="What results call it. Default: the file's name.")
    run_length: PositiveMinutes | None = Field(None, description="Sets arrive until this time.")
    warmup: Minutes = Field(0.0, description="Sets that arrive earlier are left out of metrics.")
    replications: PositiveCount = Field(30, description="How many times the run is drawn.")
    seed: Count = Field(1, description="Decides every random draw.")
    objective: ObjectiveName = Field("flow_time", description="What planning policies minimise.")
    demand: Factor = Field(1.0, description="Scales every stream: 1.3 brings 30% more sets.")
    programs: dict[Name, ProgramSection] = Field(min_length=1, description="Programs by name.")
    washers: list[WasherSection] = Field(min_length=1, description="Washers, or groups of them.")
    arrivals: list[StreamSection] = Field(min_length=1, description="Streams of sets.")
    policies: list[Annotated[PolicySection, BeforeValidator(_split_policy)]] = Field(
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
    """Comes before the schema, as a newer format's keys would otherwise be called misspelt."""
    if written is not None and read_whole(written) > FORMAT:
        raise InputError(
            f"the file is in format {describe(written)}, and this washplan reads format {FORMAT}",
            "Upgrade washplan",
        )
