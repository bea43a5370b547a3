"""The studies that simulate a scenario many times: `sweep`, `capacity` and `stress`."""

from collections.abc import Mapping, Sequence
from typing import Unpack

from analysis.experiments.preparation import Source
from analysis.studies.capacity.results import CapacityResults
from analysis.studies.capacity.search import find_cheapest
from analysis.studies.precision import check_most_replications, read_precisions, run_precisely
from analysis.studies.stress.results import StressResults
from analysis.studies.stress.study import SIZE_KEYS, checked_request, stress_test
from analysis.studies.sweep.results import SweepResults, with_today
from analysis.studies.targets import check_measured, read_targets
from analysis.studies.variants import Grid, build_grid
from scenarios.loading import is_log
from scenarios.reading.variations import WASHER_COUNT, read_variations
from scheduling.errors import InputError, argument_place, setting
from simulation.policies.registry import contestants
from washplan._experiments import command_line, experiment_runner, warn_and_save
from washplan._run_options import RunOptions, scenarios_for


def sweep(
    scenario: Source,
    vary: Mapping[str, object],
    *,
    precision: float | str | Sequence[float | str] | None = None,
    max_replications: int | None = None,
    **options: Unpack[RunOptions],
) -> SweepResults:
    """Simulate the scenario and its options at every combination of some values.

    Args:
        scenario: as for `run`, whose other arguments apply too.
        vary: the values of each dotted path: a list or a range, or text such as `"2..5"`.

    Raises:
        InputError: for bad input, before any simulation starts.
    """
    if not vary:
        example = setting(vary={"washers.0.count": "2..5"})
        raise InputError("nothing is varied", f"Give, say, {example}", argument_place("vary"))
    wanted = read_precisions(precision)
    check_most_replications(max_replications)
    grid = _grid(scenario, vary, options)
    arguments = {"vary": _varied(grid), "precision": wanted, "max_replications": max_replications}
    command = command_line("sweep", grid.scenarios, arguments, options)
    with experiment_runner(options, grid.scenarios, command, "sweep") as runner:
        experiment = run_precisely(runner, grid.scenarios, wanted, max_replications)
        results = SweepResults(experiment, with_today(runner, experiment, grid), grid, command)
        return warn_and_save(results, options)


def capacity(
    scenario: Source,
    targets: str | Sequence[str],
    *,
    vary: Mapping[str, object] | None = None,
    max_replications: int | None = None,
    **options: Unpack[RunOptions],
) -> CapacityResults:
    """Find the cheapest option, varied values and policy whose intervals meet every target.

    Args:
        scenario: as for `run`, whose other arguments apply too.
        targets: such as `"p95_wait<=30"`.
        vary: as for `sweep`.
        max_replications: the most for any one choice; by default 16 times the scenario's, or
            as many as a rare event needs.

    Raises:
        InputError: for bad input, before any simulation starts.
    """
    if not (goals := read_targets(targets)):
        remedy = 'Give one such as "p95_wait<=30"'
        raise InputError("there is no target", remedy, argument_place("targets"))
    check_most_replications(max_replications)
    grid = _grid(scenario, vary or {}, options)
    check_measured(goals, grid.scenarios)
    if not any(map(contestants, grid.scenarios)):
        cause = "no policy is one that a department could follow"
        raise InputError(cause, "Add one", argument_place("policies"))
    arguments = {"vary": _varied(grid), "targets": goals, "max_replications": max_replications}
    command = command_line("capacity", grid.scenarios, arguments, options)
    with experiment_runner(options, grid.scenarios, command, "capacity") as runner:
        finding = find_cheapest(runner, grid, goals, max_replications)
        return warn_and_save(CapacityResults(finding, command), options)


def _grid(scenario: Source, vary: Mapping[str, object], options: RunOptions) -> Grid:
    variations = read_variations(vary)
    counts = any(map(WASHER_COUNT.fullmatch, variations))
    if uncounted := counts and is_log(scenario) and options.get("washers") is None:
        options = {**options, "washers": 1}  # each varied count replaces it
    return build_grid(
        lambda values: scenarios_for([scenario], options, values),
        variations,
        has_today=not uncounted,
    )


def _varied(grid: Grid) -> dict[str, str]:
    """The grid's values as the text that `vary` takes."""
    return {
        path: ",".join(value.text for value in values) for path, values in grid.variations.items()
    }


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
        scenario: as for `run`.
        stressors: try only these, such as `"demand"` or `"adversary"`.
        targets: a policy that misses one, such as `"p95_wait<=30"`, has broken. By default, the
            95th percentile wait may be one cycle above the best policy's without stress. In
            the sterile loop that goes for the loop time, and with cases, five in a hundred more of
            them may be delayed.
        effort: scales the replications, the length of runs and the searches.
        options: those of `washplan.run`. Hindsight is added, except in the sterile loop.

    Raises:
        InputError: for bad input, before any simulation starts.
    """
    scenarios = scenarios_for([scenario], {**options, "hindsight": False})
    if not any(each.has_loop for each in scenarios):
        scenarios = scenarios_for([scenario], {**options, "hindsight": True})
    given = {**options, **(options.get("overrides") or {})}
    fixed = {key: given[key] for key in SIZE_KEYS if given.get(key) is not None}
    request = checked_request(scenarios, stressors, targets, effort, fixed)
    arguments = {
        "stressors": request.stressors if stressors else None,
        "targets": request.targets,
        "effort": effort if effort != 1 else None,
        "overrides": {key: str(value) for key, value in fixed.items()},
    }
    command = command_line("stress", scenarios, arguments, options)
    tables = ("breaking_points", "levels", "worst_days")
    with experiment_runner(options, scenarios, command, *tables) as runner:
        return warn_and_save(StressResults(stress_test(runner, request), command), options)
