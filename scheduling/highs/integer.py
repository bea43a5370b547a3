"""Solve an integer programme within a budget."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from scheduling.budget import Budget, Meter
from scheduling.highs import engine
from scheduling.highs.model import Mip
from scheduling.highs.process import EngineProcess
from scheduling.problem import NEVER, Floats

_WORK_FOR_A_NODE = 200  # a node of HiGHS solves a linear programme
_LONGEST_WAIT = 0.2  # seconds between looks at the budget

Options = Mapping[str, bool | int | float | str]


class MipResult(NamedTuple):
    values: Floats | None = None  # of the best solution; round the integer ones
    bound: int = -NEVER  # NEVER if there is no solution at all
    work: int = 0


def solve_mip(
    mip: Mip,
    budget: Budget,
    start: Floats | None = None,
    options: Options | None = None,
) -> MipResult:
    """`start` is a known solution, and `options` are HiGHS's own."""
    if math.isinf(budget.seconds) and budget.work < NEVER:
        report = engine.run(mip._asdict(), start, _with_limits(options, budget), None)
        return _updated(MipResult(), report)
    return _solve_in_other_process(mip, budget, start, options)


def _solve_in_other_process(
    mip: Mip, budget: Budget, start: Floats | None, options: Options | None
) -> MipResult:
    """Take in HiGHS's reports as they come, and end its process if the budget ends first."""
    meter, result, finished = Meter(budget._replace(work=NEVER)), MipResult(), False
    if meter.exhausted:
        return result
    process = EngineProcess.borrow()
    try:
        # A little early, so that HiGHS usually stops by itself and its process can be kept.
        limits = budget._replace(seconds=0.97 * budget.seconds)
        process.send((mip._asdict(), start, _with_limits(options, limits)))
        while not finished:
            if report := process.receive(min(_LONGEST_WAIT, meter.seconds_left)):
                result, finished = _updated(result, report), report[0]
            elif meter.exhausted:
                break
    finally:
        if finished:
            process.give_back()
        else:
            process.end()
    return result


def whole_bound(bound: float) -> int:
    """A floating-point bound on a whole number, rounded up as far as tolerances allow."""
    if math.isinf(bound):
        return NEVER if bound > 0 else -NEVER
    return math.ceil(bound - 1e-4 - 1e-8 * abs(bound))


def _updated(result: MipResult, report: engine.Report) -> MipResult:
    _, values, bound, nodes = report
    return MipResult(
        result.values if values is None else values,
        max(result.bound, whole_bound(bound)),
        max(result.work, _WORK_FOR_A_NODE * max(nodes, 1)),
    )


def _with_limits(options: Options | None, budget: Budget) -> dict[str, object]:
    nodes = min(max(1, budget.work // _WORK_FOR_A_NODE), 2**31 - 1)
    limits = {"time_limit": budget.seconds, "mip_max_nodes": nodes}
    return {"random_seed": budget.seed % 2**31, **limits, **(options or {})}
