"""Tables 1 to 3 of Dupont and Dhaenens-Flipo (2002)."""

from typing import Any

from analysis.studies.papers import PaperTable, Row
from scenarios.instances.files import read_instances
from scheduling.budget import Budget
from scheduling.solving import solve_instance

_FIGURES = ("proven %", "start gap %", "worst start gap %", "final gap %", "worst final gap %")

# By (capacity, least size, greatest size), then by jobs. Final gaps are those after 15 minutes.
_PUBLISHED: dict[tuple[int, int, int], dict[int, tuple[float, ...]]] = {
    (100, 1, 10): {
        40: (100, 0, 0, 0, 0),
        60: (100, 0, 0, 0, 0),
        80: (100, 0, 0, 0, 0),
        100: (100, 0, 0, 0, 0),
        200: (100, 0, 0, 0, 0),
        300: (100, 0, 0, 0, 0),
        400: (100, 0, 0, 0, 0),
    },
    (100, 5, 10): {
        40: (100, 0, 0, 0, 0),
        60: (100, 2, 19.8, 0, 0),
        80: (100, 0.06, 0.2, 0, 0),
        100: (90, 2.97, 11.7, 0.04, 0.4),
        200: (65, 1.91, 6.1, 0.35, 5.9),
        300: (15, 2.71, 4.3, 0.31, 4),
        400: (10, 1.68, 3.2, 0.7, 3.1),
    },
    (100, 5, 20): {
        40: (100, 2.49, 16.3, 0, 0),
        60: (90, 0.12, 1, 0.03, 0.4),
        80: (60, 0.19, 9.3, 0.07, 0.3),
        100: (45, 0.88, 6.8, 0.11, 0.4),
        200: (15, 1.56, 3.9, 0.64, 3.9),
        300: (5, 1.15, 2.6, 0.44, 2.5),
        400: (5, 0.99, 2.1, 0.46, 1.9),
    },
    (100, 5, 30): {
        40: (95, 3.7, 12.8, 0.03, 0.9),
        60: (85, 2.87, 8.3, 0.05, 0.3),
        80: (35, 0.87, 6.2, 0.13, 0.4),
        100: (40, 1.46, 5.2, 0.61, 4.9),
        200: (0, 1.55, 2.8, 0.95, 2.8),
        300: (0, 1.45, 2, 0.78, 1.9),
        400: (0, 1.14, 1.6, 0.77, 1.5),
    },
    (40, 2, 8): {
        40: (100, 0.06, 0.8, 0, 0),
        60: (100, 0.09, 0.3, 0, 0),
        80: (100, 0.98, 8.8, 0, 0),
        100: (85, 0.46, 7.2, 0.01, 0.1),
        200: (50, 0.65, 3.6, 0.06, 0.3),
        300: (35, 0.48, 2.6, 0.04, 0.1),
        400: (35, 0.39, 2, 0.05, 0.2),
    },
    (20, 1, 4): {
        40: (100, 0, 0, 0, 0),
        60: (100, 0.66, 13, 0, 0),
        80: (100, 0, 0, 0, 0),
        100: (100, 0, 0, 0, 0),
        200: (100, 0, 0, 0, 0),
        300: (100, 0, 0, 0, 0),
        400: (90, 0.1, 2, 0.002, 0.02),
    },
}


def _measure(drawn: dict[str, Any], seconds: float) -> dict[str, float]:
    """Gaps are over the optimum where it is proven, and otherwise over the split bound."""
    instance = read_instances(drawn)[0]
    start = min(solve_instance(instance, name, Budget()).value for name in ("fflpt", "bflpt"))
    final = solve_instance(instance, "dupont-2002", Budget(seconds))
    start_gap, final_gap = (100 * (value / final.bound - 1) for value in (start, final.value))
    figures = (100 * (final.status == "optimal"), start_gap, start_gap, final_gap, final_gap)
    return dict(zip(_FIGURES, figures, strict=True))


def _table(name: str, capacity: int) -> PaperTable:
    return PaperTable(
        name=name,
        title=f"The better of FFLPT and BFLPT, and the branch and bound, at capacity {capacity}",
        instances=20,
        rows=[
            Row(
                {"capacity": capacity, "min_size": least, "max_size": greatest, "jobs": jobs},
                dict(zip(_FIGURES, figures, strict=True)),
            )
            for (its_capacity, least, greatest), by_jobs in _PUBLISHED.items()
            if its_capacity == capacity
            for jobs, figures in by_jobs.items()
        ],
        measure=_measure,
        worst_case=[figure for figure in _FIGURES if figure.startswith("worst")],
    )


TABLES = (_table("1", 100), _table("2", 40), _table("3", 20))
