"""FFLPT and BFLPT: first fit and best fit, longest job first."""

from collections.abc import Callable

import numpy as np

from scheduling.budget import Budget
from scheduling.kernels.packing import best_fit, first_fit
from scheduling.model.problem import Ints, Plan, Problem
from scheduling.papers.single_machine.longest_first import as_plan, longest_first, split_bound


def fflpt(problem: Problem, _: Budget) -> Plan:
    return _pack(problem, first_fit)


def bflpt(problem: Problem, _: Budget) -> Plan:
    return _pack(problem, best_fit)


def _pack(problem: Problem, fit: Callable[[Ints, Ints, int], Ints]) -> Plan:
    jobs = longest_first(problem)
    count = len(jobs.size)
    batch_of = fit(np.arange(count), jobs.size, jobs.capacity)
    return as_plan(problem, jobs, batch_of, split_bound(jobs), work=count)
