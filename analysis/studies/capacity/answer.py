"""What `capacity` found in plain words, and what could make a choice look cheaper than it is."""

import math
from collections.abc import Sequence

from analysis.metrics.intervals import Key
from analysis.metrics.registry import METRICS, Percentile
from analysis.report.answer.advice import as_order, uncapitalised, without_breakdowns
from analysis.report.answer.comparison import SAME, PairedComparison, has_back_by
from analysis.report.answer.loop import service_in_words
from analysis.report.answer.prices import price_warnings, unpriced_extras
from analysis.report.answer.sentences import trade_off
from analysis.report.kit.changes import capitalised, in_words, only_adds
from analysis.report.kit.wording import (
    counted,
    in_unit,
    interval_name,
    minutes,
    money,
    number,
    stages_left_out,
    with_unit,
)
from analysis.studies.capacity.evaluation import Evaluation, Runs, Selection
from analysis.studies.grid_results import compared_in_words, problems, rule_sentences
from analysis.studies.variants import Grid
from scenarios.model import PRECLEAN, ManualSpec, Scenario, Staff
from scheduling.errors import argument, listed, setting

_FAR_OFF = 0.25  # of a target's limit; an estimate that misses it by more is no close call
_LEAST_WORSE = 5  # minutes, by which a time must exceed today's to be worth a warning


def capacity_answer(selection: Selection) -> list[str]:
    """The answer of `capacity` in short paragraphs, the recommendation first."""
    grid, shown, other = selection.grid, selection.advised, selection.baseline
    experiment = selection.experiment
    headline, *reasons = _enough(selection) if selection.best else _none_is_enough(selection)
    is_alone = len(experiment.scenarios) == 1 and not (selection.duplicates or selection.searched)
    is_long = bool(selection.searched and not selection.lesser)
    spare = selection.best and without_breakdowns(
        grid.today or grid.written, selection.evaluation.scenarios[shown]
    )
    paragraphs = [
        [headline, *filter(None, [spare])],
        _growth(selection),
        problems(experiment, grid, (selection.best and grid.todays_key) or shown, selection.shown),
        [*reasons, *rule_sentences(experiment, grid, shown)],
        compared_in_words(experiment, grid, shown, other, "with these changes" * is_long),
        alternatives(selection),
        harmful_purchases(selection),
        how_searched(selection),
        [_only_policies()] * is_alone,
        [stages_left_out(selection.evaluation.scenarios[shown])],
    ]
    return [" ".join(sentences) for sentences in paragraphs if any(sentences)]


def alternatives(selection: Selection) -> list[str]:
    """The choices that tie with the answer, and how the cheaper ones stand."""
    return [*_ties(selection), *(_doubts(selection) or _cheaper_alternative(selection))]


def _growth(selection: Selection) -> list[str]:
    """How today's department does with the work that the rest of the answer does not give it."""
    if (growth := selection.growth) is None:
        return []
    runs = growth.before if selection.grid.new_work else growth.after
    service = service_in_words(*runs, brief=True)
    service = "it never catches up" if runs.key in runs.experiment.overloaded else service
    if selection.grid.new_work:
        return [f"Today, {service}.", f"The figures that follow are for {growth.in_words}."]
    return [f"With {growth.in_words} and no other change, {service}."]


def harmful_purchases(selection: Selection) -> list[str]:
    """The choices that only add to today's department or to the answer, and surely serve worse.

    As many choices are looked at, the risk of a false finding is shared among them (Bonferroni).
    """
    experiment, grid, evaluation = selection.experiment, selection.grid, selection.evaluation
    ceilings = (each.metric for each in evaluation.targets if each.is_ceiling)
    metrics = [name for name in ceilings if METRICS[name].over and METRICS[name].unit]
    tests = [
        (PairedComparison(experiment, key, base), metric)
        for base in dict.fromkeys(filter(None, [grid.todays_key, selection.shown]))
        for key in selection.statuses
        for metric in dict.fromkeys([*metrics, evaluation.service])
        if key.policy == base.policy and key != base and metric != "objective"
    ]
    risk, found = (1 - experiment.samples.confidence) / max(1, len(tests)), dict[Key, str]()
    for pair, metric in tests:
        more = pair.difference(metric).mean
        if pair.ours in found or not (pair.steady and more > SAME) or pair.is_too_small(metric):
            continue
        is_sure = not pair.is_random or experiment.samples.p_value(*pair[1:], metric) < risk
        after, before = pair.scenarios
        if is_sure and pair.has_same_workload and only_adds(before, after, pair.ours.policy):
            base = grid.todays_name if pair.theirs == grid.todays_key else "the answer"
            ours, theirs = pair.figures(metric)
            found[pair.ours] = (
                f"adding {in_words(before, after)} to {base} raises the "
                f"{METRICS[metric].title.lower()} from {theirs} to {ours}"
            )
    if not found:
        return []
    first, *others = found.values()
    rest = f" The same goes for {counted(len(others), 'further choice')}." * bool(others)
    return [f"Buying more can make things worse: {first}.{rest}"]


def _only_policies() -> str:
    return (
        "No other department was tried. To try some, give the scenario 'options', or add, say, "
        f"{setting(vary={'washers.0.count': '2..6'})}."
    )


def how_searched(selection: Selection) -> list[str]:
    """What a search did not try. Empty if every combination was simulated."""
    if (searched := selection.searched) is None:
        return []
    count, best = searched.combinations, "best" if selection.evaluation.goal.budget else "cheapest"
    many = f"{count:,}" if count < 10**9 else "over a billion"
    limit = f"the answer is the {best} found and is not proven {best}"
    sentences = [
        f"A search simulated {searched.simulated:,} of {many} combinations, so "
        f"{limit if selection.best else 'one that it did not try may be enough'}."
    ]
    if searched.is_cut_short:
        sentences.append(
            "Its budget of runs ended before its steps did; vary fewer paths to go on."
        )
    if untried := searched.untried_policies:
        sentences.append(
            f"It searched under {searched.policy}, and left out {listed(untried)}, whose runs "
            f"can take far longer. To search under that, give {setting(policies=untried[:1])}."
        )
    if options := [f"'{name}'" for name in searched.untried_options]:
        sentences.append(f"It left out the scenario's options: {listed(options, 4)}.")
    if ends := [selection.grid.term(path) for path in searched.at_highest]:
        sentences.append(f"A wider range may do better for {listed(ends, 4)}.")
    return sentences


def why_provisional(selection: Selection) -> list[str]:
    """Why the best is not to be relied on yet, and what would settle it."""
    events, runs = (
        selection.undersampled,
        selection.evaluation.experiment.samples.count(selection.shown),
    )
    sentences = [
        "On fresh seeds the answer's estimate meets the target too, but its interval reaches "
        f"beyond. A higher {argument('max_replications')} would settle that."
    ] * selection.lacks_fresh_runs
    if within := [event for event in events if event.in_reach]:
        rarest = within[0]
        sentences.append(
            f"A rare event could overturn the answer, and has hardly been drawn: {rarest.words} "
            f"is expected only {number(rarest.per_run * runs)} times in "
            f"{counted(runs, 'replication')}. "
            f"Give {setting(max_replications=round(2 * rarest.runs_needed))}, "
            "or a longer run_length."
        )
    if beyond := [event.words for event in events if not event.in_reach]:
        sentences.append(
            f"A rare event could overturn the answer, and was never drawn: every run ends before "
            f"{listed(beyond)} is due. Give a longer run_length."
        )
    return sentences


def dearer_alternative(selection: Selection) -> list[str]:
    """The cheapest dearer choice that meets the targets and waits so much less that it matters."""
    evaluation, best = selection.evaluation, selection.best
    if evaluation.goal.budget:
        return []
    for key in (key for key, status in selection.statuses.items() if best and status == "meets"):
        pair = PairedComparison(evaluation.experiment, key, selection.shown)
        is_priced = not unpriced_extras(*pair.scenarios)
        if is_priced and not pair.is_too_small() and (rate := trade_off(pair)):
            more = pair.difference("cost_per_year").mean
            price = f", for {money(more, evaluation.scenarios[key].currency)} more a year" * (
                more > 0
            )
            name, margin = selection.grid.choice(key), pair.margin(pair.service)
            what = METRICS[pair.service].title.lower()
            what = f"the {what} would be" if pair.has_loop else "sets would wait"
            return [f"With {name} instead, {what} {margin}{price}. {rate[0]}"]
    return []


def _enough(selection: Selection) -> list[str]:
    evaluation, grid, best = selection.evaluation, selection.grid, selection.shown
    advice, is_provisional = as_order(grid.scenarios, grid.advice(best)), selection.is_provisional
    opening = [f"Provisionally: {uncapitalised(advice)}." if is_provisional else f"{advice}."]
    if selection.lesser:
        opening = _partly_settled(selection, selection.lesser)
    proof = why_provisional(selection) or ["Nothing in it is random, so one run settles it."]
    if not is_provisional and (fresh := selection.confirmations.get(best)):
        runs = counted(fresh.experiment.samples.count(best), "replication")
        proof = [f"It is confirmed by {runs} on fresh seeds."]
    return [
        *opening,
        f"{_claim(selection)} is {grid.choice(best)}.",
        _service(evaluation, best),
        *proof,
    ]


def _claim(selection: Selection) -> str:
    """What was shown of the best, as the subject of a sentence."""
    goal, found = selection.evaluation.goal, " found" * bool(selection.searched)
    if goal.budget:
        limit = money(goal.budget.limit, selection.grid.written.currency)
        return f"The best choice{found} within {limit} a year"
    targets = "the target" if len(goal.targets) == 1 else "every target"
    if not selection.is_provisional:
        return (
            f"The cheapest choice{found} that {'surely ' * bool(selection.lesser)}meets {targets}"
        )
    twice = ", and did not fail on fresh seeds," * ("unconfirmed" in selection.statuses.values())
    return f"The cheapest choice{found} that met {targets} in these runs{twice}"


def _partly_settled(selection: Selection, lesser: Key) -> list[str]:
    """The headline, and how the lesser choice did, where the rest of the best may be needless."""
    evaluation, grid, best = selection.evaluation, selection.grid, selection.shown
    pair = PairedComparison(evaluation.experiment, best, lesser)
    rest, more = in_words(*reversed(pair.scenarios)), pair.difference("cost_per_year").mean
    price = f" ({money(round(more), grid.written.currency)} a year)" if more >= 1 else ""
    is_today = not grid.changes(*lesser)
    standing = "is too close to a target to call"
    if lesser in selection.confirmations:
        standing = "met every target at first, and was undecided on fresh seeds"
    return [
        f"{as_order(grid.scenarios, grid.advice(lesser))}{' for now' * is_today}. "
        f"Whether you need {rest}"
        f"{' too' * (not is_today)}{price} is unsettled.",
        f"{capitalised(grid.choice(lesser))}{' alone' * (not is_today)} {standing}.",
        _service(evaluation, lesser),
    ]


def _none_is_enough(selection: Selection) -> list[str]:
    evaluation, nearest = selection.evaluation, selection.shown
    headline = "No option is surely enough." if _doubts(selection) else "No option is enough."
    if selection.searched:
        headline = "The search found nothing that is surely enough."
    if evaluation.goal.budget and len(evaluation.targets) == 1:
        headline = "Nothing that was tried keeps up with the work within the budget."
    name = selection.grid.choice(nearest)
    if selection.statuses[nearest] == "overloaded":
        return [
            f"{headline} All are overloaded, and never catch up.",
            f"The nearest is {name}: {evaluation.experiment.overloaded[nearest]}.",
        ]
    return [headline, f"The nearest is {name}.", _service(evaluation, nearest)]


def _ties(selection: Selection) -> list[str]:
    evaluation, best = selection.evaluation, selection.shown
    if not selection.ties:
        return []
    names = []
    for key in selection.ties:
        pair = PairedComparison(evaluation.experiment, key, best)
        wait = f" (mean wait {minutes(pair.means('mean_wait')[0])})"
        if pair.has_loop:
            wait = f" ({service_in_words(evaluation.experiment, key, brief=True)})"
        names.append(f"'{selection.grid.choice(key)}'" + wait * (not pair.is_too_small()))
    exact = all(evaluation.extra_cost(key, best) == (0, 0, 0) for key in selection.ties)
    noise = "" if exact else ", within noise"
    return [f"It ties with {listed(names, 4)}: enough too, and at the same price{noise}."]


def _cheaper_alternative(selection: Selection) -> list[str]:
    evaluation, key = selection.evaluation, selection.nearest_cheaper
    if not selection.best or key is None or selection.statuses[key] not in ("misses", "overloaded"):
        return []
    if key in evaluation.experiment.overloaded:
        tried = " that was tried" * bool(selection.searched)
        return [f"Every cheaper department{tried} is overloaded, and never catches up."]
    means = {
        each: evaluation.experiment.samples.of(key, each.metric).mean for each in evaluation.targets
    }
    missed = {target: mean for target, mean in means.items() if not target.holds(mean)}
    readings = [
        f"{METRICS[target.metric].title.lower()} {with_unit(target.metric, mean)}"
        for target, mean in missed.items()
    ]
    reason = listed(readings) or f"it leaves sets {evaluation.left_over(key)}"
    sentences = [f"The best for less, {selection.grid.choice(key)}, falls short: {reason}."]
    pair = PairedComparison(evaluation.experiment, selection.shown, key)
    if missed and all(_is_average(t.metric) and pair.is_too_small(t.metric) for t in missed):
        sentences.append(
            "The difference between the two is too small to matter, so take that cheaper choice "
            "unless the target is binding."
        )
    return sentences


def _is_average(metric: str) -> bool:
    """Whether it is a mean time or a share of the cases, which `matters` speaks of."""
    kind = METRICS[metric]
    is_mean_time = kind.unit == "min" and not isinstance(kind.measure, Percentile)
    return bool(kind.over) and (is_mean_time or kind.over == "cases")


def _service(evaluation: Evaluation, key: Key) -> str:
    goal, left_over = evaluation.goal, evaluation.left_over(key)
    readings = [
        f"{METRICS[each.metric].title}: {_found(evaluation, key, each.metric)}, against a "
        f"target of {each.limit_in_words}."
        for each in evaluation.targets
        if each != goal.budget
    ]
    if goal.budget:
        if all(each.metric != goal.service for each in goal.targets):
            readings.append(
                f"{METRICS[goal.service].title}: {_found(evaluation, key, goal.service)}."
            )
        cost = evaluation.experiment.samples.of(key, "cost_per_year").mean
        readings.append(f"It costs {money(cost, evaluation.scenarios[key].currency)} a year.")
    return " ".join(readings) + f" It leaves sets {left_over}." * bool(left_over)


def _doubts(selection: Selection) -> list[str]:
    """The choices that might be enough, and cheaper."""
    evaluation, best = selection.evaluation, selection.best
    if not (keys := selection.in_doubt):
        return []
    but = f", and {'better' if evaluation.goal.budget else 'cheaper'}" * bool(best)
    close, far = list[str](), list[str]()
    for key in keys:
        is_far = evaluation.scenarios[key].has_loop and evaluation.shortfall(key) > _FAR_OFF
        (far if is_far else close).append(f"'{selection.grid.choice(key)}'")
    sentences = []
    for why, names in ("Too close to a target to call", close), ("Too few runs to rule out", far):
        if names:  # a search's names are long, and the dearest is the nearest to the answer
            which = listed(names[::-1], 2) if selection.searched else listed(names, 4)
            sentences.append(f"{why}{but}: {which}.")
    remedy = f"A higher {argument('max_replications')}"
    remedy = "More replications" if selection.searched else remedy
    return [" ".join([*sentences, f"{remedy} may settle that."])]


def _found(evaluation: Evaluation, key: Key, metric: str) -> str:
    samples, unit = evaluation.experiment.samples, METRICS[metric].unit
    mean, low, high = samples.of(key, metric)
    ends = f"{interval_name(samples.confidence)} {in_unit(low, unit)} to {in_unit(high, unit)}"
    return with_unit(metric, mean) + f" ({ends})" * (low < high)


def caveats(selection: Selection) -> list[str]:
    """Warnings on what could make the cheapest choice look cheaper than it is.

    Each choice is set against today's department if there is one.
    """
    evaluation, grid, today = selection.evaluation, selection.grid, selection.grid.todays_key
    scenarios = selection.experiment.scenarios
    first = next(
        (each for each in scenarios if today and each.name == today.scenario), scenarios[0]
    )
    others = [each for each in scenarios if each is not first]
    named = [(_name(grid, each), each) for each in others]
    shown = evaluation.scenarios[selection.shown]
    warnings = price_warnings(first, named, shown, priced=evaluation.priced)
    if evaluation.goal.budget and not evaluation.priced:
        warnings[0] += " The budget limits nothing."
    warnings += [*_other_work(selection, first, others), *_empty_targets(evaluation)]
    return warnings + beyond_the_plan(selection)


def beyond_the_plan(selection: Selection) -> list[str]:
    """What a plan for more work may need too, which the targets or the model leave out."""
    plan, growth = selection.evaluation.scenarios[selection.shown], selection.growth
    if growth is None or growth.after.of("sets").mean <= growth.before.of("sets").mean:
        return []
    sentences = _worse_than_today(selection, growth.before) if selection.best else []
    sentences += [
        "More work may also need more trays. The model cannot tell, as it has no list of "
        "operations."
    ] * (plan.has_loop and not plan.has_cases)
    if (staff := plan.staff) and (before := growth.after.scenario.staff):
        places = {PRECLEAN: staff.sinks} if staff.preclean else {}
        places |= {x.name: x.places for x in plan.stations if isinstance(x, ManualSpec)}
        if unlimited := [
            "a sink" if task == PRECLEAN else f"a work place at {task}"
            for task, count in places.items()
            if not count and _people(staff, task) > _people(before, task)
        ]:
            sentences.append(f"It is assumed that the added people have room: {listed(unlimited)}.")
    return sentences


def _worse_than_today(selection: Selection, today: Runs) -> list[str]:
    """The main times that no target limits, and that are surely far longer under the plan."""
    evaluation, plan = selection.evaluation, Runs(selection.experiment, selection.shown)
    limited = {evaluation.goal.service, *(each.metric for each in evaluation.targets)}
    worse = [
        f"the {METRICS[name].title.lower()} is {minutes(after.mean)}, against "
        f"{minutes(before.mean)} today"
        for name in ["mean_wait", *["mean_loop_time"] * plan.scenario.has_loop]
        for before, after in [(today.of(name), plan.of(name))]
        if name not in limited and not after.low <= before.high  # without chance, they are NaN
        if after.mean - before.mean > max(_FAR_OFF * before.mean, _LEAST_WORSE)
    ]
    them = "them" if worse[1:] else "it"
    return [f"Under the plan {', and '.join(worse)}. No target limits {them}."] * bool(worse)


def _people(staff: Staff, task: str) -> int:
    return sum(crew.count for crew in staff.crews if crew.does(task))


def _name(grid: Grid, scenario: Scenario) -> str:
    is_option = scenario.name in grid.options
    return f"'{scenario.name if is_option else grid.words(scenario.name)}'"


def _other_work(selection: Selection, first: Scenario, others: Sequence[Scenario]) -> list[str]:
    def key(scenario: Scenario) -> Key:
        return Key(scenario.name, scenario.policies[0].label)

    samples, grid = selection.experiment.samples, selection.grid
    work = "cases" if first.has_cases else "sets"  # a cancelled case brings no sets
    names = [
        _name(grid, each)
        for each in others
        if abs(samples.difference(key(each), key(first), work).mean)
        > samples.of(key(first), work).mean / 100
    ]
    if not names:
        return []
    return [
        f"Another number of {work} arrives in {listed(names)} than in {_name(grid, first)}, and "
        "less work is always cheaper. To plan for one level of demand, "
        f"give it with {argument('overrides')}."
    ]


def _empty_targets(evaluation: Evaluation) -> list[str]:
    streams = [
        stream for scenario in evaluation.experiment.scenarios for stream in scenario.streams
    ]
    limited = any(stream.max_soak < math.inf for stream in streams)
    due = limited or any(s.due or getattr(s.source, "due", None) is not None for s in streams)
    lacking = {} if due else dict.fromkeys(["late_share", "mean_tardiness"], "a due time")
    lacking |= {} if limited else {"over_soak_share": "a maximum soak"}
    if not any(map(has_back_by, evaluation.experiment.scenarios)):
        lacking["back_late_share"] = "a back_by"
    return [
        f"No set has {lacking[target.metric]}, so the target {target} says nothing."
        for target in evaluation.targets
        if target.metric in lacking
    ]
