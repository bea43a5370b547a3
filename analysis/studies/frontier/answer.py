"""What `frontier` found, in plain words."""

import re
from collections.abc import Iterator

from analysis.metrics.intervals import Estimate
from analysis.metrics.registry import METRICS
from analysis.report.answer.comparison import SAME, headline_metrics
from analysis.report.kit.wording import (
    counted,
    is_weighted,
    minutes,
    money,
    number,
    percent,
    stages_left_out,
)
from analysis.studies.frontier.points import Point
from analysis.studies.frontier.trade_off import CYCLES, YEARLY_COST, Step, TradeOff
from scheduling.errors import argument, listed

NOUNS = {CYCLES: "cycles", "water": "litres", "energy": "kWh"}
_INTERVAL = re.compile(r"\(\S*\d to \S*\d\)")


def frontier_answer(found: TradeOff) -> list[str]:
    """The answer in short paragraphs: today's policy, a minute's worth, the rules, the limits."""
    if not found.sound:
        return [
            "The department does not keep up under any policy that was tried, so there is no "
            "waiting to trade for cycles. Add capacity first."
        ]
    headline, *details = _today(found)
    paragraphs = [[headline], details, [*_exchange(found)], [*_rules(found)], [*_long_waits(found)]]
    has_intervals = any(_INTERVAL.search(x) for sentences in paragraphs for x in sentences)
    paragraphs.append([*_limits(found, has_intervals=has_intervals)])
    return [" ".join(filter(None, sentences)) for sentences in paragraphs if sentences]


def in_words(point: Point) -> str:
    """Such as "rolling at price 30" or "full-load with fill=0.8 patience=30"."""
    if point.price is not None:
        return f"{point.policy} at price {point.price:,}"
    return f"{point.policy} with {point.keys}" if point.keys else point.policy


def waiting_name(found: TradeOff) -> str:
    """The time that is traded, for the middle of a sentence."""
    return METRICS[found.waiting].title.lower()


def yearly_metric(metric: str) -> str:
    """The metric from which a measure's yearly figure is taken."""
    return YEARLY_COST if metric == "cost" else metric


def two_digits(value: float) -> float:
    """A year's figure is scaled up from a few days, so further digits would mislead."""
    return float(f"{value:.2g}")


def _quantity(found: TradeOff, metric: str, value: float) -> str:
    if metric != "cost":
        figure = number(value).removesuffix(".0")
        return f"{figure} {NOUNS[metric].removesuffix('s' * (figure == '1'))}"
    currency = found.scenario.currency
    return money(value, currency) + " in cost" * (not currency)


def _range(value: Estimate) -> str:
    return f" ({number(value.low)} to {number(value.high)})" * (value.high - value.low > SAME)


def _savings(found: TradeOff, totals: dict[str, Estimate]) -> str:
    """What is surely saved, a day and a year. `totals` has a run's, and the yearly cost."""
    sure = [x for x in found.measures if min(totals[x].low, totals[yearly_metric(x)].low) > SAME]
    days = [found.daily(totals[x]) for x in sure]
    years = (found.yearly(totals[x], x).mean for x in map(yearly_metric, sure))
    a_day = [_quantity(found, x, y.mean) + _range(y) for x, y in zip(sure, days, strict=True)]
    a_year = [_quantity(found, x, two_digits(y)) for x, y in zip(sure, years, strict=True)]
    return f"{listed(a_day)} a day, or about {listed(a_year)} a year" * bool(sure)


def _today(found: TradeOff) -> Iterator[str]:
    today, waiting, first = found.today, waiting_name(found), found.frontier[0]
    if today is None or not found.keeps_up(today):
        behind = f"Under today's {today.label} the department does not keep up. " if today else ""
        least = minutes(found.mean(first, found.waiting))
        yield f"{behind}The least {waiting} found is {least}, under {in_words(first)}."
        return
    now = minutes(found.mean(today, found.waiting))
    if (best := found.alternative) is None:
        how = "better" if today in found.efficient(found.sound) else "surely better"
        yield f"No point tried is {how} than today's {today.label} in both {waiting} and cycles."
        cycles = number(found.daily(found.of(today, CYCLES)).mean)
        yield f"Under {today.label}, the {waiting} is {now}, with {cycles} cycles a day."
        if (excess := found.excess(today)).low > SAME:
            longer = minutes(excess.mean) + _range(excess)
            yield f"That is {longer} longer than the frontier with as many cycles."
        yield from _perhaps_better(found, today)
        return
    totals = {x: found.difference(today, best, x) for x in (*found.measures, YEARLY_COST)}
    shorter = found.difference(today, best, found.waiting)
    gains = [f"a shorter {waiting}" if shorter.low > SAME else f"no longer a {waiting}"]
    gains += ["fewer cycles" if totals[CYCLES].low > SAME else "no more cycles"]
    if shorter.low < -SAME:
        yield (
            f"Today's {today.label} runs more cycles than {in_words(best)}, and the difference in "
            f"their {waiting}s is within noise."
        )
    else:
        yield f"Today's {today.label} can be beaten: {in_words(best)} has {listed(gains)}."
    then = minutes(found.mean(best, found.waiting))
    less = f", which is {minutes(shorter.mean)} less{_range(shorter)}" * (shorter.mean > SAME)
    yield f"Under {in_words(best)}, the {waiting} is {then} against {now}{less}."
    if saved := _savings(found, totals):
        yield f"It saves {saved}."
    yield from _drawbacks(found, best, today)


def _perhaps_better(found: TradeOff, today: Point) -> Iterator[str]:
    """The efficient point with the fewest cycles that beats today's in these runs, if any."""
    efficient, waiting = found.efficient(found.sound), found.waiting
    no_slower = [x for x in efficient if found.mean(x, waiting) <= found.mean(today, waiting)]
    if today not in efficient:
        best = min(no_slower, key=lambda each: found.mean(each, CYCLES))
        cycles = number(found.daily(found.of(best, CYCLES)).mean)
        yield (
            f"In these runs {in_words(best)} does better, at {minutes(found.mean(best, waiting))} "
            f"and {cycles} cycles, but that may be chance."
        )


def _drawbacks(found: TradeOff, ours: Point, theirs: Point) -> Iterator[str]:
    """The other figures of service that are worse. A warning needs only the ordinary interval."""
    worse = []
    for name in dict.fromkeys([*headline_metrics(found.scenario), "max_wait", "late_share"]):
        more = found.experiment.samples.difference(found.key(ours), found.key(theirs), name)
        if name != found.waiting and more.mean > SAME and not more.low <= 0:
            shown = percent if METRICS[name].unit == "share" else minutes
            then, now = (shown(found.mean(each, name)) for each in (ours, theirs))
            worse.append(f"{METRICS[name].title.lower()} {then} against {now}")
    if worse:
        yield f"Some figures are worse: {'; '.join(worse)}."


def _exchange(found: TradeOff) -> Iterator[str]:
    waiting, steps = waiting_name(found), found.steps
    if not steps:
        yield from _unsure_exchange(found)
        return

    def span(step: Step) -> str:
        start, end = (found.mean(each, found.waiting) for each in step)
        return f"{number(start)} to {minutes(end)}"

    def savings(step: Step) -> str:
        totals = {x: found.saving(step, x) for x in (*found.measures, YEARLY_COST)}
        return _savings(found, totals) or "an amount that these runs cannot tell"

    first, last = steps[0], steps[-1]
    yield (
        f"Along the frontier, as the {waiting} grows from {span(first)}, each minute saves "
        f"{savings(first)}."
    )
    if last != first:
        yield f"From {span(last)}, each minute saves {savings(last)}."
    short, long = (found.mean(each, "p95_wait") for each in (first.start, last.end))
    if long > short:
        yield f"End to end, the 95th percentile wait goes from {number(short)} to {minutes(long)}."
    if found.scenario.has_cases:
        before, after = (percent(found.mean(x, "delayed_share")) for x in (first.start, last.end))
        yield f"The share of delayed cases is {before} at one end, and {after} at the other."


def _unsure_exchange(found: TradeOff) -> Iterator[str]:
    """What the frontier's ends show, where no step between them is sure."""
    waiting, first, last = waiting_name(found), found.frontier[0], found.frontier[-1]
    if first is last:
        if found.sound[1:]:
            yield (
                f"In these runs {in_words(first)} has both the least {waiting} and the fewest "
                "cycles, so they show nothing to trade."
            )
        return
    short, long = (found.mean(each, found.waiting) for each in (first, last))
    many, few = (found.daily(found.of(each, CYCLES)).mean for each in (first, last))
    yield (
        f"In these runs, from one end of the frontier to the other, cycles fall from "
        f"{number(many)} to {number(few)} a day as the {waiting} grows from {number(short)} to "
        f"{minutes(long)}."
    )
    second = found.frontier[1]  # the frontier is convex, so its first minutes save the most
    until, cycles = found.mean(second, found.waiting), found.daily(found.of(second, CYCLES)).mean
    rate = _quantity(found, CYCLES, (many - cycles) / (until - short))
    beyond = ", and further minutes save less" * (second is not last)
    yield f"Up to {minutes(until)}, each minute saves about {rate} a day{beyond}."
    if found.replications > 1:  # otherwise the limits say so
        doubt = "neither change is sure"
        if found.difference(last, first, CYCLES).high < -SAME:
            doubt = "the saving of cycles is sure, but the added wait is not"
        elif found.difference(last, first, found.waiting).low > SAME:
            doubt = "the added wait is sure, but the saving of cycles is not"
        runs = counted(found.replications, "replication")
        runs += f" and {len(found.points):,} points to pick among," * (len(found.points) > 2)
        yield f"With {runs} {doubt}: raise {argument('replications')}."


def _long_waits(found: TradeOff) -> Iterator[str]:
    """Which points keep to the limit on waits, if one was asked for."""
    if found.max_wait is None:
        return
    limit, within = minutes(found.max_wait), [x for x in found.sound if not found.is_over_limit(x)]
    yield f"Planners keep to the limit of {limit} on waits where they can, and rules ignore it."
    if (fewest := found.best_within_limit) is None:
        yield "At every point, a typical run's longest wait is over it."
        return
    yield (
        f"A typical run's longest wait is within it at {len(within)} of the "
        f"{counted(len(found.points), 'point')}. Of those, {in_words(fewest)} runs the fewest "
        f"cycles, {number(found.daily(found.of(fewest, CYCLES)).mean)} a day."
    )
    if (best := found.alternative) and found.is_over_limit(best):
        yield f"Under {in_words(best)} it is {minutes(found.mean(best, 'max_wait'))}."


def _rules(found: TradeOff) -> Iterator[str]:
    rules = found.best_rules
    if not rules or all(each.price is None for each in found.sound):
        return
    if all(each in rules for each in found.frontier):
        yield "In these runs simple rules make the whole frontier, and no planner improves on it."
        return
    behind = [(x, excess) for x in rules if (excess := found.excess(x)).low > SAME]
    if not behind:
        yield "At their best settings, the simple rules are not surely behind the frontier."
        return
    point, most = max(behind, key=lambda each: each[1].mean)
    which = f"{len(behind)} of the simple rules' {len(rules)} best settings"
    which += " is" if len(behind) == 1 else " are"
    yield f"{which if rules[1:] else 'The best simple rule is'} surely behind the frontier."
    yield (
        f"The widest gap is that of {in_words(point)}, whose {waiting_name(found)} is "
        f"{minutes(most.mean)}{_range(most)} longer than the frontier's with as many cycles."
    )
    if rules[-1] in found.frontier:
        yield f"No planner at these prices runs fewer cycles than {in_words(rules[-1])}."


def _limits(found: TradeOff, *, has_intervals: bool) -> Iterator[str]:
    count, confidence = len(found.points), found.experiment.samples.confidence
    if count == 1:
        yield f"Only one point was tried: name more with {argument('policies')}."
    else:
        yield f"The frontier is the best of the {count:,} points tried, and no proven limit."
    if found.is_exact:
        yield "Nothing here is random, so it holds for these arrivals, and other days may differ."
    elif found.replications == 1:
        yield f"One replication cannot show what is sure: raise {argument('replications')}."
    elif count > 1:
        yield f"Each had the same {counted(found.replications, 'replication')}."
    if has_intervals:
        widened = ", widened for picking among so many points" * (count > 2)
        yield f"Brackets in this answer hold {100 * confidence:.10g}% intervals{widened}."
    if left := count - len(found.sound):
        yield f"It leaves out {counted(left, 'point')} at which the department does not keep up."
    if is_weighted(found.scenario):
        yield f"The planners heed the sets' weights, and the {waiting_name(found)} does not."
    if found.scenario.has_loop:
        yield "Cycles are the washers'. Water, energy and cost are those of all stations."
    yield stages_left_out(found.scenario)
