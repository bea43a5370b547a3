"""The board page: the answer of `capacity` on two sheets, for those who decide on the money.

The first sheet has the decision, the check of the model, the service, the cost and the purchases.
`small_print.py` writes the second.
"""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from analysis.files import REPORT
from analysis.metrics.costs import DAYS_A_YEAR, paid_share, runs_per_year
from analysis.metrics.intervals import Key
from analysis.metrics.run import Run
from analysis.report.answer.advice import as_order, uncapitalised
from analysis.report.answer.comparison import entry_of, headline_metrics
from analysis.report.answer.prices import price_warnings, resources, unpriced_extras
from analysis.report.kit.calibration import edits_not_covered, outcome_in_words, warning
from analysis.report.kit.changes import TODAY, capitalised, changes, in_words, same_department
from analysis.report.kit.lay_words import metric_name, metric_value, reworded
from analysis.report.kit.page import Cell, Row, Table
from analysis.report.kit.sheets import Bar, BarChart, Item, Part, clipped, two_sheets
from analysis.report.kit.wording import (
    amount,
    counted,
    duration,
    money,
    number,
    weekly_hours,
    with_currency,
)
from analysis.studies.capacity.answer import beyond_the_plan
from analysis.studies.capacity.evaluation import Evaluation, Runs, Selection
from analysis.studies.capacity.small_print import (
    assumptions,
    duties,
    how_sure,
    machine_groups,
    rule_of,
    without_paths,
)
from analysis.studies.targets import Target
from scenarios.model import Calibration, ManualSpec, Scenario
from scenarios.model.calendars import DAY, WEEK
from scheduling.errors import listed
from simulation.workload.randomness import is_random

_NO_PRICE = "no price"
_FITTED_ROSTER = "As far as the scans show them; you may pay for more"
_LONGEST_ADVICE, _LONGEST_NAME = 220, 60  # letters
_MOST_CHARTS = 2
_ALIKE = 0.05  # the relative gap up to which a reader takes two figures for the same
_ON_THE_SCALE = 4  # times the target or the plan's figure; a longer bar would flatten the others
_KINDS = {
    "staff": "Wages",
    "machines": "Machines",
    "places": "Sinks and work places",
    "trays": "Trays",
    "running": "Cycles, water and energy",
}
# The settings that have a row of their own among the staff and purchases.
_IN_ROWS = (
    r"(washers|stations\.\*\.machines)\.\*(\.count|\.capacity)?|stations\.\*\.places|trays\.\*\.stock"
    r"|staff\.(sinks|count|hours|shifts\.\*(\.(count|hours|start|tasks))?)"
)


class _Column(NamedTuple):
    """One of the departments that the page sets side by side."""

    heading: str
    runs: Runs


class _Cost(NamedTuple):
    """A year's cost of one kind."""

    total: int
    priced: Sequence[bool]  # for each thing of the kind, whether it has a price
    amounts: object = None  # equal where two departments have as much of it

    @property
    def cell(self) -> Cell:
        if not (self.total or any(self.priced)):
            return _NO_PRICE if self.priced else "none"
        return money(self.total), "part has no price" * (not all(self.priced))


class _Holding(NamedTuple):
    """How many there are of something that can be bought or hired."""

    number: float
    yearly: float  # the cost of one
    hours: float = 0  # paid to one person in a week


def board_page(selection: Selection, warnings: Sequence[str]) -> str:
    """The whole page. `warnings` are those of the results."""
    board = _Board(selection)
    runs = [each.runs for each in board.columns]
    sure, warned = how_sure(selection, runs, warnings)
    second = [
        Part(title="How sure is this?", items=sure),
        *[Part(title="Warnings", items=warned)] * bool(warned),
        Part(title="What the answer assumes", items=assumptions(selection, board.base, board.plan)),
    ]
    first = [board.decision(len(warned)), board.check(), board.service(), board.cost()]
    name = selection.grid.written.name
    return two_sheets(name, "Sterile services plan", first, board.purchases(), second, REPORT)


def purchases(selection: Selection) -> Part:
    """The board page's part on what to buy and whom to add."""
    return _Board(selection).purchases()


class _Board:
    """The parts of the first sheet."""

    def __init__(self, selection: Selection) -> None:
        self._selection, self._goal = selection, selection.evaluation.goal
        grid, growth, experiment = selection.grid, selection.growth, selection.experiment
        self.plan = Runs(experiment, selection.shown)
        today = Runs(experiment, grid.todays_key) if grid.todays_key else None
        self.base = growth.after if growth else today  # what the plan changes
        self._today = growth.before if growth else today
        self._grid = replace(grid, today=self.base.scenario) if growth and self.base else grid
        self._growth = ""
        self.columns = [_Column("Today", self._today)] if self._today else []
        if growth:
            self._growth = clipped(reworded(growth.in_words), _LONGEST_ADVICE)
            short = capitalised(self._growth) if len(self._growth) <= 20 else "New workload"
            self.columns.append(_Column(f"{short}, no\N{NO-BREAK SPACE}change", growth.after))
        self._name = "Full plan" if selection.lesser else "Plan" if selection.best else "Nearest"
        for heading, key in ("First step", selection.lesser), (self._name, selection.shown):
            if key and not self._is_unchanged(key):
                self.columns.append(_Column(heading, Runs(experiment, key)))
        self._changes = not self._is_unchanged(selection.shown)
        self._scenario = self.plan.scenario
        check = self._scenario.calibration
        self._has_fitted_roster = bool(
            self._scenario.staff and check and "staff" not in check.edited
        )

    def _is_unchanged(self, key: Key) -> bool:
        if self.base is None or key.policy != self.base.key.policy:
            return False
        runs = Runs(self._selection.experiment, key)
        same_rule = entry_of(*runs).settings == entry_of(*self.base).settings
        return same_rule and same_department(runs.scenario, self.base.scenario)

    def decision(self, warnings: int) -> Part:
        """The question, the answer, its price, and in a line how sure it is."""
        lead, *rest = self._answer()
        sure = self._certainty()
        sure += f" Sheet 2 has {counted(warnings, 'warning')}." if warnings else " See sheet 2."
        return Part(
            box="decision",
            above=[Item("The question.", clipped(self._question()))],
            lead=lead,
            text=[Item("", clipped(" ".join([*rest, self._price()]))), Item("How sure?", sure)],
        )

    def _question(self) -> str:
        budget = self._goal.budget
        targets = [each for each in self._goal.targets if each != budget]
        words = [f"{uncapitalised(self._label(t.metric))} {self._limit(t)}" for t in targets]
        goal = f"the target{'s' * (len(targets) > 1)}"
        goal += f" ({'; '.join(words)})" if len(words) <= 2 else " below"
        question = f"what is the cheapest way to meet {goal}?"
        if not self._selection.evaluation.priced:
            question = f"what is the least that is needed to meet {goal}?"
        if budget:
            limit = money(budget.limit, self._scenario.currency)
            within = f", while meeting {goal}" * bool(targets)
            question = f"what is the best service for at most {limit} a year{within}?"
        return capitalised(f"with {self._growth}, " * bool(self._growth) + question)

    def _answer(self) -> list[str]:
        """The headline, and any sentences that must follow it."""
        selection = self._selection
        if selection.best is None:
            return self._none_is_enough()
        advice = as_order([self._scenario], self._advice(selection.advised))
        if selection.is_provisional:
            advice = f"Provisionally: {uncapitalised(advice)}"
        if lesser := selection.lesser:
            first = Runs(selection.experiment, lesser)
            rest = clipped(reworded(in_words(first.scenario, self._scenario)), _LONGEST_ADVICE)
            more = _yearly(self.plan) - _yearly(first)
            is_known = more > 0 and not unpriced_extras(self._scenario, first.scenario)
            price = f" It would cost {money(more, self._scenario.currency)} a year." * is_known
            now = " for now" * self._is_unchanged(lesser)
            return [
                f"{advice}{now}. Whether you need {rest}{' too' * (not now)} is unsettled.",
                f"Without it, the result is too close to a target to call.{price}",
            ]
        if self._changes or self._goal.budget or selection.is_provisional:
            return [f"{advice}."]
        return [
            f"{advice}.",
            f"It is enough as it is{', even with that work' * bool(self._growth)}.",
        ]

    def _advice(self, key: Key) -> str:
        if self._is_unchanged(key):
            return f"Keep {TODAY}"
        advice = reworded(without_paths(self._grid, self._grid.advice(key)))
        if len(advice) <= _LONGEST_ADVICE:
            return advice.replace("use the policy ", "load by the rule ")
        if key != self._selection.shown:
            return "Take the first step, which the full report spells out"
        return "Make the changes that are listed under staff and purchases"

    def _none_is_enough(self) -> list[str]:
        statuses = set(self._selection.statuses.values())
        surely = "surely " * bool(statuses & {"undecided", "unconfirmed"})
        within = " within the budget" * bool(self._goal.budget)
        lead = f"Nothing that was tried is {surely}enough{within}."
        if statuses == {"overloaded"}:
            return [lead, "In every choice the work piles up, and the department never catches up."]
        if not self._changes:
            return [lead, f"No change comes nearer than {TODAY}."]
        return [lead, "The choice that came nearest is shown below. It is not recommended."]

    def _price(self) -> str:
        """A sentence on the plan's cost, against today's if there is one."""
        if not (cost := _yearly(self.plan)):
            return "Nothing has a price in the model, so the cost is not known."
        currency, name = self._scenario.currency, self._name.lower()
        subject = f"The {name}{' choice' * (name == 'nearest')}" if self._changes else "It"
        sentence = f"{subject} costs {money(cost, currency)} a year"
        if self._today and self.columns[1:]:
            more = cost - _yearly(self._today)
            than = f"{money(abs(more), currency)} {'more' if more > 0 else 'less'} than today"
            sentence += f", which is {than if more else 'the same as today'}"
        if self._unpriced_changes():
            return f"{sentence}, but that leaves out changes which have no price."
        is_whole = all(all(each.priced) for each in _costs(self.plan).values())
        return f"{sentence}{'' if is_whole else ', counting only what has a price'}."

    def _unpriced_changes(self) -> list[str]:
        if self.base is None or not self._changes:
            return []
        before, after = self.base.scenario, self._scenario
        if extras := unpriced_extras(after, before):
            return [f"The extra {listed(extras)} would add to it."]
        return price_warnings(before, [("the plan", after)], after, priced=True)

    def _certainty(self) -> str:
        selection = self._selection
        if selection.best is None:
            return "Only the choices that were tried are covered, and another may be enough."
        subject = "The full plan" if selection.lesser else "It"
        sure = f"{subject} passed a second, independent test in the model."
        if selection.is_provisional:
            sure = "Not sure yet: more simulation could overturn it."
        elif not is_random(self._scenario):
            sure = "It is exact for these arrivals, and was tried on no others."
        least, less = ("best", "better") if self._goal.budget else ("cheapest", "cheaper")
        if selection.searched:
            sure += f" It was found by a search, and is not proven to be the {least}."
        return sure + f" A {less} choice is not ruled out." * bool(selection.in_doubt)

    def check(self) -> Part:
        """Whether the model was compared with the department's records, and how that went."""
        if (calibration := self._scenario.calibration) is None:
            text = (
                "It has not been compared with the department's own records, so real waits may be "
                "quite different. Compare its figures with your own before you commit money."
            )
            return Part(box="doubtful", text=[Item("The model was never checked.", text)])
        box, label = {
            True: ("good", "The model was checked, and matched reality."),
            False: ("bad", "The model was checked, and did not match reality."),
            None: ("doubtful", "The model could not be checked against reality."),
        }[calibration.agreed]
        outcome = [each for each in outcome_in_words(calibration) if each != calibration.reason]
        said = [warning([self._scenario])]
        if edited := [each for each in calibration.edited if each != "demand"]:
            said.append(edits_not_covered(edited))
            if calibration.agreed:
                box, label = "doubtful", "The model matched reality, but has been edited since."
        if self._selection.overrides:
            said.append("The check does not cover the changes made for this study (sheet 2).")
        if calibration.agreed and (self._growth or "demand" in calibration.edited):
            said.append("It was checked on the work of that time, so other work is a forecast.")
        if calibration.limits or calibration.reason:
            said.append("Sheet 2 says more on what the records cannot tell.")
        evidence = clipped(reworded(" ".join(outcome)).replace("The model", "It", 1), 450)
        said += self._why_today_differs(calibration)
        told = [evidence, *said] if calibration.agreed else [*said, evidence]
        return Part(box=box, text=[Item(label, " ".join(filter(None, told)))])

    def _why_today_differs(self, calibration: Calibration) -> list[str]:
        """A sentence for a check whose figures are plainly not those of the column Today."""
        if self._today is None or not calibration.agreed or calibration.edited:
            return []
        both = [
            (each.model, self._today.of(each.measure).mean)
            for each in calibration.figures
            if each.measure in ("mean_wait", "mean_loop_time")
            if each.measure in self._today.experiment.metrics
        ]
        return [
            "The check replays the arrivals of those days alone, so its figures differ from the "
            "column Today."
        ] * any(not math.isclose(*each, rel_tol=_ALIKE) for each in both)

    def service(self) -> Part:
        """The targets and the main figures in each column, and a chart of the first ones."""
        goal, scenario = self._goal, self._scenario
        targets: dict[str, list[Target]] = {goal.service: []} if goal.service else {}
        for target in goal.targets:
            targets.setdefault(target.metric, []).append(target)
        usual = headline_metrics(*(each.runs.scenario for each in self.columns))[:3]
        work, noun = ("cases", "Operations") if scenario.has_cases else ("sets", "Sets")
        counts = (amount(round(each.runs.of(work).mean)) for each in self.columns)
        rows = [Row(f"{noun} in {_span(_first_run(self.plan))}", ["", *counts])]
        for metric in dict.fromkeys([*targets, *usual]):
            limits = " and ".join(map(self._limit, targets.get(metric, ())))
            limits = re.sub(r"(?<=[\dh]) (?=[\dhm])", "\N{NO-BREAK SPACE}", limits)
            cells = [self._figure(each.runs, metric) for each in self.columns]
            rows.append(Row(self._label(metric), [limits, *cells]))
        label = "Meets every target?" if goal.targets[1:] else "Meets the target?"
        label = "Within the budget, and keeps up?" if goal.targets == [goal.budget] else label
        standings = [self._standing(each.runs) for each in self.columns]
        rows.append(Row(label, ["", *standings], highlighted=True))
        charted = [name for name in targets if not name.startswith("cost")][:_MOST_CHARTS]
        charts = [self._chart(name, targets[name]) for name in charted]
        has_ranges = any(each.runs.of(usual[0]).low > -math.inf for each in self.columns)
        note = "A set is one tray of instruments."
        note += (
            " The small figures give the range in which the model's true figure very probably lies."
            * has_ranges
        )
        return Part(
            title="Service",
            table=Table(["", "Target", *(each.heading for each in self.columns)], rows),
            shares=_shares(len(self.columns), 0.14),
            charts=[each for each in charts if any(bar.length for bar in each.bars)],
            notes=[" ".join([*self._against_today(charted, targets), note])],
        )

    def _against_today(
        self, metrics: Sequence[str], targets: Mapping[str, Sequence[Target]]
    ) -> list[str]:
        """How the targets for new work compare with the service that there is today."""
        if not (self._growth and self._today):
            return []
        ceilings = [each for name in metrics for each in targets[name] if each.is_ceiling]
        found = [(each, self._today.of(each.metric)) for each in ceilings]
        if not (found and all(0 < x.mean <= target.limit < 2 * x.mean for target, x in found)):
            return []
        shares = listed([f"{target.limit / x.mean - 1:.0%}" for target, x in found])
        subject = "The charted targets are" if found[1:] else "The charted target is"
        return [f"{subject} {shares} above today's figure{'s' * bool(found[1:])}."] + [
            "Today's own range reaches beyond a target, so the plan may do more than keep to "
            "today's service."
        ] * any(x.high > target.limit for target, x in found)

    def _label(self, metric: str) -> str:
        return clipped(metric_name(metric, self._scenario), 2 * _LONGEST_NAME)

    def _limit(self, target: Target) -> str:
        return f"{target.relation_in_words} {self._value(target.metric, target.limit)}"

    def _value(self, metric: str, value: float) -> str:
        return metric_value(metric, value, self._scenario)

    def _figure(self, runs: Runs, metric: str) -> Cell:
        mean, low, high = (self._value(metric, each) for each in runs.of(metric))
        if math.isnan(runs.of(metric).mean):
            return "not measured"
        if metric.startswith("cost") and not runs.of(metric).mean:
            return _NO_PRICE
        if _keeps_growing(runs, metric):
            return mean, "and rising"
        return mean, f"{low} to {high}" * (low != high)

    def _standing(self, runs: Runs) -> Cell:
        selection, key = self._selection, runs.key
        evaluation = Evaluation(runs.experiment, self._goal)
        status = selection.statuses.get(key) or evaluation.status(key)
        if status == "meets":
            return "Yes", "provisionally" * (key == selection.shown and selection.is_provisional)
        if status == "unconfirmed":
            return "Not surely", "not in the second test"
        if status == "undecided":
            return "Not surely" if evaluation.seems_enough(key) else "Probably not"
        if status == "overloaded":
            return "No", "never catches up"
        return "No", f"leaves sets {left}" if (left := evaluation.left_over(key)) else ""

    def _chart(self, metric: str, targets: Sequence[Target]) -> BarChart:
        means = [max(0, each.runs.of(metric).mean) for each in self.columns]  # 0 for NaN
        limit = max(0, targets[0].limit) if targets else 0
        top = min(max(*means, limit), _ON_THE_SCALE * max(limit, means[-1]) or math.inf) or 1
        bars = []
        for (heading, runs), mean in zip(self.columns, means, strict=True):
            grows, is_off = _keeps_growing(runs, metric), mean > top
            text = self._value(metric, runs.of(metric).mean)
            text += ", and rising" if grows else ", off the scale" * is_off
            is_last = heading == self.columns[-1].heading
            bars.append(Bar(heading, min(mean / top, 1), text, is_last, grows or is_off))
        title = self._label(metric) + " (the dashed line is the target)" * bool(targets)
        return BarChart(title, bars, limit / top if targets else None)

    def cost(self) -> Part:
        """A year's cost by kind, and how it was worked out."""
        if not any(_yearly(each.runs) for each in self.columns):
            things = (
                "machines, places, people and trays"
                if self._scenario.has_loop
                else "washing capacity"
            )
            text = (
                "The model has no prices, so it gives no cost. That does not mean that anything is "
                f"free. Choices were ranked by how little they need in {things}."
            )
            return Part(title="Cost a year", text=[Item("Not known.", text)])
        costs = [_costs(each.runs) for each in self.columns]
        compares = bool(self._today and self.columns[1:])
        rows, absent = [], _Cost(0, [])
        for kind, label in _KINDS.items():
            own = [each.get(kind, absent) for each in costs]
            if any(kind in each for each in costs):
                cells = [each.cell for each in own] + [_difference(own[0], own[-1])] * compares
                rows.append(Row(label, cells))
        totals = [_yearly(each.runs) for each in self.columns]
        is_whole = all(all(kind.priced) for each in costs for kind in each.values())
        sums: list[Cell] = [money(each) if each else _NO_PRICE for each in totals]
        more = totals[-1] - totals[0]
        sums += [_signed(more) if more or not self._unpriced_changes() else "not known"] * compares
        rows.append(Row("Total" if is_whole else "Total of what has a price", sums, "", True))
        headings = [each.heading for each in self.columns] + ["Change from today"] * compares
        gaps = ["What has no price is not free: it is missing from the total."] * (not is_whole)
        gaps += ["The model has no staff, so wages are missing too."] * (not self._scenario.staff)
        if self._has_fitted_roster and any(each["staff"].total for each in costs):
            gaps.append("Wages are for the hours that the scans show, and you may pay for more.")
        return Part(
            title=with_currency("Cost a year", clipped(self._scenario.currency, _LONGEST_NAME)),
            table=Table(["", *headings], rows),
            shares=_shares(len(headings)),
            notes=[
                clipped(reworded(" ".join([*gaps, *self._unpriced_changes()]))) + f" {self._year()}"
            ],
        )

    def _year(self) -> str:
        run = _first_run(self.plan)
        short = " Wages count only for the hours that were simulated." * (paid_share(run) < 1)
        return (
            f"A year is {DAYS_A_YEAR} days of equipment and of the weekly roster, and "
            f"{number(runs_per_year(run))} times the cycles of {_span(run)}, with no holidays or "
            f"price rises.{short} Equipment counts at its daily cost, not its purchase price."
        )

    def purchases(self) -> Part:
        """What to buy and whom to add, or without a department of today all that the plan has."""
        before = _holdings(self.base.scenario) if self.base else {}
        after, rows = _holdings(self._scenario), []
        is_priced = bool(_yearly(self.plan))
        for label, detail in {**before, **after}:
            old, new = (each.get((label, detail), _Holding(0, 0)) for each in (before, after))
            if old.number != new.number:
                more = (
                    new.number * new.hours - old.number * old.hours if new.hours + old.hours else 0
                )
                cells = self._counts(
                    old.number, new.number, f"{_signed(more)} h a week" * bool(more)
                )
                rows.append(Row(label, [*cells, *[self._extra(old, new)] * is_priced], detail))
        paid = [
            sum(x.number * x.hours for x in each.values() if x.hours) for each in (before, after)
        ]
        kind, doubt = ("working", _FITTED_ROSTER) if self._has_fitted_roster else ("paid", "")
        if rows and any(paid):
            cells = [*self._counts(paid[0], paid[1]), *[""] * is_priced]
            rows.append(Row(f"{capitalised(kind)} hours a week, all staff", cells, doubt, True))
        others = self._other_changes()
        if not rows:
            hours = f" The roster stays at {amount(paid[1])} {kind} hours a week." * bool(paid[1])
            nothing = "No purchase and no change of staff is proposed."
            others.insert(0, Item("", f"{nothing}{hours}"))
        if beyond := beyond_the_plan(self._selection):
            others.append(Item("Not covered.", clipped(reworded(" ".join(beyond)))))
        headings = ["Today", self._name, "Change"] if self.base else [self._name]
        headings += ["Cost a year"] * is_priced
        shares = [0.13 if each in ("Change", "Cost a year") else 0.09 for each in headings]
        is_nearest = self._changes and self._selection.best is None
        title = "Staff and purchases" + " of the nearest choice" * is_nearest
        return Part(
            title=title + " in the full plan" * bool(self._selection.lesser),
            text=others,
            table=Table(["", *headings], rows) if rows else None,
            shares=[1 - sum(shares), *shares],
        )

    def _extra(self, old: _Holding, new: _Holding) -> str:
        more = new.number * new.yearly - old.number * old.yearly
        if not ((new if new.number else old).yearly and math.isfinite(more)):
            return _NO_PRICE
        return _signed(round(more)) if self.base else money(round(more))

    def _counts(self, old: float, new: float, note: str = "") -> list[Cell]:
        today, plan = (amount(each) if each < math.inf else "no limit" for each in (old, new))
        if self.base is None:
            return [plan]
        return [today, plan, (_signed(new - old) if math.isfinite(new - old) else "", note)]

    def _other_changes(self) -> list[Item]:
        """Those that are not a number of things or of people."""
        if self.base is None:
            return []
        policy, found = self.plan.key.policy, []
        if others := changes(self.base.scenario, self._scenario, policy, ignoring=_IN_ROWS):
            actions = "; ".join(each.action.replace(f" under {policy}", "") for each in others)
            found.append(Item("Also:", clipped(reworded(actions)) + "."))
        ours, theirs = (rule_of(entry_of(*each)) for each in (self.plan, self.base))
        return found + [Item("A new loading rule:", clipped(ours))] * (ours != theirs)


def _shares(columns: int, *first: float) -> list[float]:
    """The widths of a table's labels, of its `first` columns and of the others."""
    widths = [*first, *[min(0.2, (0.72 - sum(first)) / columns)] * columns]
    return [1 - sum(widths), *widths]


def _keeps_growing(runs: Runs, metric: str) -> bool:
    grows = any(word in metric for word in ("wait", "time", "delay", "tardiness", "turnaround"))
    return grows and runs.key in runs.experiment.overloaded


def _first_run(runs: Runs) -> Run:
    return next(runs.experiment.traces.runs(runs.scenario, runs.key.policy, 1))


def _span(run: Run) -> str:
    """What a run covers, such as "the 21 days simulated"."""
    length = run.paid[1] - run.paid[0]
    span = counted(int(length // DAY), "day") if length % DAY == 0 else duration(length)
    return f"the {'day' if length == DAY else span} simulated"


def _yearly(runs: Runs) -> int:
    return round(runs.of("cost_per_year").mean)


def _costs(runs: Runs) -> dict[str, _Cost]:
    """By kind. They add up to the metric `cost_per_year`."""
    scenario, found = runs.scenario, {}
    every = [
        x for x in resources(scenario).values() if x.cost_per_day or 0 < x.amounts[0] < math.inf
    ]
    for kind in dict.fromkeys(each.kind for each in every):
        own = [each for each in every if each.kind == kind]
        days = DAYS_A_YEAR * (paid_share(_first_run(runs)) if kind == "staff" else 1)
        found[str(kind)] = _Cost(
            round(days * sum(each.cost_per_day for each in own)),
            [bool(each.cost_per_day) and not each.unpriced for each in own],
            [each.amounts for each in own],
        )
    programs = (each for machine in scenario.machines for each in machine.programs.values())
    priced = [scenario.prices.of_cycle(each) > 0 for each in programs]
    rest = _yearly(runs) - sum(each.total for each in found.values())
    is_rounding = not any(priced) and abs(rest) <= len(found)
    return found | {"running": _Cost(0 if is_rounding else rest, priced, object())}


def _difference(before: _Cost, after: _Cost) -> Cell:
    if before.total != after.total or all([*before.priced, *after.priced]):
        return _signed(after.total - before.total)
    return "no change" if before.amounts == after.amounts else "not known"


def _signed(value: float) -> str:
    return f"{'+' if value > 0 else '-'}{amount(abs(value))}" if value else "no change"


def _holdings(scenario: Scenario) -> dict[tuple[str, str], _Holding]:
    """All that can be bought or hired, by its label and the small print under that."""
    found: dict[tuple[str, str], _Holding] = {}
    for label, detail, holding in _each_holding(scenario):
        earlier = found.get(key := (label, detail), _Holding(0, 0))
        count = earlier.number + holding.number
        if earlier.number:
            yearly = (earlier.number * earlier.yearly + holding.number * holding.yearly) / count
            holding = holding._replace(number=count, yearly=yearly)
        found[key] = holding
    return found


def _each_holding(scenario: Scenario) -> Iterator[tuple[str, str, _Holding]]:
    staff = scenario.staff
    for name, machines in machine_groups(scenario):
        first = machines[0]
        label = f"{capitalised(name)}, each holding {amount(float(first.capacity))}"
        yield label, "", _Holding(len(machines), DAYS_A_YEAR * first.cost_per_day)
    if staff and staff.preclean:
        yield "Sinks", "", _Holding(staff.sinks or math.inf, DAYS_A_YEAR * staff.sink_cost_per_day)
    for station in scenario.stations:
        if isinstance(station, ManualSpec):
            places = _Holding(station.places or math.inf, DAYS_A_YEAR * station.cost_per_day)
            yield f"Work places at {station.name}", "", places
    for crew in staff.crews if staff else ():
        hours = float(crew.shift.open_minutes(0, WEEK)) / 60
        yearly = crew.cost_per_hour * hours * DAYS_A_YEAR * DAY / WEEK
        label = "People" + f" on the shift '{crew.name}'" * (crew.name != "staff")
        detail = f"{capitalised(weekly_hours(scenario, crew.shift))}, for {duties(crew)}"
        yield label, detail, _Holding(crew.count, yearly, hours)
    for tray in scenario.trays:
        label = capitalised(f"{tray.name} trays")
        yield label, "", _Holding(tray.stock, DAYS_A_YEAR * tray.cost_per_day)
