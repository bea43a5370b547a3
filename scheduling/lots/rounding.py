"""Turns a fractional allocation of units into a whole one that the machines have time for."""

import numpy as np

from scheduling.lots.master import TOLERANCE
from scheduling.lots.problem import LotProblem
from scheduling.model.problem import Floats, Ints

_MOST_MOVES = 100


def rounded(demand: Ints, mean_units: Floats) -> Ints:
    """Scale each job's units to its demand, and round the largest remainders up."""
    wanted = mean_units + TOLERANCE
    wanted *= (demand / wanted.sum(axis=1))[:, None]
    units = np.ascontiguousarray(wanted, np.int64)
    places = np.argsort(units - wanted, axis=1, kind="stable").argsort(axis=1)
    units += places < (demand - units.sum(axis=1))[:, None]
    return units


def make_room(problem: LotProblem, units: Ints) -> bool:
    """Move units off machines that would start before time 0. Whether that succeeded."""
    for _ in range(_MOST_MOVES):
        busy = units * problem.unit_time + (units > 0) * problem.setup
        slack = problem.due[:, None] - busy[::-1].cumsum(axis=0)[::-1]  # with one lot of each job
        if slack.min() >= 0:
            return True
        if not _move_units(problem, units, slack):
            break
    return False


def _move_units(problem: LotProblem, units: Ints, slack: Ints) -> bool:
    """Relieve the earliest due date that is missed, adding least time for the time freed."""
    missed, source = np.argwhere(slack < 0)[-1]
    time, new_setup = problem.unit_time, (units == 0) * problem.setup
    fit = (np.minimum.accumulate(slack, axis=0) - new_setup) // time
    enough = np.minimum(units[:, source], -(slack[missed, source] // time[:, source]))
    enough[:missed] = 0
    moved = np.minimum(fit, enough[:, None])
    if moved.max() < 1:
        return False
    emptied = moved == units[:, [source]]
    freed = moved * time[:, [source]] + emptied * problem.setup[:, [source]]
    ratio = np.where(moved > 0, (moved * time + new_setup) / np.maximum(freed, 1), np.inf)
    job, target = np.unravel_index(ratio.argmin(), ratio.shape)
    units[job, source] -= moved[job, target]
    units[job, target] += moved[job, target]
    return True
