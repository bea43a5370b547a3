"""The second sheet of the board page: how sure the answer is, and all that it assumes.

Each list has what matters most first, since a list that outgrows the sheet loses its end there.
"""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import groupby

from analysis.report.answer.advice import uncapitalised, without_breakdowns
from analysis.report.answer.comparison import entry_of
from analysis.report.answer.policies import rule_in_words
from analysis.report.kit.calibration import warning
from analysis.report.kit.changes import capitalised, naming_sterilisers
from analysis.report.kit.lay_words import metric_name, metric_value, reworded
from analysis.report.kit.sheets import Item
from analysis.report.kit.wording import (
    amount,
    counted,
    deadline,
    duration,
    money,
    percent,
    stages_left_out,
    weekly_hours,
)
from analysis.studies.capacity.answer import (
    alternatives,
    harmful_purchases,
    how_searched,
    why_provisional,
)
from analysis.studies.capacity.evaluation import Runs, Selection
from analysis.studies.variants import Grid
from scenarios.model import (
    PRECLEAN,
    WASHERS_TASK,
    BatchSpec,
    Crew,
    DelaySpec,
    Distribution,
    Listed,
    ManualSpec,
    PolicyEntry,
    Rates,
    Scenario,
    Stream,
    Washer,
)
from scenarios.model.calendars import Hours
from scheduling.errors import listed
from simulation.policies.registry import POLICIES, is_simple
from simulation.workload.randomness import is_random

_TASKS = {PRECLEAN: "the sinks", WASHERS_TASK: "the washers"}
_MOST_AT_THE_BOTTOM = 4  # of their ranges, that are named: most things stay as they are


def how_sure(
    selection: Selection, columns: Sequence[Runs], warnings: Sequence[str]
) -> tuple[list[Item], list[Item]]:
    """What the runs show and do not show, and then the warnings that are not told elsewhere."""
    grid, plan = selection.grid, Runs(selection.experiment, selection.shown)
    calibration, provisional = plan.scenario.calibration, why_provisional(selection)
    spare = selection.best and without_breakdowns(grid.today or grid.written, plan.scenario)
    told = {
        "The answer is provisional.": provisional,
        "The records.": [calibration.reason, *calibration.limits] if calibration else [],
        "The method.": _method(selection, columns),
        "The second test.": _second_test(selection),
        "Other choices.": alternatives(selection),
        "Fewer machines.": [spare or ""],
        "More is not always better.": harmful_purchases(selection),
        "Not every choice was tried." if selection.searched else "Every choice was tried.": (
            how_searched(selection) or [_compared(selection)]
        ),
        "What was varied.": _varied(selection),
    }
    sure = [
        Item(label, " ".join(filter(None, texts))) for label, texts in told.items() if any(texts)
    ]
    # A column that is no choice has its warnings in an experiment of its own.
    apart = (runs for runs in columns if runs.key not in selection.statuses)
    further = [
        x for runs in apart for x in runs.experiment.warnings if f"'{runs.key.scenario}'" in x
    ]
    known = {*provisional, warning([plan.scenario])}
    rest = dict.fromkeys([*warnings, *map(grid.reworded, further)])
    warned = [Item("", text) for text in rest if text not in known]

    def plain(item: Item) -> Item:
        text = without_paths(grid, item.text)
        if not grid.has_policies:
            text = text.replace(f" under {plan.key.policy}", "")
        return item._replace(text=capitalised(reworded(text)))

    return list(map(plain, sure)), list(map(plain, warned))


def without_paths(grid: Grid, text: str) -> str:
    """The text with spaces in each varied path that has no words of its own."""
    for path in (each for each in grid.variations if "." in each):
        text = text.replace(path, re.sub(r"[._*]+(\d+\.)?", " ", path).strip())
    return text


def _method(selection: Selection, columns: Sequence[Runs]) -> list[str]:
    model = "The figures come from a computer model that follows every set through the department."
    if not any(is_random(each.scenario) for each in columns):
        return [model, "Nothing in it is random, so one run gives each figure, for these arrivals."]
    counts = sorted(each.experiment.samples.count(each.key) for each in columns)
    runs = f"{counts[0]:,} to " * (counts[0] < counts[-1]) + counted(counts[-1], "run")
    confidence = f"{100 * selection.experiment.samples.confidence:.10g}%"
    return [
        model,
        f"Each column sums up {runs}, each with its own random arrivals and times. The ranges "
        f"({confidence} confidence intervals) allow for that chance, and not for errors in the "
        "model. Single days vary far more. A target is met only if the whole range keeps it.",
    ]


def _second_test(selection: Selection) -> list[str]:
    failed = sum(status == "unconfirmed" for status in selection.statuses.values())
    others = [f"{counted(failed, 'choice')} passed at first, and not in that test."] * bool(failed)
    why = "Among many choices one may pass by luck, so the leading one is run again on new draws."
    if not (selection.best and (fresh := selection.confirmations.get(selection.best))):
        return [why, *others] if others else []
    runs, figures = Runs(fresh.experiment, selection.best), []
    for metric in dict.fromkeys(target.metric for target in fresh.targets):
        mean, low, high = (metric_value(metric, each, runs.scenario) for each in runs.of(metric))
        name = uncapitalised(metric_name(metric, runs.scenario))
        figures.append(f"{name} {mean}" + f" ({low} to {high})" * (low != high))
    count = counted(fresh.experiment.samples.count(runs.key), "run")
    outcome = "was too close to call" if selection.lacks_fresh_runs else "passed"
    return [why, f"In {count} it {outcome}: {'; '.join(figures)}.", *others]


def _compared(selection: Selection) -> str:
    grid, count = selection.grid, len(selection.statuses)
    if count == 1:
        return "There was only one, so the answer says nothing of any other department."
    sentence = f"There were {count:,}, and nothing else was considered."
    if options := [f"'{name}'" for name in grid.options if name]:
        sentence += f" They include {listed(options, 8)}."
    if grid.has_policies:
        rules = list(dict.fromkeys(key.policy for key in selection.statuses))
        sentence += f" The loading rules were {listed(rules, 8)}."
    return sentence


def _varied(selection: Selection) -> list[str]:
    """Each range, and the ends of ranges at which the answer lies."""
    grid, ranges = selection.grid, []
    ends: dict[str, list[str]] = {"top": [], "bottom": []}
    chosen = grid.variant(selection.shown.scenario).values
    for path, values in grid.variations.items():
        term = grid.term(path)
        if any(each.position is None for each in values):
            ranges.append(f"{term}, {counted(len(values), 'value')}")
            continue
        ordered = sorted(values, key=lambda each: each.position or 0)
        least, most = (grid.value(path, ordered[at]) for at in (0, -1))
        ranges.append(f"{term} {least}" + f" to {most}" * (least != most))
        if least != most and path in chosen and chosen[path].position:  # nothing is less than 0
            for end, value in ("top", most), ("bottom", least):
                ends[end] += [term] * (grid.value(path, chosen[path]) == value)
    sentences = [f"{capitalised('; '.join(ranges))}."] * bool(ranges)
    subject = "The answer" if selection.best else "The nearest choice"
    for end, beyond in ("top", "more"), ("bottom", "less"):
        if terms := ends[end]:
            is_long = end == "bottom" and len(terms) > _MOST_AT_THE_BOTTOM
            which = f"{len(terms)} of these" if is_long else listed(terms, len(terms))
            sentences.append(
                f"{subject} is at the {end} of the range for {which}, and {beyond} was not tried."
            )
    return sentences


def assumptions(selection: Selection, base: Runs | None, plan: Runs) -> list[Item]:
    """All that the answer takes as given. `base` is the department that the plan changes."""
    scenario, growth = (base or plan).scenario, selection.growth
    calibration = scenario.calibration
    fitted = list(calibration.assumed) if calibration else []
    if calibration and not fitted:
        fitted = ["What was assumed in building the model from them is on the page of that step."]
    stated = dict.fromkeys([*scenario.assumptions, *plan.scenario.assumptions])
    work = [f"{capitalised(_stream(scenario, each))}." for each in scenario.streams]
    if growth and growth.before.scenario.demand != scenario.demand:
        work.append(f"With {growth.in_words}, the hours and the mix of work stay as they are.")
    elif scenario.demand != 1:
        work.append(f"All of it is multiplied by {scenario.demand:g}.")
    items = [
        Item(
            "Changed for this study:",
            f"{'; '.join(selection.overrides)}." if selection.overrides else "",
        ),
        Item("Left out.", " ".join(_left_out(plan.scenario))),
        Item("The work.", " ".join(work)),
        Item("Prices.", _prices(scenario, plan.scenario)),
        Item("The loading rule.", " ".join(_rules(base or plan))),
        Item("Machines today." if base else "Machines.", " ".join(_machines(scenario))),
        Item("Staff today." if base else "Staff.", _roster(scenario)),
        Item("Each set takes,", _times(scenario)),
        Item("Trays today." if base else "Trays.", _trays(scenario)),
        *(Item("", text) for text in stated),
        *(Item("From the records." * (not at), text) for at, text in enumerate(fitted)),
    ]
    return [each._replace(text=reworded(each.text)) for each in items if each.text]


def _stream(scenario: Scenario, stream: Stream) -> str:
    things = "operations" if stream.cases else "sets"
    name = f"{things} ('{stream.name}')" if scenario.streams[1:] else things
    if isinstance(stream.source, Listed):
        parts = [f"{name} follow a list of {counted(len(stream.source.arrival), 'time')}"]
    else:
        hours = stream.hours
        if isinstance(stream.source, Rates):
            busy = (x for when, rate in stream.source.per_hour if rate for x in when.periods)
            hours = hours.shared_with(Hours.weekly(busy))
        gap = None if isinstance(stream.source, Rates) else stream.source.gap
        how = "at fixed intervals" if gap and gap.lowest == gap.highest else "at random"
        parts = [f"{name} come {how} ({weekly_hours(scenario, hours)})"]
    if stream.day_variation:
        parts.append(f"vary by about {percent(stream.day_variation)} from day to day")
    if stream.rounds:
        parts.append("wait for collection rounds")
    if stream.transport:
        parts.append(f"have {duration(stream.transport.mean)} of transport")
    if stream.due is not None:
        parts.append(f"have a deadline for washing{deadline([stream.due])}")
    if stream.cases and stream.cases.cancel_after < math.inf:
        parts.append(
            f"are cancelled after {duration(stream.cases.cancel_after)} without their trays"
        )
    return listed(parts, len(parts))


def machine_groups(scenario: Scenario) -> Iterator[tuple[str, list[Washer]]]:
    """Each group of like machines, with a name such as "washers" or "steam sterilisers"."""
    later = (each for each in scenario.stations if isinstance(each, BatchSpec))
    stations = [(naming_sterilisers(f"machines at {x.name}"), x.machines) for x in later]
    for name, machines in [("washers", scenario.washers), *stations]:
        for group, alike in groupby(machines, key=lambda each: each.group):
            is_first = group == machines[0].group
            yield name + f" of group {group}" * (not is_first), list(alike)


def _machines(scenario: Scenario) -> Iterator[str]:
    for name, (first, *others) in machine_groups(scenario):
        times = sorted({each.duration.mean for each in first.programs.values()})
        cycles = " to ".join(dict.fromkeys(map(duration, (times[0], times[-1]))))
        parts = [
            f"{1 + len(others)}, each holding {amount(float(first.capacity))}",
            f"cycles of {cycles}",
            f"open {weekly_hours(scenario, first.hours)}",
            *["a daily test cycle"] * bool(first.test_cycle),
            *["planned stops"] * bool(first.stops),
        ]
        if first.breakdowns:
            parts.append(f"breakdowns that take {duration(first.breakdowns.repair.mean)} to repair")
        if rate := max(each.fail_rate for each in first.programs.values()):
            parts.append(f"up to {percent(rate)} of cycles fail")
        yield f"{capitalised(name)}: {'; '.join(parts)}."
    yield "What a machine holds is counted in units of room, and a set may take several."


def duties(crew: Crew) -> str:
    """Where a crew works, such as "the sinks and packing"."""
    if crew.tasks is None:
        return "all tasks"
    return listed([_TASKS.get(task, task) for task in sorted(crew.tasks)], len(crew.tasks))


def _roster(scenario: Scenario) -> str:
    if not (staff := scenario.staff):
        return ""
    sentences = []
    for where, crews in groupby(sorted(staff.crews, key=duties), key=duties):
        shifts = (
            f"{crew.count} on {weekly_hours(scenario, crew.shift)}".replace(" on round", " round")
            + f" ({percent(crew.absence)} absent)" * bool(crew.absence)
            for crew in crews
        )
        sentences.append(f"For {where}: {', '.join(shifts)}.")
    places = [counted(staff.sinks, "sink")] if staff.sinks else []
    manual = (each for each in scenario.stations if isinstance(each, ManualSpec))
    places += [f"{counted(x.places, 'place')} at {x.name}" for x in manual if x.places]
    return " ".join(sentences + [f"They have {listed(places, len(places))}."] * bool(places))


def _times(scenario: Scenario) -> str:
    times: dict[str, Distribution | None] = {
        "at the sinks": scenario.staff.preclean if scenario.staff else None
    }
    for each in scenario.stations:
        if not isinstance(each, BatchSpec):
            times[f"at {each.name}"] = each.delay if isinstance(each, DelaySpec) else each.time
    parts = [f"{duration(time.mean)} {where}" for where, time in times.items() if time]
    own = ", unless its type has its own time" * bool(scenario.trays)
    return f"on average, {listed(parts, len(parts))}{own}." * bool(parts)


def _trays(scenario: Scenario) -> str:
    stocks = ", ".join(f"{tray.stock:,} {tray.name}" for tray in scenario.trays)
    unused = " The model never runs out of them." * (not scenario.has_cases)
    return f"{stocks}.{unused}" * bool(stocks)


def rule_of(entry: PolicyEntry) -> str:
    """What a policy does, in a sentence or two."""
    if entry.name not in POLICIES:
        return f"Load by your own rule '{entry.label}'."
    return rule_in_words(entry) + " That needs software beside the machines." * (
        not is_simple(entry)
    )


def _rules(runs: Runs) -> Iterator[str]:
    yield rule_of(entry_of(*runs))
    for station in runs.scenario.stations:
        if isinstance(station, BatchSpec) and station.policy:
            yield f"At {station.name}: {uncapitalised(rule_of(station.policy))}"
    yield "Staff are taken to follow it at all times."


def _prices(*scenarios: Scenario) -> str:
    """Such as "For a day: washer 45, hip tray 8.", and then what has no price."""
    found: dict[str, dict[str, dict[float, None]]] = {}
    for unit, what, price in (each for scenario in scenarios for each in _each_price(scenario)):
        found.setdefault(unit, {}).setdefault(what, {})[price] = None
    sentences, is_priced = [], False
    for unit, things in found.items():
        parts = [
            f"{what} {' or '.join(money(each) if each else 'no price' for each in prices)}"
            for what, prices in things.items()
            if any(prices)
        ]
        is_priced |= bool(parts)
        if lacking := [what for what, prices in things.items() if not any(prices)]:
            parts.append(f"no price for {listed(lacking, len(lacking))}")
        sentences.append(f"For {unit}: {'; '.join(parts)}.")
    currency = [f"All are in {name}." for name in [scenarios[0].currency] if name]
    return " ".join([*sentences, *currency]) if is_priced else "None were given."


def _each_price(scenario: Scenario) -> Iterator[tuple[str, str, float]]:
    staff, prices = scenario.staff, scenario.prices
    for crew in staff.crews if staff else ():
        yield "an hour", "staff", crew.cost_per_hour
    for name, (first, *_) in machine_groups(scenario):
        yield "a day, each", name, first.cost_per_day
        for program in first.programs.values():
            yield "a cycle with its water and energy", name, prices.of_cycle(program)
    if staff and staff.sinks:
        yield "a day, each", "sinks", staff.sink_cost_per_day
    for station in scenario.stations:
        if isinstance(station, ManualSpec) and (station.places or station.cost_per_day):
            yield "a day, each", f"places at {station.name}", station.cost_per_day
    for tray in scenario.trays:
        is_told_apart = any(each.cost_per_day for each in scenario.trays)
        yield "a day, each", f"{tray.name} trays" if is_told_apart else "trays", tray.cost_per_day
    for unit, what, price in ("a litre", "water", prices.water), ("a kWh", "energy", prices.energy):
        if price:
            yield unit, what, price


def _left_out(scenario: Scenario) -> Iterator[str]:
    crews = scenario.staff.crews if scenario.staff else ()
    machines = scenario.machines
    is_modelled = {
        "staff": crews,
        "breakdowns": any(each.breakdowns for each in machines),
        "failed cycles": any(x.fail_rate for each in machines for x in each.programs.values()),
        "staff absence": not crews or any(each.absence for each in crews),
        "cover for leave": not crews,
        "seasons": False,
        "building work": False,
    }
    missing = [what for what, modelled in is_modelled.items() if not modelled]
    yield f"The model does not allow for {', '.join(missing)} or the time to buy and recruit."
    if stages := stages_left_out(scenario).replace("The model", "It"):
        yield stages.replace("The scenario has no cases", "It has no list of operations")
    start = f", and its first {duration(scenario.warmup)} are not counted" * bool(scenario.warmup)
    yield f"Each run starts with an empty department{start}."
