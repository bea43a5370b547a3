"""The experiments of Alfieri et al. (2021). Published figures come in the order of `_SIZES`."""

from collections.abc import Mapping, Sequence
from typing import Any

from analysis.studies.papers import PaperTable, Row
from scenarios.instances.files import read_instances
from scheduling.budget import Budget
from scheduling.model.scaling import scale
from scheduling.papers.path_model import branch_and_bound, branch_and_price
from scheduling.papers.path_model.graph import graph_of, preemptive_bound
from scheduling.solving import solve_instance

_SIZES = ("1-10", "2-8", "3-10", "1-5")

# By table: the capacity and the number of machines.
_SHOPS = {"1": (10, 1), "2": (30, 1), "3": (50, 1), "6": (10, 2), "7": (10, 3), "8": (10, 5)}
_HEURISTIC_JOBS = (20, 40, 60, 80, 100)
_HEURISTIC_FIGURES = ("gap %", "bound / PR")
_HEURISTIC = {
    "1": (
        ((1.30, 1.25), (1.55, 1.22), (0.63, 1.19), (2.15, 1.29)),
        ((1.30, 1.20), (1.17, 1.16), (0.89, 1.18), (2.61, 1.19)),
        ((0.91, 1.17), (0.98, 1.13), (0.49, 1.16), (2.57, 1.14)),
        ((0.74, 1.14), (0.82, 1.11), (0.47, 1.15), (5.78, 1.11)),
        ((0.46, 1.13), (0.41, 1.14), (0.17, 1.15), (4.44, 1.09)),
    ),
    "2": (
        ((1.03, 1.46), (1.28, 1.39), (1.10, 1.35), (0.00, 1.81)),
        ((3.13, 1.30), (3.83, 1.27), (4.37, 1.20), (1.18, 1.51)),
        ((6.78, 1.22), (5.21, 1.20), (3.74, 1.15), (2.28, 1.36)),
        ((11.05, 1.21), (11.68, 1.16), (7.94, 1.12), (7.01, 1.29)),
        ((15.43, 1.16), (9.23, 1.13), (11.66, 1.10), (6.38, 1.26)),
    ),
    "3": (
        ((0.00, 1.70), (0.10, 1.65), (0.28, 1.52), (0.00, 2.13)),
        ((1.58, 1.44), (1.78, 1.41), (2.24, 1.34), (0.11, 1.80)),
        ((4.47, 1.38), (2.54, 1.32), (4.30, 1.23), (1.25, 1.52)),
        ((7.40, 1.32), (3.95, 1.26), (4.94, 1.19), (1.90, 1.46)),
        ((15.66, 1.23), (7.19, 1.21), (7.86, 1.15), (3.26, 1.39)),
    ),
    "6": (
        ((0.78, 1.24), (1.43, 1.21), (0.57, 1.18), (2.08, 1.28)),
        ((1.14, 1.19), (1.08, 1.16), (0.75, 1.18), (2.07, 1.18)),
        ((0.83, 1.16), (0.90, 1.12), (0.38, 1.16), (2.35, 1.14)),
        ((0.76, 1.14), (0.71, 1.11), (0.46, 1.14), (5.65, 1.11)),
        ((0.44, 1.13), (0.41, 1.13), (0.21, 1.15), (7.19, 1.09)),
    ),
    "7": (
        ((0.52, 1.24), (1.15, 1.21), (0.45, 1.18), (1.77, 1.30)),
        ((1.11, 1.19), (0.88, 1.16), (0.80, 1.17), (1.76, 1.19)),
        ((0.73, 1.16), (0.86, 1.12), (0.38, 1.15), (2.00, 1.15)),
        ((0.62, 1.14), (0.71, 1.11), (0.47, 1.14), (5.23, 1.12)),
        ((0.44, 1.12), (0.39, 1.13), (0.17, 1.15), (5.44, 1.09)),
    ),
    "8": (
        ((0.47, 1.27), (0.84, 1.22), (0.30, 1.19), (0.83, 1.36)),
        ((0.91, 1.19), (0.71, 1.16), (0.72, 1.17), (1.28, 1.21)),
        ((0.70, 1.16), (0.81, 1.12), (0.36, 1.15), (1.65, 1.16)),
        ((0.61, 1.14), (0.62, 1.11), (0.39, 1.14), (2.50, 1.13)),
        ((0.43, 1.12), (0.38, 1.13), (0.16, 1.14), (14.09, 1.10)),
    ),
}

_MILP_FIGURES = ("MILP gap %", "gap %")
_MILP = {
    20: ((1.15, 1.31), (1.17, 1.56), (0.69, 0.63), (3.51, 2.15)),
    40: ((9.60, 1.30), (9.34, 1.17), (4.41, 0.89), (12.03, 2.61)),
    60: ((49.28, 0.91), (48.86, 0.98), (33.78, 0.49), (45.86, 2.57)),
    80: ((73.77, 0.74), (66.12, 0.82), (52.79, 0.47), (84.09, 5.78)),
}

_EXACT_FIGURES = ("proven of 10", "nodes", "PR proven of 10", "PR nodes")
_EXACT = {
    10: (
        (10, 4.2, 10, 1266.3),
        (10, 15.6, 10, 953.0),
        (10, 5.4, 10, 514.9),
        (10, 21.5, 10, 1895.6),
    ),
    20: (
        (10, 824.0, 10, 9_556_527.9),
        (10, 1639.6, 10, 3_553_628.2),
        (10, 3508.0, 10, 1_276_560.2),
        (10, 985.1, 10, 7_439_538.0),
    ),
    30: (
        (10, 715.9, 0, 133_616_540.3),
        (10, 50_281.3, 0, 133_304_717.2),
        (10, 7353.7, 0, 129_637_409.5),
        (10, 11_255.6, 0, 126_362_353.9),
    ),
    40: (
        (6, 40_824.5, 0, 100_200_931.0),
        (6, 52_105.6, 0, 82_962_783.4),
        (7, 80_444.0, 0, 88_661_788.3),
        (5, 25_943.0, 0, 83_033_865.0),
    ),
}


def _measure_heuristic(drawn: dict[str, Any], seconds: float) -> dict[str, float]:
    instance = read_instances(drawn)[0]
    solution = solve_instance(instance, "price-and-branch", Budget(seconds))
    scaled = scale(instance)
    graph = graph_of(scaled.problem)
    preemptive = float(scaled.true_bound(graph.flow_time(preemptive_bound(graph))))
    gap = 100 * (solution.value - solution.bound) / solution.bound
    return dict(zip(_HEURISTIC_FIGURES, (gap, solution.bound / preemptive), strict=True))


def _measure_milp(drawn: dict[str, Any], seconds: float) -> dict[str, float]:
    instance = read_instances(drawn)[0]
    milp = solve_instance(instance, "alfieri-milp", Budget(seconds))
    priced = solve_instance(instance, "price-and-branch", Budget(seconds))
    values = milp.value, priced.value
    gaps = (100 * (value - priced.bound) / min(values) for value in values)
    return dict(zip(_MILP_FIGURES, gaps, strict=True))


def _measure_exact(drawn: dict[str, Any], seconds: float) -> dict[str, float]:
    problem = scale(read_instances(drawn)[0]).problem
    figures: list[float] = []
    for method in (branch_and_price, branch_and_bound):
        plan, nodes = method.solve_counting_nodes(problem, Budget(seconds))
        figures += [10 * (plan.value == plan.bound), nodes]
    return dict(zip(_EXACT_FIGURES, figures, strict=True))


def _rows(
    names: Sequence[str], by_jobs: Mapping[int, Sequence[Sequence[float]]], **shop: int
) -> list[Row]:
    return [
        Row({"jobs": jobs, "sizes": sizes, **shop}, dict(zip(names, figures, strict=True)))
        for jobs, published in by_jobs.items()
        for sizes, figures in zip(_SIZES, published, strict=True)
    ]


def _heuristic_table(name: str) -> PaperTable:
    capacity, machines = _SHOPS[name]
    by_jobs = dict(zip(_HEURISTIC_JOBS, _HEURISTIC[name], strict=True))
    shop = "one machine" if machines == 1 else f"{machines} machines"
    return PaperTable(
        name=name,
        title=f"Price and branch on {shop} of capacity {capacity}",
        instances=10,
        rows=_rows(_HEURISTIC_FIGURES, by_jobs, capacity=capacity, machines=machines),
        measure=_measure_heuristic,
    )


TABLES = (
    *map(_heuristic_table, "123"),
    PaperTable(
        name="5",
        title="The compact model against price and branch",
        instances=10,
        rows=_rows(_MILP_FIGURES, _MILP),
        measure=_measure_milp,
    ),
    *map(_heuristic_table, "678"),
    PaperTable(
        name="9",
        title="Branch and price against the same search with the PR bound",
        instances=10,
        rows=_rows(_EXACT_FIGURES, _EXACT),
        measure=_measure_exact,
    ),
)
