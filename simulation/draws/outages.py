"""When a washer is broken down."""

from scenarios.calendars import Period
from scenarios.model import Washer
from scheduling.errors import InputError
from simulation.clock import snap
from simulation.randomness import Chance

_MOST_BREAKDOWNS = 1_000_000


def draw_outages(washer: Washer, until: float, chance: Chance) -> list[Period]:
    breakdowns = washer.breakdowns
    if breakdowns is None:
        return []
    repairs = chance.of("repair").endless(breakdowns.repair)
    if breakdowns.between is None:
        return [(snap(start), snap(start + next(repairs))) for start in breakdowns.at]
    outages: list[Period] = []
    uptimes, repaired = chance.of("between").endless(breakdowns.between), 0.0
    while (start := snap(repaired + next(uptimes))) < until:
        repaired = snap(start + next(repairs))
        outages.append((start, repaired))
        if len(outages) > _MOST_BREAKDOWNS:
            raise InputError(
                f"washer '{washer.id}' breaks down more than {_MOST_BREAKDOWNS:,} times",
                "Lengthen 'between', which is in minutes unless it has a unit",
            )
    return outages
