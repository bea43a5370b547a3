"""Prices for each suffix by itself, from covering its jobs with fractions of loads."""

import numpy as np

from scheduling.budget import Meter
from scheduling.highs.linear import LinearProgramme
from scheduling.model.problem import Ints
from scheduling.techniques.suffixes.backlog import Backlog
from scheduling.techniques.suffixes.catalogue import Catalogue, best_loads, round_work, worth_of

PARTS = 1024  # of a tick: the unit of prices


def price_suffixes(backlog: Backlog, loads: Catalogue, meter: Meter) -> Ints:
    """[job, suffix], in PARTS. Any of a suffix's jobs need batches as long as their prices' sum.

    They are the programme's duals, scaled down until no load is worth more than its length.
    Suffixes that the budget does not reach get none.
    """
    count, unit = len(backlog.size), float(backlog.duration.max())
    prices, length = np.zeros((count, count), np.int64), loads.length.clip(1) / unit
    programme = LinearProgramme("primal")
    starts = np.searchsorted(loads.last, np.arange(count + 1))
    for suffix in range(count):
        programme.add_empty_rows(np.ones(1))
        entering, known = starts[suffix : suffix + 1], starts[suffix + 1]  # the new job by itself
        while len(entering):
            if meter.exhausted:
                return prices
            for load in entering:
                jobs = np.fromiter(loads.jobs_of(load), np.int64)
                programme.add_column(length[load], jobs, np.ones(len(jobs)))
            programme.run()
            duals = np.maximum(programme.solution().row_dual, 0)
            worth = worth_of(loads, duals, known)
            entering = best_loads(worth - length[:known])
            meter.work += round_work(known)
        excess = max(1.0, (worth / length[:known]).max()) * (1 + 1e-12)
        prices[: suffix + 1, suffix] = duals * (PARTS * unit / excess)
    return prices
