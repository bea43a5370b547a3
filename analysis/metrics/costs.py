"""What a department costs."""

from analysis.metrics.run import Run
from scenarios.calendars import DAY
from scenarios.model import Floats, Prices, Scenario
from simulation.daily_tests import TestColumns
from simulation.records import CycleColumns

_DAYS_A_YEAR = 365


def cost(run: Run) -> float:
    """Cycles, wages and equipment, over the run's paid period."""
    return _cycles_and_wages(run) + _equipment(run.scenario, run.days_begun)


def cost_per_year(run: Run) -> float:
    """The cost of 365 days like those simulated. A run shorter than a day stands for one day."""
    days = max(1, (run.paid[1] - run.paid[0]) / DAY)
    return _cycles_and_wages(run) * _DAYS_A_YEAR / days + _equipment(run.scenario, _DAYS_A_YEAR)


def _cycles_and_wages(run: Run) -> float:
    cycles = running_costs(run.cycles, run.scenario.prices)[run.counted_cycles].sum()
    tests = running_costs(run.tests, run.scenario.prices).sum()
    return float(cycles + tests) + staff_cost(run.scenario, *run.paid)


def _equipment(scenario: Scenario, days: float) -> float:
    return washer_cost(scenario, days) + sink_cost(scenario, days)


def water(run: Run) -> float:
    return float(run.cycles.water[run.counted_cycles].sum() + run.tests.water.sum())


def energy(run: Run) -> float:
    return float(run.cycles.energy[run.counted_cycles].sum() + run.tests.energy.sum())


def running_costs(cycles: CycleColumns | TestColumns, prices: Prices) -> Floats:
    """Of each cycle, with its water and energy."""
    return cycles.cost + cycles.water * prices.water + cycles.energy * prices.energy


def staff_cost(scenario: Scenario, since: float, until: float) -> float:
    """Everybody is paid for all their hours, busy or not."""
    return sum(
        crew.count * crew.cost_per_hour * float(crew.hours.open_minutes(since, until)) / 60
        for crew in (scenario.staff.crews if scenario.staff else ())
    )


def washer_cost(scenario: Scenario, days: float) -> float:
    return sum(washer.cost_per_day for washer in scenario.washers) * days


def sink_cost(scenario: Scenario, days: float) -> float:
    staff = scenario.staff
    return staff.sinks * staff.sink_cost_per_day * days if staff and staff.sinks else 0
