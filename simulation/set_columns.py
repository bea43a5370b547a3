"""Many sets at once, as arrays."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from scenarios.model import Floats
from scheduling.problem import Ints
from simulation.clock import snap_all


class SetColumns(NamedTuple):
    """One entry for each set, in order of arrival and then of input."""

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
    return SetColumns._make(np.concatenate(columns) for columns in zip(*parts, strict=True))
