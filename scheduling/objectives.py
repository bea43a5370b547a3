"""The objectives: one definition of each, and the means to declare what is valid for which.

A schedule's value has up to three parts: the sum of `job_cost` over its jobs, the sum of
`batch_cost` over its batches, and `peak_rate` times the largest `job_peak`. No part is negative,
and none falls when a batch runs later.

Makespan, flow time and tardiness are the plain objectives: Cmax, ΣwF and ΣwT in the three-field
notation. A problem with any other has `Terms`. numba compiles a kernel separately for problems
with and without them, and drops the branch of `if terms is None` that cannot run, provided that
`terms` is an argument. So the plain objectives pay nothing for the others.

A bound, dominance rule, technique or method lists the objectives that it is valid for, and is used
for no other. So a new objective is refused everywhere, until it is added to such a list. The
verifier states the objectives a second time, on purpose, and uses none of this.

The cost functions take a `Problem`, in integers or in exact fractions. They are compiled into
kernels too, but numba is not loaded here.
"""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any, Literal, NamedTuple, TypeAlias, get_args

import numpy as np
from numpy.typing import NDArray

ObjectiveName: TypeAlias = Literal[
    "makespan", "flow_time", "tardiness", "late_jobs", "max_lateness", "batches"
]
OBJECTIVES: tuple[ObjectiveName, ...] = get_args(ObjectiveName)
PLAIN_OBJECTIVES = OBJECTIVES[:3]

# A `Problem` holds its kind of objective as a code, which is its position here. A weighted sum of
# costs has a kind of its own, and another if makespan or maximum lateness is part of it.
Kind: TypeAlias = ObjectiveName | Literal["weighted_sum", "sum_with_maximum"]
KINDS: tuple[Kind, ...] = (*OBJECTIVES, "weighted_sum", "sum_with_maximum")
(
    MAKESPAN,
    FLOW_TIME,
    TARDINESS,
    LATE_JOBS,
    MAX_LATENESS,
    BATCHES,
    WEIGHTED_SUM,
    SUM_WITH_MAXIMUM,
) = range(len(KINDS))

ObjectiveSet: TypeAlias = np.int64  # a bit for each code, so that kernels can test it


class WeightedSum(Mapping[str, int | Fraction]):
    """An objective of several terms, as a map from each term's name to its weight."""

    def __init__(self, weights: Mapping[str, int | Fraction]) -> None:
        self._weights = dict(weights)

    def __getitem__(self, term: str) -> int | Fraction:
        return self._weights[term]

    def __iter__(self) -> Iterator[str]:
        return iter(self._weights)

    def __len__(self) -> int:
        return len(self._weights)

    def __hash__(self) -> int:
        return hash(frozenset(self.items()))

    def __repr__(self) -> str:
        """As it is written in YAML."""
        return "{" + ", ".join(f"{name}: {float(x):.10g}" for name, x in self.items()) + "}"


Objective: TypeAlias = ObjectiveName | WeightedSum


def weights_of(objective: str | Mapping[str, Any]) -> dict[str, Any]:
    """The terms that count in an objective, each with its weight."""
    if isinstance(objective, str):
        return {objective: 1}
    return {term: weight for term, weight in objective.items() if weight}


def is_sum(objective: str | Mapping[str, Any]) -> bool:
    """Whether an objective adds costs or terms up, as opposed to being one maximum."""
    return objective not in ("makespan", "max_lateness")


def uses_due_times(objective: str | Mapping[str, Any]) -> bool:
    """Whether an objective's value depends on due times."""
    return not {"tardiness", "late_jobs", "max_lateness"}.isdisjoint(weights_of(objective))


def uses_weights(objective: str | Mapping[str, Any]) -> bool:
    """Whether an objective's value depends on the jobs' weights."""
    return not {"flow_time", "tardiness", "late_jobs"}.isdisjoint(weights_of(objective))


class Rates(NamedTuple):
    """What one unit of each term adds to a problem's value. None is negative."""

    makespan: int = 0
    flow_time: int = 0
    tardiness: int = 0
    late_jobs: int = 0
    max_lateness: int = 0  # never beside makespan
    batches: int = 0  # for a unit of `Terms.price`
    overdue: int = 0  # for each tick by which a job starts after its `Terms.latest_start`


class Terms(NamedTuple):
    """What a problem needs to state an objective that is not plain. `with_terms` adds it."""

    rates: Rates
    price: NDArray[np.int64]  # [job, machine], 0 or more: of a batch that is charged to this job
    latest_start: NDArray[np.int64]  # [job], may be negative, or NEVER
    prices_rise: bool  # on no machine is a job dearer than one of its family that is no shorter


def code_of(rates: Rates) -> int:
    """The kind of a problem whose `Terms` have these rates. A name's own kind has a rate of 1."""
    if sum(rates) == 1 and (rates.late_jobs or rates.max_lateness or rates.batches):
        return rates.index(1)
    return SUM_WITH_MAXIMUM if rates.makespan or rates.max_lateness else WEIGHTED_SUM


def job_cost(problem: Any, job: int, start: Any, end: Any) -> Any:
    """The cost of a job whose batch runs from `start` to `end`."""
    return _job_cost(problem.terms, problem, job, start, end)


def _job_cost(terms: Terms | None, problem: Any, job: int, start: Any, end: Any) -> Any:
    weight = problem.weight[job]
    if terms is None:
        if problem.objective == FLOW_TIME:
            return weight * (end - problem.release[job])
        if problem.objective == TARDINESS:
            return weight * max(end - problem.due[job], 0)
        if problem.objective == MAKESPAN:
            return 0
        raise NotImplementedError("a job's cost is not defined for this objective")
    rates = terms.rates
    cost = rates.flow_time * (end - problem.release[job])
    if end > problem.due[job]:
        cost += rates.tardiness * (end - problem.due[job]) + rates.late_jobs
    return weight * cost + rates.overdue * max(start - terms.latest_start[job], 0)


def batch_cost(problem: Any, machine: int, job: int) -> Any:
    """The cost of a batch that is charged to `job`, apart from the costs of its jobs.

    A batch is charged to its longest job, and among equals to the cheapest: see `charged_job`.
    """
    return _batch_cost(problem.terms, machine, job)


def _batch_cost(terms: Terms | None, machine: int, job: int) -> Any:
    if terms is None:
        return 0
    return terms.rates.batches * terms.price[job, machine]


def charged_job(problem: Any, machine: int, one: int, other: int) -> int:
    """Of two jobs in a batch, the one that it would be charged to."""
    mine, theirs = problem.duration[one, machine], problem.duration[other, machine]
    if mine == theirs:
        mine, theirs = batch_cost(problem, machine, other), batch_cost(problem, machine, one)
    return one if mine >= theirs else other


def job_peak(problem: Any, job: int, end: Any) -> Any:
    """What a job that ends at `end` adds to the maximum: its lateness, or else its end.

    Lateness counts from 0 up. Under `max_lateness` no due time is above 0, so that loses nothing.
    """
    return _job_peak(problem.terms, problem, job, end)


def _job_peak(terms: Terms | None, problem: Any, job: int, end: Any) -> Any:
    if terms is None:
        return end
    return max(end - problem.due[job], 0) if terms.rates.max_lateness else end


def peak_rate(problem: Any) -> Any:
    """What one unit of the largest `job_peak` adds to the value."""
    return _peak_rate(problem.terms, problem.objective)


def _peak_rate(terms: Terms | None, objective: int) -> Any:
    if terms is None:
        return 1 if objective == MAKESPAN else 0
    return terms.rates.makespan + terms.rates.max_lateness


def load_costs(problem: Any, machine: int, jobs: Any, start: Any, end: Any) -> tuple[Any, Any]:
    """The cost of one batch together with its jobs' costs, and their largest `job_peak`."""
    cost, peak, charged = 0, 0, jobs[0]
    for job in jobs:
        cost += job_cost(problem, job, start, end)
        peak = max(peak, job_peak(problem, job, end))
        charged = charged_job(problem, machine, charged, job)
    return cost + batch_cost(problem, machine, charged), peak


def added_by_batch(
    terms: Terms | None, problem: Any, machine: int, jobs: Any, end: int, peak: int
) -> tuple[int, int]:
    """What a batch adds under `Terms` beside its jobs' costs, and the largest `job_peak` with it.

    `peak` is the largest without it. A plain objective gives zeros.
    """
    if terms is None:
        return 0, 0
    charged, highest = jobs[0], peak
    for job in jobs:
        charged = charged_job(problem, machine, charged, job)
        highest = max(highest, job_peak(problem, job, end))
    return batch_cost(problem, machine, charged) + peak_rate(problem) * (highest - peak), highest


def plain_guide(terms: Terms | None, objective: int) -> int:
    """The plain objective whose dispatching rules suit a problem best."""
    if terms is None:
        return objective
    if terms.rates.tardiness or terms.rates.late_jobs or terms.rates.max_lateness:
        return TARDINESS
    return FLOW_TIME if terms.rates.flow_time else MAKESPAN


def valid_for(*kinds: Kind) -> ObjectiveSet:
    """Declare the kinds of objective for which a bound, a rule or a search is valid."""
    return np.int64(sum(1 << KINDS.index(name) for name in set(kinds)))


def covers(declared: ObjectiveSet, objective: int) -> bool:
    """Whether an objective's code is among those declared with `valid_for`."""
    return (declared >> objective) & 1 == 1


def require(declared: ObjectiveSet, objective: int, what: str) -> None:
    """Refuse to run `what` for an objective that it has not declared."""
    if not int(declared) >> objective & 1:
        name = KINDS[objective] if objective < len(KINDS) else objective
        raise NotImplementedError(f"{what} is not declared valid for the objective {name}")


# The value is the sum of `job_cost` and `batch_cost`, and nothing else.
SUMMED = valid_for("flow_time", "tardiness", "late_jobs", "batches", "weighted_sum")
# The problem has `Terms`. What is valid for them reads their rates, and not the code.
WITH_TERMS = valid_for("late_jobs", "max_lateness", "batches", "weighted_sum", "sum_with_maximum")
# The value may depend on due times. Where it does not, they are NEVER.
WITH_DUE_TIMES = valid_for(
    "tardiness", "late_jobs", "max_lateness", "weighted_sum", "sum_with_maximum"
)

COMPILED = (
    *(job_cost, batch_cost, charged_job, job_peak, peak_rate, load_costs, covers),
    *(added_by_batch, plain_guide, _job_cost, _batch_cost, _job_peak, _peak_rate),
)
