"""How many sets are still unwashed at a chosen time of day."""

import math

import numpy as np

from analysis.metrics.run import Run
from scenarios.model.calendars import DAY
from simulation.clock import snap_all


def backlog(run: Run) -> float:
    """The mean over the window's days. Sets of the warm-up count, as it is there to leave them."""
    at, (since, until) = run.scenario.backlog_at, run.window
    if at is None:
        return math.nan
    days = np.arange(math.ceil((since - at) / DAY), math.ceil((until - at) / DAY))
    times = snap_all(days * float(DAY) + at)
    ends = np.sort(run.records.for_each_set(run.cycles.end, math.inf))
    left = run.workload.sets.arrival.searchsorted(times, "right") - ends.searchsorted(
        times, "right"
    )
    return float(left.mean()) if len(left) else math.nan
