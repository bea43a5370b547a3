"""What a department costs."""

from typing import Literal

import numpy as np

from analysis.metrics.run import Run
from scenarios.feasibility import arrivals_before
from scenarios.model import Floats, Listed, ManualSpec, Prices, Scenario
from scenarios.model.calendars import DAY, WEEK, Period
from simulation.records import CycleColumns, TestColumns

DAYS_A_YEAR = 365
_WORKING_WEEK = 5 * DAY


def cost(run: Run) -> float:
    """The cost of cycles, standby, wages and equipment, over the run's paid period."""
    scenario = run.scenario
    standby = sum(standby_costs(each).sum() for each in run.batch_stations.values())
    fixed = staff_cost(scenario, *run.paid) + equipment_cost(scenario, run.days_begun)
    return float(_cycles(run) + standby + fixed)


def cost_per_year(run: Run) -> float:
    """The cost of 365 days. A run shorter than a day stands for one day.

    Rosters and arrival rates repeat weekly, so a run of weekdays does not stand for weekends that
    they leave free. Nor does a dated theatre list that is run on weekdays alone.
    """
    scenario, cycles = run.scenario, _cycles(run)
    wages = staff_cost(scenario, 0, WEEK) * paid_share(run)
    stands_by = any(each.standby_energy or each.standby_water for each in scenario.machines)
    weeks = _weeks_of_work(run) if cycles or stands_by else 1
    weekly = cycles / weeks + wages
    if stands_by:
        weekly += sum(_weekly_standby(each, weeks) for each in run.batch_stations.values())
    return weekly * DAYS_A_YEAR * DAY / WEEK + equipment_cost(scenario, DAYS_A_YEAR)


def paid_share(run: Run) -> float:
    """The share of the roster's wages that `cost_per_year` counts: all, if the run lasts a day."""
    scenario, (since, until) = run.scenario, run.paid
    usual = staff_cost(scenario, since, max(until, since + DAY))
    return staff_cost(scenario, since, until) / usual if usual else 1


def runs_per_year(run: Run) -> float:
    """How many times the run's work is done in the year that `cost_per_year` prices."""
    return DAYS_A_YEAR * DAY / WEEK / _weeks_of_work(run)


def _weeks_of_work(run: Run) -> float:
    """How many weeks' sets the run stands for."""
    scenario, (since, until) = run.scenario, run.paid
    end = max(until, since + DAY)
    if simulated := _usual_sets(scenario, end, end) - _usual_sets(scenario, since, end):
        return simulated / _usual_sets(scenario, WEEK, end)
    return (end - since) / WEEK


def _weekly_standby(run: Run, weeks: float) -> float:
    """Its cost in a week of the washers' calendars, if the run's cycles are those of `weeks`."""
    since, until = run.paid
    usual = _open_hours(run, (since, max(until, since + DAY)))
    share = np.divide(_open_hours(run, run.paid), usual, out=np.ones(len(usual)), where=usual > 0)
    idle = share * _open_hours(run, (0, WEEK)) - _cycle_hours(run, run.window) / weeks
    return float(idle.clip(0) @ _standby_prices(run))


def _usual_sets(scenario: Scenario, until: float, end: float) -> float:
    """How many are expected by then. It is 0 unless every stream follows a weekly pattern.

    A dated theatre list has one if the run, which lasts until `end`, covers only weekdays: it
    brings as much on each of five days.
    """
    total, first = 0.0, scenario.first_date
    on_weekdays = first is not None and first.weekday() * DAY + end <= _WORKING_WEEK
    for stream in scenario.streams:
        if isinstance(stream.source, Listed) and stream.cases and on_weekdays:
            cases = len(stream.source.arrival) * min(until, _WORKING_WEEK) / end
            total += cases * stream.sets.mean
        elif isinstance(stream.source, Listed) or stream.count is not None:
            return 0
        else:
            total += arrivals_before(until, stream.source, stream.hours) * stream.sets.mean
    return total


def _cycles(run: Run) -> float:
    prices = run.scenario.prices
    return float(
        sum(
            running_costs(each.cycles, prices)[each.counted_cycles].sum()
            + running_costs(each.tests, prices).sum()
            for each in run.batch_stations.values()
        )
    )


def cycles_cost(run: Run) -> float:
    """The cost of every batch station's cycles with their water and energy, without test cycles."""
    prices = run.scenario.prices
    stations = run.batch_stations.values()
    return float(sum(running_costs(x.cycles, prices)[x.counted_cycles].sum() for x in stations))


def equipment_cost(scenario: Scenario, days: float) -> float:
    """The cost of owning the machines, sinks, places and trays for so many days."""
    manual = (each for each in scenario.stations if isinstance(each, ManualSpec))
    a_day = (
        sum(machine.cost_per_day for machine in scenario.machines[len(scenario.washers) :])
        + sum(station.cost_per_day * (station.places or 1) for station in manual)
        + sum(tray.cost_per_day * tray.stock for tray in scenario.trays)
    )
    return washer_cost(scenario, days) + sink_cost(scenario, days) + a_day * days


def water(run: Run) -> float:
    """The water that all machines use in cycles, in test cycles and on standby."""
    return _used(run, "water")


def energy(run: Run) -> float:
    """The energy that all machines use in cycles, in test cycles and on standby."""
    return _used(run, "energy")


def _used(run: Run, what: Literal["water", "energy"]) -> float:
    return float(
        sum(
            getattr(each.cycles, what)[each.counted_cycles].sum()
            + getattr(each.tests, what).sum()
            + standby_use(each, what).sum()
            for each in run.batch_stations.values()
        )
    )


def standby_use(run: Run, what: Literal["water", "energy"]) -> Floats:
    """What each washer uses in the open hours of the paid period in which it runs no cycle."""
    rates = np.array([getattr(each, f"standby_{what}") for each in run.scenario.washers], float)
    return rates * run.once(_standby_hours) if rates.any() else rates


def standby_costs(run: Run) -> Floats:
    """The price of each washer's `standby_use`."""
    prices = _standby_prices(run)
    return prices * run.once(_standby_hours) if prices.any() else prices


def _standby_prices(run: Run) -> Floats:
    prices, washers = run.scenario.prices, run.scenario.washers
    return np.array(
        [w.standby_water * prices.water + w.standby_energy * prices.energy for w in washers], float
    )


def _standby_hours(run: Run) -> Floats:
    return (_open_hours(run, run.paid) - _cycle_hours(run, run.paid)).clip(0)


def _open_hours(run: Run, period: Period) -> Floats:
    return np.array([each.hours.open_minutes(*period) / 60 for each in run.scenario.washers])


def _cycle_hours(run: Run, period: Period) -> Floats:
    """Each washer's open hours within a period that go to cycles and test cycles."""
    hours = np.zeros(len(run.scenario.washers))
    for position, washer in enumerate(run.scenario.washers):
        for cycles in run.cycles, run.tests:
            own = cycles.washer == position
            start, end = np.clip((cycles.start[own], cycles.end[own]), *period)
            hours[position] += washer.hours.open_minutes(start, end).sum() / 60
    return hours


def running_costs(cycles: CycleColumns | TestColumns, prices: Prices) -> Floats:
    """Each cycle's cost, with its water and energy."""
    return cycles.cost + cycles.water * prices.water + cycles.energy * prices.energy


def staff_cost(scenario: Scenario, since: float, until: float) -> float:
    """The wages for a period. Everybody is paid for their whole shifts, breaks and absence too."""
    return sum(
        crew.count * crew.cost_per_hour * float(crew.shift.open_minutes(since, until)) / 60
        for crew in (scenario.staff.crews if scenario.staff else ())
    )


def washer_cost(scenario: Scenario, days: float) -> float:
    """The cost of owning the washers for so many days."""
    return sum(washer.cost_per_day for washer in scenario.washers) * days


def sink_cost(scenario: Scenario, days: float) -> float:
    """The cost of owning the sinks for so many days."""
    staff = scenario.staff
    return staff.sinks * staff.sink_cost_per_day * days if staff and staff.sinks else 0
