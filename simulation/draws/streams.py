"""All the sets that one stream brings, and its false announcements."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scenarios.model import Floats, Listed, Scenario, Stream
from simulation.clock import snap_all
from simulation.draws.arrivals import draw_arrivals
from simulation.draws.attributes import draw_sets
from simulation.draws.demand import draw_kept, draw_shifts, layer_of
from simulation.draws.journeys import draw_deliveries, expected_deliveries
from simulation.draws.sizes import whole_units
from simulation.randomness import Chance
from simulation.set_columns import SetColumns, joined

_CANCELLED_SHIFT = 120  # minutes, either way
_TIMES = ("arrival", "expected", "announced", "due")


@dataclass(frozen=True)
class StreamDraws:
    scenario: Scenario
    position: int  # of the stream
    per_din: int

    def sets(self, chance: Chance) -> SetColumns:
        stream, demand = self.scenario.streams[self.position], self.scenario.demand
        layer = layer_of(stream, demand)
        if layer is None:
            return self._layer(stream, chance, 0)
        layers = [self._layer(layer, chance, number) for number in range(math.ceil(demand))]
        top = len(layers) - 1
        kept = draw_kept(layer, layers[top].row, demand - top, chance.of("kept", top))
        sets = joined([*layers[:top], layers[top].rows(kept)])
        sets = sets.rows(np.argsort(sets.used, kind="stable")[: stream.count])
        if not isinstance(stream.source, Listed):
            _number(sets, stream)
        return sets

    def cancelled(self, chance: Chance) -> Iterator[SetColumns]:
        """False announcements are the stream drawn again, so they look like true ones."""
        stream = self.scenario.streams[self.position]
        share = stream.forecast.cancelled if stream.forecast else 0
        for_each_true = share / (1 - share)
        for copy in range(math.ceil(for_each_true)):
            own = chance.of("cancelled", copy)
            sets = self.sets(own)
            kept, shift = own.of("sample").generator().random((len(sets.id), 2)).T
            # A list drawn again is the same list, which would tell when true sets come.
            shift = (2 * shift - 1) * _CANCELLED_SHIFT * isinstance(stream.source, Listed)
            moved = {key: getattr(sets, key) + shift for key in _TIMES}
            sets = sets._replace(**moved)
            yield _on_the_clock(sets).rows(
                (kept < for_each_true - copy) & (sets.announced < sets.arrival)
            )

    def _layer(self, stream: Stream, streams_chance: Chance, number: int) -> SetColumns:
        scenario, source = self.scenario, stream.source
        chance = streams_chance.of("layer", number) if number else streams_chance
        used, row = draw_arrivals(stream, scenario.run_length, chance)
        shift = np.zeros(len(row))
        if number and isinstance(source, Listed):
            shift = draw_shifts(stream, used, row, scenario.run_length, chance.of("shift"))
            used = snap_all(used + shift)
        trips = streams_chance if stream.rounds else chance  # all layers share the rounds
        arrival = draw_deliveries(stream, used, trips.of("transport"))
        sets = draw_sets(scenario, self.position, arrival, self.per_din, chance)
        sets = sets._replace(journey=arrival - used, row=row)
        if scenario.staff and scenario.staff.preclean:
            sets.preclean[:] = snap_all(
                chance.of("preclean").draw(scenario.staff.preclean, len(row))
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
