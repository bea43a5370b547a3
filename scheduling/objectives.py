"""The objectives: one definition of each, and the means to declare what is valid for which.

An objective gives each job and each batch a cost at its end. A schedule's value is the sum of all
these costs, or their maximum. In the three-field notation they are Cmax, ΣwF and ΣwT.

A bound, dominance rule, technique or method lists the objectives that it is valid for, and is used
for no other. So a new objective is refused everywhere, until it is added to such a list. The
verifier states the objectives a second time, on purpose, and uses none of this.

The functions of an objective's code are compiled into kernels too, but numba is not loaded here.
"""

from collections.abc import Iterable
from typing import Any, Literal, NamedTuple, TypeAlias, get_args

import numpy as np

Objective: TypeAlias = Literal["makespan", "flow_time", "tardiness"]
OBJECTIVES: tuple[Objective, ...] = get_args(Objective)
# A `Problem` holds an objective as a code, which is its position among the names.
MAKESPAN, FLOW_TIME, TARDINESS = range(len(OBJECTIVES))

ObjectiveSet: TypeAlias = np.int64  # a bit for each code, so that kernels can test it


class Definition(NamedTuple):
    """What an objective is, apart from the formulas in `job_cost` and `batch_cost`."""

    code: int
    is_sum: bool  # of the costs; otherwise the value is their maximum
    uses_due_times: bool
    uses_weights: bool


DEFINITIONS: dict[Objective, Definition] = {
    "makespan": Definition(MAKESPAN, is_sum=False, uses_due_times=False, uses_weights=False),
    "flow_time": Definition(FLOW_TIME, is_sum=True, uses_due_times=False, uses_weights=True),
    "tardiness": Definition(TARDINESS, is_sum=True, uses_due_times=True, uses_weights=True),
}


def job_cost(objective: int, weight: Any, release: Any, due: Any, end: Any) -> Any:
    """The cost of a job that ends at `end`, in integers or in exact fractions."""
    if objective == FLOW_TIME:
        return weight * (end - release)
    if objective == TARDINESS:
        return weight * (end - due) if end > due else 0
    if objective == MAKESPAN:
        return 0
    raise NotImplementedError("a job's cost is not defined for this objective")


def batch_cost(objective: int, end: Any) -> Any:
    """The cost of a batch that ends at `end`, apart from the costs of its jobs."""
    if objective == MAKESPAN:
        return end
    if objective == FLOW_TIME or objective == TARDINESS:  # noqa: SIM109 (quicker to compile)
        return 0
    raise NotImplementedError("a batch's cost is not defined for this objective")


def valid_for(*objectives: Objective) -> ObjectiveSet:
    """Declare the objectives for which a bound, a rule or a search is valid."""
    return np.int64(sum(1 << DEFINITIONS[name].code for name in set(objectives)))


def covers(declared: ObjectiveSet, objective: int) -> bool:
    """Whether an objective's code is among those declared with `valid_for`."""
    return (declared >> objective) & 1 == 1


def require(declared: ObjectiveSet, objective: int, what: str) -> None:
    """Refuse to run `what` for an objective that it has not declared."""
    if not int(declared) >> objective & 1:
        name = OBJECTIVES[objective] if objective < len(OBJECTIVES) else objective
        raise NotImplementedError(f"{what} is not declared valid for the objective {name}")


SUMMED = valid_for(*(name for name in OBJECTIVES if DEFINITIONS[name].is_sum))
WITH_DUE_TIMES = valid_for(*(name for name in OBJECTIVES if DEFINITIONS[name].uses_due_times))


def add_cost(objective: int, value: Any, cost: Any) -> Any:
    """A schedule's value with one more cost in it: their sum, or their maximum."""
    return value + cost if covers(SUMMED, objective) else max(value, cost)


def total_cost(objective: int, costs: Iterable[Any]) -> Any:
    """The value of a schedule with these costs. Kernels use `add_cost` instead."""
    return sum(costs) if DEFINITIONS[OBJECTIVES[objective]].is_sum else max(costs)
