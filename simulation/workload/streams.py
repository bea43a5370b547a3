"""All the sets that one stream brings, and its false announcements.

At a demand other than 1, a list or a Poisson stream is drawn in layers, each as at a demand of 1,
and the top one is thinned. So the sets of one demand are among those of every higher one, and a
sweep over it is smooth.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scenarios.model import Floats, Listed, Rates, Scenario, Stream
from scheduling.model.problem import Ints
from simulation.clock import snap_all
from simulation.workload.arrivals import (
    draw_arrivals,
    draw_deliveries,
    draw_spacing,
    expected_deliveries,
    travels,
)
from simulation.workload.attributes import draw_sets, whole_units
from simulation.workload.columns import SetColumns, joined
from simulation.workload.randomness import RandomStreams

_CANCELLED_SHIFT = 120  # minutes, either way
_TIMES = ("arrival", "expected", "announced", "due")


@dataclass(frozen=True)
class StreamDraws:
    """Draws the sets of one stream of arrivals."""

    scenario: Scenario
    position: int  # of the stream
    per_din: int

    def sets(self, random: RandomStreams) -> SetColumns:
        return self.sets_with_layers(random)[0]

    def sets_with_layers(self, random: RandomStreams) -> tuple[SetColumns, Ints]:
        """The sets, and the number of the layer that each is from."""
        stream, demand = self.scenario.streams[self.position], self.scenario.demand
        layer = _layer_of(stream, demand)
        if layer is None:
            sets = self._layer(stream, random, 0)
            return sets, np.zeros(len(sets.id), np.int64)
        layers = [self._layer(layer, random, number) for number in range(math.ceil(demand))]
        top = len(layers) - 1
        kept = _draw_kept(layer, layers[top].row, demand - top, random.of("kept", top))
        layers[top] = layers[top].rows(kept)
        sets = joined(layers)
        sets = sets.rows(order := np.argsort(sets.used, kind="stable")[: stream.count])
        if not isinstance(stream.source, Listed):
            _number(sets, stream)
        return sets, np.repeat(np.arange(top + 1), [len(each.id) for each in layers])[order]

    def cancelled(self, random: RandomStreams) -> Iterator[SetColumns]:
        """False announcements are the stream drawn again, so they look like true ones."""
        stream = self.scenario.streams[self.position]
        share = stream.forecast.cancelled if stream.forecast else 0
        for_each_true = share / (1 - share)
        for copy in range(math.ceil(for_each_true)):
            own = random.of("cancelled", copy)
            sets = self.sets(own)
            kept, shift = own.of("sample").generator().random((len(sets.id), 2)).T
            # A list drawn again is the same list, which would tell when true sets come.
            shift = (2 * shift - 1) * _CANCELLED_SHIFT * isinstance(stream.source, Listed)
            moved = {key: getattr(sets, key) + shift for key in _TIMES}
            sets = sets._replace(**moved)
            yield _on_the_clock(sets).rows(
                (kept < for_each_true - copy) & (sets.announced < sets.arrival)
            )

    def _layer(self, stream: Stream, shared: RandomStreams, number: int) -> SetColumns:
        scenario, source = self.scenario, stream.source
        random = shared.of("layer", number) if number else shared
        used, row = draw_arrivals(stream, scenario.run_length, random)
        shift = np.zeros(len(row))
        if number and isinstance(source, Listed):
            shift = _draw_shifts(stream, used, row, scenario.run_length, random.of("shift"))
            used = snap_all(used + shift)
        trips = shared if stream.rounds else random  # all layers share the rounds
        arrival = draw_deliveries(stream, used, trips.of("transport"))
        if stream.spacing is not None:
            arrival = snap_all(arrival + draw_spacing(stream, arrival, random.of("spacing")))
            used = used if travels(stream) else arrival
        sets = draw_sets(scenario, self.position, arrival, self.per_din, random)
        sets = sets._replace(journey=arrival - used, row=row)
        if scenario.staff and scenario.staff.preclean:
            sets.preclean[:] = snap_all(
                random.of("preclean").draw(scenario.staff.preclean, len(row))
            )
        _number(sets, stream)
        if isinstance(source, Listed):
            _apply_log(sets, source, scenario, self.per_din)
            _apply_logged_times(sets, source, stream, shift)
            if number:
                sets.id[:] += f"~{number + 1}"
        return _on_the_clock(sets)


def _number(sets: SetColumns, stream: Stream) -> None:
    sets.id[:] = [f"{stream.name}-{number}" for number in range(1, len(sets.id) + 1)]


def _on_the_clock(sets: SetColumns) -> SetColumns:
    announced = snap_all(np.maximum(sets.announced, 0))
    return sets._replace(
        due=snap_all(sets.due), expected=snap_all(sets.expected), announced=announced
    )


def _apply_log(sets: SetColumns, log: Listed, scenario: Scenario, per_din: int) -> None:
    """Put a log's own values in place of the stream's, wherever it has them."""
    row, programs = sets.row, {name: index for index, name in enumerate(scenario.programs)}

    def overwrite(column: NDArray[Any], cells: list[Any]) -> None:
        given = np.array([cell is not None for cell in cells], bool)[row]
        column[given] = np.array(cells, object)[row][given]

    if log.id is not None:
        overwrite(sets.id, list(log.id))
        copy = np.arange(len(row)) - np.searchsorted(row, row) + 1
        for index in np.flatnonzero(np.bincount(row)[row] > 1):
            if log.id[row[index]] is not None:
                sets.id[index] += f"/{copy[index]}"
    if log.size is not None:
        units = {size: whole_units(size, per_din) for size in set(log.size) if size is not None}
        overwrite(sets.units, [None if size is None else units[size] for size in log.size])
    if log.program is not None:
        overwrite(sets.program, [None if name is None else programs[name] for name in log.program])
    if log.weight is not None:
        np.copyto(sets.weight, log.weight[row], where=~np.isnan(log.weight[row]))


def _apply_logged_times(sets: SetColumns, log: Listed, stream: Stream, shift: Floats) -> None:
    if log.due is not None:
        sets.due_is_fixed[:] = ~np.isnan(log.due[sets.row])
        np.copyto(sets.due, log.due[sets.row] + shift, where=sets.due_is_fixed)
    if log.expected is not None:
        expected = log.expected[sets.row] + shift
        given = ~np.isnan(expected)
        sets.expected[given] = expected_deliveries(stream, expected[given])
        np.copyto(sets.announced, sets.expected - stream.notice, where=np.isfinite(sets.announced))


_REPEAT_SHIFT = 15  # minutes, either way


def _layer_of(stream: Stream, demand: float) -> Stream | None:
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


def _draw_kept(stream: Stream, row: Ints, share: float, random: RandomStreams) -> NDArray[np.bool_]:
    """Which sets stay. Those of one arrival go together, and a list keeps its exact share."""
    generator = random.generator()
    if isinstance(stream.source, Listed):
        rows = len(stream.source.arrival)
        return np.asarray(generator.permutation(rows)[row] + generator.random() < share * rows)
    return np.asarray(generator.random(row.max(initial=0) + 1)[row] < share)


def _draw_shifts(
    stream: Stream, times: Floats, row: Ints, run_length: float, random: RandomStreams
) -> Floats:
    """How far each repeat of a listed arrival moves. None leaves the run or the stream's hours."""

    def allowed(moved: Floats) -> NDArray[np.bool_]:
        return (moved >= 0) & (moved < run_length) & stream.hours.is_open(moved)

    uniform = random.generator().uniform(-1, 1, row.max(initial=0) + 1)[row]
    shift = snap_all(uniform * _REPEAT_SHIFT)
    return np.select([allowed(times + shift), allowed(times - shift)], [shift, -shift])
