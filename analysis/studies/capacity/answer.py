"""What `capacity` found in plain words, and what could make a choice look cheaper than it is."""

import math
from collections.abc import Iterator, Sequence

from analysis.metrics.costs import sink_cost, staff_cost, washer_cost
from analysis.metrics.intervals import Key
from analysis.metrics.registry import METRICS, Percentile
from analysis.report.answer.comparison import PairedComparison
from analysis.report.answer.ranking import total_capacity, unpriced_extras
from analysis.report.answer.sentences import trade_off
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


def capacity_answer(selection: Selection) -> list[str]:
    """The answer of `capacity` in short paragraphs, the recommendation first."""
    grid, shown, other = selection.grid, selection.shown, selection.baseline
    experiment = selection.experiment
    headline, *reasons = _enough(selection, shown) if selection.best else _none_is_enough(selection)
    paragraphs = [
        [headline],
        problems(experiment, grid, (selection.best and grid.todays_key) or shown),
        [*reasons, *rule_sentences(experiment, grid, shown)],
        compared_in_words(experiment, grid, shown, other),
        [*_ties(selection), *(_doubts(selection) or _cheaper_alternative(selection))],
        [_only_policies()] * (len(experiment.scenarios) == 1 and not selection.duplicates),
        [stages_left_out(selection.evaluation.scenarios[shown])],
    ]
    return [" ".join(sentences) for sentences in paragraphs if sentences]


def _only_policies() -> str:
    return (
        "No other department was tried. To try some, give the scenario 'options', or add, say, "
        f"{setting(vary={'washers.0.count': '2..6'})}."
    )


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
    for key in (key for key, status in selection.statuses.items() if best and status == "meets"):
        pair = PairedComparison(evaluation.experiment, key, selection.shown)
        is_priced = not unpriced_extras(*pair.scenarios)
        if is_priced and not pair.is_too_small() and (rate := trade_off(pair)):
            more = pair.difference("cost_per_year").mean
            price = f", for {money(more, evaluation.scenarios[key].currency)} more a year" * (
                more > 0
            )
            name, margin = selection.grid.choice(key), pair.margin("mean_wait")
            return [f"With {name} instead, sets would wait {margin}{price}. {rate[0]}"]
    return []


def _enough(selection: Selection, best: Key) -> list[str]:
    evaluation, advice, name = (
        selection.evaluation,
        selection.grid.advice(best),
        selection.grid.choice(best),
    )
    goal = "the target" if len(evaluation.targets) == 1 else "every target"
    if selection.is_provisional:
        return [
            f"Provisionally: {advice[0].lower()}{advice[1:]}.",
            f"The cheapest choice that met {goal} in these runs is {name}.",
            _service(evaluation, best),
            *why_provisional(selection),
        ]
    proof = "Nothing in it is random, so one run settles it."
    if fresh := selection.confirmations.get(best):
        runs = counted(fresh.experiment.samples.count(best), "replication")
        proof = f"It is confirmed by {runs} on fresh seeds."
    cheapest = f"The cheapest choice that meets {goal} is {name}."
    return [f"{advice}.", cheapest, _service(evaluation, best), proof]


def _none_is_enough(selection: Selection) -> list[str]:
    evaluation, nearest = selection.evaluation, selection.shown
    headline = "No option is surely enough." if _doubts(selection) else "No option is enough."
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
        names.append(f"'{selection.grid.choice(key)}'" + wait * (not pair.is_too_small()))
    exact = all(evaluation.extra_cost(key, best) == (0, 0, 0) for key in selection.ties)
    noise = "" if exact else ", within noise"
    return [f"It ties with {listed(names, 4)}: enough too, and at the same price{noise}."]


def _cheaper_alternative(selection: Selection) -> list[str]:
    evaluation, key = selection.evaluation, selection.nearest_cheaper
    if not selection.best or key is None or selection.statuses[key] not in ("misses", "overloaded"):
        return []
    if key in evaluation.experiment.overloaded:
        return ["Every cheaper department is overloaded, and never catches up."]
    means = {
        each: evaluation.experiment.samples.of(key, each.metric).mean for each in evaluation.targets
    }
    missed = {target: mean for target, mean in means.items() if not target.holds(mean)}
    readings = [
        f"{METRICS[target.metric].title.lower()} {with_unit(target.metric, mean)}"
        for target, mean in missed.items()
    ]
    reason = listed(readings) or "it leaves sets unwashed"
    sentences = [f"The best for less, {selection.grid.choice(key)}, falls short: {reason}."]
    pair = PairedComparison(evaluation.experiment, selection.shown, key)
    if missed and all(_is_mean_time(t.metric) and pair.is_too_small(t.metric) for t in missed):
        sentences.append(
            "The difference between the two is too small to matter, so take that cheaper choice "
            "unless the target is binding."
        )
    return sentences


def _is_mean_time(metric: str) -> bool:
    kind = METRICS[metric]
    return kind.unit == "min" and bool(kind.over) and not isinstance(kind.measure, Percentile)


def _service(evaluation: Evaluation, key: Key) -> str:
    readings = " ".join(
        f"{METRICS[each.metric].title}: {_found(evaluation, key, each.metric)}, against a "
        f"target of {each.limit_in_words}."
        for each in evaluation.targets
    )
    unwashed = evaluation.experiment.samples.of(key, "unwashed").mean > 0
    return readings + " It leaves sets unwashed." * unwashed


def _doubts(selection: Selection) -> list[str]:
    """The choices that might be enough, and cheaper."""
    evaluation, best = selection.evaluation, selection.best
    names = [
        f"'{selection.grid.choice(key)}'"
        for key, status in selection.statuses.items()
        if status in ("undecided", "unconfirmed")
        and (best is None or evaluation.price_key(key) < evaluation.price_key(best))
    ]
    if not names:
        return []
    return [
        f"Too close to a target to call{', and cheaper' if best else ''}: {listed(names, 4)}. "
        f"A higher {argument('max_replications')} may settle that."
    ]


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
    if not evaluation.priced:
        warnings.insert(0, "Nothing has a price, so the least total capacity counts as cheapest.")
    return [*warnings, *_other_work(selection, first, others), *_empty_targets(evaluation)]


def _name(grid: Grid, scenario: Scenario) -> str:
    is_option = scenario.name in grid.options
    return f"'{scenario.name if is_option else grid.words(scenario.name)}'"


def _unpriced_changes(first: Scenario, other: Scenario, priced: bool) -> Iterator[str]:
    """A remark on each change that has no price, with {} where the scenarios' names go."""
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
    elif first.staff != other.staff and not (wages_differ or sinks_priced):
        yield "The change of staff in {} has no price (cost_per_hour)"
    if _logistics(first) != _logistics(other) and same_washers and not wages_differ:
        yield "The change of notice, rounds or transport in {} has no price"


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
    names = [
        _name(grid, each)
        for each in others
        if abs(samples.difference(key(each), key(first), "sets").mean)
        > samples.of(key(first), "sets").mean / 100
    ]
    if not names:
        return []
    return [
        f"Another number of sets arrives in {listed(names)} than in {_name(grid, first)}, and less "
        "work is always cheaper. To plan for one level of demand, "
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
    return [
        f"No set has {lacking[target.metric]}, so the target {target} says nothing."
        for target in evaluation.targets
        if target.metric in lacking
    ]
