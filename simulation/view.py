"""What a policy sees at an epoch, and what it answers."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol, TypeAlias, runtime_checkable

import numpy as np

from scenarios.feasibility import has_time_for_a_cycle
from scenarios.model import BatchSpec, LoopObjective, Scenario, StationObjective
from scenarios.model.availability import blocked_periods, loading_hours, mean_handling
from scenarios.model.calendars import Hours, Stop
from simulation.clock import snap
from simulation.queue import Queue
from simulation.sets import Set


@dataclass(slots=True, eq=False)
class WasherState:
    """What can be known of a washer now. Only the department writes to it."""

    position: int  # in the scenario
    id: str
    capacity: float  # in DIN, for reading
    units: int  # the same capacity, exact
    durations: dict[str, float]  # the mean cycle time of each program that it runs
    hours: Hours  # when a load may be begun
    stops: tuple[Stop, ...]  # all that no cycle may overlap
    loading: float  # the mean time for which that blocks it, as is the next
    unloading: float
    usable: bool = True  # its calendar has time for a cycle at some point
    is_open: bool = False
    next_stop: float = math.inf  # when the present or the next planned stop begins
    busy: bool = False
    broken: bool = False
    occupied_since: float = 0.0  # when its cycle or its repair began
    expected_free: float = 0.0  # when that ends, going by means
    prices: dict[str, float] = field(default_factory=dict)  # of a cycle, by program

    def duration_of(self, item: Set) -> float | None:
        """How long the set is expected to need here, or None if this washer never takes it."""
        if item.units > self.units or item.program not in self.durations:
            return None
        return self.durations[item.program] if item.duration is None else item.duration

    def can_take(self, item: Set, now: float) -> bool:
        """Whether the set may be in a load that is begun now, given the next planned stop."""
        if self.next_stop == math.inf:  # the usual case, which is asked twice for every set
            return item.units <= self.units and item.program in self.durations
        duration = self.duration_of(item)
        if duration is None:
            return False
        end = now + self.loading + duration
        return end <= self.next_stop or snap(end) <= self.next_stop

    def occupancy_of(self, item: Set) -> float | None:
        """As `duration_of`, with the loading and unloading."""
        duration = self.duration_of(item)
        return None if duration is None else self.loading + duration + self.unloading


def idle_states(scenario: Scenario, units_per_din: int) -> tuple[WasherState, ...]:
    """The state of each washer before a run begins."""
    staff = scenario.staff
    loading, unloading = mean_handling(staff)
    return tuple(
        WasherState(
            position=position,
            id=washer.id,
            capacity=float(washer.capacity),
            units=int(washer.capacity * units_per_din),
            durations={name: program.duration.mean for name, program in washer.programs.items()},
            hours=loading_hours(washer, staff),
            stops=blocked_periods(washer),
            loading=loading,
            unloading=unloading,
            usable=has_time_for_a_cycle(washer, staff, scenario.streams),
            prices={name: scenario.prices.of_cycle(x) for name, x in washer.programs.items()},
        )
        for position, washer in enumerate(scenario.washers)
    )


class UpstreamForecast(Protocol):
    """What can be foreseen of the sets at the stations before a queue."""

    def coming(self, now: float, announced: Sequence[Set]) -> Sequence[Set]:
        """See `View.coming`."""

    def delay_at_sinks(self, now: float) -> float:
        """The weighted minutes that the line at the sinks loses if one person is away for one."""


class Case(NamedTuple):
    """An operation that is known and has not begun. One scheduled before now is waiting."""

    id: str
    stream: str
    scheduled: float
    duration: float  # as expected
    needs: tuple[tuple[str, int], ...]  # each type of tray, and how many
    room: str | None = None


Stages: TypeAlias = tuple[tuple[str, float], ...]  # stations in order, with their mean times


class Underway(NamedTuple):
    """A set that is in a theatre or at a station, and what it has yet to begin."""

    item: Set
    station: str | None  # None in the theatre, or on its way from there
    since: float  # when it reached its station
    ready: float  # when it should be free to begin `ahead`
    ahead: Stages

    @property
    def is_waiting(self) -> bool:
        """Whether it is in its station's line."""
        return bool(self.ahead) and self.ahead[0][0] == self.station


class LoopState(Protocol):
    """What a policy may know of the store, the cases, and the trays on their way round."""

    @property
    def store(self) -> Mapping[str, int]:
        """How many trays of each type are in the store."""

    @property
    def cases(self) -> Sequence[Case]:
        """The known cases that have not begun, in order of scheduled time."""

    @property
    def uses(self) -> Mapping[str, int]:
        """How many trays of each type have come round to the store so far."""

    def underway(self) -> Sequence[Underway]:
        """Every tray that is out of the store, and the other sets at the head of each station."""

    def as_queued_at(self, station: str, item: Set, arrival: float) -> Set:
        """A set as a batch station's policy would see it, if it got there at `arrival`."""

    def needed_at(self, item: Set) -> float:
        """When a set is wanted in the store. It is infinite if nothing known wants it.

        A type's trays are paired, furthest along first, with the demand that the store cannot
        cover. A set's own `back_by` counts too.
        """

    def stages(self, item: Set, first: str | None = None) -> Stages:
        """A set's route, from the station `first` on if that is given. Times leave queues aside."""


class LineView(NamedTuple):
    """A manual station at which a person is about to begin one of several sets."""

    now: float
    station: str
    line: Iterable[Set]  # fast-track sets first, and then in order of arrival
    loop: LoopState
    random: np.random.Generator | None = None  # as in `View`


class View(NamedTuple):
    """The department at an epoch. It holds nothing that has yet to happen or be announced."""

    now: float
    queue: Queue  # the sets that may be loaded
    announced: Sequence[Set]  # in order of expected arrival; some may be overdue
    arrived: Sequence[Set]  # every set so far, in order
    washers: Sequence[WasherState]
    free: Sequence[WasherState]  # those that can start now, in input order
    upstream: UpstreamForecast | None = None  # if sets pass other stations first
    joined: Mapping[int, float] = {}  # by number, when each set that did so joined the queue
    station: str = "washers"  # at a later batch station, `washers` are its machines
    loop: LoopState | None = None  # if the scenario has the sterile loop
    random: np.random.Generator | None = None  # for the user's policy, at this station in this run

    @property
    def coming(self) -> Sequence[Set]:
        """The sets that should join the queue, by `arrival`, which here is when they should.

        With `upstream` these are stand-ins, whose `announcement` is what they stand for: an
        announced set, or one that has arrived and is not ready.
        """
        return self.upstream.coming(self.now, self.announced) if self.upstream else self.announced

    def ready_at(self, item: Set) -> float:
        """When a set in the queue first joined it, pre-cleaned and soaked."""
        return self.joined.get(item.number, item.arrival)

    def for_planning(self) -> "View":
        """The view without the washers whose calendars never let them run."""
        usable = [washer for washer in self.washers if washer.usable]
        if len(usable) in (0, len(self.washers)):
            return self
        return self._replace(washers=usable, free=[each for each in self.free if each.usable])

    @property
    def units_per_din(self) -> int:
        return round(self.washers[0].units / self.washers[0].capacity)


class Load(NamedTuple):
    """Sets that are to go into one washer together."""

    washer: WasherState
    sets: Sequence[Set]

    @property
    def cycle_length(self) -> float:
        """The mean time of the cycle that its longest set needs."""
        return max(self.washer.duration_of(item) or 0 for item in self.sets)

    def cheapest_first(self) -> "Load":
        """The load in the order that costs least: the first of its longest sets is charged."""
        prices = self.washer.prices
        return self._replace(sets=sorted(self.sets, key=lambda item: prices[item.program]))


class SolverEffort(NamedTuple):
    """What one solve took."""

    proven: bool
    work: int
    seconds: float


class Decision(NamedTuple):
    """A policy's answer at an epoch: the loads to start, and when to be asked again."""

    start: Sequence[Load] = ()
    ask_again_at: float | None = None  # replaces any earlier request; changes prompt anyway
    effort: SolverEffort | None = None


LinePicker: TypeAlias = Callable[[LineView], Set]


def picker_of(policy: object) -> LinePicker | None:
    """A policy's `pick`, if it orders the manual lines."""
    return getattr(policy, "pick", None)


class Policy(Protocol):
    """A dispatching policy, which decides at each epoch. Each replication gets a new one.

    To order the manual lines as well, it has a `LinePicker` named `pick`.
    """

    def decide(self, view: View) -> Decision: ...


@runtime_checkable
class Planner(Policy, Protocol):
    """A policy that searches, as opposed to a simple rule that staff could follow by hand."""

    @property
    def objective(self) -> StationObjective | LoopObjective:
        """What it minimises."""

    def check(self, scenario: Scenario, station: BatchSpec | None = None) -> None:
        """Refuse a scenario whose washers, or that later station, it cannot serve."""

    def warm_up(self) -> None:
        """Compile now, so that worker processes do not each do it."""
