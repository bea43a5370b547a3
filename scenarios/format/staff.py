"""The section `staff`: the shifts, and the times of their tasks."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from scenarios.distributions import RandomTime
from scenarios.distributions.discrete import ZERO
from scenarios.model import PRECLEAN, WASHERS_TASK, Crew, Distribution, Staff
from scenarios.model.calendars import ALWAYS, DAY, NEVER_OPEN
from scenarios.reading.documents import Keys, as_list, nested
from scenarios.reading.fields import (
    Amount,
    Count,
    Name,
    Names,
    PositiveCount,
    Section,
    Share,
    TimeOfDay,
    check_known,
)
from scenarios.reading.timetables import WeeklyHours
from scheduling.errors import InputError


class CrewKeys(Section):
    """The keys of one crew, which `staff` and each of its `shifts` take."""

    count: Count = Field(1, description="How many people there are.")
    hours: WeeklyHours = Field(ALWAYS, description="When they take on tasks.")
    cost_per_hour: Amount = Field(0.0, description="The cost of one person for an hour.")
    tasks: Names | None = Field(
        None, description="Any of `preclean`, `washers` and the stations' names. Default: all."
    )
    breaks: WeeklyHours = Field(NEVER_OPEN, description="Paid times at which they begin no task.")
    absence: Share = Field(0.0, description="The chance that a person misses a whole shift.")

    @model_validator(mode="after")
    def _check_absence(self) -> Self:
        if self.absence >= 1:
            raise nested(InputError("nobody would ever come", "Give under 100%"), "absence")
        return self


class ShiftSection(CrewKeys):
    """The keys of one entry of `shifts`."""

    name: Name | None = Field(None, description="Its name, for use in dotted paths.")
    start: TimeOfDay | None = Field(
        None, description="Moves its `hours` and `breaks`, so that it starts at this time."
    )

    @model_validator(mode="after")
    def _check_start(self) -> Self:
        if self.start is not None and self.hours.usual_start is None:
            error = InputError("the shift has no start to move", "Give it 'hours' too")
            raise nested(error, "start")
        return self

    def moved(self) -> Self:
        """The same shift, with `start` worked into its hours and breaks."""
        if self.start is None:
            return self
        step = self.start % DAY - (self.hours.usual_start or 0)
        hours, breaks = self.hours.later(step), self.breaks.later(step)
        return self.model_copy(update={"hours": hours, "breaks": breaks, "start": None})


class StaffSection(CrewKeys):
    """The keys of `staff`."""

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


def build_staff(
    section: StaffSection | None, weekday: int, station_tasks: Sequence[str]
) -> Staff | None:
    """Build the staff, with their hours counted from a first day that is `weekday`.

    `station_tasks` are the names of the later stations at which people work.
    """
    if section is None:
        return None
    written: dict[Keys, CrewKeys] = {("staff",): section}
    written |= {("staff", "shifts", at): shift for at, shift in enumerate(section.shifts)}
    for keys, shift in written.items():
        for index, task in enumerate(shift.tasks or ()):
            if task == "sink":
                error = InputError("'sink' is a station", f"Write its task, '{PRECLEAN}'")
                raise nested(error, *keys, "tasks", index)
            known = (PRECLEAN, WASHERS_TASK, *station_tasks)
            check_known(task, known, "task", *keys, "tasks", index)
    named: dict[str, CrewKeys] = {}
    for position, shift in enumerate(section.shifts, 1):
        name = shift.name or f"shift {position}"
        while name in named:
            name += f" ({position})"
        named[name] = shift
    built = (
        _crew(name, shift, section, weekday)
        for name, shift in (named or {"staff": section}).items()
    )
    crews = tuple(crew for crew in built if crew.count and crew.hours.periods)
    staff = Staff(
        crews=crews,
        sinks=section.sinks,
        preclean=unless_zero(section.preclean),
        load=unless_zero(section.load),
        unload=unless_zero(section.unload),
        sink_cost_per_day=section.sink_cost_per_day,
    )
    if not crews and (staff.preclean or staff.load or staff.unload):
        error = InputError("nobody is ever on duty", "Give a 'count' above 0, and some 'hours'")
        raise nested(error, "staff")
    return staff


def break_warnings(section: StaffSection | None) -> Iterator[str]:
    """A warning for each crew whose own breaks all lie outside its hours."""
    crews: Sequence[CrewKeys] = (section.shifts or [section]) if section else []
    for position, crew in enumerate(crews, 1):
        if (
            crew.breaks.periods
            and crew.hours.periods
            and not crew.hours.shared_with(crew.breaks).periods
        ):
            name = getattr(crew, "name", "staff") or f"shift {position}"
            yield f"The 'breaks' of '{name}' lie outside its 'hours', so it takes none."


def _crew(name: str, shift: CrewKeys, staff: StaffSection, weekday: int) -> Crew:
    """A key that the shift leaves out is taken from `staff`."""
    own = shift.model_copy(
        update={
            key: getattr(staff, key)
            for key in CrewKeys.model_fields.keys() - shift.model_fields_set
        }
    )
    own = own.moved() if isinstance(own, ShiftSection) else own
    hours, breaks = own.hours.from_weekday(weekday), own.breaks.from_weekday(weekday)
    return Crew(
        name=name,
        count=own.count,
        hours=hours.without(breaks),
        cost_per_hour=own.cost_per_hour,
        tasks=None if own.tasks is None else frozenset(own.tasks),
        breaks=hours.shared_with(breaks),
        absence=own.absence,
    )


def unless_zero(time: Distribution) -> Distribution | None:
    """The time of a task, or None if it takes none and so needs nobody."""
    return time if time.highest > 0 else None
