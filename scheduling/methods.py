"""The registry of scheduling methods, and the adapter that makes a user's solver one of them.

A new method needs a function `solve(problem, budget)` and an entry in `_TABLE`.
"""

import inspect
import math
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from numbers import Real
from pathlib import Path
from typing import Any, TypeAlias, cast

from scheduling.budget import Budget, clock, import_off_the_clock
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
from scheduling.model.exact_numbers import plain
from scheduling.model.instance import Instance, Job, Machine, Solution
from scheduling.model.problem import CANNOT, NEVER, Plan, Problem
from scheduling.model.scaling import earliest_batches, scale
from scheduling.model.verify import verify
from scheduling.objectives import KINDS, Kind, ObjectiveName, Rates
from scheduling.user_code import SourceFile, names_a_file, user_code_running

Solver: TypeAlias = Callable[..., object]  # it takes an Instance, and returns its batches
REGISTERED: dict[str, Solver] = {}
_FORM = "Return pairs of a machine's id and its jobs' ids, in the order in which they run"
BUDGET_KEYS = ("seed", "time_limit", "work", "cores")  # a solver may name these
TOLERANCE = 1e-9  # the share by which a bound that was computed in floats may be too high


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


class WrongAnswerError(InputError):
    """The user's solver gave what is no schedule, or a bound that its own schedule refutes."""


@dataclass(frozen=True)
class OwnSolver:
    """The user's solver, as a function or a file, with the keys that it is to get."""

    code: Solver | SourceFile
    keys: Mapping[str, object] = field(default_factory=dict)
    asked: tuple[str, ...] = ()  # those of `BUDGET_KEYS` that the caller set

    def parameters(self) -> dict[str, inspect.Parameter]:
        """Those that follow the instance and can be given by name, with `**` for any other."""
        with suppress(TypeError, ValueError):  # some built-in functions do not say
            every = list(inspect.signature(load_solver(self.code).function).parameters.values())
            named = (x for x in every[1:] if x.kind in (x.POSITIONAL_OR_KEYWORD, x.KEYWORD_ONLY))
            rest = {"**": every[-1]} if every and every[-1].kind == every[-1].VAR_KEYWORD else {}
            return {x.name: x for x in named} | rest
        return {}

    @property
    def function(self) -> Solver:
        """The function, once `load_solver` has loaded it."""
        assert not isinstance(self.code, SourceFile)
        return self.code

    def check(self) -> None:
        """Refuse a key that it does not take, and the lack of one that it needs."""
        parameters = self.parameters()
        for key in self.keys:
            if key not in parameters and "**" not in parameters:
                remedy = suggest(key, parameters) if parameters else "Remove it"
                raise InputError(f"the solver takes no key '{key}'", remedy)
        for key, each in parameters.items():
            if each.default is each.empty and key not in (*self.keys, *BUDGET_KEYS, "**"):
                raise InputError(f"the solver needs the key '{key}'", "Give it, or a default")

    def arguments(self, budget: Budget) -> dict[str, object]:
        """Its keys, and the parts of the budget that it names.

        A default other than None is the solver's own choice, and gives way only to the caller's.
        """
        limits = (budget.seconds, math.inf), (budget.work, NEVER)
        seconds, work = (None if limit == none else limit for limit, none in limits)
        offered = dict(zip(BUDGET_KEYS, (budget.seed, seconds, work, budget.cores), strict=True))
        bound = self.function.keywords if isinstance(self.function, partial) else {}
        return {
            key: offered[key]
            for key, each in self.parameters().items()
            if key in offered and key not in bound
            if each.default is each.empty
            or (offered[key] is not None and (each.default is None or key in self.asked))
        } | dict(self.keys)


def solver_name(function: Solver) -> str:
    """What results call the user's function. It never passes for a built-in method."""
    inner = function.func if isinstance(function, partial) else function
    name = str(getattr(inner, "__name__", type(inner).__name__))
    return f"your {name}" if name in METHODS or REGISTERED.get(name, function) != function else name


def load_solver(code: Any) -> OwnSolver:
    """The user's solver, with its function loaded if it is in a file."""
    solver = code if isinstance(code, OwnSolver) else OwnSolver(code)
    if not isinstance(file := solver.code, SourceFile):
        return solver
    if not callable(function := file.load()):
        raise InputError(f"'{file.name}' is not a function", "Name one that takes an Instance")
    return replace(solver, code=function)


def as_method(
    name: str,
    solver: OwnSolver,
    instance: Instance,
    on_bound: Callable[[float], object] = lambda _: None,
) -> Method:
    """Wrap a user's loaded solver as a method, for the one problem that stands for `instance`.

    The solver gives batches in order, and they are timed here. The plan's bound is washplan's own.
    Any that the solver claims goes to `on_bound`, unless its schedule refutes it.
    """

    def solve(problem: Problem, budget: Budget) -> Plan:
        arguments = solver.arguments(budget)
        with user_code_running():
            answer = solver.function(instance, **arguments)
            batches, bound = _parted(answer)
        with clock.paused():  # so that the seconds are the solver's own
            from scheduling.bounds import lower_bound
            from scheduling.timing import lay_out

            try:
                if answer is None:
                    raise InputError("returned None", _FORM)
                sequences = _sequences(batches, instance, problem)
                if bound is not None:
                    on_bound(_checked_bound(bound, instance, sequences))
            except InputError as error:
                raise WrongAnswerError(f"the method {name} {error.cause}", error.remedy) from None
            return lay_out(problem, sequences, lower_bound(problem))

    return Method(name, "The user's own.", solve, KINDS)


def _parted(answer: Any) -> tuple[list[Any], float | None]:
    """An answer's batches, and its bound if it has one."""
    if isinstance(answer, Solution):
        return [(batch.machine, batch.jobs) for batch in answer.batches], answer.bound
    bound: Any = None
    if isinstance(answer, tuple) and len(answer) == 2 and isinstance(answer[1], Real | None):
        answer, bound = answer
    batches = list(answer) if isinstance(answer, Iterable) else [answer]
    return batches, None if bound is None or bound == -math.inf else float(bound)


def _checked_bound(bound: float, instance: Instance, sequences: list[list[list[int]]]) -> float:
    loads = [(0, machine, jobs) for machine, each in enumerate(sequences) for jobs in each]
    value = plain(verify(instance, earliest_batches(instance, loads)))
    if math.isclose(bound, value, rel_tol=TOLERANCE, abs_tol=TOLERANCE):
        return value
    if not bound < value:
        cause = f"claims a bound of {bound:.10g}, but its own schedule has the value {value:.10g}"
        raise InputError(cause, "Return a number that no schedule's value is below, or none")
    return bound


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
        if not jobs:
            continue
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
