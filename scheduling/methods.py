"""The table of methods. A new one needs a `solve(problem, budget)` and an entry here."""

from functools import partial
from pathlib import Path

from scheduling.assumptions import (
    DIVISIBLE_SIZES,
    EQUAL_DURATIONS,
    EQUAL_SIZES,
    EQUAL_WEIGHTS,
    IDENTICAL_MACHINES,
    NO_CALENDAR,
    NO_RELEASES,
    ONE_FAMILY,
    ONE_MACHINE,
)
from scheduling.errors import InputError, suggest
from scheduling.method import Method
from scheduling.own_code import SourceFile, names_a_file
from scheduling.own_method import REGISTERED, Solver

_PLAIN = (ONE_FAMILY, NO_CALENDAR)  # as every paper assumes

_ozturk_2017 = partial(
    Method,
    source="Ozturk, Begen and Zaric 2017",
    objective="makespan",
    assumptions=(IDENTICAL_MACHINES, EQUAL_SIZES, *_PLAIN),
)
_ozturk_2012 = partial(
    Method,
    source="Ozturk et al. 2012",
    objective="makespan",
    assumptions=(IDENTICAL_MACHINES, EQUAL_DURATIONS, *_PLAIN),
)
_dupont_2002 = partial(
    Method,
    source="Dupont and Dhaenens-Flipo 2002",
    objective="makespan",
    assumptions=(ONE_MACHINE, NO_RELEASES, *_PLAIN),
)
_alfieri_2021 = partial(
    Method,
    source="Alfieri et al. 2021",
    objective="flow_time",
    assumptions=(ONE_MACHINE, NO_RELEASES, EQUAL_WEIGHTS, *_PLAIN),
)

_TABLE = (
    Method(
        "auto",
        "Exact on small problems and heuristic on large ones, always with a bound.",
        "scheduling.auto:solve",
    ),
    Method(
        "branch-and-bound",
        "Exact search through the batches in order of time.",
        "scheduling.branch_and_bound:solve",
    ),
    Method(
        "local-search",
        "Improves a schedule by moving jobs and batches, at any size.",
        "scheduling.local_search:solve",
    ),
    _ozturk_2017(
        "ozturk-2017",
        "Exact search that, at each instant, starts a batch or waits for the next job.",
        "scheduling.papers.equal_sizes.instant_search:solve",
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
        "scheduling.papers.single_machine.fitting:fflpt",
    ),
    _dupont_2002(
        "bflpt",
        "Longest job first, each into the fullest batch with room.",
        "scheduling.papers.single_machine.fitting:bflpt",
    ),
    _dupont_2002(
        "skp",
        "Fills the longest job's batch by a knapsack, and repeats.",
        "scheduling.papers.single_machine.skp:solve",
    ),
    _dupont_2002(
        "dupont-2002",
        "Exact search through full batches, longest first.",
        "scheduling.papers.single_machine.search:solve",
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
        "scheduling.papers.path_model.pr_branch_and_bound:solve",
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
    if name not in METHODS:
        raise InputError(f"there is no method '{name}'", suggest(name, [*METHODS, *REGISTERED]))
    return METHODS[name]
