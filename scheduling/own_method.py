"""The user's own solver as a method. It gives batches in order, and they are laid out here."""

from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

from scheduling.budget import Budget
from scheduling.errors import InputError
from scheduling.instance import Instance
from scheduling.method import Method
from scheduling.own_code import SourceFile, own_code_running
from scheduling.problem import CANNOT, Plan, Problem

Solver: TypeAlias = Callable[[Instance], Iterable[tuple[str, Iterable[str]]]]

REGISTERED: dict[str, Solver] = {}

_FORM = "Return pairs of a machine's id and its jobs' ids, in the order in which they run"


def loaded(code: Any) -> Solver:
    solver: Solver = code.load() if isinstance(code, SourceFile) else code
    return solver


def as_method(name: str, solver: Solver, instance: Instance) -> Method:
    """A method for the one problem that stands for `instance`."""

    def solve(problem: Problem, _: Budget) -> Plan:
        from scheduling.bounds import lower_bound
        from scheduling.layout import lay_out

        with own_code_running():
            answer = solver(instance)
            batches = list(answer) if isinstance(answer, Iterable) else [answer]
        try:
            sequences = _sequences(batches, instance, problem)
        except InputError as error:
            raise InputError(f"the method {name} {error.cause}", error.remedy) from None
        return lay_out(problem, sequences, lower_bound(problem))

    return Method(name, "The user's own.", solve)


def _sequences(batches: list[Any], instance: Instance, problem: Problem) -> list[list[list[int]]]:
    machines = {machine.id: position for position, machine in enumerate(instance.machines)}
    left = {job.id: position for position, job in enumerate(instance.jobs)}
    sequences: list[list[list[int]]] = [[] for _ in machines]
    for batch in batches:
        try:
            name, members = batch
            name, ids = getattr(name, "id", name), [getattr(job, "id", job) for job in members]
            machine, jobs = machines[name], [left.pop(job) for job in ids]
        except KeyError as error:
            raise InputError(f"gave {error}, which is unknown or given twice", _FORM) from None
        except (TypeError, ValueError):
            raise InputError(f"gave {batch!r:.80} as a batch", _FORM) from None
        if fault := _fault(problem, machine, jobs):
            raise InputError(f"gave '{name}' the batch {ids}, which {fault}", "Mend the method")
        sequences[machine].append(jobs)
    if left:
        raise InputError(f"left out job '{next(iter(left))}'", "Put every job in a batch")
    return sequences


def _fault(problem: Problem, machine: int, jobs: list[int]) -> str | None:
    if problem.size[jobs].sum() > problem.capacity[machine]:
        return "is over its capacity"
    if CANNOT in problem.duration[jobs, machine]:
        return "has a job that it cannot take"
    return "mixes families" if len(set(problem.family[jobs])) > 1 else None
