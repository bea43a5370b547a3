"""Tables 1 to 3 of Ozturk, Begen and Zaric (2017)."""

import math
from collections.abc import Sequence
from itertools import product
from typing import Any

from analysis.studies.papers import PaperTable, Row
from scenarios.instances.files import read_instances
from scheduling.budget import Budget
from scheduling.solving import solve_instance

_SPREADS = ("narrow", "medium", "wide")

# Eight lines for each spread of releases. A line has: jobs; instances in ten that the search
# proves, and that Sung and Choung's proves; the latter's excess in percent; instances in ten on
# which the heuristic is best; its mean miss on the others, and the root gap, in percent.
_CAPACITY_5 = (
    (10, 10, 10, 0, 9, 2, 13),
    (15, 10, 10, 0, 9, 1, 7),
    (20, 10, 10, 0, 5, 2, 4),
    (25, 10, 10, 0, 7, 2, 3),
    (30, 10, 10, 0, 8, 3, 2),
    (50, 10, 0, 0, 6, 5, 1),
    (75, 10, 0, 6.3, 5, 4, 0.2),
    (100, 10, 0, 15.9, 7, 2, 0.1),
    (10, 10, 10, 0, 6, 7, 17),
    (15, 10, 10, 0, 7, 6, 21),
    (20, 10, 10, 0, 3, 7, 14),
    (25, 10, 10, 0, 2, 8, 13),
    (30, 10, 8, 0, 2, 4, 9),
    (50, 10, 1, 0, 2, 5, 4),
    (75, 10, 0, 8.7, 3, 12, 1),
    (100, 10, 0, 21.6, 2, 13, 1),
    (10, 10, 10, 0, 3, 15, 4),
    (15, 10, 4, 0, 5, 14, 3),
    (20, 10, 3, 0, 1, 15, 3),
    (25, 8, 2, 0, 0, 9, 1.8),
    (30, 6, 3, 0, 0, 12, 2),
    (50, 7, 0, 0, 4, 8, 0.6),
    (75, 8, 0, 0.15, 1, 7, 0.9),
    (100, 7, 0, 0.15, 2, 8, 0.9),
)
_CAPACITY_3 = (
    (10, 10, 10, 0, 7, 5, 2),
    (15, 10, 10, 0, 8, 8, 2),
    (20, 10, 10, 0, 4, 2, 1.6),
    (25, 10, 10, 0, 6, 4, 0.8),
    (30, 10, 10, 0, 5, 3, 0.8),
    (50, 10, 10, 0, 4, 1, 0.1),
    (75, 10, 10, 0, 5, 4, 0),
    (100, 10, 10, 0, 3, 2, 0),
    (10, 10, 10, 0, 5, 5, 16),
    (15, 10, 10, 0, 4, 4, 10),
    (20, 10, 10, 0, 2, 3, 7),
    (25, 10, 10, 0, 6, 10, 3),
    (30, 10, 10, 0, 7, 9, 3),
    (50, 10, 10, 0, 4, 4, 0.9),
    (75, 10, 10, 0, 2, 7, 0.3),
    (100, 10, 10, 0, 4, 5, 0.2),
    (10, 10, 10, 0, 3, 15, 12),
    (15, 10, 10, 0, 2, 12, 6),
    (20, 10, 5, 0, 3, 12, 5),
    (25, 9, 2, 0, 4, 9, 6),
    (30, 5, 2, 0, 1, 10, 7),
    (50, 1, 1, 0.7, 1, 11, 3.5),
    (75, 2, 2, 1.9, 0, 12, 4),
    (100, 1, 1, 2.8, 2, 9, 3.8),
)
# Root gaps in percent. Each spread has lines for 2, 3 and 4 machines. A line has 10, 20 and 30
# jobs at capacity 3, and then at capacity 5.
_PARALLEL = (
    (14, 4, 5, 2, 5, 7),
    (1.2, 12, 10, 0, 0, 14),
    (0, 7.5, 17, 0, 0, 1),
    (3, 17, 23, 1.3, 6, 21),
    (0, 4.2, 23, 0.4, 0.3, 3),
    (0, 0, 10, 0, 0, 0),
    (0.5, 0, 0.6, 0.3, 0.1, 0.2),
    (0, 0, 0.1, 0, 0, 0),
    (0, 0, 0, 0, 0, 0),
)


def _settings(spread: str, jobs: int, machines: int, capacity: int) -> dict[str, int]:
    last = {"narrow": 5, "medium": 20, "wide": 5 * jobs}[spread]
    return {"jobs": jobs, "machines": machines, "capacity": capacity, "last_release": last}


def _one_machine_rows(capacity: int, lines: Sequence[Sequence[float]]) -> list[Row]:
    return [
        Row(
            _settings(_SPREADS[line // 8], int(jobs), 1, capacity),
            {
                "proven %": 10 * proven,
                "root gap %": root_gap,
                "heuristic best %": 10 * best,
                "heuristic miss %": miss,
                "sung-choung proven %": 10 * baseline_proven,
                "sung-choung excess %": excess,
            },
        )
        for line, (jobs, proven, baseline_proven, excess, best, miss, root_gap) in enumerate(lines)
    ]


def _parallel_rows() -> list[Row]:
    return [
        Row(_settings(spread, jobs, machines, capacity), {"root gap %": gap})
        for (spread, machines), gaps in zip(product(_SPREADS, (2, 3, 4)), _PARALLEL, strict=True)
        for (capacity, jobs), gap in zip(product((3, 5), (10, 20, 30)), gaps, strict=True)
    ]


def _measure(drawn: dict[str, Any], seconds: float) -> dict[str, float]:
    instance = read_instances(drawn)[0]
    search = solve_instance(instance, "ozturk-2017", Budget(seconds))
    heuristic = solve_instance(instance, "moving-interval", Budget())  # with the root's bound
    best = min(search.value, heuristic.value)
    figures = {
        "proven %": 100.0 * (search.status == "optimal"),
        "seconds": search.seconds,
        "root gap %": 100 * (best - heuristic.bound) / best,
    }
    if len(instance.machines) > 1:
        return figures
    baseline = solve_instance(instance, "sung-choung", Budget(seconds))
    return figures | {
        "heuristic best %": 100.0 * (heuristic.value == best),
        "heuristic miss %": 100 * (heuristic.value - best) / best or math.nan,
        "sung-choung proven %": 100.0 * (baseline.status == "optimal"),
        "sung-choung excess %": 100 * (baseline.value - search.value) / search.value,
    }


TABLES = tuple(
    PaperTable(name=name, title=title, instances=10, rows=rows, measure=_measure)
    for name, title, rows in (
        ("1", "One machine of capacity 5", _one_machine_rows(5, _CAPACITY_5)),
        ("2", "One machine of capacity 3", _one_machine_rows(3, _CAPACITY_3)),
        ("3", "The root bound on parallel machines", _parallel_rows()),
    )
)
