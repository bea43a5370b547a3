"""How a demand other than 1 is drawn for lists and for Poisson arrivals.

The stream is drawn in layers, each as at a demand of 1, and the top one is thinned. So the sets of
one demand are among those of every higher one, and a sweep over it is smooth.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from scenarios.model import Floats, Listed, Rates, Stream
from scheduling.problem import Ints
from simulation.clock import snap_all
from simulation.randomness import Chance

_REPEAT_SHIFT = 15  # minutes, either way


def layer_of(stream: Stream, demand: float) -> Stream | None:
    """What one layer is drawn from. None if the scaled stream is to be drawn as it stands."""
    source = stream.source
    if demand in (0, 1):
        return None
    if isinstance(source, Listed):
        return replace(stream, count=None)
    if isinstance(source, Rates) and stream.count is None:
        per_hour = tuple((when, rate / demand) for when, rate in source.per_hour)
        return replace(stream, source=Rates(per_hour))
    return None


def draw_kept(stream: Stream, row: Ints, share: float, chance: Chance) -> NDArray[np.bool_]:
    """Which sets stay. Those of one arrival share their luck, and a list keeps its exact share."""
    generator = chance.generator()
    if isinstance(stream.source, Listed):
        rows = len(stream.source.arrival)
        return np.asarray(generator.permutation(rows)[row] + generator.random() < share * rows)
    return np.asarray(generator.random(row.max(initial=0) + 1)[row] < share)


def draw_shifts(
    stream: Stream, times: Floats, row: Ints, run_length: float, chance: Chance
) -> Floats:
    """How far each repeat of a listed arrival moves. None leaves the run or the stream's hours."""

    def allowed(moved: Floats) -> NDArray[np.bool_]:
        return (moved >= 0) & (moved < run_length) & stream.hours.is_open(moved)

    luck = chance.generator().uniform(-1, 1, row.max(initial=0) + 1)[row]
    shift = snap_all(luck * _REPEAT_SHIFT)
    return np.select([allowed(times + shift), allowed(times - shift)], [shift, -shift])
