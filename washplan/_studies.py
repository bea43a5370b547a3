"""The studies that simulate a scenario many times: `sweep`, `capacity`, `stress` and more."""

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Unpack

from analysis.experiments.preparation import Source, policy_list
from analysis.files import BOARD
from analysis.results import results_folder
from analysis.studies.capacity.evaluation import Goal
from analysis.studies.capacity.growth import with_growth
from analysis.studies.capacity.local_search import LocalSearch
from analysis.studies.capacity.results import CapacityResults
from analysis.studies.capacity.search import find_cheapest
from analysis.studies.frontier.points import (
    USUAL_REPLICATIONS,
    points_of,
    read_max_wait,
    read_prices,
    with_usual_policies,
)
from analysis.studies.frontier.results import FrontierResults
from analysis.studies.frontier.trade_off import TradeOff
from analysis.studies.precision import check_most_replications, read_precisions, run_precisely
from analysis.studies.stress.results import StressResults
from analysis.studies.stress.study import SIZE_KEYS, checked_request, stress_test
from analysis.studies.sweep.answer import confirm
from analysis.studies.sweep.results import SweepResults, with_today
from analysis.studies.targets import check_measured, check_metric, read_metric, read_targets
from analysis.studies.tune.card import CARD
from analysis.studies.tune.ranges import read_ranges
from analysis.studies.tune.results import TuneResults
from analysis.studies.tune.search import TRIALS, Request, check_trials, tune_policy
from analysis.studies.variants import Grid, Load, build_grid, loaded, with_ranges
from scenarios.loading import is_log
from scenarios.model import PolicyEntry, Scenario
from scenarios.reading.frames import as_file
from scenarios.reading.variations import (
    MOST_COMBINATIONS,
    WASHER_COUNT,
    Value,
    read_variations,
    spelled_values,
)
from scheduling.errors import InputError, argument, argument_place, placed, setting
from simulation.policies.registry import RECORDED, checked, contestants, is_simple
from washplan._experiments import command_line, experiment_runner, warn_and_save
from washplan._run_options import RunOptions, inference_for, scenarios_for

_MOST_IN_A_LOOPS_GRID = 40  # combinations; a loop's runs take longer


def sweep(
    scenario: Source,
    vary: Mapping[str, object],
    *,
    precision: float | str | Sequence[float | str] | None = None,
    max_replications: int | None = None,
    epochs: bool = False,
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
    wanted = read_precisions(precision, inference_for(options).metrics)
    check_most_replications(max_replications)
    grid = _grid(scenario, vary, options)
    arguments = {
        "vary": _varied(grid.variations),
        "precision": wanted,
        "max_replications": max_replications,
        "epochs": epochs,
    }
    command = command_line("sweep", grid.scenarios, arguments, options)
    with experiment_runner(
        options, grid.scenarios, command, "sweep", "effects", epochs=epochs
    ) as runner:
        experiment = run_precisely(runner, grid.scenarios, wanted, max_replications)
        whole = with_today(runner, experiment, grid)
        results = SweepResults(experiment, whole, grid, confirm(runner, whole, grid), command)
        return warn_and_save(results, options)


def capacity(
    scenario: Source,
    targets: str | Sequence[str] = (),
    *,
    vary: Mapping[str, object] | None = None,
    budget: float | str | None = None,
    max_replications: int | None = None,
    **options: Unpack[RunOptions],
) -> CapacityResults:
    """Find the cheapest option, varied values and policy whose intervals meet every target.

    Where there are too many combinations to simulate them all, it searches among them, and the
    answer is the cheapest that was found. Saving the results also writes board.html, which has
    the plan on two sheets for a hospital's board.

    Args:
        scenario: as for `run`, whose other arguments apply too.
        targets: such as `"p95_wait<=30"`.
        vary: as for `sweep`. The values `"auto"` stand for a usual range around today's.
        budget: the most that the department may cost in a year. The answer is then the choice
            that serves best for that, and `targets` may be left out.
        max_replications: the most for any one choice; by default 16 times the scenario's, or
            as many as a rare event needs.

    Raises:
        InputError: for bad input, before any simulation starts.
    """
    if not (limits := read_targets(targets, inference_for(options).metrics)) and budget is None:
        remedy = f'Give one such as "p95_wait<=30", or give {argument("budget")}'
        raise InputError("there is no target", remedy, argument_place("targets"))
    check_most_replications(max_replications)
    scenario = as_file(scenario)
    vary = with_ranges(vary or {}, lambda values: scenarios_for([scenario], options, values))
    variations = read_variations(vary, as_grid=False)
    load, has_today = _loader(scenario, variations, options)
    choices: Grid | LocalSearch
    if _is_too_many(load, variations):
        choices = LocalSearch(load, variations, has_today=has_today)
    else:
        choices = build_grid(load, variations, has_today=has_today)
    scenarios = choices.scenarios
    check_measured(limits, scenarios)
    goal = Goal.of(limits, budget, scenarios[0])
    if not any(map(contestants, scenarios)):
        cause = "no policy is one that a department could follow"
        raise InputError(cause, "Add one", argument_place("policies"))
    arguments = {
        "vary": _varied(variations),
        "targets": limits,
        "budget": goal.budget and f"{goal.budget.limit:.15g}",
        "max_replications": max_replications,
    }
    if (out := options.get("out")) is not None:
        results_folder(out, scenarios).check([BOARD])
    command = command_line("capacity", scenarios, arguments, options)
    with experiment_runner(options, scenarios, command, "capacity") as runner:
        if isinstance(choices, LocalSearch):
            finding = choices.run(runner, goal, max_replications)
        else:
            finding = find_cheapest(runner, choices, goal, max_replications)
        finding = with_growth(
            runner,
            finding,
            options.get("overrides") or {},
            lambda overrides: scenarios_for([scenario], {**options, "overrides": overrides})[0],
            _as_written(scenario, options),
        )
        runner.expect(0)
        return warn_and_save(CapacityResults(finding, command), options)


def _as_written(scenario: Source, options: RunOptions) -> Scenario | None:
    """The scenario without overrides and chosen policies, if any were given and it loads."""
    if not (options.get("overrides") or options.get("policies")):
        return None
    plain: RunOptions = {**options, "overrides": None, "policies": ()}
    try:
        return scenarios_for([scenario], plain, check_keys=False)[0]
    except InputError:
        return None


def _grid(scenario: Source, vary: Mapping[str, object], options: RunOptions) -> Grid:
    variations = read_variations(vary)
    load, has_today = _loader(scenario, variations, options)
    return build_grid(load, variations, has_today=has_today)


def _is_too_many(load: Load, variations: Mapping[str, Sequence[Value]]) -> bool:
    """Whether `capacity` searches among the combinations, and does not simulate them all."""
    count = math.prod(map(len, variations.values()))
    if not _MOST_IN_A_LOOPS_GRID < count <= MOST_COMBINATIONS:
        return count > MOST_COMBINATIONS
    return loaded(load, {path: values[-1] for path, values in variations.items()})[0].has_loop


def _loader(
    scenario: Source, variations: Mapping[str, Sequence[Value]], options: RunOptions
) -> tuple[Load, bool]:
    """What loads the variants, and whether the scenario as it stands is the user's department."""
    scenario = as_file(scenario)  # once, and not for each variant
    counts = any(map(WASHER_COUNT.fullmatch, variations))
    if uncounted := counts and is_log(scenario) and options.get("washers") is None:
        options = {**options, "washers": 1}  # each varied count replaces it
    return lambda values: scenarios_for([scenario], options, values), not uncounted


def _varied(variations: Mapping[str, Sequence[Value]]) -> dict[str, str]:
    """The values as the text that `vary` takes."""
    return {path: spelled_values(values) for path, values in variations.items()}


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
    request = checked_request(
        scenarios, stressors, targets, effort, fixed, inference_for(options).metrics
    )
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


def tune(
    scenario: Source,
    policy: object,
    ranges: Mapping[str, object] | None = None,
    *,
    metric: str = "objective",
    targets: str | Sequence[str] = (),
    trials: int = TRIALS,
    **options: Unpack[RunOptions],
) -> TuneResults:
    """Search a policy's keys for the least value of a metric, and confirm it on fresh seeds.

    Args:
        scenario: as for `run`, whose other arguments apply too. Its `options` are left out. Any
            `policies` are compared with the winner, as the scenario's first policy always is.
        policy: a name or a label, or your own function or class, whose parameters are its keys.
        ranges: for each key, text such as `"0..60"` or `"10 min..2 h"`, a pair `(low, high)`, or a
            list of choices. A simple rule has usual ranges for all its keys.
        metric: what to minimise.
        targets: limits that the winner's intervals must keep, such as `"p95_wait<=30"`.
        trials: how many combinations of values to try. If there are no more, it tries them all.

    Raises:
        InputError: for bad input, before any simulation starts.
    """
    if not (isinstance(policy, str | Mapping) or callable(policy) or hasattr(policy, "decide")):
        remedy = f"Give one policy, as in {setting(policy='full-load')}"
        cause = "no policy is given" if policy is None else f"{policy!r:.80} is not a policy"
        raise InputError(cause, remedy, argument_place("policy"))
    check_trials(trials)
    own = inference_for(options).metrics
    limits, wanted = read_targets(targets, own), [policy, *policy_list(options.get("policies", ()))]
    written = scenarios_for([scenario], {**options, "policies": wanted}, check_keys=False)[0]
    tuned, *rivals = written.policies
    rivals = [x if x.name == tuned.name else checked(x, written) for x in rivals]
    written = replace(written, policies=(tuned, *(x for x in rivals if x.name != RECORDED)))
    check_measured(limits, [written])
    with placed(argument_place("metric")):
        check_metric(read_metric(str(metric), own), [written])
    request = Request(
        scenario=written,
        baseline=_baseline(scenario, options, tuned.name),
        ranges=read_ranges(ranges, tuned, written),
        metric=metric,
        targets=limits,
        trials=trials,
    )
    arguments = {
        "ranges": {each.key: each.text for each in request.ranges},
        "metric": None if metric == "objective" else metric,
        "targets": limits,
        "trials": None if trials == TRIALS else trials,
    }
    if (out := options.get("out")) is not None and is_simple(tuned):
        results_folder(out, [written]).check([CARD])
    command = command_line("tune", [written], arguments, options)
    with experiment_runner(options, [written], command, "trials", "confirmation") as runner:
        return warn_and_save(TuneResults(tune_policy(runner, request), command), options)


def frontier(
    scenario: Source,
    *,
    prices: str | float | Sequence[str | float] | None = None,
    max_wait: str | float | None = None,
    **options: Unpack[RunOptions],
) -> FrontierResults:
    """Find what each minute of waiting saves in cycles, water and money.

    The planners run at each price for a cycle, and the simple rules over their keys' usual ranges.

    Args:
        scenario: as for `run`, whose other arguments apply too. Its `options` are left out, and it
            gets at most 10 replications unless `replications` is given. `policies` chooses those
            that are drawn beside the scenario's first.
        prices: the minutes of waiting, summed over the sets, that a planner accepts to save one
            cycle: a list, or text such as `"0,15,60"`. By default they suit the scenario's scale.
        max_wait: the planners keep every wait within this time where they can.

    Raises:
        InputError: for bad input, before any simulation starts.
    """
    refusal = "{} has no place on a frontier, since no department can follow it"
    if options.get("hindsight"):
        raise InputError(refusal.format("hindsight"), "Leave it out", argument_place("hindsight"))
    limit, scenario = read_max_wait(max_wait), as_file(scenario)
    written = scenarios_for([scenario], options)[0]
    entries = contestants(written)
    if not (is_chosen := bool(policy_list(options.get("policies", ())))):
        entries = with_usual_policies(entries, written)
    elif not entries:
        cause = refusal.format(written.policies[0].name)
        raise InputError(cause, "Leave it out", argument_place("policies"))
    asked = {**(options.get("overrides") or {}), **{k: x for k, x in options.items() if x}}
    count = written.replications
    count = count if "replications" in asked else min(count, USUAL_REPLICATIONS)
    written = replace(written, policies=tuple(entries), replications=count)
    today, levels = _baseline(scenario, options), read_prices(prices, written)
    points = points_of(written, today, levels, limit)
    arguments = {
        "prices": ",".join(map(str, levels)),
        "max_wait": limit,
        "replications": count if count > USUAL_REPLICATIONS else None,
    }
    arguments |= {} if is_chosen else {"policies": None}
    command = command_line("frontier", [written], arguments, options)
    with experiment_runner(options, [written], command, "frontier", "steps") as runner:
        if has_planner := any(each.price is not None for each in points):
            logging.getLogger("washplan").info(
                "A first frontier compiles the planners, with and without a price, before it "
                "simulates. That takes a few minutes in all."
            )
        experiment = runner.run([replace(written, policies=tuple(x.entry for x in points))])
        given = {"prices": prices, "max_wait": limit}
        idle = [argument(name) for name, value in given.items() if value is not None]
        if idle and not has_planner:
            experiment = experiment.with_warnings(
                f"No planner is drawn, so {' and '.join(idle)} changed no run. "
                f"Add {setting(policies=['rolling'])}."
            )
        found = TradeOff(experiment, points, has_today=today is not None, max_wait=limit)
        return warn_and_save(FrontierResults(found, command), options)


def _baseline(scenario: Source, options: RunOptions, tuned: str = "") -> PolicyEntry | None:
    """The scenario's own first policy, checked unless it is the one that is being tuned."""
    given = options.get("overrides") or {}
    unlisted = {path: x for path, x in given.items() if not str(path).startswith("policies.")}
    as_written: RunOptions = {**options, "policies": (), "hindsight": False}
    try:
        written = scenarios_for([scenario], as_written, check_keys=False)[0]
    except InputError:  # an override is for a chosen policy, which the scenario does not list
        as_written["overrides"] = unlisted
        written = scenarios_for([scenario], as_written, check_keys=False)[0]
    first = next(iter(contestants(written)), None)
    return checked(first, written) if first and first.name != tuned else first
