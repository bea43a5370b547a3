"""What could make the cheapest choice look cheaper than it is."""

import math
from collections.abc import Iterator, Sequence

from analysis.metrics.costs import sink_cost, staff_cost, washer_cost
from analysis.metrics.intervals import Key
from analysis.report.kit.wording import listed
from analysis.studies.capacity.finding import Finding
from analysis.studies.capacity.judging import Judge, total_capacity
from analysis.studies.variants import Grid
from scenarios.model import Scenario
from scenarios.model.calendars import WEEK


def caveats(finding: Finding) -> list[str]:
    """Warnings, in which each choice is set against today's department if there is one."""
    judge, grid, today = finding.judge, finding.grid, finding.grid.todays_key
    scenarios = finding.experiment.scenarios
    first = next(
        (each for each in scenarios if today and each.name == today.scenario), scenarios[0]
    )
    others = [each for each in scenarios if each is not first]
    unpriced: dict[str, list[str]] = {}
    for scenario in others:
        for remark in _unpriced_changes(first, scenario, judge.priced):
            unpriced.setdefault(remark, []).append(_name(grid, scenario))
    warnings = [
        f"{remark.format(listed(names))}, so it counts as free."
        for remark, names in unpriced.items()
    ]
    if not judge.priced:
        warnings.insert(0, "Nothing has a price, so the least total capacity counts as cheapest.")
    return [*warnings, *_other_work(finding, first, others), *_empty_targets(judge)]


def _name(grid: Grid, scenario: Scenario) -> str:
    is_option = scenario.name in grid.options
    return f"'{scenario.name if is_option else grid.words(scenario.name)}'"


def _unpriced_changes(first: Scenario, other: Scenario, priced: bool) -> Iterator[str]:
    """Each with {} where the scenarios' names go."""
    if _equipment(first) != _equipment(other):
        counted = total_capacity(first) != total_capacity(other) and not priced
        if not counted and _free_equipment(first, other):
            yield "The change of washers in {} has no price (cost_per_day)"
    wages_differ = staff_cost(first, 0, WEEK) != staff_cost(other, 0, WEEK)
    same_washers = _washer_prices(first) == _washer_prices(other)
    same_number = len(first.washers) == len(other.washers)
    hours_differ = {w.hours for w in first.washers} != {w.hours for w in other.washers}
    if hours_differ and not wages_differ and (same_washers or not same_number):
        yield "The change of hours in {} has no price (staff's cost_per_hour, or cost_per_day)"
    sinks_priced = sink_cost(first, 1) != sink_cost(other, 1)
    if _sinks(first) != _sinks(other) and not sinks_priced:
        yield "The change of sinks in {} has no price (staff's sink_cost_per_day)"
    elif first.staff != other.staff and not (wages_differ or sinks_priced):
        yield "The change of staff in {} has no price (cost_per_hour)"
    if _logistics(first) != _logistics(other) and same_washers and not wages_differ:
        yield "The change of notice, rounds or transport in {} has no price"


def _sinks(scenario: Scenario) -> object:
    return scenario.staff and scenario.staff.sinks


def _equipment(scenario: Scenario) -> list[object]:
    """The washers, but for their names, hours and prices."""
    return [
        (
            washer.capacity,
            washer.stops,
            washer.breakdowns,
            {name: (each.duration, each.fail_rate) for name, each in washer.programs.items()},
        )
        for washer in scenario.washers
    ]


def _free_equipment(first: Scenario, other: Scenario) -> bool:
    """Whether the two cost the same, or a washer that only one has costs nothing to keep."""
    ours, theirs = ({washer.group for washer in each.washers} for each in (first, other))
    changed = [
        washer for washer in (*first.washers, *other.washers) if washer.group in ours ^ theirs
    ]
    free = any(not washer.cost_per_day for washer in changed)
    return free or _washer_prices(first) == _washer_prices(other)


def _washer_prices(scenario: Scenario) -> tuple[object, ...]:
    cycles = {
        (name, each.cost, each.water * scenario.prices.water, each.energy * scenario.prices.energy)
        for washer in scenario.washers
        for name, each in washer.programs.items()
    }
    return washer_cost(scenario, 1), cycles


def _logistics(scenario: Scenario) -> list[object]:
    return [(each.notice, each.forecast, each.rounds, each.transport) for each in scenario.streams]


def _other_work(finding: Finding, first: Scenario, others: Sequence[Scenario]) -> list[str]:
    def key(scenario: Scenario) -> Key:
        return Key(scenario.name, scenario.policies[0].label)

    samples, grid = finding.experiment.samples, finding.grid
    names = [
        _name(grid, each)
        for each in others
        if abs(samples.difference(key(each), key(first), "sets").mean)
        > samples.of(key(first), "sets").mean / 100
    ]
    if not names:
        return []
    return [
        f"Another number of sets arrives in {listed(names)} than in {_name(grid, first)}, and less "
        "work is always cheaper. To plan for one level of demand, give it with --set."
    ]


def _empty_targets(judge: Judge) -> list[str]:
    streams = [stream for scenario in judge.experiment.scenarios for stream in scenario.streams]
    limited = any(stream.max_soak < math.inf for stream in streams)
    due = limited or any(s.due or getattr(s.source, "due", None) is not None for s in streams)
    lacking = {} if due else dict.fromkeys(["late_share", "mean_tardiness"], "a due time")
    lacking |= {} if limited else {"over_soak_share": "a maximum soak"}
    return [
        f"No set has {lacking[target.metric]}, so the target {target} says nothing."
        for target in judge.targets
        if target.metric in lacking
    ]
