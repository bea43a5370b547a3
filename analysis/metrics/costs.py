"""What a department costs."""

from analysis.metrics.run import Run
from scenarios.feasibility import arrivals_before
from scenarios.model import Floats, Listed, Prices, Scenario
from scenarios.model.calendars import DAY, WEEK
from simulation.records import CycleColumns, TestColumns

_DAYS_A_YEAR = 365


def cost(run: Run) -> float:
    """The cost of cycles, wages and equipment, over the run's paid period."""
    scenario = run.scenario
    return _cycles(run) + staff_cost(scenario, *run.paid) + _equipment(scenario, run.days_begun)


def cost_per_year(run: Run) -> float:
    """The cost of 365 days. A run shorter than a day stands for one day.

    Rosters and arrival rates repeat weekly, so a run of weekdays does not stand for weekends that
    they leave free.
    """
    scenario, (since, until) = run.scenario, run.paid
    whole_day = max(until, since + DAY)
    wages = staff_cost(scenario, 0, WEEK)
    if usual := staff_cost(scenario, since, whole_day):
        wages *= staff_cost(scenario, since, until) / usual
    weeks, cycles = (whole_day - since) / WEEK, _cycles(run)
    if cycles and (simulated := _usual_sets(scenario, whole_day) - _usual_sets(scenario, since)):
        weeks = simulated / _usual_sets(scenario, WEEK)
    weekly = cycles / weeks + wages
    return weekly * _DAYS_A_YEAR * DAY / WEEK + _equipment(scenario, _DAYS_A_YEAR)


def _usual_sets(scenario: Scenario, until: float) -> float:
    """How many are expected by then. It is 0 unless every stream follows a weekly pattern."""
    total = 0.0
    for stream in scenario.streams:
        if isinstance(stream.source, Listed) or stream.count is not None:
            return 0
        total += arrivals_before(until, stream.source, stream.hours) * stream.sets.mean
    return total


def _cycles(run: Run) -> float:
    cycles = running_costs(run.cycles, run.scenario.prices)[run.counted_cycles].sum()
    return float(cycles + running_costs(run.tests, run.scenario.prices).sum())


def _equipment(scenario: Scenario, days: float) -> float:
    return washer_cost(scenario, days) + sink_cost(scenario, days)


def water(run: Run) -> float:
    """The water used by cycles and test cycles."""
    return float(run.cycles.water[run.counted_cycles].sum() + run.tests.water.sum())


def energy(run: Run) -> float:
    """The energy used by cycles and test cycles."""
    return float(run.cycles.energy[run.counted_cycles].sum() + run.tests.energy.sum())


def running_costs(cycles: CycleColumns | TestColumns, prices: Prices) -> Floats:
    """Each cycle's cost, with its water and energy."""
    return cycles.cost + cycles.water * prices.water + cycles.energy * prices.energy


def staff_cost(scenario: Scenario, since: float, until: float) -> float:
    """The wages for a period. Everybody is paid for all their hours, busy or not."""
    return sum(
        crew.count * crew.cost_per_hour * float(crew.hours.open_minutes(since, until)) / 60
        for crew in (scenario.staff.crews if scenario.staff else ())
    )


def washer_cost(scenario: Scenario, days: float) -> float:
    """The cost of owning the washers for so many days."""
    return sum(washer.cost_per_day for washer in scenario.washers) * days


def sink_cost(scenario: Scenario, days: float) -> float:
    """The cost of owning the sinks for so many days."""
    staff = scenario.staff
    return staff.sinks * staff.sink_cost_per_day * days if staff and staff.sinks else 0
