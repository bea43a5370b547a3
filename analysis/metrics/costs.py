"""What a department costs."""

from analysis.metrics.run import Run
from scenarios.model import Floats, Prices, Scenario
from simulation.daily_tests import TestColumns
from simulation.records import CycleColumns


def cost(run: Run) -> float:
    scenario = run.scenario
    cycles = running_costs(run.cycles, scenario.prices)[run.counted_cycles].sum()
    tests = running_costs(run.tests, scenario.prices).sum()
    equipment = washer_cost(scenario, run.days_begun) + sink_cost(scenario, run.days_begun)
    return float(cycles + tests) + equipment + staff_cost(scenario, *run.window)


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
