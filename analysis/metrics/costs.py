"""What a department costs."""

from scenarios.calendars import WEEK
from scenarios.model import Scenario


def staff_cost(scenario: Scenario, since: float, until: float) -> float:
    """Everybody is paid for all their hours, busy or not."""
    return sum(
        crew.count * crew.cost_per_hour * float(crew.hours.open_minutes(since, until)) / 60
        for crew in (scenario.staff.crews if scenario.staff else ())
    )


def washer_cost(scenario: Scenario, days: float) -> float:
    return sum(washer.cost_per_day for washer in scenario.washers) * days


def fixed_cost_per_week(scenario: Scenario) -> float:
    """The part that no policy can change: washer days and staff hours."""
    return washer_cost(scenario, 7) + staff_cost(scenario, 0, WEEK)
