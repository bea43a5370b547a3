"""The card for staff: a simple rule in plain steps, with values that can be followed by hand."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from analysis.report.kit.wording import counted
from analysis.studies.policy_keys import Settings
from analysis.studies.tune.ranges import Range, current_settings
from scenarios.model import BatchSpec, PolicyEntry, Scenario, Washer
from scheduling.errors import listed
from scheduling.model.exact_numbers import exact, plain

CARD = "card.html"

_MOST_SIZES = 4  # of machine, for which the card spells the fill out
_DIGITS = 10_000  # a fill such as 5/6 is cut off, so that a load of exactly 5 in 6 reaches it


class Step(NamedTuple):
    """One numbered step of the card."""

    text: str
    conditions: Sequence[str] = ()  # of which any one is enough


def later_stations(scenario: Scenario) -> list[BatchSpec]:
    """The batch stations after the washers that follow the same rule."""
    return [each for each in scenario.stations if isinstance(each, BatchSpec) and not each.policy]


def _machines(scenario: Scenario) -> list[Washer]:
    return [*scenario.washers, *(x for each in later_stations(scenario) for x in each.machines)]


def round_values(
    settings: Settings, ranges: Sequence[Range], scenario: Scenario
) -> dict[str, list[Any]]:
    """For each key, the round values on either side of its own that lie within its range.

    A time is round in fives of minutes, or from two hours in quarters of an hour. A fill is round
    in whole units of capacity if all the machines are alike, and otherwise in tenths.
    """
    capacities = {each.capacity for each in _machines(scenario)}
    capacity = capacities.pop() if len(capacities) == 1 else Fraction(0)
    found = {}
    for each in ranges:
        value, near = settings[each.key], []
        if each.unit in ("min", "share") and not each.is_listed:
            step = Fraction(5 if value < 120 else 15)
            if each.unit == "share":
                step = 1 / capacity if capacity >= 2 else Fraction(1, 10)
            steps = exact(value) / step
            ends = sorted({math.floor(steps) * step, math.ceil(steps) * step})
            ends = [min(end, Fraction(1)) for end in ends] if each.unit == "share" else ends
            cut = (plain(Fraction(math.floor(end * _DIGITS), _DIGITS)) for end in ends)
            near = [end for end in cut if each.values[0] <= end <= each.values[-1]]
        found[each.key] = near or [value]
    return found


def rule_steps(entry: PolicyEntry, scenario: Scenario) -> list[Step]:
    """What staff do under `full-load`, `min-batch` or `soak`."""
    keys = current_settings(entry)
    machine = "machine" if later_stations(scenario) else "washer"
    families = {each.family for x in _machines(scenario) for each in x.programs.values()}
    load = f"When a {machine} is free, load the oldest sets first. Skip any set that does not fit."
    load += " Only load sets that may share a program with the first." * (len(families) > 1)
    steps = [Step(load)]
    if not (conditions := list(_conditions(entry.name, keys, scenario))):
        return [*steps, Step("Start it at once. Do not wait for more sets.")]
    if any(stream.fast_track for stream in scenario.streams):
        conditions.append("It holds a fast-track set. Load those before all others.")
    which = "any one of these" if conditions[1:] else "this"
    return [
        *steps,
        Step(f"Start it as soon as {which} is true:", conditions),
        Step("Until then, wait, and add sets as they come."),
    ]


def _conditions(name: str, keys: Settings, scenario: Scenario) -> Iterator[str]:
    """Nothing if the rule never holds a load."""
    if name == "soak":
        if keys["soak"]:
            yield f"One of its sets was used {_time(keys['soak'])} ago, or earlier."
        return
    if not keys["patience"] or keys.get("sets") == 1 or keys.get("fill") == 0:
        return
    if name == "min-batch":
        yield f"It holds {counted(keys['sets'], 'set')}, or is full."
    else:
        yield _full_enough(keys["fill"], _machines(scenario))
    yield "You had to skip a set because it did not fit."
    yield f"One of its sets has been ready to load for {_time(keys['patience'])}."


def _full_enough(fill: float, machines: Sequence[Washer]) -> str:
    capacities = list(dict.fromkeys(each.capacity for each in machines))
    if fill == 1:
        return "It is full."
    amounts = [f"{round(fill * each, 2):g} out of {float(each):g}" for each in capacities]
    if len(capacities) == 1:
        return f"It is filled to {amounts[0]}, or more."
    which = f": {listed(amounts).replace(' and ', ' or ')}" * (len(amounts) <= _MOST_SIZES)
    return f"It is at least {100 * fill:.4g}% full{which}."


def _time(minutes: float) -> str:
    hours, rest = divmod(minutes, 60)
    parts = [counted(int(hours), "hour")] * bool(hours)
    return " ".join([*parts, *[f"{rest:g} minute{'s' * (rest != 1)}"] * bool(rest)])
