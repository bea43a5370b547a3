"""What `capacity` found, in plain words."""

from analysis.metrics.intervals import Key
from analysis.metrics.table import METRICS
from analysis.report.answer.bottleneck import news_of_bottleneck
from analysis.report.answer.comparison import PairedComparison
from analysis.report.kit.wording import amount, counted, in_unit, listed, number, period
from analysis.studies.capacity.finding import Finding
from analysis.studies.capacity.judging import Judge, total_capacity
from analysis.studies.targets import Target
from analysis.studies.variants import AS_WRITTEN

_ONLY_POLICIES = (
    "No other department was tried. To try some, give the scenario 'options', or add, say, "
    "--vary washers.0.count=2..6."
)
_RELATIONS = {"<=": "at most", ">=": "at least", "<": "under", ">": "over"}


def capacity_answer(finding: Finding) -> list[str]:
    """Short paragraphs, the answer first."""
    judge, best = finding.judge, finding.best
    alone = [_ONLY_POLICIES] * (len(finding.grid.variants) == 1)
    if best is None:
        return [*_none_is_enough(finding), *alone]
    goal = "the target" if len(judge.targets) == 1 else "every target"
    paragraphs = [
        f"The cheapest choice that meets {goal} is {_name(finding, best)}.",
        f"{_service(judge, best)} {_confirmation(finding, best)}",
        _price(finding),
    ]
    if finding.ties:
        names = listed([_name(finding, key) for key in finding.ties], 4)
        exact = all(judge.surcharge(key, best) == (0, 0, 0) for key in finding.ties)
        noise = "" if exact else ", within noise"
        paragraphs.append(f"It ties with {names}: enough too, and at the same price{noise}.")
    return [*paragraphs, *(_doubts(finding) or _for_less(finding)), *alone]


def _name(finding: Finding, key: Key) -> str:
    name = finding.short_name(key)
    department = f"'{name}'" if name == key.scenario else name
    department = "the department as written" if name == AS_WRITTEN else department
    return f"{department} under {key.policy}"


def _for_less(finding: Finding) -> list[str]:
    judge, key = finding.judge, finding.nearest_cheaper
    if key is None or finding.statuses[key] not in ("misses", "overloaded"):
        return []
    if key in judge.experiment.overloaded:
        return ["Every cheaper department is overloaded, and never catches up."]
    samples = judge.experiment.samples
    missed = [
        f"{METRICS[each.metric].title.lower()} {_reading(each.metric, mean)}"
        for each in judge.targets
        if not each.holds(mean := samples.of(key, each.metric).mean)
    ]
    reason = listed(missed) or "it leaves sets unwashed"
    return [f"The best for less, {_name(finding, key)}, falls short: {reason}."]


def limit_in_words(target: Target) -> str:
    return f"{_RELATIONS[target.relation]} {_reading(target.metric, target.limit)}"


def _none_is_enough(finding: Finding) -> list[str]:
    judge, nearest = finding.judge, finding.shown
    doubts = _doubts(finding)
    headline = "No option is surely enough." if doubts else "No option is enough."
    if finding.statuses[nearest] == "overloaded":
        return [
            f"{headline} All are overloaded, and never catch up.",
            f"The nearest is {_name(finding, nearest)}: {judge.experiment.overloaded[nearest]}.",
            *news_of_bottleneck(judge.experiment, nearest),
        ]
    return [
        headline,
        f"The nearest is {_name(finding, nearest)}. {_service(judge, nearest)}",
        _price(finding),
        *news_of_bottleneck(judge.experiment, nearest),
        *doubts,
    ]


def _service(judge: Judge, key: Key) -> str:
    readings = " ".join(
        f"{METRICS[each.metric].title}: {_found(judge, key, each.metric)}, against a target of "
        f"{limit_in_words(each)}."
        for each in judge.targets
    )
    unwashed = judge.experiment.samples.of(key, "unwashed").mean > 0
    return readings + " It leaves sets unwashed." * unwashed


def _confirmation(finding: Finding, key: Key) -> str:
    if (fresh := finding.confirmations.get(key)) is None:
        return "Nothing in it is random, so one run settles it."
    runs = counted(fresh.experiment.samples.count(key), "replication")
    return f"It is confirmed by {runs} on fresh seeds."


def _price(finding: Finding) -> str:
    judge, key, other = finding.judge, finding.shown, finding.yardstick
    scenario, samples = judge.scenarios[key], judge.experiment.samples
    washers = f"{counted(len(scenario.washers), 'washer')} of total capacity "
    washers += amount(total_capacity(scenario))
    span = f" in {period(scenario)}" if period(scenario) else ""
    uses = [f"runs {amount(samples.of(key, 'batches').mean)} cycles"]
    if (water := samples.of(key, "water").mean) > 0:
        uses.append(f"uses {amount(water)} litres of water")
    if judge.priced:
        uses.append(f"costs {amount(judge.price(key).mean)}")
    sentence = f"It has {washers}, and{span} it {listed(uses)}."
    if (
        other is None
        or not judge.priced
        or (duel := PairedComparison(judge.experiment, key, other)).tied("cost")
    ):
        return sentence
    more = duel.difference("cost").mean
    noise = ", which is within noise" if duel.within_noise("cost") else ""
    direction = "more" if more > 0 else "less"
    return (
        f"{sentence} That is {number(abs(more))} {direction} than {_name(finding, other)}{noise}."
    )


def _doubts(finding: Finding) -> list[str]:
    """The choices that might be enough, and cheaper."""
    judge, best = finding.judge, finding.best
    names = [
        _name(finding, key)
        for key, status in finding.statuses.items()
        if status in ("undecided", "unconfirmed")
        and (best is None or judge.surcharge(key, best).mean < 0)
    ]
    if not names:
        return []
    return [
        f"Too close to a target to call{', and cheaper' if best else ''}: {listed(names, 4)}. "
        "A higher --max-replications may settle that."
    ]


def _found(judge: Judge, key: Key, metric: str) -> str:
    mean, low, high = judge.experiment.samples.of(key, metric)
    unit = METRICS[metric].unit
    interval = (
        f" (95% interval {in_unit(low, unit)} to {in_unit(high, unit)})" if low < high else ""
    )
    return _reading(metric, mean) + interval


def _reading(metric: str, value: float) -> str:
    unit = METRICS[metric].unit
    return in_unit(value, unit) if unit in ("", "share") else f"{amount(value)} {unit}"
