"""What a department has, what of that has no price, and the words that say so.

Whatever has no price adds nothing to `cost`, so an answer that rests on it must say that.
"""

import math
import operator
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from analysis.metrics.costs import sink_cost, staff_cost, washer_cost
from scenarios.model import BatchSpec, ManualSpec, Scenario, Washer
from scenarios.model.calendars import DAY, WEEK
from scheduling.errors import listed


class Resource(NamedTuple):
    """Things of one sort that a department has, such as its washers."""

    kind: Literal["staff", "machines", "places", "trays"]
    amounts: tuple[float, ...]  # measures of how much there is
    unpriced: int  # how many of the things, or of the people, have no price
    is_priced: bool  # whether all have one, and so would any more
    cost_per_day: float  # of them all


def resources(scenario: Scenario) -> dict[str, Resource]:
    """Each of a department's resources, by its name in a sentence."""
    found, staff = {"washers": _machines(scenario.washers)}, scenario.staff
    if staff is not None:
        crews = [crew for crew in staff.crews if crew.count]
        hours = sum(c.count * (end - start) for c in crews for start, end in c.shift.periods)
        unpaid = sum(crew.count for crew in crews if not crew.cost_per_hour)
        if staff.sinks:
            found["sinks"] = _alike("places", staff.sinks, staff.sink_cost_per_day)
        wages = staff_cost(scenario, 0, WEEK) * DAY / WEEK
        found["staff hours"] = Resource("staff", (hours,), unpaid, not unpaid, wages)
    for station in scenario.stations:
        if isinstance(station, BatchSpec):
            found[f"machines at {station.name}"] = _machines(station.machines)
        elif isinstance(station, ManualSpec):
            places = Resource("places", (math.inf,), 0, False, station.cost_per_day)
            if station.places:
                places = _alike("places", station.places, station.cost_per_day)
            found[f"places at {station.name}"] = places
    for tray in scenario.trays:
        found[f"{tray.name} trays"] = _alike("trays", tray.stock, tray.cost_per_day)
    return found


def _alike(kind: Literal["places", "trays"], count: int, price: float) -> Resource:
    return Resource(kind, (count,), 0 if price else count, price > 0, count * price)


def _machines(machines: Sequence[Washer]) -> Resource:
    amounts = (len(machines), float(sum(each.capacity for each in machines)))
    prices = [each.cost_per_day for each in machines]
    return Resource("machines", amounts, prices.count(0), all(prices), sum(prices))


def total_capacity(scenario: Scenario) -> float:
    """The sum of the washers' capacities."""
    return float(sum(washer.capacity for washer in scenario.washers))


def unpriced_things(scenario: Scenario) -> int:
    """How many machines, sinks, places, people and trays have no price."""
    return sum(each.unpriced for each in resources(scenario).values())


def unpriced_resources(scenario: Scenario) -> tuple[float, ...]:
    """The capacity, hours, people and sinks that `cost` does not count. Less is cheaper."""
    staff, washers = scenario.staff, scenario.machines
    free = [washer for washer in washers if not washer.cost_per_day]
    unpaid = [crew for crew in staff.crews if not crew.cost_per_hour] if staff else []
    return (
        unpriced_things(scenario) * scenario.has_loop,
        float(sum(washer.capacity for washer in free)),
        len(free),
        sum(float(washer.hours.open_minutes(0, WEEK)) for washer in washers) / len(washers),
        sum(crew.count * float(crew.hours.open_minutes(0, WEEK)) for crew in unpaid),
        (staff.sinks or math.inf) if staff and not staff.sink_cost_per_day else 0,
    )


def extras(ours: Scenario, theirs: Scenario) -> dict[str, bool]:
    """What our department has more of, and whether each has a price."""
    others = resources(theirs)
    return {
        name: own.is_priced
        for name, own in resources(ours).items()
        if name in others and any(map(operator.gt, own.amounts, others[name].amounts))
    }


def unpriced_extras(ours: Scenario, theirs: Scenario) -> list[str]:
    """What our department has more of, and its cost does not count."""
    return [name for name, is_priced in extras(ours, theirs).items() if not is_priced]


def no_price_on_extras(ours: Scenario, theirs: Scenario) -> str:
    """A phrase such as "no price on the extra washers". Empty if all that ours adds has one."""
    names = unpriced_extras(ours, theirs)
    return f"no price on the extra {listed(names)}" * bool(names)


def price_warnings(
    first: Scenario, others: Sequence[tuple[str, Scenario]], chosen: Scenario, *, priced: bool
) -> list[str]:
    """What counts as free, or is only counted, when named departments are ranked beside `first`.

    `priced` says whether any of them costs anything.
    """
    free: dict[tuple[str, str], list[str]] = {}
    for name, other in others:
        for change in _free_changes(first, other, priced):
            free.setdefault(change, []).append(name)
    warnings = [
        f"The change of {what} in {listed(names)} has no price{f' ({keys})' * bool(keys)}, so it "
        "counts as free."
        for (what, keys), names in free.items()
    ]
    if not priced:
        things = "fewest machines, places, people and trays count"
        least = things if first.has_loop else "least total capacity counts"
        return [f"Nothing has a price, so the {least} as cheapest.", *warnings]
    if first.has_loop and (lacking := no_price_on_extras(chosen, first)):
        warnings.append(
            f"The scenario puts {lacking}, so they are only counted, and the fewest count as "
            "cheapest."
        )
    return warnings


def _free_changes(first: Scenario, other: Scenario, priced: bool) -> Iterator[tuple[str, str]]:
    """What differs and has no price, with the keys that would give it one."""
    if first.has_loop and unpriced_extras(other, first) + unpriced_extras(first, other):
        return  # such things are counted, and so are not free
    if _equipment(first) != _equipment(other):
        is_counted = total_capacity(first) != total_capacity(other) and not priced
        if not is_counted and _free_equipment(first, other):
            yield "washers", "cost_per_day"
    wages_differ = staff_cost(first, 0, WEEK) != staff_cost(other, 0, WEEK)
    same_washers = _washer_prices(first) == _washer_prices(other)
    same_number = len(first.washers) == len(other.washers)
    hours_differ = {w.hours for w in first.washers} != {w.hours for w in other.washers}
    if hours_differ and not wages_differ and (same_washers or not same_number):
        yield "hours", "staff's cost_per_hour, or cost_per_day"
    sinks_priced = sink_cost(first, 1) != sink_cost(other, 1)
    if _sinks(first) != _sinks(other) and not sinks_priced:
        yield "sinks", "staff's sink_cost_per_day"
    elif first.staff != other.staff and not (wages_differ or sinks_priced or _is_paid(other)):
        yield "staff", "cost_per_hour"
    if _logistics(first) != _logistics(other) and same_washers and not wages_differ:
        yield "notice, rounds or transport", ""


def _is_paid(scenario: Scenario) -> bool:
    """Whether it is a loop in which everybody has a wage, so that a move is rightly free."""
    crews = scenario.staff.crews if scenario.staff else ()
    return scenario.has_loop and all(crew.cost_per_hour for crew in crews)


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
