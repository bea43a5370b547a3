"""A replication as a worker gets it, and its runs as the worker sends them back."""

import pickle
from functools import cache
from typing import NamedTuple

import numpy as np

from analysis.experiments.replication import Task, replicate
from analysis.experiments.store import StoredRun
from scheduling.errors import InputError
from simulation.hindsight import HINDSIGHT

_LARGER_THAN_A_SOLVE = 16 * 2**20  # bytes


class Assignment(NamedTuple):
    task: Task
    forgive: bool  # a policy's fault is a result, and not the end of the experiment


def carry_out(assignment: Assignment) -> list[bytes]:
    """A pickled `StoredRun` for each of the task's policies, in order."""
    _keep_freed_memory()
    task = assignment.task
    try:
        runs = _runs(task)
    except InputError:
        if not assignment.forgive:
            raise
        runs = _runs_apart(task)
    return [_pickled(runs[entry.label]) for entry in task.policies]


def _pickled(value: object) -> bytes:
    return pickle.dumps(value, pickle.HIGHEST_PROTOCOL)


@cache
def _keep_freed_memory() -> None:
    """Once it has freed a block, glibc keeps smaller ones for reuse and does not return them.

    Otherwise a fresh worker asks the system anew for the arrays of every solve, which costs
    `lookahead` a sixth of its time.
    """
    np.empty(_LARGER_THAN_A_SOLVE, np.uint8)


def _runs(task: Task) -> dict[str, StoredRun]:
    return {
        outcome.key.policy: StoredRun(
            outcome.metrics, _pickled(outcome.times), outcome.warnings, _pickled(outcome.trace)
        )
        for outcome in replicate(task)
    }


def _runs_apart(task: Task) -> dict[str, StoredRun]:
    runs: dict[str, StoredRun] = {}
    for entry in sorted(task.policies, key=lambda entry: entry.name == HINDSIGHT):
        sound = [each for each in task.policies if each.label in runs]
        sound = [each for each in sound if not runs[each.label].failure]
        company = sound if entry.name == HINDSIGHT else []  # it starts from the others' runs
        try:
            runs[entry.label] = _runs(task._replace(policies=(*company, entry)))[entry.label]
        except InputError as error:
            failure = f"replication {task.replication}, {error}"
            runs[entry.label] = StoredRun({}, b"", (), b"", failure)
    return runs
