"""The key `demand`: a factor that scales every stream."""

import math
from dataclasses import dataclass, replace

import numpy as np

from scenarios.feasibility import check_streams
from scenarios.model import Distribution, Floats, Gaps, Listed, Rates, Scenario, Stream
from scenarios.reading.limits import MOST_DEMAND, MOST_SETS, check_limit
from scheduling.errors import InputError


@dataclass(frozen=True)
class _Divided:
    """A distribution with each value divided by `divisor`."""

    whole: Distribution
    divisor: float
    denominator = None

    @property
    def mean(self) -> float:
        return self.whole.mean / self.divisor

    @property
    def lowest(self) -> float:
        return self.whole.lowest / self.divisor

    @property
    def highest(self) -> float:
        return self.whole.highest / self.divisor

    def draw(self, generator: np.random.Generator, count: int) -> Floats:
        return self.whole.draw(generator, count) / self.divisor


def with_demand(scenario: Scenario, factor: float) -> Scenario:
    """The scenario with its demand multiplied by `factor`. Its name, text and options stay."""
    if factor == 1:
        return scenario
    demand = scenario.demand * factor
    if not 0 <= demand <= MOST_DEMAND:
        cause = f"a demand of {demand:g} is not between 0 and the limit of {MOST_DEMAND:,}"
        raise InputError(cause, "Give a factor, such as 1.3 for 30% more")
    streams = tuple(_scaled(stream, factor) for stream in scenario.streams)
    listed = sum(map(_listed_sets, streams)) * demand
    check_limit(listed, MOST_SETS, "sets in a replication", "Lower the demand")
    try:
        check_streams(streams, scenario.run_length)
    except InputError as error:
        raise InputError(f"at a demand of {demand:g}, {error.cause}", error.remedy) from None
    return replace(scenario, streams=streams, demand=demand)


def _listed_sets(stream: Stream) -> float:
    if not isinstance(stream.source, Listed):
        return 0
    logged, usual = stream.source.sets, stream.sets.mean
    rows = len(stream.source.arrival)
    return max(rows, rows * usual if logged is None else np.nan_to_num(logged, nan=usual).sum())


def _scaled(stream: Stream, factor: float) -> Stream:
    """The stream with its rates, gaps and count scaled.

    A list stays as it is, since its rows are repeated or left out anew in each replication.
    """
    if factor == 0:
        return replace(stream, count=0)
    source = stream.source
    if isinstance(source, Rates):
        source = Rates(tuple((when, rate * factor) for when, rate in source.per_hour))
    elif isinstance(source, Gaps):
        source = Gaps(_Divided(source.gap, factor))
    count = None if stream.count is None else math.floor(stream.count * factor + 0.5)
    return replace(stream, source=source, count=count)
