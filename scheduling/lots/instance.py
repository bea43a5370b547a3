"""A lot-sizing problem and its solution, with names and true quantities."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal, NamedTuple, TypeAlias

Status: TypeAlias = Literal["optimal", "feasible", "infeasible", "unknown"]


class LotJob(NamedTuple):
    """A demand for units of one product by a due date, with its times on each machine."""

    id: str
    demand: int
    due: Fraction
    unit_time: tuple[Fraction, ...]  # [machine]
    setup: tuple[Fraction, ...]  # [machine], before every lot


class LotInstance(NamedTuple):
    """A lot-sizing problem as the user wrote it: named machines and jobs."""

    name: str
    machines: tuple[str, ...]
    jobs: tuple[LotJob, ...]


class ExactLot(NamedTuple):
    """A lot before its numbers become floats, which is how the verifier sees it."""

    machine: str
    job: str
    size: int | Fraction
    start: Fraction
    end: Fraction


@dataclass(frozen=True, kw_only=True)
class Lot:
    """Units of one job that run one after another. Their setup comes just before `start`."""

    machine: str
    job: str
    size: float
    start: float
    end: float


@dataclass(frozen=True, kw_only=True)
class LotSolution:
    """A verified schedule of lots, if one was found, and how far from the optimum it can be."""

    name: str
    status: Status
    value: float | None  # None without a schedule
    bound: float | None  # proven: no schedule has a lower value; None if infeasible
    method: str
    seconds: float  # without start-up and compilation
    lots: tuple[Lot, ...]

    def to_dict(self) -> dict[str, Any]:
        """The object that `washplan lots` prints as JSON."""
        return vars(self) | {"lots": [dict(vars(lot)) for lot in self.lots]}
