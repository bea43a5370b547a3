"""Turns the programs and the groups of washers that are written into single washers."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from scenarios.calendars import Stop
from scenarios.documents import under
from scenarios.fields import check_known
from scenarios.limits import MOST_WASHERS, check_limit
from scenarios.model import Breakdowns, DailyTest, Program, Washer
from scenarios.schema import BreakdownsSection, ProgramSection, WasherSection
from scheduling.errors import InputError

_DEFAULT_GROUP = "W"


def build_programs(sections: Mapping[str, ProgramSection]) -> dict[str, Program]:
    return {name: Program(name=name, **dict(section)) for name, section in sections.items()}


def build_washers(
    sections: Sequence[WasherSection], programs: Mapping[str, Program], weekday: int
) -> list[list[Washer]]:
    """The washers of each section, for a run that starts on `weekday`."""
    groups: list[list[Washer]] = []
    ids: set[str] = set()
    unnamed = 0
    for position, section in enumerate(sections):
        with under(position, "count"):
            check_limit(len(ids) + section.count, MOST_WASHERS, "washers", "Lower the count")
        with under(position):
            group = _group(section, programs, weekday, 1 if section.id else unnamed + 1)
        with under(position, "id"):
            _claim_ids(group, ids)
        unnamed += 0 if section.id else section.count
        groups.append(group)
    if not ids:
        raise InputError("there are no washers", "Give a count above 0")
    return groups


def _claim_ids(group: Sequence[Washer], ids: set[str]) -> None:
    for washer in group:
        if washer.id in ids:
            raise InputError(
                f"two washers are called '{washer.id}'",
                "Give each entry its own id; one with a count above 1 adds 1, 2, ... to it",
            )
        ids.add(washer.id)


def _group(
    section: WasherSection, programs: Mapping[str, Program], weekday: int, first_number: int
) -> list[Washer]:
    name = section.id or _DEFAULT_GROUP
    with under("programs"):
        own_programs = _programs_run(section, programs)
    hours = section.hours.from_weekday(weekday)
    stops = tuple(Stop(stop.start, stop.end, stop.every) for stop in section.stops)
    breakdowns = _breakdowns(section.breakdowns) if section.breakdowns else None
    return [
        Washer(
            id=name if section.id and section.count == 1 else f"{name}{number}",
            group=name,
            number=number,
            capacity=section.capacity,
            programs=own_programs,
            hours=hours,
            stops=stops,
            breakdowns=breakdowns,
            cost_per_day=section.cost_per_day,
            test_cycle=DailyTest(**dict(section.test_cycle)) if section.test_cycle else None,
            end_by_closing=section.end_by_closing,
        )
        for number in range(first_number, first_number + section.count)
    ]


def _programs_run(section: WasherSection, programs: Mapping[str, Program]) -> dict[str, Program]:
    if section.programs is None:
        return dict(programs)
    if not section.programs:
        raise InputError("the washer runs no program", "Name one, or remove the key to run all")
    result = {}
    for name, changes in section.programs.items():
        check_known(name, programs, "program", name)
        given = {key: value for key, value in changes if value is not None}
        result[name] = replace(programs[name], **given)
    return result


def _breakdowns(section: BreakdownsSection) -> Breakdowns:
    at = tuple(sorted(section.at or ()))
    return Breakdowns(between=section.between, at=at, repair=section.repair)
