"""What is drawn before a run, once, so that every policy meets the same random numbers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from scenarios.model import BatchSpec, Scenario, Washer
from scenarios.model.calendars import DAY, Period
from scheduling.errors import InputError
from simulation.clock import snap
from simulation.workload.attributes import cap_sizes, units_per_din
from simulation.workload.columns import SetColumns, joined
from simulation.workload.loop import LoopDraws, LoopWorkload
from simulation.workload.randomness import RandomStreams
from simulation.workload.streams import StreamDraws

GRACE = 30 * DAY  # how long after the last arrival a run may go on
_MOST_BREAKDOWNS = 1_000_000


@dataclass(frozen=True)
class Workload:
    """One replication's sets and breakdowns, and the random streams for its cycles."""

    sets: SetColumns  # those of cases as if no case were delayed
    cancelled: SetColumns  # announced, but they never come
    units_per_din: int
    outages: tuple[list[Period], ...]  # for each washer, by start; they may overlap
    cutoff: float  # what is not washed by then stays unwashed
    random: RandomStreams  # for what is drawn cycle by cycle
    warnings: tuple[str, ...]
    loop: LoopWorkload | None = None


def draw_workload(scenario: Scenario, replication: int) -> Workload:
    """Draw one replication of a scenario. Replications count from 1."""
    random, per_din = RandomStreams((scenario.seed, replication)), units_per_din(scenario)
    loop = LoopDraws(scenario, per_din) if scenario.has_loop else None
    real: list[SetColumns] = []
    false: list[SetColumns] = []
    for position, stream in enumerate(scenario.streams):
        draws, own = StreamDraws(scenario, position, per_din), random.of("stream", stream.name)
        if loop and stream.cases:
            real += loop.add_cases(position, own)
            continue
        real.append(draws.sets(own))
        false += draws.cancelled(own)
        if loop:
            loop.add_arrivals(stream, real[-1], own)
    sets, cancelled = joined(real), joined([real[0].rows(slice(0)), *false])
    sets = sets.rows(order := np.argsort(sets.arrival, kind="stable"))
    warnings = cap_sizes(scenario, sets, per_din)
    cap_sizes(scenario, cancelled, per_din)
    cutoff = cutoff_of(sets)
    if loop:
        cutoff, warnings = (
            max(cutoff, snap(loop.last_case_ends + GRACE)),
            (*warnings, *loop.warnings),
        )
    until = max(cutoff, scenario.run_length) if math.isfinite(scenario.run_length) else cutoff

    def outages(machines: Sequence[Washer], of: RandomStreams) -> tuple[list[Period], ...]:
        return tuple(_draw_outages(each, until, streams_of_washer(of, each)) for each in machines)

    later = {
        position: outages(station.machines, random.of("station", station.name))
        for position, station in enumerate(scenario.stations)
        if isinstance(station, BatchSpec)
    }
    rest = LoopWorkload(*loop.tables(order), later) if loop else None
    washers = outages(scenario.washers, random)
    return Workload(sets, cancelled, per_din, washers, cutoff, random, warnings, rest)


def cutoff_of(sets: SetColumns) -> float:
    """When a run of these sets ends, even if some are unfinished."""
    return snap(float(sets.arrival.max(initial=0)) + GRACE)


def streams_of_washer(random: RandomStreams, washer: Washer) -> RandomStreams:
    """The random streams of one washer."""
    # Not by `washer.id`, which changes from W to W1 when the group gets a second washer.
    return random.of("washer", washer.group, washer.number)


def _draw_outages(washer: Washer, until: float, random: RandomStreams) -> list[Period]:
    breakdowns = washer.breakdowns
    if breakdowns is None:
        return []
    repairs = random.of("repair").endless(breakdowns.repair)
    if breakdowns.between is None:
        return [(snap(start), snap(start + next(repairs))) for start in breakdowns.at]
    outages: list[Period] = []
    uptimes, repaired = random.of("between").endless(breakdowns.between), 0.0
    while (start := snap(repaired + next(uptimes))) < until:
        repaired = snap(start + next(repairs))
        outages.append((start, repaired))
        if len(outages) > _MOST_BREAKDOWNS:
            raise InputError(
                f"washer '{washer.id}' breaks down more than {_MOST_BREAKDOWNS:,} times",
                "Lengthen 'between', which is in minutes unless it has a unit",
            )
    return outages
