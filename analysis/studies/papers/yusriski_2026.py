"""Tables 9 and 12 of Yusriski et al. 2026. It prints no instances, so these are ours."""

import math
from typing import Any

from analysis.studies.papers import PaperTable, Row
from scenarios.instances.lots import read_lot_instances
from scheduling.budget import Budget
from scheduling.lots.instance import LotSolution
from scheduling.lots.solving import solve_lots

_MACHINES = range(2, 12)
_EFFICIENCY = (98.09, 98.68, 98.82, 97.80, 98.33, 98.27, 98.34, 97.69, 97.88, 98.57)
_PROPOSED_SECONDS = (0.04, 0.01, 0.02, 0.02, 0.05, 0.10, 0.15, 0.19, 0.18, 0.28)
_BRANCHING_SECONDS = (0.09, 2.40, 7.87, 9.23, 66.25, 57.20, 88.01, 89.78, 89.08, 117.17)
_ENUMERATION_SECONDS = (0.68, 18.42, 69.71, 73.59, 247.45, 217.63, 295.64, 306.72, 320.73, 372.46)


def _solved(drawn: dict[str, Any], method: str, seconds: float) -> LotSolution:
    return solve_lots(read_lot_instances(drawn)[0], method, Budget(seconds))


def _measure_heuristic(drawn: dict[str, Any], seconds: float) -> dict[str, float]:
    best, proposed = _solved(drawn, "exact", seconds), _solved(drawn, "proposed", seconds)
    optimum = best.value if best.status == "optimal" else None
    return {
        "efficiency %": 100 * optimum / proposed.value if optimum and proposed.value else math.nan,
        "found %": 100 * (proposed.value is not None) if best.value else math.nan,
        "proposed s": proposed.seconds,
    }


def _measure_searches(drawn: dict[str, Any], seconds: float) -> dict[str, float]:
    figures = {}
    for method in ("enumeration", "branch-and-bound", "exact"):
        solution = _solved(drawn, method, seconds)
        figures[f"{method} s"] = solution.seconds
        figures[f"{method} proven %"] = 100 * (solution.status in ("optimal", "infeasible"))
    return figures


TABLES = (
    PaperTable(
        name="9",
        title="The Proposed Algorithm against the optimum",
        instances=100,
        rows=[
            Row(
                {"jobs": 2, "machines": machines, "load": load},
                {"efficiency %": efficiency, "proposed s": seconds},
            )
            for load in ("light", "heavy")
            for machines, efficiency, seconds in zip(
                _MACHINES, _EFFICIENCY, _PROPOSED_SECONDS, strict=True
            )
        ],
        measure=_measure_heuristic,
    ),
    PaperTable(
        name="12",
        title="Branch and bound against enumeration",
        instances=100,
        rows=[
            Row(
                {"jobs": 2, "machines": machines, "load": "light"},
                {"enumeration s": enumeration, "branch-and-bound s": branching},
            )
            for machines, enumeration, branching in zip(
                _MACHINES, _ENUMERATION_SECONDS, _BRANCHING_SECONDS, strict=True
            )
        ],
        measure=_measure_searches,
    ),
)
