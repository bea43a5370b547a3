"""The functions that solve an instance whose jobs are all known in advance."""

import math
import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TypeAlias

from analysis.experiments.cancellation import CancelEvent, cancelled_by
from analysis.files import check_writable, is_own_page, staged, with_digest
from scenarios.instances.files import read_instances
from scenarios.instances.lots import read_lot_instances
from scenarios.reading.fields import read_objective
from scenarios.reading.yaml_text import read_value
from scheduling.arguments import wrong_type
from scheduling.budget import Budget
from scheduling.errors import InputError, argument, argument_place, placed
from scheduling.lots.instance import LotSolution
from scheduling.lots.methods import find_lot_method
from scheduling.lots.solving import solve_lots
from scheduling.methods import (
    METHODS,
    REGISTERED,
    OwnSolver,
    Solver,
    find_solver,
    load_solver,
    solver_name,
)
from scheduling.model.exact_numbers import Number
from scheduling.model.instance import Instance, Solution
from scheduling.model.problem import NEVER
from scheduling.papers.equal_durations.split_job import SplitSchedule, split_instance
from scheduling.solving import ChosenMethod, solve_instance
from washplan._progress import OnProgress, progress_reporter

Source: TypeAlias = Instance | str | Path | Mapping[str, object]
Objective: TypeAlias = str | Mapping[str, Number]
AnyMethod: TypeAlias = str | Solver | Mapping[str, object]


def solve(
    instance: Source,
    *,
    method: AnyMethod = "auto",
    objective: Objective | None = None,
    time_limit: float | None = None,
    work: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
) -> Solution:
    """The best schedule that `method` finds within the limits, verified, with a proven bound.

    Args:
        instance: an Instance, a file that holds one, or a mapping with the same keys.
        method: a name from `methods()`, or your own solver: a function, `"FILE.py:NAME"`, or a
            mapping with either as its `name`, and with the solver's keys.
        objective: in place of the instance's: a name, or a map of terms to their weights.
        time_limit: in seconds, compilation apart; by default 10, or none if `work` is given.
        work: a limit in search steps. By itself it gives the same result every time.
        seed: for methods that use chance; by default 0.
        jobs: the most cores to use. `auto` uses two, or one under a limit on work.

    Raises:
        InputError: for bad input, or a problem outside the method's assumptions.
    """
    budget = checked_budget(time_limit, work, seed, jobs)
    found, asked = _read_one(instance, objective), asked_for(time_limit, work, seed, jobs)
    return solve_instance(found, chosen_method(method, asked), budget)


def solve_all(
    source: Source,
    *,
    method: AnyMethod = "auto",
    objective: Objective | None = None,
    time_limit: float | None = None,
    work: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    gantt: str | Path | None = None,
    progress: bool | OnProgress = False,
    cancel: CancelEvent | None = None,
) -> Iterator[Solution]:
    """As `solve`, for each instance of a file in turn. The limits are for each.

    The file and the arguments are checked at once, and an instance is solved when it is asked for.
    `gantt` names an HTML file of charts, which is written once the last has been taken.
    `progress` and `cancel` are as for `run`, and are heeded between one instance and the next.
    """
    instances = _read(source, objective)
    chosen = chosen_method(method, asked_for(time_limit, work, seed, jobs))
    if gantt is not None:
        _check_page(Path(gantt))
    budget = partial(checked_budget, time_limit, work, seed, jobs)
    budget()
    return _solutions(instances, chosen, budget, gantt, progress, cancel)


def _solutions(
    instances: list[Instance],
    method: ChosenMethod,
    budget: Callable[[], Budget],
    gantt: str | Path | None,
    progress: bool | OnProgress,
    cancel: CancelEvent | None,
) -> Iterator[Solution]:
    solved = []
    with progress_reporter("Solving", progress) as on_progress:
        on_progress(0, len(instances))
        for instance in instances:
            with cancelled_by(cancel), placed(f"instance '{instance.name}'"):
                solution = solve_instance(instance, method, budget())
            solved.append((instance, solution))
            on_progress(len(solved), len(instances))
            yield solution
    if gantt is not None:
        from analysis.report.schedules import solutions_page

        _check_page(Path(gantt))  # again, since solving may take hours
        with staged(Path(gantt).parent) as scratch:
            (scratch / Path(gantt).name).write_bytes(with_digest(solutions_page(solved)))


def asked_for(
    time_limit: float | None, work: int | None, seed: int | None, cores: int | None = None
) -> tuple[str, ...]:
    """The parts of the budget that the caller set, by the names that a solver has for them."""
    given = {"time_limit": time_limit, "work": work, "seed": seed, "cores": cores}
    return tuple(key for key, value in given.items() if value is not None)


def chosen_method(
    given: object, asked: tuple[str, ...], argument_name: str = "method"
) -> ChosenMethod:
    """Check a method in any of the forms that `solve` takes. A mapping may be written as YAML."""
    with placed(place := argument_place(argument_name)):
        if isinstance(given, str) and given.lstrip().startswith("{"):
            from simulation.policies.user_policy import typed  # loads the simulator

            given = read_value(given, place).plain()
            if isinstance(given, Mapping):
                given = {k: x if k in ("name", "label") else typed(x) for k, x in given.items()}
        keys = {str(key): x for key, x in given.items()} if isinstance(given, Mapping) else {}
        if isinstance(given, Mapping) and "name" not in keys:
            raise InputError("the key 'name' is missing", "Write, say, {name: mine.py:f, depth: 2}")
        name, label = keys.pop("name", given), keys.pop("label", None)
        if callable(name):
            code, name = name, solver_name(name)
        elif not isinstance(name, str):
            raise wrong_type(name, "a method's name, or your own function", place)
        elif (code := find_solver(name, Path())) is None:
            if keys:
                raise InputError(f"{name} takes no keys", f"Remove '{next(iter(keys))}'")
            return ChosenMethod(str(label or name), name)
        solver = OwnSolver(code, keys, asked)
        load_solver(solver).check()
    spelled = " ".join([name, *(f"{key}={value}" for key, value in keys.items())])
    return ChosenMethod(str(label or spelled), solver)


def register_method(name: str, solver: Solver) -> None:
    """Make your own solver a method of `solve` and of the policy `rolling`.

    It takes an Instance, and returns (machine's id, jobs' ids) pairs in running order, or those
    and a bound. washplan starts each batch as early as it can, checks it, and adds its own bound.
    """
    if name in METHODS:
        raise InputError(f"'{name}' is one of washplan's methods", "Choose another name")
    if not callable(solver):
        raise InputError(f"{solver!r} is not a function", "Give one that takes an Instance")
    REGISTERED[name] = solver


def _read_one(source: Source, objective: Objective | None) -> Instance:
    first, *others = _read(source, objective)
    if others:
        cause = f"it holds {len(others) + 1} instances"
        raise InputError(cause, "Give one, or solve them all with solve_all", str(source))
    return first


def _read(source: Source, objective: Objective | None) -> list[Instance]:
    instances = [source] if isinstance(source, Instance) else read_instances(source)
    return with_objective(instances, objective)


def with_objective(instances: list[Instance], objective: Objective | None) -> list[Instance]:
    """The instances with this objective in place of their own, if one is given."""
    if objective is None or objective == "":
        return instances
    with placed(place := argument_place("objective")):
        checked = read_objective(read_value(objective, place).plain())
        return [replace(each, objective=checked) for each in instances]


def _check_page(file: Path) -> None:
    if file.suffix.lower() not in (".html", ".htm"):
        raise InputError(
            "the chart is a web page", "Give a name that ends in .html", str(file), "gantt"
        )
    check_writable(file.parent)
    if os.path.lexists(file) and not is_own_page(file, "<h1>Schedules</h1>"):
        cause = "it exists already, and is not a page of schedules as washplan wrote it"
        remedy = f"Give another name with {argument('gantt')}, or remove it first"
        raise InputError(cause, remedy, str(file), "gantt")


def split_job(instance: Source, *, objective: Objective | None = None) -> SplitSchedule:
    """The least makespan if jobs could be split between batches (Ozturk et al. 2012).

    It is a lower bound for whole jobs. It assumes the objective makespan, identical machines,
    equal durations, one family, and no stops or closed hours.

    Args:
        instance: an Instance, a file that holds one, or a mapping with the same keys.
        objective: in place of the instance's.

    Raises:
        InputError: for bad input, or a problem outside the assumptions.
    """
    return split_instance(_read_one(instance, objective))


def lots(
    instance: str | Path | Mapping[str, object], *, method: str = "exact", time_limit: float = 10
) -> LotSolution:
    """Split each job's demand into lots on unrelated machines, for the least actual flow time.

    Args:
        instance: a file that holds one, or a mapping with the same keys.
        method: exact, proposed, proposed-continuous, enumeration or branch-and-bound.
        time_limit: in seconds, compilation apart.

    Raises:
        InputError: for bad input. An instance without a schedule has the status `infeasible`.
    """
    found = read_lot_instances(instance)
    if len(found) > 1:
        raise InputError(f"it holds {len(found)} instances", "Use lots_all for it", str(instance))
    return solve_lots(found[0], method, checked_budget(time_limit, None, 0))


def lots_all(
    source: str | Path | Mapping[str, object], *, method: str = "exact", time_limit: float = 10
) -> Iterator[LotSolution]:
    """As `lots`, for each instance of a file in turn. The limit is for each."""
    budget = checked_budget(time_limit, None, 0)
    with placed(argument_place("method")):
        find_lot_method(method)
    instances = read_lot_instances(source)

    def solutions() -> Iterator[LotSolution]:
        for instance in instances:
            with placed(f"instance '{instance.name}'"):
                solution = solve_lots(instance, method, budget)
            yield solution

    return solutions()


_USUAL_SECONDS = 10


def checked_budget(
    time_limit: float | None, work: int | None, seed: int | None, jobs: int | None = 1
) -> Budget:
    """The budget for the user's limits. A limit on work means one core, to be repeatable."""
    if time_limit is None:
        time_limit = _USUAL_SECONDS if work is None else math.inf
    if jobs is not None and jobs < 1:
        raise InputError(f"{jobs} cores were asked for", "Give 1 or more", argument_place("jobs"))
    if not time_limit > 0:
        raise InputError(
            f"the limit is {time_limit:g}", "Give seconds above 0", argument_place("time_limit")
        )
    if work is not None and work < 1:
        raise InputError(
            f"the limit is {work}", "Give a whole number above 0", argument_place("work")
        )
    seed = (seed or 0) % 2**62
    if work is not None:
        return Budget(time_limit, min(work, NEVER), seed)
    return Budget(time_limit, NEVER, seed, jobs or os.cpu_count() or 1)
