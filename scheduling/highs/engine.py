"""The call to HiGHS. Run as a script, it serves the requests on its standard input.

It imports nothing of this project, so that the process starts quickly and from any folder.
"""

import os
import pickle
import queue
import signal
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import highspy
import numpy as np

# A report is (finished, best values or None, dual bound, nodes). The bound of an infeasible model
# is infinite.
Report = tuple[bool, Any, float, int]

_GAVE_UP = (
    highspy.HighsModelStatus.kPresolveError,
    highspy.HighsModelStatus.kSolveError,
    highspy.HighsModelStatus.kPostsolveError,
    highspy.HighsModelStatus.kUnknown,
)


def new_highs(**options: bool | int | float | str) -> highspy.Highs:
    """A silent solver on one thread, which makes its results repeatable."""
    highs = highspy.Highs()
    set_options(highs, **{"output_flag": False, "threads": 1} | options)
    return highs


def set_options(highs: highspy.Highs, **options: bool | int | float | str) -> None:
    """Set options of HiGHS, and raise if it refuses one."""
    for name, value in options.items():
        require_accepted(highs.setOptionValue(name, value), f"the option {name}")


def solve(highs: highspy.Highs) -> None:
    """Run a solver from `new_highs`, whatever else in this process uses HiGHS.

    HiGHS keeps a pool of workers for each calling thread, and refuses a run that asks for another
    number of them. So a pool of the caller's is left alone, and none is left behind.
    """
    if highs.getThreadSchedulerNumThreads():
        with ThreadPoolExecutor(1) as elsewhere:
            return elsewhere.submit(solve, highs).result()
    try:
        status = highs.run()
    finally:
        highs.resetThreadScheduler(True)
    # Numerical trouble is an error too, but the model's status says so, and callers read that.
    if highs.getModelStatus() not in _GAVE_UP:
        require_accepted(status, "to run")


def require_accepted(status: highspy.HighsStatus, what: str) -> None:
    """Raise if a call failed, since HiGHS only returns its errors."""
    if status == highspy.HighsStatus.kError:
        raise RuntimeError(f"HiGHS refused {what}")


def run(
    mip: dict[str, Any], start: Any, options: dict[str, Any], tell: Callable[[Report], None] | None
) -> Report:
    """Solve a model given as the fields of a `Mip`, and tell of each improvement on the way."""
    highs = new_highs(**{"mip_rel_gap": 0.0, "mip_abs_gap": 0.9} | options)
    require_accepted(highs.passModel(_model(mip)), "the model")
    if start is not None:
        columns = np.arange(len(start), dtype=np.int32)
        require_accepted(highs.setSolution(len(start), columns, start), "the first solution")
    if tell is not None:
        _listen(highs, tell)
    solve(highs)
    info, status = highs.getInfo(), highs.getModelStatus()
    found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    values = np.array(highs.getSolution().col_value) if found else None
    kinds = highspy.HighsModelStatus
    bound = np.inf if status == kinds.kInfeasible else -np.inf
    if status in (kinds.kOptimal, kinds.kTimeLimit, kinds.kSolutionLimit):
        bound = info.mip_dual_bound
    return True, values, bound, max(info.mip_node_count, 0)


def _model(mip: dict[str, Any]) -> highspy.HighsLp:
    model = highspy.HighsLp()
    model.num_col_, model.num_row_ = len(mip["cost"]), len(mip["row_low"])
    model.col_cost_, model.col_lower_, model.col_upper_ = mip["cost"], mip["low"], mip["high"]
    model.row_lower_, model.row_upper_ = mip["row_low"], mip["row_high"]
    kinds = (highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger)
    model.integrality_ = [kinds[whole] for whole in mip["integer"].tolist()]
    order = np.argsort(mip["variables"], kind="stable")
    model.a_matrix_.start_ = np.searchsorted(mip["variables"][order], np.arange(model.num_col_ + 1))
    model.a_matrix_.index_, model.a_matrix_.value_ = mip["rows"][order], mip["coefficients"][order]
    return model


def _listen(highs: highspy.Highs, tell: Callable[[Report], None]) -> None:
    told = -np.inf

    def on_solution(event: Any) -> None:
        tell((False, np.array(event.data_out.mip_solution), told, event.data_out.mip_node_count))

    def on_progress(event: Any) -> None:
        nonlocal told
        if np.inf > event.data_out.mip_dual_bound > told + 0.1:
            told = event.data_out.mip_dual_bound
            tell((False, None, told, event.data_out.mip_node_count))

    highs.cbMipImprovingSolution.subscribe(on_solution)
    highs.cbMipInterrupt.subscribe(on_progress)


def _serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends this process
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # HiGHS must not print into the replies
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def read_until_orphaned() -> None:
        try:
            while True:
                requests.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)

    def tell(report: Report) -> None:
        pickle.dump(report, replies)
        replies.flush()

    threading.Thread(target=read_until_orphaned, daemon=True).start()
    tell((True, None, -np.inf, 0))  # ready
    while True:
        mip, start, options = requests.get()
        tell(run(mip, start, options, tell))


if __name__ == "__main__":
    _serve()
