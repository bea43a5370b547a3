"""Many sets at once, as arrays, and their due times."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from scenarios.model import Floats, Scenario
from scheduling.model.problem import Ints
from scheduling.objectives import uses_due_times
from simulation.clock import snap_all


class SetColumns(NamedTuple):
    """A table of sets, as one array for each attribute, in order of arrival and then of input."""

    id: NDArray[np.object_]
    stream: Ints  # position in the scenario, as is `program`
    program: Ints
    arrival: Floats
    expected: Floats  # what its announcement says
    announced: Floats  # when policies learn of it, if that is before it arrives
    units: Ints
    duration: Floats  # NaN where the program's applies
    due: Floats  # infinite where there is none
    due_is_fixed: NDArray[np.bool_]  # given by a log, and not counted from the arrival
    weight: Floats
    journey: Floats  # from its use to its arrival
    preclean: Floats  # how long it takes at the sink
    row: Ints  # the position in its stream, or in its log, of the arrival that brought it

    @property
    def used(self) -> Floats:
        return snap_all(self.arrival - self.journey) if self.journey.any() else self.arrival

    def rows(self, chosen: Any) -> "SetColumns":
        return SetColumns._make(column[chosen] for column in self)


def joined(parts: Sequence[SetColumns]) -> SetColumns:
    """Several tables of sets as one."""
    return SetColumns._make(np.concatenate(columns) for columns in zip(*parts, strict=True))


def due_times(scenario: Scenario, sets: SetColumns) -> Floats:
    """The due times against which tardiness is measured."""
    if scenario.objective == "case_delay" or not uses_due_times(scenario.batch_objective):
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
