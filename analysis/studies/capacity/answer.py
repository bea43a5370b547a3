"""What `capacity` found in plain words, and what could make a choice look cheaper than it is."""

import math
from collections.abc import Iterator, Sequence

from analysis.metrics.costs import sink_cost, staff_cost, washer_cost
from analysis.metrics.intervals import Key
from analysis.metrics.registry import METRICS, Percentile
from analysis.report.answer.advice import as_order, uncapitalised, without_breakdowns
from analysis.report.answer.comparison import PairedComparison, has_back_by
from analysis.report.answer.loop import service_in_words
from analysis.report.answer.ranking import total_capacity, unpriced_extras
from analysis.report.answer.sentences import trade_off
from analysis.report.kit.changes import capitalised, in_words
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
from analysis.studies.capacity.evaluation import Evaluation, Selection
from analysis.studies.grid_results import compared_in_words, problems, rule_sentences
from analysis.studies.variants import Grid
from scenarios.model import Scenario
from scenarios.model.calendars import WEEK
from scheduling.errors import argument, listed, setting

_FAR_OFF = 0.25  # of a target's limit; an estimate that misses it by more is no close call


def capacity_answer(selection: Selection) -> list[str]:
    """The answer of `capacity` in short paragraphs, the recommendation first."""
    grid, shown, other = selection.grid, selection.advised, selection.baseline
    experiment = selection.experiment
    headline, *reasons = _enough(selection) if selection.best else _none_is_enough(selection)
    is_alone = len(experiment.scenarios) == 1 and not (selection.duplicates or selection.searched)
    spare = selection.best and without_breakdowns(
        grid.today or grid.written, selection.evaluation.scenarios[shown]
    )
    paragraphs = [
        [headline, *filter(None, [spare])],
        problems(experiment, grid, (selection.best and grid.todays_key) or shown),
        [*reasons, *rule_sentences(experiment, grid, shown)],
        compared_in_words(
            experiment, grid, shown, other, "with these changes" * bool(selection.searched)
        ),
        [*_ties(selection), *(_doubts(selection) or _cheaper_alternative(selection))],
        how_searched(selection),
        [_only_policies()] * is_alone,
        [stages_left_out(selection.evaluation.scenarios[shown])],
    ]
    return [" ".join(sentences) for sentences in paragraphs if any(sentences)]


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
    rank = evaluation.best_first if evaluation.goal.budget else evaluation.price_key
    keys = [
        key
        for key, status in selection.statuses.items()
        if status in ("undecided", "unconfirmed") and (best is None or rank(key) < rank(best))
    ]
    if not keys:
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
    unpriced: dict[str, list[str]] = {}
    for scenario in others:
        for remark in _unpriced_changes(first, scenario, evaluation.priced):
            unpriced.setdefault(remark, []).append(_name(grid, scenario))
    warnings = [
        f"{remark.format(listed(names))}, so it counts as free."
        for remark, names in unpriced.items()
    ]
    if first.has_loop:
        shown = evaluation.scenarios[selection.shown]
        if evaluation.priced and (extras := unpriced_extras(shown, first)):
            warnings.append(
                f"The extra {listed(extras, 4)} have no price, so they are only counted, and "
                "the fewest count as cheapest."
            )
    if not evaluation.priced:
        least = (
            "fewest machines, places, people and trays count"
            if first.has_loop
            else "least total capacity counts"
        )
        budget = " The budget limits nothing." * bool(evaluation.goal.budget)
        warnings.insert(0, f"Nothing has a price, so the {least} as cheapest.{budget}")
    return [*warnings, *_other_work(selection, first, others), *_empty_targets(evaluation)]


def _name(grid: Grid, scenario: Scenario) -> str:
    is_option = scenario.name in grid.options
    return f"'{scenario.name if is_option else grid.words(scenario.name)}'"


def _unpriced_changes(first: Scenario, other: Scenario, priced: bool) -> Iterator[str]:
    """A remark on each change that has no price, with {} where the scenarios' names go."""
    if first.has_loop and unpriced_extras(other, first) + unpriced_extras(first, other):
        return  # `caveats` tells once that such things are counted
    if _equipment(first) != _equipment(other):
        counted = total_capacity(first) != total_capacity(other) and not priced
        if not counted and _free_equipment(first, other):
            yield "The change of washers in {} has no price (cost_per_day)"
    wages_differ = staff_cost(first, 0, WEEK) != staff_cost(other, 0, WEEK)
    same_washers = _washer_prices(first) == _washer_prices(other)
    same_number = len(first.washers) == len(other.washers)
    hours_differ = {w.hours for w in first.washers} != {w.hours for w in other.washers}
    if hours_differ and not wages_differ and (same_washers or not same_number):
        yield "The change of hours in {} has no price (staff's cost_per_hour, or cost_per_day)"
    sinks_priced = sink_cost(first, 1) != sink_cost(other, 1)
    if _sinks(first) != _sinks(other) and not sinks_priced:
        yield "The change of sinks in {} has no price (staff's sink_cost_per_day)"
    elif first.staff != other.staff and not (wages_differ or sinks_priced or _is_paid(other)):
        yield "The change of staff in {} has no price (cost_per_hour)"
    if _logistics(first) != _logistics(other) and same_washers and not wages_differ:
        yield "The change of notice, rounds or transport in {} has no price"


def _is_paid(scenario: Scenario) -> bool:
    """Whether it is a loop in which everybody has a wage, so that a move is rightly free."""
    crews = scenario.staff.crews if scenario.staff else ()
    return scenario.has_loop and all(crew.cost_per_hour for crew in crews)


def _sinks(scenario: Scenario) -> object:
    return scenario.staff and scenario.staff.sinks


def _equipment(scenario: Scenario) -> list[object]:
    """The washers, but for their names, hours and prices."""
    return [
        (
            washer.capacity,
            washer.stops,
            washer.breakdowns,
            {name: (each.duration, each.fail_rate) for name, each in washer.programs.items()},
        )
        for washer in scenario.washers
    ]


def _free_equipment(first: Scenario, other: Scenario) -> bool:
    """Whether the two cost the same, or a washer that only one has costs nothing to keep."""
    ours, theirs = ({washer.group for washer in each.washers} for each in (first, other))
    changed = [
        washer for washer in (*first.washers, *other.washers) if washer.group in ours ^ theirs
    ]
    free = any(not washer.cost_per_day for washer in changed)
    return free or _washer_prices(first) == _washer_prices(other)


def _washer_prices(scenario: Scenario) -> tuple[object, ...]:
    cycles = {
        (name, each.cost, each.water * scenario.prices.water, each.energy * scenario.prices.energy)
        for washer in scenario.washers
        for name, each in washer.programs.items()
    }
    return washer_cost(scenario, 1), cycles


def _logistics(scenario: Scenario) -> list[object]:
    return [(each.notice, each.forecast, each.rounds, each.transport) for each in scenario.streams]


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
