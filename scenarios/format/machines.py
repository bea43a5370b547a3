"""The sections `programs` and `washers`: the programs and machines of a batch station.

Nothing here depends on where the keys stand in the file, so any batch station can take them.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain, count
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from scenarios.distributions import RandomDuration, RandomTime
from scenarios.model import Breakdowns, DailyTest, Program, Washer
from scenarios.model.calendars import ALWAYS, Stop
from scenarios.reading.documents import as_list, nested, under
from scenarios.reading.fields import (
    Amount,
    Count,
    Minutes,
    Name,
    Names,
    PositiveMinutes,
    Section,
    Share,
    Size,
    Switch,
    TimeOfDay,
    Times,
    check_known,
    check_one_of,
    read_name,
)
from scenarios.reading.limits import MOST_WASHERS, check_limit
from scenarios.reading.timetables import WeeklyHours
from scheduling.errors import InputError


class ProgramSection(Section):
    """The keys of one entry of `programs`."""

    duration: RandomDuration = Field(description="How long a cycle lasts.")
    family: Name | None = Field(None, description="Different families never share a batch.")
    fail_rate: Share = Field(0.0, description="The share of cycles that must be run again.")
    water: Amount = Field(0.0, description="Water used by a cycle.")
    energy: Amount = Field(0.0, description="Energy used by a cycle.")
    cost: Amount = Field(0.0, description="The cost of a cycle.")


class _ProgramOnMachine(Section):
    """The keys of a program that may differ on one machine."""

    duration: RandomDuration | None = Field(None, description="How long a cycle lasts here.")
    fail_rate: Share | None = Field(None, description="The share of cycles that fail here.")
    water: Amount | None = Field(None, description="Water used by a cycle here.")
    energy: Amount | None = Field(None, description="Energy used by a cycle here.")
    cost: Amount | None = Field(None, description="The cost of a cycle here.")


class StopSection(Section):
    """The keys of one of a machine's `stops`."""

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
    """The keys of a machine's `breakdowns`."""

    between: RandomDuration | None = Field(None, description="From a repair to the next fault.")
    at: Times | None = Field(None, description="The times of the faults.")
    repair: RandomTime = Field(description="How long a repair takes.")

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        check_one_of(self, "between", "at")
        return self


class DailyTestSection(Section):
    """The keys of a machine's `test_cycle`."""

    duration: PositiveMinutes = Field(description="How long it blocks the machine.")
    at: TimeOfDay | None = Field(None, description="When it starts. Default: on opening.")
    water: Amount = Field(0.0, description="The water that it uses.")
    energy: Amount = Field(0.0, description="The energy that it uses.")
    cost: Amount = Field(0.0, description="Its cost.")


class StandbySection(Section):
    """The keys of a machine's `standby`."""

    water: Amount = Field(0.0, description="The water used in each open hour without a cycle.")
    energy: Amount = Field(0.0, description="The energy used in each open hour without a cycle.")


def _as_program_map(written: object) -> object:
    if isinstance(written, Mapping):
        return {name: changes or {} for name, changes in written.items()}
    return {read_name(name): {} for name in (written if isinstance(written, list) else [written])}


class MachineSection(Section):
    """The keys of one machine, or of a group of identical ones."""

    id: Name | None = Field(None, description="Its name, numbered if `count` is above 1.")
    names: Names = Field([], description="The machines' own names. Any further ones go by `id`.")
    count: Count = Field(1, description="How many such machines there are.")
    capacity: Size = Field(description="The total size that one cycle takes.")
    programs: Annotated[dict[Name, _ProgramOnMachine], BeforeValidator(_as_program_map)] | None = (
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
    standby: StandbySection | None = Field(None, description="Used while open and idle, an hour.")

    @model_validator(mode="after")
    def _check_count(self) -> Self:
        if len(self.names) > 1 and "count" not in self.model_fields_set:
            cause = f"there are {len(self.names)} names, but no count"
            raise nested(InputError(cause, f"Add 'count: {len(self.names)}'"), "names")
        return self


def build_programs(sections: Mapping[str, ProgramSection]) -> dict[str, Program]:
    """Build a station's programs, by name."""
    return {name: Program(name=name, **dict(section)) for name, section in sections.items()}


def program_shares(
    written: dict[str, float] | None, programs: Mapping[str, Program]
) -> dict[str, float]:
    """The share of sets for each program, from a key `program`. By default all take the first."""
    shares = written or {next(iter(programs)): 1.0}
    for name in shares:
        check_known(name, programs, "program", "program")
    return shares


def build_machines(
    sections: Sequence[MachineSection],
    programs: Mapping[str, Program],
    weekday: int,
    *,
    noun: str,
    default_id: str,
    ids: set[str],
) -> list[list[Washer]]:
    """Build a station's machines, as one list for each entry.

    `weekday` is that of the run's first day. `noun` is what messages call one machine, and machines
    without an id are numbered after `default_id`. `ids` are those that are taken, and gain the new.
    """
    groups: list[list[Washer]] = []
    unnamed = 0
    for position, section in enumerate(sections):
        with under(position, "count"):
            check_limit(len(ids) + section.count, MOST_WASHERS, f"{noun}s", "Lower the count")
        with under(position, "programs"):
            own_programs = _programs_run(section, programs, noun)
        first_number = 1 if section.id else unnamed + 1
        group = _group(section, own_programs, weekday, section.id or default_id, first_number)
        with under(position, "names" if section.names else "id"):
            _claim_ids(group := _with_names(group, section.names, ids), ids, noun)
        if section.id and any(
            each.id == section.id and (each.names or section.names) for each in sections[:position]
        ):
            cause = f"two entries have the id '{section.id}'"
            raise nested(InputError(cause, "Give each entry its own id"), position, "id")
        unnamed += 0 if section.id else section.count
        groups.append(group)
    if not any(groups):
        raise InputError(f"there are no {noun}s", "Give a count above 0")
    return groups


def _with_names(group: list[Washer], names: Sequence[str], taken: set[str]) -> list[Washer]:
    """The machines under their own names. Any further one gets the next number that is free."""
    if not names:
        return group
    numbered = (f"{group[0].group}{number}" for number in count(len(names) + 1))
    ids = chain(names, (each for each in numbered if each not in taken and each not in names))
    return [replace(machine, id=name) for machine, name in zip(group, ids, strict=False)]


def _claim_ids(group: Sequence[Washer], ids: set[str], noun: str) -> None:
    for machine in group:
        if machine.id in ids:
            raise InputError(
                f"two {noun}s are called '{machine.id}'",
                "Give each entry its own id; one with a count above 1 adds 1, 2, ... to it",
            )
        ids.add(machine.id)


def _group(
    section: MachineSection,
    programs: Mapping[str, Program],
    weekday: int,
    name: str,
    first_number: int,
) -> list[Washer]:
    hours = section.hours.from_weekday(weekday)
    stops = tuple(Stop(stop.start, stop.end, stop.every) for stop in section.stops)
    breakdowns = _breakdowns(section.breakdowns) if section.breakdowns else None
    return [
        Washer(
            id=name if section.id and section.count == 1 else f"{name}{number}",
            group=name,
            number=number,
            capacity=section.capacity,
            programs=programs,
            hours=hours,
            stops=stops,
            breakdowns=breakdowns,
            cost_per_day=section.cost_per_day,
            test_cycle=DailyTest(**dict(section.test_cycle)) if section.test_cycle else None,
            end_by_closing=section.end_by_closing,
            standby_energy=section.standby.energy if section.standby else 0.0,
            standby_water=section.standby.water if section.standby else 0.0,
        )
        for number in range(first_number, first_number + section.count)
    ]


def _programs_run(
    section: MachineSection, programs: Mapping[str, Program], noun: str
) -> dict[str, Program]:
    if section.programs is None:
        return dict(programs)
    if not section.programs:
        raise InputError(f"the {noun} runs no program", "Name one, or remove the key to run all")
    result = {}
    for name, changes in section.programs.items():
        check_known(name, programs, "program", name)
        given = {key: value for key, value in changes if value is not None}
        result[name] = replace(programs[name], **given)
    return result


def _breakdowns(section: BreakdownsSection) -> Breakdowns:
    at = tuple(sorted(section.at or ()))
    return Breakdowns(between=section.between, at=at, repair=section.repair)
