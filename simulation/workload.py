"""All that chance decides before a run, drawn once so that every policy meets the same."""

import math
from dataclasses import dataclass

import numpy as np

from scenarios.calendars import DAY, Period
from scenarios.model import Scenario, Washer
from simulation.clock import snap
from simulation.draws.attributes import cap_sizes
from simulation.draws.outages import draw_outages
from simulation.draws.sizes import units_per_din
from simulation.draws.streams import StreamDraws
from simulation.randomness import Chance
from simulation.set_columns import SetColumns, joined

GRACE = 30 * DAY  # how long after the last arrival a run may go on


@dataclass(frozen=True)
class Workload:
    sets: SetColumns
    cancelled: SetColumns  # announced, but they never come
    units_per_din: int
    outages: tuple[list[Period], ...]  # for each washer, by start; they may overlap
    cutoff: float  # what is not washed by then stays unwashed
    chance: Chance  # for what is drawn cycle by cycle
    warnings: tuple[str, ...]


def draw_workload(scenario: Scenario, replication: int) -> Workload:
    chance, per_din = Chance((scenario.seed, replication)), units_per_din(scenario)
    real, false = [], []
    for position, stream in enumerate(scenario.streams):
        draws, own = StreamDraws(scenario, position, per_din), chance.of("stream", stream.name)
        real.append(draws.sets(own))
        false += [real[-1].rows(slice(0)), *draws.cancelled(own)]
    sets, cancelled = joined(real), joined(false)
    sets = sets.rows(np.argsort(sets.arrival, kind="stable"))
    warnings = cap_sizes(scenario, sets, per_din)
    cap_sizes(scenario, cancelled, per_din)
    cutoff = cutoff_of(sets)
    until = max(cutoff, scenario.run_length) if math.isfinite(scenario.run_length) else cutoff
    outages = tuple(
        draw_outages(washer, until, chance_of_washer(chance, washer)) for washer in scenario.washers
    )
    return Workload(sets, cancelled, per_din, outages, cutoff, chance, warnings)


def cutoff_of(sets: SetColumns) -> float:
    return snap(float(sets.arrival.max(initial=0)) + GRACE)


def chance_of_washer(chance: Chance, washer: Washer) -> Chance:
    # Not by `washer.id`, which changes from W to W1 when the group gets a second washer.
    return chance.of("washer", washer.group, washer.number)
