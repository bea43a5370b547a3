"""The maximum soak as a due time."""

import math

import numpy as np

from scenarios.model import Floats, Scenario
from simulation.clock import snap_all
from simulation.set_columns import SetColumns


def due_times(scenario: Scenario, sets: SetColumns) -> Floats:
    """Those against which tardiness is measured."""
    if scenario.objective != "tardiness":
        return sets.due
    return np.minimum(sets.due, soak_due_times(scenario, sets))


def soak_due_times(scenario: Scenario, sets: SetColumns) -> Floats:
    """When each set's quickest cycle would end if it started at the end of the maximum soak."""
    longest_soak = np.array([stream.max_soak for stream in scenario.streams])[sets.stream]
    if np.isinf(longest_soak).all():
        return longest_soak
    quickest = [
        min(
            (
                each.programs[name].duration.mean
                for each in scenario.washers
                if name in each.programs
            ),
            default=math.inf,
        )
        for name in scenario.programs
    ]
    cycle = np.where(np.isnan(sets.duration), np.array(quickest)[sets.program], sets.duration)
    return snap_all(sets.used + longest_soak + cycle)
