"""The registry of scheduling methods, and the adapter that makes a user's solver one of them.

A new method needs a function `solve(problem, budget)` and an entry in `_TABLE`.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any, TypeAlias, cast

from scheduling.budget import Budget, import_off_the_clock
from scheduling.errors import InputError, command, listed, suggest
from scheduling.model.assumptions import (
    DIVISIBLE_SIZES,
    EQUAL_DURATIONS,
    EQUAL_SIZES,
    EQUAL_WEIGHTS,
    IDENTICAL_MACHINES,
    NO_CALENDAR,
    NO_RELEASES,
    ONE_FAMILY,
    ONE_MACHINE,
    Assumption,
)
from scheduling.model.instance import Instance, Job, Machine
from scheduling.model.problem import CANNOT, Plan, Problem
from scheduling.model.scaling import scale
from scheduling.objectives import KINDS, Kind, ObjectiveName, Rates
from scheduling.user_code import SourceFile, names_a_file, user_code_running

Solver: TypeAlias = Callable[[Instance], Iterable[tuple[str, Iterable[str]]]]
REGISTERED: dict[str, Solver] = {}
_FORM = "Return pairs of a machine's id and its jobs' ids, in the order in which they run"


@dataclass(frozen=True)
class Method:
    """A named scheduling algorithm, with the objectives and assumptions under which it is valid."""

    name: str
    summary: str
    # As module:function it is imported on first use, because numba is slow to load.
    location: str | Callable[[Problem, Budget], Plan]
    objectives: tuple[Kind, ...]  # those that it is valid for; it refuses any other
    source: str = "washplan"
    assumptions: tuple[Assumption, ...] = ()

    @cached_property
    def solve(self) -> Callable[[Problem, Budget], Plan]:
        """The function that solves a problem within a budget. Call `check` on the problem first."""
        if not isinstance(self.location, str):
            return self.location
        return import_off_the_clock(self.location)

    @property
    def objective(self) -> ObjectiveName | None:
        """The method's objective, if it is valid for only one."""
        return cast(ObjectiveName, self.objectives[0]) if len(self.objectives) == 1 else None

    @property
    def accepts(self) -> str:
        """The method's objectives and assumptions, in words."""
        objectives = "" if self.objectives == KINDS else " or ".join(self.objectives)
        names = [objectives, *(assumption.name for assumption in self.assumptions)]
        return ", ".join(filter(None, names)) or "any instance"

    def check(self, problem: Problem) -> None:
        """Refuse a problem outside the method's objectives or assumptions."""
        if (kind := KINDS[problem.objective]) not in self.objectives:
            asked = _described(problem.terms.rates) if problem.terms else kind
            valid = " or ".join(self.objectives)
            raise InputError(
                f"{self.name} assumes the objective {valid}, but {asked} is asked for",
                "Change the objective, or use the method auto",
            )
        if broken := [each for each in self.assumptions if not each.holds(problem)]:
            reasons = "; and ".join(f"{each.name}, but {each.breach}" for each in broken)
            raise InputError(
                f"{self.name} assumes {reasons}",
                f"Use the method auto, or see what each one accepts with {command('methods')}",
            )

    def warm_up(self, *, with_terms: bool = False) -> None:
        """Compile the method, or load it from the cache, on a problem that needs some search.

        Kernels are compiled apart for the objectives that are not plain, which have `Terms`.
        """
        assumes = self.assumptions
        sizes = (1, 2, 4) if DIVISIBLE_SIZES in assumes else (3, 5, 2, 4, 3, 6, 3)
        jobs = [
            Job(
                id=str(job),
                size=3 if EQUAL_SIZES in assumes else sizes[job % len(sizes)],
                duration=10 if EQUAL_DURATIONS in assumes else 5 + job * 7 % 11,
                release=0 if NO_RELEASES in assumes else job * 5 % 13,
            )
            for job in range(18)
        ]
        machines = [
            Machine(id=name, capacity=8) for name in "a" + "b" * (ONE_MACHINE not in assumes)
        ]
        usual = {"flow_time": 1, "batches": 5} if with_terms else {"flow_time": 1}
        instance = Instance(machines=machines, jobs=jobs, objective=self.objective or usual)
        self.solve(scale(instance).problem, Budget(work=2000))


def _described(rates: Rates) -> str:
    names = [term for term, rate in rates._asdict().items() if rate]
    names = ["a limit on waits" if term == "overdue" else term for term in names]
    return names[0] if len(names) == 1 else f"a weighted sum of {listed(names)}"


_PLAIN = (ONE_FAMILY, NO_CALENDAR)  # as every paper assumes

_general = partial(Method, objectives=KINDS)
_ozturk_2017 = partial(
    Method,
    source="Ozturk, Begen and Zaric 2017",
    objectives=("makespan",),
    assumptions=(IDENTICAL_MACHINES, EQUAL_SIZES, *_PLAIN),
)
_ozturk_2012 = partial(
    Method,
    source="Ozturk et al. 2012",
    objectives=("makespan",),
    assumptions=(IDENTICAL_MACHINES, EQUAL_DURATIONS, *_PLAIN),
)
_dupont_2002 = partial(
    Method,
    source="Dupont and Dhaenens-Flipo 2002",
    objectives=("makespan",),
    assumptions=(ONE_MACHINE, NO_RELEASES, *_PLAIN),
)
_alfieri_2021 = partial(
    Method,
    source="Alfieri et al. 2021",
    objectives=("flow_time",),
    assumptions=(ONE_MACHINE, NO_RELEASES, EQUAL_WEIGHTS, *_PLAIN),
)

_TABLE = (
    _general(
        "auto",
        "Exact on small problems and heuristic on large ones, always with a bound.",
        "scheduling.auto:solve",
    ),
    _general(
        "branch-and-bound",
        "Exact search through the batches in order of time.",
        "scheduling.branch_and_bound:solve",
    ),
    _general(
        "local-search",
        "Improves a schedule by moving jobs and batches, at any size.",
        "scheduling.local_search:solve",
    ),
    _ozturk_2017(
        "ozturk-2017",
        "Exact search that, at each instant, starts a batch or waits for the next job.",
        "scheduling.papers.equal_sizes.branch_and_bound:solve",
    ),
    _ozturk_2017(
        "moving-interval",
        "Waits for k jobs and runs the longest of them, with the best k.",
        "scheduling.papers.equal_sizes.moving_interval:solve",
    ),
    _ozturk_2017(
        "sung-choung",
        "Exact search through the orders of the jobs; a reconstructed baseline.",
        "scheduling.papers.equal_sizes.sequence_search:solve",
        assumptions=(ONE_MACHINE, EQUAL_SIZES, *_PLAIN),
    ),
    _ozturk_2017(
        "ozturk-2017-milp",
        "An integer programme that gives each job a slot on a machine; a reconstructed baseline.",
        "scheduling.papers.equal_sizes.milp:solve",
    ),
    _ozturk_2012(
        "sds",
        "Exact without search, when each size divides the next and the capacity.",
        "scheduling.papers.equal_durations.sds:solve",
        assumptions=(IDENTICAL_MACHINES, EQUAL_DURATIONS, *_PLAIN, DIVISIBLE_SIZES),
    ),
    _ozturk_2012(
        "combine-job",
        "Mends the schedule of the Split Job bound. Within twice the optimum.",
        "scheduling.papers.equal_durations.combine_job:solve",
    ),
    _ozturk_2012(
        "ozturk-2012-milp",
        "Exact integer programme that deals the batches to the machines in turn.",
        "scheduling.papers.equal_durations.milp:solve",
    ),
    _dupont_2002(
        "fflpt",
        "Longest job first, each into the first batch with room.",
        "scheduling.papers.single_machine.longest_first:fflpt",
    ),
    _dupont_2002(
        "bflpt",
        "Longest job first, each into the fullest batch with room.",
        "scheduling.papers.single_machine.longest_first:bflpt",
    ),
    _dupont_2002(
        "skp",
        "Fills the longest job's batch by a knapsack, and repeats.",
        "scheduling.papers.single_machine.skp:solve",
    ),
    _dupont_2002(
        "dupont-2002",
        "Exact search through full batches, longest first.",
        "scheduling.papers.single_machine.branch_and_bound:solve",
    ),
    _alfieri_2021(
        "price-and-branch",
        "Column generation for a bound, then an integer programme over its batches.",
        "scheduling.papers.path_model.price_and_branch:solve",
        assumptions=(NO_RELEASES, EQUAL_WEIGHTS, *_PLAIN),
    ),
    _alfieri_2021(
        "branch-and-price",
        "Exact search through the batches, bounded by column generation.",
        "scheduling.papers.path_model.branch_and_price:solve",
    ),
    _alfieri_2021(
        "pr-branch-and-bound",
        "The same exact search, with Uzsoy's preemptive bound alone.",
        "scheduling.papers.path_model.branch_and_bound:solve",
    ),
    _alfieri_2021(
        "alfieri-milp",
        "The compact integer programme, which assigns jobs to numbered batches.",
        "scheduling.papers.path_model.compact_milp:solve",
    ),
)

METHODS = {method.name: method for method in _TABLE}


def find_solver(name: str, folder: Path) -> Solver | SourceFile | None:
    """The user's own code behind a method's name, or None if the method is one of ours."""
    if names_a_file(name):
        return SourceFile.read(name, folder)
    if name not in REGISTERED:
        find_method(name)
    return REGISTERED.get(name)


def find_method(name: str) -> Method:
    """The built-in method of this name."""
    if name not in METHODS:
        raise InputError(f"there is no method '{name}'", suggest(name, [*METHODS, *REGISTERED]))
    return METHODS[name]


def load_solver(code: Any) -> Solver:
    """The user's solver as a function, which is loaded if `code` is a file."""
    solver: Solver = code.load() if isinstance(code, SourceFile) else code
    return solver


def as_method(name: str, solver: Solver, instance: Instance) -> Method:
    """Wrap a user's solver as a method, for the one problem that stands for `instance`.

    The solver gives batches in order, and they are timed here.
    """

    def solve(problem: Problem, _: Budget) -> Plan:
        from scheduling.bounds import lower_bound
        from scheduling.timing import lay_out

        with user_code_running():
            answer = solver(instance)
            batches = list(answer) if isinstance(answer, Iterable) else [answer]
        try:
            sequences = _sequences(batches, instance, problem)
        except InputError as error:
            raise InputError(f"the method {name} {error.cause}", error.remedy) from None
        return lay_out(problem, sequences, lower_bound(problem))

    return Method(name, "The user's own.", solve, KINDS)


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
