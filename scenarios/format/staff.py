"""The section `staff`: the shifts, and the times of their tasks."""

from collections.abc import Sequence
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from scenarios.distributions import RandomTime
from scenarios.distributions.discrete import ZERO
from scenarios.model import Crew, Distribution, Staff
from scenarios.model.calendars import ALWAYS
from scenarios.reading.documents import as_list, nested
from scenarios.reading.fields import Amount, Count, Name, PositiveCount, Section
from scenarios.reading.timetables import WeeklyHours
from scheduling.errors import InputError


class CrewKeys(Section):
    """The keys of one crew, which `staff` and each of its `shifts` take."""

    count: Count = Field(1, description="How many people there are.")
    hours: WeeklyHours = Field(ALWAYS, description="When they take on tasks.")
    cost_per_hour: Amount = Field(0.0, description="The cost of one person for an hour.")


class ShiftSection(CrewKeys):
    """The keys of one entry of `shifts`."""

    name: Name | None = Field(None, description="Its name, for use in dotted paths.")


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


def build_staff(section: StaffSection | None, weekday: int) -> Staff | None:
    """Build the staff, with their hours counted from a first day that is `weekday`."""
    if section is None:
        return None
    shifts: Sequence[CrewKeys] = section.shifts or [section]
    crews = tuple(
        Crew(
            count=shift.count,
            hours=shift.hours.from_weekday(weekday),
            cost_per_hour=(
                shift if "cost_per_hour" in shift.model_fields_set else section
            ).cost_per_hour,
        )
        for shift in shifts
        if shift.count and shift.hours.periods
    )
    staff = Staff(
        crews=crews,
        sinks=section.sinks,
        preclean=_unless_zero(section.preclean),
        load=_unless_zero(section.load),
        unload=_unless_zero(section.unload),
        sink_cost_per_day=section.sink_cost_per_day,
    )
    if not crews and (staff.preclean or staff.load or staff.unload):
        error = InputError("nobody is ever on duty", "Give a 'count' above 0, and some 'hours'")
        raise nested(error, "staff")
    return staff


def _unless_zero(time: Distribution) -> Distribution | None:
    return time if time.highest > 0 else None
