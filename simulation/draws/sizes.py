"""Sizes as whole units, so that whether a load fits never hangs on a rounding error."""

import math
from collections.abc import Iterator
from fractions import Fraction

from scenarios.model import Listed, Scenario

CONTINUOUS_STEPS = 1000  # a size from a continuous distribution is rounded to this many a DIN
_MOST_UNITS = 2**33  # in the largest washer


def units_per_din(scenario: Scenario) -> int:
    """How finely to count so that every size is whole, as far as `_MOST_UNITS` allows."""
    finest = max(1, _MOST_UNITS // max(washer.capacity for washer in scenario.washers))
    units = 1
    for denominator in sorted(set(_denominators(scenario))):
        if (finer := math.lcm(units, denominator)) <= finest:
            units = finer
        else:
            return finest // units * units
    return units


def whole_units(size: Fraction, per_din: int) -> int:
    """A size too fine for the unit is rounded up, so that no load is ever overfull."""
    return math.ceil(size * per_din)


def _denominators(scenario: Scenario) -> Iterator[int]:
    for washer in scenario.washers:
        yield washer.capacity.denominator
    for stream in scenario.streams:
        yield stream.size.denominator or CONTINUOUS_STEPS
        if isinstance(stream.source, Listed) and stream.source.size is not None:
            yield from (size.denominator for size in stream.source.size if size is not None)
