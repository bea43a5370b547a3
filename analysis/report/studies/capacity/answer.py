"""What `capacity` found, in plain words."""

from analysis.metrics.intervals import Key
from analysis.metrics.registry import METRICS, Percentile
from analysis.report.answer.choice import unpriced_extras
from analysis.report.answer.comparison import PairedComparison
from analysis.report.answer.sentences import trade
from analysis.report.kit.wording import (
    amount,
    counted,
    in_unit,
    interval_name,
    listed,
    minutes,
    money,
    number,
    stages_left_out,
)
from analysis.report.studies.against_today import rule, set_against, trouble
from analysis.studies.capacity.finding import Finding
from analysis.studies.capacity.judging import Judge
from analysis.studies.targets import Target

_ONLY_POLICIES = (
    "No other department was tried. To try some, give the scenario 'options', or add, say, "
    "--vary washers.0.count=2..6."
)
_TOO_FEW_FRESH = (
    "On fresh seeds the answer's estimate meets the target too, but its interval reaches beyond. "
    "A higher --max-replications would settle that."
)
_RELATIONS = {"<=": "at most", ">=": "at least", "<": "under", ">": "over"}


def capacity_answer(finding: Finding) -> list[str]:
    """Short paragraphs, the answer first."""
    grid, shown, other = finding.grid, finding.shown, finding.yardstick
    experiment = finding.experiment
    headline, *reasons = _enough(finding, shown) if finding.best else _none_is_enough(finding)
    paragraphs = [
        [headline],
        trouble(experiment, grid, (finding.best and grid.todays_key) or shown),
        [*reasons, *rule(experiment, grid, shown)],
        set_against(experiment, grid, shown, other),
        [*_ties(finding), *(_doubts(finding) or _for_less(finding))],
        [_ONLY_POLICIES] * (len(experiment.scenarios) == 1 and not finding.duplicates),
        [stages_left_out(finding.judge.scenarios[shown])],
    ]
    return [" ".join(sentences) for sentences in paragraphs if sentences]


def why_provisional(finding: Finding) -> list[str]:
    """Why the best is not to be relied on yet, and what would settle it."""
    events, runs = finding.hardly_drawn, finding.judge.experiment.samples.count(finding.shown)
    sentences = [_TOO_FEW_FRESH] * finding.lacks_fresh_runs
    if within := [event for event in events if event.in_reach]:
        rarest = within[0]
        sentences.append(
            f"A rare event could overturn the answer, and has hardly been drawn: {rarest.words} "
            f"is expected only {number(rarest.per_run * runs)} times in "
            f"{counted(runs, 'replication')}. "
            f"Give --max-replications {2 * rarest.runs_needed:.0f}, or a longer run_length."
        )
    if beyond := [event.words for event in events if not event.in_reach]:
        sentences.append(
            f"A rare event could overturn the answer, and was never drawn: every run ends before "
            f"{listed(beyond)} is due. Give a longer run_length."
        )
    return sentences


def for_more(finding: Finding) -> list[str]:
    """The cheapest dearer choice that meets the targets and waits so much less that it matters."""
    judge, best = finding.judge, finding.best
    for key in (key for key, status in finding.statuses.items() if best and status == "meets"):
        pair = PairedComparison(judge.experiment, key, finding.shown)
        is_priced = not unpriced_extras(judge.scenarios[key], judge.scenarios[finding.shown])
        if is_priced and not pair.is_too_small() and (rate := trade(pair)):
            more = pair.difference("cost_per_year").mean
            price = f", for {money(more, judge.scenarios[key].currency)} more a year" * (more > 0)
            name, margin = finding.grid.choice(key), pair.margin("mean_wait")
            return [f"With {name} instead, sets would wait {margin}{price}. {rate[0]}"]
    return []


def limit_in_words(target: Target) -> str:
    """Such as "at most 30 min"."""
    return f"{_RELATIONS[target.relation]} {_reading(target.metric, target.limit)}"


def _enough(finding: Finding, best: Key) -> list[str]:
    judge, advice, name = finding.judge, finding.grid.advice(best), finding.grid.choice(best)
    goal = "the target" if len(judge.targets) == 1 else "every target"
    if finding.is_provisional:
        return [
            f"Provisionally: {advice[0].lower()}{advice[1:]}.",
            f"The cheapest choice that met {goal} in these runs is {name}.",
            _service(judge, best),
            *why_provisional(finding),
        ]
    proof = "Nothing in it is random, so one run settles it."
    if fresh := finding.confirmations.get(best):
        runs = counted(fresh.experiment.samples.count(best), "replication")
        proof = f"It is confirmed by {runs} on fresh seeds."
    cheapest = f"The cheapest choice that meets {goal} is {name}."
    return [f"{advice}.", cheapest, _service(judge, best), proof]


def _none_is_enough(finding: Finding) -> list[str]:
    judge, nearest = finding.judge, finding.shown
    headline = "No option is surely enough." if _doubts(finding) else "No option is enough."
    name = finding.grid.choice(nearest)
    if finding.statuses[nearest] == "overloaded":
        return [
            f"{headline} All are overloaded, and never catch up.",
            f"The nearest is {name}: {judge.experiment.overloaded[nearest]}.",
        ]
    return [headline, f"The nearest is {name}.", _service(judge, nearest)]


def _ties(finding: Finding) -> list[str]:
    judge, best = finding.judge, finding.shown
    if not finding.ties:
        return []
    names = []
    for key in finding.ties:
        pair = PairedComparison(judge.experiment, key, best)
        wait = f" (mean wait {minutes(pair.means('mean_wait')[0])})"
        names.append(f"'{finding.grid.choice(key)}'" + wait * (not pair.is_too_small()))
    exact = all(judge.surcharge(key, best) == (0, 0, 0) for key in finding.ties)
    noise = "" if exact else ", within noise"
    return [f"It ties with {listed(names, 4)}: enough too, and at the same price{noise}."]


def _for_less(finding: Finding) -> list[str]:
    judge, key = finding.judge, finding.nearest_cheaper
    if not finding.best or key is None or finding.statuses[key] not in ("misses", "overloaded"):
        return []
    if key in judge.experiment.overloaded:
        return ["Every cheaper department is overloaded, and never catches up."]
    means = {each: judge.experiment.samples.of(key, each.metric).mean for each in judge.targets}
    missed = {target: mean for target, mean in means.items() if not target.holds(mean)}
    readings = [
        f"{METRICS[target.metric].title.lower()} {_reading(target.metric, mean)}"
        for target, mean in missed.items()
    ]
    reason = listed(readings) or "it leaves sets unwashed"
    sentences = [f"The best for less, {finding.grid.choice(key)}, falls short: {reason}."]
    pair = PairedComparison(judge.experiment, finding.shown, key)
    if missed and all(_is_mean_time(t.metric) and pair.is_too_small(t.metric) for t in missed):
        sentences.append(
            "The difference between the two is too small to matter, so take that cheaper choice "
            "unless the target is binding."
        )
    return sentences


def _is_mean_time(metric: str) -> bool:
    kind = METRICS[metric]
    return kind.unit == "min" and bool(kind.over) and not isinstance(kind.measure, Percentile)


def _service(judge: Judge, key: Key) -> str:
    readings = " ".join(
        f"{METRICS[each.metric].title}: {_found(judge, key, each.metric)}, against a "
        f"target of {limit_in_words(each)}."
        for each in judge.targets
    )
    unwashed = judge.experiment.samples.of(key, "unwashed").mean > 0
    return readings + " It leaves sets unwashed." * unwashed


def _doubts(finding: Finding) -> list[str]:
    """The choices that might be enough, and cheaper."""
    judge, best = finding.judge, finding.best
    names = [
        f"'{finding.grid.choice(key)}'"
        for key, status in finding.statuses.items()
        if status in ("undecided", "unconfirmed")
        and (best is None or judge.outlay(key) < judge.outlay(best))
    ]
    if not names:
        return []
    return [
        f"Too close to a target to call{', and cheaper' if best else ''}: {listed(names, 4)}. "
        "A higher --max-replications may settle that."
    ]


def _found(judge: Judge, key: Key, metric: str) -> str:
    samples, unit = judge.experiment.samples, METRICS[metric].unit
    mean, low, high = samples.of(key, metric)
    ends = f"{interval_name(samples.confidence)} {in_unit(low, unit)} to {in_unit(high, unit)}"
    return _reading(metric, mean) + f" ({ends})" * (low < high)


def _reading(metric: str, value: float) -> str:
    unit = METRICS[metric].unit
    return in_unit(value, unit) if unit in ("", "share") else f"{amount(value)} {unit}"
