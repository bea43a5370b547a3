"""The checked, immutable `Scenario`, and everything that it holds.

A scenario stands alone: groups of washers are expanded, logs are loaded, and calendars start on
the run's first day. It can be pickled for a worker that shares no files. Times are minutes from
00:00 of day 1.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Literal, NamedTuple, TypeAlias

from scenarios.model.calendars import DAY
from scenarios.model.demand import (
    Cases,
    Forecast,
    Gaps,
    Listed,
    NextClockTime,
    Rates,
    Route,
    Step,
    Stream,
    TheatreList,
    Tray,
)
from scenarios.model.department import (
    PRECLEAN,
    WASHERS_TASK,
    BatchSpec,
    Breakdowns,
    Crew,
    DailyTest,
    DelaySpec,
    Distribution,
    Floats,
    ManualSpec,
    PolicyEntry,
    Program,
    Staff,
    StationSpec,
    Washer,
)
from scheduling.objectives import PLAIN_OBJECTIVES, Objective, uses_due_times, weights_of

__all__ = [
    "LATEST_ARRIVAL",
    "MATTERS",
    "PRECLEAN",
    "WASHERS_TASK",
    "BatchSpec",
    "Breakdowns",
    "CalibratedFigure",
    "Calibration",
    "Cases",
    "Crew",
    "DailyTest",
    "DelaySpec",
    "Distribution",
    "Floats",
    "Forecast",
    "Gaps",
    "Listed",
    "LoopObjective",
    "ManualSpec",
    "NextClockTime",
    "PlainObjective",
    "PolicyEntry",
    "Prices",
    "Program",
    "Rates",
    "Route",
    "Scenario",
    "Staff",
    "StationObjective",
    "StationSpec",
    "Step",
    "Stream",
    "TheatreList",
    "Tray",
    "Washer",
    "as_batch_objective",
    "has_price",
    "has_terms",
    "nearest_plain_objective",
]

LoopObjective: TypeAlias = Literal["case_delay", "loop_time"]
StationObjective: TypeAlias = Objective | Literal["cost"]  # what one batch station can judge
PlainObjective: TypeAlias = Literal["makespan", "flow_time", "tardiness"]

LATEST_ARRIVAL = 100 * 365 * DAY  # floats hold every tick of the clock until well after this
MATTERS = 5.0  # minutes, unless the scenario gives its own


@dataclass(frozen=True, kw_only=True)
class Prices:
    """The price of one unit of water and of energy, in the units that the programs use."""

    water: float = 0.0
    energy: float = 0.0

    def of_cycle(self, program: Program) -> float:
        """The cost of one cycle of a program, with its water and energy."""
        return program.cost + program.water * self.water + program.energy * self.energy


class CalibratedFigure(NamedTuple):
    """One measure as a log shows it and as the model gave it. `agreed` is None if it is unclear."""

    measure: str
    log: float
    model: float
    agreed: bool | None


@dataclass(frozen=True, kw_only=True)
class Calibration:
    """How a fitted scenario compared with its log.

    Attributes:
        agreed: whether the model matched, or None if the log cannot tell.
        reason: a sentence on why it did not, or why the log cannot tell.
        log: the log's name.
        period: the days that the log covers, in words.
        held_back: those that were kept from the fit for the check; empty if none were.
        figures: what was compared.
        limits: sentences on the what-ifs that the log cannot answer.
        edited: the sections of the file that have changed since. Overrides do not count.
        assumed: the sentences of the file's opening comment on what the fit assumed, less those
            about values that have changed since, in the file or by an override.
    """

    agreed: bool | None
    reason: str = ""
    log: str = ""
    period: str = ""
    held_back: str = ""
    figures: tuple[CalibratedFigure, ...] = ()
    limits: tuple[str, ...] = ()
    edited: tuple[str, ...] = ()
    assumed: tuple[str, ...] = field(default=(), compare=False)


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """A department, the sets that reach it, and the policies to compare on it.

    Get one from `load_scenario`, which checks it. It is immutable and can be pickled. Times are
    minutes from 00:00 of day 1.

    Attributes:
        name: what results call it.
        run_length: sets arrive until this time. It is infinite if every stream ends by itself and
            none was given.
        warmup: sets that arrive before this time are left out of the metrics.
        replications: how many independent runs each policy gets.
        seed: decides every random draw.
        objective: what planning policies minimise: a name, or a map of terms to their weights.
        programs: the wash programs, by name.
        washers: every single washer, with groups expanded.
        streams: the sources of sets, one for each entry of `arrivals` and then of `cases`.
        policies: those to compare. The first is the baseline.
        first_date: the date of day 1 if a log has dates; otherwise None, and day 1 is a Monday.
        origin: the file or example that it came from.
        text: YAML that gives this scenario again, overrides included.
        warnings: sentences on what looks wrong, but can be run.
        assumptions: sentences on the values that nobody gave.
        inputs: the files that its experiment was read from.
        options: its named alternatives, each a whole scenario.
        replications_given: whether the user chose `replications`.
        demand: the factor on every stream. It is already in their rates, gaps and counts, but not
            in their lists.
        staff: the people and their tasks, or None if handling takes no time.
        prices: of water and energy.
        backlog_at: the minute of the day at which to count the sets that are left, or None.
        matters: the least difference in a mean time that is worth acting on.
        currency: what money is called. Like `matters`, it changes only the words of a verdict.
        stations: those that follow the washers.
        trays: the types of set that have a finite stock.
        calibration: how it compared with the log that it was fitted to. It changes no result.
    """

    name: str
    run_length: float
    warmup: float
    replications: int
    seed: int
    objective: StationObjective | LoopObjective
    programs: Mapping[str, Program]
    washers: tuple[Washer, ...]
    streams: tuple[Stream, ...]
    policies: tuple[PolicyEntry, ...]
    first_date: date | None
    origin: str
    text: str
    warnings: tuple[str, ...]
    assumptions: tuple[str, ...] = ()
    inputs: frozenset[Path] = frozenset()
    options: tuple["Scenario", ...] = ()
    replications_given: bool = False
    demand: float = 1.0
    staff: Staff | None = None
    prices: Prices = Prices()
    backlog_at: float | None = None
    matters: float = MATTERS
    currency: str = ""
    stations: tuple[StationSpec, ...] = ()
    trays: tuple[Tray, ...] = ()
    calibration: Calibration | None = None

    @property
    def has_loop(self) -> bool:
        """Whether it uses any key of the sterile loop, such as what follows the washers."""
        return bool(self.stations or self.trays) or any(each != Route() for each in self.routes)

    @property
    def has_cases(self) -> bool:
        """Whether any stream is one of operations."""
        return any(each.cases for each in self.streams)

    @property
    def machines(self) -> tuple[Washer, ...]:
        """The washers, and the machines of every later station."""
        later = (each for each in self.stations if isinstance(each, BatchSpec))
        return (*self.washers, *(machine for each in later for machine in each.machines))

    @property
    def routes(self) -> tuple[Route, ...]:
        """Each stream's route, and then each type of tray's."""
        return (*(each.route for each in self.streams), *(each.route for each in self.trays))

    @property
    def batch_objective(self) -> StationObjective:
        """What a plan for one batch station minimises, to serve `objective`."""
        return as_batch_objective(self.objective)


def as_batch_objective(objective: StationObjective | LoopObjective) -> StationObjective:
    """An objective of the whole loop as one station's: a case's need becomes a due time."""
    if objective == "case_delay":
        return "tardiness"
    return "flow_time" if objective == "loop_time" else objective


def has_terms(objective: StationObjective, max_wait: float | None = None) -> bool:
    """Whether a planner's problems have `Terms`, for which kernels are compiled apart."""
    term, *others = weights_of(objective)
    return bool(others) or term not in PLAIN_OBJECTIVES or max_wait is not None


def has_price(objective: StationObjective) -> bool:
    """Whether an objective charges for each cycle."""
    return not {"batches", "cost"}.isdisjoint(weights_of(objective))


def nearest_plain_objective(objective: StationObjective) -> PlainObjective:
    """The one of makespan, flow time and tardiness that finds the same sets urgent."""
    if uses_due_times(objective):
        return "tardiness"
    return "makespan" if objective == "makespan" else "flow_time"
