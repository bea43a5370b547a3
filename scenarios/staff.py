"""Turns `staff` into crews on the run's calendar."""

from collections.abc import Sequence

from scenarios.documents import nested
from scenarios.model import Crew, Distribution, Staff
from scenarios.schema import CrewKeys, StaffSection
from scheduling.errors import InputError


def build_staff(section: StaffSection | None, weekday: int) -> Staff | None:
    """For a run that starts on `weekday`."""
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
