"""What `capacity` found, in plain words."""

from analysis.metrics.intervals import Key
from analysis.metrics.table import METRICS
from analysis.report.answer.duel import Duel
from analysis.report.kit.wording import amount, counted, in_unit, listed, number, period
from analysis.studies.capacity.judging import Judge, total_capacity
from analysis.studies.capacity.search import Finding
from analysis.studies.targets import Target

_RELATIONS = {"<=": "at most", ">=": "at least", "<": "under", ">": "over"}


def capacity_answer(finding: Finding) -> list[str]:
    """Short paragraphs, the answer first."""
    judge, best = finding.judge, finding.best
    if best is None:
        return _none_is_enough(finding)
    goal = "the target" if len(judge.targets) == 1 else "every target"
    paragraphs = [
        f"The cheapest choice that meets {goal} is {choice_name(best)}.",
        f"{_service(judge, best)} {_confirmation(finding, best)}",
        _price(judge, best),
    ]
    if finding.ties:
        names = listed([choice_name(key) for key in finding.ties], 4)
        exact = all(judge.surcharge(key, best) == (0, 0, 0) for key in finding.ties)
        noise = "" if exact else ", within noise"
        paragraphs.append(f"It ties with {names}: enough too, and at the same price{noise}.")
    return [*paragraphs, *_doubts(finding)]


def choice_name(key: Key) -> str:
    return f"'{key.scenario}' under {key.policy}"


def limit_in_words(target: Target) -> str:
    return f"{_RELATIONS[target.relation]} {_reading(target.metric, target.limit)}"


def _none_is_enough(finding: Finding) -> list[str]:
    judge, nearest = finding.judge, finding.nearest
    assert nearest is not None
    doubts = _doubts(finding)
    headline = "No option is surely enough." if doubts else "No option is enough."
    if finding.statuses[nearest] == "overloaded":
        return [
            f"{headline} All are overloaded, and never catch up.",
            f"The nearest is {choice_name(nearest)}: {judge.experiment.overloaded[nearest]}.",
        ]
    unwashed = judge.experiment.samples.of(nearest, "unwashed").mean > 0
    left = " It leaves sets unwashed." if unwashed else ""
    return [
        headline,
        f"The nearest is {choice_name(nearest)}. {_service(judge, nearest)}{left}",
        _price(judge, nearest),
        *doubts,
    ]


def _service(judge: Judge, key: Key) -> str:
    return " ".join(
        f"{METRICS[each.metric].title}: {_found(judge, key, each.metric)}, against a target of "
        f"{limit_in_words(each)}."
        for each in judge.targets
    )


def _confirmation(finding: Finding, key: Key) -> str:
    if (fresh := finding.confirmations.get(key)) is None:
        return "Nothing in it is random, so one run settles it."
    runs = counted(fresh.experiment.samples.count(key), "replication")
    found = listed([_found(fresh, key, each.metric) for each in fresh.targets])
    return f"It is confirmed by {runs} on fresh seeds: {found}."


def _price(judge: Judge, key: Key) -> str:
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
    first = next(iter(judge.scenarios))
    duel = Duel(judge.experiment, key, first)
    if not judge.priced or duel.tied("cost"):
        return sentence
    more = duel.difference("cost").mean
    noise = ", which is within noise" if duel.within_noise("cost") else ""
    direction = "more" if more > 0 else "less"
    return f"{sentence} That is {number(abs(more))} {direction} than {choice_name(first)}{noise}."


def _doubts(finding: Finding) -> list[str]:
    """The choices that might be enough, and cheaper."""
    judge, best = finding.judge, finding.best
    names = [
        choice_name(key)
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
