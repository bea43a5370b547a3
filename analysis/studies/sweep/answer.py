"""What `sweep` recommends, whether that holds on fresh seeds, and all of it in plain words."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations, pairwise
from typing import NamedTuple

from analysis.experiments.experiment import Experiment
from analysis.experiments.runner import ExperimentRunner
from analysis.metrics.intervals import Key
from analysis.metrics.registry import METRICS
from analysis.report.answer.advice import (
    advised,
    as_finding,
    as_order,
    is_saving,
    is_shown,
    uncapitalised,
    unpriced_trade_off,
    without_breakdowns,
)
from analysis.report.answer.comparison import (
    CASE_DELAY,
    LOOP_TIME,
    SAME,
    PairedComparison,
    competing_keys,
    headline_metrics,
    keys_of,
    ranking_metrics,
    scenario_of,
    service_metric,
    todays_key,
)
from analysis.report.answer.loop import service_in_words
from analysis.report.answer.prices import unpriced_extras
from analysis.report.answer.ranking import best_policies, is_cheaper, recommended
from analysis.report.answer.sentences import NO_SETS, below_matters, certainty, drawbacks, too_small
from analysis.report.kit.changes import TODAY, capitalised
from analysis.report.kit.page import OVERLOADED
from analysis.report.kit.wording import counted, minutes, objective_name, percent, stages_left_out
from analysis.studies.grid_results import compared_in_words, problems, rule_sentences
from analysis.studies.precision import on_fresh_seeds
from analysis.studies.sweep.effects import OPTION, POLICY, Design, Effect
from analysis.studies.sweep.workloads import WorkLevel, work_levels
from analysis.studies.variants import Grid, Variant
from scenarios.reading.variations import Value
from scheduling.errors import listed

_MOST_STEPS = 8  # of one path, that a sentence spells out
_INTERACTION = 0.25  # of the larger effect, by which two effects must differ
_NOT_HELD = "that was not confirmed on fresh seeds"
_NAMES = {
    "mean_wait": "mean wait",
    LOOP_TIME: "mean time from use to store",
    CASE_DELAY: "mean case delay",
    "delayed_share": "share of cases delayed",
}


class Recommendation(NamedTuple):
    """What a sweep recommends, and among what."""

    chosen: Key
    ranked: list[Key]  # the choices with the same work, best first
    working: list[Key]  # every steady choice that has sets
    levels: list[WorkLevel]
    level: WorkLevel | None  # the amount of work that it is for
    grid: Grid  # whose `today` has that work


class Confirmation(NamedTuple):
    """The recommended choice on fresh seeds, with the rival that it had to hold off, and today."""

    experiment: Experiment
    chosen: Key
    rival: Key
    today: Key | None
    was_best: bool  # otherwise it is the cheaper choice, and the rival was the best

    @property
    def pair(self) -> PairedComparison:
        """The choice against its rival."""
        return PairedComparison(self.experiment, self.chosen, self.rival)

    @property
    def held(self) -> bool:
        """Whether it was surely the better again, or if cheaper, again too close to matter."""
        pair, metric = self.pair, _ranked_by(self.experiment)
        if not pair.steady:
            return self.chosen not in self.experiment.overloaded
        if not self.was_best:
            return pair.is_as_good(metric)
        return pair.is_clear(metric) and pair.difference(pair.deciding_metric(metric)).mean < 0


class SweepAnswer(NamedTuple):
    """The answer of `sweep` in short paragraphs."""

    brief: list[str]  # the recommendation, what it gains and costs, and how sure that is
    further: list[str]  # the bottleneck, the other choices, and what each varied value does


def recommend(experiment: Experiment, grid: Grid) -> Recommendation | str:
    """The choice to recommend, or a sentence on why there is none."""
    samples, today = experiment.samples, grid.todays_key
    steady = [key for key in _choices(experiment, grid) if key not in experiment.overloaded]
    varied = [key for key in steady if key.scenario in {each.name for each in grid.scenarios}]
    if not varied:
        return "Every combination is overloaded: none catches up, so none has a steady wait."
    if not any(samples.of(key, "sets").mean for key in varied):
        return NO_SETS
    working = [key for key in steady if samples.of(key, "sets").mean]
    rivals = _with_same_workload(experiment, working, today)
    levels = work_levels(experiment, grid)
    level = next((each for each in levels if rivals[0].scenario in each.names), None)
    local = level.grid if level and level.grid.today else grid
    today = local.todays_key
    rivals, chosen = _ranked(experiment, [*rivals, *_steady(experiment, today)], today)
    return Recommendation(chosen, rivals, working, levels, level, local)


def confirm(runner: ExperimentRunner, experiment: Experiment, grid: Grid) -> Confirmation | None:
    """Run the recommended choice again on fresh seeds, unless it has no rival or no interval."""
    if isinstance(found := recommend(experiment, grid), str):
        return None
    chosen, metric = found.chosen, _ranked_by(experiment)
    pairs = (PairedComparison(experiment, chosen, key) for key in found.ranked)
    rival = next((pair.theirs for pair in pairs if not pair.is_exact_tie(metric)), None)
    if rival is None or (count := max(map(experiment.samples.count, (chosen, rival)))) < 2:
        return None
    was_best = found.ranked.index(chosen) < found.ranked.index(rival)
    today = next((x for x in _steady(experiment, found.grid.todays_key) if x != chosen), None)
    keys, scenarios = (chosen, rival, today), []
    for each in experiment.scenarios:
        if entries := tuple(x for x in each.policies if Key(each.name, x.label) in keys):
            again = replace(each, policies=entries, replications=min(count, each.replications))
            scenarios.append(on_fresh_seeds(again))
    return Confirmation(runner.run(scenarios), chosen, rival, today, was_best)


def sweep_answer(
    experiment: Experiment, grid: Grid, confirmation: Confirmation | None
) -> SweepAnswer:
    """The answer of `sweep`. `experiment` includes today's department."""
    if isinstance(found := recommend(experiment, grid), str):
        return SweepAnswer([found], [])
    chosen, rivals, working, levels, level, local = found
    today = local.todays_key
    headline, *reasons = _recommendation(experiment, local, rivals, chosen, confirmation)
    if traded := unpriced_trade_off(experiment, chosen, [today] if today else rivals):
        headline = traded
    if level:
        headline = f"With {level.words}, {uncapitalised(headline)}"
    scenario = scenario_of(experiment, chosen)
    spare = without_breakdowns(local.today or grid.written, scenario) if rivals[1:] else ""
    # Otherwise the recommendation is itself about what was varied.
    lead = _largest_effect(experiment, grid) if grid.has_policies or not rivals[1:] else ""
    failed = confirmation is not None and not confirmation.held
    doubt = "That was not confirmed on fresh seeds." * (failed and _NOT_HELD not in headline)
    outcome, *margins = list(_on_fresh_seeds(confirmation, local)) or [""]
    other = today if today != chosen else None
    brief = [
        [lead, headline, doubt, spare],
        *(_at_level(experiment, each, working) for each in levels),
        [
            *[f"The following is for {level.words}." for level in filter(None, [level])],
            *compared_in_words(experiment, local, chosen, other),
            *rule_sentences(experiment, local, chosen),
        ],
        [
            outcome,
            *certainty(
                PairedComparison(experiment, chosen, other or rivals[0]), _ranked_by(experiment)
            ),
            stages_left_out(scenario),
        ],
    ]
    further = [
        problems(experiment, local, today or chosen, chosen),
        reasons,
        margins,
        list(_effects(experiment, grid, chosen)),
        list(_factorial_effects(experiment, grid)),
        [*_best_policies(experiment, grid), *_overloaded(experiment, grid)],
    ]
    return SweepAnswer(_joined(brief), _joined(further))


def _joined(paragraphs: Sequence[Sequence[str]]) -> list[str]:
    return [" ".join(filter(None, sentences)) for sentences in paragraphs if any(sentences)]


def _largest_effect(experiment: Experiment, grid: Grid) -> str:
    """The widest span of the service along any path, with all else as it is today."""
    service, today = service_metric(*experiment.scenarios), grid.todays_key
    plain = [each for each in grid.variants if each.option is None]
    start = next((x for x in plain if today and x.scenario.name == today.scenario), plain[0])
    policy, spans = todays_key(start.scenario).policy, []

    def size(key: Key) -> float:
        mean = experiment.samples.of(key, service).mean
        return math.inf if key in experiment.overloaded else mean

    axes = [path for path in grid.axes if path in start.values]
    for path in axes:
        held = {other: start.values[other] for other in axes if other != path}
        keys = _along(grid, path, None, held, policy)
        values = [
            x for x in grid.variations[path] if not math.isnan(size(keys[grid.value(path, x)]))
        ]
        sizes = [size(keys[grid.value(path, each)]) for each in values]
        if len(sizes) > 1 and min(sizes) < math.inf:
            worst = max(range(len(sizes)), key=lambda at: (sizes[at], at))
            ends = [values[at] for at in sorted((sizes.index(min(sizes)), worst))]
            two = [(grid.setting(path, x), keys[grid.value(path, x)]) for x in ends]
            spans.append((max(sizes) - min(sizes), path, two, held))
    if not spans:
        return ""
    _, path, ((before, first), (after, last)), held = max(spans, key=lambda each: each[0])
    given = f", given {listed([grid.setting(*each) for each in held.items()])}" * bool(held)
    if today and today.scenario == start.scenario.name and last.policy == policy:
        given = ", with all else as today" * bool(held or grid.has_policies)
    elif grid.has_policies and today and last.policy == today.policy:
        given += ", under today's policy"
    pair, what = PairedComparison(experiment, last, first), _NAMES[service]
    if not pair.steady:
        sides = [(before, first), (after, last)]
        (fine, key), (too_much, _) = sorted(sides, key=lambda each: size(each[1]))
        figure = _figure(experiment, key, service)
        grows = f"the queue grows without end with {too_much}"
        return f"The {what} is {figure} with {fine}, and {grows}{given}."
    now, then = pair.figures(service)
    if pair.tied(service):
        return f"The {what} is {now} whatever the {grid.term(path)}{given}."
    noise = ", which is within noise" * pair.within_noise(service)
    return f"The {what} goes from {then} with {before} to {now} with {after}{given}{noise}."


def _on_fresh_seeds(confirmation: Confirmation | None, grid: Grid) -> Iterator[str]:
    """Whether the recommendation held, with figures that its selection does not flatter."""
    if confirmation is None:
        return
    experiment, chosen, rival, today, was_best = confirmation
    pair, metric = confirmation.pair, _ranked_by(experiment)
    decider = pair.deciding_metric(metric)
    runs = counted(max(map(experiment.samples.count, (chosen, rival))), "replication")
    outcome = "held" if confirmation.held else "did not hold"
    if was_best and pair.steady and not pair.is_clear(metric):
        outcome = "was not confirmed"
    yield f"In {runs} on fresh seeds, the choice {outcome}."
    for other in dict.fromkeys(filter(None, (rival, today))):
        against, name = pair._replace(theirs=other), grid.choice(other)
        if not against.steady:
            which = name if other in experiment.overloaded else grid.choice(chosen)
            yield f"On fresh seeds, {which} was overloaded."
            continue
        shown = decider if other == rival else against.service
        what = _NAMES.get(shown, METRICS[shown].title.lower())
        what = objective_name(against.scenarios[0]) if shown == "objective" else what
        margin = "the same" if against.tied(shown) else against.margin(shown, share=False)
        if other != today and not was_best:  # the paragraph before has named it
            name = "the best for service"
        yield f"On fresh seeds, the choice's {what} is {margin}, against {name}."
    if confirmation.held and not was_best and pair.steady and pair.is_unsettled(metric):
        yield "The first of these intervals reaches as far as what matters."


def _factorial_effects(experiment: Experiment, grid: Grid) -> Iterator[str]:
    """Each factor's largest main effect on the service, and what most depends on the policy."""
    design, metric = Design(experiment, grid), service_metric(*experiment.scenarios)
    if len(design.factors) < 2:
        return
    every = design.effects(metric)
    steady = sorted((x for x in every if not x.overloaded), key=lambda x: -abs(x.estimate.mean))

    def does(effect: Effect) -> str:
        if not abs(mean := effect.estimate.mean) > SAME:
            return "changes nothing"
        doubt = " (not clear of noise)" * (not design.is_clear(effect))
        return f"{'adds' if mean > 0 else 'saves'} {minutes(abs(mean))}{doubt}"

    largest: dict[str, str] = {}
    for effect in (each for each in steady if len(each.changes) == 1):
        (change,) = effect.changes
        largest.setdefault(change.factor.name, f"{change.factor.term} {change.span} {does(effect)}")
    if largest:
        yield (
            f"Averaged over the other factors, the main effects on the {_NAMES[metric]} are, "
            f"largest first: {'; '.join(largest.values())}."
        )
    if len(steady) < len(every):
        yield "Effects that average an overloaded combination have no steady value."
    for effect in filter(design.is_clear, steady):
        if effect.changes[1:] and effect.changes[1].factor.name in (POLICY, OPTION):
            (first, second), mean = effect.changes, effect.estimate.mean
            yield (
                f"{capitalised(first.factor.term)} and {second.factor.term} interact: the change "
                f"in the {_NAMES[metric]} {first.span} is {minutes(abs(mean))} "
                f"{'higher' if mean > 0 else 'lower'} under {second.level.words} than under "
                f"{second.factor.levels[0].words}."
            )
            return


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
            choice = f"{grid.choice(chosen)}, which {outcome}{doubt}."
            behind = PairedComparison(experiment, chosen, best := rivals[0])
            if chosen == best or behind.is_exact_tie(_ranked_by(experiment)):
                sentences.append(f"the best choice is {choice}")
            else:
                service = f"{grid.choice(best)}, which {_outcome(experiment, best)}."
                sentences += [f"the service is best with {service}"] * (best != today)
                sentences += [f"the recommended choice is {choice}", _why_not_the_best(behind)]
        elif rivals[1:]:
            sentences.append("nothing that was tried gains enough to matter.")
    first, *others = sentences
    return [f"With {level.words}, {first}", *map(capitalised, others)]


def _why_not_the_best(pair: PairedComparison) -> str:
    """Why our side is recommended, although theirs has the better service."""
    if not is_cheaper(pair):
        reason = "the other is not clearly cheaper"
    elif pair.differs("cost_per_year"):
        reason = "it costs less"
    elif extras := unpriced_extras(*pair.reversed().scenarios):
        reason = f"it needs fewer {listed(extras)}"
    else:
        ours, theirs = pair.means("batches")
        reason = f"it runs {percent(1 - ours / theirs)} fewer cycles"
    verb = "may be" if pair.is_unsettled(_ranked_by(pair.experiment)) else "is"
    return f"Its service is worse by an amount that {verb} {below_matters(pair)}, and {reason}."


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
    experiment: Experiment,
    grid: Grid,
    ranked: Sequence[Key],
    chosen: Key,
    confirmation: Confirmation | None,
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
    today = grid.todays_key
    if chosen == quickest and today and today in others:
        quickest = (
            today if PairedComparison(experiment, chosen, today).is_exact_tie(metric) else chosen
        )
        name = grid.choice(quickest)
    if chosen == quickest:
        pair = PairedComparison(experiment, chosen, others[0])
        unsure = pair.within_noise(pair.deciding_metric(metric)) and not pair.is_exact_tie(metric)
        doubt = [f"Its lead over {grid.choice(others[0])} is within noise."] * unsure
        first = as_finding(pair.scenarios, uncapitalised(best) + " on average" * (not in_loop))
        return [" ".join([f"{capitalised(first)}.", *doubt]), *caveats]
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
    return [_advice(experiment, grid, chosen, confirmation), least, *small, *worse, *caveats]


def _advice(
    experiment: Experiment, grid: Grid, chosen: Key, confirmation: Confirmation | None
) -> str:
    """What to do. Where only the fresh seeds support that, it begins with what they show."""
    metric, advice = _ranked_by(experiment), grid.advice(chosen)
    pair = PairedComparison(experiment, chosen, grid.todays_key or chosen)
    if confirmation is None or chosen == grid.todays_key:
        return advised(pair, metric, advice)
    if not confirmation.held:
        return advised(pair, metric, advice, doubt=_NOT_HELD)
    if confirmation.today is None:
        return advised(pair, metric, advice)
    fresh = PairedComparison(confirmation.experiment, chosen, confirmation.today)
    if is_shown(pair, metric) or not (fresh.steady and is_shown(fresh, metric)):
        return advised(pair, metric, advice)
    if is_saving(pair, metric) != is_saving(fresh, metric):
        return advised(pair, metric, advice)
    shown = fresh.deciding_metric(metric)
    what = _NAMES.get(shown, METRICS[shown].title.lower())
    return (
        f"{as_order(pair.scenarios, advice)}: on fresh seeds, the {what} is then "
        f"{fresh.margin(shown, share=False)}. The first runs alone left that open."
    )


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
