"""The points that `frontier` simulates: planners at each price, and simple rules at their keys."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from analysis.experiments.preparation import unused
from analysis.studies.policy_keys import (
    Settings,
    scenario_line,
    sets_in_a_full_load,
    spelled_settings,
    usual_range,
    with_settings,
)
from scenarios.model import PolicyEntry, Scenario
from scenarios.reading.quantities import parse_exact_minutes
from scenarios.reading.validation import read_settings
from scenarios.reading.variations import each_value
from scheduling.errors import InputError, argument_place, placed
from scheduling.model.exact_numbers import plain
from simulation.policies.registry import POLICIES, checked, is_simple
from simulation.workload import draw_workload

# A `lookahead` that nobody asked for would take most of the time. It gets these keys, and 2 prices.
_LIGHT: Settings = {"work": "4000"}
_USUAL_POLICIES: dict[str, Settings] = {
    **{name: {} for name in ("first-fit", "full-load", "min-batch", "soak", "rolling")},
    "lookahead": _LIGHT,
}
USUAL_REPLICATIONS = 10  # at most, since there are some forty points

_PRICES, _MOST_PRICES = 4, 50  # the first is without 0
_HIGHEST = 1_000_000  # minutes
_TIMES = f"Give a time from 0 to {_HIGHEST:,} minutes"
_LONGEST_GAP = 240  # minutes; a longer one is a night or a weekend
# Where a key is tried within its usual range. Long holds differ little, so short ones lie closer.
_SHARES = {"fill": (1 / 3, 5 / 9, 7 / 9, 1), "sets": (1 / 8, 1 / 4, 3 / 8, 1 / 2)}
_SHARES_OF_A_HOLD = (1 / 12, 1 / 4, 1 / 2, 1)


class Point(NamedTuple):
    """One policy at one price, or at one setting of its keys."""

    entry: PolicyEntry  # as it is run, with a label of its own
    policy: str  # what it shares with the other points of its series
    keys: str
    line: str  # for a scenario's `policies`
    price: float | None = None

    @property
    def label(self) -> str:
        """What the tables of runs call it."""
        return self.entry.label


def with_usual_policies(entries: Sequence[PolicyEntry], scenario: Scenario) -> list[PolicyEntry]:
    """The entries, and each usual policy that they lack."""
    named = {name for each in entries for name in (each.name, each.label)}
    added = (
        PolicyEntry(name=name, label=name, settings=keys, place="", setting_places={})
        for name, keys in _USUAL_POLICIES.items()
        if name not in named
    )
    return [*entries, *(checked(each, scenario) for each in added)]


def read_prices(written: object, scenario: Scenario) -> list[float]:
    """The prices of a cycle in ascending order, in minutes. With None, the usual ones."""
    if written is None:
        return usual_prices(scenario)
    place, found = argument_place("prices"), set[float]()
    with placed(place):
        for each in written if isinstance(written, list | tuple) else [written]:
            if isinstance(each, float) and not math.isfinite(each):
                raise InputError(f"{each} is given", _TIMES)
        for value in each_value(written, place):
            found.add(_minutes(value.text))
            if len(found) > _MOST_PRICES:
                raise InputError(f"there are over {_MOST_PRICES} prices", "Give fewer")
    if not found:
        raise InputError("there is no price", "Give some, such as 0,15,60", place)
    return sorted(found)


def read_max_wait(written: object) -> float | None:
    """The planners' limit on waits in minutes, if there is one."""
    with placed(argument_place("max_wait")):
        return None if written is None else _minutes(str(written))


def _minutes(text: str) -> float:
    if not 0 <= (value := parse_exact_minutes(text)) <= _HIGHEST:
        raise InputError(f"{text} is given", _TIMES)
    return plain(value)


def usual_prices(scenario: Scenario) -> list[float]:
    """0, and prices from one that seldom holds a set to one that fills every load.

    With sets `gap` apart, loads of q sets are best at a price near q² gap / 2, as in the economic
    order quantity. The highest price is that for twice a full load.
    """
    sample = draw_workload(scenario, 1)
    gaps = np.diff(np.sort(sample.sets.arrival))
    within_days = gaps[gaps <= _LONGEST_GAP]
    gap = within_days.mean() if within_days.any() else 0
    gap = gap or np.mean([each.duration.mean for each in scenario.programs.values()])
    gap *= sample.sets.weight.mean() if sample.sets.weight.any() else 1
    top = 2 * max(2, sets_in_a_full_load(scenario, sample)) ** 2 * gap
    prices = np.geomspace(max(gap / 2, top / 64), top, _PRICES).clip(0.01, _HIGHEST)
    return sorted({0, *(_round(each, 1) for each in prices)})


def _round(value: float, digits: int) -> float:
    rounded = float(f"{value:.{digits}g}")
    return int(rounded) if rounded.is_integer() else rounded


def points_of(
    scenario: Scenario, today: PolicyEntry | None, prices: Sequence[float], max_wait: float | None
) -> list[Point]:
    """Today's policy as it is written, and then the points of each of the scenario's, each once."""
    every = [_as_it_stands(today)] if today else []
    for entry in scenario.policies:
        own = sorted({prices[len(prices) // 2], prices[-1]}) if entry.settings is _LIGHT else prices
        if priced := _priced(entry, scenario, own, max_wait):
            every += priced
        else:
            every += [_as_it_stands(entry), *_over_keys(entry, scenario)]
    points: dict[str, Point] = {}
    for point in every:
        if (identity := _identity(point.entry)) not in points:
            label = unused(point.label, {each.label for each in points.values()})
            points[identity] = point._replace(entry=replace(point.entry, label=label))
        elif point.price is not None:  # today's is a planner at one of the prices
            points[identity] = points[identity]._replace(price=point.price)
    return list(points.values())


def _identity(entry: PolicyEntry) -> str:
    if entry.name in POLICIES:
        read = read_settings(entry, POLICIES[entry.name].settings)
        values = {key: float(x) if isinstance(x, int) else x for key, x in read}
        return repr((entry.name, values))
    return repr((entry.name, dict(entry.settings)))


def _as_it_stands(entry: PolicyEntry) -> Point:
    series = entry.name if is_simple(entry) else entry.label
    keys: Settings = entry.settings
    if is_simple(entry):
        read = read_settings(entry, POLICIES[entry.name].settings)
        keys = {key: _round(float(value), 10) for key, value in read}
    return Point(entry, series, spelled_settings(keys), scenario_line(entry, {}))


def _priced(
    entry: PolicyEntry, scenario: Scenario, prices: Sequence[float], max_wait: float | None
) -> list[Point]:
    """A planner at each price. There are none for a rule, or a method that knows no price."""
    if entry.name not in POLICIES or is_simple(entry):
        return []
    limit = {} if max_wait is None else {"max_wait": max_wait}
    keys = {key: value for key, value in entry.settings.items() if key != "objective"}
    points = []
    for price in prices:
        objective = {"flow_time": 1, "batches": price} if price else "flow_time"
        settings = {"objective": objective, **limit}
        try:
            own = checked(with_settings(entry, settings, f"{entry.label} price={price}"), scenario)
        except InputError:
            if "method" not in entry.settings:
                raise
            return []
        line = scenario_line(entry, settings)
        points.append(Point(own, entry.label, spelled_settings(keys | limit), line, price))
    return points


def _over_keys(entry: PolicyEntry, scenario: Scenario) -> Iterator[Point]:
    if is_simple(entry) and (keys := list(POLICIES[entry.name].settings.model_fields)):
        bare = replace(entry, label=entry.name, settings={})
        for values in product(*(_values(key, scenario) for key in keys)):
            settings = dict(zip(keys, values, strict=True))
            line = scenario_line(bare, settings)
            yield Point(with_settings(bare, settings), entry.name, spelled_settings(settings), line)


def _values(key: str, scenario: Scenario) -> list[float]:
    low, high = usual_range(key, scenario)
    values = (low + share * (high - low) for share in _SHARES.get(key, _SHARES_OF_A_HOLD))
    return sorted({_for_staff(key, each) for each in values})


def _for_staff(key: str, value: float) -> float:
    """A key's value as staff could be told it: in whole sets, or in steps of 5% or 5 minutes."""
    if key == "sets":
        return math.ceil(value)
    step = 0.05 if key == "fill" else 5 if value >= 5 else 1
    return _round(step * round(value / step) or value, 2)
