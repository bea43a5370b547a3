"""The dispatching rules that staff could follow by hand.

Some start at once. The others may hold a first-fit load back, and each says only until when.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from pydantic import Field

from scenarios.model.calendars import DAY
from scenarios.reading.fields import Minutes, PositiveCount, Section, Share
from scheduling.model.exact_numbers import exact
from simulation.clock import snap
from simulation.load_builder import LoadBuilder
from simulation.queue import BY_ARRIVAL, Order
from simulation.sets import Set
from simulation.view import Decision, LineView, Load, LoopState, View, WasherState

_MOST_RANKED = 1000  # sets of a line, so that a backlog does not make each decision slower


@dataclass(frozen=True)
class StartAtOnce:
    """The rules `fifo`, `first-fit` and `edd`: fill each free washer with sets in `order`."""

    order: Order
    pass_over: bool  # go on past a set that does not fit

    def decide(self, view: View, first: Sequence[Set] = ()) -> Decision:
        """Any sets in `first` are tried before the others."""
        loads = []
        taken: set[int] = set()
        for washer in view.free:
            builder = LoadBuilder(washer)
            builder.fill(
                view.queue, self.order, view.now, taken, pass_over=self.pass_over, first=first
            )
            if builder.sets:
                loads.append(Load(washer, builder.sets))
                if len(taken) + len(builder.sets) == len(view.queue):
                    break
                taken.update([item.number for item in builder.sets])
        return Decision(loads)


class NeededFirst:
    """The rule `needed-first`: `first-fit`, with every line in order of when its sets are needed.

    Fast-track sets still lead, and sets that nothing known needs come last, oldest first.
    """

    def decide(self, view: View) -> Decision:
        first = _by_need(view.queue, view.loop) if view.loop and len(view.queue) > 1 else []
        return StartAtOnce(BY_ARRIVAL, pass_over=True).decide(view, first)

    def pick(self, view: LineView) -> Set:
        return _by_need(view.line, view.loop)[0]


def _by_need(line: Iterable[Set], loop: LoopState) -> list[Set]:
    """The head of a line, most needed first. Equal ones keep their order."""
    head = islice(line, _MOST_RANKED)
    return sorted(head, key=lambda item: (not item.fast_track, loop.needed_at(item)))


class _Holding(ABC):
    def decide(self, view: View) -> Decision:
        loads, deadlines = [], []
        taken: set[int] = set()
        for washer in view.free:
            for load in _load_of_each_family(view, washer, taken):
                urgent = load.sets[0].fast_track  # such a set comes first, and is never held
                if urgent or (until := snap(self.hold_until(load, view))) <= view.now:
                    loads.append(Load(washer, load.sets))
                    taken.update(item.number for item in load.sets)
                    break
                deadlines.append(until)
        return Decision(loads, min(deadlines, default=None))

    @abstractmethod
    def hold_until(self, load: LoadBuilder, view: View) -> float:
        """When the load starts if nothing changes."""


def _load_of_each_family(view: View, washer: WasherState, taken: set[int]) -> Iterator[LoadBuilder]:
    """Oldest first. A family that is being held must not block one that is ready."""
    seen: set[str | None] = set()
    while True:
        builder = LoadBuilder(washer, seen).fill(
            view.queue, BY_ARRIVAL, view.now, taken, pass_over=True
        )
        if not builder.sets:
            return
        yield builder
        seen.add(builder.sets[0].family)


def _ready_since(load: LoadBuilder, view: View) -> float:
    """When the first of its sets could be loaded. Time at the sink or soaking is no holding."""
    return min(map(view.ready_at, load.sets)) if view.upstream else load.sets[0].arrival


class FullLoadSettings(Section):
    """The keys of the rule `full-load`."""

    fill: Share = Field(0.8, description="Start once the load is this full.")
    patience: Minutes = Field(30, description="Start once a set has been ready this long.")


class FullLoad(_Holding):
    """The rule `full-load`: hold a load until it is full enough, or has waited long enough."""

    def __init__(self, settings: FullLoadSettings) -> None:
        self._fill, self._patience = exact(settings.fill), settings.patience

    def hold_until(self, load: LoadBuilder, view: View) -> float:
        capacity, fill = load.washer.units, self._fill
        if (
            load.overflowed
            or (capacity - load.room) * fill.denominator >= capacity * fill.numerator
        ):
            return view.now
        return _ready_since(load, view) + self._patience


class MinimumBatchSettings(Section):
    """The keys of the rule `min-batch`."""

    sets: PositiveCount = Field(2, description="Start once the load has this many sets.")
    patience: Minutes = Field(DAY, description="Start once a set has been ready this long.")


class MinimumBatch(_Holding):
    """The rule `min-batch`: hold a load until it has enough sets (Neuts, 1967).

    The patience and the end of arrivals keep the last sets from being stranded.
    """

    def __init__(self, settings: MinimumBatchSettings, run_length: float) -> None:
        self._settings, self._run_length = settings, run_length

    def hold_until(self, load: LoadBuilder, view: View) -> float:
        if load.overflowed or not load.room or len(load.sets) >= self._settings.sets:
            return view.now
        return min(_ready_since(load, view) + self._settings.patience, self._run_length)


class SoakSettings(Section):
    """The keys of the rule `soak`."""

    soak: Minutes = Field(15, description="Start once a set has soaked this long.")


class Soak(_Holding):
    """The rule `soak`: hold a load until its oldest set has soaked long enough (Ozturk, 2012)."""

    def __init__(self, settings: SoakSettings) -> None:
        self._soak = settings.soak

    def hold_until(self, load: LoadBuilder, view: View) -> float:
        return min(item.used for item in load.sets) + self._soak


class AwaitArrivals(_Holding):
    """Wait for the announced set, among the next few, that saves the most waiting.

    With q sets loaded and cycles of p, starting at the i-th arrival, d from now, costs q·d. It
    spares each of the i newcomers the p - d until this washer would be back.
    """

    def __init__(self, most_arrivals: int | None) -> None:
        self._most_arrivals = most_arrivals

    def hold_until(self, load: LoadBuilder, view: View) -> float:
        if load.overflowed:
            return view.now
        cycle = max(load.washer.occupancy_of(item) or math.inf for item in load.sets)
        coming = (
            item
            for item in view.coming
            if item.arrival > view.now
            and load.admits(item.program, item.family)
            and load.washer.can_take(item, item.arrival)
        )
        best, most_saved, room = view.now, 0.0, load.room
        for count, item in enumerate(islice(coming, self._most_arrivals), 1):
            delay, room = item.arrival - view.now, room - item.units
            if room < 0 or delay >= cycle:
                break
            if (saved := count * (cycle - delay) - len(load.sets) * delay) > most_saved:
                best, most_saved = item.arrival, saved
        return best
