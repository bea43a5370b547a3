"""What `sweep` found, in plain words."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations, pairwise

from analysis.experiments.experiment import Experiment
from analysis.metrics.intervals import Key
from analysis.report.answer.comparison import (
    CASE_DELAY,
    LOOP_TIME,
    PairedComparison,
    competing_keys,
    headline_metrics,
    keys_of,
    ranking_metrics,
    scenario_of,
    service_metric,
)
from analysis.report.answer.loop import service_in_words
from analysis.report.answer.ranking import best_policies, recommended
from analysis.report.answer.sentences import NO_SETS, certainty, drawbacks, too_small
from analysis.report.kit.changes import TODAY, capitalised
from analysis.report.kit.page import OVERLOADED
from analysis.report.kit.wording import counted, minutes, percent, stages_left_out
from analysis.studies.grid_results import compared_in_words, problems, rule_sentences
from analysis.studies.sweep.workloads import WorkLevel, work_levels
from analysis.studies.variants import Grid, Variant
from scenarios.reading.variations import Value
from scheduling.errors import listed

_MOST_STEPS = 8  # of one path, that a sentence spells out
_INTERACTION = 0.25  # of the larger effect, by which two effects must differ
_NAMES = {
    "mean_wait": "mean wait",
    LOOP_TIME: "mean time from use to store",
    CASE_DELAY: "mean case delay",
    "delayed_share": "share of cases delayed",
}


def sweep_answer(experiment: Experiment, grid: Grid) -> list[str]:
    """The answer of `sweep` in short paragraphs, the recommendation first.

    `experiment` includes today's department.
    """
    samples, today = experiment.samples, grid.todays_key
    steady = [key for key in _choices(experiment, grid) if key not in experiment.overloaded]
    varied = [key for key in steady if key.scenario in {each.name for each in grid.scenarios}]
    if not varied:
        return ["Every combination is overloaded: none catches up, so none has a steady wait."]
    if not any(samples.of(key, "sets").mean for key in varied):
        return [NO_SETS]
    working = [key for key in steady if samples.of(key, "sets").mean]
    rivals = _with_same_workload(experiment, working, today)
    levels = work_levels(experiment, grid)
    level = next((each for each in levels if rivals[0].scenario in each.names), None)
    local = level.grid if level and level.grid.today else grid
    today = local.todays_key
    rivals, chosen = _ranked(experiment, [*rivals, *_steady(experiment, today)], today)
    headline, *reasons = _recommendation(experiment, local, rivals, chosen)
    if level:
        headline = f"With {level.words}, {headline[0].lower()}{headline[1:]}"
    other = today if today != chosen else None
    paragraphs = [
        [headline],
        *(_at_level(experiment, each, working) for each in levels),
        [
            *[f"The following is for {level.words}." for level in filter(None, [level])],
            *problems(experiment, local, today or chosen),
        ],
        [
            *compared_in_words(experiment, local, chosen, other),
            *rule_sentences(experiment, local, chosen),
        ],
        reasons,
        list(_effects(experiment, grid, chosen)),
        [*_best_policies(experiment, grid), *_overloaded(experiment, grid)],
        [
            *certainty(
                PairedComparison(experiment, chosen, other or rivals[0]), _ranked_by(experiment)
            ),
            stages_left_out(scenario_of(experiment, chosen)),
        ],
    ]
    return [" ".join(filter(None, sentences)) for sentences in paragraphs if any(sentences)]


def _choices(experiment: Experiment, grid: Grid) -> list[Key]:
    """Every department under every policy that it could follow, each once."""
    keys = (
        key
        for each in experiment.scenarios
        for key in competing_keys(each) or keys_of(each).values()
    )
    return [key for key in keys if grid.first_equal.get(key) == key]


def _ranked_by(experiment: Experiment) -> str:
    """With washers alone the wait. In a loop the objective, as `ranking_metrics` reads it."""
    return "mean_wait" if service_metric(*experiment.scenarios) == "mean_wait" else "objective"


def _steady(experiment: Experiment, today: Key | None) -> list[Key]:
    return [today] if today and today not in experiment.overloaded else []


def _ranked(
    experiment: Experiment, keys: Sequence[Key], today: Key | None
) -> tuple[list[Key], Key]:
    """Those with the same work as the first, best first, and the one to recommend."""
    rivals = [
        key
        for key in dict.fromkeys(keys)
        if PairedComparison(experiment, key, keys[0]).has_same_workload or key != today
    ]
    metric, of = _ranked_by(experiment), experiment.samples.of
    metrics = ranking_metrics(experiment.scenarios, metric)
    rivals.sort(key=lambda key: [round(of(key, name).mean, 9) for name in metrics])
    in_order = sorted(
        experiment.scenarios, key=lambda each: each.name != (today and today.scenario)
    )
    return rivals, recommended(replace(experiment, scenarios=tuple(in_order)), rivals, metric)


def _at_level(experiment: Experiment, level: WorkLevel, steady: Sequence[Key]) -> list[str]:
    """How today's department fares with one amount of work, and what is then best."""
    grid, today = level.grid, level.grid.todays_key
    keys = [key for key in steady if key.scenario in level.names]
    keys = [*_steady(experiment, today), *keys]
    sentences = []
    if today:
        under = f" under {today.policy}" * grid.has_policies
        sentences.append(f"{TODAY}{under} {_outcome(experiment, today)}.")
    if not keys:
        sentences.append("nothing that was tried keeps up.")
    else:
        keys = [key for key in keys if PairedComparison(experiment, key, keys[0]).has_same_workload]
        rivals, chosen = _ranked(experiment, keys, today)
        if chosen != today:
            pair = PairedComparison(experiment, chosen, today or chosen)
            doubt = ", though its gain is within noise" * (
                chosen != pair.theirs and pair.steady and not pair.is_clear(_ranked_by(experiment))
            )
            outcome = _outcome(experiment, chosen)
            sentences.append(f"the best choice is {grid.choice(chosen)}, which {outcome}{doubt}.")
        elif rivals[1:]:
            sentences.append("nothing that was tried gains enough to matter.")
    first, *others = sentences
    return [f"With {level.words}, {first}", *map(capitalised, others)]


def _outcome(experiment: Experiment, key: Key) -> str:
    """What a choice achieves, to follow its name."""
    if key in experiment.overloaded:
        return "is overloaded"
    if (service := service_metric(*experiment.scenarios)) != "mean_wait":
        share = _figure(experiment, key, "delayed_share") if service == CASE_DELAY else ""
        delayed = share and f"{share} of cases delayed and "
        return f"has {delayed}a {_NAMES[service]} of {_figure(experiment, key, service)}"
    wait, late = (experiment.samples.of(key, name).mean for name in ("mean_wait", "late_share"))
    has_due = any(experiment.samples.of(each, "late_share").mean > 0 for each in experiment.samples)
    return f"has a mean wait of {minutes(wait)}" + f" and {percent(late)} of sets late" * has_due


def _figure(experiment: Experiment, key: Key, metric: str) -> str:
    mean = experiment.samples.of(key, metric).mean
    return percent(mean) if metric == "delayed_share" else minutes(mean)


def _with_same_workload(
    experiment: Experiment, keys: Sequence[Key], today: Key | None
) -> list[Key]:
    """The keys that share one workload, since less surgery is no choice of the department's."""

    def like(one: Key) -> list[Key]:
        return [key for key in keys if PairedComparison(experiment, key, one).has_same_workload]

    as_today = like(today) if today else []
    others = like(next((key for key in keys if key not in as_today), keys[0]))
    return as_today if len(as_today) > 1 or (as_today and len(others) < 2) else others


def _recommendation(
    experiment: Experiment, grid: Grid, ranked: Sequence[Key], chosen: Key
) -> list[str]:
    """The headline, and then what else speaks for or against it. `ranked` is best first."""
    metric = _ranked_by(experiment)
    quickest, *others = ranked
    wait, name = minutes(experiment.samples.of(quickest, "mean_wait").mean), grid.choice(quickest)
    alone, best = (
        f"Sets wait {wait} on average with {name}.",
        f"Sets wait least with {name}: {wait}",
    )
    if in_loop := metric != "mean_wait":
        service = service_in_words(experiment, quickest)
        alone = f"{capitalised(service)} with {name}."
        is_for_cases = ranking_metrics(experiment.scenarios, metric)[0] == CASE_DELAY
        claim = "Cases wait least" if is_for_cases else "Sets are back soonest"
        best = f"{claim} with {name}: {service}"
    if not others:
        return [alone]
    caveats, rival = [], best_policies(experiment, scenario_of(experiment, chosen)).rival
    if rival and rival not in (chosen, grid.todays_key):
        pair = PairedComparison(experiment, chosen, rival)
        if pair.difference(pair.deciding_metric(metric)).mean < 0:
            caveats = drawbacks(pair, f"under {chosen.policy} and not {rival.policy}")
    if chosen == quickest:
        pair = PairedComparison(experiment, chosen, others[0])
        unsure = pair.within_noise(pair.deciding_metric(metric)) and not pair.is_exact_tie(metric)
        doubt = [f"Its lead over {grid.choice(others[0])} is within noise."] * unsure
        return [f"{best}{' on average' * (not in_loop)}.", *doubt, *caveats]
    pair = PairedComparison(experiment, chosen, quickest)
    least = f"{best}, or {pair.reversed().margin('mean_wait')}."
    if in_loop:
        gain = f" Its {_NAMES[pair.service]} is {pair.reversed().margin(pair.service)}."
        least = f"{best}." + gain * (not pair.tied(pair.service))
    if pair.is_exact_tie(metric):
        better = "does better" if in_loop else f"makes sets wait less than its {wait}"
        least = f"Nothing that was tried {better}."
    small = too_small(pair, metric, grid.choice(chosen), name)
    worse = drawbacks(pair, f"with {grid.choice(chosen)}")
    return [f"{grid.advice(chosen)}.", least, *small, *worse, *caveats]


def _effects(experiment: Experiment, grid: Grid, chosen: Key) -> Iterator[str]:
    """The service along each path, with the others as in the answer, and how paths interact."""
    plain = [each for each in grid.variants if each.option is None]
    start = next(
        (each for each in grid.variants if each.scenario.name == chosen.scenario), plain[0]
    )
    values = {**plain[0].values, **start.values}
    for path in grid.axes:
        option = start.option if path in start.values else None
        held = {other: values[other] for other in grid.axes if other != path}
        keys = _along(grid, path, option, held, chosen.policy)
        if len(keys) > 1:
            yield _steps(experiment, grid, path, option, held, keys)
    for path, other in combinations(grid.axes, 2):
        held = {each: values[each] for each in grid.axes if each not in (path, other)}
        yield from _interaction(experiment, grid, path, other, held, chosen.policy)


def _along(
    grid: Grid, path: str, option: str | None, held: Mapping[str, Value], policy: str
) -> dict[str, Key]:
    """The runs at each value of a path, under the policy whose key it is, or else `policy`."""

    def key(variant: Variant) -> Key:
        keys, name = keys_of(variant.scenario), variant.scenario.name
        own = (label for label in keys if grid.heading(path).count(f" under {label}"))
        return Key(name, max(own, key=len, default=policy if policy in keys else next(iter(keys))))

    return {
        grid.value(path, each.values[path]): key(each)
        for each in grid.variants
        if each.option == option and path in each.values and each.has(held)
    }


def _steps(
    experiment: Experiment,
    grid: Grid,
    path: str,
    option: str | None,
    held: Mapping[str, Value],
    keys: Mapping[str, Key],
) -> str:
    last = len(keys) - 1
    told = {round(step * last / (_MOST_STEPS - 1)) for step in range(_MOST_STEPS)}
    keys = {value: key for place, (value, key) in enumerate(keys.items()) if place in told}
    main, service = (
        headline_metrics(*experiment.scenarios)[0],
        service_metric(*experiment.scenarios),
    )

    def figures(key: Key) -> str:
        second = f" ({_figure(experiment, key, service)})" * (service != main)
        return _figure(experiment, key, main) + second

    waits = [
        f"{OVERLOADED} at {value}" if key in experiment.overloaded else f"{figures(key)} at {value}"
        for value, key in keys.items()
    ]
    unsure = [
        f"from {before} to {after}"
        for before, after in pairwise(keys)
        if (step := PairedComparison(experiment, keys[after], keys[before])).steady
        and not step.tied(main)
        and step.within_noise(main)
    ]
    noise = f" The change {listed(unsure, _MOST_STEPS)} is within noise." if unsure else ""
    fixed = [f"option '{option}'"] * bool(option) + [grid.setting(*each) for each in held.items()]
    term, under = grid.term(path), f" under {next(iter(keys.values())).policy}"
    term += under * (grid.has_policies and under not in term)
    holding = f", holding {listed(fixed)}" * bool(fixed)
    what = _NAMES[main] + f" (and the {_NAMES[service]})" * (service != main)
    return f"The {what} by {term}{holding}: {'; '.join(waits)}.{noise}"


def _interaction(
    experiment: Experiment,
    grid: Grid,
    path: str,
    other: str,
    held: Mapping[str, Value],
    policy: str,
) -> Iterator[str]:
    """A sentence if a path's effect surely depends on another's value: a two-way interaction."""
    policy = next(iter(_along(grid, other, None, held, policy).values())).policy
    effects: dict[str, PairedComparison] = {}
    for value in grid.variations[other]:
        keys = _along(grid, path, None, {**held, other: value}, policy)
        if len(keys) > 1:
            first, *_, last = keys
            if (pair := PairedComparison(experiment, keys[last], keys[first])).steady:
                effects[grid.setting(other, value)] = pair
    if len(effects) < 2:
        return
    service = service_metric(*experiment.scenarios)
    found = {setting: pair.difference(service) for setting, pair in effects.items()}
    least, *_, most = sorted(found, key=lambda setting: found[setting].mean)
    lower, upper = found[least], found[most]
    is_large = upper.mean - lower.mean > _INTERACTION * max(-lower.mean, upper.mean, 0.1)
    untested = effects[most].is_untested(service)
    if is_large and not (untested or lower.high >= upper.low):
        both = [f"{_by(effects[setting], service)} with {setting}" for setting in (least, most)]
        yield (
            f"{capitalised(grid.term(path))} and {grid.term(other)} interact: going from {first} "
            f"to {last} {both[0]}, but {both[1]}."
        )


def _by(pair: PairedComparison, metric: str) -> str:
    more = pair.difference(metric).mean
    if pair.tied(metric):
        return "changes nothing"
    of_what = f" of {_NAMES[metric]}" * (metric != "mean_wait")
    return f"{'adds' if more > 0 else 'saves'} {minutes(abs(more))}{of_what}"


def _best_policies(experiment: Experiment, grid: Grid) -> list[str]:
    """Which policy has the best objective, in how many of the combinations."""
    names = {each.name for each in grid.without_duplicates().scenarios}
    bests = [best_policies(experiment, each) for each in experiment.scenarios if each.name in names]
    pairs = [
        PairedComparison(experiment, each.winner, each.runner_up)
        for each in bests
        if each.runner_up and each.winner not in experiment.overloaded
    ]
    clear = Counter(pair.ours.policy for pair in pairs if pair.is_clear("objective"))
    if not pairs:
        return []
    if not clear:
        return ["The two best policies are within noise of each other in every combination."]
    best = "best" if pairs[0].has_loop else "quickest"
    if list(clear.values()) == [len(pairs)]:
        return [f"{next(iter(clear))} is the {best} policy in every steady combination."]
    wins = listed([f"{policy} is {best} in {count}" for policy, count in clear.most_common()])
    close = len(pairs) - clear.total()
    noise = f" In {close}, the two best are within noise of each other." if close else ""
    return [f"Of {counted(len(pairs), 'combination')}, {wins}.{noise}"]


def _overloaded(experiment: Experiment, grid: Grid) -> list[str]:
    names = [
        grid.words(scenario.name)
        for scenario in grid.without_duplicates().scenarios
        if best_policies(experiment, scenario).winner in experiment.overloaded
    ]
    quoted = listed([f"'{name}'" for name in names])
    return [f"Overloaded under every policy: {quoted}."] if names else []
