"""The function behind `washplan stress`."""

from collections.abc import Sequence
from typing import Unpack

from analysis.experiments.preparation import Source
from analysis.report.kit.command import command_line
from analysis.studies.stress.effort import SIZE_KEYS
from analysis.studies.stress.results import StressResults
from analysis.studies.stress.study import checked_request, stress_test
from washplan._experiments import delivered, laboratory
from washplan._run_options import RunOptions, inference_for, scenarios_for


def stress(
    scenario: Source,
    *,
    stressors: str | Sequence[str] = (),
    targets: str | Sequence[str] = (),
    effort: float = 1,
    **options: Unpack[RunOptions],
) -> StressResults:
    """Find where each policy breaks, and the days on which it does worst against the optimum.

    Args:
        scenario: a YAML file, a bundled example's name, a log, or a mapping with a scenario's keys.
        stressors: try only these, such as `"demand"` or `"adversary"`.
        targets: a policy that misses one, such as `"p95_wait<=30"`, has broken. By default, the
            95th percentile wait may be one cycle above the best policy's without stress.
        effort: scales the replications, the length of runs and the searches.
        options: those of `washplan.run`. Hindsight is always added.

    Raises:
        InputError: for bad input, before any simulation starts.
    """
    scenarios = scenarios_for([scenario], {**options, "hindsight": True})
    given = {**options, **(options.get("overrides") or {})}
    fixed = {key: given[key] for key in SIZE_KEYS if given.get(key) is not None}
    request = checked_request(scenarios, stressors, targets, effort, fixed)
    flags = {
        "--stressor": request.stressors if stressors else None,
        "--target": request.targets,
        "--effort": effort if effort != 1 else None,
        "--set": [f"{key}={value}" for key, value in fixed.items()],
        **inference_for(options).flags(),
    }
    command = command_line("stress", scenarios, flags)
    tables = ("breaking_points", "levels", "worst_days")
    with laboratory(options, scenarios, command, *tables) as lab:
        return delivered(StressResults(stress_test(lab, request), command), options)
