"""Tables 2 and 3 of Ozturk et al. (2012)."""

import math
from typing import Any

from analysis.studies.papers import PaperTable, Row
from scenarios.instances.files import read_instances
from scheduling.budget import Budget
from scheduling.papers.equal_durations.split_job import split_instance
from scheduling.solving import solve_instance

# By jobs, for 1 to 4 machines. The paper gives the times under a second only as such.
_UNDER_ONE = math.nan
_SECONDS = {
    10: (_UNDER_ONE, _UNDER_ONE, _UNDER_ONE, _UNDER_ONE),
    15: (_UNDER_ONE, _UNDER_ONE, 10, 7),
    20: (1, 242, 450, 341),
    25: (4.5, 568, 1147, 933),
}
_PROVEN_IF_NOT_ALL = {(25, 3): 89, (25, 4): 88}
_BOUND_GAPS = {
    10: (13, 4.5, 4.5, 0.6),
    15: (19.5, 9.3, 3.17, 0.45),
    20: (14, 6, 3.5, 0.6),
    25: (14, 6.3),
}


def _milp_effort(drawn: dict[str, Any], seconds: float) -> dict[str, float]:
    solution = solve_instance(read_instances(drawn)[0], "ozturk-2012-milp", Budget(seconds))
    return {"seconds": solution.seconds, "proven %": 100 * (solution.status == "optimal")}


def _gaps(drawn: dict[str, Any], seconds: float) -> dict[str, float]:
    """The best known value stands in for an unproven optimum, as dropping it would bias a mean."""
    instance = read_instances(drawn)[0]
    bound = split_instance(instance).bound
    combined = solve_instance(instance, "combine-job", Budget(seconds)).value
    searched = solve_instance(instance, "auto", Budget(seconds))
    best = min(combined, searched.value)
    return {
        "bound gap %": 100 * (best - bound) / bound,
        "combine-job gap %": 100 * (combined - best) / best,
        "proven %": 100 * (best == searched.bound),
    }


TABLES = (
    PaperTable(
        name="2",
        title="The effort of the MILP",
        instances=90,
        rows=[
            Row(
                {"jobs": jobs, "machines": machines},
                {"seconds": seconds, "proven %": _PROVEN_IF_NOT_ALL.get((jobs, machines), 100)},
            )
            for jobs, times in _SECONDS.items()
            for machines, seconds in enumerate(times, 1)
        ],
        measure=_milp_effort,
    ),
    PaperTable(
        name="3",
        title="Split Job and Combine Job against the optimum",
        instances=90,
        rows=[
            Row({"jobs": jobs, "machines": machines}, {"bound gap %": gap, "proven %": 100})
            for jobs, gaps in _BOUND_GAPS.items()
            for machines, gap in enumerate(gaps, 1)
        ],
        measure=_gaps,
    ),
)
